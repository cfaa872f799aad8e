#include "outlook/outlook.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "util/order.h"
#include "util/units.h"

#define CURVE_REQUESTS      20
#define MAX_CURVE_S         5
#define STALE_ROWS          10
#define MIN_READINGS        3
#define CAPACITY_LIFE_S     900
#define MEDIAN_READINGS     7
#define MIN_WORKERS         0.6
#define LATENCIES_PER_CURVE 4
#define AGREEMENT           1.25
#define NEARLY_FULL         0.9
#define SILENT_LATENCIES    2 /* a shorter silence is no hang */
#define BATCH_TIMES_SLOWER  4
#define BATCH_MEAN_TIMES    2
#define BATCH_MIN_RISE_NS   (1.0 * NS_PER_MS)

/*
 * Keeps each curve's capacity, or 0 if it showed none. Noise gives some readings too, so the
 * estimate changes only when several agree.
 */
static void add_reading(struct outlook_state *state, double capacity)
{
	double values[MEDIAN_READINGS], middle;
	size_t count = 0, agreeing = 0;

	memmove(state->readings + 1, state->readings,
	        sizeof(state->readings) - sizeof(*state->readings));
	state->readings[0] = capacity;
	if (state->now.at_s - state->capacity_at_s > CAPACITY_LIFE_S)
		state->capacity = 0;
	if (capacity <= 0)
		return;
	for (size_t i = 0; i < CAPACITY_READINGS && count < MEDIAN_READINGS; i++)
		if (state->readings[i] > 0)
			values[count++] = state->readings[i];
	middle = quantile(values, count, 0.5);
	for (size_t i = 0; i < count; i++)
		agreeing += values[i] < middle * AGREEMENT && middle < values[i] * AGREEMENT;
	if (agreeing >= MIN_READINGS && 2 * agreeing > count) {
		state->capacity = middle;
		state->capacity_at_s = state->now.at_s;
	}
}

/* The latencies' standard deviation over their mean, roughly. With few samples, assume 1. */
static double spread_of(const struct service_row *row)
{
	if (row->requests < CURVE_REQUESTS || !(row->p99_ns > 0))
		return 1;
	return fmax((row->p90_ns - row->p50_ns) / 1.6, (row->p99_ns - row->p50_ns) / 3.9) /
	               row->mean_ns +
	       0.1;
}

static void restart_curve(struct outlook_state *state, const struct service_row *row)
{
	memcpy(state->bins_at_curve_start, row->load_bins, sizeof(row->load_bins));
	state->curve_start = state->now;
	state->latency.curve = (struct curve){CURVE_UNKNOWN, NAN, false};
}

static void read_curve(struct outlook_state *state, const struct service_row *row)
{
	struct cause_state *latency = &state->latency;
	struct span span = span_between(&state->curve_start, &state->now);
	struct load_bin bins[LOAD_BINS];
	/* In a long queue replies may come in batches, and a rate needs several. */
	bool is_too_short = latency->cause == CAUSE_LOAD &&
	                    span.seconds * NS_PER_S < LATENCIES_PER_CURVE * latency->reply_ns;

	if ((span.requests < CURVE_REQUESTS || is_too_short) && span.seconds < MAX_CURVE_S)
		return;
	for (size_t i = 0; i < LOAD_BINS; i++) {
		const struct load_bin *from = &state->bins_at_curve_start[i],
				      *to = &row->load_bins[i];

		bins[i] = (struct load_bin){to->requests - from->requests,
		                            to->concurrency_sum - from->concurrency_sum,
		                            to->latency_ns - from->latency_ns};
	}
	restart_curve(state, row);
	latency->curve = curve_read(bins, span.rate * span.mean_ns / NS_PER_S, spread_of(row));

	/* The server has answered more than the estimate allows, so the estimate is stale. */
	if (span.requests - 2 * sqrt(span.requests) > 1.1 * state->capacity * span.seconds)
		state->capacity = 0;
	/* A stall looks like a queue, but gives a capacity below that of a single worker. */
	if (cause_is_full(latency, &span))
		add_reading(state, span.rate);
	else if (latency->curve.capacity * fmax(latency->usual_ns, row->p50_ns) >=
	         MIN_WORKERS * NS_PER_S)
		add_reading(state, fmax(latency->curve.capacity, span.rate));
	else
		add_reading(state, 0);
}

/*
 * A client that pipelines many requests makes each wait for its own earlier ones, which looks like
 * a queue. If such requests lift the mean while the others are quick, returns the others' mean.
 */
