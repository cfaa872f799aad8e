#include "kernel/kinds_rules.h"

#include <string.h>

#define DIGITS            "0123456789"
#define LONGEST_SEGMENT   40
#define SHORTEST_NUMBERED 8

static bool is_placeholder(const char *segment, size_t length)
{
	return (length == 1 && *segment == '*') || (length > 1 && *segment == ':') ||
	       (length > 2 && *segment == '{' && segment[length - 1] == '}');
}

/* The path rule has made it a star before any pattern sees it. */
static bool is_collapsed(const char *segment, size_t length)
{
	return length && (strspn(segment, DIGITS) >= length || memchr(segment, '@', length) ||
	                  length > LONGEST_SEGMENT ||
	                  (length >= SHORTEST_NUMBERED && strcspn(segment, DIGITS) < length));
}

static bool check_segments(const char *path, bool of_route, struct reason *why)
{
	for (const char *segment = path + 1;; segment++) {
		size_t length = strcspn(segment, "/");
		bool starred = memchr(segment, '*', length);

		if (of_route && starred && length > 1)
			return because(why, "takes * only as a whole segment, not in '%s'", path);
		if (!starred && !is_placeholder(segment, length) && is_collapsed(segment, length))
			return because(why,
			               "'%s' can match nothing, since '%.*s' is * in every kind; "
			               "write * in its place",
			               path, (int)length, segment);
		segment += length;
		if (!*segment)
			return true;
	}
}

bool rule_check(const struct rule *rule, struct reason *why)
{
	const char *pattern = rule->pattern, *blank = strchr(pattern, ' ');
	const char *path = *pattern != '/' && blank ? blank + 1 : pattern;

	if (!*pattern || strlen(pattern) > MAX_PATTERN_BYTES)
		return because(why, "takes a pattern of 1 to %d bytes", MAX_PATTERN_BYTES);
	for (const char *at = pattern; *at; at++)
		if ((unsigned char)*at < ' ')
			return because(why, "takes no control character");
	if (rule->type == LC_RULE_ROUTE && (*pattern != '/' || blank))
		return because(why, "takes a path such as /users/:name/posts, not '%s'", pattern);
	if (*path != '/')
		return true;
	if (strpbrk(path, "?;#"))
		return because(why,
		               "'%s' can match nothing: a kind has no query string or parameter",
		               path);
	return check_segments(path, rule->type == LC_RULE_ROUTE, why);
}

/* Returns the end of what it wrote, which is no longer than `route`. */
static char *write_route(char *out, const char *route)
{
	while (*route && strcmp(route, "/") != 0) {
		size_t length = strcspn(++route, "/");

		*out++ = '/';
		if (strcmp(route, "*") == 0)
			*out++ = LC_WHOLE_REST;
		else if (is_placeholder(route, length))
			*out++ = LC_ONE_SEGMENT;
		else
			out = mempcpy(out, route, length);
		route += length;
	}
	return out;
}

static size_t write_rule(char *bytes, const struct rule *rule)
{
	char *end = bytes + LC_RULE_HEAD;

	if (rule->type == LC_RULE_ROUTE) {
		end = write_route(end, rule->pattern);
		*end++ = '\0';
	}
	end = stpcpy(end, rule->pattern) + 1;
	bytes[0] = (char)rule->type;
	bytes[1] = (char)(end - bytes);
	return (size_t)(end - bytes);
}

bool rules_compile(const struct rule *rules, size_t count, uint16_t port, struct lc_rules *set)
{
	char bytes[LC_RULE_HEAD + 2 * (MAX_PATTERN_BYTES + 1)];
	size_t used = 0;

	_Static_assert(sizeof(bytes) <= UINT8_MAX, "a rule's size is one byte");
	memset(set, 0, sizeof(*set));
	for (enum lc_rule_type type = LC_RULE_ROUTE; type <= LC_RULE_SELECT; type++) {
		for (const struct rule *rule = rules; rule < rules + count; rule++) {
			size_t size;

			if (rule->type != type || (rule->port && rule->port != port))
				continue;
			size = write_rule(bytes, rule);
			if (used + size >= sizeof(set->bytes))
				return false;
			memcpy(set->bytes + used, bytes, size);
			used += size;
			set->selects |= type == LC_RULE_SELECT;
		}
	}
	return true;
}
