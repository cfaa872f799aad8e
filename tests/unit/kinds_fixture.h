/* bpf/kinds/ on plain memory, and a slow but obvious statement of the rules. */
#ifndef LATCAST_TESTS_KINDS_FIXTURE_H
#define LATCAST_TESTS_KINDS_FIXTURE_H

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/kinds_rules.h"
#include "kinds/breakdown.h"

#define SERVICES 16
#define STRIPES  2
#define PLACES   (LC_MAX_CELLS + SERVICES * LC_GROUP_TYPES)

static struct {
	struct lc_account accounts[SERVICES * LC_GROUP_TYPES];
	struct lc_kinds_settings settings;
	struct lc_group_bucket buckets[LC_MAX_CELLS / LC_GROUP_WAYS];
	struct lc_group_name names[LC_MAX_CELLS];
	struct lc_group_counts counts[STRIPES * PLACES];
	__u64 memo[1 << LC_MEMO_BITS];
	struct lc_rules sets[2];
} maps;

static _Thread_local unsigned stripe;

LC_INLINE const volatile struct lc_kinds_settings *lc_env_kinds(void)
{
	return &maps.settings;
}

LC_INLINE struct lc_account *lc_env_account(__u32 index)
{
	return &maps.accounts[index];
}

LC_INLINE struct lc_group_bucket *lc_env_bucket(__u32 index)
{
	return &maps.buckets[index];
}

LC_INLINE struct lc_group_name *lc_env_name(__u32 cell)
{
	return &maps.names[cell];
}

LC_INLINE struct lc_group_counts *lc_env_counts(__u32 index)
{
	return &maps.counts[stripe % STRIPES * PLACES + index];
}

LC_INLINE __u64 *lc_env_memo(__u32 index)
{
	return &maps.memo[index];
}

LC_INLINE const struct lc_rules *lc_env_rules(__u32 set)
{
	return &maps.sets[set];
}

LC_FUNCTION int lc_env_apply_rules(struct lc_input *in)
{
	for (int i = 0; i < LC_MATCH_STEPS; i++)
		if (lc_rules_step(in))
			return 0;
	abort();
}

/* Behind the text lies what a decoder may have taken back. */
static inline void set_text(struct lc_input *in, const char *text, size_t length)
{
	memset(in->kind.bytes, '~', sizeof(in->kind.bytes));
	in->kind.length = lc_min(length, LC_KIND_BYTES - 1);
	memcpy(in->kind.bytes, text, in->kind.length);
}

static inline bool route_covers(const char *route, const char *path)
{
	size_t wanted, length;

	if (!*route || strcmp(route, "/") == 0)
		return !*path || strcmp(path, "/") == 0;
	if (*path != '/')
		return false;
	wanted = strcspn(++route, "/");
	length = strcspn(++path, "/");
	if (strcmp(route, "*") == 0)
		return true;
	if (*route == '*' || (*route == ':' && wanted > 1) ||
	    (*route == '{' && wanted > 2 && route[wanted - 1] == '}')) {
		if (!length)
			return false;
	} else if (wanted != length || strncmp(route, path, length) != 0) {
		return false;
	}
	return route_covers(route + wanted, path + length);
}

static inline bool glob_covers(const char *glob, const char *text)
{
	char escaped[2 * MAX_PATTERN_BYTES + 1], *end = escaped;

	for (; *glob; *end++ = *glob++)
		if (strchr("?[\\", *glob))
			*end++ = '\\';
	*end = '\0';
	return fnmatch(escaped, text, 0) == 0;
}

/* Renames `text`, which has room for LC_KIND_BYTES. */
static inline enum lc_verdict judge_plainly(const struct rule *rules, size_t count, char *text)
{
	char *blank = strchr(text, ' '), *path = blank && blank[1] == '/' ? blank + 1 : NULL;
	enum lc_verdict verdict = LC_AS_DECODED;

	for (size_t i = 0; path && i < count; i++) {
		if (rules[i].type == LC_RULE_ROUTE && route_covers(rules[i].pattern, path)) {
			snprintf(path, (size_t)(text + LC_KIND_BYTES - path), "%s",
			         rules[i].pattern);
			break;
		}
	}
	for (const struct rule *rule = rules; rule < rules + count; rule++) {
		const char *subject = *rule->pattern == '/' ? path : text;
		bool covers = subject && glob_covers(rule->pattern, subject);

		if (rule->type == LC_RULE_IGNORE && covers)
			return LC_IGNORED;
		if (rule->type == LC_RULE_SELECT && verdict != LC_SELECTED)
			verdict = covers ? LC_SELECTED : LC_IGNORED;
	}
	return verdict;
}

/* Whether the kernel's matcher, with the set that is in maps.sets[0], agrees with that. */
static inline bool agrees(const struct rule *rules, size_t count, const char *kind)
{
	static struct lc_input in;
	char text[LC_KIND_BYTES];

	snprintf(text, sizeof(text), "%.*s", LC_KIND_BYTES - 1, kind);
	set_text(&in, text, strlen(text));
	*lc_lookup_in(&in) = (struct lc_lookup){0};
	lc_env_apply_rules(&in);
	return lc_lookup_in(&in)->match.verdict == judge_plainly(rules, count, text) &&
	       in.kind.length == strlen(text) && memcmp(in.kind.bytes, text, in.kind.length) == 0;
}

#endif
