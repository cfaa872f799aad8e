#include "outlook/outlook.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "util/order.h"
#include "util/units.h"

#define WINDOW_S            0.9
#define CURVE_REQUESTS      20
#define MAX_CURVE_S         5
#define STALE_ROWS          10
#define MIN_READINGS        3
#define CAPACITY_LIFE_S     900
#define MEDIAN_READINGS     7
#define MIN_WORKERS         0.6
#define LATENCIES_PER_CURVE 4
#define AGREEMENT           1.25
#define USUAL_S             60
#define USUAL_WHILE_HIGH_S  1800
#define HIGH_TIMES          2
#define HIGH_SPREADS        5
#define MIN_WAITING         3
#define MIN_MISSED_REPLIES  10
#define NEARLY_FULL         0.9

/* What happened between two readings of the totals. */
struct span {
	double seconds, requests, rate, mean_ns, queue_ns, arrivals;
};

static struct totals totals_of(const struct service_row *row, double at_s)
{
	return (struct totals){
		.at_s = at_s,
		.requests = row->requests_total,
		.latency_ns = row->latency_total_ns,
		.in_flight = row->in_flight,
		.abandoned = row->unanswered_total + row->overflows_total,
		.shed = row->refused_total + row->shed_requests_total,
		.queue = row->queue_total,
	};
}

static double growth(uint64_t from, uint64_t to)
{
	return (double)(int64_t)(to - from);
}

static struct span span_of(const struct totals *from, const struct totals *to)
{
	struct span span = {
		.seconds = to->at_s - from->at_s,
		.requests = growth(from->requests, to->requests),
		.queue_ns = growth(from->queue.sum_ns, to->queue.sum_ns) /
	                    growth(from->queue.samples, to->queue.samples),
	};

	span.rate = span.requests / span.seconds;
	span.mean_ns = growth(from->latency_ns, to->latency_ns) / span.requests;
	span.arrivals =
		fmax(span.requests + growth(from->in_flight, to->in_flight) +
	                     growth(from->abandoned, to->abandoned) + growth(from->shed, to->shed),
	             0);
	return span;
}

/*
 * Whether most of the latency passes before the server reads. Several requests must wait at once,
 * or it would only be the time that an idle server takes to wake.
 */
static bool waits_unread(const struct outlook_state *state, const struct span *span)
{
	return span->queue_ns >= span->mean_ns / 2 &&
	       fmax(span->rate, state->reply_rate) * span->queue_ns / NS_PER_S >= MIN_WAITING;
}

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

static bool is_queueing(const struct outlook_state *state, const struct span *span)
{
	if (waits_unread(state, span))
		return true;
	/* A long queue changes little within a second, and then its curve shows nothing. */
	return state->curve.shape == CURVE_UNKNOWN ? state->cause == CAUSE_LOAD
	                                           : state->curve.shape == CURVE_RISING;
}

static bool knows_usual(const struct outlook_state *state)
{
	return state->usual_s >= MIN_READINGS * WINDOW_S;
}

