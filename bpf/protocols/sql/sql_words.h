/* The kind of an SQL statement, from its words: the verb, and the first table. */
#ifndef LATCAST_PROTOCOLS_SQL_SQL_WORDS_H
#define LATCAST_PROTOCOLS_SQL_SQL_WORDS_H

#include "protocols/sql/database.h"
#include "protocols/sql/sql_verbs.h"

#define LC_SQL_IS(text) (sql->word == LC_WORD(text) && sql->length == sizeof(text) - 1)

/* What the parser looks for next. */
enum lc_sql_goal {
	LC_SQL_VERB,
	LC_SQL_FROM,
	LC_SQL_TABLE_WORD, /* TABLE after CREATE, ALTER or DROP; STATEMENT after SET */
	LC_SQL_NAME,
	LC_SQL_DOT, /* a name has ended, unless it was a schema's */
	LC_SQL_NAME_PART,
	LC_SQL_DONE,
};

struct lc_sql {
	__u64 word;    /* the start of a word in capitals, or a dollar quote's tag */
	__u16 queries; /* a bit for each open parenthesis: whether it holds a query */
	__u16 read;    /* bytes */
	__u8 length;   /* of the word */
	__u8 goal;     /* enum lc_sql_goal */
	__u8 state;    /* enum lc_sql_state */
	__u8 depth;    /* of comments; or how much of the closing tag has been seen */
	__u8 quote;
	__u8 previous;
	__u8 verb_length;
	bool mysql;
	bool escapes;      /* a backslash is known to escape in every 'string' */
	bool escapes_here; /* or in this one */
	bool no_keyword;   /* the next word is a column or a variable */
	bool with : 1;     /* the verb is WITH */
	bool in_query : 1; /* the table's name follows FROM */
	bool in_set : 1;   /* MariaDB's SET, which may be SET STATEMENT a = 1 FOR a statement */
	bool has_code : 1; /* the statement is not empty, though no verb has come */
};

LC_FUNCTION int lc_sql_is_verb(__u64 first, __u64 second, __u64 third)
{
	const __u64 name[] = {first, second, third};

	return lc_db_is_listed(lc_sql_verbs, sizeof(lc_sql_verbs) / sizeof(*lc_sql_verbs), name);
}

LC_INLINE bool lc_sql_wants_name(const struct lc_sql *sql)
{
	return sql->goal == LC_SQL_NAME || sql->goal == LC_SQL_NAME_PART;
}

LC_INLINE void lc_sql_drop_name(const struct lc_sql *sql, struct lc_input *in)
{
	in->kind.length = lc_min(in->kind.length, sql->verb_length);
}

/* Stops the parser, and drops from the kind whatever is not complete. */
LC_INLINE int lc_sql_stop(struct lc_sql *sql, struct lc_input *in)
{
	if (sql->goal == LC_SQL_VERB)
		LC_KIND_SET(in, "(unknown)");
	else if (sql->goal != LC_SQL_DOT && sql->goal != LC_SQL_DONE)
		lc_sql_drop_name(sql, in);
	sql->goal = LC_SQL_DONE;
	return 0;
}

LC_INLINE bool lc_sql_verb_is_known(struct lc_input *in)
{
	const __u64 *words = (const void *)in->kind.bytes;

	lc_kind_seal(&in->kind);
	return lc_sql_is_verb(words[0], words[1], words[2]);
}

LC_INLINE enum lc_sql_goal lc_sql_goal_of_verb(const struct lc_sql *sql)
{
	if (LC_SQL_IS("SELECT") || LC_SQL_IS("DELETE") || LC_SQL_IS("WITH"))
		return LC_SQL_FROM;
	if (LC_SQL_IS("INSERT") || LC_SQL_IS("UPDATE") || LC_SQL_IS("REPLACE") ||
	    LC_SQL_IS("MERGE") || LC_SQL_IS("COPY") || LC_SQL_IS("TRUNCATE") || LC_SQL_IS("LOCK") ||
	    LC_SQL_IS("TABLE") || LC_SQL_IS("CALL"))
		return LC_SQL_NAME;
	if (LC_SQL_IS("CREATE") || LC_SQL_IS("ALTER") || LC_SQL_IS("DROP") || LC_SQL_IS("LOAD"))
		return LC_SQL_TABLE_WORD;
	return LC_SQL_DONE;
}

/* Words that may stand between a verb and its table. */
LC_INLINE bool lc_sql_is_filler(const struct lc_sql *sql)
{
	return LC_SQL_IS("INTO") || LC_SQL_IS("ONLY") || LC_SQL_IS("LATERAL") ||
	       LC_SQL_IS("IGNORE") || LC_SQL_IS("DELAYED") || LC_SQL_IS("LOW_PRIORITY") ||
	       LC_SQL_IS("HIGH_PRIORITY") || LC_SQL_IS("TABLE") || LC_SQL_IS("IF") ||
	       LC_SQL_IS("NOT") || LC_SQL_IS("EXISTS") || (LC_SQL_IS("TABLES") && !sql->in_query);
}

