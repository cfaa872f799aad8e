#include "plan/series/selector.h"

#include <math.h>

#include "util/units.h"

/* These say what is measured, so two values are two series whatever their times. */
static const char *const measure_names[] = {"series", "metric",       "metric_name", "__name__",
                                            "_field", "_measurement", "measurement", "variable"};
/* These say where, perhaps by a number. A host can also follow another within one series. */
static const char *const source_names[] = {"table", "cpu",  "core",     "host",   "hostname",
                                           "node",  "port", "instance", "pod",    "iface",
                                           "dev",   "job",  "device",   "server", "shard"};

void selector_find_columns(const struct layout_probe *probe, struct layout *layout)
{
	/* Each line of an access log is an event of its own, and its words are no series. */
	if (layout->is_recording || layout->is_log)
		return;
	for (int i = 0; i < layout->width && layout->label_count < MAX_LABEL_COLUMNS; i++) {
		const struct column_stats *column = &probe->columns[i];
		const char *name = layout->names.text[i];
		bool is_text = column->cells[CELL_TEXT] || column->kind == CELL_NUMERIC;
		bool place = name_is_among(name, source_names, ARRAY_SIZE(source_names));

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

bool selector_take(struct selector *selector, const char *wanted, const struct layout *layout,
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
	label_sets_add(&selector->refused, &labels);
	selector->refused_rows++;
	return false;
}

/* Says whether the time lies within those before it. */
static bool spacing_add(struct spacing *spacing, double time_ms)
{
	double step_ms = time_ms - spacing->last_ms;
	bool within = spacing->rows && time_ms >= spacing->least_ms && time_ms <= spacing->most_ms;

	if (spacing->rows && step_ms != 0)
		spacing->even_steps += spacing->rows == 1 ||
		                       fabs(step_ms - spacing->step_ms) < 0.1 * fabs(step_ms);
	spacing->least_ms = spacing->rows ? fmin(spacing->least_ms, time_ms) : time_ms;
	spacing->most_ms = spacing->rows ? fmax(spacing->most_ms, time_ms) : time_ms;
	spacing->step_ms = step_ms;
	spacing->last_ms = time_ms;
	spacing->rows++;
	return within;
}

void selector_count(struct selector *selector, const struct layout *layout,
                    const struct cells *cells, double time_ms)
{
	struct labels labels;
	int index;

	if (!layout->label_count)
		return;
	read_labels(layout, cells, true, &labels);
	label_sets_add(&selector->named, &labels);
	read_labels(layout, cells, false, &labels);
	index = label_sets_add(&selector->all, &labels);
	if (index >= 0 && !isnan(time_ms)) {
		bool within_own = spacing_add(&selector->spacings[index], time_ms);

		selector->crossings += spacing_add(&selector->whole, time_ms) && !within_own;
	}
}

/* A column of text may be a remark on each row. It names series if each has a clock of its own. */
static bool run_side_by_side(const struct selector *selector)
{
	size_t rows = selector->whole.rows, count = (size_t)selector->all.count, even_steps = 0;

	for (size_t i = 0; i < count; i++)
		even_steps += selector->spacings[i].even_steps;
	return count > 1 && rows >= 3 * count && 5 * even_steps >= 3 * (rows - count) &&
	       (selector->crossings >= 3 || 2 * selector->whole.even_steps < even_steps);
}

bool selector_finish(const struct selector *selector, const char *wanted, const char *name)
{
	if (wanted && !selector->all.count && (selector->refused_rows || !labels_merge(wanted))) {
		label_sets_miss(&selector->refused, name, wanted);
		return false;
	}
	if (!labels_merge(wanted) && (selector->named.count > 1 || run_side_by_side(selector))) {
		label_sets_ask(selector->named.count > 1 ? &selector->named : &selector->all, name);
		return false;
	}
	if (selector->refused_rows)
		log_at(name, 0, "left out %zu row%s of %s%d other series", selector->refused_rows,
		       selector->refused_rows == 1 ? "" : "s",
		       selector->refused.overflowed ? "over " : "", selector->refused.count);
	return true;
}
