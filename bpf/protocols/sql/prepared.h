/*
 * The kinds of prepared statements. A kind is stored under the statement's key when the statement
 * is prepared, and looked up at each execution.
 *
 * A statement that was prepared before latcast attached has no stored kind, and its execution is
 * "unnamed": it begins as `(unknown)`, and takes the verb that its reply shows. That kind is then
 * stored, so later executions have it from their start, also those that fail or get no reply.
 */
#ifndef LATCAST_PROTOCOLS_SQL_PREPARED_H
#define LATCAST_PROTOCOLS_SQL_PREPARED_H

#include "protocols/sql/sql_words.h"

#define LC_DB_UNNAMED 0x8000 /* in a request's tag */

/* `tag` is as lc_tag_of() returns it. */
LC_INLINE bool lc_db_is_unnamed(int tag)
{
	return tag > 0 && tag & LC_DB_UNNAMED;
}

/* Where an unnamed request keeps its statement's key until the reply. */
LC_INLINE __u32 lc_db_request_key(__u32 epoch, __u32 request_id)
{
	return (__u32)lc_mix(epoch, request_id % LC_RING_ENTRIES + 1);
}

/*
 * Sets in->kind for the next request, from a handle of lc_kind_save() or 0. `statement_key` is 0 if
 * the statement is not known either. Returns LC_DB_UNNAMED or 0, for the request's tag.
 */
LC_INLINE __u16 lc_db_load_kind(struct lc_conversation *c, struct lc_input *in, __u64 handle,
                                __u32 statement_key, __u32 epoch)
{
	if (likely(handle && lc_kind_load(in, handle)))
		return 0;
	LC_KIND_SET(in, "(unknown)");
	lc_remember(c, lc_db_request_key(epoch, lc_next_id(c)), statement_key);
	lc_out_count(c, LC_COUNT_UNNAMED);
	return LC_DB_UNNAMED;
}

/* Gives the oldest open request the kind in in->kind, unless its sample has been counted. */
LC_FUNCTION int lc_db_reclassify(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_request *request;

	if (!c || !in)
		return 0;
	request = lc_request_of(c, lc_oldest_id(c));
	if (request && !(request->flags & LC_ANSWERED)) {
		/* The new kind may be set aside, and such a request must not be in flight. */
		lc_clear_in_flight(c, in, request);
		request->flags &= ~LC_ASIDE;
		lc_out_classify(c, in, request);
	}
	in->kind.length = 0;
	return 0;
}

/*
 * Sets in->kind to `verb`, which is up to 8 capitals in a word, with `(unknown)` in place of the
 * table if the verb has one. Returns false if it is no verb.
 */
LC_FUNCTION int lc_db_kind_from_verb(struct lc_input *in, __u64 verb)
{
	const struct lc_sql sql = {.word = verb, .length = (__u8)lc_bytes_before(lc_blanks(verb))};

	if (!in)
		return false;
	if (verb == LC_WORD("SAVEPOIN")) {
		LC_KIND_SET(in, "SAVEPOINT");
		return true;
	}
	if (!lc_sql_is_verb(verb, 0, 0))
		return false;
	in->kind.length = 0;
	lc_kind_put_word(in, verb, sql.length);
	if (lc_sql_goal_of_verb(&sql) != LC_SQL_DONE) {
		lc_kind_put_word(in, LC_WORD(" (unknow"), 8);
		lc_kind_put_word(in, LC_WORD("n)"), 2);
	}
	return true;
}

/* Stores in->kind for the statement of the oldest open request, which is unnamed. */
LC_FUNCTION int lc_db_learn_kind(struct lc_conversation *c, struct lc_input *in, __u32 epoch)
{
	__u32 statement_key;

	if (!c || !in)
		return 0;
	statement_key = (__u32)lc_recall(c, lc_db_request_key(epoch, lc_oldest_id(c)));
	/* A pipeline may have prepared another statement under the same name since. */
	if (statement_key && !lc_recall(c, statement_key))
		lc_remember(c, statement_key, lc_kind_save(in));
	return 0;
}

#endif
