/*
 * The socket hooks' share of --inside-tls. They record when encrypted bytes arrived, and when and
 * by which thread they were read. Once the uprobes decode a connection, these hooks no longer time
 * it: they only count it as in flight while bytes wait in its receive queue.
 */
#ifndef LATCAST_BPF_SOCKETS_TLS_PROBES_H
#define LATCAST_BPF_SOCKETS_TLS_PROBES_H

#include "protocols/engine/dispatch.h"
#include "sockets/tls_probe_maps.h"

#define RECORDS_NOTED 6 /* in a segment; the handshake can end with four */

static const struct tls_connection empty_connection;

static __always_inline bool may_probe_tls(const struct lc_conversation *c)
{
	return settings.inside_tls && c->decoder == LC_DECODER_tls && !(c->flags & LC_AS_CLIENT);
}

static __always_inline bool is_probed(const struct tls_connection *tls)
{
	return tls && READ_ONCE(tls->session.process) && READ_ONCE(shared.probes_attached);
}

/* Returns true if the uprobes decode this connection, and then stops parsing its TLS records. */
__noinline int lc_defer_to_probes(struct lc_conversation *c, struct lc_input *in,
                                  enum lc_direction direction)
{
	if (!c || !in || !is_probed(find_tls_connection(c->serial)))
		return false;
	lc_tls_missed(c, LC_FROM_CLIENT, LC_U32_MAX);
	lc_tls_missed(c, LC_FROM_SERVER, LC_U32_MAX);
	LC_STATE(struct lc_tls, c)->phase = LC_TLS_13;
	c->carried_us = c->carried_queue_us = 0;
	if (lc_turn_waits(c) && lc_beyond(in->server_read, c->first.at))
		lc_turn_dropped(c, in, LC_VOID);
	if (direction == LC_FROM_CLIENT && in->segment_length && !lc_turn_waits(c))
		lc_turn_begins(c, in, in->segment_at, 0);
	return true;
}

__noinline __u32 lc_read_record_start(struct lc_input *in)
{
	return in ? lc_env_read(in, sizeof(struct record_start)) : 0;
}

/* The first records of a connection are small, so a segment is taken to start with one. */
__noinline int lc_note_records(__u32 serial, struct lc_input *in)
{
	const struct record_start *record;
	struct reader reader = {.serial = serial};
	struct reader_key key;

	if (!in)
		return 0;
	record = (const void *)in->window;
	in->left = in->segment_length;
	in->end = 0;
	for (int i = 0; i < RECORDS_NOTED && in->left >= sizeof(*record); i++) {
		if (lc_read_record_start(in) < sizeof(*record) || record->major != 3)
			break;
		key = record_key(record);
		reader.record_end =
			in->segment_at + (in->segment_length - in->left) + record_size(record);
		if (is_encrypted_record(record))
			bpf_map_update_elem(&lc_readers, &key, &reader, BPF_ANY);
		in->left -= lc_min(in->left, record_size(record));
	}
	return 0;
}

__noinline int lc_note_arrival(const struct lc_conversation *c, struct lc_input *in)
{
	struct arrival *arrival;
	struct tls_connection *tls;
	__u32 serial;

	if (!c || !in)
		return 0;
	serial = c->serial;
	if (!find_tls_connection(serial))
		bpf_map_update_elem(&lc_tls_conns, &serial, &empty_connection, BPF_NOEXIST);
	tls = find_tls_connection(serial);
	if (!tls)
		return 0;
	if (!tls->plain.serial) {
		tls->plain.slot = c->slot;
		tls->plain.unwanted = c->unwanted;
		tls->plain.serial = serial;
		tls->read_to = in->server_read;
		__builtin_memcpy(tls->peer, in->peer, sizeof(in->peer));
	}
	if (tls->next_arrival - tls->first_arrival < ARRIVALS) {
		arrival = &tls->arrivals[tls->next_arrival++ % ARRIVALS];
		arrival->time = (__u32)(in->now_ns >> ARRIVAL_SHIFT);
		arrival->all_read = !lc_beyond(in->segment_at, in->server_read);
	}
	arrival = &tls->arrivals[(tls->next_arrival - 1) % ARRIVALS];
	arrival->end = in->segment_at + in->segment_length;
	if (!tls->session.process)
		lc_note_records(serial, in);
	return 0;
}

/* Called for a read of any socket, after which the thread's previous read no longer counts. */
static __always_inline void note_any_read(void)
{
	struct thread *thread = current_thread();

	if (thread)
		thread->serial = 0;
}

