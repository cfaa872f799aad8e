/* PostgreSQL, from the client: which messages open a request, and what its kind is. */
#ifndef LATCAST_PROTOCOLS_POSTGRES_POSTGRES_CLIENT_H
#define LATCAST_PROTOCOLS_POSTGRES_POSTGRES_CLIENT_H

#include "protocols/postgres/postgres_state.h"

#define LC_POSTGRES_NAME_A_STEP 16

/* `role` is an enum lc_postgres_role, perhaps with LC_DB_UNNAMED. */
LC_INLINE void lc_postgres_open_request(struct lc_conversation *c, struct lc_input *in,
                                        struct lc_postgres *pg, __u16 role)
{
	lc_request_begins(c, in, lc_next_id(c), 0, (pg->groups_sent & LC_POSTGRES_GROUP) | role);
	pg->groups_sent += role < LC_POSTGRES_EXECUTE;
	pg->preparing = 0;
	pg->in_sync = true;
	pg->copy_sent = false;
}

LC_INLINE void lc_postgres_startup_message(struct lc_conversation *c, struct lc_input *in,
                                           struct lc_postgres *pg)
{
	__u32 code = lc_postgres_number(pg->client_field >> 32);

	pg->client_left = lc_postgres_number(pg->client_field) - LC_POSTGRES_STARTUP_HEADER;
	if (pg->client_left > LC_POSTGRES_LONGEST_STARTUP || pg->in_sync) {
		lc_lose_sync(in);
	} else if (code == LC_POSTGRES_SSL || code == LC_POSTGRES_GSS) {
		lc_request_begins(c, in, lc_next_id(c), LC_HANDSHAKE, 0);
		pg->server_phase = LC_POSTGRES_SERVER_ENCRYPTION;
		pg->in_sync = true;
	} else if (code != LC_POSTGRES_CANCEL) {
		if (in->wants_kinds)
			LC_KIND_SET(in, "(login)");
		lc_postgres_open_request(c, in, pg, LC_POSTGRES_LOGIN);
	}
}

/* The client sends what the server has prompted for: a password, or the data of a COPY. */
LC_INLINE void lc_postgres_supplies(struct lc_conversation *c, struct lc_input *in,
                                    struct lc_postgres *pg, __u8 type)
{
	int tag;

	if (type == 'd' || !lc_any_open(c))
		return;
	lc_db_supplied(c, in);
	pg->prompted = false;
	pg->copy_sent = true;
	/* The server passes over each Sync between an Execute and the end of its data. */
	tag = lc_tag_of(c, c->newest);
	if (lc_postgres_role_of(tag) == LC_POSTGRES_EXECUTE)
		pg->groups_sent -= (pg->groups_sent - tag) & LC_POSTGRES_GROUP;
}

/* The last Execute before a Sync lasts until ReadyForQuery, so it covers what follows it. */
LC_INLINE bool lc_postgres_execute_is_open(struct lc_conversation *c, const struct lc_postgres *pg)
{
	return lc_any_open(c) &&
	       (lc_tag_of(c, c->newest) & ~LC_DB_UNNAMED) ==
	               ((pg->groups_sent & LC_POSTGRES_GROUP) | LC_POSTGRES_EXECUTE);
}

/*
 * After a Sync or a Flush the client waits. If it has sent a Parse, Bind or Describe with no
 * Execute behind it, that is a request: the server takes its table locks there, and reports errors.
 */
LC_INLINE void lc_postgres_sync_or_flush(struct lc_conversation *c, struct lc_input *in,
                                         struct lc_postgres *pg, bool is_sync)
{
	if (likely(!pg->preparing) || (is_sync && lc_postgres_execute_is_open(c, pg))) {
		pg->groups_sent += is_sync;
		pg->preparing = 0;
		pg->in_sync = true;
		return;
	}
	if (in->wants_kinds)
		LC_KIND_SET(in, "(prepare)");
	lc_postgres_open_request(c, in, pg,
	                         is_sync                ? LC_POSTGRES_QUERY
	                         : pg->preparing == 'P' ? LC_POSTGRES_PARSE
	                         : pg->preparing == 'B' ? LC_POSTGRES_BIND
	                                                : LC_POSTGRES_DESCRIBE);
}

LC_INLINE void lc_postgres_client_header(struct lc_conversation *c, struct lc_input *in,
                                         struct lc_postgres *pg)
{
	__u8 type = (__u8)pg->client_field;

