/*
 * Pairs the entry of a TLS library's read or write function with its return, and finds the
 * connection that the call is about.
 *
 * Both ends are ordinary uprobes: one on the first instruction, and one on each return instruction.
 * A uretprobe would replace the return address, and the kernel kills a process whose calls then
 * return out of order or on another thread, as those of fibers and coroutines do. For the same
 * reason a call is known by an id that its hook derives from the registers, and not by its thread.
 */
#ifndef LATCAST_BPF_HOOKS_CALLS_H
#define LATCAST_BPF_HOOKS_CALLS_H

#include "hooks/plain_text.h"

#define MAX_CALLS      32768      /* in progress at once; a read on a blocking socket is one */
#define UNKNOWN_LENGTH (1U << 30) /* of missed bytes */
#define READER_PAGES   3          /* of stack between a call and the read() that it makes */

struct call_key {
	__u64 process;
	__u64 id;
};

struct call {
	__u64 session; /* the library's object; 0 if several calls in progress have this id */
	__u64 buffer;
	__u64 length_at;     /* where the function stores its count, unless it returns it */
	__u64 entered_at_ns; /* only while the session has no connection */
	__u32 length;        /* of a write */
	__u16 others;        /* calls in progress that have this id too */
	__u8 direction;
};

/* A process that dies during a call leaves its element behind, until that is the oldest. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, MAX_CALLS);
	__type(key, struct call_key);
	__type(value, struct call);
} lc_calls SEC(".maps");

static __always_inline struct tls_connection *connection_of_session(__u64 session)
{
	struct session_key key = {current_process(), session};
	const __u32 *serial = bpf_map_lookup_elem(&lc_sessions, &key);

	return serial ? find_tls_connection(*serial) : NULL;
}

/* The connection that was read from a stack frame below this call's, since it began; or 0. */
static __always_inline __u32 read_during(const struct call *call, __u64 stack_pointer)
{
	struct reader_key key = {current_process(), stack_pointer >> STACK_PAGE_SHIFT};

	for (int i = 0; i < READER_PAGES; i++, key.stack_page--) {
		const struct reader *reader = bpf_map_lookup_elem(&lc_readers, &key);

		if (reader && reader->stack_pointer < stack_pointer &&
		    reader->read_at_ns >= call->entered_at_ns)
			return (__u32)reader->serial;
	}
	return 0;
}

/*
 * A session has given its first plain text. It belongs to the socket that the call itself read.
 * If it read none, the library had read ahead or was fed from memory, as in Node, and the session
 * belongs to the socket that this thread read last.
 */
static __always_inline struct tls_connection *bind_session(const struct call *call,
                                                           __u64 stack_pointer)
{
	struct session_key key = {current_process(), call->session};
	__u32 serial = read_during(call, stack_pointer);
	const struct thread *thread = current_thread();
	struct tls_connection *tls;

	if (!serial && thread)
		serial = thread->serial;
	tls = find_tls_connection(serial);
	if (!tls || tls->session.process || !tls->has_request ||
	    bpf_map_update_elem(&lc_sessions, &key, &serial, BPF_ANY))
		return NULL;
	tls->session = key;
	return tls;
}

/*
 * The connection's last call in this direction was not seen to return. If it is still on record, it
 * has called the function that begins now, which takes over. Otherwise its bytes were missed.
 */
static __always_inline void settle_open_call(struct tls_connection *tls,
                                             enum lc_direction direction)
{
	struct call_key key = {current_process(), tls->open_calls[direction & 1]};
	const struct call *open = bpf_map_lookup_elem(&lc_calls, &key);

	if (open && open->session == tls->session.object) {
		bpf_map_delete_elem(&lc_calls, &key);
		return;
	}
	tls->missed[direction & 1] = UNKNOWN_LENGTH;
	if (direction == LC_FROM_SERVER)
		tls->unwritten = 0;
}

/* Coroutines that take turns on one stack can have the same id. All of them are then ignored. */
static __always_inline void record_call(__u64 id, const struct call *call)
{
	struct call_key key = {current_process(), id};
	struct call *other = bpf_map_lookup_elem(&lc_calls, &key);

	if (other && other->session != call->session) {
		other->session = 0;
		other->others++;
	} else {
		bpf_map_update_elem(&lc_calls, &key, call, BPF_ANY);
	}
}

/*
 * A write is decoded here, because by its return the client may have had its reply and gone. If it
 * takes only a part, the server offers the rest again, and that is not decoded twice.
 */
static __always_inline void on_call(__u64 id, struct call *call, struct plain_text *text)
{
	struct tls_connection *tls = connection_of_session(call->session);
	enum lc_direction direction = call->direction & 1;
	struct thread *thread;

	if (!tls) {
		if (direction == LC_FROM_SERVER)
			return;
		call->entered_at_ns = bpf_ktime_get_ns();
		record_call(id, call);
		thread = find_or_add_thread();
		if (thread)
			thread->is_probed = true;
		return;
	}
	if (unlikely(tls->open_calls[direction]))
		settle_open_call(tls, direction);
	tls->open_calls[direction] = id;
	if (direction == LC_FROM_SERVER && call->length > tls->unwritten) {
		text->address = call->buffer ? call->buffer + tls->unwritten : 0;
		text->length = call->length - tls->unwritten;
		text->serial = tls->plain.serial;
		tls->unwritten = call->length;
	}
	record_call(id, call);
}

/* False if no call of this id is on record: a return instruction can be another function's too. */
static __always_inline bool take_call(__u64 id, struct call *call)
{
	struct call_key key = {current_process(), id};
	struct call *recorded = bpf_map_lookup_elem(&lc_calls, &key);

	if (!recorded)
		return false;
	*call = *recorded;
	if (unlikely(call->others))
		recorded->others--;
	else
		bpf_map_delete_elem(&lc_calls, &key);
	return call->session;
}

/* The call has read or written `length` bytes; 0 if it failed. */
static __always_inline void on_return(__u64 id, const struct call *call, __u32 length,
                                      __u64 stack_pointer, struct plain_text *text)
{
	struct tls_connection *tls = connection_of_session(call->session);
	enum lc_direction direction = call->direction & 1;

	if (tls && tls->open_calls[direction] != id)
		return;
	if (!tls && length && direction == LC_FROM_CLIENT)
		tls = bind_session(call, stack_pointer);
	if (!tls)
		return;
	tls->open_calls[direction] = 0;
	if (direction == LC_FROM_SERVER)
		tls->unwritten -= lc_min(tls->unwritten, length);
	else
		*text = (struct plain_text){call->buffer, length, tls->plain.serial};
}

#endif
