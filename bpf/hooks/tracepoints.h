/* The tracepoint backend. BTF lets these programs read kernel memory directly. */
#ifndef LATCAST_BPF_TRACEPOINT_HOOKS_H
#define LATCAST_BPF_TRACEPOINT_HOOKS_H

#include "sockets/tcp_events.h"

SEC("tp_btf/tcp_destroy_sock")
int lc_destroy(__u64 *args)
{
	on_end((struct sock *)args[0], HOOK_DESTROY);
	return 0;
}

SEC("tp_btf/inet_sock_set_state")
int lc_state(__u64 *args)
{
	on_state((struct sock *)args[0], (int)args[2]);
	return 0;
}

SEC("tp_btf/tcp_rcv_space_adjust")
int lc_read(__u64 *args)
{
	on_read((struct sock *)args[0]);
	return 0;
}

SEC("tp_btf/net_dev_queue")
int lc_departure(__u64 *args)
{
	on_departure((struct sk_buff *)args[0]);
	return 0;
}

SEC("tp_btf/tcp_probe")
int lc_arrival(__u64 *args)
{
	on_arrival((struct sock *)args[0], (struct sk_buff *)args[1]);
	return 0;
}

#endif
