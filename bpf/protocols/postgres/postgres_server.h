/* PostgreSQL, from the server: which message begins, fails or ends which request's reply. */
#ifndef LATCAST_PROTOCOLS_POSTGRES_POSTGRES_SERVER_H
#define LATCAST_PROTOCOLS_POSTGRES_POSTGRES_SERVER_H

#include "protocols/postgres/postgres_state.h"

#define LC_POSTGRES_SASL_FINAL 12

LC_INLINE void lc_postgres_take_over(struct lc_conversation *c, struct lc_input *in,
                                     struct lc_postgres *pg)
{
	c->newest = c->first.id;
	pg->in_sync = true;
	if (c->first.flags & LC_HANDSHAKE) {
		pg->server_phase = LC_POSTGRES_SERVER_ENCRYPTION;
		return;
	}
	pg->groups_sent = 1;
	if (in->wants_kinds) {
		LC_KIND_SET(in, "(login)");
		lc_db_reclassify(c, in);
	}
}

LC_INLINE bool lc_postgres_is_current(const struct lc_postgres *pg, int tag)
{
	return !((tag - pg->groups_answered) & LC_POSTGRES_GROUP);
}

/*
 * Whether a Sync follows the oldest Execute. It then lasts until ReadyForQuery, since the commit
 * happens at the Sync and can still fail.
 */
LC_INLINE bool lc_postgres_ends_group(struct lc_conversation *c, const struct lc_postgres *pg)
{
	int next;

	if (pg->groups_sent == pg->groups_answered)
		return false;
	if (lc_oldest_id(c) == c->newest)
		return true;
	next = lc_tag_of(c, lc_oldest_id(c) + 1);
	return next >= 0 && !lc_postgres_is_current(pg, next);
}

/* ParseComplete, BindComplete, RowDescription or NoData. */
LC_INLINE bool lc_postgres_is_acknowledgement(__u8 type)
{
	return type == '1' || type == '2' || type == 'T' || type == 'n';
}

/* Whether the message acknowledges what a Flush has followed. */
LC_INLINE bool lc_postgres_acknowledges(__u8 type, enum lc_postgres_role role)
{
	if (role == LC_POSTGRES_DESCRIBE)
		return type == 'T' || type == 'n';
	return type == (role == LC_POSTGRES_PARSE ? '1' : '2');
}

/* Whether the tag of a CommandComplete is that of a statement which never waits. */
LC_INLINE bool lc_postgres_is_instant(__u64 command_tag)
{
	return command_tag == LC_WORD("BEGIN") || command_tag == LC_WORD("START TR") ||
	       command_tag == LC_WORD("SAVEPOIN") || command_tag == LC_WORD("RELEASE") ||
	       command_tag == LC_WORD("SET") || command_tag == LC_WORD("RESET");
}

/*
 * The server holds a group's replies back until the Sync, so the reply to JDBC's BEGIN leaves with
 * that of the statement behind it. The wait is that statement's: the oldest request keeps only the
 * time before the next one of its group began to wait.
 */
LC_FUNCTION int lc_postgres_yield_wait(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_request *request, *next;

	if (!c || !in)
		return 0;
	next = lc_request_of(c, lc_oldest_id(c) + 1);
	request = lc_request_of(c, lc_oldest_id(c));
	if (!request || !next || request->flags & LC_ANSWERED ||
	    (request->tag ^ next->tag) & LC_POSTGRES_GROUP)
		return 0;
	lc_carry_wait(c, lc_since(request->start_ns, next->start_ns), 0);
	lc_clear_in_flight(c, in, request);
	lc_move_start(c, in, request, in->now_ns);
	request->queue = 0;
	/* The next one has waited behind nothing, so it is no batch work. */
	next->flags &= ~LC_PIPELINED | request->flags;
	return 0;
}

/* The start of a CommandComplete's tag, such as "UPDATE 1", is in pg->server_field. */
LC_INLINE void lc_postgres_command_tag(struct lc_conversation *c, struct lc_input *in,
                                       const struct lc_postgres *pg)
{
	__u64 verb =
		pg->server_field & lc_first_bytes(lc_bytes_before(lc_blanks(pg->server_field)));

	if (lc_db_is_unnamed(lc_tag_of(c, lc_oldest_id(c))) && lc_db_kind_from_verb(in, verb)) {
		/* The COMMIT of a failed transaction has this tag too. */
		if (verb != LC_WORD("ROLLBACK"))
			lc_db_learn_kind(c, in, pg->epoch);
		lc_db_reclassify(c, in);
	}
	if (lc_postgres_is_instant(pg->server_field))
		lc_postgres_yield_wait(c, in);
}