static __always_inline struct thread *register_thread(void)
{
	__u8 nothing = 0;

	if (!current_thread())
		bpf_ringbuf_output(&lc_new_threads, &nothing, sizeof(nothing), 0);
	return find_or_add_thread();
}

/* Records which stack made this read, and which goroutine if the process happens to be Go. */
__noinline int lc_note_reader(__u32 serial, __u64 now_ns)
{
	const user_registers *regs = (void *)bpf_task_pt_regs(bpf_get_current_task_btf());
	struct reader reader = {.read_at_ns = now_ns, .serial = serial};
	struct reader_key key = {.process = current_process()};

	bpf_probe_read_kernel(&reader.stack_pointer, sizeof(reader.stack_pointer), &regs->sp);
	key.context = reader.stack_pointer >> STACK_PAGE_SHIFT;
	bpf_map_update_elem(&lc_readers, &key, &reader, BPF_ANY);
	bpf_probe_read_kernel(&key.context, sizeof(key.context), &regs->GOROUTINE_REGISTER);
	key.context = goroutine_context(key.context);
	bpf_map_update_elem(&lc_readers, &key, &reader, BPF_ANY);
	return 0;
}

/* Called for plain connections too, so that a new worker is probed before it starts TLS. */
__noinline int lc_note_tls_read(struct lc_conversation *c, struct lc_input *in)
{
	struct thread *thread = register_thread();
	struct tls_connection *tls;

	if (!c || !in || !thread || !may_probe_tls(c))
		return 0;
	tls = find_tls_connection(c->serial);
	if (!tls)
		return 0;
	thread->serial = c->serial;
	if (!lc_beyond(in->server_read, tls->read_to))
		return 0;
	/* This runs for each packet that a read() copies, so reads add up until a decryption. */
	if (!tls->session.process || tls->decrypted_read_at_ns == tls->read_at_ns) {
		tls->read_from = tls->read_to;
		tls->read_began_mid_segment = true;
	}
	tls->read_to = in->server_read;
	tls->read_at_ns = in->now_ns;
	tls->window_was_full = in->window_full;
	for (int i = 0; i < ARRIVALS && tls->next_arrival - tls->first_arrival > 1; i++) {
		__u32 end = tls->arrivals[tls->first_arrival % ARRIVALS].end;
		/* .NET may read its socket several times before it decrypts. */
		__u32 done = tls->decrypts_in_place ? tls->decrypted - 1 : tls->read_from;

		if (lc_beyond(end, done))
			break;
		tls->read_began_mid_segment = end != tls->read_from;
		tls->first_arrival++;
	}
	if (lc_defer_to_probes(c, in, LC_FROM_SERVER))
		return 0;

	lc_note_reader(c->serial, in->now_ns);
	/* One that its client has given up is counted already. */
	tls->has_request = (c->first.flags & (LC_TURN | LC_HANDSHAKE | LC_GIVEN_UP)) == LC_TURN;
	tls->plain.carried_us = c->carried_us;
	tls->plain.carried_queue_us = c->carried_queue_us;
	tls->plain.flags = c->first.flags & LC_FIRST ? LC_UNASKED | LC_AT_START : 0;
	/* The uprobes are about to count this request, which must not be in flight twice. */
	if (tls->has_request && thread->is_probed && lc_beyond(in->server_read, c->first.at))
		lc_clear_in_flight(c, in, &c->first);
	return 0;
}

static __always_inline void note_client_closed(const struct lc_conversation *c, __u32 acked)
{
	struct tls_connection *tls = find_tls_connection(c->serial);

	if (tls) {
		tls->acked = acked;
		tls->client_closed = true;
	}
}

__noinline int lc_close_tls_connection(struct lc_conversation *c, struct lc_input *in,
                                       enum lc_fate fate)
{
	struct tls_connection *tls = c ? find_tls_connection(c->serial) : NULL;

	if (!tls || !in)
		return 0;
	/* Unread bytes may be a close_notify alert, so they are not an unanswered request. */
	if (is_probed(tls) && lc_turn_waits(c))
		lc_turn_dropped(c, in, LC_VOID);
	tls->acked = in->acked;
	if (__sync_fetch_and_or(&tls->lock, TLS_CLOSED) & TLS_LOCKED)
		return 0;
	lc_on_close(&tls->plain, in, fate);
	delete_tls_connection(tls);
	return 0;
}

#endif
