#include "outlook/failures.h"

#include <math.h>
#include <string.h>

#include "util/units.h"

#define MIN_TIMEOUT_NS (50.0 * NS_PER_MS) /* a connection that ends sooner was dropped */
#define TIMEOUT_LIMIT  0.2
#define HTTP_LIMIT     0.5 /* a 5xx is the server's fault */
#define DATABASE_LIMIT 0.8 /* errors such as MOVED or a duplicate key are part of normal use */
#define MIN_RISE       0.1
#define MIN_DOUBTFUL   3 /* unanswered requests; fewer can be a quiet row's chance */

/* Many clients who each wait long are an outage, even among far more quick replies. */
#define LONG_WAIT_NS   (0.9 * NS_PER_S)
#define MANY_WAITING   10
#define MIN_RISE_MANY  0.02
#define LONG_POLL_NS   (10.0 * NS_PER_S)
#define MAX_OVERCOUNT  4
#define TIMEOUT_HOLD_S 1

static double error_limit(const struct service_row *row)
{
	static const enum lc_protocol web[] = {LC_HTTP, LC_HTTP2, LC_FASTCGI, LC_UWSGI};

	for (size_t i = 0; row->protocol && i < ARRAY_SIZE(web); i++)
		if (strcmp(row->protocol, lc_protocol_name(web[i])) == 0)
			return HTTP_LIMIT;
	return DATABASE_LIMIT;
}

/* By Little's law, how many of the requests that end unanswered are waiting at a time. */
static double doomed_concurrency(const struct span *window)
{
	return window->unanswered / window->seconds * window->unanswered_wait_ns / NS_PER_S;
}

/* Long polls that are closed together imply far more waiting requests than there were. */
static bool closes_long_polls(const struct span *window)
{
	return window->unanswered_wait_ns > LONG_POLL_NS &&
	       doomed_concurrency(window) > MAX_OVERCOUNT * window->most_in_flight;
}

static void add_timeouts(struct failures *failures, const struct span *window, double timeouts,
                         double now_s)
{
	bool many_wait = window->unanswered_wait_ns >= LONG_WAIT_NS &&
	                 doomed_concurrency(window) >= MANY_WAITING;
	double total = window->requests + timeouts;

	if (timeouts > 0) {
		failures->timeout_at_s = now_s;
		failures->timeout_wait_ns = window->unanswered_wait_ns;
		failures->timeouts_were_unread = 2 * window->unanswered_unread > timeouts;
	}
	if (total > 0)
		failure_share_add(&failures->timeouts,
		                  (struct failure_window){timeouts, total, window->seconds, now_s},
		                  (struct failure_bounds){TIMEOUT_LIMIT,
		                                          many_wait ? MIN_RISE_MANY : MIN_RISE});
	/* Clients that wait in step time out together, with nothing in between. */
	failures->is_timing_out = failures->timeouts.is_excessive &&
	                          (total > 0 || window->most_in_flight > 0) &&
	                          now_s - failures->timeout_at_s <=
	                                  TIMEOUT_HOLD_S + failures->timeout_wait_ns / NS_PER_S;
}

static void add_errors(struct failures *failures, const struct span *window, double dropped,
                       double limit, double now_s)
{
	double decoded = window->requests - window->turns;
	double failed = window->errors + dropped;
	/* An error can be counted an interval after its reply. */
	double total = fmax((decoded > 0 ? decoded : window->requests) + dropped, failed);

	if (total > 0)
		failure_share_add(&failures->errors,
		                  (struct failure_window){failed, total, window->seconds, now_s},
		                  (struct failure_bounds){limit, MIN_RISE});
	failures->is_failing = failures->errors.is_excessive && total > 0;
}

void failures_add(struct failures *failures, const struct span *window,
                  const struct service_row *row, double now_s)
{
	bool waited = window->unanswered_wait_ns >= MIN_TIMEOUT_NS;
	double timeouts = waited && !closes_long_polls(window) ? window->unanswered : 0;
	/* Clients of a service that has never replied, such as a log collector, expect no reply. */
	double dropped = !waited && row->requests_total ? window->unanswered : 0;

	add_timeouts(failures, window, timeouts, now_s);
	add_errors(failures, window, dropped, error_limit(row), now_s);
	if (failures->is_timing_out ? timeouts > 0 : window->errors + window->unanswered > 0)
		failures->rates = (struct outcome_rates){
			.ended = (window->requests + window->unanswered) / window->seconds,
			.errors = window->errors / window->seconds,
			.unanswered = window->unanswered / window->seconds,
			.unanswered_wait_ns =
				window->unanswered > 0 ? window->unanswered_wait_ns : 0,
		};
}

bool failures_cast_doubt(const struct failures *failures, const struct service_row *row)
{
	double ended = (double)(row->requests + row->unanswered.samples);

	return (double)row->unanswered.samples >= ended / 2 ||
	       (row->unanswered.samples >= MIN_DOUBTFUL &&
	        (double)row->unanswered.sum_ns <= LONG_POLL_NS * (double)row->unanswered.samples &&
	        (double)row->unanswered.samples >= ended * TIMEOUT_LIMIT) ||
	       (double)row->errors >= ended * fmax(failures->errors.bound, HTTP_LIMIT);
}
