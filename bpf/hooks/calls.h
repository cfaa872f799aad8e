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

#define UNKNOWN_CONNECTION LC_U32_MAX

struct call_key {
	__u64 process;
	__u64 id;
};

struct call {
	__u64 session; /* the library's object; 0 if several calls in progress have this id */
	__u64 buffer;
	union {
		__u64 length_at; /* OpenSSL: where it stores its count, unless it returns it */
		__u64 stack_top; /* Go: of the goroutine's stack, if the buffer lies on that */
	};
	__u64 entered_at_ns; /* only while the session has no connection */
	__u32 fed_from;      /* the connection of the record in its buffer, or 0 */
	__u32 record_end;
	__u32 length; /* of the buffer */
	__u16 others; /* calls in progress that have this id too */
	__u8 direction;
	bool may_nest; /* it may be called by another probed function of its direction */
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

/* Returns NULL if the connection has a session already. */
static __always_inline struct tls_connection *bind_session(__u64 session,
                                                           struct tls_connection *tls)
{
	struct session_key key = {current_process(), session};

	if (tls->session.process ||
	    bpf_map_update_elem(&lc_sessions, &key, &tls->plain.serial, BPF_ANY))
		return NULL;
	tls->session = key;
	return tls;
}

/* The library is about to free the session's object, or to use its memory for another. */
static __always_inline void unbind_session(__u64 session)
{
	struct session_key key = {current_process(), session};

	bpf_map_delete_elem(&lc_sessions, &key);
}

static __always_inline bool read_record_start(const struct call *call, struct record_start *record)
{
	return bpf_probe_read_user(record, sizeof(*record), (void *)call->buffer) == 0 &&
	       is_encrypted_record(record);
}

/*
 * .NET reads a socket on one thread and decrypts on another, so neither thread nor stack shows the
 * connection. But it decrypts in place: the buffer of a read starts with the encrypted record.
 * This sets the call's `fed_from` and `record_end` if it does.
 */
static __always_inline void identify_record(struct call *call)
{
	struct record_start record;
	const struct reader *reader;
	struct reader_key key;

	if (!read_record_start(call, &record))
		return;
	key = record_key(&record);
	reader = bpf_map_lookup_elem(&lc_readers, &key);
	call->fed_from = reader ? reader->serial : UNKNOWN_CONNECTION;
	call->record_end = reader ? reader->record_end : 0;
}

static __always_inline void pass_record(struct tls_connection *tls, const struct call *call)
{
	struct record_start record;

	if (read_record_start(call, &record))
		tls->decrypted += record_size(&record);
}

/* The latest socket read from that context, if it came after the call began. */
static __always_inline const struct reader *reader_during(const struct call *call, __u64 context)
{
	struct reader_key key = {current_process(), context};
	const struct reader *reader = bpf_map_lookup_elem(&lc_readers, &key);

	return reader && reader->read_at_ns >= call->entered_at_ns ? reader : NULL;
}

/*
 * The connection's last call in this direction was not seen to return. If it is still on record,
 * and has begun again or called the function that begins now, the new call takes over. Otherwise
 * bytes were missed, or their order is not known.
 */
static __always_inline void settle_open_call(struct tls_connection *tls, __u64 id,
                                             const struct call *call)
{
	enum lc_direction direction = call->direction & 1;
	struct call_key key = {current_process(), tls->open_calls[direction]};
	const struct call *open = bpf_map_lookup_elem(&lc_calls, &key);

	if (open && open->session == call->session && (call->may_nest || key.id == id)) {
		bpf_map_delete_elem(&lc_calls, &key);
		return;
	}
	tls->missed[direction] = UNKNOWN_LENGTH;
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
		identify_record(call);
		record_call(id, call);
		thread = find_or_add_thread();
		if (thread)
			thread->is_probed = true;
		return;
	}
	if (unlikely(tls->open_calls[direction]))
		settle_open_call(tls, id, call);
	tls->open_calls[direction] = id;
	if (direction == LC_FROM_CLIENT && tls->decrypts_in_place)
		pass_record(tls, call);
	if (direction == LC_FROM_SERVER && call->length > tls->unwritten) {
		text->address = call->buffer ? call->buffer + tls->unwritten : 0;
		text->length = call->length - tls->unwritten;
		text->serial = tls->plain.serial;
		text->direction = LC_FROM_SERVER;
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
static __always_inline void on_return(struct tls_connection *tls, const struct call *call,
                                      __u32 length, struct plain_text *text)
{
	enum lc_direction direction = call->direction & 1;

	tls->open_calls[direction] = 0;
	if (direction == LC_FROM_SERVER)
		tls->unwritten -= lc_min(tls->unwritten, length);
	else
		*text = (struct plain_text){call->buffer, length, tls->plain.serial, LC_FROM_CLIENT,
		                            length == call->length};
}

#endif