/* No worker was ever free, so the rate is the capacity. */
static bool is_full(const struct outlook_state *state, const struct span *span)
{
	return state->curve.never_idle && is_queueing(state, span) &&
	       (!knows_usual(state) || span->mean_ns >= HIGH_TIMES * state->usual_ns);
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

static void read_curve(struct outlook_state *state, const struct service_row *row)
{
	struct span span = span_of(&state->curve_start, &state->now);
	struct load_bin bins[LOAD_BINS];
	/* In a long queue replies may come in batches, and a rate needs several. */
	bool is_too_short = state->cause == CAUSE_LOAD &&
	                    span.seconds * NS_PER_S < LATENCIES_PER_CURVE * state->reply_ns;

	if ((span.requests < CURVE_REQUESTS || is_too_short) && span.seconds < MAX_CURVE_S)
		return;
	for (size_t i = 0; i < LOAD_BINS; i++) {
		const struct load_bin *from = &state->bins_at_curve_start[i],
				      *to = &row->load_bins[i];

		bins[i] = (struct load_bin){to->requests - from->requests,
		                            to->concurrency_sum - from->concurrency_sum,
		                            to->latency_ns - from->latency_ns};
	}
	memcpy(state->bins_at_curve_start, row->load_bins, sizeof(bins));
	state->curve_start = state->now;
	state->curve = curve_read(bins, span.rate * span.mean_ns / NS_PER_S, spread_of(row));

	/* The server has answered more than the estimate allows, so the estimate is stale. */
	if (span.requests - 2 * sqrt(span.requests) > 1.1 * state->capacity * span.seconds)
		state->capacity = 0;
	/* A stall looks like a queue, but gives a capacity below that of a single worker. */
	if (is_full(state, &span))
		add_reading(state, span.rate);
	else if (state->curve.capacity * fmax(state->usual_ns, row->p50_ns) >=
	         MIN_WORKERS * NS_PER_S)
		add_reading(state, fmax(state->curve.capacity, span.rate));
	else
		add_reading(state, 0);
}

static void learn_usual(struct outlook_state *state, const struct span *span, double high_ns)
{
	double error_ns = fmin(span->mean_ns, high_ns) - state->usual_ns;
	double memory_s = span->mean_ns > high_ns ? USUAL_WHILE_HIGH_S : USUAL_S;
	double weight;

	/* Latency has fallen far below the usual, which must have been learned in a slow period. */
	if (span->requests >= CURVE_REQUESTS &&
	    span->mean_ns * HIGH_TIMES * HIGH_TIMES < state->usual_ns)
		state->usual_s = state->usual_spread_ns = 0;
	if (span->mean_ns <= high_ns) {
		state->usual_s += span->seconds;
		memory_s = fmin(memory_s, state->usual_s);
	}
	weight = fmin(span->seconds / memory_s, 1);
	state->usual_ns += weight * error_ns;
	if (state->usual_s > span->seconds)
		state->usual_spread_ns += weight * (fabs(error_ns) - state->usual_spread_ns);
}

static void classify_latency(struct outlook_state *state, const struct service_row *row,
                             const struct span *span)
{
	double high_ns = !knows_usual(state)
	                         ? INFINITY
	                         : fmax(HIGH_TIMES * state->usual_ns,
	                                state->usual_ns + HIGH_SPREADS * state->usual_spread_ns);
	bool queueing = is_queueing(state, span);
	bool overloaded = is_full(state, span) || (queueing && row->gate == LC_GATE_SHEDDING);

	if (!overloaded)
		learn_usual(state, span, high_ns);
	if (row->threshold_ns)
		high_ns = fmin(high_ns, (double)row->threshold_ns);
	state->high_windows = span->mean_ns > high_ns || overloaded ? state->high_windows + 1 : 0;
	/* One outlier lifts the mean of one window, but not its median. */
	if (state->high_windows > 1 || overloaded || (state->high_windows && row->p50_ns > high_ns))
		state->cause = queueing ? CAUSE_LOAD : CAUSE_BASELINE;
	else
		state->cause = CAUSE_NONE;
}

static void end_window(struct outlook_state *state, const struct service_row *row)
{
	struct span span = span_of(&state->window_start, &state->now);

	if (span.seconds < WINDOW_S)
		return;
	state->window_start = state->now;
	demand_add(&state->demand, span.arrivals, span.seconds);
	read_curve(state, row);
	if (span.requests > 0) {
		state->answering_windows++;
		/* The window in which a server stops has few replies. */
		state->reply_rate = fmax(span.rate, state->reply_rate / 2);
		classify_latency(state, row, &span);
	} else if (!row->in_flight) {
		state->cause = CAUSE_NONE;
		state->high_windows = 0;
	}
}

/*
 * Silence alone is no sign, nor are a few requests that wait: they may be long polls. It takes a
 * server that had been answering steadily, and has now missed many replies while requests pile up.
 */
static bool is_hung(const struct outlook_state *state, const struct service_row *row,
                    const struct totals *before)
{
	double silent_s = state->now.at_s - state->last_reply.at_s;
	double abandoned = growth(state->last_reply.abandoned, state->now.abandoned);

	if (row->requests || silent_s * NS_PER_S < HIGH_TIMES * state->reply_ns)
		return false;
	if (row->hung)
		return true;
	if (!row->in_flight && state->now.abandoned == before->abandoned)
		return false;
	return state->answering_windows >= MIN_READINGS && silent_s >= WINDOW_S &&
	       silent_s * state->reply_rate >= MIN_MISSED_REPLIES &&
	       (double)row->in_flight + abandoned >=
	               MIN_WAITING + 2 * state->long_polls +
	                       state->reply_rate * state->usual_ns / NS_PER_S / 2;
}

static void predict_saturation(const struct outlook_state *state, struct outlook *outlook)
{
	double ahead_s = demand_reaches_in_s(&state->demand, outlook->capacity);
	bool is_queued = outlook->cause == CAUSE_LOAD;

	if (is_queued &&
	    outlook->demand >= (state->curve.never_idle ? NEARLY_FULL : 1) * outlook->capacity)
		ahead_s = 0;
	outlook->saturates = !isnan(ahead_s);
	outlook->saturates_in_s = outlook->saturates ? ahead_s : 0;
}

struct outlook outlook_step(struct outlook_state *state, const struct service_row *row,
                            uint64_t elapsed_ns)
{
	double seconds = (double)elapsed_ns / NS_PER_S;
	struct totals before = state->now;
	struct outlook outlook = {0};

	state->now = totals_of(row, before.at_s + seconds);
	end_window(state, row);
	state->hung = is_hung(state, row, &before);
	if (row->requests && row->mean_ns > 0) {
		double occupancy = row->rate * row->mean_ns / NS_PER_S;

		/* A running minimum, which may rise by a tenth and one request a row. */
		state->long_polls = fmax(
			fmin((double)row->in_flight - occupancy, 1.1 * state->long_polls + 1), 0);
		if (!state->next_mean.rows)
			state->long_polls =
				fmax((double)MIN(before.in_flight, row->in_flight) - occupancy, 0);
		next_mean_step(&state->next_mean, row, state->long_polls);
		state->reply_ns = row->mean_ns;
		state->last_reply = state->now;
	} else if (!state->hung && !row->in_flight &&
	           state->now.at_s - state->last_reply.at_s >= WINDOW_S) {
		state->answering_windows = 0;
	}

	outlook.cause = state->hung ? CAUSE_HUNG : state->cause;
	if (outlook.cause == CAUSE_NONE)
		state->slow_since_s = state->now.at_s;
	outlook.slow_for_s = state->now.at_s - state->slow_since_s;
	outlook.usual_ns = state->usual_s > 0 ? state->usual_ns : 0;
	outlook.demand = demand_rate(&state->demand);
	outlook.capacity = state->capacity;
	if (state->hung)
		return outlook;
	if (state->now.at_s - state->last_reply.at_s <= STALE_ROWS * fmax(seconds, 1))
		outlook.next_mean_ns = state->next_mean.forecast_ns;
	if (outlook.capacity > 0)
		predict_saturation(state, &outlook);
	return outlook;
}
