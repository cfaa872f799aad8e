#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "output/dashboard/draw.h"
#include "output/fields.h"
#include "output/readable.h"

#define FIGURES          "%5s %6s %6s %6s %6s"
#define FIGURE_CELLS     33
#define UNANSWERED_CELLS 9
#define MIN_NAME_CELLS   12
#define MAX_NAME_CELLS   48

struct layout {
	int name_cells, bar_cells, figures_x;
	bool shows_unanswered;
};

static struct layout layout_in(struct area area, const struct recent_parts *parts)
{
	struct layout layout = {.figures_x = area.width - FIGURE_CELLS};
	int room;

	for (size_t i = 0; i < parts->whole.count; i++)
		layout.shows_unanswered |= parts->whole.items[i].unanswered.samples > 0;
	if (layout.shows_unanswered)
		layout.figures_x -= UNANSWERED_CELLS;
	room = layout.figures_x - 2;
	layout.name_cells = MIN(MAX(room * 3 / 4, MIN(room, 30)), MAX_NAME_CELLS);
	layout.bar_cells = room - layout.name_cells - 1;
	return layout;
}

static void draw_part(struct area area, int y, const struct recent_parts *parts,
                      const struct part_row *part)
{
	struct figures own =
		subject_figures(&(struct subject){.elapsed_ns = parts->whole_ns, .part = part});
	double share = (double)part_time_ns(part) / fmax((double)recent_parts_sum_ns(parts), 1);
	struct layout layout = layout_in(area, parts);
	struct short_text percent;

	snprintf(percent.text, sizeof(percent.text), "%.0f%%", 100 * share);
	canvas_print_cut(area, y, 1, layout.name_cells, part_is_other(part) ? INK_FAINT : INK_PLAIN,
	                 part->name);
	canvas_repeat(area, y, 2 + layout.name_cells, INK_OBSERVED, canvas_symbol(SYMBOL_BAR),
	              (int)lround(share * layout.bar_cells));
	canvas_print(area, y, layout.figures_x, own.errors ? INK_WARNING : INK_PLAIN, FIGURES,
	             percent.text, readable_request_rate(own.rate, own.requests, own.turns).text,
	             readable_latency(own.mean_ns).text, readable_latency(own.max_ns).text,
	             own.knows_errors ? readable_count(own.errors).text : "-");
	if (layout.shows_unanswered)
		canvas_print(area, y, layout.figures_x + FIGURE_CELLS,
		             own.unanswered.samples ? INK_WARNING : INK_PLAIN, "%*s",
		             UNANSWERED_CELLS, readable_count(own.unanswered.samples).text);
}

void draw_parts(struct area area, const struct recent_parts *parts, enum part_type type,
                const char *filter)
{
	struct layout layout = layout_in(area, parts);
	int matches = 0, x;

	if (layout.name_cells < MIN_NAME_CELLS || area.height < 2)
		return;
	for (size_t i = 0; i < parts->whole.count; i++)
		if (strcasestr(parts->whole.items[i].name, filter))
			draw_part(area, ++matches, parts, &parts->whole.items[i]);
	if (!matches)
		canvas_print(area, 1, 1, INK_FAINT, "none");
	canvas_repeat(area, 0, 0, INK_BAR, " ", area.width);
	canvas_print(area, 0, layout.figures_x, INK_BAR, FIGURES, "TIME", "REQ/S", "MEAN", "MAX",
	             "ERRORS");
	if (layout.shows_unanswered)
		canvas_print(area, 0, layout.figures_x + FIGURE_CELLS, INK_BAR, "%*s",
		             UNANSWERED_CELLS, "NO-REPLY");
	area.width = layout.figures_x;
	x = canvas_print(area, 0, 1, INK_BAR, "%s", type == PART_KIND ? "KIND" : "CLIENT");
	x = canvas_print_whole(area, 0, x, INK_BAR, ", last %s",
	                       readable_seconds((double)parts->whole_ns / NS_PER_S).text);
	if (matches >= area.height)
		canvas_print_whole(area, 0, x, INK_BAR, ", %d more", matches - area.height + 1);
}
