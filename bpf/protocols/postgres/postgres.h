/* PostgreSQL's protocol 3: how it is recognised, and what the server's messages mean. */
#ifndef LATCAST_PROTOCOLS_POSTGRES_POSTGRES_H
#define LATCAST_PROTOCOLS_POSTGRES_POSTGRES_H

#include "protocols/postgres/postgres_client.h"

#define LC_POSTGRES_LONGEST_SIGN  (1U << 20) /* of a message by which a connection is picked up */
#define LC_POSTGRES_SASL_FINAL    12
#define LC_POSTGRES_STANDBY_STATE 38 /* the lengths of a standby's reports */
#define LC_POSTGRES_STANDBY_XMIN  29

LC_INLINE bool lc_postgres_looks_first(struct lc_input *in)
{
	__u32 length = lc_postgres_number(lc_peek_word(in, 0));
	__u32 code = lc_postgres_number(lc_peek_word(in, 4));

	if (code == LC_POSTGRES_SSL || code == LC_POSTGRES_GSS)
		return length == LC_POSTGRES_FIRST_HEADER;
	if (length - LC_POSTGRES_FIRST_HEADER > LC_POSTGRES_LONGEST_FIRST)
		return false;
	/* Kafka's request for metadata begins alike, but for the parameter's name. */
	return code == LC_POSTGRES_CANCEL ||
	       (code >> 16 == LC_POSTGRES_VERSION &&
	        (lc_db_is_letter(lc_peek(in, 8)) || lc_peek(in, 8) == '_'));
}

/*
 * PgBouncer defers its accept, so the first message comes with the TCP handshake, unseen. It waits
 * as a turn, and the server's answer tells what it was.
 */
LC_INLINE bool lc_postgres_answers_unseen(struct lc_conversation *c, struct lc_input *in)
{
	__u8 type = lc_peek(in, 0);
	bool consent = c->seen[LC_FROM_CLIENT] == LC_POSTGRES_FIRST_HEADER &&
	               lc_remaining(in) == 1 && (type == 'S' || type == 'N' || type == 'G');

	if (lc_position(in) || !(c->first.flags & LC_FIRST))
		return false;
	if (!consent && (type != 'R' || lc_postgres_number(lc_peek_word(in, 1)) - 8 > 0xff ||
	                 lc_available(in) < 9 || lc_peek_word(in, 5) & 0xffffff))
		return false;
	c->first.id = 1;
	c->first.tag = LC_POSTGRES_LOGIN;
	c->first.flags &= ~LC_TURN;
	if (consent) {
		c->first.flags |= LC_HANDSHAKE;
		c->flags |= LC_UNASKED;
	}
	return true;
}

LC_INLINE void lc_postgres_take_over(struct lc_conversation *c, struct lc_input *in,
                                     struct lc_postgres *pg)
{
	c->newest = c->first.id;
	pg->placed = true;
	if (c->first.flags & LC_HANDSHAKE) {
		pg->telling = LC_POSTGRES_TELLS_CONSENT;
		return;
	}
	pg->groups_asked = 1;
	if (in->wants_kinds) {
		lc_leave_flight(c, in, &c->first);
		c->first.flags &= ~LC_ASIDE;
		LC_KIND_SET(in, "(login)");
		lc_out_classify(c, in, &c->first);
	}
}

LC_FUNCTION int lc_postgres_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u32 length;
	__u8 first, second;

	if (!c || !in)
		return false;
	if (in->direction == LC_FROM_SERVER)
		return lc_postgres_answers_unseen(c, in);
	if (!in->quiet || lc_available(in) < LC_POSTGRES_HEADER)
		return false;
	if (!lc_peek(in, 0))
		return lc_postgres_looks_first(in);
	length = lc_postgres_number(lc_peek_word(in, 1));
	first = lc_peek(in, 5);
	second = lc_peek(in, 6);
	if ((in->at_start && !in->forced) || length > LC_POSTGRES_LONGEST_SIGN)
		return false;
	switch (lc_peek(in, 0)) {
	case 'X':
	case 'S':
		return length == 4;
	case 'Q':
		return lc_available(in) > LC_POSTGRES_HEADER &&
		       (length <= 6 ? length == 5U + lc_db_is_text(first)
		                    : lc_db_is_text(first) && lc_db_is_text(second));
	case 'P':
	case 'B':
	case 'E':
		return length >= 8 && lc_available(in) > LC_POSTGRES_HEADER + 1 &&
		       (!first || lc_db_is_text(first)) && (!second || lc_db_is_text(second));
	case 'C':
	case 'D':
		return length >= 6 && length <= 0xff && (first == 'S' || first == 'P');
	case 'd':
		return (length == LC_POSTGRES_STANDBY_STATE && first == 'r') ||
		       (length == LC_POSTGRES_STANDBY_XMIN && first == 'h');
	default:
		return false;
	}
}

LC_INLINE bool lc_postgres_is_current(const struct lc_postgres *pg, int tag)
{
	return !((tag - pg->groups_told) & LC_POSTGRES_GROUP);
}

/*
 * Whether a Sync follows the oldest Execute. It then lasts until ReadyForQuery, since the commit
 * happens at the Sync and can still fail.
 */
LC_INLINE bool lc_postgres_ends_group(struct lc_conversation *c, const struct lc_postgres *pg)
{
	int next;

	if (pg->groups_asked == pg->groups_told)
		return false;
	if (lc_oldest_id(c) == c->newest)
		return true;
	next = lc_tag_of(c, lc_oldest_id(c) + 1);
	return next >= 0 && !lc_postgres_is_current(pg, next);
}