/*
 * The verb of an unnamed Execute comes after its rows. So the first row only ends the wait, and the
 * sample is counted with the next message of another type.
 */
LC_FUNCTION int lc_postgres_defer_sample(struct lc_conversation *c, struct lc_input *in,
                                         bool is_row)
{
	struct lc_request *request;
	struct lc_postgres *pg;

	if (!c || !in)
		return 0;
	pg = LC_STATE(struct lc_postgres, c);
	request = lc_request_of(c, lc_oldest_id(c));
	if (!request || request->flags & LC_ANSWERED)
		return 0;
	if (is_row) {
		lc_clear_in_flight(c, in, request);
		request->flags |= LC_DOUBT;
		pg->first_row_at_ns = in->now_ns;
	} else if (request->flags & LC_DOUBT && pg->first_row_at_ns) {
		request->flags &= ~LC_DOUBT;
		lc_stop_clock(c, in, request, pg->first_row_at_ns);
		pg->first_row_at_ns = 0;
	}
	return 0;
}

/*
 * A notice makes the server flush what it has, long before its work is done. So descriptions,
 * acknowledgements and the ends of a Query's earlier statements do not begin a reply.
 */
LC_INLINE void lc_postgres_reply_message(struct lc_conversation *c, struct lc_input *in,
                                         struct lc_postgres *pg, __u8 type)
{
	__u32 events = type == 'E' ? LC_REPLY_FAILS : LC_REPLY_BEGINS;
	int tag = lc_tag_of(c, lc_oldest_id(c));
	enum lc_postgres_role role;

	if (tag < 0)
		tag = LC_POSTGRES_EXECUTE; /* it was past the limit, and only has to be closed */
	else if (!lc_postgres_is_current(pg, tag))
		return;
	role = lc_postgres_role_of(tag);
	if (unlikely(role > LC_POSTGRES_EXECUTE)) {
		if (type == 'E' || lc_postgres_acknowledges(type, role))
			lc_reply(c, in, lc_oldest_id(c), events | LC_REPLY_ENDS);
		return;
	}
	if (lc_postgres_is_acknowledgement(type))
		return;
	if (type == 'G') {
		if (role == LC_POSTGRES_EXECUTE && !pg->copy_sent)
			pg->groups_sent = pg->groups_answered;
		pg->prompted = !pg->copy_sent;
		if (pg->prompted)
			lc_db_prompted(c, in);
		return;
	}
	pg->rows_begun = type == 'D' || type == 'd';
	if (unlikely(lc_db_is_unnamed(tag))) {
		if (type == 'I') { /* EmptyQueryResponse */
			LC_KIND_SET(in, "(ping)");
			lc_db_reclassify(c, in);
		}
		lc_postgres_defer_sample(c, in, type == 'D');
		if (type == 'D')
			return;
	}
	if (type == 'W' || role == LC_POSTGRES_LOGIN)
		events |= LC_REPLY_ENDS;
	else if (!pg->rows_begun && role == LC_POSTGRES_EXECUTE)
		events |= lc_postgres_ends_group(c, pg) ? 0 : LC_REPLY_ENDS;
	else if (!pg->rows_begun && type != 'E')
		return;
	lc_reply(c, in, lc_oldest_id(c), events);
}

/* Closes one request of the group that has ended, and returns whether another may be open. */
LC_INLINE bool lc_postgres_close_one_of_group(struct lc_conversation *c, struct lc_input *in,
                                              struct lc_postgres *pg)
{
	__u32 id = lc_oldest_id(c);
	const struct lc_request *request = lc_any_open(c) ? lc_request_of(c, id) : 0;

