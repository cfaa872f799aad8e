/* The verdict on a new connection, for both of the gate's hooks. */
#ifndef LATCAST_BPF_GATE_H
#define LATCAST_BPF_GATE_H

#include "gate/census.h"
#include "gate/handshakes.h"
#include "stats/forecast.h"

#define CENSUSES_PER_THRESHOLD 64 /* one reads every CPU's memory, so a flood must share them */
#define IPV4_MAPPED            bpf_htonl(0xffff)

struct visitor {
	__be32 address[4]; /* IPv4 as ::ffff:a.b.c.d */
	__be16 client_port;
	__u16 port;
};

static __always_inline bool allowed(const struct visitor *visitor)
{
	struct lc_allow_key key = {.prefix_bits = 8 * (sizeof(key.port) + sizeof(key.address))};

	if (!settings.has_allow_list)
		return false;
	__builtin_memcpy(key.address, visitor->address, sizeof(key.address));
	if (bpf_map_lookup_elem(&lc_allowed, &key))
		return true;
	key.port = visitor->port;
	return bpf_map_lookup_elem(&lc_allowed, &key) != NULL;
}

__noinline int lc_overloaded(__u32 slot, __u64 now_ns)
{
	struct lc_service *source = service_at(slot);
	__u64 threshold_ns = source ? READ_ONCE(source->threshold_ns) : 0;

	if (!threshold_ns)
		return false;
	fold_if_due(source, slot, now_ns);
	if (settings.policy == LC_POLICY_FLAG) {
		struct lc_smoother_config config = {.reset_ns = settings.smoother.reset_ns};

		return lc_plain_flag(&source->smoother, &config, threshold_ns, now_ns);
	}
	if (now_ns >= source->census_ns + threshold_ns / CENSUSES_PER_THRESHOLD)
		lc_take_census(slot, threshold_ns, now_ns);
	if (lc_limit_refuses(&source->admission, &source->pace, &source->census, threshold_ns,
	                     now_ns))
		return true;
	source->census.recent++; /* its request, until the next census */
	return false;
}

/* Whatever goes wrong here, the connection passes. */
static __always_inline bool shed(const struct visitor *visitor)
{
	__u32 slot = find_slot(settings.gate_netns, visitor->port, LC_SERVER);
	struct lc_service *service = service_at(slot);
	struct lc_cpu_stats *stats = own_stats(slot);
	enum past_verdict past;
	__u64 now_ns, hash;
	__u32 override;
	bool refuse;

	if (!service || !stats || !service->has_gate || allowed(visitor))
		return false;
	now_ns = bpf_ktime_get_ns();
	hash = handshake_hash(visitor->address[3], visitor->client_port, visitor->port);
	past = recall_verdict(hash, now_ns);
	if (past == WAS_ADMITTED)
		return false;

	override = READ_ONCE(service->override);
	refuse = override == LC_OVERRIDE_CLOSE ||
	         (override == LC_OVERRIDE_AUTO && lc_overloaded(service->source, now_ns));
	if (refuse && past != WAS_REFUSED)
		ADD(stats->refused, 1);
	if (settings.dry_run)
		refuse = false;
	remember_verdict(hash, refuse ? WAS_REFUSED : WAS_ADMITTED, now_ns);
	return refuse;
}

#endif
