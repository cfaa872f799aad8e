/*
 * The decoder of MySQL and MariaDB. This file recognises them, and finds where the server's replies
 * begin and end.
 * https://dev.mysql.com/doc/dev/mysql-server/latest/PAGE_PROTOCOL.html
 * https://mariadb.com/kb/en/clientserver-protocol/
 */
#ifndef LATCAST_PROTOCOLS_MYSQL_MYSQL_H
#define LATCAST_PROTOCOLS_MYSQL_MYSQL_H

#include "protocols/mysql/mysql_client.h"

#define LC_MYSQL_VERSION        10
#define LC_MYSQL_LEAST_GREETING 33
#define LC_MYSQL_EOF_LENGTH     5 /* an OK packet that replaces it is longer */
#define LC_MYSQL_LEAST_OK       7
#define LC_MYSQL_LEAST_PREPARED 9
#define LC_MYSQL_PROGRESS       0xffff /* MariaDB's reports look like errors of this number */

enum lc_mysql_type {
	LC_MYSQL_OK = 0x00,
	LC_MYSQL_SEND_FILE = 0xfb,
	LC_MYSQL_EOF = 0xfe,
	LC_MYSQL_ERROR = 0xff,
};

enum lc_mysql_status {
	LC_MYSQL_MORE_RESULTS = 1 << 3,
	LC_MYSQL_CURSOR = 1 << 6,
	LC_MYSQL_NO_ESCAPES = 1 << 9,
};

LC_INLINE bool lc_mysql_looks_like_command(struct lc_input *in, __u32 length)
{
	switch (lc_peek(in, 4)) {
	case LC_MYSQL_QUIT:
	case LC_MYSQL_PING:
	case LC_MYSQL_STATISTICS:
	case LC_MYSQL_RESET_CONNECTION:
		return length == 1;
	case LC_MYSQL_CLOSE:
	case LC_MYSQL_RESET_STATEMENT:
		return length == 5;
	case LC_MYSQL_FETCH:
		return length == 9;
	case LC_MYSQL_QUERY:
	case LC_MYSQL_PREPARE:
		return length > 3 && lc_db_is_text(lc_peek(in, 7)) &&
		       ((lc_db_is_text(lc_peek(in, 5)) && lc_db_is_text(lc_peek(in, 6))) ||
		        (lc_peek(in, 5) == 0 && lc_peek(in, 6) == 1));
	case LC_MYSQL_EXECUTE: /* its iteration count is always 1 */
		return length >= 10 && lc_available(in) >= 14 && (__u32)lc_peek_word(in, 10) == 1;
	case LC_MYSQL_REPLICA_ACK: /* a position, and the name of a log */
		return length > 9 && length <= 0xff && lc_db_is_text(lc_peek(in, 13)) &&
		       !(lc_peek_word(in, 5) >> 40);
	default:
		return false;
	}
}

LC_FUNCTION int lc_mysql_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u32 length;
	__u8 sequence;

	if (!c || !in)
		return false;
	length = lc_peek_word(in, 0) & LC_MYSQL_FULL_PACKET;
	sequence = lc_peek(in, 3);
	if (in->direction == LC_FROM_SERVER)
		return !sequence && length >= LC_MYSQL_LEAST_GREETING && length <= 0xff &&
		       lc_peek(in, 4) == LC_MYSQL_VERSION && lc_db_is_digit(lc_peek(in, 5)) &&
		       (lc_peek(in, 6) == '.' || lc_peek(in, 7) == '.');
	if (!in->quiet)
		return false;
	if (!sequence)
		return (!in->at_start || in->forced) && lc_mysql_looks_like_command(in, length);
	/* A log-in whose greeting was not seen: under TLS, it is the third packet. */
	return sequence <= 2 && length >= LC_MYSQL_TLS_REQUEST && length <= 0xffff &&
	       lc_available(in) >= LC_LOOKAHEAD && lc_peek_word(in, 4) & LC_MYSQL_PROTOCOL_41 &&
	       !lc_peek_word(in, 13) && !lc_peek_word(in, 16);
}

