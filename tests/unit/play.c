#include "play.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "protocols/engine/dispatch.h"

#define MEMOS        1024
#define KINDS        4096
#define SEEDED_CUTS  20
#define LONGEST_CUT  40
#define FIRST_SECOND 1000000000ULL

struct play play;

static struct {
	uint64_t now_ns;
	uint32_t serial, server_read, acked;
	uint64_t start_sum_ns; /* of the requests in flight */
	bool client_closed, server_closed, window_full;
	struct lc_page *pages[LC_PAGES];
	size_t number_count, text_count, kind_count;
} world;

static struct lc_input input;
static uint64_t number_keys[MEMOS], numbers[MEMOS], text_keys[MEMOS];
static struct lc_kind_text texts[MEMOS];
static char kinds[KINDS][LC_KIND_BYTES];
static struct {
	uint64_t seed;
	size_t bytes;
} cuts; /* what play_reset() starts with */

static void require(bool holds, const char *what)
{
	if (holds)
		return;
	fprintf(stderr, "play: %s\n", what);
	abort();
}

LC_INLINE void lc_env_repeat(__u32 times, long (*body)(__u32, struct lc_context *),
                             struct lc_context *context)
{
	__u32 i = 0;

	while (i < times && !body(i, context))
		i++;
	require(i < LC_MAX_STEPS || context->in->segment_length > LC_MAX_STEPS / 8,
	        "a protocol takes steps without taking bytes");
	require(context->in->next <= context->in->end, "a protocol took bytes that are not there");
}

LC_INLINE __u32 lc_env_read(struct lc_input *in, __u32 count)
{
	const uint8_t *segment = (const uint8_t *)(uintptr_t)in->source.address;

	require(in->end + count <= LC_WINDOW && count <= in->left, "a read past the end");
	memcpy(in->window + in->end, segment + in->segment_length - in->left, count);
	return count;
}

LC_INLINE struct lc_page *lc_env_page(const struct lc_conversation *c, __u32 index)
{
	(void)c;
	return world.pages[index];
}

LC_INLINE bool lc_env_add_page(const struct lc_conversation *c, __u32 index)
{
	require(!lc_env_page(c, index), "a page is added twice");
	world.pages[index] = calloc(1, sizeof(struct lc_page));
	return world.pages[index];
}

LC_INLINE void lc_env_drop_page(const struct lc_conversation *c, __u32 index)
{
	free(lc_env_page(c, index));
	world.pages[index] = NULL;
}

/* The key's index; if it is not there, a new one in `count`'s turn, or -1 without `adds`. */
static long memo(uint64_t *keys, size_t *count, uint64_t key, bool adds)
{
	for (size_t i = 0; i < *count && i < MEMOS; i++)
		if (keys[i] == key)
			return (long)i;
	if (!adds)
		return -1;
	keys[*count % MEMOS] = key;
	return (long)((*count)++ % MEMOS);
}

LC_INLINE void lc_env_set_number(__u64 key, __u64 value)
{
	numbers[memo(number_keys, &world.number_count, key, true)] = value;
}

LC_INLINE __u64 lc_env_number(__u64 key)
{
	long index = memo(number_keys, &world.number_count, key, false);

	return index < 0 ? 0 : numbers[index];
}

LC_INLINE void lc_env_set_text(__u64 key, const struct lc_kind_text *text)
{
	require(play.wants_kinds, "a kind is stored, though none is wanted");
	texts[memo(text_keys, &world.text_count, key, true)] = *text;
}

LC_INLINE const struct lc_kind_text *lc_env_text(__u64 key)
{
	long index = memo(text_keys, &world.text_count, key, false);

	return index < 0 ? NULL : &texts[index];
}

LC_INLINE void lc_out_classify(const struct lc_conversation *c, struct lc_input *in,
                               struct lc_request *request)
{
	(void)c;
	require(in->kind.length < LC_KIND_BYTES, "a kind is too long");
	lc_kind_seal(&in->kind);
	request->kind = (__u32)(world.kind_count++ % KINDS) + 1;
	memcpy(kinds[request->kind - 1], in->kind.bytes, LC_KIND_BYTES);
}

