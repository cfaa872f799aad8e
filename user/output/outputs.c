#include "output/outputs.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "outlook/outlook.h"
#include "output/dashboard/dashboard.h"
#include "output/explanations.h"
#include "output/messages.h"
#include "output/metrics.h"
#include "output/recording.h"
#include "output/stream.h"
#include "row/row_memory.h"
#include "util/log.h"

struct service_memory {
	struct outlook_state outlook;
	struct explanations explained;
};

struct outputs {
	struct event_base *loop;
	struct output_options options;
	struct output_controls controls;
	struct row_memory outlooks;
	/* Each is NULL unless in use. */
	struct recording *recording;
	struct metrics *metrics;
	struct messages *messages;
	struct stream *stream;
	struct dashboard *dashboard;
};

bool outputs_check_metrics_address(const char *address)
{
	union metrics_address parsed;

	if (metrics_parse_address(address, &parsed))
		return true;
	log_message("--metrics takes PORT or ADDR:PORT with a numeric address, such as 9464, "
	            "0.0.0.0:9464 or [::1]:9464, not '%s'",
	            address);
	return false;
}

static struct row_layout layout_of(const struct output_options *options, enum row_style style)
{
	struct row_layout layout = rows_layout(style);

	memcpy(layout.by, options->by, sizeof(layout.by));
	layout.top = options->top;
	return layout;
}

static enum row_style style_of(enum output_format format)
{
	return format == FORMAT_JSON ? ROWS_JSON : format == FORMAT_CSV ? ROWS_CSV : ROWS_TABLE;
}

struct outputs *outputs_open(struct event_base *loop, const struct output_options *options,
                             const struct output_controls *controls)
{
	struct outputs *outputs = calloc(1, sizeof(*outputs));
	bool opened = true;

	if (!outputs) {
		log_message("out of memory");
		return NULL;
	}
	outputs->loop = loop;
	outputs->outlooks.item_size = sizeof(struct service_memory);
	outputs->options = *options;
	if (!options->top)
		outputs->options.top = DEFAULT_TOP;
	outputs->controls = *controls;
	if (options->format == FORMAT_TUI && !isatty(STDOUT_FILENO)) {
		log_message("--format tui needs a terminal; use table, json or csv");
		opened = false;
	}
	if (opened && options->metrics_address) {
		outputs->metrics = metrics_open(loop, &outputs->options);
		opened = outputs->metrics;
	}
	if (opened && options->record_path) {
		struct row_layout layout = layout_of(&outputs->options, ROWS_RECORDING);

		outputs->recording = recording_open(options->record_path, &layout);
		opened = outputs->recording;
	}
	if (opened)
		return outputs;
	outputs_close(outputs);
	return NULL;
}

bool outputs_start(struct outputs *outputs, const struct snapshot *first)
{
	struct row_layout layout = layout_of(&outputs->options, style_of(outputs->options.format));

	outputs->messages = messages_open();
	if (!outputs->messages)
		return false;
	if (outputs->metrics)
		metrics_publish(outputs->metrics, first);
	if (outputs->options.format == FORMAT_TUI)
		outputs->dashboard =
			dashboard_open(outputs->loop, &outputs->options, &outputs->controls);
	if (outputs->dashboard) {
		messages_show_with(outputs->messages, dashboard_say, outputs->dashboard);
		dashboard_publish(outputs->dashboard, first);
		return true;
	}
	/* A terminal that cannot show the dashboard gets the table. */
	outputs->stream = stream_open(outputs->loop, &layout, &outputs->controls);
	return outputs->stream;
}

static void fill_outlooks(struct row_memory *outlooks, const struct snapshot *snapshot)
{
	bool remembers = row_memory_follow(outlooks, snapshot);

	for (size_t i = 0; i < snapshot->row_count; i++) {
		struct service_row *row = &snapshot->rows[i];
		struct service_memory *memory = remembers ? outlooks->entries[i].item : NULL;

		row->outlook = (struct outlook){0};
		if (!memory)
			continue;
		row->outlook = outlook_step(&memory->outlook, row, snapshot->elapsed_ns);
		explanations_give(&memory->explained, row);
	}
}

void outputs_publish(struct outputs *outputs, const struct snapshot *snapshot)
{
	fill_outlooks(&outputs->outlooks, snapshot);
	if (outputs->recording)
		recording_append(outputs->recording, snapshot);
	if (outputs->metrics)
		metrics_publish(outputs->metrics, snapshot);
	if (outputs->stream)
		stream_publish(outputs->stream, snapshot);
	if (outputs->dashboard)
		dashboard_publish(outputs->dashboard, snapshot);
}

bool outputs_reopen(struct outputs *outputs)
{
	if (outputs->recording)
		recording_reopen(outputs->recording);
	return outputs->recording;
}

bool outputs_close(struct outputs *outputs)
{
	bool complete;

	if (!outputs)
		return true;
	complete = dashboard_close(outputs->dashboard);
	if (outputs->messages)
		messages_show_with(outputs->messages, NULL, NULL);
	metrics_close(outputs->metrics);
	complete = recording_close(outputs->recording) && complete;
	complete = stream_close(outputs->stream) && complete;
	messages_close(outputs->messages);
	row_memory_clear(&outputs->outlooks);
	free(outputs);
	return complete;
}
