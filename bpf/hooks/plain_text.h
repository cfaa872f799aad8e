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

/* Bytes in the server's memory. */
struct plain_text {
	__u64 address; /* 0 if they cannot be read */
	__u32 length;
	__u32 serial; /* of their connection */
};

static __always_inline bool lock_connection(struct tls_connection *tls)
{
	return __sync_val_compare_and_swap(&tls->lock, 0, TLS_LOCKED) == 0;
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

/* Sets the event's time to the arrival of the segment, within the latest read, that held it. */
__noinline int lc_set_arrival_time(struct tls_connection *tls, struct lc_input *in)
{
	const struct arrival *arrival = NULL;
	__u32 before, age;
	bool is_new;

	if (!tls || !in)
		return 0;
	is_new = tls->decrypted_read_at_ns != tls->read_at_ns;
	before = is_new ? tls->read_from : tls->decrypted;
	tls->decrypted_read_at_ns = tls->read_at_ns;
	tls->decrypted = before + in->segment_length + RECORD_OVERHEAD;
	/* The first request may share its read with the handshake's end. */
	if (lc_beyond(tls->decrypted, tls->read_to) || !in->segment_at)
		tls->decrypted = tls->read_to;
	for (__u32 i = 0; i < ARRIVALS; i++) {
		arrival = &tls->arrivals[(tls->first_arrival + i) % ARRIVALS];
		if (!lc_beyond(tls->decrypted, arrival->end) ||
		    tls->first_arrival + i + 1 == tls->next_arrival)
			break;
	}
	age = ((__u32)(tls->read_at_ns >> ARRIVAL_SHIFT) - arrival->time) & 0x7fffffff;
	in->now_ns = tls->read_at_ns - ((__u64)age << ARRIVAL_SHIFT);
	/* Tell the decoder that earlier bytes were still unread, so this is no quiet moment. */
	if (!is_new || !arrival->all_read)
		in->server_read--;
	return 0;
}

static __always_inline void decode_text(struct tls_connection *tls, struct lc_input *in,
                                        const struct plain_text *text, enum lc_direction direction)
{
	describe_text(tls, in, text, direction);
	report_missed(tls, in, LC_FROM_CLIENT);
	report_missed(tls, in, LC_FROM_SERVER);
	if (direction == LC_FROM_SERVER) {
		before_replies(&tls->plain, in->now_ns);
		lc_on_bytes(&tls->plain, in, LC_FROM_SERVER);
		return;
	}
	lc_set_arrival_time(tls, in);
	lc_on_bytes(&tls->plain, in, LC_FROM_CLIENT);
	in->now_ns = tls->read_at_ns;
	in->server_read = tls->plain.seen[LC_FROM_CLIENT];
	in->window_full = tls->window_was_full;
	lc_on_read(&tls->plain, in);
}

/* `direction` must be a constant. */
static __always_inline void on_plain_text(const struct plain_text *text,
                                          enum lc_direction direction)
{
	struct tls_connection *tls = find_tls_connection(text->serial);
	struct claimed_input *input;

	if (!tls)
		return;
	input = claim_input();
	if (input && lock_connection(tls)) {
		/* A hash map reuses a deleted element at once, perhaps while we were preempted. */
		if (tls->plain.serial == text->serial)
			decode_text(tls, &input->in, text, direction);
		unlock_connection(tls, &input->in);
	} else if (tls->plain.serial == text->serial) {
		ADD(tls->missed[direction], text->length);
	}
	if (input)
		release_input(input);
}

#endif