LC_INLINE void lc_out_enters(const struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request)
{
	(void)c, (void)in;
	play.result.in_flight++;
	world.start_sum_ns += request->start_ns;
}

LC_INLINE void lc_out_read(const struct lc_conversation *c, struct lc_input *in,
                           struct lc_request *request)
{
	(void)c, (void)in;
	require(request->flags & LC_IN_FLIGHT, "a request is read that is not in flight");
}

static void leave_flight(uint64_t start_ns)
{
	require(play.result.in_flight-- > 0, "more requests leave than came");
	world.start_sum_ns -= start_ns;
	require(play.result.in_flight || !world.start_sum_ns, "a start changed in flight, untold");
}

LC_INLINE void lc_out_leaves(const struct lc_conversation *c, struct lc_input *in,
                             const struct lc_request *request)
{
	(void)c, (void)in;
	if (request->flags & LC_GIVEN_UP)
		require(play.result.abandoned-- > 0, "more are let go than were abandoned");
	else
		leave_flight(request->start_ns);
}

LC_INLINE void lc_out_moves(const struct lc_conversation *c, struct lc_input *in,
                            const struct lc_request *request, __u64 start_ns)
{
	(void)c, (void)in;
	world.start_sum_ns += start_ns - request->start_ns;
}

LC_INLINE void lc_out_unanswered(const struct lc_conversation *c, struct lc_input *in,
                                 const struct lc_sample *sample)
{
	(void)c, (void)in;
	require(sample->latency_ns < world.now_ns - 500 * FIRST_SECOND, "a wait since time 0");
	play.result.unanswered++;
	play.result.doubtful_waits += !!(sample->flags & LC_DOUBT);
	play.result.unanswered_sum_ns += sample->latency_ns;
	if (sample->flags & LC_IN_FLIGHT) {
		leave_flight(sample->start_ns);
		play.result.abandoned++;
	}
}

LC_INLINE void lc_out_pushes(const struct lc_conversation *c, struct lc_input *in,
                             enum lc_push_evidence evidence)
{
	(void)c, (void)in;
	play.result.brokers += evidence == LC_EVIDENCE_BROKER;
	play.result.pushes += evidence == LC_EVIDENCE_MESSAGES ? LC_PUSH_BATCH : 0;
	play.result.long_polls += evidence == LC_EVIDENCE_LONG_POLL;
}

LC_INLINE void lc_out_sample(const struct lc_conversation *c, struct lc_input *in,
                             const struct lc_sample *sample, __u32 note)
{
	struct play_result *result = &play.result;
	struct played_sample *kept = &result->samples[lc_min(result->requests, PLAY_SAMPLES - 1)];

	(void)c, (void)in, (void)note;
	require(sample->latency_ns < world.now_ns - 500 * FIRST_SECOND, "a latency since time 0");
	if (sample->flags & LC_IN_FLIGHT)
		leave_flight(sample->start_ns);
	result->turns += sample->protocol < LC_HTTP;
	result->aside += !!(sample->flags & LC_ASIDE);
	if (result->requests++ >= PLAY_SAMPLES)
		return;
	*kept = (struct played_sample){
		.latency_ns = sample->latency_ns,
		.queue_ns = (uint64_t)sample->queue << LC_QUEUE_SHIFT,
		.flags = sample->flags,
		.protocol = sample->protocol,
	};
	if (sample->kind)
		memcpy(kept->kind, kinds[sample->kind - 1], LC_KIND_BYTES);
}

LC_INLINE void lc_out_error(const struct lc_conversation *c, struct lc_input *in, __u32 kind,
                            __u32 flags)
{
	(void)c, (void)in, (void)kind, (void)flags;
	require(++play.result.errors <= play.result.requests, "an error without a sample");
}

LC_INLINE void lc_out_last_byte(const struct lc_conversation *c, struct lc_input *in,
                                const struct lc_request *request)
{
	(void)c;
	if (request->flags & LC_ASIDE)
		return;
	play.result.last_bytes++;
	play.result.last_byte_sum_ns += lc_since(request->start_ns, in->now_ns);
}