/*
 * A notice makes the server flush what it has, long before its work is done. So descriptions,
 * acknowledgements and the ends of a Query's earlier statements do not begin a reply.
 */
LC_INLINE void lc_postgres_answers(struct lc_conversation *c, struct lc_input *in,
                                   struct lc_postgres *pg, __u8 type)
{
	__u32 news = type == 'E' ? LC_REPLY_FAILS : LC_REPLY_BEGINS;
	int tag = lc_tag_of(c, lc_oldest_id(c));

	if (tag < 0)
		tag = LC_POSTGRES_EXECUTE; /* it found no room, and only has to be counted off */
	else if (!lc_postgres_is_current(pg, tag))
		return;
	if (type == 'G') {
		if (tag & LC_POSTGRES_EXECUTE && !pg->copy_sent)
			pg->groups_asked = pg->groups_told;
		pg->prompted = !pg->copy_sent;
		if (pg->prompted)
			lc_db_prompted(c, in);
		return;
	}
	pg->rows_begun = type == 'D' || type == 'd';
	if (type == 'W' || tag & LC_POSTGRES_LOGIN)
		news |= LC_REPLY_ENDS;
	else if (!pg->rows_begun && tag & LC_POSTGRES_EXECUTE)
		news |= lc_postgres_ends_group(c, pg) ? 0 : LC_REPLY_ENDS;
	else if (!pg->rows_begun && type != 'E')
		return;
	lc_reply(c, in, lc_oldest_id(c), news);
}

/* Closes one request of the group that has ended, and returns whether another may be open. */
LC_INLINE bool lc_postgres_ready(struct lc_conversation *c, struct lc_input *in,
                                 struct lc_postgres *pg)
{
	__u32 id = lc_oldest_id(c);
	const struct lc_request *request = lc_any_open(c) ? lc_request_of(c, id) : 0;

	if (!lc_any_open(c) || (request && !lc_postgres_is_current(pg, request->tag)))
		return false;
	/* After an error the server passes over each Execute up to the Sync. */
	if (request && request->tag & LC_POSTGRES_EXECUTE && !(request->flags & LC_ANSWERED))
		lc_request_dropped(c, in, id, LC_UNANSWERED);
	else
		lc_reply(c, in, id, LC_REPLY_ENDS);
	return lc_any_open(c);
}

LC_INLINE bool lc_postgres_server_sends(__u8 type)
{
	return (type >= '1' && type <= '3') ||
	       lc_postgres_is_one_of(type, LC_POSTGRES_TYPES("DdCEIsGW") |
	                                           LC_POSTGRES_TYPES("ZRTtnNSA") |
	                                           LC_POSTGRES_TYPES("KHcVv"));
}

LC_INLINE void lc_postgres_told(struct lc_conversation *c, struct lc_input *in,
                                struct lc_postgres *pg)
{
	__u8 type = (__u8)pg->told;

	pg->told_left = lc_postgres_number(pg->told >> 8) - 4;
	if (pg->told_left > LC_POSTGRES_LONGEST || !lc_postgres_server_sends(type)) {
		lc_lose_place(in);
	} else if (lc_postgres_is_one_of(type, LC_POSTGRES_TYPES("DdCEIsGW"))) {
		if (lc_any_open(c) && !(pg->rows_begun && (type | 0x20) == 'd'))
			lc_postgres_answers(c, in, pg, type);
	} else if (type == 'Z') {
		in->place_lost = pg->told_left != 1;
		/* One too many answers what was asked before we came. */
		if (pg->groups_told != pg->groups_asked)
			pg->telling = LC_POSTGRES_TELLS_READY;
	} else if (type == 'R' && pg->told_left >= 4) {
		pg->telling = LC_POSTGRES_TELLS_METHOD;
		pg->told_left -= 4;
	}
}

/* One message a step. */
LC_FUNCTION int lc_postgres_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_postgres *pg;

	if (!c || !in)
		return 0;
	pg = LC_STATE(struct lc_postgres, c);
	if (!pg->placed && c->first.flags)
		lc_postgres_take_over(c, in, pg);
	if (!pg->placed) { /* a standby, met somewhere in its stream */
		lc_pass(in, lc_remaining(in));
		return 0;
	}
	if (pg->telling == LC_POSTGRES_TELLS_CONSENT) {
		lc_pass(in, lc_remaining(in));
		lc_reply(c, in, lc_oldest_id(c), LC_REPLY_ENDS);
		lc_start_over(c);
		return 0;
	}
	if (pg->telling == LC_POSTGRES_TELLS_HEADER) {
		if (!lc_db_gather(in, &pg->told, &pg->told_held, LC_POSTGRES_HEADER))
			return 0;
		lc_postgres_told(c, in, pg);
		if (in->place_lost)
			return 0;
	}
	if (pg->telling == LC_POSTGRES_TELLS_METHOD) {
		if (!lc_db_gather(in, &pg->told, &pg->told_held, 4))
			return 0;
		pg->prompted = pg->told && lc_postgres_number(pg->told) != LC_POSTGRES_SASL_FINAL;
		if (pg->prompted)
			lc_db_prompted(c, in);
	} else if (pg->telling == LC_POSTGRES_TELLS_READY) {
		if (lc_postgres_ready(c, in, pg)) {
			lc_skip(c, in, 0);
			return 0;
		}
		pg->groups_told++;
		pg->prompted = pg->rows_begun = false;
	}
	pg->telling = LC_POSTGRES_TELLS_HEADER;
	lc_db_skip(c, in, pg->told_left);
	return 0;
}

#endif
