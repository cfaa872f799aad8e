#include "output/stream.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include <event2/event.h>

#include "output/table.h"
#include "output/writer.h"
#include "util/log.h"
#include "util/units.h"

#define MAX_BACKLOG_BYTES (1U << 20)
#define EXIT_PATIENCE_NS  (5 * NS_PER_S)

struct stream {
	struct row_layout layout;
	const struct output_controls *controls;
	struct writer *writer;
	struct event *failure;
	uint64_t dropped_rows; /* since the last message about them */
	bool incomplete;
	bool broken;
};

/* A reader that closes the pipe, as `head` does, is not a failure. */
static void report_error(struct stream *stream, int error)
{
	if (error == EPIPE)
		return;
	if (!stream->broken)
		log_message("cannot write to standard output: %s", strerror(error));
	stream->broken = true;
}

static void on_failure(evutil_socket_t fd, short what, void *context)
{
	struct stream *stream = context;

	(void)fd, (void)what;
	report_error(stream, writer_error(stream->writer));
	stream->controls->stop(stream->controls->context, stream->broken);
}

static void add_text(struct stream *stream, char *text)
{
	if (text) {
		writer_add(stream->writer, text, strlen(text));
	} else {
		report_error(stream, ENOMEM);
		stream->controls->stop(stream->controls->context, true);
	}
	free(text);
}

static void report_dropped(struct stream *stream)
{
	if (stream->dropped_rows)
		log_message("dropped %" PRIu64 " rows while standard output was blocked",
		            stream->dropped_rows);
	stream->dropped_rows = 0;
}

static void release(struct stream *stream)
{
	if (stream->failure)
		event_free(stream->failure);
	writer_close(stream->writer);
	free(stream);
}

static int table_width(void)
{
	const char *columns = getenv("COLUMNS");
	struct winsize size = {0};
	uint64_t width;

	if (!columns || !parse_count(columns, &width))
		width = ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) ? 0 : size.ws_col;
	return (int)MIN(MAX(width, MIN_TABLE_WIDTH), UINT16_MAX);
}

struct stream *stream_open(struct event_base *loop, const struct row_layout *layout,
                           const struct output_controls *controls)
{
	struct stream *stream = calloc(1, sizeof(*stream));

	if (!stream) {
		log_message("out of memory");
		return NULL;
	}
	stream->layout = *layout;
	stream->layout.width = table_width();
	stream->controls = controls;
	stream->writer = writer_open(STDOUT_FILENO);
	if (stream->writer)
		stream->failure = event_new(loop, writer_failure_fd(stream->writer), EV_READ,
		                            on_failure, stream);
	if (!stream->failure || event_add(stream->failure, NULL)) {
		report_error(stream, errno);
		release(stream);
		return NULL;
	}
	add_text(stream, rows_header(&stream->layout));
	return stream;
}

void stream_publish(struct stream *stream, const struct snapshot *snapshot)
{
	/* Resuming only at half keeps a slow reader from causing two messages an interval. */
	size_t limit_bytes = stream->dropped_rows ? MAX_BACKLOG_BYTES / 2 : MAX_BACKLOG_BYTES;

	if (!snapshot->row_count)
		return;
	if (writer_backlog_bytes(stream->writer) < limit_bytes) {
		report_dropped(stream);
		add_text(stream, rows_text(&stream->layout, snapshot));
		return;
	}
	if (!stream->dropped_rows)
		log_message("standard output is blocked: dropping rows until it is read again");
	stream->dropped_rows += rows_count(&stream->layout, snapshot);
	stream->incomplete = true;
}

bool stream_close(struct stream *stream)
{
	bool complete;

	if (!stream)
		return true;
	report_dropped(stream);
	complete = writer_drain(stream->writer, EXIT_PATIENCE_NS) ||
	           writer_error(stream->writer) == EPIPE;
	if (writer_error(stream->writer))
		report_error(stream, writer_error(stream->writer));
	else if (!complete)
		log_message("standard output is blocked: the last %zu bytes of rows are lost",
		            writer_backlog_bytes(stream->writer));
	complete = complete && !stream->incomplete && !stream->broken;
	release(stream);
	return complete;
}
