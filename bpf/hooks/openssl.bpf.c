/* The uprobes of --inside-tls. They read arguments and results, and no field of OpenSSL's. */
#define LC_READS_USER_MEMORY

#include "maps.h"

#include <bpf/bpf_tracing.h>

#include "hooks/calls.h"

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

/* These are functions of their own, so that their frames are gone before the decoders run. */
static __noinline int on_ssl_call(struct pt_regs *regs, __u64 probe, struct plain_text *text)
{
	struct call call = {.session = PT_REGS_PARM1(regs), .buffer = PT_REGS_PARM2(regs)};
	__u64 length = PT_REGS_PARM3(regs), fourth = PT_REGS_PARM4(regs);

	if (probe == LC_SSL_FREE) {
		struct session_key key = {current_process(), call.session};

		bpf_map_delete_elem(&lc_sessions, &key);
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
	struct call call;

	if (!take_call(id, &call))
		return 0;
	if (result > 0 && call.length_at)
		bpf_probe_read_user(&length, sizeof(length), (void *)call.length_at);
	else if (result > 0)
		length = result;
	on_return(id, &call, (__u32)length, PT_REGS_SP(regs), text);
	return 0;
}

SEC("uprobe")
int lc_tls_probe(struct pt_regs *regs)
{
	__u64 probe = bpf_get_attach_cookie(regs);
	struct plain_text text = {0};

	if (probe == LC_STACK_CHECK) {
		check_stack(regs);
	} else if (probe == LC_SSL_RETURN) {
		on_ssl_return(regs, &text);
		if (text.length)
			on_plain_text(&text, LC_FROM_CLIENT);
	} else {
		on_ssl_call(regs, probe, &text);
		if (text.length)
			on_plain_text(&text, LC_FROM_SERVER);
	}
	return 0;
}
