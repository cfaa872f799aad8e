/*
 * Counts requests by group: by kind, and by client. A group's name is hashed to a cell of a
 * set-associative table, and the cell's number indexes its counters.
 *
 * A group's id is its cell's number and some bits of its key, so it goes stale when the cell is
 * reused. 0 and stale ids count as `(other)`. The memo is a direct-mapped cache from a name's hash
 * to its id and verdict.
 */
#ifndef LATCAST_BPF_KINDS_BREAKDOWN_H
#define LATCAST_BPF_KINDS_BREAKDOWN_H

#include "kinds/match.h"

/* Defined by bpf/kinds/breakdown_environment.h, or by the tests. */
LC_INLINE const volatile struct lc_kinds_settings *lc_env_kinds(void);
LC_INLINE struct lc_account *lc_env_account(__u32 index);
LC_INLINE struct lc_group_bucket *lc_env_bucket(__u32 index);
LC_INLINE struct lc_group_name *lc_env_name(__u32 cell);
LC_INLINE struct lc_group_counts *lc_env_counts(__u32 index); /* in this CPU's stripe */
LC_INLINE __u64 *lc_env_memo(__u32 index);
LC_INLINE const struct lc_rules *lc_env_rules(__u32 set);
/* Calls lc_rules_step() until it returns true. */
LC_FUNCTION int lc_env_apply_rules(struct lc_input *in);

#define LC_ID_BIT       (1U << 31)
#define LC_VERDICT_BITS 3ULL
#define LC_MAX_TRIES    4

/* In in->scratch: the stack is short, and the verifier would follow every value on it. */
struct lc_lookup {
	__u64 hash;
	__u32 account;
	__u32 id;
	__u32 set;
	struct lc_match match;
} __attribute__((may_alias));

_Static_assert(sizeof(struct lc_lookup) <= sizeof(((struct lc_input *)0)->scratch), "scratch");
_Static_assert(LC_GROUP_WORDS * 8 == LC_KIND_BYTES, "a name holds a kind");

LC_INLINE struct lc_lookup *lc_lookup_in(struct lc_input *in)
{
	return (struct lc_lookup *)in->scratch;
}

LC_INLINE __u64 lc_once(const __u64 *word)
{
	return *(const volatile __u64 *)word;
}

/* UMAC's NH hash: without the secret, two texts collide once in 2^32. */
LC_INLINE __u64 lc_hash_word(__u64 word, __u64 secret)
{
	return (__u64)((__u32)word + (__u32)secret) * ((__u32)(word >> 32) + (__u32)(secret >> 32));
}

/* Masks the bytes past the end of the text, which may be payload. */
LC_INLINE __u64 lc_last_word(const __u64 *words, __u64 length)
{
	return words[length / 8] & ((1ULL << 8 * (length % 8)) - 1);
}

LC_FUNCTION __u64 lc_hash_kind(const struct lc_kind_text *text, const struct lc_account *account)
{
	const __u64 *words;
	__u64 length, sum;

	if (!text || !account)
		return 0;
	words = (const void *)text->bytes;
	length = text->length & (LC_KIND_BYTES - 1);
	sum = length + lc_hash_word(lc_last_word(words, length), account->secret[length / 8]);
	for (__u64 i = 0; i < LC_GROUP_WORDS - 1 && i < length / 8; i++)
		sum += lc_hash_word(words[i], account->secret[i]);
	return sum;
}

LC_INLINE __u32 lc_id_of(__u64 key, __u32 cell)
{
	return LC_ID_BIT | ((__u32)key & -LC_MAX_CELLS) | cell;
}

LC_INLINE bool lc_id_is_live(__u32 id)
{
	__u32 cell = id % LC_MAX_CELLS;
	const struct lc_group_bucket *bucket = lc_env_bucket(cell / LC_GROUP_WAYS);
	__u64 key = bucket ? lc_once(&bucket->keys[cell % LC_GROUP_WAYS]) : 0;

	return key & 1 && lc_id_of(key, cell) == id;
}

/* An entry is one word, so it cannot tear: a value, 30 bits of the hash, and a verdict. */
LC_INLINE __u64 *lc_memo_of(__u64 hash)
{
	return lc_env_memo((__u32)(hash >> (64 - LC_MEMO_BITS)));
}

