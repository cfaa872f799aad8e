/* What bpf/protocols/engine/environment.h asks for, from the kernel's maps and helpers. */
#ifndef LATCAST_BPF_SOCKETS_DECODER_ENVIRONMENT_H
#define LATCAST_BPF_SOCKETS_DECODER_ENVIRONMENT_H

#include "protocols/engine/environment.h"
#include "sockets/connection_table.h"
#include "sockets/payload.h"

static const struct lc_page empty_page;

LC_INLINE void lc_env_repeat(__u32 times, long (*body)(__u32, struct lc_context *),
                             struct lc_context *context)
{
	bpf_loop(times, body, context, 0);
}

LC_INLINE __u32 lc_env_read(struct lc_input *in, __u32 count)
{
#ifdef LC_READS_USER_MEMORY
	__u64 to = in->end, length = count;

	barrier_var(to);
	barrier_var(length);
	if (to >= LC_WINDOW || length > LC_WINDOW || !in->source.address ||
	    bpf_probe_read_user(in->window + to, length,
	                        (char *)in->source.address + (in->source.length - in->left)))
		return 0;
	return count;
#else
	return read_payload(in, count);
#endif
}

LC_INLINE struct lc_page *lc_env_page(const struct lc_conversation *c, __u32 index)
{
	__u64 key = page_key(c, index);

	return bpf_map_lookup_elem(&lc_pages, &key);
}

LC_INLINE bool lc_env_add_page(const struct lc_conversation *c, __u32 index)
{
	__u64 key = page_key(c, index);

	return bpf_map_update_elem(&lc_pages, &key, &empty_page, BPF_NOEXIST) == 0;
}

LC_INLINE void lc_env_drop_page(const struct lc_conversation *c, __u32 index)
{
	__u64 key = page_key(c, index);

	bpf_map_delete_elem(&lc_pages, &key);
}

LC_INLINE void lc_env_set_number(__u64 key, __u64 value)
{
	bpf_map_update_elem(&lc_numbers, &key, &value, BPF_ANY);
}

LC_INLINE __u64 lc_env_number(__u64 key)
{
	const __u64 *value = bpf_map_lookup_elem(&lc_numbers, &key);

	return value ? *value : 0;
}

/* Linux 6.1 takes no map value from a global function's argument, so it is copied in place. */
LC_INLINE void lc_env_set_text(__u64 key, const struct lc_kind_text *text)
{
	static const struct lc_kind_text empty_text;
	struct lc_kind_text *stored;

	bpf_map_update_elem(&lc_texts, &key, &empty_text, BPF_NOEXIST);
	stored = bpf_map_lookup_elem(&lc_texts, &key);
	if (!stored)
		return;
	__builtin_memcpy(stored->bytes, text->bytes, sizeof(text->bytes));
	(void)__sync_lock_test_and_set(&stored->length, text->length);
}

LC_INLINE const struct lc_kind_text *lc_env_text(__u64 key)
{
	return bpf_map_lookup_elem(&lc_texts, &key);
}

#endif
