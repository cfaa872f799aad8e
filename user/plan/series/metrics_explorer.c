#include "plan/series/metrics_explorer.h"

#include <stdio.h>
#include <string.h>

#define FIRST_CELL     "TimeSeries ID"
#define MAX_NAME_BYTES (MAX_LINE_BYTES / MAX_COLUMNS)

static bool find_delimiter(struct sample *sample, struct layout *layout)
{
	for (const char *delimiter = ",;\t"; *delimiter; delimiter++) {
		const struct cells *cells = sample_split(sample, 0, *delimiter);

		if (cells && cells->filled > 1 && !strcmp(cells->text[0], FIRST_CELL)) {
			layout->delimiter = *delimiter;
			layout->min_width = layout->width = cells->filled;
			return true;
		}
	}
	return false;
}

/* Adds a row's label to each column's name, unless all the series have the same value for it. */
static void add_label(const struct cells *cells, struct layout *layout)
{
	bool differs = false;

	for (int i = 2; i < layout->width; i++)
		differs |= strcmp(cell_at(cells, i), cell_at(cells, 1)) != 0;
	for (int i = 1; differs && i < layout->width; i++) {
		char *name = layout->names.text[i];
		size_t used = strlen(name);

		snprintf(name + used, MAX_NAME_BYTES - used, "%s%s", used ? "/" : "",
		         cell_at(cells, i));
	}
}

bool metrics_explorer_detect(struct sample *sample, struct layout *layout)
{
	if (!find_delimiter(sample, layout))
		return false;
	layout->header = sample->lines[0].text;
	layout->names.count = layout->width;
	for (int i = 0; i < layout->width; i++)
		layout->names.text[i] = layout->name_text + (size_t)i * MAX_NAME_BYTES;
	memcpy(layout->names.text[0], "time", sizeof("time"));
	for (layout->first_row = 1; layout->first_row < sample->count; layout->first_row++) {
		const struct cells *cells =
			sample_split(sample, layout->first_row, layout->delimiter);

		if (!cells || cell_starts_numeric(cells->text[0]) ||
		    cell_kind(cells->text[0]) == CELL_DATE)
			break;
		add_label(cells, layout);
	}
	return true;
}
