#include "output/messages.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "output/writer.h"
#include "util/log.h"
#include "util/units.h"

#define MAX_BACKLOG_BYTES (64U << 10)
#define MAX_HELD_LINES    20
#define EXIT_PATIENCE_NS  (2 * NS_PER_S)

struct messages {
	struct writer *writer;
	uint64_t dropped_lines; /* since the last message about them */
	void (*show)(void *context, const char *line);
	void *show_context;
	bool holding;
	char *held[MAX_HELD_LINES]; /* oldest first */
	size_t held_count;
};

static void add_line(struct messages *messages, const char *line)
{
	char *text;
	int length = asprintf(&text, "latcast: %s\n", line);

	if (length < 0) {
		messages->dropped_lines++;
		return;
	}
	writer_add(messages->writer, text, (size_t)length);
	free(text);
}

static void report_dropped(struct messages *messages)
{
	char line[80];

	if (!messages->dropped_lines)
		return;
	snprintf(line, sizeof(line), "dropped %" PRIu64 " messages that could not be shown",
	         messages->dropped_lines);
	messages->dropped_lines = 0;
	add_line(messages, line);
}

static void write_line(struct messages *messages, const char *line)
{
	if (!line || writer_backlog_bytes(messages->writer) >= MAX_BACKLOG_BYTES) {
		messages->dropped_lines++;
		return;
	}
	report_dropped(messages);
	add_line(messages, line);
}

static void hold_line(struct messages *messages, const char *line)
{
	if (messages->held_count == MAX_HELD_LINES) {
		free(messages->held[0]);
		memmove(messages->held, messages->held + 1,
		        --messages->held_count * sizeof(messages->held[0]));
		messages->dropped_lines++;
	}
	messages->held[messages->held_count++] = strdup(line);
}

static void receive(void *context, const char *line)
{
	struct messages *messages = context;

	if (messages->show)
		messages->show(messages->show_context, line);
	if (messages->holding)
		hold_line(messages, line);
	else
		write_line(messages, line);
}

struct messages *messages_open(void)
{
	struct messages *messages = calloc(1, sizeof(*messages));

	if (messages)
		messages->writer = writer_open(STDERR_FILENO);
	if (!messages || !messages->writer) {
		log_message("cannot start the thread that writes messages: %s", strerror(errno));
		free(messages);
		return NULL;
	}
	log_divert(receive, messages);
	return messages;
}

void messages_show_with(struct messages *messages, void (*show)(void *context, const char *line),
                        void *context)
{
	messages->show = show;
	messages->show_context = context;
	messages->holding = show && isatty(STDERR_FILENO);
	if (messages->holding)
		return;
	for (size_t i = 0; i < messages->held_count; i++) {
		write_line(messages, messages->held[i]);
		free(messages->held[i]);
	}
	messages->held_count = 0;
}

void messages_close(struct messages *messages)
{
	if (!messages)
		return;
	messages_show_with(messages, NULL, NULL);
	report_dropped(messages);
	writer_drain(messages->writer, EXIT_PATIENCE_NS);
	log_divert(NULL, NULL);
	writer_close(messages->writer);
	free(messages);
}
