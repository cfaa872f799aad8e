/* The tracepoint backend for Unix sockets. sk_data_ready came with Linux 6.3. */
#include "sockets/unix/unix_events.h"
#include "sockets/unix/unix_sweep.h"

SEC("tp_btf/consume_skb")
int lc_unix_consume(__u64 *args)
{
	on_unix_consumed((struct sk_buff *)args[0]);
	return 0;
}

SEC("tp_btf/skb_copy_datagram_iovec")
int lc_unix_copy(__u64 *args)
{
	on_unix_copied((struct sk_buff *)args[0], (__u32)args[1]);
	return 0;
}

SEC("tp_btf/sk_data_ready")
int lc_unix_queue(__u64 *args)
{
	on_unix_queued((struct sock *)args[0]);
	return 0;
}
