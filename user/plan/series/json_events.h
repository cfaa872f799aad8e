/* JSON as a stream of events, each with the keys that lead to it. No document is kept in memory. */
#ifndef LATCAST_PLAN_SERIES_JSON_EVENTS_H
#define LATCAST_PLAN_SERIES_JSON_EVENTS_H

#include "plan/series/lines.h"

#define MAX_JSON_DEPTH 32

/*
 * Each level is an object with its current key, or an array with the key "" and its current index.
 */
struct json_path {
	int depth;
	char keys[MAX_JSON_DEPTH][64];
	size_t indexes[MAX_JSON_DEPTH];
};

/* The key `up` levels above the innermost; "" for an array and above the top. */
static inline const char *json_key(const struct json_path *path, int up)
{
	return up < path->depth ? path->keys[path->depth - 1 - up] : "";
}

/*
 * Each callback logs an error and returns false to stop. An object's path is that of its position
 * in its parent.
 */
struct json_handlers {
	/* A string's contents, or a number, "true", "false" or "null" as it is written. */
	bool (*value)(void *context, const struct json_path *path, const char *text);
	bool (*object_end)(void *context, const struct json_path *path);
};

/* Whether a file that starts with `text` is JSON. */
bool json_starts(const char *text);
/* Takes one document or several. Logs an error and returns false on failure. */
bool json_walk(struct lines *lines, const char *name, const struct json_handlers *handlers,
               void *context);

#endif
