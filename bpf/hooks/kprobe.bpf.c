/* The kprobe backend. It probes the functions that hold the tracepoints, and reads by helper. */
#define LC_READS_BY_HELPER

#include "maps.h"

#include <bpf/bpf_tracing.h>

#include "sockets/tcp_events.h"

SEC("kprobe/tcp_v4_destroy_sock") /* IPv6 calls it too */
int lc_destroy(struct pt_regs *regs)
{
	on_end((struct sock *)PT_REGS_PARM1(regs), HOOK_DESTROY);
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

SEC("kprobe/tcp_rcv_space_adjust")
int lc_read(struct pt_regs *regs)
{
	on_read((struct sock *)PT_REGS_PARM1(regs));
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