LC_INLINE bool lc_memo_is_for(__u64 entry, __u64 hash)
{
	return (__u32)(entry ^ hash) <= LC_VERDICT_BITS;
}

LC_INLINE void lc_memorise(__u64 hash, __u32 value, __u32 verdict)
{
	__u64 *memo = lc_memo_of(hash);

	if (memo)
		*memo = (__u64)value << 32 | ((__u32)hash & ~LC_VERDICT_BITS) | verdict;
}

/* Counts a request of a group that has no cell. Returns how many the memo recalls. */
LC_INLINE __u32 lc_count_sighting(__u64 key)
{
	__u64 hash = lc_mix(key, LC_GOLDEN_RATIO), *memo = lc_memo_of(hash);
	__u64 entry = memo ? lc_once(memo) : 0;
	__u32 sightings = lc_memo_is_for(entry, hash) ? (__u8)(entry >> 32) + 1 : 1;

	lc_memorise(hash, sightings, 0);
	return sightings;
}

/*
 * How often a group must be seen to get a cell. Past LC_FREELY_ADMITTED groups, or in a nearly full
 * bucket, it must repeat, so a scanner's paths go to `(other)`.
 */
LC_INLINE __u32 lc_sightings_needed(__u64 held, __u32 free_ways)
{
	__u64 over = lc_since(LC_FREELY_ADMITTED - 1, held);
	__u32 by_account = 1U << ((over + 255) / 256 % 8);

	if (held >= LC_MAX_HELD)
		return ~0U;
	return (__u32)lc_max(by_account, free_ways > 2 ? 1 : 4 / (free_ways | !free_ways));
}

LC_INLINE void lc_name_cell(struct lc_input *in, __u32 cell)
{
	struct lc_group_name *name = lc_env_name(cell);
	const __u64 *words = (const void *)in->kind.bytes;
	__u64 length = in->kind.length & (LC_KIND_BYTES - 1);
	__u32 account = lc_lookup_in(in)->account;

	if (!name)
		return;
	/* The loader zeroes a name when it frees the cell. */
	if (account % LC_GROUP_TYPES == LC_GROUP_CLIENT) {
		__builtin_memcpy(name->words, in->peer, sizeof(in->peer));
	} else {
		name->words[length / 8] = lc_last_word(words, length);
		for (__u64 i = 0; i < LC_GROUP_WORDS - 1 && i < length / 8; i++)
			name->words[i] = words[i];
	}
	(void)__sync_lock_test_and_set(&name->owner, account + 1);
}

/* A bit for each way that holds `key`. It has no branch, which the verifier would multiply. */
LC_INLINE __u32 lc_ways_with(const struct lc_group_bucket *bucket, __u64 key)
{
	__u64 others = 0;

	for (__u32 way = 0; way < LC_GROUP_WAYS; way++) {
		__u64 difference = lc_once(&bucket->keys[way]) ^ key, differs = -difference;

		barrier_var(differs);
		differs = (differs | difference) >> 63;
		barrier_var(differs);
		others |= differs << way;
	}
	barrier_var(others);
	return (__u16)~others;
}

LC_INLINE __u32 lc_count_ways(__u32 ways)
{
	ways -= ways >> 1 & 0x5555;
	ways = (ways & 0x3333) + (ways >> 2 & 0x3333);
	ways = (ways + (ways >> 4)) & 0x0f0f;
	return (ways + (ways >> 8)) & 0x1f;
}

LC_INLINE __u32 lc_first_way(__u32 ways)
{
	return lc_count_ways((ways & -ways) - 1) % LC_GROUP_WAYS;
}

/*
 * Finds the group's cell or claims one, and leaves its id in the lookup. Returns false if another
 * CPU won the race. It calls nothing, since it may be the deepest call that the kernel allows.
 */
