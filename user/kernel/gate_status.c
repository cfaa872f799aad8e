#include "kernel/gate_status.h"

#include <math.h>
#include <stdio.h>

#include "gate_state.h"
#include "util/units.h"

#define RECENT_NS     (2 * NS_PER_S)
#define FEW_NEWCOMERS 16 /* beyond half the capacity; see struct lc_demand */

_Static_assert(LOAD_BINS == LC_LOAD_BINS, "the row has the kernel's bins");

/* A reply since the last census has begun a tick, or been folded. */
static bool is_hung(const struct lc_service *service, uint64_t now_ns)
{
	const struct lc_load *load = &service->load;

	return !service->tick_start_ns &&
	       lc_is_hung(&load->silence, load->pace.replies_total,
	                  lc_patience(load, service->threshold_ns), now_ns);
}

static enum gate_cause cause_of(const struct lc_service *source, uint64_t threshold_ns,
                                uint64_t now_ns)
{
	const struct lc_admission *admission = &source->admission;
	const struct lc_queue *queue = &source->load.queue;
	bool is_idle = lc_since(admission->arrived_at_ns, now_ns) > NS_PER_S + lc_forecast(queue);

	if (source->settings.policy != LC_POLICY_LIMIT)
		return is_idle ? GATE_NO_NEWCOMERS : GATE_AS_EXPECTED;
	if (lc_is_shedding(admission, now_ns))
		return GATE_AS_EXPECTED;
	/* The waits of clients that give up raise the service's forecast, and not the model's. */
	if (lc_forecast(queue) <= threshold_ns &&
	    now_ns < admission->collapse.timeout_at_ns + RECENT_NS)
		return GATE_SOME_TIME_OUT;
	if (lc_forecast(queue) <= threshold_ns)
		return GATE_NOT_THE_LOAD;
	/* A server that answers in batches looks flat, but what lies unread is a queue. */
	if (lc_forecast(queue) <= 2 * queue->baseline_ns &&
	    4 * queue->unread_ns < lc_forecast(queue))
		return GATE_BASELINE;
	if (is_idle || admission->demands[0].standing < FEW_NEWCOMERS * LC_UNIT)
		return GATE_NO_NEWCOMERS;
	return queue->slope_ns ? GATE_MAYBE_CHANCE : GATE_NOT_THE_LOAD;
}

/* Why the gate is not doing what the latency suggests. */
static struct gate_reason surprise(const struct lc_service *service,
                                   const struct lc_service *source, double forecast_ns,
                                   uint64_t now_ns)
{
	static const char *const endings[GATE_CAUSES] = {
		[GATE_HELD_OPEN] = "the operator holds the gate open",
		[GATE_BASELINE] =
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
		[GATE_SOME_TIME_OUT] = "that is the wait of clients that give up: others are "
				       "answered in time, so the gate stays open for now",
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
		return (struct gate_reason){
			.cause = GATE_HUNG,
			.text = "the server has stopped answering, so new "
				"connections are shed, but for a few that test it"};
	/* Among many quick requests, the slow ones do not show in the forecast. */
	if (source->settings.policy == LC_POLICY_LIMIT && queue->slope_ns)
		latency_ns = fmax(latency_ns, (double)lc_forecast(queue));
	if (!threshold_ns || !(latency_ns > (double)threshold_ns) ||
	    lc_since(queue->seen_at_ns, now_ns) > NS_PER_S + 2 * lc_forecast(queue))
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

static void describe_onset(const struct lc_service *source, struct gate_reason *reason)
{
	static const char *const overloads[LC_REASONS] = {
		[LC_BECAUSE_OF_SURGE] = "more is arriving than the server can take",
		[LC_BECAUSE_QUEUE_GREW] = "the queue has grown beyond chance",
		[LC_BECAUSE_QUEUE_STOOD] = "the queue has not cleared",
	};
	static const char *const names[] = {LC_POLICIES(LC_POLICY_NAME)};
	struct lc_onset onset = source->admission.onset;
	struct short_text threshold = format_duration((double)onset.threshold_ns);
	uint32_t policy = source->settings.policy;
	size_t size = sizeof(reason->started);

	if (onset.reason == LC_BECAUSE_HUNG)
		snprintf(reason->started, size, "the server has stopped answering");
	else if (onset.reason == LC_BECAUSE_COLLAPSED)
		snprintf(reason->started, size,
		         "most clients give up after %s with no answer, so the server gets time to "
		         "work off its backlog",
		         format_duration((double)source->admission.collapse.timeout_ns).text);
	else if (onset.reason < LC_REASONS && overloads[onset.reason])
		snprintf(reason->started, size, "%s: %llu in flight, threshold %s",
		         overloads[onset.reason], onset.concurrency, threshold.text);
	else if (policy == LC_POLICY_FLAG)
		snprintf(reason->started, size, "the forecast rose above %s", threshold.text);
	else if (policy < ARRAY_SIZE(names))
		snprintf(reason->started, size, "by the rule of %s, with %llu in flight",
		         names[policy], onset.concurrency);
}

static const char *why_stopped(const struct lc_service *source)
{
	if (source->admission.reason == LC_BECAUSE_FUTILE)
		return "refusing did not lower the latency";
	if (source->admission.reason == LC_BECAUSE_HELD)
		return "the load comes from connections that are already open";
	return "no arrival finds a long queue any more";
}

struct gate_reason gate_reason(const struct lc_service *service, const struct lc_service *source,
                               double forecast_ns, uint64_t now_ns)
{
	struct gate_reason reason = surprise(service, source, forecast_ns, now_ns);

	describe_onset(source, &reason);
	if (service->override != LC_OVERRIDE_AUTO || !source->threshold_ns)
		reason.stopped = "the operator took over";
	else if (source->settings.policy != LC_POLICY_LIMIT)
		reason.stopped = "the policy refuses no more";
	else
		reason.stopped = why_stopped(source);
	return reason;
}

void gate_fill_row(const struct lc_service *service, const struct gate_reason *reason,
                   struct service_row *row, uint64_t now_ns)
{
	const struct lc_load *load = &service->load;

	snprintf(row->gate_reason, sizeof(row->gate_reason), "%s", reason->text);
	row->hung = is_hung(service, now_ns);
	for (size_t i = 0; i < LOAD_BINS; i++)
		row->load_bins[i] =
			(struct load_bin){load->bins[i].requests, load->bins[i].concurrency,
		                          load->bins[i].latency_ns};
}
