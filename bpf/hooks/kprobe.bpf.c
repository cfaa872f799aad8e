/* The kprobe backend: the functions that hold the tracepoints, and reads through a helper. */
#include "maps.h"

#include <bpf/bpf_tracing.h>

#define KREAD(pointer, field) BPF_CORE_READ(pointer, field)
#define CAST_TO_TCP(sk)       ((const void *)(sk))

#include "sockets/sockets.h"

SEC("kprobe/tcp_v4_destroy_sock") /* IPv6 calls it too */
int lc_destroy(struct pt_regs *regs)
{
	on_end((struct sock *)PT_REGS_PARM1(regs));
	return 0;
}

SEC("kprobe/inet_sk_state_store")
int lc_state_store(struct pt_regs *regs)
{
	on_state((struct sock *)PT_REGS_PARM1(regs), (int)PT_REGS_PARM2(regs));
	return 0;
}

SEC("kprobe/inet_sk_set_state")
int lc_state(struct pt_regs *regs)
{
	on_state((struct sock *)PT_REGS_PARM1(regs), (int)PT_REGS_PARM2(regs));
	return 0;
}

SEC("kprobe/__dev_queue_xmit")
int lc_departure(struct pt_regs *regs)
{
	on_departure((struct sk_buff *)PT_REGS_PARM1(regs));
	return 0;
}

SEC("kprobe/tcp_rcv_established")
int lc_arrival(struct pt_regs *regs)
{
	on_arrival((struct sock *)PT_REGS_PARM1(regs), (struct sk_buff *)PT_REGS_PARM2(regs));
	return 0;
}
