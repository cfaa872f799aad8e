/* The probes on OpenSSL. They read arguments and results, and no field of its structures. */
#ifndef LATCAST_BPF_HOOKS_OPENSSL_H
#define LATCAST_BPF_HOOKS_OPENSSL_H

#include "hooks/calls.h"

#include <bpf/bpf_tracing.h>

#define READER_PAGES 3 /* of stack between a call and the read() that it makes */

static __always_inline __u64 mix(__u64 hash, __u64 value)
{
	hash = (hash ^ value) * LC_GOLDEN_RATIO;
	return hash ^ hash >> 32;
}

/*
 * The stack pointer and the callee-saved registers are the same at a function's first instruction
 * and at its return, also after a tail call. The latter tell apart coroutines that share a stack.
 */
static __always_inline __u64 c_call_id(const user_registers *regs)
{
	__u64 id = mix(0, regs->sp);

#ifdef __TARGET_ARCH_arm64
#pragma unroll
	for (int i = 19; i <= 29; i++)
		id = mix(id, regs->regs[i]);
#else
	id = mix(mix(mix(id, regs->bx), regs->bp), regs->r12);
	id = mix(mix(mix(id, regs->r13), regs->r14), regs->r15);
#endif
	return id | 1;
}

/*
 * A session has given its first plain text. It belongs to the socket that the call itself read,
 * from a stack frame below its own. If it read none, the library had read ahead or was fed from
 * memory. The session then belongs to the socket whose record was in the call's buffer, or else to
 * the one that this thread read last, as in Node.
 */
static __always_inline __u32 find_socket(const struct call *call, __u64 stack_pointer)
{
	const struct thread *thread;

	for (int i = 0; i < READER_PAGES; i++) {
		const struct reader *reader =
			reader_during(call, (stack_pointer >> STACK_PAGE_SHIFT) - i);

		if (reader && reader->stack_pointer < stack_pointer)
			return reader->serial;
	}
	if (call->fed_from)
		return call->fed_from;
	thread = current_thread();
	return thread ? thread->serial : 0;
}

static __noinline int on_ssl_call(struct pt_regs *regs, __u64 probe, struct plain_text *text)
{
	struct call call = {
		.session = PT_REGS_PARM1(regs), .buffer = PT_REGS_PARM2(regs), .may_nest = true};
	__u64 length = PT_REGS_PARM3(regs), fourth = PT_REGS_PARM4(regs);

	if (probe == LC_SSL_FREE) {
		unbind_session(call.session);
		return 0;
	}
	if (probe == LC_SSL_READ_EX || probe == LC_SSL_WRITE_EX) {
		call.length_at = fourth;
	} else if (probe ==
	           LC_SSL_SENDFILE) { /* its bytes cannot be read, but a body's need not be */
		call.buffer = 0;
		length = fourth;
	} else {
		length = (__u32)length;
	}
	call.length = length <= LC_U32_MAX / 2 ? (__u32)length : 0;
	call.direction = probe >= LC_SSL_READ ? LC_FROM_CLIENT : LC_FROM_SERVER;
	on_call(c_call_id((void *)regs), &call, text);
	return 0;
}

static __noinline int on_ssl_return(struct pt_regs *regs, struct plain_text *text)
{
	__u64 id = c_call_id((void *)regs), length = 0;
	int result = (int)PT_REGS_RC(regs);
	struct tls_connection *tls;
	struct call call;

	if (!take_call(id, &call))
		return 0;
	if (result > 0 && call.length_at)
		bpf_probe_read_user(&length, sizeof(length), (void *)call.length_at);
	else if (result > 0)
		length = result;
	tls = connection_of_session(call.session);
	if (tls && tls->open_calls[call.direction & 1] != id)
		return 0; /* a nested call has taken over */
	if (!tls && length && call.direction == LC_FROM_CLIENT) {
		tls = find_tls_connection(find_socket(&call, PT_REGS_SP(regs)));
		tls = tls && tls->has_request ? bind_session(call.session, tls) : NULL;
		if (tls && tls->plain.serial == call.fed_from) {
			tls->decrypted = call.record_end;
			tls->decrypts_in_place = true;
		}
	}
	if (tls)
		on_return(tls, &call, (__u32)length, text);
	return 0;
}

#endif
