/*
 * What the gate learns of requests. It looks at a sample of them, and the others cost it one
 * comparison when they begin and one when they end. `flags` are of enum lc_request_flag.
 */
#ifndef LATCAST_BPF_GATE_LOAD_H
#define LATCAST_BPF_GATE_LOAD_H

#include "gate/census.h"
#include "policy/policy.h"
#include "protocols/registry.h"

#define HTTPS_PORT 443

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

/*
 * Of a request that leaves without a sample. Where every client gives up on its handshake, the
 * time that those lay unread is all that there is to learn from.
 */
static __always_inline enum request_end gate_end_of(__u32 flags, bool client_closed)
{
	if (!(flags & LC_HANDSHAKE))
		return flags & LC_ANSWERED ? END_LATE : END_OTHER;
	if (client_closed && flags & LC_READ)
		return END_LATE;
	return flags & LC_ANSWERED ? END_HANDSHAKE : END_OTHER;
}

static __always_inline bool is_owed(__u32 flags)
{
	return flags & LC_FIRST || !(flags & LC_TURN);
}

__noinline __u32 lc_sample_begins(__u32 slot, __u32 flags, __u64 now_ns)
{
	struct lc_service *service = service_at(slot);
	struct lc_load *load;
	__u32 note;

	if (!service)
		return 0;
	load = &service->load;
	take_census(load, slot, now_ns);
	note = lc_note_request(load, lc_since(1, load->in_flight), load->replies,
	                       service->threshold_ns, is_owed(flags) ? LC_NOTE_OWED : 0, now_ns);
	/* When an upstream reads cannot be seen from here. */
	if (service->key.side == LC_UPSTREAM) {
		load->silence.any_read = 1;
		return note;
	}
	ADD(load->unread, 1);
	return note | LC_NOTE_UNREAD;
}

/* After stats->started has grown. Returns a note that is kept with the request. */
static __always_inline __u32 gate_request_begins(struct lc_cpu_stats *stats, __u32 slot,
                                                 __u32 flags, __u64 now_ns)
{
	/* The more CPUs, the dearer a census, and the fewer samples each may take. */
	if (!lc_pick_sample(&stats->next_sample_ns, LC_SAMPLE_SPACING_NS * settings.lanes / 2,
	                    now_ns))
		return 0;
	return lc_sample_begins(slot, flags, now_ns);
}

/*
 * A handshake lay unread, and its wait will be a part of this request's latency. So the concurrency
 * that explains that latency is the one which the handshake met.
 */
static __always_inline __u32 gate_follows_handshake(__u32 note, __u32 handshake_note,
                                                    __u32 unread_us)
{
	if (!note || !handshake_note || unread_us < LC_MS / 1000)
		return note;
	return (note & ~LC_MAX_CONCURRENCY) | (handshake_note & LC_MAX_CONCURRENCY);
}

/* At most once, and never on an upstream. May change the note. */
static __always_inline void gate_request_read(__u32 slot, __u32 *note,
                                              __u64 now_ns __attribute__((unused)))
{
	struct lc_service *service = *note & LC_NOTE_UNREAD ? service_at(slot) : NULL;

	if (!service)
		return;
	*note &= ~LC_NOTE_UNREAD;
	ADD(service->load.unread, -1);
	service->load.silence.any_read = 1;
}

/* Fitting the curve here would need a lock, and more stack than a decoder leaves. */
static __always_inline void post_observation(struct lc_load *load, __u32 note, __u64 latency_ns,
                                             __u64 unread_ns, __u64 now_ns)
{
	struct lc_observation *entry =
		&load->inbox[__sync_fetch_and_add(&load->posted, 1) % LC_INBOX];

	*entry = lc_observation_of(note, latency_ns, unread_ns, 0);
	(void)__sync_lock_test_and_set(&entry->now_ns, now_ns); /* it is whole now */
}

/* Whether the client speaks HTTP. Under TLS, its hello or the port must say so. */
static __always_inline bool speaks_http(const struct lc_service *service,
                                        const struct lc_conversation *c)
{
	return c->decoder == LC_DECODER_http || c->decoder == LC_DECODER_http2 ||
	       (c->decoder == LC_DECODER_tls &&
	        (c->traits & LC_OFFERS_HTTP || service->key.port == HTTPS_PORT));
}

