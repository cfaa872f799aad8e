#include "output/dashboard/sentence.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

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

struct sentence sentence_of_state(const struct board_service *service)
{
	const struct outlook *outlook = &service->outlook;
	struct short_text since = readable_seconds(outlook->slow_for_s);
	bool is_full = outlook->saturates && outlook->saturates_in_s == 0;
	struct sentence sentence = {""};

	if (service->listening == LISTENING_NO && !service->requests) {
		say(&sentence, "Nothing listens on this port.");
	} else if (outlook->cause == CAUSE_HUNG) {
		say(&sentence, "Hung for %s: no replies, and %s waiting.", since.text,
		    readable_count(service->in_flight).text);
	} else if (outlook->cause == CAUSE_BASELINE) {
		say(&sentence, "Slow for %s: baseline latency is up, so shedding would not help.",
		    since.text);
		say_latency(&sentence, service);
	} else if (outlook->cause == CAUSE_LOAD) {
		say(&sentence, "%s for %s: ", is_full ? "Overloaded" : "Queueing", since.text);
		say_load(&sentence, service);
		say_latency(&sentence, service);
	} else if (service->requests || outlook->saturates) {
		say(&sentence, "%s: ",
		    is_full              ? "Full"
		    : outlook->saturates ? "Load is rising"
		                         : "Nothing unusual");
		say_load(&sentence, service);
		say_latency(&sentence, service);
	} else if (service->in_flight) {
		say(&sentence, "No reply in the last interval, and %s waiting.",
		    readable_count(service->in_flight).text);
	} else {
		say(&sentence, "No requests in the last interval.");
	}
	return sentence;
}

struct sentence sentence_of_kinds(const struct board_service *service)
{
	const struct recent_parts *kinds = &service->parts[PART_KIND];
	const struct part_row *first = kinds->whole.items;
	struct sentence sentence = {""};

	if (kinds->whole.count > 1 && first->sum_ns)
		say(&sentence, "Most time goes to %.60s: %.0f%% of it, at %s each.", first->name,
		    100 * (double)first->sum_ns / (double)recent_parts_sum_ns(kinds),
		    readable_latency((double)first->sum_ns / (double)first->requests).text);
	return sentence;
}
