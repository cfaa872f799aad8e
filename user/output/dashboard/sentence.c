#include "output/dashboard/sentence.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "output/explanations.h"
#include "output/fields.h"
#include "output/readable.h"
#include "util/log.h"

static void say(struct sentence *sentence, const char *format, ...) PRINTF_LIKE(2, 3);

static void say(struct sentence *sentence, const char *format, ...)
{
	size_t used = strlen(sentence->text);
	va_list args;

	va_start(args, format);
	vsnprintf(sentence->text + used, sizeof(sentence->text) - used, format, args);
	va_end(args);
}

static void say_load(struct sentence *sentence, const struct board_service *service)
{
	const struct outlook *outlook = &service->outlook;
	double rate = outlook->saturates ? outlook->demand : service->rate;

	say(sentence, "%s ", readable_rate(rate).text);
	if (service->turns > service->requests - service->turns)
		say(sentence, "turns ");
	if (outlook->saturates && outlook->saturates_in_s == 0)
		say(sentence, "a second arrive, and it can answer about %s",
		    readable_rate(outlook->capacity).text);
	else if (outlook->capacity > 0)
		say(sentence, "of about %s a second", readable_rate(outlook->capacity).text);
	else
		say(sentence, "a second");
	if (outlook->saturates && outlook->saturates_in_s > 0)
		say(sentence, ", full in about %s", readable_seconds(outlook->saturates_in_s).text);
	say(sentence, ".");
}

static void say_latency(struct sentence *sentence, const struct board_service *service)
{
	const struct outlook *outlook = &service->outlook;

	if (outlook->next_mean_ns <= 0)
		return;
	say(sentence, " Expect %s next", readable_latency(outlook->next_mean_ns).text);
	if (outlook->cause != CAUSE_NONE && outlook->usual_ns > 0)
		say(sentence, "; usual is %s", readable_latency(outlook->usual_ns).text);
	say(sentence, ".");
}

static uint64_t failures_of(const struct part_row *part, bool of_errors)
{
	return of_errors ? part->errors : part->unanswered.samples;
}

/* Names the kind that has the most errors, or else the most unanswered requests. */
static void say_culprit(struct sentence *sentence, const struct board_service *service,
                        bool of_errors)
{
	const struct ranked_parts *kinds = &service->parts[PART_KIND].whole;
	const char *name = NULL;
	uint64_t all = 0, most = 0;

	for (size_t i = 0; i < kinds->count; i++) {
		const struct part_row *kind = &kinds->items[i];

		all += failures_of(kind, of_errors);
		/* Names in parentheses, such as (turn), stand for what is not known. */
		if (failures_of(kind, of_errors) > most && kind->name[0] != '(') {
			most = failures_of(kind, of_errors);
			name = kind->name;
		}
	}
	if (name)
		say(sentence, " %s are %.60s.", 2 * most > all ? "Most" : "Some", name);
}

static void say_share(struct sentence *sentence, double part, double whole)
{
	say(sentence, "%.*f of %.*f requests a second ", whole < 2, part, whole < 2, whole);
}

static void say_timing_out(struct sentence *sentence, const struct board_service *service)
{
	const struct outcome_rates *rates = &service->outlook.outcomes;

	say(sentence, "Timing out for %s: ", readable_seconds(service->outlook.status_for_s).text);
	say_share(sentence, rates->unanswered, rates->ended);
	say(sentence, "get no reply; clients give up after %s.",
	    readable_latency(rates->unanswered_wait_ns).text);
	say_culprit(sentence, service, false);
}

static void say_failing(struct sentence *sentence, const struct board_service *service)
{
	const struct outcome_rates *rates = &service->outlook.outcomes;
	bool of_errors = rates->errors >= rates->unanswered;

	say(sentence, "Failing for %s: ", readable_seconds(service->outlook.status_for_s).text);
	say_share(sentence, of_errors ? fmin(rates->errors, rates->ended) : rates->unanswered,
	          rates->ended);
	say(sentence, "%s", of_errors ? "get an error." : "end at once with no reply.");
	say_culprit(sentence, service, of_errors);
}

static void say_waiting(struct sentence *sentence, const struct board_service *service)
{
	say(sentence, "%s waiting", readable_count(service->in_flight).text);
	if (service->in_flight && service->in_flight_ns > 0)
		say(sentence, ", for %s on average", readable_latency(service->in_flight_ns).text);
	say(sentence, ".");
}

