#include "kernel/kinds_rules.h"

#include <fnmatch.h>
#include <string.h>

#include "protocols/http/grpc_name.h"
#include "protocols/redis/redis_commands.h"
#include "protocols/sql/sql_verbs.h"
#include "util/units.h"

#define METHOD_BYTES      "ABCDEFGHIJKLMNOPQRSTUVWXYZ-_"
#define DIGITS            "0123456789"
#define SHORTEST_NUMBERED 8

static bool is_placeholder(const char *segment, size_t length)
{
	return (length == 1 && *segment == '*') || (length > 1 && *segment == ':') ||
	       (length > 2 && *segment == '{' && segment[length - 1] == '}');
}

/* Whether bpf/protocols/http/path.h turns such a segment into a star before any pattern sees it. */
static bool is_collapsed(const char *segment, size_t length)
{
	return length && (strspn(segment, DIGITS) >= length || memchr(segment, '@', length) ||
	                  length > LC_LONGEST_SEGMENT ||
	                  (length >= SHORTEST_NUMBERED && strcspn(segment, DIGITS) < length));
}

static enum lc_grpc_name grpc_name_of(const char *segment, size_t length)
{
	struct lc_kind_text text = {.length = length};

	_Static_assert(MAX_PATTERN_BYTES < LC_KIND_BYTES, "a kind holds any segment of a pattern");
	memcpy(text.bytes, segment, length);
	return (enum lc_grpc_name)lc_grpc_name_of(&text, 0);
}

static bool check_segments(const char *path, bool of_route, struct reason *why)
{
	bool may_follow_service = false;

	for (const char *segment = path + 1;; segment++) {
		size_t length = strcspn(segment, "/");
		bool starred = memchr(segment, '*', length);
		bool is_wild = starred || is_placeholder(segment, length);
		enum lc_grpc_name name = grpc_name_of(segment, length);
		bool is_service = name == LC_GRPC_SERVICE && segment[length];
		bool is_method = name == LC_GRPC_METHOD && may_follow_service;

		if (of_route && starred && length > 1)
			return because(why, "takes * only as a whole segment, not in '%s'", path);
		if (!is_wild && !is_service && !is_method && is_collapsed(segment, length))
			return because(why,
			               "'%s' can match nothing, since '%.*s' is * in every kind; "
			               "write * in its place",
			               path, (int)length, segment);
		may_follow_service = is_service || is_wild;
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

/* fnmatch() also takes ? and [ as wildcards, which errs toward "can match". */
static bool matches(const char *glob, const char *kind)
{
	return fnmatch(glob, kind, FNM_NOESCAPE) == 0;
}

static bool can_match_http(const char *glob)
{
	const char *rest = glob + strspn(glob, METHOD_BYTES);

	if (*glob == '/' || *rest == '*' || matches(glob, "CONNECT"))
		return true;
	return rest > glob && *rest == ' ' && (rest[1] == '/' || rest[1] == '*');
}

static bool can_match_redis(const char *glob)
{
	for (size_t i = 0; i < ARRAY_SIZE(lc_redis_commands); i++)
		if (matches(glob, lc_redis_commands[i]))
			return true;
	return false;
}

static bool can_match_sql(const char *glob)
{
	static const char *const others[] = {"(login)", "(prepare)", "(ping)",
	                                     "(reset)", "(command)", "(function)"};
	size_t length = strcspn(glob, "* ");

	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		if (matches(glob, others[i]))
			return true;
	for (size_t i = 0; i < ARRAY_SIZE(lc_sql_verbs); i++)
		if (strncmp(glob, lc_sql_verbs[i], length) == 0 &&
		    (glob[length] == '*' || !lc_sql_verbs[i][length]))
			return !strchr(glob, '/');
	return false;
}

bool glob_can_match(const char *glob, enum lc_protocol protocol)
{
	/* A connection of any protocol can fall back to turns. */
	if (matches(glob, "(turn)"))
		return true;
	if (protocol < LC_HTTP)
		return false;
	if (matches(glob, "(unknown)"))
		return true;
	if (protocol == LC_REDIS)
		return can_match_redis(glob);
	return protocol == LC_POSTGRES || protocol == LC_MYSQL ? can_match_sql(glob)
	                                                       : can_match_http(glob);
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
