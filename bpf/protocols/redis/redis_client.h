/* Redis, from the client: a command is an array of strings, or a line of words. */
#ifndef LATCAST_PROTOCOLS_REDIS_REDIS_CLIENT_H
#define LATCAST_PROTOCOLS_REDIS_REDIS_CLIENT_H

#include "protocols/engine/turns.h"
#include "protocols/redis/redis_commands.h"
#include "protocols/redis/redis_state.h"

/* The first eight bytes tell these commands from all others. */
#define LC_REDIS_IS(text) (redis->word[0] == LC_WORD(text))

LC_FUNCTION int lc_redis_is_command(__u64 first, __u64 second, __u64 third)
{
	const __u64 name[] = {first, second, third};

	return lc_db_is_listed(lc_redis_commands,
	                       sizeof(lc_redis_commands) / sizeof(*lc_redis_commands), name);
}

LC_INLINE void lc_redis_word_begins(struct lc_redis *redis)
{
	redis->word[0] = redis->word[1] = redis->word[2] = 0;
	redis->word_length = 0;
}

/* Takes up to `count` available bytes into the word. Returns how many. */
LC_INLINE __u32 lc_redis_append_to_word(struct lc_redis *redis, struct lc_input *in, __u32 count)
{
	__u64 index = redis->word_length / 8, used = redis->word_length % 8;

	count = (__u32)lc_min(count, 8 - used);
	barrier_var(index);
	if (index < LC_NAME_BYTES / 8) {
		redis->word[index] |= lc_db_capitals(lc_db_first_bytes(lc_peek_word(in, 0), count))
		                      << 8 * used;
		redis->word_length += count;
	}
	lc_advance(in, count);
	return count;
}

LC_INLINE void lc_redis_subscribes(struct lc_redis *redis)
{
	redis->tag = (__u16)lc_min(lc_max(redis->arguments, 1), LC_REDIS_SUBSCRIBER_COMMAND - 1);
}

LC_INLINE void lc_redis_blocks(struct lc_redis *redis)
{
	redis->flags = redis->in_transaction ? 0 : LC_ASIDE;
}

LC_INLINE void lc_redis_note_command(struct lc_redis *redis)
{
	switch ((__u8)redis->word[0]) {
	case 'B':
		if (LC_REDIS_IS("BLPOP") || LC_REDIS_IS("BRPOP") || LC_REDIS_IS("BRPOPLPUSH") ||
		    LC_REDIS_IS("BLMOVE") || LC_REDIS_IS("BLMPOP") || LC_REDIS_IS("BZPOPMIN") ||
		    LC_REDIS_IS("BZPOPMAX") || LC_REDIS_IS("BZMPOP"))
			lc_redis_blocks(redis);
		break;
	case 'C':
		if (LC_REDIS_IS("CLIENT") && !redis->in_transaction)
			redis->next_word = LC_REDIS_CLIENT_SUBCOMMAND;
		break;
	case 'D':
	case 'E':
		if (LC_REDIS_IS("EXEC") || LC_REDIS_IS("DISCARD"))
			redis->in_transaction = false;
		break;
	case 'M':
		redis->in_transaction |= LC_REDIS_IS("MULTI");
		redis->monitors |= LC_REDIS_IS("MONITOR");
		break;
	case 'P':
		if (LC_REDIS_IS("PING"))
			redis->tag = LC_REDIS_SUBSCRIBER_COMMAND;
		else if (LC_REDIS_IS("PSUBSCRIBE") || LC_REDIS_IS("PUNSUBSCRIBE"))
			lc_redis_subscribes(redis);
		else if (LC_REDIS_IS("PSYNC"))
			redis->replicates = true;
		break;
	case 'Q':
		if (LC_REDIS_IS("QUIT")) {
			redis->tag = LC_REDIS_SUBSCRIBER_COMMAND;
			redis->flags = LC_DOUBT; /* many clients leave without the reply */
		}
		break;
	case 'R':
		if (LC_REDIS_IS("REPLCONF")) {
			redis->next_word = LC_REDIS_REPLCONF_OPTION;
		} else if (LC_REDIS_IS("RESET")) {
			redis->tag = LC_REDIS_SUBSCRIBER_COMMAND;
			redis->in_transaction = redis->replies_off = false;
		}
		break;
	case 'S':
	case 'U':
		if (LC_REDIS_IS("SUBSCRIBE") || LC_REDIS_IS("SSUBSCRIBE") ||
		    LC_REDIS_IS("UNSUBSCRIBE") || LC_REDIS_IS("SUNSUBSCRIBE"))
			lc_redis_subscribes(redis);
		else if (LC_REDIS_IS("SYNC"))
			redis->replicates = true;
		else if (LC_REDIS_IS("SHUTDOWN"))
			redis->flags = LC_DOUBT; /* only a failure is answered */
		break;
	case 'W':
		if (LC_REDIS_IS("WAIT") || LC_REDIS_IS("WAITAOF"))
			lc_redis_blocks(redis);
		break;
	case 'X':
		if (LC_REDIS_IS("XREAD") || LC_REDIS_IS("XREADGROUP"))
			redis->next_word = LC_REDIS_XREAD_OPTION;
		break;
	default:
		break;
	}
}

