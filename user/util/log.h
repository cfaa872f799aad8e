/* Messages for the operator: one line each on stderr, after "latcast: ". */
#ifndef LATCAST_UTIL_LOG_H
#define LATCAST_UTIL_LOG_H

#include <stdbool.h>

#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

/* Control characters in the result are replaced, so arguments may be outside text. */
void log_message(const char *format, ...) PRINTF_LIKE(1, 2);
/* The same, but only under --verbose. */
void log_verbose(const char *format, ...) PRINTF_LIKE(1, 2);

void log_set_verbose(bool verbose);
bool log_is_verbose(void);

/* Puts "PLACE: " before each message, until it is called with NULL. */
void log_set_place(const char *place);

/* Hands each line, without prefix or newline, to `receiver` instead. NULL restores stderr. */
void log_divert(void (*receiver)(void *context, const char *line), void *context);

#endif
