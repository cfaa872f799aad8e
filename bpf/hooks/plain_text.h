/* Gives a TLS session's plain text to the same decoders as a socket's bytes. */
#ifndef LATCAST_BPF_HOOKS_PLAIN_TEXT_H
#define LATCAST_BPF_HOOKS_PLAIN_TEXT_H

#include "hooks/preemption.h"
#include "protocols/engine/dispatch.h"
#include "sockets/decoder_environment.h"
#include "sockets/tls_probe_maps.h"
#include "stats/counters.h"

/* The least that TLS 1.3 adds to a record. It is used only to estimate which segment held one. */
#define RECORD_OVERHEAD 22

#define LOCK_TRIES 100000 /* about 0.2 ms */

struct lock_attempt {
	struct tls_connection *tls;
	__u64 found; /* enum tls_lock */
};

/* Bytes in the server's memory. */
struct plain_text {
	__u64 address; /* 0 if they cannot be read */
	__u32 length;
	__u32 serial; /* of their connection */
	__u8 direction;
	bool fills_buffer; /* of a read, so more of its record may follow */
};

static long try_connection_lock(__u32 step __attribute__((unused)), struct lock_attempt *attempt)
{
	attempt->found = READ_ONCE(attempt->tls->lock);
	if (!attempt->found)
		attempt->found = __sync_val_compare_and_swap(&attempt->tls->lock, 0, TLS_LOCKED);
	return attempt->found != TLS_LOCKED;
}

/*
 * Go reads and writes one connection on two CPUs at once. The holder needs microseconds unless it
 * is preempted, which on older kernels cannot be prevented; the wait is therefore bounded.
 */
static __noinline bool lock_connection(struct tls_connection *tls)
{
	struct lock_attempt attempt = {tls, TLS_LOCKED};

	bpf_loop(LOCK_TRIES, try_connection_lock, &attempt, 0);
	return !attempt.found;
}

/* If the socket closed while the lock was held, its hook has left the clean-up to this function. */
static __always_inline void unlock_connection(struct tls_connection *tls, struct lc_input *in)
{
	if (__sync_val_compare_and_swap(&tls->lock, TLS_LOCKED, 0) == TLS_LOCKED)
		return;
	in->acked = tls->acked;
	in->client_closed = tls->client_closed;
	in->now_ns = bpf_ktime_get_ns();
	lc_on_close(&tls->plain, in, LC_UNANSWERED);
	delete_tls_connection(tls);
}

static __always_inline void describe_text(struct tls_connection *tls, struct lc_input *in,
                                          const struct plain_text *text,
                                          enum lc_direction direction)
{
	struct lc_conversation *c = &tls->plain;

	in->wants_kinds = settings.has_kinds;
	in->now_ns = bpf_ktime_get_ns();
	in->source.address = text->address;
	in->source.length = in->segment_length = text->length;
	in->segment_at = c->seen[direction];
	in->server_read = c->seen[LC_FROM_CLIENT];
	c->seen[direction] += text->length;
	in->server_written = c->seen[LC_FROM_SERVER];
	in->acked = tls->acked;
	in->client_closed = tls->client_closed;
	__builtin_memcpy(in->peer, tls->peer, sizeof(in->peer));
}

static __always_inline void report_missed(struct tls_connection *tls, struct lc_input *in,
                                          enum lc_direction direction)
{
	if (unlikely(READ_ONCE(tls->missed[direction])))
		lc_on_missed(&tls->plain, in, direction,
		             __sync_lock_test_and_set(&tls->missed[direction], 0));
}

/*
 * Estimates where among the encrypted bytes this plain text ends. A library reads its socket only
 * when it has no whole record left, so the text is from the latest read. Each call gives a record,
 * or a part of one if the buffer is small, as with Go's reads of single HTTP/2 frames.
 */
