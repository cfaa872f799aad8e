/* Options as they were given, on the command line or in the file of --config. */
#ifndef LATCAST_CONFIG_PARSER_H
#define LATCAST_CONFIG_PARSER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_SECTIONS    256
#define GENERAL_SECTION SIZE_MAX /* [latcast], and the command line */

struct watch_option;

struct entry {
	const struct watch_option *option;
	char *text; /* NULL for a switch */
	size_t section;
	unsigned line; /* 0 on the command line */
};

struct heading {
	char name[48];
	unsigned line;
};

/* All zeros at first. Each function is false after a message. */
struct entries {
	struct entry *items;
	size_t count, capacity;
	struct heading *headings;
	size_t heading_count, heading_capacity;
};

/* Copies the text. */
bool entries_add(struct entries *entries, struct entry entry);
/* With `only_regular`, refuses a pipe: it would be empty the second time. */
bool entries_read_file(struct entries *entries, const char *path, bool only_regular);
/* `path` is for the messages. */
bool entries_parse(struct entries *entries, const char *text, size_t length, const char *path);
void entries_free(struct entries *entries);

/* Prefixes log messages with the path and, unless it is 0, the line. A NULL path ends that. */
void entries_point_at(const char *path, unsigned line);

#endif