/* A request, sampled or not, will get no reply. The server may still be working on it. */
static __always_inline void gate_request_unanswered(struct lc_service *service,
                                                    const struct lc_conversation *c,
                                                    const struct lc_input *in,
                                                    const struct lc_sample *sample)
{
	__u32 note = LC_NOTE_GIVEN_UP;

	if (!service->threshold_ns || in->server_ended || sample->flags & LC_DOUBT)
		return;
	if (is_owed(sample->flags))
		note |= LC_NOTE_OWED;
	if (!(sample->flags & LC_READ) && service->key.side == LC_SERVER)
		note |= LC_NOTE_UNREAD;
	if (speaks_http(service, c))
		note |= LC_NOTE_HTTP;
	if (c->decoder == LC_DECODER_http2 && !in->client_closed)
		note |= LC_NOTE_STREAM;
	post_observation(&service->load, note, sample->latency_ns, 0, in->now_ns);
}

/* Once for each gate_request_begins(), after stats->replies or stats->released has grown. */
static __always_inline void gate_request_ends(struct lc_cpu_stats *stats __attribute__((unused)),
                                              __u32 slot, __u32 note,
                                              const struct request_outcome *outcome, __u64 now_ns)
{
	struct lc_service *service = note ? service_at(slot) : NULL;

	if (!service)
		return;
	if (note & LC_NOTE_UNREAD)
		ADD(service->load.unread, -1);
	if (outcome->end == END_HANDSHAKE && note & LC_NOTE_OWED)
		lc_silence_greeted(&service->load.silence);
	else if (outcome->end == END_ANSWERED || outcome->end == END_LATE)
		post_observation(&service->load,
		                 (note & ~LC_NOTE_UNREAD) |
		                         (outcome->end == END_LATE ? LC_NOTE_LATE : 0) |
		                         (outcome->flags & LC_FAILED ? LC_NOTE_FAILED : 0),
		                 outcome->latency_ns,
		                 outcome->flags & LC_READ ? outcome->queue_ns : 0, now_ns);
}

/* Three functions, so that the verifier need not try each branch of one with each of another. */
__noinline int lc_tell_policy(__u32 slot, const struct lc_observation *seen)
{
	struct lc_service *service = service_at(slot);

	return service && seen &&
	       lc_policy_observe(settings.policy, &service->admission, &service->load, seen,
	                         service->threshold_ns);
}

__noinline int lc_fit_observation(struct lc_curve *curve, const struct lc_observation *seen,
                                  struct lc_fit *fit)
{
	if (curve && seen && fit)
		lc_curve_add(curve, seen, fit);
	return 0;
}

__noinline int lc_learn_observation(__u32 slot, const struct lc_observation *seen,
                                    const struct lc_fit *fit)
{
	struct lc_service *service = service_at(slot);

	if (service && seen && fit)
		lc_learn(&service->load, &service->admission, service->threshold_ns, seen, fit);
	return 0;
}

static long take_observation(__u32 round __attribute__((unused)), const __u32 *slot)
{
	struct lc_service *service = service_at(*slot);
	struct lc_fit fit = {0};
	struct lc_observation *seen;
	struct lc_load *load;
	__u64 taken;

	if (!service)
		return 1;
	load = &service->load;
	taken = lc_max(load->taken, lc_since(LC_INBOX, READ_ONCE(load->posted)));
	if (taken >= READ_ONCE(load->posted))
		return 1;
	load->taken = taken + 1;
	seen = &load->inbox[taken % LC_INBOX];
	/* One that is still being written is left out. */
	if (!READ_ONCE(seen->now_ns))
		return 0;
	if (seen->flags & LC_NOTE_GIVEN_UP)
		lc_take_totals(*slot);
	if (lc_tell_policy(*slot, seen)) {
		lc_fit_observation(&load->curve, seen, &fit);
		lc_learn_observation(*slot, seen, &fit);
	}
	seen->now_ns = 0;
	return 0;
}

/* The caller holds the service's lock. */
static __always_inline void take_observations(__u32 slot)
{
	bpf_loop(LC_INBOX, take_observation, &slot, 0);
}

/* A tick with replies has ended, and the smoother has taken it in. The caller holds the lock. */
static __always_inline void gate_tick(struct lc_service *service, __u32 slot, __u64 replies,
                                      __u64 sum_ns, __u64 tick_start_ns)
{
	take_observations(slot);
	lc_pace_update(&service->load.pace, &service->load.queue, replies, sum_ns, tick_start_ns,
	               settings.tick_ns);
}

#endif
