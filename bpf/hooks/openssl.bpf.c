/*
 * --inside-tls: OpenSSL's plain text goes to the same protocols as a socket's bytes. No field of
 * OpenSSL's is read. A session belongs to the socket that its thread read just before it first
 * gave plain text, which holds whether OpenSSL reads the socket itself or is fed, as in Node.
 */
#define LC_READS_USER_MEMORY

#include "maps.h"

#include <bpf/bpf_tracing.h>

#include "hooks/preemption.h"
#include "protocols/events.h"
#include "sockets/environment.h"
#include "sockets/inside_maps.h"
#include "ssl_functions.h"
#include "stats/requests.h"

/* The least that TLS 1.3 adds. It only picks one of a read's segments. */
#define RECORD_WRAPPING 22

static __always_inline struct session_key session_of(__u64 ssl)
{
	return (struct session_key){bpf_get_current_pid_tgid() >> 32, ssl};
}

static __always_inline struct inside *find_inside(__u64 ssl)
{
	struct session_key key = session_of(ssl);
	const __u32 *serial = bpf_map_lookup_elem(&lc_sessions, &key);

	return serial ? inside_of(*serial) : NULL;
}

static __always_inline struct inside *bind_inside(struct thread *thread)
{
	struct inside *inside = inside_of(thread->serial);
	struct session_key key = session_of(thread->read.ssl);

	if (!inside || inside->session.process || !inside->has_request ||
	    bpf_map_update_elem(&lc_sessions, &key, &thread->serial, BPF_ANY))
		return NULL;
	inside->session = key;
	return inside;
}

/* Takes the connection and an input for these bytes. NULL if it has closed, or they are lost. */
static __always_inline struct claimed_input *
enter(struct inside *inside, enum lc_direction direction, __u64 address, __u32 length)
{
	struct lc_conversation *c = &inside->plain;
	struct claimed_input *input = claim_input();
	struct lc_input *in;

	if (!input) {
		lc_out_count(c, LC_COUNT_LOST);
		return NULL;
	}
	if (__sync_val_compare_and_swap(&inside->use, 0, INSIDE_BUSY)) {
		release_input(input);
		return NULL;
	}
	in = &input->in;
	in->wants_kinds = settings.has_kinds;
	in->source.address = address;
	in->source.length = in->segment_length = length;
	in->segment_at = c->seen[direction];
	in->server_read = c->seen[LC_FROM_CLIENT];
	c->seen[direction] += length;
	in->server_written = c->seen[LC_FROM_SERVER];
	in->acked = inside->acked;
	in->client_closed = inside->client_closed;
	__builtin_memcpy(in->peer, inside->peer, sizeof(in->peer));
	return input;
}

static __always_inline void leave(struct inside *inside, struct claimed_input *input)
{
	if (__sync_val_compare_and_swap(&inside->use, INSIDE_BUSY, 0) != INSIDE_BUSY) {
		input->in.acked = inside->acked;
		lc_on_close(&inside->plain, &input->in, LC_UNANSWERED);
		delete_inside(inside);
	}
	release_input(input);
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

static __always_inline void on_plain_read(struct thread *thread, __u32 length)
{
	struct inside *inside = find_inside(thread->read.ssl);
	struct claimed_input *input;

	if (!inside)
		inside = bind_inside(thread);
	input = inside ? enter(inside, LC_FROM_CLIENT, thread->read.buffer, length) : NULL;
	if (!input)
		return;
	lc_date_plain_text(inside, &input->in);
	lc_on_bytes(&inside->plain, &input->in, LC_FROM_CLIENT);
	input->in.now_ns = inside->read_ns;
	input->in.server_read = inside->plain.seen[LC_FROM_CLIENT];
	lc_on_read(&inside->plain, &input->in);
	leave(inside, input);
}

/* At the call, not its return: by then the client may have had its reply and gone. */
static __always_inline void on_plain_write(__u64 ssl, __u64 address, __u32 length)
{
	struct inside *inside = find_inside(ssl);
	struct claimed_input *input;
	__u32 known;

	if (!inside || length <= inside->ahead)
		return;
	known = inside->ahead;
	inside->ahead = length;
	input = enter(inside, LC_FROM_SERVER, address ? address + known : 0, length - known);
	if (!input)
		return;
	input->in.now_ns = bpf_ktime_get_ns();
	before_replies(&inside->plain, input->in.now_ns);
	lc_on_bytes(&inside->plain, &input->in, LC_FROM_SERVER);
	leave(inside, input);
}

SEC("uprobe")
int lc_ssl_call(struct pt_regs *regs)
{
	struct ssl_call call = {PT_REGS_PARM1(regs), PT_REGS_PARM2(regs), PT_REGS_PARM3(regs),
	                        PT_REGS_PARM4(regs)};
	__u64 function = bpf_get_attach_cookie(regs);
	struct session_key key = session_of(call.ssl);
	struct thread *thread;

	stay_on_task_stack(regs);
	if (function == LC_SSL_FREE) {
		bpf_map_delete_elem(&lc_sessions, &key);
		return 0;
	}
	thread = keep_thread();
	if (!thread)
		return 0;
	if (function >= LC_SSL_READ) {
		thread->read = call;
		thread->is_probed = true;
		return 0;
	}
	thread->write = call;
	if (function == LC_SSL_SENDFILE) { /* its bytes cannot be read, but a body's need not be */
		call.buffer = 0;
		call.count = call.result;
	}
	if (function == LC_SSL_WRITE)
		call.count = (__u32)call.count;
	if (call.count <= LC_U32_MAX / 2)
		on_plain_write(call.ssl, call.buffer, (__u32)call.count);
	return 0;
}

SEC("uretprobe")
int lc_ssl_return(struct pt_regs *regs)
{
	__u64 function = bpf_get_attach_cookie(regs), length = 0;
	struct thread *thread = own_thread();
	int result = (int)PT_REGS_RC(regs);
	struct ssl_call *call;
	struct inside *inside;

	stay_on_task_stack(regs);
	if (!thread || result <= 0)
		return 0;
	call = function >= LC_SSL_READ ? &thread->read : &thread->write;
	if (!call->ssl)
		return 0;
	if (function == LC_SSL_READ_EX || function == LC_SSL_WRITE_EX)
		bpf_probe_read_user(&length, sizeof(length), (void *)call->result);
	else
		length = result;
	if (function >= LC_SSL_READ) {
		if (length)
			on_plain_read(thread, (__u32)length);
	} else {
		inside = find_inside(call->ssl);
		if (inside)
			inside->ahead -= lc_min(inside->ahead, length);
	}
	/* As a perf event, this runs once for every process that has a probe on the same file. */
	call->ssl = 0;
	return 0;
}