LC_FUNCTION int lc_find_cell(struct lc_input *in, __u64 key)
{
	__u32 index = (__u32)(key >> 40) & (lc_env_kinds()->buckets - 1), free_ways, ways;
	struct lc_group_bucket *bucket = lc_env_bucket(index);
	struct lc_account *account = in ? lc_env_account(lc_lookup_in(in)->account) : 0;
	__u64 way;

	if (!in || !bucket || !account)
		return true;
	/* Read in this order, two CPUs with the same new group cannot claim two cells. */
	free_ways = lc_ways_with(bucket, LC_KEY_FREE);
	ways = lc_ways_with(bucket, key);
	if (ways) {
		lc_lookup_in(in)->id = lc_id_of(key, index * LC_GROUP_WAYS + lc_first_way(ways));
		return true;
	}
	if (!free_ways || lc_count_sighting(key) < lc_sightings_needed(lc_once(&account->held),
	                                                               lc_count_ways(free_ways)))
		return true;
	way = lc_first_way(free_ways);
	barrier_var(way);
	way %= LC_GROUP_WAYS;
	if (__sync_val_compare_and_swap(&bucket->keys[way], LC_KEY_FREE, key) != LC_KEY_FREE)
		return false;
	(void)__sync_fetch_and_add(&account->held, 1);
	lc_lookup_in(in)->id = lc_id_of(key, index * LC_GROUP_WAYS + (__u32)way);
	lc_name_cell(in, lc_lookup_in(in)->id % LC_MAX_CELLS);
	return true;
}

LC_INLINE void lc_find_group(struct lc_input *in, __u64 sum)
{
	for (int i = 0; i < LC_MAX_TRIES; i++)
		if (lc_find_cell(in, lc_mix(sum, 0) | 1))
			break;
}

LC_INLINE bool lc_rules_step(struct lc_input *in)
{
	struct lc_lookup *lookup = lc_lookup_in(in);
	const struct lc_rules *rules = lc_env_rules(lookup->set);

	return !rules || lc_match_step(&lookup->match, rules, &in->kind);
}

/* For a text that the memo does not know. The id and the verdict are left in the lookup. */
LC_INLINE void lc_judge_kind(struct lc_input *in, const struct lc_account *account, __u64 rules)
{
	struct lc_lookup *lookup = lc_lookup_in(in);

	lookup->id = 0;
	lookup->set = rules % LC_RULE_SETS;
	lookup->match = (struct lc_match){0};
	if (lc_env_kinds()->has_rules && rules)
		lc_env_apply_rules(in);
	if (lc_env_kinds()->counts_kinds && in->kind.length)
		lc_find_group(in, lc_hash_kind(&in->kind, account));
	lc_memorise(lookup->hash, lookup->id, lookup->match.verdict);
}

/* Sets request->kind from in->kind, and sets or clears LC_ASIDE. */
LC_INLINE void kinds_classify(__u32 slot, struct lc_input *in, struct lc_request *request)
{
	const struct lc_account *account = lc_env_account(lc_account_of(slot, LC_GROUP_KIND));
	struct lc_lookup *lookup = lc_lookup_in(in);
	__u64 rules, hash, entry, *memo;

	if (!account)
		return;
	lookup->account = lc_account_of(slot, LC_GROUP_KIND);
	rules = lc_once(&account->rules);
	hash = lc_mix(lc_hash_kind(&in->kind, account), rules);
	memo = lc_memo_of(hash);
	entry = memo ? lc_once(memo) : 0;
	if (!lc_memo_is_for(entry, hash) ||
	    (lc_env_kinds()->counts_kinds && !lc_id_is_live((__u32)(entry >> 32)))) {
		lookup->hash = hash;
		lc_judge_kind(in, account, rules);
		entry = (__u64)lookup->id << 32 | lookup->match.verdict;
	}
	request->kind = (__u32)(entry >> 32);
	if ((entry & LC_VERDICT_BITS) == LC_SELECTED)
		request->flags &= ~LC_ASIDE;
	else if ((entry & LC_VERDICT_BITS) == LC_IGNORED)
		request->flags |= LC_ASIDE;
}