LC_INLINE void lc_out_count(const struct lc_conversation *c, enum lc_count what)
{
	(void)c;
	if (what >= LC_COUNT_LOST) {
		require(what - LC_COUNT_LOST < LC_LOSS_COUNT, "a loss without a reason");
		play.result.lost++;
		play.result.lost_by[what - LC_COUNT_LOST]++;
	}
	play.result.unnamed += what == LC_COUNT_UNNAMED;
	play.result.late_half_closes += what == LC_COUNT_HALF_CLOSE;
	play.result.multiplexed += what == LC_COUNT_MULTIPLEXED;
}

static struct lc_input *event(void)
{
	input.now_ns = world.now_ns;
	input.server_read = world.server_read;
	input.server_written = play.conversation.seen[LC_FROM_SERVER];
	input.acked = world.acked;
	input.client_closed = world.client_closed;
	input.server_closed = input.server_ended = world.server_closed;
	input.window_full = world.window_full;
	input.out_of_order = play.reorders;
	input.wants_kinds = play.wants_kinds;
	return &input;
}

void play_adopt(void)
{
	/* Far enough along that the positions wrap. */
	const uint32_t at = -300U;

	play.conversation = (struct lc_conversation){.seen = {at, at}, .serial = ++world.serial};
	world.server_read = at;
	world.client_closed = world.server_closed = false;
}

void play_open(void)
{
	play_adopt();
	play.conversation.seen[LC_FROM_CLIENT] = play.conversation.seen[LC_FROM_SERVER] = 0;
	world.server_read = 0;
	lc_on_opening(&play.conversation, world.now_ns);
}

void play_reset(void)
{
	for (int i = 0; i < LC_PAGES; i++)
		free(world.pages[i]);
	memset(&world, 0, sizeof(world));
	memset(&play, 0, offsetof(struct play, result.samples));
	memset(&input, 0, sizeof(input));
	world.now_ns = 1000 * FIRST_SECOND;
	play.wants_kinds = true;
	play.cut_seed = cuts.seed;
	play.cut_bytes = cuts.bytes;
	play_open();
}

void play_read(void)
{
	world.server_read = play.conversation.seen[LC_FROM_CLIENT];
	if (lc_awaits_read(&play.conversation))
		lc_on_read(&play.conversation, event());
}

void play_read_full_window(void)
{
	world.window_full = lc_may_have_stalled(&play.conversation, world.now_ns);
	play_read();
	world.window_full = false;
}

static size_t next_cut(size_t length)
{
	if (play.cut_seed) {
		play.cut_seed = lc_mix(play.cut_seed, 1) | 1;
		return lc_min(length, 1 + (play.cut_seed >> 8) %
		                                      (play.cut_seed & 2 ? LONGEST_CUT : length));
	}
	return play.cut_bytes ? lc_min(length, play.cut_bytes) : length;
}

void play_bytes(enum lc_direction direction, const void *bytes, size_t length)
{
	struct lc_conversation *c = &play.conversation;
	uint32_t written = c->seen[LC_FROM_SERVER] + (direction == LC_FROM_SERVER ? length : 0);

	c->unwanted = play.unwanted;
	for (size_t done = 0, count; done < length; done += count) {
		struct lc_input *in = event();

		count = next_cut(length - done);
		/* In the kernel the window holds other connections' bytes. */
		memset(in->window, '\n', sizeof(in->window));
		memset(in->kind.bytes, '?', sizeof(in->kind.bytes));
		in->source.address = (uintptr_t)bytes + done;
		in->segment_at = c->seen[direction];
		in->segment_length = (uint32_t)count;
		in->server_written = written;
		c->seen[direction] += count;
		lc_on_bytes(c, in, direction);
	}
	if (direction == LC_FROM_CLIENT && !play.server_stalls)
		play_read();
}

void play_missed(enum lc_direction direction, size_t length)
{
	lc_on_missed(&play.conversation, event(), direction, (uint32_t)length);
	play.conversation.seen[direction] += length;
	if (direction == LC_FROM_CLIENT && !play.server_stalls)
		play_read();
}

