/*
 * The sockets' part in --inside-tls: when encrypted bytes arrived and were read, and by which
 * thread. Once the uprobes have found a connection, its turns only show what waits unread.
 */
#ifndef LATCAST_BPF_SOCKETS_TLS_PROBES_H
#define LATCAST_BPF_SOCKETS_TLS_PROBES_H

#include "protocols/engine/dispatch.h"
#include "sockets/tls_probe_maps.h"

static const struct inside empty_inside;

static __always_inline bool may_look_inside(const struct lc_conversation *c)
{
	return settings.inside_tls && c->decoder == LC_DECODER_tls && !(c->flags & LC_AS_CLIENT);
}

static __always_inline bool is_seen_inside(const struct inside *inside)
{
	return inside && READ_ONCE(inside->session.process) && READ_ONCE(shared.probes_attached);
}

/* Returns whether the uprobes see these bytes too, so that they are not to be timed here. */
__noinline int lc_leave_to_inside(struct lc_conversation *c, struct lc_input *in,
                                  enum lc_direction direction)
{
	if (!c || !in || !is_seen_inside(inside_of(c->serial)))
		return false;
	lc_tls_missed(c, LC_FROM_CLIENT, LC_U32_MAX);
	lc_tls_missed(c, LC_FROM_SERVER, LC_U32_MAX);
	LC_STATE(struct lc_tls, c)->phase = LC_TLS_13;
	c->owed_us = c->owed_queue_us = 0;
	if (lc_turn_waits(c) && lc_beyond(in->server_read, c->first.at))
		lc_turn_dropped(c, in, LC_VOID);
	if (direction == LC_FROM_CLIENT && in->segment_length && !lc_turn_waits(c))
		lc_turn_begins(c, in, in->segment_at, 0);
	return true;
}

__noinline int lc_note_arrival(const struct lc_conversation *c, const struct lc_input *in)
{
	struct arrival *arrival;
	struct inside *inside;
	__u32 serial;

	if (!c || !in)
		return 0;
	serial = c->serial;
	if (!inside_of(serial))
		bpf_map_update_elem(&lc_insides, &serial, &empty_inside, BPF_NOEXIST);
	inside = inside_of(serial);
	if (!inside)
		return 0;
	if (!inside->plain.serial) {
		inside->plain.slot = c->slot;
		inside->plain.unwanted = c->unwanted;
		inside->plain.serial = serial;
		inside->read_to = in->server_read;
		__builtin_memcpy(inside->peer, in->peer, sizeof(in->peer));
	}
	if (inside->next_arrival - inside->first_arrival < ARRIVALS) {
		arrival = &inside->arrivals[inside->next_arrival++ % ARRIVALS];
		arrival->time = (__u32)(in->now_ns >> ARRIVAL_SHIFT);
		arrival->all_read = !lc_beyond(in->segment_at, in->server_read);
	}
	arrival = &inside->arrivals[(inside->next_arrival - 1) % ARRIVALS];
	arrival->end = in->segment_at + in->segment_length;
	return 0;
}

/* The thread reads some socket. What it decrypts next is not from the one that it read before. */
static __always_inline void note_any_read(void)
{
	struct thread *thread = own_thread();

	if (thread)
		thread->serial = 0;
}

static __always_inline struct thread *meet_thread(void)
{
	__u8 nothing = 0;

	if (!own_thread())
		bpf_ringbuf_output(&lc_worker_bell, &nothing, sizeof(nothing), 0);
	return keep_thread();
}

/* Records from where on its stack the task made this read. */
__noinline int lc_note_reader(__u32 serial, __u64 now_ns)
{
	const user_registers *regs = (void *)bpf_task_pt_regs(bpf_get_current_task_btf());
	struct reader reader = {.read_at_ns = now_ns, .serial = serial};
	struct reader_key key = {.process = own_process()};

	bpf_probe_read_kernel(&reader.stack_pointer, sizeof(reader.stack_pointer), &regs->sp);
	key.stack_page = reader.stack_pointer >> STACK_PAGE_SHIFT;
	bpf_map_update_elem(&lc_readers, &key, &reader, BPF_ANY);
	return 0;
}

/* A read of any watched connection: a worker may be new before its TLS has begun. */
__noinline int lc_note_inside_read(struct lc_conversation *c, struct lc_input *in)
{
	struct thread *thread = meet_thread();
	struct inside *inside;

	if (!c || !in || !thread || !may_look_inside(c))
		return 0;
	inside = inside_of(c->serial);
	if (!inside)
		return 0;
	thread->serial = c->serial;
	if (!lc_beyond(in->server_read, inside->read_to))
		return 0;
	inside->read_from = inside->read_to;
	inside->read_to = in->server_read;
	inside->read_ns = in->now_ns;
	for (int i = 0; i < ARRIVALS && inside->next_arrival - inside->first_arrival > 1; i++) {
		if (lc_beyond(inside->arrivals[inside->first_arrival % ARRIVALS].end,
		              inside->read_from))
			break;
		inside->first_arrival++;
	}
	if (lc_leave_to_inside(c, in, LC_FROM_SERVER))
		return 0;

	lc_note_reader(c->serial, in->now_ns);
	inside->has_request = c->first.flags & LC_TURN && !(c->first.flags & LC_HANDSHAKE);
	inside->plain.owed_us = c->owed_us;
	inside->plain.owed_queue_us = c->owed_queue_us;
	inside->plain.flags = c->first.flags & LC_FIRST ? LC_UNASKED | LC_AT_START : 0;
	/* Or it would be in flight twice. */
	if (inside->has_request && thread->is_probed && lc_beyond(in->server_read, c->first.at))
		lc_leave_flight(c, in, &c->first);
	return 0;
}

static __always_inline void note_client_closed(const struct lc_conversation *c, __u32 acked)
{
	struct inside *inside = inside_of(c->serial);

	if (inside) {
		inside->acked = acked;
		inside->client_closed = true;
	}
}

__noinline int lc_close_inside(struct lc_conversation *c, struct lc_input *in, enum lc_fate fate)
{
	struct inside *inside = c ? inside_of(c->serial) : NULL;

	if (!inside || !in)
		return 0;
	/* What lies unread may be no request, such as a goodbye. */
	if (is_seen_inside(inside) && lc_turn_waits(c))
		lc_turn_dropped(c, in, LC_VOID);
	inside->acked = in->acked;
	if (__sync_fetch_and_or(&inside->use, INSIDE_CLOSED) & INSIDE_BUSY)
		return 0;
	lc_on_close(&inside->plain, in, fate);
	delete_inside(inside);
	return 0;
}

#endif