static double mean_beside_batch_ns(const struct span *window)
{
	double others = window->requests - window->pipelined, others_ns;

	if (window->pipelined <= 0 || others <= 0)
		return 0;
	others_ns =
		fmax(window->requests * window->mean_ns - window->pipelined * window->pipelined_ns,
	             others) /
		others;
	if (window->pipelined_ns < BATCH_TIMES_SLOWER * others_ns ||
	    window->mean_ns < fmax(BATCH_MEAN_TIMES * others_ns, others_ns + BATCH_MIN_RISE_NS))
		return 0;
	return others_ns;
}

/* The row's median and its requests in flight are the batch's too, so they are left out. */
static void add_window_beside_batch(struct outlook_state *state, struct span window,
                                    const struct service_row *row)
{
	struct service_row others = {.gate = row->gate, .threshold_ns = row->threshold_ns};

	window.requests -= window.pipelined;
	window.rate = window.requests / window.seconds;
	window.mean_ns = state->beside_batch_ns;
	window.queue_ns = NAN;
	cause_add(&state->latency, &window, &others, state->failures.is_failing);
}

static bool is_opaque(const struct outlook_state *state, const struct service_row *row)
{
	return row->has_pushes && !state->all_decoded;
}

/* What was learned before the pushes were noticed is wrong too. */
static void forget_latencies(struct outlook_state *state)
{
	state->latency = (struct cause_state){0};
	state->next_mean = (struct next_mean){0};
	state->capacity = 0;
	memset(state->readings, 0, sizeof(state->readings));
}

static void end_window(struct outlook_state *state, const struct service_row *row)
{
	struct span window = span_between(&state->window_start, &state->now);
	const struct failures *failures = &state->failures;

	if (window.seconds < WINDOW_S)
		return;
	state->window_start = state->now;
	if (window.requests > 0)
		state->all_decoded = window.turns <= 0;
	/* On a connection with pushes, a message may need no reply. Decoded errors still count. */
	if (is_opaque(state, row)) {
		window.unanswered = 0;
		window.unanswered_wait_ns = NAN;
	}
	demand_add(&state->demand, window.arrivals, window.seconds);
	failures_add(&state->failures, &window, row, state->now.at_s);
	state->beside_batch_ns = mean_beside_batch_ns(&window);

	/* In each of these cases the replies are no fair sample of what the server can do. */
	if (is_opaque(state, row) || failures->is_timing_out || failures->is_failing ||
	    state->beside_batch_ns > 0)
		restart_curve(state, row);
	else
		read_curve(state, row);

	if (failures->is_timing_out)
		cause_add_timeouts(&state->latency, &window);
	else if (state->beside_batch_ns > 0)
		add_window_beside_batch(state, window, row);
	else
		cause_add(&state->latency, &window, row, failures->is_failing);
}

static bool is_hung(const struct outlook_state *state, const struct service_row *row,
                    const struct totals *before)
{
	/* A reply to a client that has left, or that asked before the watch, is a sign of life. */
	double silent_s = state->now.at_s - fmax(state->last_reply.at_s, state->late_end_at_s);

	if (row->requests || silent_s * NS_PER_S < SILENT_LATENCIES * state->latency.reply_ns)
		return false;
	/* A server that still reads the requests on which its clients give up has not stopped. */
	if (state->failures.is_timing_out)
		return state->failures.timeouts_were_unread && silent_s >= WINDOW_S;
	if (row->hung)
		return !state->now.late_ends || silent_s >= WINDOW_S;
	return (row->in_flight || state->now.abandoned != before->abandoned) &&
	       cause_is_hung(&state->latency, row, silent_s,
	                     (double)(state->now.abandoned - state->last_reply.abandoned));
}

/*
 * A request that timed out took at least as long as its client waited, and counts as that. The few
 * clients who leave a healthy service do not, since one abandoned long poll would swamp the mean.
 */
static void step_next_mean(struct outlook_state *state, const struct service_row *row,
                           const struct totals *before)
{
	struct observation seen = {(double)row->requests, row->rate, row->mean_ns,
	                           .p50_ns = row->p50_ns};
	double *long_polls = &state->latency.long_polls, occupancy;

	if (state->failures.is_timing_out && row->unanswered.samples) {
		double sum_ns = (double)(state->now.replies.sum_ns - before->replies.sum_ns +
		                         row->unanswered.sum_ns);

		seen.requests += (double)row->unanswered.samples;
		seen.rate = seen.requests / (state->now.at_s - before->at_s);
		seen.mean_ns = seen.p50_ns = sum_ns / seen.requests;
	}
	if (seen.requests <= 0 || !(seen.mean_ns > 0))
		return;
	occupancy = seen.rate * seen.mean_ns / NS_PER_S;
	/* A running minimum, which may rise by a tenth and one request a row. */
	*long_polls = fmax(fmin((double)row->in_flight - occupancy, 1.1 * *long_polls + 1), 0);
	if (!state->next_mean.rows)
		*long_polls = fmax((double)MIN(before->in_flight, row->in_flight) - occupancy, 0);
	seen.waiting = fmax((double)row->in_flight - *long_polls, 0);
	next_mean_step(&state->next_mean, &seen);
	state->next_mean_at_s = state->now.at_s;
}

