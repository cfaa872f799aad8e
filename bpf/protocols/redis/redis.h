/*
 * The decoder of Redis, in RESP2 and RESP3. Each command has one reply, in order, and the server
 * may push messages between them.
 * https://redis.io/docs/latest/develop/reference/protocol-spec/
 */
#ifndef LATCAST_PROTOCOLS_REDIS_REDIS_H
#define LATCAST_PROTOCOLS_REDIS_REDIS_H

#include "protocols/redis/redis_client.h"

/*
 * The type of a confirmation, such as "subscribe", has at least this many bytes. That of a message,
 * such as "pmessage", is shorter.
 */
#define LC_REDIS_CONFIRMATION 9

/* The length of a line of `type` with one to five digits, or 0. */
LC_INLINE __u32 lc_redis_counted_line(__u64 word, __u8 type)
{
	__u64 ends = lc_matches(word, '\r');
	__u32 digits = lc_first_match(ends) - 1;

	if ((__u8)word != type || !ends || digits - 1 > 4 ||
	    lc_db_first_bytes(word >> 8 ^ LC_EACH_BYTE * '0', digits) & LC_EACH_BYTE * 0xf0)
		return 0;
	return (__u8)(word >> 8 * (digits + 2)) == '\n' ? digits + 3 : 0;
}

/* Memcached, beanstalkd and others have these words too. */
LC_INLINE bool lc_redis_is_common_word(__u64 word)
{
	return word == LC_WORD("get") || word == LC_WORD("set") || word == LC_WORD("incr") ||
	       word == LC_WORD("decr") || word == LC_WORD("append") || word == LC_WORD("touch") ||
	       word == LC_WORD("watch") || word == LC_WORD("quit") ||
	       lc_db_capitals(word) == LC_WORD("WAIT");
}

/* Whether an inline command of up to seven letters begins here. A URL after it means HTTP. */
LC_INLINE bool lc_redis_looks_inline(struct lc_input *in)
{
	__u64 word = lc_peek_word(in, 0);
	__u64 ends = lc_matches(word, ' ') | lc_matches(word, '\r') | lc_matches(word, '\n');
	__u32 length = lc_first_match(ends);
	const __u8 *rest = lc_window_at(in, in->next + length);

	if (!ends || !length)
		return false;
	word = lc_db_first_bytes(word, length);
	if (!in->forced && (lc_redis_is_common_word(word) ||
	                    (rest[0] == ' ' && (!rest[1] || !rest[2] || rest[1] == '/' ||
	                                        (rest[1] == 'h' && rest[2] == 't')))))
		return false;
	return lc_redis_is_command(lc_db_capitals(word), 0, 0);
}

LC_FUNCTION int lc_redis_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u32 count_length;

	if (!c || !in || in->direction != LC_FROM_CLIENT || !in->quiet)
		return false;
	if (lc_peek(in, 0) != '*')
		return lc_redis_looks_inline(in);
	count_length = lc_redis_counted_line(lc_peek_word(in, 0), '*');
	return count_length &&
	       lc_redis_counted_line(lc_word_at(lc_window_at(in, in->next + count_length)), '$');
}

/*
 * Tells a reply from a push. RESP2 does not mark pushes, but they are arrays of three or four, and
 * no command that a subscriber may send has such a reply. So we need not know whether the client
 * has subscribed.
 */
LC_INLINE enum lc_redis_role lc_redis_role_of(struct lc_conversation *c,
                                              const struct lc_redis *redis)
{
	const struct lc_redis_line *line = &redis->server_line;
	int tag;

	if (!lc_any_open(c) || line->type == '|')
		return LC_REDIS_PUSH;
	if (line->type == '+' && redis->monitors && lc_db_is_digit(line->first))
		return LC_REDIS_PUSH;
	if (line->type != '>' && (line->type != '*' || line->number - 3 > 1))
		return LC_REDIS_REPLY;
	tag = lc_tag_of(c, lc_oldest_id(c));
	if (tag <= 0)
		return line->type == '>' ? LC_REDIS_PUSH : LC_REDIS_REPLY;
	return tag != LC_REDIS_SUBSCRIBER_COMMAND && line->number == 3 ? LC_REDIS_PUSH_OR_REPLY
	                                                               : LC_REDIS_PUSH;
}

/* Each channel is confirmed by itself, and the last confirmation ends the reply. */
LC_INLINE void lc_redis_confirmed(struct lc_conversation *c, struct lc_redis *redis)
{
	struct lc_request *request = lc_request_of(c, lc_oldest_id(c));

	redis->events = LC_REPLY_BEGINS;
	if (!request || --request->tag == 0)
		redis->role = LC_REDIS_REPLY;
}

/* Returns true if the whole value has been consumed, and false if its bulk is being skipped. */
LC_INLINE bool lc_redis_value_begins(struct lc_conversation *c, struct lc_input *in,
                                     struct lc_redis *redis)
{
	const struct lc_redis_line *line = &redis->server_line;

	if (!redis->values) {
		redis->known_to_reply = true;
		redis->role = lc_redis_role_of(c, redis);
		if (redis->role == LC_REDIS_REPLY)
			redis->events = line->type == '-' || line->type == '!' ? LC_REPLY_FAILS
			                                                       : LC_REPLY_BEGINS;
		redis->values = 1;
	} else {
		redis->values += line->type == '|'; /* an attribute is no element */
		if (redis->role == LC_REDIS_PUSH_OR_REPLY) {
			redis->role = LC_REDIS_PUSH;
			if (line->type == '$' && line->number >= LC_REDIS_CONFIRMATION)
				lc_redis_confirmed(c, redis);
		}
	}
	if (lc_redis_is_bulk(line->type))
		return lc_db_skip(c, in, line->number + 2);
	if (lc_redis_is_aggregate(line->type))
		redis->values += line->number << (line->type == '%' || line->type == '|');
	return true;
}

/*
 * Reads one value a step. Nested values need no stack: an aggregate adds its size to the count of
 * values still to come.
 */
LC_FUNCTION int lc_redis_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_redis *redis;
	__u32 events;

	if (!c || !in)
		return 0;
	redis = LC_STATE(struct lc_redis, c);
	if (redis->replicates && !lc_any_open(c))
		return lc_db_ignore(c, in);
	if (redis->in_bulk) {
		redis->in_bulk = false;
	} else {
		__u8 type;

		if (!lc_available(in) || !lc_redis_line(&redis->server_line, in))
			return 0;
		type = redis->server_line.type;
		if (!lc_redis_is_bulk(type) && !lc_redis_is_simple(type) &&
		    !lc_redis_is_aggregate(type))
			return lc_lose_sync(in);
		redis->in_bulk = !lc_redis_value_begins(c, in, redis);
	}
	events = redis->events;
	redis->events = 0;
	if (!redis->in_bulk && --redis->values == 0 && redis->role == LC_REDIS_REPLY) {
		events |= LC_REPLY_ENDS;
		if (redis->blocking_id == lc_oldest_id(c))
			redis->blocking_id = 0;
	}
	return events ? lc_reply(c, in, lc_oldest_id(c), events) : 0;
}

#endif
