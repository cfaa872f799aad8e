/*
 * The probes on Go's crypto/tls. A session is a *tls.Conn, of which no field is read, and a call is
 * known by its goroutine. https://go.dev/s/regabi has the calling convention.
 */
#ifndef LATCAST_BPF_HOOKS_GO_TLS_H
#define LATCAST_BPF_HOOKS_GO_TLS_H

#include "hooks/calls.h"

/* The first arguments, and the first results. */
#ifdef __TARGET_ARCH_arm64
#define GO_FIRST  regs[0]
#define GO_SECOND regs[1]
#define GO_THIRD  regs[2]
#else
#define GO_FIRST  ax
#define GO_SECOND bx
#define GO_THIRD  cx
#endif

/* The first field of the runtime's struct g. Its offset is fixed, because cgo knows it too. */
struct go_stack {
	__u64 bottom, top;
};

static __always_inline struct go_stack stack_of(__u64 goroutine)
{
	struct go_stack stack;

	bpf_probe_read_user(&stack, sizeof(stack), (void *)goroutine);
	return stack;
}

/* A Read() or a Write() can run the handshake, so a goroutine can be in two probed calls. */
static __always_inline __u64 go_call_id(__u64 goroutine, bool is_handshake)
{
	return goroutine << 2 | is_handshake << 1;
}

/* A function that has to grow its stack starts again, so this can run twice for one call. */
static __noinline int on_go_call(const user_registers *regs, __u64 probe, struct plain_text *text)
{
	struct call call = {.session = regs->GO_FIRST, .buffer = regs->GO_SECOND};
	__u64 goroutine = regs->GOROUTINE_REGISTER, length = regs->GO_THIRD;
	struct go_stack stack;

	/* Nothing tells when the garbage collector frees a session, but each new one comes here. */
	if (probe == LC_GO_CLIENT_HANDSHAKE || probe == LC_GO_HANDSHAKE)
		unbind_session(call.session);
	if (probe == LC_GO_CLIENT_HANDSHAKE)
		return 0;
	call.direction = probe == LC_GO_WRITE ? LC_FROM_SERVER : LC_FROM_CLIENT;
	call.length = length <= LC_U32_MAX / 2 ? (__u32)length : 0;
	if (probe == LC_GO_READ) {
		stack = stack_of(goroutine);
		if (call.buffer >= stack.bottom && call.buffer < stack.top)
			call.stack_top = stack.top;
	}
	on_call(go_call_id(goroutine, probe == LC_GO_HANDSHAKE), &call, text);
	return 0;
}

/*
 * A session belongs to the socket that its goroutine read during the handshake. If that was before
 * the probes were attached, it is the socket that the goroutine read during a Read().
 */
static __noinline int on_go_return(const user_registers *regs, __u64 probe, struct plain_text *text)
{
	__u64 goroutine = regs->GOROUTINE_REGISTER, result = regs->GO_FIRST;
	bool is_handshake = probe == LC_GO_HANDSHAKE_RETURN;
	const struct reader *reader;
	struct tls_connection *tls;
	struct call call;

	if (!take_call(go_call_id(goroutine, is_handshake), &call))
		return 0;
	tls = connection_of_session(call.session);
	/* The handshake's result is an error, and the others' is a count. */
	if (!tls && (is_handshake ? !result : result && call.direction == LC_FROM_CLIENT)) {
		reader = reader_during(&call, goroutine_context(goroutine));
		tls = reader ? find_tls_connection(reader->serial) : NULL;
		/* If the client has given up, the socket hooks have counted its request already. */
		tls = tls && !tls->client_closed ? bind_session(call.session, tls) : NULL;
	}
	if (!tls)
		return 0;
	if (is_handshake) {
		tls->plain.flags = LC_UNASKED | LC_AT_START;
		return 0;
	}
	/* The runtime moves a stack when it grows or shrinks it. */
	if (call.stack_top)
		call.buffer += stack_of(goroutine).top - call.stack_top;
	on_return(tls, &call, (__u32)result, text);
	return 0;
}

#endif
