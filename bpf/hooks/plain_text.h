/* Gives a TLS session's plain text to the same decoders as a socket's bytes. */
#ifndef LATCAST_BPF_HOOKS_PLAIN_TEXT_H
#define LATCAST_BPF_HOOKS_PLAIN_TEXT_H

#include "hooks/preemption.h"
#include "protocols/engine/dispatch.h"
#include "sockets/decoder_environment.h"
#include "sockets/tls_probe_maps.h"
#include "stats/counters.h"

/* The least that TLS 1.3 adds. It only picks one of a read's segments. */
#define RECORD_WRAPPING 22

/* Bytes in the server's memory. */
struct plain_text {
	__u64 address; /* 0 if they cannot be read */
	__u32 length;
	__u32 serial; /* of their connection */
};

static __always_inline bool lock_inside(struct inside *inside)
{
	return __sync_val_compare_and_swap(&inside->use, 0, INSIDE_BUSY) == 0;
}

/* If the socket has closed meanwhile, its hook has left the rest to us. */
static __always_inline void unlock_inside(struct inside *inside, struct lc_input *in)
{
	if (__sync_val_compare_and_swap(&inside->use, INSIDE_BUSY, 0) == INSIDE_BUSY)
		return;
	in->acked = inside->acked;
	in->client_closed = inside->client_closed;
	in->now_ns = bpf_ktime_get_ns();
	lc_on_close(&inside->plain, in, LC_UNANSWERED);
	delete_inside(inside);
}

static __always_inline void describe_text(struct inside *inside, struct lc_input *in,
                                          const struct plain_text *text,
                                          enum lc_direction direction)
{
	struct lc_conversation *c = &inside->plain;

	in->wants_kinds = settings.has_kinds;
	in->now_ns = bpf_ktime_get_ns();
	in->source.address = text->address;
	in->source.length = in->segment_length = text->length;
	in->segment_at = c->seen[direction];
	in->server_read = c->seen[LC_FROM_CLIENT];
	c->seen[direction] += text->length;
	in->server_written = c->seen[LC_FROM_SERVER];
	in->acked = inside->acked;
	in->client_closed = inside->client_closed;
	__builtin_memcpy(in->peer, inside->peer, sizeof(in->peer));
}

static __always_inline void report_missed(struct inside *inside, struct lc_input *in,
                                          enum lc_direction direction)
{
	if (unlikely(READ_ONCE(inside->missed[direction])))
		lc_on_missed(&inside->plain, in, direction,
		             __sync_lock_test_and_set(&inside->missed[direction], 0));
}

/* Plain text comes from the latest read of the socket. Dates it by the segment that held it. */
__noinline int lc_date_plain_text(struct inside *inside, struct lc_input *in)
{
	const struct arrival *arrival = NULL;
	__u32 before, age;
	bool is_new;

	if (!inside || !in)
		return 0;
	is_new = inside->decrypted_from_ns != inside->read_ns;
	before = is_new ? inside->read_from : inside->decrypted;
	inside->decrypted_from_ns = inside->read_ns;
	inside->decrypted = before + in->segment_length + RECORD_WRAPPING;
	/* The first request may share its read with the handshake's end. */
	if (lc_beyond(inside->decrypted, inside->read_to) || !in->segment_at)
		inside->decrypted = inside->read_to;
	for (__u32 i = 0; i < ARRIVALS; i++) {
		arrival = &inside->arrivals[(inside->first_arrival + i) % ARRIVALS];
		if (!lc_beyond(inside->decrypted, arrival->end) ||
		    inside->first_arrival + i + 1 == inside->next_arrival)
			break;
	}
	age = ((__u32)(inside->read_ns >> ARRIVAL_SHIFT) - arrival->time) & 0x7fffffff;
	in->now_ns = inside->read_ns - ((__u64)age << ARRIVAL_SHIFT);
	if (!is_new || !arrival->all_read)
		in->server_read--;
	return 0;
}

static __always_inline void decode_text(struct inside *inside, struct lc_input *in,
                                        const struct plain_text *text, enum lc_direction direction)
{
	describe_text(inside, in, text, direction);
	report_missed(inside, in, LC_FROM_CLIENT);
	report_missed(inside, in, LC_FROM_SERVER);
	if (direction == LC_FROM_SERVER) {
		before_replies(&inside->plain, in->now_ns);
		lc_on_bytes(&inside->plain, in, LC_FROM_SERVER);
		return;
	}
	lc_date_plain_text(inside, in);
	lc_on_bytes(&inside->plain, in, LC_FROM_CLIENT);
	in->now_ns = inside->read_ns;
	in->server_read = inside->plain.seen[LC_FROM_CLIENT];
	lc_on_read(&inside->plain, in);
}

/* `direction` must be a constant. */
static __always_inline void on_plain_text(const struct plain_text *text,
                                          enum lc_direction direction)
{
	struct inside *inside = inside_of(text->serial);
	struct claimed_input *input;

	if (!inside)
		return;
	input = claim_input();
	if (input && lock_inside(inside)) {
		/* A hash map reuses a deleted element at once, perhaps while we were preempted. */
		if (inside->plain.serial == text->serial)
			decode_text(inside, &input->in, text, direction);
		unlock_inside(inside, &input->in);
	} else if (inside->plain.serial == text->serial) {
		ADD(inside->missed[direction], text->length);
	}
	if (input)
		release_input(input);
}

#endif
