#include "outlook/span.h"

#include <math.h>

struct totals totals_after(const struct totals *before, const struct service_row *row,
                           double seconds)
{
	return (struct totals){
		.at_s = before->at_s + seconds,
		.in_flight = row->in_flight,
		.turns = row->turns_total,
		.errors = row->errors_total,
		.unanswered_unread = before->unanswered_unread + row->unanswered_unread,
		.late_ends = row->late_ends_total,
		.abandoned = row->unanswered_total + row->overflows_total,
		.shed = row->refused_total + row->shed_requests_total,
		.replies = {row->requests_total, row->latency_total_ns},
		.queue = row->queue_total,
		.unanswered = partial_time_sum(before->unanswered, row->unanswered),
		.pipelined = partial_time_sum(before->pipelined, row->pipelined),
	};
}

static double growth(uint64_t from, uint64_t to)
{
	return (double)(int64_t)(to - from);
}

static double mean_ns(struct partial_time from, struct partial_time to)
{
	return to.samples == from.samples
	               ? NAN
	               : growth(from.sum_ns, to.sum_ns) / growth(from.samples, to.samples);
}

struct span span_between(const struct totals *from, const struct totals *to)
{
	struct span span = {
		.seconds = to->at_s - from->at_s,
		.requests = growth(from->replies.samples, to->replies.samples),
		.mean_ns = mean_ns(from->replies, to->replies),
		.queue_ns = mean_ns(from->queue, to->queue),
		.turns = growth(from->turns, to->turns),
		.errors = growth(from->errors, to->errors),
		.pipelined = growth(from->pipelined.samples, to->pipelined.samples),
		.pipelined_ns = mean_ns(from->pipelined, to->pipelined),
		.unanswered = growth(from->unanswered.samples, to->unanswered.samples),
		.unanswered_unread = growth(from->unanswered_unread, to->unanswered_unread),
		.unanswered_wait_ns = mean_ns(from->unanswered, to->unanswered),
		.most_in_flight = fmax((double)from->in_flight, (double)to->in_flight),
	};

	span.rate = span.requests / span.seconds;
	span.arrivals =
		fmax(span.requests + growth(from->in_flight, to->in_flight) +
	                     growth(from->abandoned, to->abandoned) + growth(from->shed, to->shed),
	             0);
	return span;
}