/*
 * A packet's header is complete. Returns whether its first byte is a type, which an empty or
 * continued packet lacks.
 */
LC_INLINE bool lc_mysql_server_header(struct lc_conversation *c, struct lc_input *in,
                                      struct lc_mysql *my)
{
	__u8 sequence = (__u8)(my->server_field >> 24);
	bool continues = my->server_continues;

	my->server_left = my->server_field & LC_MYSQL_FULL_PACKET;
	my->server_continues = my->server_left == LC_MYSQL_FULL_PACKET;
	if (my->part != LC_MYSQL_AT_REPLY && sequence != (__u8)(my->sequence + 1)) {
		/*
		 * With optional metadata the definitions are left out, and this is the next reply.
		 */
		if (my->part != LC_MYSQL_IN_DEFINITIONS || sequence != 1)
			return lc_lose_sync(in);
		lc_request_dropped(c, in, lc_oldest_id(c), LC_VOID);
		my->part = LC_MYSQL_AT_REPLY;
	}
	my->sequence = sequence;
	return my->server_left && !continues;
}

/* This and the next two functions return the phase that follows. */
LC_INLINE enum lc_mysql_server_phase lc_mysql_end_mark(const struct lc_mysql *my, __u32 length)
{
	if (length == LC_MYSQL_EOF_LENGTH)
		return LC_MYSQL_SERVER_EOF;
	return length >= LC_MYSQL_LEAST_OK && !my->server_continues ? LC_MYSQL_SERVER_ROW_COUNT
	                                                            : LC_MYSQL_SERVER_REST;
}

LC_INLINE enum lc_mysql_server_phase lc_mysql_result_begins(struct lc_conversation *c,
                                                            struct lc_input *in,
                                                            struct lc_mysql *my, __u8 type,
                                                            __u32 length)
{
	int command = lc_tag_of(c, lc_oldest_id(c));
	bool only_rows = command == LC_MYSQL_FETCH || command == LC_MYSQL_FIELD_LIST;

	my->prompted = command == LC_MYSQL_LOGIN && type != LC_MYSQL_OK;
	my->uploads = type == LC_MYSQL_SEND_FILE && command != LC_MYSQL_LOGIN;
	if (my->prompted || my->uploads) {
		my->part = LC_MYSQL_AT_REPLY;
		lc_db_prompted(c, in);
		return LC_MYSQL_SERVER_REST;
	}
	if (type == LC_MYSQL_EOF && length == LC_MYSQL_EOF_LENGTH && my->sequence != 1)
		return LC_MYSQL_SERVER_REST; /* it follows the definitions of the reply before */
	my->events = LC_REPLY_BEGINS;
	if (unlikely(lc_db_is_unnamed(command)) && my->part == LC_MYSQL_AT_REPLY)
		my->verb = type == LC_MYSQL_OK ? LC_MYSQL_VERB_UNKNOWN : LC_MYSQL_VERB_SELECT;
	if (type == LC_MYSQL_EOF || only_rows) {
		my->part = LC_MYSQL_IN_ROWS;
		return type == LC_MYSQL_EOF ? lc_mysql_end_mark(my, length) : LC_MYSQL_SERVER_REST;
	}
	if (command == LC_MYSQL_STATISTICS)
		my->events = LC_REPLY_ENDS;
	else if (type != LC_MYSQL_OK)
		my->part = LC_MYSQL_IN_COLUMNS;
	else if (command == LC_MYSQL_PREPARE && length >= LC_MYSQL_LEAST_PREPARED)
		return LC_MYSQL_SERVER_STATEMENT;
	else if (length >= LC_MYSQL_LEAST_OK)
		return LC_MYSQL_SERVER_ROW_COUNT;
	else
		lc_lose_sync(in);
	return LC_MYSQL_SERVER_REST;
}

