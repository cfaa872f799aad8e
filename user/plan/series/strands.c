#include "plan/series/strands.h"

#include <math.h>

#include "util/units.h"

/* These say what is measured, so two values are two series whatever their times. */
static const char *const measure_names[] = {"series", "metric",       "metric_name", "__name__",
                                            "_field", "_measurement", "measurement", "variable"};
/* These say where, perhaps by a number. A host can also follow another within one series. */
static const char *const place_names[] = {"table", "cpu",  "core",     "host",   "hostname",
                                          "node",  "port", "instance", "pod",    "iface",
                                          "dev",   "job",  "device",   "server", "shard"};

void strands_find_columns(const struct survey *survey, struct layout *layout)
{
	/* Each line of an access log is an event of its own, and its words are no series. */
	if (layout->is_recording || layout->is_log)
		return;
	for (int i = 0; i < layout->width && layout->label_count < MAX_LABEL_COLUMNS; i++) {
		const struct column_survey *column = &survey->columns[i];
		const char *name = layout->names.text[i];
		bool is_text = column->cells[CELL_TEXT] || column->kind == CELL_NUMERIC;
		bool place = name_is_among(name, place_names, ARRAY_SIZE(place_names));

		if (i == layout->value || i == layout->unit_column || layout_is_time(layout, i) ||
		    column->kind == CELL_DATE || !(is_text || (place && !column->fractions)))
			continue;
		layout->label_decides[layout->label_count] =
			is_text && (name_is_among(name, measure_names, ARRAY_SIZE(measure_names)) ||
		                    (place && layout->time == NO_COLUMN));
		layout->labels[layout->label_count++] = i;
	}
}

static void read_labels(const struct layout *layout, const struct cells *cells, bool deciding,
                        struct labels *labels)
{
	labels->count = 0;
	for (int i = 0; i < layout->label_count; i++) {
		const char *value = cell_at(cells, layout->labels[i]);

		/* The recorder puts a ' before a name that a spreadsheet would run as a formula. */
		if (!deciding || layout->label_decides[i])
			labels_add(labels, layout->names.text[layout->labels[i]],
			           value + (layout->is_recording && *value == '\''));
	}
}

bool strands_take(struct strands *strands, const char *wanted, const struct layout *layout,
                  const struct cells *cells)
{
	struct labels labels;

	if (!wanted && !layout->is_recording)
		return true;
	read_labels(layout, cells, false, &labels);
	/* A recording's labelled rows are those of --by: parts of the row without a label. */
	if (layout->is_recording && !wanted != !labels.count)
		return false;
	if (labels_match(wanted, &labels))
		return true;
	label_sets_add(&strands->refused, &labels);
	strands->refused_rows++;
	return false;
}

/* Says whether the time lies within those before it. */
static bool beat(struct rhythm *rhythm, double time_ms)
{
	double step_ms = time_ms - rhythm->last_ms;
	bool within = rhythm->rows && time_ms >= rhythm->least_ms && time_ms <= rhythm->most_ms;

	if (rhythm->rows && step_ms != 0)
		rhythm->even_steps +=
			rhythm->rows == 1 || fabs(step_ms - rhythm->step_ms) < 0.1 * fabs(step_ms);
	rhythm->least_ms = rhythm->rows ? fmin(rhythm->least_ms, time_ms) : time_ms;
	rhythm->most_ms = rhythm->rows ? fmax(rhythm->most_ms, time_ms) : time_ms;
	rhythm->step_ms = step_ms;
	rhythm->last_ms = time_ms;
	rhythm->rows++;
	return within;
}

void strands_count(struct strands *strands, const struct layout *layout, const struct cells *cells,
                   double time_ms)
{
	struct labels labels;
	int index;

	if (!layout->label_count)
		return;
	read_labels(layout, cells, true, &labels);
	label_sets_add(&strands->named, &labels);
	read_labels(layout, cells, false, &labels);
	index = label_sets_add(&strands->all, &labels);
	if (index >= 0 && !isnan(time_ms)) {
		bool within_own = beat(&strands->rhythms[index], time_ms);

		strands->crossings += beat(&strands->whole, time_ms) && !within_own;
	}
}

/* A column of text may be a remark on each row. It names series if each has a clock of its own. */
static bool run_side_by_side(const struct strands *strands)
{
	size_t rows = strands->whole.rows, count = (size_t)strands->all.count, even_steps = 0;

	for (size_t i = 0; i < count; i++)
		even_steps += strands->rhythms[i].even_steps;
	return count > 1 && rows >= 3 * count && 5 * even_steps >= 3 * (rows - count) &&
	       (strands->crossings >= 3 || 2 * strands->whole.even_steps < even_steps);
}

bool strands_finish(const struct strands *strands, const char *wanted, const char *name)
{
	if (wanted && !strands->all.count && (strands->refused_rows || !labels_merge(wanted))) {
		label_sets_miss(&strands->refused, name, wanted);
		return false;
	}
	if (!labels_merge(wanted) && (strands->named.count > 1 || run_side_by_side(strands))) {
		label_sets_ask(strands->named.count > 1 ? &strands->named : &strands->all, name);
		return false;
	}
	if (strands->refused_rows)
		log_at(name, 0, "left out %zu row%s of %s%d other series", strands->refused_rows,
		       strands->refused_rows == 1 ? "" : "s",
		       strands->refused.overflowed ? "over " : "", strands->refused.count);
	return true;
}
