/*
 * A lexer that reads an SQL statement into in->kind, a byte at a time. No literal or comment may
 * get into a kind. So wherever a server's settings could change where one of them ends, the lexer
 * stops.
 * https://www.postgresql.org/docs/current/sql-syntax-lexical.html
 * https://dev.mysql.com/doc/refman/8.0/en/language-structure.html
 */
#ifndef LATCAST_PROTOCOLS_SQL_SQL_H
#define LATCAST_PROTOCOLS_SQL_SQL_H

#include "protocols/sql/sql_words.h"

#define LC_SQL_MOST_BYTES   16384 /* that are searched for the table */
#define LC_SQL_BYTES_A_STEP 16
#define LC_SQL_LONGEST_TAG  8

enum lc_sql_state {
	LC_SQL_BETWEEN,
	LC_SQL_IN_WORD,
	LC_SQL_AFTER_DASH,
	LC_SQL_AFTER_DASHES,
	LC_SQL_AFTER_SLASH,
	LC_SQL_IN_TAG,
	/* The states from here on are inside quotes or comments. */
	LC_SQL_IN_QUOTES,
	LC_SQL_AFTER_BACKSLASH,
	LC_SQL_IN_QUOTED_NAME,
	LC_SQL_IN_LINE_COMMENT,
	LC_SQL_COMMENT_BEGINS,
	LC_SQL_IN_COMMENT,
	LC_SQL_IN_CODE_COMMENT, /* MySQL's executable comments and optimizer hints */
	LC_SQL_IN_DOLLARS,
	LC_SQL_IN_CLOSING_TAG,
};

LC_INLINE void lc_sql_begins(struct lc_sql *sql, struct lc_input *in, bool mysql, bool escapes)
{
	__builtin_memset(sql, 0, sizeof(*sql));
	sql->mysql = mysql;
	sql->escapes = escapes;
	in->kind.length = 0;
}

LC_INLINE bool lc_sql_is_word_byte(__u8 byte)
{
	return lc_db_is_letter(byte) || byte == '_' || lc_db_is_digit(byte) || byte >= 0x80;
}

LC_INLINE void lc_sql_append_to_word(struct lc_sql *sql, __u8 byte)
{
	if (sql->length < 8)
		sql->word |= (__u64)byte << 8 * sql->length;
	sql->length += sql->length < 0xff;
}

LC_INLINE void lc_sql_in_comment(struct lc_sql *sql, struct lc_input *in, __u8 byte)
{
	bool opens = sql->previous == '/' && byte == '*';

	if (sql->state == LC_SQL_COMMENT_BEGINS)
		sql->state = sql->mysql && (byte == '!' || byte == '+')    ? LC_SQL_IN_CODE_COMMENT
		             : sql->mysql && byte == 'M' && !sql->previous ? LC_SQL_COMMENT_BEGINS
		                                                           : LC_SQL_IN_COMMENT;
	if (sql->state == LC_SQL_IN_CODE_COMMENT)
		sql->has_code = true;
	if (sql->state == LC_SQL_IN_CODE_COMMENT &&
	    (opens || byte == '\'' || byte == '"' || byte == '`' || byte == '#' || byte == '-')) {
		lc_sql_stop(sql, in);
	} else if (sql->previous == '*' && byte == '/') {
		byte = 0;
		if (--sql->depth == 0)
			sql->state = LC_SQL_BETWEEN;
	} else if (opens && !sql->mysql) {
		byte = 0;
		if (++sql->depth == 0)
			lc_sql_stop(sql, in);
	}
	sql->previous = byte;
}

LC_INLINE void lc_sql_in_quotes(struct lc_sql *sql, struct lc_input *in, __u8 byte)
{
	/* In some character sets, a byte that looks like a backslash ends another character. */
	if (byte == '\\' && sql->previous >= 0x80)
		sql->escapes_here = false;
	if (byte == '\\' && sql->escapes_here)
		sql->state = LC_SQL_AFTER_BACKSLASH;
	else if (byte == sql->quote && sql->previous == '\\')
		lc_sql_stop(sql, in);
	else if (byte == sql->quote)
		sql->state = LC_SQL_BETWEEN;
	sql->previous = byte;
}

/* A name with other bytes than these is more likely a quote that was left open. */
LC_INLINE void lc_sql_in_quoted_name(struct lc_sql *sql, struct lc_input *in, __u8 byte)
{
	if (byte == sql->quote) {
		sql->state = LC_SQL_BETWEEN;
		sql->goal = LC_SQL_DOT;
	} else if (lc_sql_is_word_byte(byte) || byte == ' ' || byte == '-' || byte == '.' ||
	           byte == '$') {
		lc_kind_put(in, byte);
	} else {
		lc_sql_stop(sql, in);
	}
}

