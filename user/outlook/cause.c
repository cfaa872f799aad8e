#include "outlook/cause.h"

#include <math.h>
#include <string.h>

#include "util/units.h"

#define MIN_CALM_WINDOWS   3
#define USUAL_S            60
#define USUAL_WHILE_HIGH_S 1800
#define MIN_RELEARN_COUNT  20
#define HIGH_TIMES         2
#define HIGH_SPREADS       5
#define MIN_RISE_NS        (1.0 * NS_PER_MS) /* the scheduler alone can add less than this */
#define MIN_MEDIAN_COUNT   3
#define MIN_WAITING        3
#define MIN_MISSED_REPLIES 10
#define MIN_STUCK_NS       (0.5 * NS_PER_S)
#define FALLEN_SHARE       0.75
#define MIN_BACKLOG_SHARE  0.1
#define MIN_ADDED_SHARE    0.33
#define STANDARD_ERRORS    3

/*
 * Whether most of the latency passes before the server reads. Several requests must wait at once,
 * or it would only be the time that an idle server takes to wake.
 */
static bool waits_unread(const struct cause_state *state, const struct span *span)
{
	return span->queue_ns >= span->mean_ns / 2 &&
	       fmax(span->rate, state->reply_rate) * span->queue_ns / NS_PER_S >= MIN_WAITING;
}

static bool is_queueing(const struct cause_state *state, const struct span *span)
{
	if (waits_unread(state, span))
		return true;
	/* A long queue changes little within a second, and then its curve shows nothing. */
	return state->curve.shape == CURVE_UNKNOWN ? state->cause == CAUSE_LOAD
	                                           : state->curve.shape == CURVE_RISING;
}

static bool knows_usual(const struct cause_state *state)
{
	return state->usual_s >= MIN_CALM_WINDOWS * WINDOW_S;
}

bool cause_is_full(const struct cause_state *state, const struct span *span)
{
	return state->curve.never_idle && is_queueing(state, span) &&
	       (!knows_usual(state) || span->mean_ns >= HIGH_TIMES * state->usual_ns);
}

/* The mean latency above which a window is unusual. */
static double high_latency_ns(const struct cause_state *state)
{
	if (!knows_usual(state))
		return INFINITY;
	return fmax(HIGH_TIMES * state->usual_ns,
	            state->usual_ns + fmax(HIGH_SPREADS * state->usual_spread_ns, MIN_RISE_NS));
}

static double occupancy_of(const struct span *span)
{
	return span->requests > 0 ? span->rate * span->mean_ns / NS_PER_S : 0;
}

static double excess_in_flight(const struct span *span, const struct service_row *row)
{
	return fmax((double)row->in_flight - occupancy_of(span), 0);
}

static void learn_usual(struct cause_state *state, const struct span *span, double high_ns)
{
	double error_ns = fmin(span->mean_ns, high_ns) - state->usual_ns;
	double memory_s = span->mean_ns > high_ns ? USUAL_WHILE_HIGH_S : USUAL_S;
	double weight;

	/* Latency is far below the usual, which must have been learned in a slow period. */
	if (span->requests >= MIN_RELEARN_COUNT &&
	    span->mean_ns * HIGH_TIMES * HIGH_TIMES < state->usual_ns)
		state->usual_s = state->usual_spread_ns = 0;
	if (span->mean_ns <= high_ns) {
		state->usual_s += span->seconds;
		memory_s = fmin(memory_s, state->usual_s);
	}
	weight = fmin(span->seconds / memory_s, 1);
	state->usual_ns += weight * error_ns;
	state->usual_rate += weight * (span->rate - state->usual_rate);
	if (state->usual_s > span->seconds)
		state->usual_spread_ns += weight * (fabs(error_ns) - state->usual_spread_ns);
}

/* It rises slowly, so that requests which have just got stuck are not taken for long polls. */
static void learn_long_polls(struct cause_state *state, const struct span *span, double excess)
{
	double weight = fmin(span->seconds / (state->is_stuck ? USUAL_WHILE_HIGH_S : USUAL_S), 1);

	if (!knows_usual(state) || excess < state->usual_long_polls)
		weight = fmax(weight, 0.5);
	state->usual_long_polls += weight * (excess - state->usual_long_polls);
}

static bool speaks_sql(const struct service_row *row)
{
	return row->protocol && (strcmp(row->protocol, lc_protocol_name(LC_POSTGRES)) == 0 ||
	                         strcmp(row->protocol, lc_protocol_name(LC_MYSQL)) == 0);
}

/*
 * Requests behind a lock give no sample until it is released, so their age in flight is the only
 * sign. New long polls age in the same way, but do not lower the rate of replies. SQL has none.
 */
