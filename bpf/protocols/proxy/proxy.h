/*
 * The PROXY header, versions 1 and 2, which a load balancer sends before the client's first byte.
 * https://www.haproxy.org/download/2.8/doc/proxy-protocol.txt
 */
#ifndef LATCAST_PROTOCOLS_PROXY_PROXY_H
#define LATCAST_PROTOCOLS_PROXY_PROXY_H

#include "protocols/engine/turns.h"
#include "protocols/engine/word_scan.h"

#define LC_PROXY_FIXED_BYTES 16 /* of version 2; the last two count the rest */

enum lc_proxy_phase {
	LC_PROXY_START,
	LC_PROXY_LINE,
	LC_PROXY_PASSED,
};

LC_FUNCTION int lc_proxy_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u64 first;

	if (!c || !in || !in->at_start || in->direction != LC_FROM_CLIENT)
		return false;
	first = lc_peek_word(in, 0);
	return first == LC_WORD("PROXY TC") || first == LC_WORD("PROXY UN") ||
	       (first == LC_WORD("\r\n\r\n\0\r\nQ") && lc_available(in) >= LC_PROXY_FIXED_BYTES &&
	        (lc_peek_word(in, 8) & 0xfeffffffff) == LC_WORD("UIT\n\x20"));
}

LC_FUNCTION int lc_proxy_from_client(struct lc_conversation *c, struct lc_input *in)
{
	__u8 *phase;

	if (!c || !in)
		return 0;
	phase = LC_STATE(__u8, c);
	if (*phase == LC_PROXY_START && lc_peek(in, 0) != 'P') {
		lc_skip(c, in, LC_PROXY_FIXED_BYTES + (lc_peek(in, 14) << 8 | lc_peek(in, 15)));
		*phase = LC_PROXY_PASSED;
		return 0;
	}
	if (*phase != LC_PROXY_PASSED) {
		*phase = LC_PROXY_LINE;
		if (!lc_find(in, '\n'))
			return 0;
		lc_advance(in, 1);
	}
	lc_start_over(c);
	/* If the server speaks first, the client waits for that from now. */
	LC_STATE(struct lc_turns, c)->spoke_ns = in->now_ns;
	if (!lc_remaining(in) && !in->server_written)
		c->flags |= LC_FRESH;
	return 0;
}

LC_INLINE int lc_proxy_from_server(struct lc_conversation *c __attribute__((unused)),
                                   struct lc_input *in)
{
	return lc_lose_sync(in);
}

#endif
