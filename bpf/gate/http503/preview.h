/* Decodes a request before it reaches its socket, with the HTTP decoder and scratch state. */
#ifndef LATCAST_BPF_GATE_HTTP503_PREVIEW_H
#define LATCAST_BPF_GATE_HTTP503_PREVIEW_H

#include "kinds/breakdown_environment.h"
#include "protocols/engine/no_outputs.h" /* a request that passes is counted at its socket */
#include "protocols/http/http.h"
#include "protocols/proxy/proxy.h"
#include "sockets/decoder_environment.h"

#define PREVIEW_STEPS    4096
#define PROXY_LINE_BYTES 107 /* the longest header of version 1 */

struct preview {
	struct lc_conversation c;
	struct lc_input in;
	bool has_proxy_header; /* in the same segment, before the request */
};

LC_INLINE void lc_out_classify(const struct lc_conversation *c, struct lc_input *in,
                               struct lc_request *request)
{
	if (settings.kinds.has_rules)
		kinds_classify(c->slot, in, request);
}

/* Puts the cursor at the packet's last `length` bytes. Returns false if none can be read. */
static __always_inline bool preview_seek(struct lc_input *in, __u32 length)
{
	in->segment_length = in->left = length;
	in->window_at = in->next = in->end = 0;
	return lc_extend(in, LC_LOOKAHEAD);
}

/* Moves the cursor behind a PROXY header. Returns false unless more bytes follow it. */
static __always_inline bool preview_skip_proxy_header(struct lc_input *in)
{
	__u32 length = LC_PROXY_FIXED_BYTES + (lc_peek(in, 14) << 8 | lc_peek(in, 15));

	if (lc_peek(in, 0) == 'P') {
		lc_extend(in, PROXY_LINE_BYTES);
		if (!lc_find(in, '\n'))
			return false;
		length = lc_position(in) + 1;
	}
	return length < in->segment_length && preview_seek(in, in->segment_length - length);
}

/* Whether the packet's last `length` bytes begin as a request does. */
static __always_inline bool preview_begins(struct preview *preview, const struct sk_buff *skb,
                                           __u32 length)
{
	struct lc_input *in = &preview->in;

	note_source(&in->source, skb);
	in->direction = LC_FROM_CLIENT;
	in->quiet = in->at_start = true;
	in->sync_lost = false;
	if (!preview_seek(in, length))
		return false;
	preview->has_proxy_header = lc_proxy_recognise(&preview->c, in);
	if (preview->has_proxy_header && !preview_skip_proxy_header(in))
		return false;
	return lc_http_recognise(&preview->c, in);
}

static long preview_step(__u32 step __attribute__((unused)), struct lc_context *context)
{
	struct lc_conversation *c = context->c;
	struct lc_input *in = context->in;

	if (c->flags & LC_SKIPPING) {
		if (lc_pass(in, c->skip[LC_FROM_CLIENT]) < c->skip[LC_FROM_CLIENT])
			return 1;
		c->flags &= ~LC_SKIPPING;
	}
	if (!lc_available(in) && (!in->left || !lc_refill(in, LC_WINDOW)))
		return 1;
	lc_http_from_client(c, in);
	return in->sync_lost || (c->newest && !(c->flags & LC_SENDING));
}

/*
 * Whether the segment holds a whole request line of a selected kind, and no part of a second
 * request.
 */
static __always_inline bool preview_may_shed(struct preview *preview, __u32 slot)
{
	struct lc_context context = {&preview->c, &preview->in};
	const struct lc_account *account = lc_env_account(lc_account_of(slot, LC_GROUP_KIND));

	__builtin_memset(&preview->c, 0, sizeof(preview->c));
	preview->c.slot = slot;
	preview->c.decoder = LC_DECODER_http;
	preview->in.kind.length = 0;
	preview->in.wants_kinds = settings.kinds.has_rules && account && account->rules;
	lc_env_repeat(PREVIEW_STEPS, preview_step, &context);
	return !preview->in.sync_lost && !lc_remaining(&preview->in) && preview->c.newest == 1 &&
	       !(preview->c.first.flags & LC_ASIDE);
}

#endif
