#include "plan/series/json_events.h"

#include <stdio.h>
#include <string.h>
#include <yajl/yajl_parse.h>

#include "plan/series/progress.h"

#define BLANKS " \t\r\n"

struct walk {
	const char *name;
	const struct json_handlers *handlers;
	void *context;
	struct json_path path;
	size_t quiet_bytes; /* since the last event */
};

bool json_starts(const char *text)
{
	char first;

	text += strspn(text, BLANKS);
	first = *text;
	if (first != '{' && first != '[')
		return false;
	text += 1 + strspn(text + 1, BLANKS);
	/*
	 * A CSV header may start with Prometheus's {job="web"}, and a log line with a time in
	 * brackets.
	 */
	return *text && strchr(first == '{' ? "\"}" : "{[]", *text);
}

static void copy_text(char *to, size_t size, const void *text, size_t length)
{
	*(char *)mempcpy(to, text, length < size ? length : size - 1) = '\0';
}

static int end_value(struct walk *walk)
{
	walk->quiet_bytes = 0;
	if (walk->path.depth)
		walk->path.indexes[walk->path.depth - 1]++;
	return true;
}

static int on_number(void *context, const char *text, size_t length)
{
	struct walk *walk = context;
	char copy[512];

	copy_text(copy, sizeof(copy), text, length);
	return walk->handlers->value(walk->context, &walk->path, copy) && end_value(walk);
}

static int on_string(void *context, const unsigned char *text, size_t length)
{
	return on_number(context, (const char *)text, length);
}

static int on_null(void *context)
{
	return on_number(context, "null", 4);
}

static int on_boolean(void *context, int value)
{
	return on_number(context, value ? "true" : "false", value ? 4 : 5);
}

static int on_open(void *context)
{
	struct walk *walk = context;
	struct json_path *path = &walk->path;

	if (path->depth == MAX_JSON_DEPTH)
		return FAIL_AT(walk->name, 0, "the JSON is nested deeper than the limit of %d",
		               MAX_JSON_DEPTH);
	*path->keys[path->depth] = '\0';
	path->indexes[path->depth++] = 0;
	return true;
}

static int on_key(void *context, const unsigned char *text, size_t length)
{
	struct json_path *path = &((struct walk *)context)->path;

	copy_text(path->keys[path->depth - 1], sizeof(path->keys[0]), text, length);
	return true;
}

static int on_object_end(void *context)
{
	struct walk *walk = context;

	walk->path.depth--;
	return walk->handlers->object_end(walk->context, &walk->path) && end_value(walk);
}

static int on_array_end(void *context)
{
	struct walk *walk = context;

	walk->path.depth--;
	return end_value(walk);
}

static size_t count_lines(const char *text, size_t length)
{
	size_t count = 0;

	for (size_t i = 0; i < length; i++)
		count += text[i] == '\n';
	return count;
}

static bool explain(const struct walk *walk, yajl_handle parser, yajl_status status, size_t line)
{
	char *cause;

	if (status != yajl_status_error)
		return status == yajl_status_ok;
	cause = (char *)yajl_get_error(parser, 0, NULL, 0);
	log_at(walk->name, line, "the JSON is damaged or cut off: %.*s",
	       cause ? (int)strcspn(cause, "\n") : 0, cause ? cause : "");
	yajl_free_error(parser, (unsigned char *)cause);
	return false;
}

static bool feed(struct walk *walk, yajl_handle parser, struct lines *lines)
{
	size_t line = 1, length, total = 0;
	const char *block;
	int more;

	while ((more = lines_next_block(lines, &block, &length)) > 0) {
		yajl_status status;

		/*
		 * The parser rescans an unfinished token with every block, so limit its length to
		 * avoid quadratic time.
		 */
		if (walk->quiet_bytes > MAX_LINE_BYTES)
			return FAIL_AT(walk->name, line,
			               "a JSON value is longer than the limit of %d bytes",
			               MAX_LINE_BYTES);
		walk->quiet_bytes += length;
		status = yajl_parse(parser, (const unsigned char *)block, length);
		if (status != yajl_status_ok && yajl_get_bytes_consumed(parser) < length)
			length = yajl_get_bytes_consumed(parser);
		line += count_lines(block, length);
		if (!explain(walk, parser, status, line))
			return false;
		total += length;
		progress_show("read %zu MB", total / 1000000);
	}
	return !more && explain(walk, parser, yajl_complete_parse(parser), line) &&
	       (!walk->path.depth || FAIL_AT(walk->name, line, "the JSON is damaged or cut off"));
}

bool json_walk(struct lines *lines, const char *name, const struct json_handlers *handlers,
               void *context)
{
	static const yajl_callbacks callbacks = {
		.yajl_null = on_null,
		.yajl_boolean = on_boolean,
		.yajl_number = on_number,
		.yajl_string = on_string,
		.yajl_start_map = on_open,
		.yajl_map_key = on_key,
		.yajl_end_map = on_object_end,
		.yajl_start_array = on_open,
		.yajl_end_array = on_array_end,
	};
	struct walk walk = {.name = name, .handlers = handlers, .context = context};
	yajl_handle parser = yajl_alloc(&callbacks, NULL, &walk);
	bool ok;

	if (!parser)
		return FAIL_AT(name, 0, "out of memory");
	yajl_config(parser, yajl_allow_multiple_values, 1);
	/* A label in a legacy code page is no reason to refuse the numbers. */
	yajl_config(parser, yajl_dont_validate_strings, 1);
	ok = feed(&walk, parser, lines);
	yajl_free(parser);
	return ok;
}