LC_INLINE __u32 lc_client_id(__u32 slot, struct lc_input *in)
{
	const struct lc_account *account = lc_env_account(lc_account_of(slot, LC_GROUP_CLIENT));
	struct lc_lookup *lookup = lc_lookup_in(in);
	__u64 sum, hash, entry, *memo;

	if (!account)
		return 0;
	sum = lc_hash_word((__u64)in->peer[1] << 32 | in->peer[0], account->secret[0]) +
	      lc_hash_word((__u64)in->peer[3] << 32 | in->peer[2], account->secret[1]);
	hash = lc_mix(sum, 0);
	memo = lc_memo_of(hash);
	entry = memo ? lc_once(memo) : 0;
	if (lc_memo_is_for(entry, hash) && lc_id_is_live((__u32)(entry >> 32)))
		return (__u32)(entry >> 32);
	lookup->account = lc_account_of(slot, LC_GROUP_CLIENT);
	lookup->hash = hash;
	lookup->id = 0;
	lc_find_group(in, sum);
	lc_memorise(lookup->hash, lookup->id, 0);
	return lookup->id;
}

LC_INLINE struct lc_group_counts *lc_counts_of(__u32 slot, enum lc_group_type type, __u32 id)
{
	return lc_env_counts(lc_id_is_live(id) ? id % LC_MAX_CELLS
	                                       : lc_env_kinds()->buckets * LC_GROUP_WAYS +
	                                                 lc_account_of(slot, type));
}

LC_INLINE void lc_add_sample(struct lc_group_counts *counts, const struct lc_sample *sample)
{
	if (!counts)
		return;
	lc_raise(&counts->max_ns, sample->latency_ns);
	if (sample->flags & LC_TURN)
		(void)__sync_fetch_and_add(&counts->turns, 1);
	lc_tally_add(&counts->replies, sample->latency_ns);
}

LC_INLINE void lc_add_error(struct lc_group_counts *counts)
{
	if (counts)
		(void)__sync_fetch_and_add(&counts->errors, 1);
}

/* A client's row is a share of the service's, so it leaves out what --ignore does. */
LC_INLINE bool lc_counts_client(__u32 flags)
{
	return lc_env_kinds()->counts_clients && !(flags & LC_ASIDE);
}

LC_INLINE void kinds_sample(__u32 slot, struct lc_input *in, const struct lc_sample *sample)
{
	if (lc_env_kinds()->counts_kinds)
		lc_add_sample(lc_counts_of(slot, LC_GROUP_KIND, sample->kind), sample);
	if (lc_counts_client(sample->flags))
		lc_add_sample(lc_counts_of(slot, LC_GROUP_CLIENT, lc_client_id(slot, in)), sample);
}

LC_INLINE void lc_add_unanswered(struct lc_group_counts *counts, __u64 wait_ns)
{
	if (counts)
		lc_tally_add(&counts->unanswered, wait_ns);
}

LC_INLINE void kinds_unanswered(__u32 slot, struct lc_input *in, const struct lc_sample *sample)
{
	if (lc_env_kinds()->counts_kinds)
		lc_add_unanswered(lc_counts_of(slot, LC_GROUP_KIND, sample->kind),
		                  sample->latency_ns);
	if (lc_counts_client(sample->flags))
		lc_add_unanswered(lc_counts_of(slot, LC_GROUP_CLIENT, lc_client_id(slot, in)),
		                  sample->latency_ns);
}

LC_INLINE void lc_add_last_byte(struct lc_group_counts *counts, __u64 latency_ns)
{
	if (counts)
		lc_tally_add(&counts->last_bytes, latency_ns);
}

LC_FUNCTION int kinds_last_byte(__u32 slot, struct lc_input *in, const struct lc_request *request)
{
	if (!in || !request)
		return 0;
	if (lc_env_kinds()->counts_kinds)
		lc_add_last_byte(lc_counts_of(slot, LC_GROUP_KIND, request->kind),
		                 lc_since(request->start_ns, in->now_ns));
	if (lc_counts_client(request->flags))
		lc_add_last_byte(lc_counts_of(slot, LC_GROUP_CLIENT, lc_client_id(slot, in)),
		                 lc_since(request->start_ns, in->now_ns));
	return 0;
}

LC_FUNCTION int kinds_error(__u32 slot, struct lc_input *in, __u32 kind, __u32 flags)
{
	if (lc_env_kinds()->counts_kinds)
		lc_add_error(lc_counts_of(slot, LC_GROUP_KIND, kind));
	if (in && lc_counts_client(flags))
		lc_add_error(lc_counts_of(slot, LC_GROUP_CLIENT, lc_client_id(slot, in)));
	return 0;
}

#endif
