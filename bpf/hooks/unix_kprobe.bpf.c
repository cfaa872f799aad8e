/* The kprobe backend for Unix sockets. It probes the functions that hold the tracepoints. */
#define LC_READS_BY_HELPER

#include "maps.h"

#include <bpf/bpf_tracing.h>

#include "sockets/unix/unix_events.h"
#include "sockets/unix/unix_sweep.h"

SEC("kprobe/consume_skb")
int lc_unix_consume(struct pt_regs *regs)
{
	on_unix_consumed((struct sk_buff *)PT_REGS_PARM1(regs));
	return 0;
}

SEC("kprobe/skb_copy_datagram_iter")
int lc_unix_copy(struct pt_regs *regs)
{
	on_unix_copied((struct sk_buff *)PT_REGS_PARM1(regs), (__u32)PT_REGS_PARM4(regs));
	return 0;
}

SEC("kprobe/sock_def_readable")
int lc_unix_queue(struct pt_regs *regs)
{
	on_unix_queued((struct sock *)PT_REGS_PARM1(regs));
	return 0;
}