	if (!lc_any_open(c) || (request && !lc_postgres_is_current(pg, request->tag)))
		return false;
	/* After an error the server passes over each Execute up to the Sync. */
	if (request && lc_postgres_role_of(request->tag) >= LC_POSTGRES_EXECUTE &&
	    !(request->flags & LC_ANSWERED))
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

/* The tag matters if a request may be unnamed, or may share its reply with a later one. */
LC_INLINE bool lc_postgres_needs_command_tag(struct lc_conversation *c,
                                             const struct lc_postgres *pg)
{
	int tag = lc_tag_of(c, lc_oldest_id(c));

	return pg->server_left && lc_postgres_role_of(tag) == LC_POSTGRES_EXECUTE &&
	       lc_postgres_is_current(pg, tag) &&
	       (lc_db_is_unnamed(tag) || lc_oldest_id(c) != c->newest);
}

/* A header is complete. Returns the message's type if it may be news of a reply, and else 0. */
LC_INLINE __u8 lc_postgres_server_header(struct lc_conversation *c, struct lc_input *in,
                                         struct lc_postgres *pg)
{
	__u8 type = (__u8)pg->server_field;

	pg->server_left = lc_postgres_number(pg->server_field >> 8) - 4;
	if (pg->server_left > LC_POSTGRES_LONGEST || !lc_postgres_server_sends(type)) {
		lc_lose_sync(in);
	} else if (type == 'C' && lc_postgres_needs_command_tag(c, pg)) {
		pg->server_phase = LC_POSTGRES_SERVER_COMMAND_TAG;
	} else if (lc_postgres_is_one_of(type, LC_POSTGRES_TYPES("DdCEIsGW")) ||
	           lc_postgres_is_acknowledgement(type)) {
		return pg->rows_begun && (type | 0x20) == 'd' ? 0 : type;
	} else if (type == 'Z') {
		in->sync_lost = pg->server_left != 1;
		/* A surplus one answers what was sent before latcast attached. */
		if (pg->groups_answered != pg->groups_sent)
			pg->server_phase = LC_POSTGRES_SERVER_READY;
	} else if (type == 'R' && pg->server_left >= 4) {
		pg->server_phase = LC_POSTGRES_SERVER_AUTH_METHOD;
		pg->server_left -= 4;
	}
	return 0;
}

/* One message a step. */
LC_FUNCTION int lc_postgres_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_postgres *pg;
	__u8 type = 0;

	if (!c || !in)
		return 0;
	pg = LC_STATE(struct lc_postgres, c);
	if (!pg->in_sync && c->first.flags)
		lc_postgres_take_over(c, in, pg);
	if (!pg->in_sync) { /* a standby, picked up in mid-stream */
		lc_pass(in, lc_remaining(in));
		return 0;
	}
	if (pg->server_phase == LC_POSTGRES_SERVER_ENCRYPTION) {
		lc_pass(in, lc_remaining(in));
		lc_reply(c, in, lc_oldest_id(c), LC_REPLY_ENDS);
		lc_start_over(c);
		return 0;
	}
	if (pg->server_phase == LC_POSTGRES_SERVER_HEADER) {
		if (!lc_db_gather(in, &pg->server_field, &pg->server_held, LC_POSTGRES_HEADER))
			return 0;
		type = lc_postgres_server_header(c, in, pg);
		if (in->sync_lost)
			return 0;
	}
	if (pg->server_phase == LC_POSTGRES_SERVER_COMMAND_TAG) {
		__u32 length = (__u32)lc_min(pg->server_left, 8);

		if (!lc_db_gather(in, &pg->server_field, &pg->server_held, length))
			return 0;
		pg->server_left -= length;
		lc_postgres_command_tag(c, in, pg);
		type = 'C';
	}
	if (type && lc_any_open(c))
		lc_postgres_reply_message(c, in, pg, type);
	if (pg->server_phase == LC_POSTGRES_SERVER_AUTH_METHOD) {
		if (!lc_db_gather(in, &pg->server_field, &pg->server_held, 4))
			return 0;
		pg->prompted = pg->server_field &&
		               lc_postgres_number(pg->server_field) != LC_POSTGRES_SASL_FINAL;
		if (pg->prompted)
			lc_db_prompted(c, in);
	} else if (pg->server_phase == LC_POSTGRES_SERVER_READY) {
		if (lc_postgres_close_one_of_group(c, in, pg)) {
			lc_skip(c, in, 0);
			return 0;
		}
		pg->groups_answered++;
		pg->prompted = false;
		pg->rows_begun = false;
	}
	pg->server_phase = LC_POSTGRES_SERVER_HEADER;
	lc_db_skip(c, in, pg->server_left);
	return 0;
}

#endif