	pg->client_left = lc_postgres_number(pg->client_field >> 8) - 4;
	if (lc_postgres_is_one_of(type, LC_POSTGRES_TYPES("PBD")))
		pg->preparing = type;
	if (pg->client_left > LC_POSTGRES_LONGEST ||
	    !lc_postgres_is_one_of(type,
	                           LC_POSTGRES_TYPES("QPBDECHS") | LC_POSTGRES_TYPES("FXpdcf"))) {
		lc_lose_sync(in);
	} else if (in->wants_kinds && lc_postgres_is_one_of(type, LC_POSTGRES_TYPES("QPBE"))) {
		pg->client_phase = type == 'Q' ? LC_POSTGRES_CLIENT_SQL : LC_POSTGRES_CLIENT_NAME;
		pg->name = pg->epoch + (type != 'P'); /* a portal may have a statement's name */
		lc_sql_begins(&pg->sql, in, false, false);
	} else if (lc_postgres_is_one_of(type, LC_POSTGRES_TYPES("QEF"))) {
		if (in->wants_kinds)
			LC_KIND_SET(in, "(function)");
		lc_postgres_open_request(c, in, pg,
		                         type == 'E' ? LC_POSTGRES_EXECUTE : LC_POSTGRES_QUERY);
	} else if (type == 'S' || type == 'H') {
		lc_postgres_sync_or_flush(c, in, pg, type == 'S');
	} else if (lc_postgres_is_one_of(type, LC_POSTGRES_TYPES("pdcf"))) {
		lc_postgres_supplies(c, in, pg, type);
	} else {
		pg->in_sync = true;
	}
}

/* Returns whether the name has ended. */
LC_FUNCTION int lc_postgres_name(struct lc_postgres *pg, struct lc_input *in)
{
	if (!pg || !in)
		return false;
	for (int i = 0; i < LC_POSTGRES_NAME_A_STEP && pg->client_left && lc_available(in); i++) {
		__u8 byte = lc_take(in);

		pg->client_left--;
		if (!byte)
			return true;
		pg->name = (__u32)lc_mix(pg->name, (__u64)byte << 32);
	}
	return !pg->client_left;
}

LC_FUNCTION int lc_postgres_statement(struct lc_postgres *pg, struct lc_input *in)
{
	return pg && in && lc_sql_read(&pg->sql, in, &pg->client_left);
}

/* A portal leads to its statement's kind, whose handle is odd, or else to the statement's key. */
LC_INLINE void lc_postgres_bind(const struct lc_conversation *c, const struct lc_postgres *pg)
{
	__u64 handle = lc_recall(c, pg->name);

	lc_remember(c, pg->portal, handle ? handle : (__u64)pg->name << 1);
}

LC_INLINE __u16 lc_postgres_load_portal(struct lc_conversation *c, struct lc_input *in,
                                        const struct lc_postgres *pg)
{
	__u64 bound = lc_recall(c, pg->name);

	return lc_db_load_kind(c, in, bound & 1 ? bound : 0, bound & 1 ? 0 : (__u32)(bound >> 1),
	                       pg->epoch);
}

/* A kind goes from Parse by the statement's name to Bind, and by the portal's name to Execute. */
LC_INLINE void lc_postgres_follow_kind(struct lc_conversation *c, struct lc_input *in,
                                       struct lc_postgres *pg)
{
	__u8 type = (__u8)pg->client_field;
	__u16 role = LC_POSTGRES_QUERY;

	if (pg->client_phase == LC_POSTGRES_CLIENT_NAME) {
		if (!lc_postgres_name(pg, in))
			return;
		if (type == 'P') {
			pg->client_phase = LC_POSTGRES_CLIENT_SQL;
		} else if (type == 'B') {
			pg->client_phase = LC_POSTGRES_CLIENT_BOUND_NAME;
			pg->portal = pg->name;
			pg->name = pg->epoch;
		}
	}
	if (pg->client_phase == LC_POSTGRES_CLIENT_SQL) {
		if (!lc_postgres_statement(pg, in))
			return;
	} else if (pg->client_phase == LC_POSTGRES_CLIENT_BOUND_NAME) {
		if (!lc_postgres_name(pg, in))
			return;
		lc_postgres_bind(c, pg);
	} else {
		role = LC_POSTGRES_EXECUTE | lc_postgres_load_portal(c, in, pg);
	}
	pg->client_phase = LC_POSTGRES_CLIENT_HEADER;
	pg->in_sync = true;
	if (type == 'P') {
		lc_remember(c, pg->name, lc_kind_save(in));
		in->kind.length = 0;
	} else if (type != 'B') {
		lc_postgres_open_request(c, in, pg, role);
	}
}

/* One message a step, unless its kind is being read. */
LC_FUNCTION int lc_postgres_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_postgres *pg;

	if (!c || !in)
		return 0;
	pg = LC_STATE(struct lc_postgres, c);
	if (pg->client_phase == LC_POSTGRES_CLIENT_HEADER) {
		bool typed = pg->client_held ? (__u8)pg->client_field : lc_peek(in, 0);

		lc_db_between_messages(c, in, pg->prompted);
		if (!pg->epoch)
			pg->epoch = lc_position(in) << 2 | 2;
		if (!lc_db_gather(in, &pg->client_field, &pg->client_held,
		                  typed ? LC_POSTGRES_HEADER : LC_POSTGRES_STARTUP_HEADER))
			return 0;
		if (typed)
			lc_postgres_client_header(c, in, pg);
		else
			lc_postgres_startup_message(c, in, pg);
	}
	if (pg->client_phase != LC_POSTGRES_CLIENT_HEADER)
		lc_postgres_follow_kind(c, in, pg);
	if (pg->client_phase == LC_POSTGRES_CLIENT_HEADER && !in->sync_lost &&
	    lc_db_skip(c, in, pg->client_left))
		lc_request_sent(c);
	return 0;
}

#endif
