/* Sanitises untrusted text, such as process and column names, for terminals and JSON. */
#ifndef LATCAST_UTIL_TEXT_H
#define LATCAST_UTIL_TEXT_H

#include <stdio.h>

/*
 * Replaces with '?' each byte of invalid UTF-8, of a control character and of a bidirectional
 * override.
 */
void text_make_printable(char *text);

/* Writes `text`, which is valid UTF-8, as a JSON string with its quotes. */
void text_write_json(FILE *out, const char *text);

#endif
