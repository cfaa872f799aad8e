/* What bpf/kinds/breakdown.h asks for, from the kernel's maps. */
#ifndef LATCAST_BPF_KINDS_BREAKDOWN_ENVIRONMENT_H
#define LATCAST_BPF_KINDS_BREAKDOWN_ENVIRONMENT_H

#include "kinds/breakdown.h"
#include "kinds/breakdown_maps.h"

LC_INLINE const volatile struct lc_kinds_settings *lc_env_kinds(void)
{
	return &settings.kinds;
}

LC_INLINE struct lc_account *lc_env_account(__u32 index)
{
	return bpf_map_lookup_elem(&lc_accounts, &index);
}

LC_INLINE struct lc_group_bucket *lc_env_bucket(__u32 index)
{
	return bpf_map_lookup_elem(&lc_group_keys, &index);
}

LC_INLINE struct lc_group_name *lc_env_name(__u32 cell)
{
	return bpf_map_lookup_elem(&lc_group_names, &cell);
}

LC_INLINE struct lc_group_counts *lc_env_counts(__u32 index)
{
	index += (bpf_get_smp_processor_id() & (settings.kinds.stripes - 1)) *
	         settings.kinds.stripe_size;
	return bpf_map_lookup_elem(&lc_group_counts, &index);
}

LC_INLINE __u64 *lc_env_memo(__u32 index)
{
	return bpf_map_lookup_elem(&lc_group_memo, &index);
}

LC_INLINE const struct lc_rules *lc_env_rules(__u32 set)
{
	return bpf_map_lookup_elem(&lc_rule_sets, &set);
}

static long match_once(__u32 step __attribute__((unused)), struct lc_input **in)
{
	return lc_rules_step(*in);
}

LC_FUNCTION int lc_env_apply_rules(struct lc_input *in)
{
	if (in)
		bpf_loop(LC_MATCH_STEPS, match_once, &in, 0);
	return 0;
}

#endif