LC_INLINE enum lc_mysql_server_phase lc_mysql_type(struct lc_conversation *c, struct lc_input *in,
                                                   struct lc_mysql *my)
{
	__u32 length = my->server_left--;
	__u8 type = lc_take(in);

	if (type == LC_MYSQL_ERROR && length >= 3)
		return LC_MYSQL_SERVER_ERROR;
	if (my->part == LC_MYSQL_IN_DEFINITIONS) {
		if (type != LC_MYSQL_EOF && --my->definitions == 0)
			my->events = LC_REPLY_ENDS;
		return LC_MYSQL_SERVER_REST;
	}
	if (my->part >= LC_MYSQL_IN_COLUMNS)
		return type == LC_MYSQL_EOF ? lc_mysql_end_mark(my, length) : LC_MYSQL_SERVER_REST;
	/* Of the server's packets, only the greeting starts at sequence number 0. */
	if (!my->sequence && my->epoch && my->part == LC_MYSQL_AT_REPLY && type != LC_MYSQL_EOF &&
	    (type != LC_MYSQL_OK || !lc_any_open(c)))
		lc_lose_sync(in);
	if (in->sync_lost || !lc_any_open(c))
		return LC_MYSQL_SERVER_REST;
	return lc_mysql_result_begins(c, in, my, type, length);
}

LC_INLINE void lc_mysql_status(struct lc_mysql *my, __u32 status, bool ends_columns)
{
	my->escapes = !(status & LC_MYSQL_NO_ESCAPES);
	if (ends_columns && !(status & LC_MYSQL_CURSOR))
		my->part = LC_MYSQL_IN_ROWS;
	else if (status & LC_MYSQL_MORE_RESULTS)
		my->part = LC_MYSQL_AT_RESULT;
	else
		my->events = LC_REPLY_ENDS;
}

/*
 * `info` has an OK's count of warnings, the length of its text, and the text's first five bytes:
 * "Rows matched: 1 ..." after an UPDATE, and "Records: 2 ..." after an INSERT of several rows.
 */
LC_INLINE void lc_mysql_info(struct lc_mysql *my, __u64 info)
{
	if (info >> 24 == LC_WORD("Rows "))
		my->verb = LC_MYSQL_VERB_UPDATE;
	else if (info >> 24 == LC_WORD("Recor"))
		my->verb = LC_MYSQL_VERB_INSERT;
}

LC_INLINE void lc_mysql_name_from_reply(struct lc_conversation *c, struct lc_input *in,
                                        struct lc_mysql *my)
{
	__u64 verb = my->verb == LC_MYSQL_VERB_SELECT   ? LC_WORD("SELECT")
	             : my->verb == LC_MYSQL_VERB_INSERT ? LC_WORD("INSERT")
	                                                : LC_WORD("UPDATE");

	if (my->verb != LC_MYSQL_VERB_UNKNOWN && lc_db_kind_from_verb(in, verb)) {
		lc_db_learn_kind(c, in, my->epoch);
		lc_db_reclassify(c, in);
	}
	my->verb = LC_MYSQL_VERB_UNNEEDED;
}

