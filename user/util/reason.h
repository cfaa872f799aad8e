/* The reason for a failure, kept so that the caller can try a fallback before it logs anything. */
#ifndef LATCAST_UTIL_REASON_H
#define LATCAST_UTIL_REASON_H

#include "util/log.h"

struct reason {
	char text[320];
};

/* Always returns false. */
bool because(struct reason *why, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