LC_INLINE void lc_sql_in_dollars(struct lc_sql *sql, __u8 byte)
{
	bool closing = sql->state == LC_SQL_IN_CLOSING_TAG;

	if (byte == '$') {
		sql->state = closing && sql->depth == sql->length ? LC_SQL_BETWEEN
		                                                  : LC_SQL_IN_CLOSING_TAG;
		sql->depth = 0;
	} else if (closing && sql->depth < sql->length &&
	           byte == (__u8)(sql->word >> (8 * sql->depth & 63))) {
		sql->depth++;
	} else {
		sql->state = LC_SQL_IN_DOLLARS;
	}
}

/* A byte within quotes or a comment. */
LC_FUNCTION int lc_sql_text(struct lc_sql *sql, struct lc_input *in, __u8 byte)
{
	if (!sql || !in)
		return 0;
	switch (sql->state) {
	case LC_SQL_IN_QUOTES:
		lc_sql_in_quotes(sql, in, byte);
		break;
	case LC_SQL_AFTER_BACKSLASH:
		sql->state = LC_SQL_IN_QUOTES;
		sql->previous = byte & 0x80;
		break;
	case LC_SQL_IN_QUOTED_NAME:
		lc_sql_in_quoted_name(sql, in, byte);
		break;
	case LC_SQL_IN_LINE_COMMENT:
		if (byte == '\n' || (byte == '\r' && !sql->mysql))
			sql->state = LC_SQL_BETWEEN;
		break;
	case LC_SQL_IN_DOLLARS:
	case LC_SQL_IN_CLOSING_TAG:
		lc_sql_in_dollars(sql, byte);
		break;
	default:
		lc_sql_in_comment(sql, in, byte);
	}
	return 0;
}

LC_INLINE void lc_sql_quote_opens(struct lc_sql *sql, struct lc_input *in, __u8 quote,
                                  bool after_word)
{
	sql->quote = quote;
	sql->previous = 0;
	if (lc_sql_wants_name(sql) && quote == (sql->mysql ? '`' : '"')) {
		sql->state = LC_SQL_IN_QUOTED_NAME;
		lc_kind_put(in, sql->goal == LC_SQL_NAME ? ' ' : '.');
	} else if (sql->goal == LC_SQL_FROM || sql->goal == LC_SQL_TABLE_WORD) {
		sql->state = LC_SQL_IN_QUOTES;
		sql->escapes_here =
			quote == '\'' && (sql->mysql ? sql->escapes : after_word && LC_SQL_IS("E"));
	} else {
		lc_sql_stop(sql, in);
	}
}

/* Takes a punctuation byte outside quotes and comments. */
LC_INLINE void lc_sql_punctuation(struct lc_sql *sql, struct lc_input *in, __u8 byte,
                                  bool after_word)
{
	sql->no_keyword = byte == '.' || byte == '@';
	if (byte == '-') {
		sql->state = LC_SQL_AFTER_DASH;
	} else if (byte == '/') {
		sql->state = LC_SQL_AFTER_SLASH;
	} else if (byte == '#' && sql->mysql) {
		sql->state = LC_SQL_IN_LINE_COMMENT;
	} else if (byte == '\'' || byte == '"' || (byte == '`' && sql->mysql)) {
		lc_sql_quote_opens(sql, in, byte, after_word);
	} else if (byte == '(' && (sql->goal <= LC_SQL_FROM || sql->goal == LC_SQL_NAME)) {
		sql->queries <<= 1;
		sql->has_code = true;
	} else if (byte == '.' && sql->goal == LC_SQL_DOT) {
		sql->goal = LC_SQL_NAME_PART;
	} else if (byte == ';' ? sql->goal != LC_SQL_VERB : sql->goal != LC_SQL_FROM) {
		lc_sql_stop(sql, in);
	} else if (byte == ')') {
		sql->queries >>= 1;
	} else if (byte == '$') {
		sql->state = LC_SQL_IN_TAG;
		sql->word = sql->length = 0;
	}
}

/*
 * The previous byte may have begun a comment or a dollar quote. Returns whether this byte has been
 * consumed.
 */
