/* What the gate learns of each request in flight. `flags` are of enum lc_request_flag. */
#ifndef LATCAST_BPF_GATE_LOAD_H
#define LATCAST_BPF_GATE_LOAD_H

#include "gate/census.h"

enum request_end {
	END_ANSWERED,
	END_HANDSHAKE, /* the server has answered a handshake; the first request will begin anew */
	END_LATE,      /* it has answered, but the client had closed its side */
	END_OTHER,     /* unanswered, lost, taken back, or about to begin anew */
};

struct request_outcome {
	__u64 latency_ns; /* or how long it had waited */
	__u64 queue_ns;   /* if LC_READ */
	__u32 flags;
	enum request_end end;
	bool upstream;
};

/* After stats->started has grown. Returns a note that is kept with the request. */
static __always_inline __u32 gate_request_begins(struct lc_cpu_stats *stats, __u32 slot,
                                                 __u32 flags, __u64 now_ns)
{
	struct connection c = {.slot = slot};

	(void)flags;
	census_update(&c, stats, true, now_ns);
	return c.epoch;
}

/* At most once, and never on an upstream. May change the note. */
static __always_inline void gate_request_read(__u32 slot, __u32 *note, __u64 now_ns)
{
	(void)slot, (void)note, (void)now_ns;
}

/* Once for each gate_request_begins(), after stats->replies or stats->released has grown. */
static __always_inline void gate_request_ends(struct lc_cpu_stats *stats, __u32 slot, __u32 note,
                                              const struct request_outcome *outcome, __u64 now_ns)
{
	struct connection c = {.slot = slot, .epoch = note};

	(void)outcome;
	if (note)
		census_update(&c, stats, false, now_ns);
}

/* A tick with replies has ended, and the smoother has taken it in. The caller holds the lock. */
static __always_inline void gate_tick(struct lc_service *service, __u32 slot, __u64 started,
                                      __u64 replies, __u64 sum_ns, __u64 tick_start_ns)
{
	__u64 threshold_ns = READ_ONCE(service->threshold_ns);

	(void)slot;
	service->started_at_fold = started;
	if (threshold_ns)
		lc_pace_update(&service->pace, threshold_ns, service->smoother.forecast, replies,
		               sum_ns, tick_start_ns, settings.tick_ns);
}

#endif