static __always_inline __u32 estimate_decrypted(const struct tls_connection *tls,
                                                const struct lc_input *in, bool is_new_read)
{
	/* A read that cut a segment has probably left the start of this record behind. */
	bool starts_afresh = is_new_read && !(tls->filled_buffer && tls->read_began_mid_segment);
	__u32 end = (starts_afresh ? tls->read_from : tls->decrypted) + in->segment_length;
	__u32 left_in_segment = tls->decrypted_segment_end - tls->decrypted;

	/* The first request may share its read with the handshake's end. */
	if (!in->segment_at)
		return tls->read_to;
	if (starts_afresh || !tls->filled_buffer)
		return end + RECORD_OVERHEAD;
	if (in->segment_length <= left_in_segment)
		return end;
	/* A few bytes that are left over are the rest of a larger overhead. */
	return end + RECORD_OVERHEAD + (left_in_segment < RECORD_OVERHEAD ? left_in_segment : 0);
}

/* Sets the event's time to the arrival of the segment that completed its record. */
__noinline int lc_set_arrival_time(struct tls_connection *tls, struct lc_input *in)
{
	const struct arrival *arrival = NULL;
	bool is_new;
	__u32 age;

	if (!tls || !in)
		return 0;
	is_new = tls->decrypted_read_at_ns != tls->read_at_ns;
	tls->decrypted_read_at_ns = tls->read_at_ns;
	if (!tls->decrypts_in_place)
		tls->decrypted = estimate_decrypted(tls, in, is_new);
	if (lc_beyond(tls->decrypted, tls->read_to))
		tls->decrypted = tls->read_to;
	for (__u32 i = 0; i < ARRIVALS; i++) {
		arrival = &tls->arrivals[(tls->first_arrival + i) % ARRIVALS];
		if (!lc_beyond(tls->decrypted, arrival->end) ||
		    tls->first_arrival + i + 1 == tls->next_arrival)
			break;
	}
	tls->decrypted_segment_end = arrival->end;
	age = ((__u32)(tls->read_at_ns >> ARRIVAL_SHIFT) - arrival->time) & 0x7fffffff;
	in->now_ns = tls->read_at_ns - ((__u64)age << ARRIVAL_SHIFT);
	/* Tell the decoder that earlier bytes were still unread, so this is no quiet moment. */
	if (!is_new || !arrival->all_read)
		in->server_read--;
	return 0;
}

static __always_inline void decode_text(struct tls_connection *tls, struct lc_input *in,
                                        const struct plain_text *text)
{
	enum lc_direction direction = text->direction & 1;

	describe_text(tls, in, text, direction);
	report_missed(tls, in, LC_FROM_CLIENT);
	report_missed(tls, in, LC_FROM_SERVER);
	if (direction == LC_FROM_SERVER) {
		before_replies(&tls->plain, in->now_ns);
		lc_on_bytes(&tls->plain, in, LC_FROM_SERVER);
		return;
	}
	lc_set_arrival_time(tls, in);
	tls->filled_buffer = text->fills_buffer;
	lc_on_bytes(&tls->plain, in, LC_FROM_CLIENT);
	in->now_ns = tls->read_at_ns;
	in->server_read = tls->plain.seen[LC_FROM_CLIENT];
	in->window_full = tls->window_was_full;
	lc_on_read(&tls->plain, in);
}

static __always_inline void on_plain_text(const struct plain_text *text)
{
	struct tls_connection *tls = find_tls_connection(text->serial);
	struct claimed_input *input;

	if (!tls)
		return;
	if (can_disable_preemption)
		bpf_preempt_disable();
	input = claim_input();
	if (input && lock_connection(tls)) {
		/* A hash map reuses a deleted element at once, perhaps while we were preempted. */
		if (tls->plain.serial == text->serial)
			decode_text(tls, &input->in, text);
		unlock_connection(tls, &input->in);
	} else if (tls->plain.serial == text->serial) {
		ADD(tls->missed[text->direction & 1], text->length);
	}
	if (input)
		release_input(input);
	if (can_disable_preemption)
		bpf_preempt_enable();
}

#endif
