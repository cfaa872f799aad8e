/* Finds a connection's protocol, and until then times its turns. */
#ifndef LATCAST_PROTOCOLS_ENGINE_RECOGNISE_H
#define LATCAST_PROTOCOLS_ENGINE_RECOGNISE_H

#include "protocols/brokers/brokers.h"
#include "protocols/decoders.h"

/* Detection runs on a connection's first 16 segments from the client, then on every 16th. */
#define LC_FIRST_LOOKS 16
#define LC_LOOK_EVERY  16
#define LC_LAYER_LOOKS 4 /* a layer may start after a few plain exchanges, as with STARTTLS */

struct lc_unknown {
	struct lc_turns turns;
	__u8 kept[LC_LOOKAHEAD] __attribute__((aligned(8))); /* too short to recognise */
	__u8 kept_length;
	__u8 kept_direction;
	bool kept_quiet;
};

LC_INLINE bool lc_decodes_nothing(const struct lc_conversation *c)
{
	return c->unwanted == lc_all_protocols_but(LC_OTHER);
}

/* Counts a segment, and returns whether to try to detect the protocol in it. */
LC_INLINE bool lc_take_look(struct lc_conversation *c, const struct lc_input *in,
                            enum lc_direction direction)
{
	struct lc_unknown *unknown = LC_STATE(struct lc_unknown, c);

	if (unlikely(unknown->kept_length) && unknown->kept_direction == direction)
		return true;
	unknown->kept_length = 0;
	if (direction == LC_FROM_SERVER)
		return c->flags & LC_AT_START || !in->segment_at;
	if (lc_decodes_nothing(c))
		return c->looks < LC_LAYER_LOOKS && ++c->looks;
	if (++c->looks < LC_FIRST_LOOKS + LC_LOOK_EVERY)
		return c->looks <= LC_FIRST_LOOKS;
	c->looks = LC_FIRST_LOOKS;
	return true;
}

LC_INLINE void lc_copy_lookahead(__u8 *to, const __u8 *from)
{
	for (int i = 0; i < LC_LOOKAHEAD; i += 8) {
		__u64 word = lc_word_at(from + i);

		__builtin_memcpy(__builtin_assume_aligned(to + i, 8), &word, sizeof(word));
	}
}

/* Fills the window with LC_LOOKAHEAD bytes, beginning with any kept from the last segment. */
LC_INLINE void lc_show_start(struct lc_unknown *unknown, struct lc_input *in)
{
	__u32 length = unknown->kept_length ? unknown->kept_length : lc_available(in);

	if (length >= LC_LOOKAHEAD)
		return;
	in->window_at = lc_position(in) - unknown->kept_length;
	lc_copy_lookahead(in->window,
	                  unknown->kept_length ? unknown->kept : lc_window_at(in, in->next));
	in->next = 0;
	in->end = length;
	lc_extend(in, LC_LOOKAHEAD);
}

LC_FUNCTION int lc_which_decoder(struct lc_conversation *c, struct lc_input *in)
{
	if (!c || !in || !lc_available(in))
		return LC_DECODER_turns;
#define LC_TRY(name, protocol)                                                                     \
	if (!lc_is_unwanted(c->unwanted, protocol) && lc_##name##_recognise(c, in))                \
		return LC_DECODER_##name;
	LC_DECODERS(LC_TRY)
	return LC_DECODER_turns;
}

/* Hands the connection to the protocol that begins at the cursor. False if none does. */
LC_FUNCTION int lc_recognise(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_unknown *unknown;
	enum lc_decoder decoder;

	if (!c || !in)
		return false;
	unknown = LC_STATE(struct lc_unknown, c);
	in->at_start = c->flags & LC_AT_START;
	in->forced = c->unwanted;
	in->quiet = unknown->kept_length
	                    ? unknown->kept_quiet
	                    : in->at_start || ((!lc_turn_waits(c) || c->first.flags & LC_DOUBT) &&
	                                       !lc_beyond(in->segment_at, in->server_read));
	lc_show_start(unknown, in);
	decoder = (enum lc_decoder)lc_which_decoder(c, in);
	if (decoder != LC_DECODER_turns) {
		if (c->first.flags & LC_TURN) {
			c->flags |= c->first.flags & LC_FIRST ? LC_UNASKED : 0;
			lc_turn_dropped(c, in, LC_VOID);
		}
		if (lc_is_layer(decoder)) /* it takes over the clock of the turns */
			__builtin_memset(c->state + sizeof(struct lc_turns), 0,
			                 LC_STATE_BYTES - sizeof(struct lc_turns));
		else
			lc_switch(c, decoder);
		c->decoder = (__u8)decoder;
		c->flags &= ~LC_AT_START;
		c->oldest = c->newest = 0;
		return true;
	}
	/* Short signatures would sooner or later match in a long stream of random bytes. */
	if (c->looks < LC_FIRST_LOOKS && !(c->traits & LC_TURNS_IN_DOUBT))
		lc_look_for_broker(c, in);
	unknown->kept_length = lc_remaining(in) < LC_LOOKAHEAD ? (__u8)lc_available(in) : 0;
	unknown->kept_direction = in->direction;
	unknown->kept_quiet = in->quiet;
	lc_copy_lookahead(unknown->kept, lc_window_at(in, in->next));
	if (in->direction == LC_FROM_CLIENT && !unknown->kept_length)
		c->flags &= ~LC_AT_START;
	return false;
}

#endif
