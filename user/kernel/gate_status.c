#include "kernel/gate_status.h"

#include <math.h>
#include <stdio.h>

#include "gate_state.h"
#include "util/units.h"

#define FEW_NEWCOMERS 16 /* beyond half the capacity; see struct lc_demand */

_Static_assert(LOAD_BINS == LC_LOAD_BINS, "the row has the kernel's bins");

/* A reply since the last census has begun a tick, or been folded. */
static bool is_hung(const struct lc_service *service, uint64_t now_ns)
{
	const struct lc_load *load = &service->load;

	return !service->tick_start_ns &&
	       lc_is_hung(&load->silence, load->pace.replies_total,
	                  lc_threshold_of(load, service->threshold_ns), now_ns);
}

static enum gate_cause cause_of(const struct lc_service *source, uint64_t threshold_ns,
                                uint64_t now_ns)
{
	const struct lc_admission *admission = &source->admission;
	const struct lc_queue *queue = &source->load.queue;
	bool is_idle = lc_since(admission->all.seen_ns, now_ns) > NS_PER_S + queue->latency_ns;

	if (source->settings.policy == LC_POLICY_FLAG)
		return is_idle ? GATE_NO_NEWCOMERS : GATE_AS_EXPECTED;
	if (lc_limit_flag(admission, now_ns))
		return GATE_AS_EXPECTED;
	if (queue->latency_ns <= threshold_ns)
		return GATE_NOT_THE_LOAD;
	/* A server that answers in batches looks flat, but what lies unread is a queue. */
	if (queue->latency_ns <= 2 * queue->baseline_ns && 4 * queue->unread_ns < queue->latency_ns)
		return GATE_OWN_TIME;
	if (is_idle || admission->all.standing < FEW_NEWCOMERS * LC_UNIT)
		return GATE_NO_NEWCOMERS;
	return queue->slope_ns ? GATE_MAYBE_CHANCE : GATE_NOT_THE_LOAD;
}

struct gate_reason gate_reason(const struct lc_service *service, const struct lc_service *source,
                               double forecast_ns, uint64_t now_ns)
{
	static const char *const endings[GATE_CAUSES] = {
		[GATE_HELD_OPEN] = "the operator holds the gate open",
		[GATE_OWN_TIME] =
			"it is the server's own time and no queue, so the gate stays open: "
			"refusing would not help",
		[GATE_NO_NEWCOMERS] =
			"there is next to nothing to shed: the gate cannot help against "
			"clients that already hold a connection",
		[GATE_NO_SHEDDABLE_REQUESTS] =
			"there is next to nothing to shed: requests pass if they are pipelined, "
			"or their connection is older than latcast",
		[GATE_NOT_THE_LOAD] =
			"it is not seen to rise with the load, so the gate stays open: "
			"refusing would not help",
		[GATE_MAYBE_CHANCE] =
			"the queue is no more than chance can make, so the gate stays open "
			"for now",
	};
	const struct lc_queue *queue = &source->load.queue;
	uint64_t threshold_ns = lc_threshold_in_force(source);
	double latency_ns = forecast_ns;
	struct gate_reason reason = {0};

	if (!service->has_gate || !source->threshold_ns || service->override == LC_OVERRIDE_CLOSE)
		return reason;
	if (service->override == LC_OVERRIDE_AUTO && source->settings.policy == LC_POLICY_LIMIT &&
	    is_hung(source, now_ns))
		return (struct gate_reason){GATE_HUNG,
		                            "the server has stopped answering, so new "
		                            "connections are shed, but for a few that test it"};
	/* Among many quick requests, the slow ones do not show in the forecast. */
	if (source->settings.policy == LC_POLICY_LIMIT && queue->slope_ns)
		latency_ns = fmax(latency_ns, (double)queue->latency_ns);
	if (!threshold_ns || !(latency_ns > (double)threshold_ns) ||
	    lc_since(queue->seen_ns, now_ns) > NS_PER_S + 2 * queue->latency_ns)
		return reason;
	reason.cause = service->override == LC_OVERRIDE_OPEN
	                       ? GATE_HELD_OPEN
	                       : cause_of(source, threshold_ns, now_ns);
	if (reason.cause == GATE_NO_NEWCOMERS && service->requests_gate == LC_REQUESTS_ALONE)
		reason.cause = GATE_NO_SHEDDABLE_REQUESTS;
	if (reason.cause)
		snprintf(reason.text, sizeof(reason.text), "latency of %.9s is above %.9s, but %s",
		         format_duration(latency_ns).text,
		         format_duration((double)threshold_ns).text, endings[reason.cause]);
	return reason;
}

void gate_fill_row(const struct lc_service *service, const struct gate_reason *reason,
                   struct service_row *row, uint64_t now_ns)
{
	const struct lc_load *load = &service->load;

	snprintf(row->gate_reason, sizeof(row->gate_reason), "%s", reason->text);
	row->hung = is_hung(service, now_ns);
	row->baseline_ns = (double)load->queue.baseline_ns;
	row->slope_ns = (double)load->queue.slope_ns;
	for (size_t i = 0; i < LOAD_BINS; i++)
		row->load_bins[i] = (struct load_bin){load->bins[i].requests, load->bins[i].load,
		                                      load->bins[i].latency_ns};
}
