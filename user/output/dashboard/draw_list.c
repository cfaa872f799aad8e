#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "output/dashboard/draw.h"
#include "output/readable.h"

#define MIN_SPARKLINE_CELLS 3
#define MIN_NAME_CELLS      15  /* those of a process always fit */
#define ROOMY_CELLS         130 /* from this width, two blanks part the columns */

static const struct column {
	const char *title;
	int width; /* at least */
	bool from_left;
} columns[SORT_KEYS] = {
	[SORT_NAME] = {"SERVICE", 7, true},       [SORT_PORT] = {"PORT", 4, false},
	[SORT_STATUS] = {"STATUS", 8, true},      [SORT_OUTLOOK] = {"OUTLOOK", 7, false},
	[SORT_MEAN] = {"MEAN", 6, false},         [SORT_P50] = {"P50", 6, false},
	[SORT_P99] = {"P99", 6, false},           [SORT_QUEUE] = {"QUEUE", 6, false},
	[SORT_FORECAST] = {"FORECAST", 8, false}, [SORT_UNANSWERED] = {"NO-REPLY", 8, false},
	[SORT_RATE] = {"REQ/S", 5, false},        [SORT_CAPACITY] = {"CAP/S", 5, false},
	[SORT_ERRORS] = {"ERRORS", 6, false},     [SORT_IN_FLIGHT] = {"IN-FL", 5, false},
	[SORT_GATE] = {"GATE", 8, true},          [SORT_REFUSED] = {"REFUSED", 7, false},
};

/* A narrow window keeps the first of these. */
static const enum sort_key by_importance[SORT_KEYS] = {
	SORT_PORT,   SORT_OUTLOOK,    SORT_STATUS, SORT_GATE,     SORT_NAME,      SORT_RATE,
	SORT_MEAN,   SORT_FORECAST,   SORT_P99,    SORT_CAPACITY, SORT_IN_FLIGHT, SORT_REFUSED,
	SORT_ERRORS, SORT_UNANSWERED, SORT_P50,    SORT_QUEUE,
};

struct cell {
	char text[sizeof(((struct board_service *)NULL)->container)];
};

static struct short_text figure_text(const struct board_service *service, enum sort_key key)
{
	const struct outlook *outlook = &service->outlook;

	switch (key) {
	case SORT_PORT:
		return readable_port(service->side, service->port);
	case SORT_STATUS:
		return readable_status(outlook);
	case SORT_FORECAST:
		return readable_latency(service->forecast_ns);
	case SORT_OUTLOOK:
		return readable_latency(outlook->next_mean_ns > 0 ? outlook->next_mean_ns : NAN);
	case SORT_MEAN:
		return readable_latency(service->mean_ns);
	case SORT_P50:
		return readable_latency(service->p50_ns);
	case SORT_P99:
		return readable_latency(service->p99_ns);
	case SORT_QUEUE:
		return readable_latency(service->queue_ns);
	case SORT_RATE:
		return readable_request_rate(service->rate, service->requests, service->turns);
	case SORT_CAPACITY:
		return readable_rate(outlook->capacity > 0 ? outlook->capacity : NAN);
	case SORT_ERRORS:
		return service->knows_errors ? readable_count(service->errors) : readable_rate(NAN);
	case SORT_UNANSWERED:
		return readable_count(service->unanswered.samples);
	case SORT_IN_FLIGHT:
		return readable_count(service->in_flight);
	default:
		return readable_count(service->refused_total);
	}
}

static struct cell cell_text(const struct board_service *service, enum sort_key key)
{
	struct cell cell;

	if (key == SORT_NAME)
		snprintf(cell.text, sizeof(cell.text), "%s",
		         *board_name(service) ? board_name(service) : "-");
	else if (key == SORT_GATE)
		snprintf(cell.text, sizeof(cell.text), "%s%s", lc_gate_state_name(service->gate),
		         service->override == LC_OVERRIDE_AUTO ? "" : "*");
	else
		snprintf(cell.text, sizeof(cell.text), "%s", figure_text(service, key).text);
	return cell;
}

static enum ink cell_ink(const struct board_service *service, enum sort_key key)
{
	if (key == SORT_STATUS && board_trouble(service))
		return board_trouble(service) > TROUBLE_WARNING ? INK_ALARM : INK_WARNING;
	if (key == SORT_GATE && service->gate != LC_GATE_OPEN)
		return INK_ALARM;
	if (key == SORT_OUTLOOK && service->threshold_ns &&
	    service->outlook.next_mean_ns > (double)service->threshold_ns)
		return INK_ALARM;
	if ((key == SORT_ERRORS && service->errors) ||
	    (key == SORT_UNANSWERED && service->unanswered.samples))
		return INK_WARNING;
	if (key == SORT_GATE && service->has_gate)
		return INK_GOOD;
	return service->requests || service->in_flight ? INK_PLAIN : INK_FAINT;
}