/* Reads a field of the packet's start. Returns how many bytes lie before the next one. */
LC_FUNCTION int lc_mysql_field(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_mysql *my;
	enum lc_mysql_server_phase field;
	__u32 length, gap = 0;

	if (!c || !in)
		return 0;
	my = LC_STATE(struct lc_mysql, c);
	field = my->server_phase;
	length = field == LC_MYSQL_SERVER_STATEMENT || field == LC_MYSQL_SERVER_INFO ? 8
	         : field == LC_MYSQL_SERVER_EOF                                      ? 4
	         : field == LC_MYSQL_SERVER_ERROR || field == LC_MYSQL_SERVER_STATUS ? 2
	                                                                             : 1;
	if (!lc_db_gather(in, &my->server_field, &my->server_held, length))
		return 0;
	my->server_phase = LC_MYSQL_SERVER_REST;
	if (field == LC_MYSQL_SERVER_ERROR) {
		if (my->server_field != LC_MYSQL_PROGRESS)
			my->events = LC_REPLY_FAILS | LC_REPLY_ENDS;
	} else if (field == LC_MYSQL_SERVER_STATUS) {
		lc_mysql_status(my, (__u32)my->server_field, false);
		if (unlikely(my->verb) && my->server_left >= length + 8)
			my->server_phase = LC_MYSQL_SERVER_INFO;
	} else if (field == LC_MYSQL_SERVER_INFO) {
		lc_mysql_info(my, my->server_field);
	} else if (field == LC_MYSQL_SERVER_EOF) {
		lc_mysql_status(my, (__u32)(my->server_field >> 16),
		                my->part == LC_MYSQL_IN_COLUMNS);
	} else if (field == LC_MYSQL_SERVER_STATEMENT) {
		my->part = LC_MYSQL_IN_DEFINITIONS;
		my->definitions = (__u16)(my->server_field >> 32) + (__u16)(my->server_field >> 48);
		my->events = my->definitions ? LC_REPLY_BEGINS : LC_REPLY_ENDS;
		if (in->wants_kinds)
			lc_remember(c, lc_mysql_statement_key(my, (__u32)my->server_field),
			            lc_recall(c, lc_mysql_prepare_key(my, lc_oldest_id(c))));
	} else { /* a length-encoded integer */
		if (unlikely(my->verb) && field == LC_MYSQL_SERVER_INSERT_ID && my->server_field)
			my->verb = LC_MYSQL_VERB_INSERT;
		my->server_phase = field + 1;
		gap = my->server_field == 0xfe   ? 8
		      : my->server_field == 0xfd ? 3
		      : my->server_field == 0xfc ? 2
		                                 : 0;
	}
	if (length + gap > my->server_left)
		return lc_lose_sync(in);
	my->server_left -= length + gap;
	return (int)gap;
}

/*
 * Reads one packet a step. A reply begins at the start of a packet, but ends only with its last
 * byte.
 */
LC_FUNCTION int lc_mysql_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_mysql *my;
	__u32 events;

	if (!c || !in)
		return 0;
	my = LC_STATE(struct lc_mysql, c);
	if (my->replicates && !lc_any_open(c))
		return lc_db_ignore(c, in);
	if (my->server_phase == LC_MYSQL_SERVER_HEADER) {
		if (!lc_db_gather(in, &my->server_field, &my->server_held, LC_MYSQL_HEADER))
			return 0;
		my->server_phase = lc_mysql_server_header(c, in, my) ? LC_MYSQL_SERVER_TYPE
		                                                     : LC_MYSQL_SERVER_REST;
	}
	if (my->server_phase == LC_MYSQL_SERVER_TYPE) {
		if (!lc_available(in))
			return 0;
		my->server_phase = lc_mysql_type(c, in, my);
	}
	for (int i = 0; i < 3 && my->server_phase != LC_MYSQL_SERVER_REST; i++)
		if (!lc_db_skip(c, in, (__u32)lc_mysql_field(c, in)))
			return 0;
	if (in->sync_lost || my->server_phase != LC_MYSQL_SERVER_REST)
		return 0;
	if (unlikely(my->verb))
		lc_mysql_name_from_reply(c, in, my);
	events = my->events;
	if (lc_db_skip(c, in, my->server_left)) {
		my->server_phase = LC_MYSQL_SERVER_HEADER;
		my->events = 0;
	} else {
		my->server_left = 0;
		events = events ? LC_REPLY_BEGINS : 0;
	}
	if (events && lc_any_open(c))
		lc_reply(c, in, lc_oldest_id(c), events);
	if (events & LC_REPLY_ENDS) {
		my->part = LC_MYSQL_AT_REPLY;
		my->prompted = my->uploads = false;
		if (my->compresses)
			lc_switch(c, LC_DECODER_turns);
	}
	return 0;
}

#endif
