/*
 * Evidence that turns are not latencies. Where a server sends unasked, or holds a request until it
 * has news, the time from the client's bytes to the server's says how often there is news.
 * bpf/stats/pushes.h weighs the evidence for the whole service.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_PUSHES_H
#define LATCAST_PROTOCOLS_ENGINE_PUSHES_H

#include "protocols/engine/request.h"

/* A reply that is streamed has fewer pieces than this, or larger ones, or no pauses. */
#define LC_PUSH_RUN      16
#define LC_LARGEST_PUSH  1200
#define LC_PUSH_PAUSE_NS 2000000ULL

#define LC_SHORTEST_POLL_NS 400000000ULL
#define LC_POLL_RUN         3
#define LC_POLL_JITTER      50 /* a timer's waits differ by less than one part in this many */

/* No message of a broker's connection is a request or a reply. */
LC_INLINE void lc_count_broker_message(struct lc_conversation *c, struct lc_input *in)
{
	if (++c->history.messages % LC_PUSH_BATCH == 0)
		lc_out_pushes(c, in, LC_EVIDENCE_MESSAGES);
}

LC_INLINE void lc_pushes_client_spoke(struct lc_conversation *c, struct lc_input *in,
                                      bool after_silence)
{
	if (unlikely(c->held_flags))
		return;
	if (unlikely(c->traits & LC_BROKER))
		lc_count_broker_message(c, in);
	else
		c->history.messages = 0;
	if (unlikely(after_silence)) /* a client that polls asks again at once */
		c->history.poll_us = 0;
}

/* The server sends bytes that answer no turn, `pause_ns` after the last of either side. */
LC_FUNCTION int lc_pushes_server_spoke(struct lc_conversation *c, struct lc_input *in,
                                       __u64 pause_ns)
{
	if (!c || !in || c->held_flags)
		return 0;
	if (c->traits & LC_BROKER) {
		lc_count_broker_message(c, in);
	} else if (pause_ns >= LC_PUSH_PAUSE_NS && in->segment_length <= LC_LARGEST_PUSH &&
	           ++c->history.messages == LC_PUSH_RUN + LC_PUSH_BATCH) {
		c->history.messages = LC_PUSH_RUN;
		lc_out_pushes(c, in, LC_EVIDENCE_MESSAGES);
	}
	return 0;
}

/* A long poll without news is read at once, and ends after the same long time again and again. */
LC_INLINE void lc_pushes_turn_ended(struct lc_conversation *c, struct lc_input *in,
                                    const struct lc_sample *sample)
{
	struct lc_history *history = &c->history;
	__u32 latency_us, jitter_us;

	if (unlikely(c->held_flags))
		return;
	if (likely(sample->latency_ns < LC_SHORTEST_POLL_NS) ||
	    (__u64)sample->queue << LC_QUEUE_SHIFT > sample->latency_ns / 8) {
		history->poll_us = 0;
		return;
	}
	latency_us = lc_microseconds(sample->latency_ns);
	jitter_us = latency_us / LC_POLL_JITTER;
	if (latency_us - history->poll_us + jitter_us > 2 * jitter_us)
		history->polls = 1;
	else if (history->polls < LC_POLL_RUN)
		history->polls++;
	history->poll_us = latency_us;
	if (history->polls == LC_POLL_RUN)
		lc_out_pushes(c, in, LC_EVIDENCE_LONG_POLL);
}

#endif