static int gap_in(struct area area)
{
	return area.width >= ROOMY_CELLS ? 2 : 1;
}

/* A column that does not fit gets width 0. */
static void choose_widths(const struct board *board, struct area area, int widths[SORT_KEYS])
{
	int room = area.width - 1;

	for (size_t i = 0; i < SORT_KEYS; i++) {
		enum sort_key key = by_importance[i];
		int width = columns[key].width;
		bool grows = key <= SORT_STATUS || key == SORT_RATE;

		for (size_t s = 0; grows && s < board->count; s++)
			width = MAX(width, canvas_width(cell_text(board->services[s], key).text));
		width = MIN(width, MAX(MIN_NAME_CELLS, area.width / 5));
		widths[key] = width <= room ? width : 0;
		room -= widths[key] ? width + gap_in(area) : 0;
	}
}

static int draw_cell(struct area area, int y, int x, enum sort_key key, int width, enum ink ink,
                     const char *text)
{
	if (!width)
		return x;
	if (key == SORT_NAME)
		canvas_print_cut(area, y, x, width, ink, text);
	else
		canvas_print(area, y, columns[key].from_left ? x : x + width - canvas_width(text),
		             ink, "%s", text);
	return x + width + gap_in(area);
}

static void draw_sparkline(struct area area, int y, int x, const struct history *history,
                           unsigned int zoom)
{
	int cells = MIN(area.width - x, HISTORY_POINTS);
	double highest_ns = 0;

	if (cells < MIN_SPARKLINE_CELLS)
		return;
	for (int age = 0; age < cells; age++)
		highest_ns = fmax(highest_ns, history_at(history, zoom, age).observed_ns);
	for (int age = 0; age < cells; age++) {
		struct history_point point = history_at(history, zoom, age);

		/* Seven eighths at most, to keep the rows apart. */
		if (isfinite(point.observed_ns))
			canvas_repeat(
				area, y, x + cells - 1 - age,
				point.gate == LC_GATE_OPEN ? INK_OBSERVED : INK_THRESHOLD,
				canvas_level(1 + (int)lround(6 * point.observed_ns / highest_ns)),
				1);
	}
}

static void draw_titles(struct area area, const struct view *view, const int widths[SORT_KEYS])
{
	int x = 1;

	canvas_repeat(area, 0, 0, INK_BAR, " ", area.width);
	for (enum sort_key key = 0; key < SORT_KEYS; key++) {
		bool sorted = key == view->sort_key;
		bool rising = (key <= SORT_PORT) != view->sort_reversed;
		int start = x;

		x = draw_cell(area, 0, x, key, widths[key], sorted ? INK_BAR_STRONG : INK_BAR,
		              columns[key].title);
		if (sorted && widths[key])
			canvas_print(area, 0,
			             columns[key].from_left
			                     ? start + (int)strlen(columns[key].title)
			                     : x - gap_in(area),
			             INK_BAR_STRONG, "%s", rising ? "^" : "v");
	}
	canvas_print_whole(area, 0, x, INK_BAR, "LATENCY");
}

static void draw_row(struct area area, int y, const struct board_service *service, bool selected,
                     const int widths[SORT_KEYS], unsigned int zoom)
{
	int x = canvas_print(area, y, 0, INK_STRONG, "%s", selected ? ">" : " ");

	for (enum sort_key key = 0; key < SORT_KEYS; key++) {
		enum ink ink = cell_ink(service, key);

		if (selected && (ink == INK_PLAIN || ink == INK_FAINT))
			ink = INK_STRONG;
		x = draw_cell(area, y, x, key, widths[key], ink, cell_text(service, key).text);
	}
	draw_sparkline(area, y, x, &service->history, zoom);
}

void draw_list(struct area area, struct view *view, size_t selected)
{
	const struct board *board = view_board(view);
	int first_y = area.height > 1;
	int widths[SORT_KEYS];

	if (area.height < 1)
		return;
	view->listed = MIN((size_t)(area.height - first_y), view->matching);
	view->first_listed = MIN(view->first_listed, MIN(selected, view->matching - view->listed));
	if (selected >= view->first_listed + view->listed)
		view->first_listed = selected + 1 - view->listed;
	choose_widths(board, area, widths);
	if (first_y)
		draw_titles(area, view, widths);
	for (size_t i = 0; i < view->listed; i++)
		draw_row(area, first_y + (int)i, board->services[view->first_listed + i],
		         view->first_listed + i == selected, widths, view->zoom);
}
