#include "plan/series/progress.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "util/units.h"

static uint64_t next_ns;
static int shown_width;

static void print_after_clearing(void *context, const char *line)
{
	(void)context;
	progress_clear();
	log_message("%s", line);
}

void progress_show(const char *format, ...)
{
	uint64_t now_ns = monotonic_ns();
	char text[64];
	va_list args;

	if (!next_ns)
		next_ns = now_ns + 500 * NS_PER_MS;
	if (now_ns < next_ns || !isatty(STDERR_FILENO))
		return;
	next_ns = now_ns + 100 * NS_PER_MS;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	shown_width = fprintf(stderr, "\rlatcast: %-40s", text);
	log_divert(print_after_clearing, NULL);
}

void progress_clear(void)
{
	if (shown_width <= 0)
		return;
	fprintf(stderr, "\r%*s\r", shown_width, "");
	shown_width = 0;
	log_divert(NULL, NULL);
}
