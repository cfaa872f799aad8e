/* The state of a Redis connection, and the parser of RESP's lines for both directions. */
#ifndef LATCAST_PROTOCOLS_REDIS_REDIS_STATE_H
#define LATCAST_PROTOCOLS_REDIS_REDIS_STATE_H

#include "protocols/sql/database.h"

#define LC_REDIS_CRLF        0x0a0d
#define LC_REDIS_MOST_TENS   200000000 /* the largest length that may take another digit */
#define LC_REDIS_LINE_A_STEP 8

/* A request's tag is 0, the number of confirmations that it waits for, or this. */
#define LC_REDIS_SUBSCRIBER_COMMAND 0x8000 /* PING and the like, which a subscriber may send */

enum lc_redis_stage {
	LC_REDIS_COMMAND,
	LC_REDIS_LENGTH,
	LC_REDIS_WORD,
	LC_REDIS_WORD_READ,
	LC_REDIS_ARGUMENT_ENDS,
	LC_REDIS_INLINE,
};

/* What the command's next word is needed for. */
enum lc_redis_next_word {
	LC_REDIS_NAME,
	LC_REDIS_CLIENT_SUBCOMMAND,
	LC_REDIS_REPLY_MODE,
	LC_REDIS_REPLCONF_OPTION,
	LC_REDIS_XREAD_OPTION,
	LC_REDIS_NO_MORE_WORDS,
};

/* What the server's current value is. */
enum lc_redis_role {
	LC_REDIS_PUSH,
	LC_REDIS_REPLY,
	LC_REDIS_PUSH_OR_REPLY, /* its first element will tell */
};

struct lc_redis_line {
	__u32 number;
	__u8 type;
	__u8 first; /* the byte after the type */
	bool begun;
};

struct lc_redis {
	__u64 word[LC_NAME_BYTES / 8];
	struct lc_redis_line client_line, server_line;
	__u32 arguments; /* of the command, that are still to come */
	__u32 argument_left;
	__u32 blocking_id;
	__u32 values; /* still to come in the server's reply or push, with the current one */
	__u16 tag;
	__u8 flags; /* enum lc_request_flag */
	__u8 word_length;
	__u8 stage;     /* enum lc_redis_stage */
	__u8 next_word; /* enum lc_redis_next_word */
	__u8 role;      /* enum lc_redis_role */
	__u8 events;    /* enum lc_reply, not yet passed on */
	bool begun, known_to_reply, in_bulk, in_transaction, monitors, replicates;
	bool replies_off;
	__u8 replies_skipped;
};

LC_INLINE bool lc_redis_is_bulk(__u8 type)
{
	return type == '$' || type == '=' || type == '!';
}

LC_INLINE bool lc_redis_is_aggregate(__u8 type)
{
	return type == '*' || type == '>' || type == '~' || type == '%' || type == '|';
}

LC_INLINE bool lc_redis_is_simple(__u8 type)
{
	return type == '+' || type == '-' || type == ':' || type == '_' || type == ',' ||
	       type == '#' || type == '(';
}

LC_FUNCTION int lc_redis_any_line(struct lc_redis_line *line, struct lc_input *in)
{
	if (!line || !in)
		return false;
	if (!line->begun)
		*line = (struct lc_redis_line){.type = lc_take(in), .begun = true};
	if (!line->first && lc_available(in))
		line->first = lc_peek(in, 0);
	if (line->first == '-' && (line->type == '$' || line->type == '*'))
		line->type = '_'; /* RESP2's nulls */
	if (lc_redis_is_simple(line->type)) {
		if (!lc_find(in, '\n'))
			return false;
		lc_advance(in, 1);
		line->begun = false;
		return true;
	}
	if (!lc_redis_is_bulk(line->type) && !lc_redis_is_aggregate(line->type))
		return lc_lose_sync(in);
	for (int i = 0; i < LC_REDIS_LINE_A_STEP && lc_available(in); i++) {
		__u8 byte = lc_take(in);

		if (byte == '\n' && lc_db_is_digit(line->first)) {
			line->begun = false;
			return true;
		}
		if (lc_db_is_digit(byte) && line->number < LC_REDIS_MOST_TENS)
			line->number = line->number * 10 + byte - '0';
		else if (byte != '\r')
			return lc_lose_sync(in);
	}
	return false;
}

/* Reads on in a line, of which a byte is available. Returns whether it has ended. */
LC_INLINE bool lc_redis_line(struct lc_redis_line *line, struct lc_input *in)
{
	__u64 word = lc_peek_word(in, 0);
	__u8 first = (__u8)(word >> 8), second = (__u8)(word >> 16);

	if (line->begun)
		return lc_redis_any_line(line, in);
	if (lc_db_is_digit(first) && (__u16)(word >> 16) == LC_REDIS_CRLF) {
		line->number = first - '0';
		lc_advance(in, 4);
	} else if ((__u16)(word >> 24) == LC_REDIS_CRLF &&
	           ((__u8)word == '+' || (lc_db_is_digit(first) && lc_db_is_digit(second)))) {
		line->number = (first - '0') * 10 + second - '0';
		lc_advance(in, 5);
	} else {
		return lc_redis_any_line(line, in);
	}
	line->type = (__u8)word;
	line->first = first;
	return true;
}

#endif