LC_INLINE bool lc_sql_after_opener(struct lc_sql *sql, struct lc_input *in, __u8 byte)
{
	enum lc_sql_state state = sql->state;

	sql->state = LC_SQL_BETWEEN;
	if (state == LC_SQL_AFTER_DASH && byte == '-') {
		sql->state = sql->mysql ? LC_SQL_AFTER_DASHES : LC_SQL_IN_LINE_COMMENT;
	} else if (state == LC_SQL_AFTER_DASHES && byte == '-' && sql->goal == LC_SQL_FROM) {
		sql->state = LC_SQL_AFTER_DASHES;
	} else if (state == LC_SQL_AFTER_DASHES && (byte <= ' ' || byte == 0x7f)) {
		sql->state = byte == '\n' ? LC_SQL_BETWEEN : LC_SQL_IN_LINE_COMMENT;
	} else if (state == LC_SQL_AFTER_SLASH && byte == '*') {
		sql->state = LC_SQL_COMMENT_BEGINS;
		sql->depth = 1;
		sql->previous = 0;
	} else if (state == LC_SQL_IN_TAG && byte == '$' && sql->length <= LC_SQL_LONGEST_TAG) {
		sql->state = LC_SQL_IN_DOLLARS;
	} else if (state == LC_SQL_IN_TAG && lc_sql_is_word_byte(byte) &&
	           (sql->length || !lc_db_is_digit(byte))) {
		sql->state = LC_SQL_IN_TAG;
		lc_sql_append_to_word(sql, byte);
	} else if (sql->goal != LC_SQL_FROM || (state == LC_SQL_IN_TAG && sql->length) ||
	           (state == LC_SQL_AFTER_DASHES && byte >= 0x80)) { /* a space in Latin-1 */
		lc_sql_stop(sql, in);
	} else {
		return false;
	}
	return true;
}

LC_INLINE void lc_sql_word_byte(struct lc_sql *sql, struct lc_input *in, __u8 byte)
{
	__u8 capital = byte < 0x80 ? (__u8)lc_db_capitals(byte) : byte;

	if (sql->state != LC_SQL_IN_WORD) {
		sql->state = LC_SQL_IN_WORD;
		sql->word = sql->length = 0;
		if (sql->goal == LC_SQL_DOT || (lc_sql_wants_name(sql) && lc_db_is_digit(byte)))
			lc_sql_stop(sql, in);
		else if (lc_sql_wants_name(sql))
			lc_kind_put(in, sql->goal == LC_SQL_NAME ? ' ' : '.');
	}
	lc_sql_append_to_word(sql, capital);
	if (sql->goal == LC_SQL_VERB)
		lc_kind_put(in, capital);
	else if (lc_sql_wants_name(sql))
		lc_kind_put(in, byte);
}

LC_FUNCTION int lc_sql_code(struct lc_sql *sql, struct lc_input *in, __u8 byte)
{
	bool after_word;

	if (!sql || !in || (sql->state > LC_SQL_IN_WORD && lc_sql_after_opener(sql, in, byte)))
		return 0;
	after_word = sql->state == LC_SQL_IN_WORD;
	/* A dollar sign continues a name, but after a number it begins a quote. */
	if (lc_sql_is_word_byte(byte) ||
	    (byte == '$' && after_word && !lc_db_is_digit((__u8)sql->word))) {
		lc_sql_word_byte(sql, in, byte);
		return 0;
	}
	sql->state = LC_SQL_BETWEEN;
	if (after_word)
		lc_sql_word_ends(sql, in, byte);
	if (byte > ' ' && sql->goal != LC_SQL_DONE)
		lc_sql_punctuation(sql, in, byte, after_word);
	else if (!lc_db_is_text(byte))
		lc_sql_stop(sql, in);
	return 0;
}

/* Pools test a connection with a query of nothing but spaces, semicolons and comments. */
LC_INLINE bool lc_sql_is_empty(const struct lc_sql *sql)
{
	return sql->goal == LC_SQL_VERB && !sql->has_code &&
	       (sql->state == LC_SQL_BETWEEN || sql->state == LC_SQL_IN_LINE_COMMENT);
}

/*
 * Reads more of a statement, of which `*left` bytes remain. Returns whether the kind is complete.
 */
LC_INLINE bool lc_sql_read(struct lc_sql *sql, struct lc_input *in, __u32 *left)
{
	bool ends = false;

	if (in->kind.length < sql->verb_length) { /* its start was not kept between segments */
		LC_KIND_SET(in, "(unknown)");
		return true;
	}
	for (int i = 0; i < LC_SQL_BYTES_A_STEP && *left && lc_available(in); i++) {
		ends = !sql->mysql && !lc_peek(in, 0); /* PostgreSQL ends the text with a NUL */
		if (ends)
			break;
		--*left;
		if (sql->state < LC_SQL_IN_QUOTES)
			lc_sql_code(sql, in, lc_take(in));
		else
			lc_sql_text(sql, in, lc_take(in));
		if (++sql->read == LC_SQL_MOST_BYTES)
			lc_sql_stop(sql, in);
		if (sql->goal == LC_SQL_DONE)
			return true;
	}
	if (*left && !ends)
		return false;
	if (lc_sql_is_empty(sql)) {
		LC_KIND_SET(in, "(ping)");
		return true;
	}
	if (sql->state == LC_SQL_IN_WORD)
		lc_sql_word_ends(sql, in, 0);
	lc_sql_stop(sql, in);
	return true;
}

#endif
