/* A file as lines of UTF-8, whatever its compression, encoding and line ends. */
#ifndef LATCAST_PLAN_SERIES_LINES_H
#define LATCAST_PLAN_SERIES_LINES_H

#include <stdbool.h>
#include <stddef.h>

#include "util/log.h"

#define MAX_LINE_BYTES 65536
#define MAX_LINES      50000000

struct line {
	char *text;    /* without its line end */
	size_t number; /* from 1 */
	bool unterminated;
};

struct lines;

/* Takes over `fd`. `name` is for messages. Logs an error and returns NULL on failure. */
struct lines *lines_open(int fd, const char *name);
/*
 * Returns 1 with a line that is valid until the next call, 0 at the end, or -1 after logging an
 * error.
 */
int lines_next(struct lines *lines, struct line *line);
/* The start of the file, before anything is read. Logs an error and returns NULL on failure. */
const char *lines_peek(struct lines *lines);
/* As lines_next(), but text in blocks, with no regard for line ends. */
int lines_next_block(struct lines *lines, const char **block, size_t *length);
void lines_close(struct lines *lines);

/* Logs "NAME:LINE: ...", or "NAME: ..." for line 0. */
void log_at(const char *name, size_t line, const char *format, ...) PRINTF_LIKE(3, 4);
/* The same as an expression that is false. */
#define FAIL_AT(...) (log_at(__VA_ARGS__), false)

#endif
