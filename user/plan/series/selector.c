#include "plan/series/selector.h"

#include <math.h>

_Static_assert(MAX_LABEL_COLUMNS <= 32, "a grouping has a bit for each label");

static uint32_t labels_from(const struct layout *layout, enum label_role weakest)
{
	uint32_t labels = 0;

	for (int i = 0; i < layout->label_count; i++)
		labels |= (uint32_t)(layout->label_roles[i] >= weakest) << i;
	return labels;
}

static void add_grouping(struct selector *selector, uint32_t labels, enum label_role weakest)
{
	struct grouping *next = &selector->groupings[selector->grouping_count];

	if (!labels || (selector->grouping_count && next[-1].labels == labels))
		return;
	next->labels = labels;
	next->weakest = weakest;
	selector->grouping_count++;
}

/*
 * Grouping by a column that is not a label would split up the true series, so several choices of
 * columns are tracked at once.
 */
void selector_start(struct selector *selector, const struct layout *layout)
{
	uint32_t texts = labels_from(layout, LABEL_TEXT);

	/* A later header in a recording can add label columns. */
	if (layout->is_recording) {
		add_grouping(selector, UINT32_MAX, LABEL_SERIES);
		return;
	}
	add_grouping(selector, labels_from(layout, LABEL_SERIES), LABEL_SERIES);
	add_grouping(selector, labels_from(layout, LABEL_SOURCE), LABEL_SOURCE);
	add_grouping(selector, texts, LABEL_TEXT);
	for (int i = 0; i < layout->label_count; i++)
		if (layout->label_roles[i] == LABEL_NUMBER)
			add_grouping(selector, texts | 1U << i, LABEL_NUMBER);
	add_grouping(selector, labels_from(layout, LABEL_NUMBER), LABEL_NUMBER);
}

static void read_labels(const struct layout *layout, const struct cells *cells, uint32_t which,
                        struct labels *labels)
{
	labels->count = 0;
	for (int i = 0; i < layout->label_count; i++) {
		const char *name = layout->names.text[layout->labels[i]];
		const char *value = cell_at(cells, layout->labels[i]);

		/* The recorder puts a ' before a name that a spreadsheet would run as a formula. */
		value += layout->is_recording && *value == '\'';
		if (!(which >> i & 1) || !*value)
			continue;
		labels_add(labels, name, value);
		/* `--series 1` must not match a count that happens to be 1. */
		labels->items[labels->count - 1].needs_name =
			layout->label_roles[i] == LABEL_NUMBER && *name && layout->label_count > 1;
	}
}

bool selector_take(struct selector *selector, const char *wanted, const struct layout *layout,
                   const struct cells *cells)
{
	struct labels labels;

	if (!wanted && !layout->is_recording)
		return true;
	read_labels(layout, cells, UINT32_MAX, &labels);
	/* In a recording only the rows of --by have labels. They break down the unlabelled row. */
	if (layout->is_recording && !wanted != !labels.count)
		return false;
	if (labels_match(wanted, &labels))
		return true;
	/*
	 * Describe the other series without the numbers that may be measurements, if that is
	 * possible.
	 */
	if (labels_from(layout, LABEL_SOURCE))
		read_labels(layout, cells, labels_from(layout, LABEL_TEXT), &labels);
	label_sets_add(&selector->refused, &labels);
	selector->refused_rows++;
	return false;
}

/* Returns whether the time lies within the range of those added before it. */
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

static void grouping_add(struct grouping *grouping, const struct labels *labels, double time_ms)
{
	int group = label_sets_add(&grouping->groups, labels);
	bool within_own;

	if (group < 0 || isnan(time_ms))
		return;
	within_own = spacing_add(&grouping->spacings[group], time_ms);
	grouping->overlaps += spacing_add(&grouping->whole, time_ms) && !within_own;
	grouping->switches += group != grouping->last_group;
	grouping->last_group = group;
}

void selector_count(struct selector *selector, const struct layout *layout,
                    const struct cells *cells, double time_ms)
{
	struct labels labels;

	selector->taken_rows++;
	for (int i = 0; i < selector->grouping_count; i++) {
		read_labels(layout, cells, selector->groupings[i].labels, &labels);
		grouping_add(&selector->groupings[i], &labels, time_ms);
	}
}

/* Groups are series if each is sampled at even intervals, over the same time as the others. */
static bool groups_are_series(const struct grouping *grouping)
{
	size_t rows = grouping->whole.rows, count = (size_t)grouping->groups.count, even_steps = 0;

	if (count < 2 || grouping->weakest == LABEL_SERIES)
		return count > 1;
	for (size_t i = 0; i < count; i++)
		even_steps += grouping->spacings[i].even_steps;
	if (rows < 3 * count || 5 * even_steps < 3 * (rows - count))
		return false;
	return grouping->overlaps >= 3 || 2 * grouping->whole.even_steps < even_steps ||
	       (grouping->weakest == LABEL_SOURCE && 2 * grouping->switches > rows);
}

bool selector_finish(const struct selector *selector, const char *wanted, const char *name)
{
	if (wanted && !selector->taken_rows && (selector->refused_rows || !labels_merge(wanted))) {
		label_sets_miss(&selector->refused, name, wanted);
		return false;
	}
	for (int i = 0; !labels_merge(wanted) && i < selector->grouping_count; i++) {
		if (groups_are_series(&selector->groupings[i])) {
			label_sets_ask(&selector->groupings[i].groups, name);
			return false;
		}
	}
	if (selector->refused_rows)
		log_at(name, 0, "left out %zu row%s of %s%d other series", selector->refused_rows,
		       selector->refused_rows == 1 ? "" : "s",
		       selector->refused.overflowed ? "over " : "", selector->refused.count);
	return true;
}
