#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "output/dashboard/draw.h"
#include "output/dashboard/keys.h"
#include "output/readable.h"

#define MIN_DETAIL_LINES 8
#define MIN_DETAIL_CELLS 30
#define MAX_STATUS_LINES 3
#define HELP_LINES       22
#define BYTES_PER_MB     1e6

/* In order of importance, since a narrow window loses the end. */
static void draw_header(struct area area, struct view *view)
{
	const struct board *board = view_board(view);
	int x = canvas_print(area, 0, 0, INK_STRONG, "latcast");
	uint64_t lost = 0;

	for (size_t i = 0; i < board->count; i++)
		lost += board->services[i]->lost_total;
	if (view->paused)
		x = canvas_print(area, 0, x, INK_WARNING, "  PAUSED");
	if (view->options->dry_run)
		x = canvas_print(area, 0, x, INK_WARNING, "  DRY RUN");
	if (*view_filter(view))
		x = canvas_print(area, 0, x, INK_WARNING, "  /%s", view_filter(view));
	if (lost)
		x = canvas_print_whole(area, 0, x, INK_ALARM, "  %s events lost",
		                       readable_count(lost).text);
	if (board->ports_over_limit)
		x = canvas_print_whole(area, 0, x, INK_ALARM, "  %" PRIu64 " ports unwatched",
		                       board->ports_over_limit);
	x = canvas_print_whole(area, 0, x, INK_PLAIN, "  %.8s UTC",
	                       strchr(format_time(board->unix_ms, false).text, 'T') + 1);
	if (view->listed && view->listed < view->matching)
		x = canvas_print_whole(area, 0, x, INK_PLAIN, "  %zu-%zu of %zu",
		                       view->first_listed + 1, view->first_listed + view->listed,
		                       view->matching);
	x = canvas_print_whole(area, 0, x, INK_FAINT, "  own cost: %.1f%% CPU",
	                       100 * board->loader_cores);
	if (board->cost.bpf_timed)
		x = canvas_print_whole(area, 0, x, INK_FAINT, " + %.1f%% BPF",
		                       100 * board->bpf_cores);
	x = canvas_print_whole(area, 0, x, INK_FAINT, ", %.1fMB",
	                       (double)board->cost.loader_rss_bytes / BYTES_PER_MB);
	canvas_print_whole(area, 0, x, INK_FAINT, " + %.1fMB maps",
	                   (double)board->cost.map_bytes / BYTES_PER_MB);
}

static void draw_footer(struct area area, const struct view *view)
{
	int x = 0;

	for (const struct binding *binding = bindings; binding->act; binding++) {
		const char *word =
			view->is_open && binding->keys[0] == '\n' ? "back" : binding->footer_word;

		if (!binding->footer_keys)
			continue;
		if (x + (int)(strlen(binding->footer_keys) + strlen(word)) >= area.width)
			break;
		x = canvas_print(area, 0, x, INK_BAR, "%s", binding->footer_keys);
		x = canvas_print(area, 0, x, INK_PLAIN, " %s%s", word,
		                 area.width >= 104 ? "  " : " ");
	}
}

static void draw_help(struct area area)
{
	int y = area.height > HELP_LINES;

	for (const struct binding *binding = bindings; binding->act; binding++, y++) {
		canvas_print(area, y, 1, INK_STRONG, "%s", binding->help_keys);
		canvas_print(area, y, 21, INK_PLAIN, "%s", binding->help);
	}
	area.left++;
	area.width--;
	y = canvas_wrap(
		area, y + 1, INK_PLAIN,
		"FORECAST is the kernel's smoothed latency now; OUTLOOK predicts the next MEAN.");
	y = canvas_wrap(
		area, y, INK_PLAIN,
		"Latency runs from a request's arrival to the first byte of its reply. CAP/S "
		"estimates the capacity, and IN-FL is the concurrency: requests that wait for a "
		"reply. A ~ marks turns of a connection, which are not decoded requests, * a "
		"gate that is held by hand, and -> an upstream.");
	canvas_wrap(area, y, INK_FAINT, "Any other key returns.");
}

/* Takes the lines it needs off the bottom of `area`. */
static void draw_status(struct area *area, struct view *view)
{
	struct area unseen = {.width = area->width};
	enum ink ink = INK_STRONG;
	char text[sizeof(view->status)] = "";
	int lines;

	if (view->mode == VIEW_CONFIRMING_CLOSE) {
		snprintf(text, sizeof(text), "Close %s to new connections%s? y/n",
		         view->asked_title, view->options->dry_run ? " (dry run)" : "");
		ink = INK_ALARM;
	} else if (view->mode == VIEW_TYPING_THRESHOLD) {
		snprintf(text, sizeof(text), "Shed %s above (50ms, auto, off; Esc cancels): %s_",
		         view->asked_title, view->typed);
	} else if (view->mode == VIEW_TYPING_FILTER) {
		snprintf(text, sizeof(text), "Filter (Enter keeps it, Esc clears it): %s_",
		         view_filter(view));
	} else if (monotonic_ns() < view->status_until_ns) {
		snprintf(text, sizeof(text), "%s", view->status);
		ink = INK_WARNING;
	}
	lines = MIN(canvas_wrap(unseen, 0, ink, text), MAX_STATUS_LINES);
	if (*text || area->height > MIN_DETAIL_LINES)
		canvas_wrap(canvas_cut_bottom(area, lines), 0, ink, text);
}

static void draw_services(struct area area, struct view *view)
{
	size_t selected = view_arrange(view);
	const struct board *board = view_board(view);
	int list_lines = 1 + (int)MIN(view->matching, (size_t)area.height * 2 / 5);

	if (!board->count) {
		draw_waiting(area, "a server to listen. Watching", view->options->subject);
	} else if (!view->matching) {
		canvas_print(area, area.height / 3, 2, INK_PLAIN,
		             "No service matches. Esc clears the filter.");
	} else if (view->is_open) {
		draw_opened(area, view, board->services[selected]);
	} else if (area.height - list_lines < MIN_DETAIL_LINES || area.width < MIN_DETAIL_CELLS) {
		draw_list(canvas_cut_top(&area, 1 + (int)view->matching), view, selected);
		if (!board->services[selected]->requests_total &&
		    !board->services[selected]->unanswered_total)
			draw_first_wait(area, board->services[selected]);
	} else {
		draw_list(canvas_cut_top(&area, list_lines), view, selected);
		draw_summary(area, view, board->services[selected]);
	}
}

void draw_screen(struct view *view)
{
	struct area area = canvas_whole();
	struct area header = canvas_cut_top(&area, area.height > 4);

	draw_footer(canvas_cut_bottom(&area, area.height > 2), view);
	view->listed = 0;
	if (view->mode == VIEW_HELP) {
		draw_help(area);
	} else {
		draw_status(&area, view);
		draw_services(area, view);
	}
	draw_header(header, view);
}