static bool is_stuck(const struct cause_state *state, const struct span *span,
                     const struct service_row *row)
{
	double stuck = excess_in_flight(span, row) - 2 * state->usual_long_polls;
	double expected = state->usual_rate * span->seconds;
	bool has_fallen =
		span->requests < fmin(FALLEN_SHARE * expected, expected - 2 * sqrt(expected));
	bool are_many = stuck >= MIN_WAITING - 0.5 + STANDARD_ERRORS * sqrt(occupancy_of(span)) / 2;

	if (row->in_flight_ns < fmax(high_latency_ns(state), MIN_STUCK_NS))
		return false;
	if (speaks_sql(row))
		return are_many || (stuck >= 0.5 && span->requests <= 0 && has_fallen);
	return are_many && (has_fallen || state->is_stuck);
}

/*
 * Whether demand is far above the usual, and the server falls behind it. The curve can miss that:
 * static files are quick at any concurrency, however long the queue of pages is.
 */
static bool falls_behind(const struct cause_state *state, const struct span *span)
{
	double expected = state->usual_rate * span->seconds;

	return knows_usual(state) && span->arrivals > expected + STANDARD_ERRORS * sqrt(expected) &&
	       span->arrivals - span->requests >=
	               fmax(MIN_WAITING, MIN_BACKLOG_SHARE * span->arrivals);
}

static void classify_replies(struct cause_state *state, const struct span *span,
                             const struct service_row *row, bool is_failing)
{
	double high_ns = high_latency_ns(state);
	bool queueing = is_queueing(state, span);
	bool overloaded = cause_is_full(state, span) || (queueing && row->gate == LC_GATE_SHEDDING);
	bool median_is_high;

	if (!overloaded && !is_failing && !state->is_stuck)
		learn_usual(state, span, high_ns);
	if (row->threshold_ns)
		high_ns = fmin(high_ns, (double)row->threshold_ns);
	state->high_windows = span->mean_ns > high_ns || overloaded ? state->high_windows + 1 : 0;
	/* One outlier lifts the mean of one window, but not its median. */
	median_is_high = row->p50_ns > high_ns && span->requests >= MIN_MEDIAN_COUNT;
	if (state->high_windows > 1 || overloaded || (state->high_windows && median_is_high) ||
	    state->is_stuck)
		state->cause = queueing || falls_behind(state, span) ? CAUSE_LOAD : CAUSE_BASELINE;
	else
		state->cause = CAUSE_NONE;
}

void cause_add(struct cause_state *state, const struct span *window, const struct service_row *row,
               bool is_failing)
{
	bool was_stuck = state->is_stuck;

	state->timeouts = (struct timeouts_so_far){0};
	state->is_stuck = is_stuck(state, window, row);
	learn_long_polls(state, window, excess_in_flight(window, row));
	if (window->requests > 0) {
		state->answering_windows++;
		/* The window in which a server stops has few replies. */
		state->reply_rate = fmax(window->rate, state->reply_rate / 2);
		classify_replies(state, window, row, is_failing);
	} else if (state->is_stuck) {
		state->cause = state->cause == CAUSE_LOAD ? CAUSE_LOAD : CAUSE_BASELINE;
	} else if (!row->in_flight || was_stuck) {
		state->cause = CAUSE_NONE;
		state->high_windows = 0;
	}
}

/*
 * In an overload, much of what times out is demand that was not there before. If a dependency has
 * failed, none of it is.
 */
static bool demand_has_risen(const struct cause_state *state)
{
	const struct timeouts_so_far *so_far = &state->timeouts;

	return so_far->arrivals - state->usual_rate * so_far->seconds >
	       MIN_ADDED_SHARE * so_far->unanswered;
}

/*
 * Requests that time out are not on the curve of latency against concurrency. So a pile of them is
 * put down to load, unless the service is known to have carried this demand in calm times.
 */
void cause_add_timeouts(struct cause_state *state, const struct span *window)
{
	struct timeouts_so_far *so_far = &state->timeouts;
	bool piles_up = window->most_in_flight >= MIN_WAITING;

	if (so_far->seconds <= 0)
		so_far->followed_a_queue = state->cause == CAUSE_LOAD;
	so_far->seconds += window->seconds;
	so_far->arrivals += window->arrivals;
	so_far->unanswered += window->unanswered;
	if (so_far->followed_a_queue || waits_unread(state, window) ||
	    (piles_up && (!knows_usual(state) || demand_has_risen(state))))
		state->cause = CAUSE_LOAD;
	else
		state->cause = CAUSE_BASELINE;
	state->is_stuck = false;
}

/*
 * Silence alone is no sign, nor are a few requests that wait: they may be long polls. It takes a
 * server that had been answering steadily, and has now missed many replies while requests pile up.
 */
bool cause_is_hung(const struct cause_state *state, const struct service_row *row, double silent_s,
                   double abandoned)
{
	return state->answering_windows >= MIN_CALM_WINDOWS && silent_s >= WINDOW_S &&
	       silent_s * state->reply_rate >= MIN_MISSED_REPLIES &&
	       (double)row->in_flight + abandoned >=
	               MIN_WAITING + 2 * state->long_polls +
	                       state->reply_rate * state->usual_ns / NS_PER_S / 2;
}