LC_INLINE bool lc_sql_precedes_table_word(const struct lc_sql *sql)
{
	return LC_SQL_IS("TEMP") || LC_SQL_IS("TEMPORARY") || LC_SQL_IS("UNLOGGED") ||
	       LC_SQL_IS("OR") || LC_SQL_IS("REPLACE") || LC_SQL_IS("DATA") || LC_SQL_IS("LOCAL") ||
	       LC_SQL_IS("INFILE") || LC_SQL_IS("IGNORE") || LC_SQL_IS("INTO");
}

/* FROM also stands in EXTRACT(... FROM ...) and IS DISTINCT FROM, where it names no table. */
LC_INLINE void lc_sql_seek_from(struct lc_sql *sql)
{
	if (sql->no_keyword) {
		sql->no_keyword = false;
	} else if (LC_SQL_IS("FROM") && sql->queries & 1) {
		sql->goal = LC_SQL_NAME;
		sql->in_query = true;
	} else if (LC_SQL_IS("JOIN")) {
		sql->goal = LC_SQL_NAME;
	} else if (LC_SQL_IS("SELECT") || LC_SQL_IS("DELETE")) {
		sql->queries |= 1;
	} else if (sql->with && (LC_SQL_IS("INSERT") || LC_SQL_IS("UPDATE"))) {
		sql->goal = LC_SQL_NAME;
		sql->in_query = false;
	} else {
		sql->no_keyword = LC_SQL_IS("DISTINCT") || LC_SQL_IS("AS") || LC_SQL_IS("FOR");
	}
}

/* In SET STATEMENT, the statement that counts follows the first FOR outside parentheses. */
LC_INLINE void lc_sql_seek_for(struct lc_sql *sql, struct lc_input *in)
{
	if (LC_SQL_IS("FOR") && !sql->no_keyword && sql->queries & 1) {
		sql->goal = LC_SQL_VERB;
		sql->verb_length = 0;
		sql->has_code = true;
		in->kind.length = 0;
	}
	sql->no_keyword = false;
}

/*
 * A word in a table's position has ended. It is in the kind already, and is removed if it is no
 * table.
 */
LC_INLINE void lc_sql_name_ends(struct lc_sql *sql, struct lc_input *in, __u8 next)
{
	bool first = sql->goal == LC_SQL_NAME;

	if (next == '\'' || next == '&') { /* the prefix of a literal */
		lc_sql_stop(sql, in);
	} else if (first && lc_sql_is_filler(sql)) {
		lc_sql_drop_name(sql, in);
	} else if ((next == '(' && sql->in_query) ||
	           (first && (LC_SQL_IS("SELECT") || LC_SQL_IS("VALUES") || LC_SQL_IS("WITH")))) {
		lc_sql_drop_name(sql, in);
		sql->goal = LC_SQL_FROM;
		sql->queries |= 1;
	} else {
		sql->goal = LC_SQL_DOT;
	}
}

/* A word has ended, at the byte `next`. */
LC_FUNCTION int lc_sql_word_ends(struct lc_sql *sql, struct lc_input *in, __u8 next)
{
	if (!sql || !in)
		return 0;
	if (sql->goal == LC_SQL_FROM) {
		if (unlikely(sql->in_set))
			lc_sql_seek_for(sql, in);
		else
			lc_sql_seek_from(sql);
	} else if (sql->goal == LC_SQL_VERB) {
		if (in->kind.length != sql->length || !lc_sql_verb_is_known(in))
			return lc_sql_stop(sql, in);
		sql->verb_length = sql->length;
		sql->in_set = sql->mysql && LC_SQL_IS("SET");
		sql->goal = sql->in_set ? LC_SQL_TABLE_WORD : lc_sql_goal_of_verb(sql);
		sql->with = LC_SQL_IS("WITH");
		sql->queries = 1;
	} else if (sql->goal == LC_SQL_TABLE_WORD) {
		if (sql->in_set)
			sql->goal = LC_SQL_IS("STATEMENT") ? LC_SQL_FROM : LC_SQL_DONE;
		else if (LC_SQL_IS("TABLE"))
			sql->goal = LC_SQL_NAME;
		else if (!lc_sql_precedes_table_word(sql))
			sql->goal = LC_SQL_DONE;
	} else {
		lc_sql_name_ends(sql, in, next);
	}
	return 0;
}

#endif