LC_INLINE void lc_redis_name_kind(const struct lc_redis *redis, struct lc_input *in)
{
	if (lc_redis_is_command(redis->word[0], redis->word[1], redis->word[2])) {
		__builtin_memcpy(in->kind.bytes, redis->word, sizeof(redis->word));
		in->kind.length = redis->word_length;
	} else {
		LC_KIND_SET(in, "(unknown)");
	}
}

/* Acts on a word of a command: its name, or an argument that changes how it is answered. */
LC_FUNCTION int lc_redis_word_ends(struct lc_redis *redis, struct lc_input *in)
{
	enum lc_redis_next_word next_word;

	if (!redis || !in)
		return 0;
	next_word = redis->next_word;
	redis->next_word = LC_REDIS_NO_MORE_WORDS;
	if (next_word == LC_REDIS_NAME) {
		redis->tag = redis->flags = 0;
		if (in->wants_kinds)
			lc_redis_name_kind(redis, in);
		lc_redis_note_command(redis);
	} else if (next_word == LC_REDIS_CLIENT_SUBCOMMAND) {
		if (LC_REDIS_IS("REPLY") && redis->arguments == 1)
			redis->next_word = LC_REDIS_REPLY_MODE;
	} else if (next_word == LC_REDIS_REPLY_MODE) {
		if (LC_REDIS_IS("SKIP")) {
			redis->replies_skipped = 2; /* its own reply, and the next one */
		} else if (LC_REDIS_IS("ON") || LC_REDIS_IS("OFF")) {
			redis->replies_off = LC_REDIS_IS("OFF");
			redis->replies_skipped = 0;
		}
	} else if (next_word == LC_REDIS_REPLCONF_OPTION) {
		redis->replicates = LC_REDIS_IS("ACK");
	} else if (LC_REDIS_IS("BLOCK")) {
		lc_redis_blocks(redis);
	} else if (!LC_REDIS_IS("STREAMS")) {
		redis->next_word = LC_REDIS_XREAD_OPTION;
	}
	if (!redis->arguments)
		redis->next_word = LC_REDIS_NO_MORE_WORDS;
	return 0;
}

/* Opens the request, if the command will have a reply. */
LC_INLINE void lc_redis_open_request(struct lc_conversation *c, struct lc_input *in,
                                     struct lc_redis *redis)
{
	__u32 id = lc_next_id(c), flags = redis->flags;

	if (redis->replicates | redis->replies_off | redis->replies_skipped) {
		redis->replies_skipped /= 2;
		in->kind.length = 0;
		return;
	}
	/* A command that is pipelined behind a blocking one also waits by the client's choice. */
	if (flags & LC_ASIDE)
		redis->blocking_id = id;
	else if (redis->blocking_id)
		flags |= LC_ASIDE;
	lc_request_begins(c, in, id, flags, redis->tag);
}

/*
 * Detects a client that sent CLIENT REPLY OFF before latcast attached, or a protocol that only
 * looks like Redis. The server then reads command after command with no reply, and they must not
 * pile up as requests in flight.
 */
LC_INLINE bool lc_redis_never_replies(const struct lc_conversation *c, const struct lc_input *in,
                                      const struct lc_redis *redis)
{
	return !redis->known_to_reply && c->pages && !redis->blocking_id &&
	       !lc_beyond(lc_position(in), in->server_read) &&
	       lc_since(c->first.start_ns, in->now_ns) >= LC_SILENCE_NS;
}

