/* --shed-mode refuse: the kernel finds no listener, and answers the SYN with a reset. */
#include "gate/visitor.h"

SEC("sk_lookup")
int lc_gate_refuse(struct bpf_sk_lookup *lookup)
{
	struct visitor visitor = {.port = lookup->local_port};

	if (lookup->protocol != IPPROTO_TCP || !port_watched(LC_SERVER, visitor.port))
		return SK_PASS;
	visitor.client_port = lookup->remote_port;
	/* Each field of the context must be loaded by its own instruction. */
	visitor.address[0] = READ_ONCE(lookup->remote_ip6[0]);
	visitor.address[1] = READ_ONCE(lookup->remote_ip6[1]);
	visitor.address[2] = READ_ONCE(lookup->remote_ip6[2]);
	visitor.address[3] = READ_ONCE(lookup->remote_ip6[3]);
	visitor.local[0] = READ_ONCE(lookup->local_ip6[0]);
	visitor.local[1] = READ_ONCE(lookup->local_ip6[1]);
	visitor.local[2] = READ_ONCE(lookup->local_ip6[2]);
	visitor.local[3] = READ_ONCE(lookup->local_ip6[3]);
	if (lookup->family == AF_INET) {
		visitor.address[0] = visitor.address[1] = visitor.local[0] = visitor.local[1] = 0;
		visitor.address[2] = visitor.local[2] = MAPPED_IPV4;
		visitor.address[3] = READ_ONCE(lookup->remote_ip4);
		visitor.local[3] = READ_ONCE(lookup->local_ip4);
	}
	return shed(&visitor, true) ? SK_DROP : SK_PASS;
}