static void note_replies(struct outlook_state *state, const struct service_row *row, bool hung)
{
	if (row->requests && row->mean_ns > 0) {
		state->latency.reply_ns = row->mean_ns;
		state->last_reply = state->now;
	} else if (!hung && !row->in_flight &&
	           state->now.at_s - state->last_reply.at_s >= WINDOW_S) {
		state->latency.answering_windows = 0;
	}
}

static void predict_saturation(const struct outlook_state *state, struct outlook *outlook)
{
	double ahead_s = demand_reaches_in_s(&state->demand, outlook->capacity);
	double full_share = state->latency.curve.never_idle ? NEARLY_FULL : 1;

	if (outlook->cause == CAUSE_LOAD && outlook->demand >= full_share * outlook->capacity)
		ahead_s = 0;
	outlook->saturates = !isnan(ahead_s);
	outlook->saturates_in_s = outlook->saturates ? ahead_s : 0;
}

static enum status status_of(const struct outlook_state *state, const struct service_row *row,
                             const struct outlook *outlook)
{
	if (row->listening == LISTENING_NO)
		return STATUS_DOWN;
	if (outlook->cause == CAUSE_HUNG)
		return STATUS_HUNG;
	if (!row->requests && !row->unanswered.samples && !row->in_flight)
		return STATUS_NONE;
	if (state->failures.is_timing_out && !outlook->is_opaque)
		return STATUS_TIMING_OUT;
	if (state->failures.is_failing)
		return STATUS_FAILING;
	if (outlook->cause != CAUSE_NONE)
		return STATUS_SLOW;
	if (outlook->is_opaque || !row->requests || failures_cast_doubt(&state->failures, row))
		return STATUS_NONE;
	return STATUS_OK;
}

static void fill_status(struct outlook_state *state, const struct service_row *row,
                        const struct totals *before, struct outlook *outlook)
{
	outlook->status = status_of(state, row, outlook);
	/* An idle row between two with the same status does not restart its clock. */
	if (outlook->status != STATUS_NONE && outlook->status != state->status) {
		state->status = outlook->status;
		state->status_since_s = before->at_s;
	}
	outlook->status_for_s = state->now.at_s - state->status_since_s;
	if (outlook->status == STATUS_TIMING_OUT || outlook->status == STATUS_FAILING)
		outlook->outcomes = state->failures.rates;
}

struct outlook outlook_step(struct outlook_state *state, const struct service_row *row,
                            uint64_t elapsed_ns)
{
	const struct cause_state *latency = &state->latency;
	double seconds = (double)elapsed_ns / NS_PER_S;
	struct totals before = state->now;
	struct outlook outlook = {0};
	bool hung;

	state->now = totals_after(&before, row, seconds);
	if (state->now.late_ends != before.late_ends)
		state->late_end_at_s = state->now.at_s;
	end_window(state, row);
	outlook.is_opaque = is_opaque(state, row);
	hung = !outlook.is_opaque && is_hung(state, row, &before);
	step_next_mean(state, row, &before);
	note_replies(state, row, hung);
	if (outlook.is_opaque)
		forget_latencies(state);

	outlook.cause = hung ? CAUSE_HUNG : latency->cause;
	if (outlook.cause == CAUSE_NONE)
		state->slow_since_s = state->now.at_s;
	outlook.slow_for_s = state->now.at_s - state->slow_since_s;
	outlook.is_stuck = latency->is_stuck;
	outlook.beside_batch_ns = state->beside_batch_ns;
	outlook.usual_ns = latency->usual_s > 0 ? latency->usual_ns : 0;
	outlook.demand = demand_rate(&state->demand);
	outlook.capacity = state->capacity;
	fill_status(state, row, &before, &outlook);
	if (hung)
		return outlook;
	if (state->now.at_s - state->next_mean_at_s <= STALE_ROWS * fmax(seconds, 1))
		outlook.next_mean_ns = state->next_mean.forecast_ns;
	if (outlook.capacity > 0 && outlook.beside_batch_ns <= 0)
		predict_saturation(state, &outlook);
	return outlook;
}