LC_INLINE void lc_redis_command_begins(struct lc_conversation *c, struct lc_input *in,
                                       struct lc_redis *redis)
{
	__u8 first = lc_peek(in, 0);

	if (!redis->begun)
		redis->known_to_reply = in->at_start && first == '*';
	redis->begun = true;
	redis->next_word = LC_REDIS_NAME;
	if (lc_redis_never_replies(c, in, redis)) {
		lc_lose_sync(in);
	} else if (first != '*' && !redis->client_line.begun) {
		redis->stage = LC_REDIS_INLINE;
		lc_redis_word_begins(redis);
		in->sync_lost = !lc_db_is_text(first);
	} else if (lc_redis_line(&redis->client_line, in) && redis->client_line.number) {
		redis->arguments = redis->client_line.number;
		redis->stage = LC_REDIS_LENGTH;
	}
}

LC_INLINE void lc_redis_argument_begins(struct lc_input *in, struct lc_redis *redis)
{
	if (!lc_redis_line(&redis->client_line, in))
		return;
	in->sync_lost = redis->client_line.type != '$';
	redis->arguments--;
	redis->argument_left = redis->client_line.number;
	redis->stage = LC_REDIS_WORD_READ;
	if (redis->next_word == LC_REDIS_NO_MORE_WORDS)
		return;
	lc_redis_word_begins(redis);
	if (redis->argument_left - 1 < LC_NAME_BYTES)
		redis->stage = LC_REDIS_WORD;
}

/*
 * Takes a byte of an inline command, or skips the rest of its line. Returns whether a word has
 * ended.
 */
LC_FUNCTION int lc_redis_inline(struct lc_redis *redis, struct lc_input *in)
{
	__u8 byte;

	if (!redis || !in || (redis->next_word == LC_REDIS_NO_MORE_WORDS && !lc_find(in, '\n')))
		return false;
	byte = lc_peek(in, 0);
	if (byte > ' ') {
		lc_redis_append_to_word(redis, in, 1);
		return false;
	}
	lc_advance(in, 1);
	redis->arguments = byte != '\n'; /* 1 stands for any number */
	if (byte == '\n')
		redis->stage = LC_REDIS_ARGUMENT_ENDS;
	return redis->word_length || (byte == '\n' && redis->next_word != LC_REDIS_NAME);
}

/* One argument a step, and with the first of them the array's length. */
LC_FUNCTION int lc_redis_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_redis *redis;
	bool word_ends;

	if (!c || !in)
		return 0;
	redis = LC_STATE(struct lc_redis, c);
	if (redis->replicates)
		return lc_db_ignore(c, in);
	if (redis->stage == LC_REDIS_COMMAND && lc_available(in))
		lc_redis_command_begins(c, in, redis);
	if (redis->stage == LC_REDIS_LENGTH && lc_available(in))
		lc_redis_argument_begins(in, redis);
	if (in->sync_lost)
		return 0;
	if (redis->stage == LC_REDIS_WORD && lc_available(in)) {
		redis->argument_left -= lc_redis_append_to_word(
			redis, in, (__u32)lc_min(redis->argument_left, lc_available(in)));
		if (!redis->argument_left)
			redis->stage = LC_REDIS_WORD_READ;
	}
	word_ends = redis->stage == LC_REDIS_INLINE ? lc_available(in) && lc_redis_inline(redis, in)
	                                            : redis->stage == LC_REDIS_WORD_READ;
	if (word_ends && redis->next_word != LC_REDIS_NO_MORE_WORDS) {
		lc_redis_word_ends(redis, in);
		lc_redis_word_begins(redis);
		if (redis->next_word == LC_REDIS_NO_MORE_WORDS)
			lc_redis_open_request(c, in, redis);
	}
	if (redis->stage == LC_REDIS_WORD_READ) {
		redis->stage = LC_REDIS_ARGUMENT_ENDS;
		if (!lc_db_skip(c, in, redis->argument_left + 2))
			return 0;
	}
	if (redis->stage == LC_REDIS_ARGUMENT_ENDS) {
		redis->stage = redis->arguments ? LC_REDIS_LENGTH : LC_REDIS_COMMAND;
		if (!redis->arguments)
			lc_request_sent(c);
	}
	return 0;
}

#endif