void play_wait(uint64_t ms)
{
	world.now_ns += ms * PLAY_MS;
}

void play_server_fin(void)
{
	world.server_closed = !world.client_closed;
}

void play_client_fin(void)
{
	world.client_closed = true;
	lc_on_client_fin(&play.conversation, event(), play.fin);
}

void play_ack(void)
{
	world.acked++;
	lc_on_acknowledged(&play.conversation, event());
}

void play_close(void)
{
	lc_on_close(&play.conversation, event(), LC_UNANSWERED);
	require(!play.result.in_flight && !play.result.abandoned, "a request stays in flight");
	for (int i = 0; i < LC_PAGES; i++)
		require(!world.pages[i], "a page stays behind");
}

static void describe(const struct play_result *result, size_t index)
{
	const struct played_sample *sample = &result->samples[index];

	fprintf(stderr,
	        "  %zu requests, %zu turns, %zu aside, %zu errors, %zu unanswered, %zu lost, %ld "
	        "in flight, %zu last bytes of %llu ns\n",
	        result->requests, result->turns, result->aside, result->errors, result->unanswered,
	        result->lost, result->in_flight, result->last_bytes,
	        (unsigned long long)result->last_byte_sum_ns);
	if (index < result->requests)
		fprintf(stderr, "  sample %zu: '%s', %llu ns, %llu queued\n", index, sample->kind,
		        (unsigned long long)sample->latency_ns,
		        (unsigned long long)sample->queue_ns);
}

static bool same_sample(const struct played_sample *a, const struct played_sample *b)
{
	return a->latency_ns == b->latency_ns && a->queue_ns == b->queue_ns &&
	       a->protocol == b->protocol && strcmp(a->kind, b->kind) == 0;
}

static bool same_result(const struct play_result *a, const struct play_result *b)
{
	size_t kept = lc_min(lc_min(a->requests, b->requests), PLAY_SAMPLES), i = 0;

	while (i < kept && same_sample(&a->samples[i], &b->samples[i]))
		i++;
	if (i == kept && a->requests == b->requests && a->turns == b->turns &&
	    a->aside == b->aside && a->errors == b->errors && a->unanswered == b->unanswered &&
	    a->lost == b->lost && a->in_flight == b->in_flight && a->last_bytes == b->last_bytes &&
	    a->last_byte_sum_ns == b->last_byte_sum_ns &&
	    a->unanswered_sum_ns == b->unanswered_sum_ns)
		return true;
	fprintf(stderr, "whole, and then cut (length %zu, seed %llu):\n", cuts.bytes,
	        (unsigned long long)cuts.seed);
	describe(a, lc_min(i, PLAY_SAMPLES - 1));
	describe(b, lc_min(i, PLAY_SAMPLES - 1));
	return false;
}

bool play_however_cut(void (*script)(void))
{
	static struct play_result whole;
	bool same = true;

	cuts.seed = cuts.bytes = 0;
	play_reset();
	script();
	whole = play.result;
	for (unsigned i = 0; same && i <= SEEDED_CUTS; i++) {
		cuts.seed = i;
		cuts.bytes = !i;
		play_reset();
		script();
		same = same_result(&whole, &play.result);
	}
	cuts.seed = cuts.bytes = 0;
	play.result = whole;
	return same;
}

void play_noise(const uint8_t *data, size_t size)
{
	const uint8_t *end = data + size;

	while (end - data >= 2) {
		enum lc_direction direction = *data & 1;
		unsigned kind = *data >> 1 & 15;
		size_t number = data[1];

		data += 2;
		if (kind == 15) {
			play_missed(direction, number + 1);
		} else if (kind == 14) {
			play_wait(number * 8);
		} else if (kind == 13) {
			play.server_stalls = direction;
			play.wants_kinds |= number & 1;
			if (number & 2)
				play_read_full_window();
		} else if (kind == 12) {
			(direction ? play_ack : play_client_fin)();
		} else {
			number = lc_min(kind == 11 ? number * 8 : number, (size_t)(end - data));
			play_bytes(direction, data, number);
			data += number;
		}
	}
	play_close();
}
