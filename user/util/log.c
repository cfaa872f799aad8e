#include "util/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "util/text.h"

static bool verbose_on;
static char place_prefix[512];
static void (*diverted_to)(void *context, const char *line);
static void *diverted_context;

static PRINTF_LIKE(1, 0) void emit(const char *format, va_list args)
{
	int saved_errno = errno;
	char line[2048];
	int used = snprintf(line, sizeof(line), "%s", place_prefix);

	vsnprintf(line + used, sizeof(line) - (size_t)used, format, args);
	text_make_printable(line);
	if (diverted_to)
		diverted_to(diverted_context, line);
	else
		fprintf(stderr, "latcast: %s\n", line);
	errno = saved_errno;
}

void log_message(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	emit(format, args);
	va_end(args);
}

void log_verbose(const char *format, ...)
{
	va_list args;

	if (!verbose_on)
		return;
	va_start(args, format);
	emit(format, args);
	va_end(args);
}

void log_set_verbose(bool verbose)
{
	verbose_on = verbose;
}

bool log_is_verbose(void)
{
	return verbose_on;
}

void log_set_place(const char *place)
{
	snprintf(place_prefix, sizeof(place_prefix), "%s%s", place ? place : "", place ? ": " : "");
}

void log_divert(void (*receiver)(void *context, const char *line), void *context)
{
	diverted_to = receiver;
	diverted_context = context;
}