static void say_slow(struct sentence *sentence, const struct board_service *service)
{
	const struct outlook *outlook = &service->outlook;
	struct short_text since = readable_seconds(outlook->slow_for_s);
	bool is_full = outlook->saturates && outlook->saturates_in_s == 0;

	if (outlook->cause == CAUSE_LOAD) {
		say(sentence, "%s for %s: ", is_full ? "Overloaded" : "Queueing", since.text);
		say_load(sentence, service);
		say_latency(sentence, service);
	} else if (outlook->is_stuck) {
		say(sentence, "Slow for %s: requests are stuck, with ", since.text);
		say_waiting(sentence, service);
		say(sentence, " A reply usually takes %s.",
		    readable_latency(outlook->usual_ns).text);
	} else {
		say(sentence, "Slow for %s: baseline latency is up, so shedding would not help.",
		    since.text);
		say_latency(sentence, service);
	}
}

static void say_batch(struct sentence *sentence, const struct board_service *service)
{
	struct batch_name name = explanations_name_batch(service->parts[PART_KIND].whole,
	                                                 service->parts[PART_CLIENT].whole);

	say(sentence, "A batch job%s lifts the mean to %s. Other requests take %s.", name.text,
	    readable_latency(service->mean_ns).text,
	    readable_latency(service->outlook.beside_batch_ns).text);
}

/* Failures that are usual for the service, or too few to judge, are still told. */
static void say_failures(struct sentence *sentence, const struct board_service *service)
{
	uint64_t ended = service->requests + service->unanswered.samples;

	if (service->unanswered.samples)
		say(sentence, " %s of %s got no reply.",
		    readable_count(service->unanswered.samples).text, readable_count(ended).text);
	if (service->errors && service->errors <= ended)
		say(sentence, " %s of %s got an error.", readable_count(service->errors).text,
		    readable_count(ended).text);
}

/* Latency can be as usual only because the gate keeps clients out. */
static const char *calm_headline(const struct board_service *service)
{
	if (service->gate != LC_GATE_OPEN)
		return service->gate == LC_GATE_CLOSED ? "Closed to new clients" : "Shedding load";
	if (!service->outlook.saturates)
		return "Nothing unusual";
	return service->outlook.saturates_in_s > 0 ? "Load is rising" : "Full";
}

static void say_calm(struct sentence *sentence, const struct board_service *service)
{
	const struct outlook *outlook = &service->outlook;

	if (outlook->saturates || outlook->status == STATUS_OK) {
		say(sentence, "%s: ", calm_headline(service));
		say_load(sentence, service);
		say_latency(sentence, service);
	} else if (service->requests || service->unanswered.samples) {
		say(sentence, "Too little to tell.");
	} else if (service->in_flight) {
		say(sentence, "No reply in the last interval, and ");
		say_waiting(sentence, service);
	} else {
		say(sentence, "No requests in the last interval.");
	}
	say_failures(sentence, service);
}

struct sentence sentence_of_state(const struct board_service *service)
{
	const struct outlook *outlook = &service->outlook;
	struct sentence sentence = {""};

	if (outlook->status == STATUS_DOWN) {
		say(&sentence, "Nothing listens on this port.");
	} else if (outlook->status == STATUS_HUNG) {
		say(&sentence, "Hung for %s: no replies, and ",
		    readable_seconds(outlook->status_for_s).text);
		say_waiting(&sentence, service);
	} else if (outlook->status == STATUS_TIMING_OUT) {
		say_timing_out(&sentence, service);
	} else if (outlook->status == STATUS_FAILING) {
		say_failing(&sentence, service);
	} else if (outlook->is_opaque) {
		say(&sentence, "Cannot tell: the server pushes messages or holds long polls, as "
		               "brokers do, so its turns are not latencies.");
	} else if (outlook->cause != CAUSE_NONE) {
		say_slow(&sentence, service);
	} else if (outlook->beside_batch_ns > 0 && service->requests) {
		say_batch(&sentence, service);
	} else {
		say_calm(&sentence, service);
	}
	return sentence;
}

struct sentence sentence_of_kinds(const struct board_service *service)
{
	const struct outlook *outlook = &service->outlook;
	const struct recent_parts *kinds = &service->parts[PART_KIND];
	const struct part_row *first = kinds->whole.items;
	struct sentence sentence = {""};
	double time_ns;

	/* In these cases the time that was measured is not where the trouble is. */
	if (outlook->is_opaque || outlook->is_stuck || outlook->status == STATUS_FAILING)
		return sentence;
	if (kinds->whole.count < 2 || !part_time_ns(first))
		return sentence;
	time_ns = (double)part_time_ns(first);
	say(&sentence, "Most time goes to %.60s: %.0f%% of it, at %s each.", first->name,
	    100 * time_ns / (double)recent_parts_sum_ns(kinds),
	    readable_latency(time_ns /
	                     fmax((double)(first->requests + first->unanswered.samples), 1))
	            .text);
	return sentence;
}
