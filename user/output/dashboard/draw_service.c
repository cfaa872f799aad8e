/* The selected service: below the list, or open on the whole screen. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "output/dashboard/draw.h"
#include "output/dashboard/sentence.h"
#include "output/readable.h"

#define MIN_INDENTED_CELLS 30
#define MIN_CELLS_FOR_BOTH 70 /* a chart and the histogram */
#define WIDE_CELLS         140
#define TALL_LINES         28
#define MIN_CHART_LINES    6
#define GAP                2

static bool has_history(const struct board_service *service)
{
	return service->requests_total || service->unanswered_total;
}

static int draw_count(struct area area, int x, uint64_t count, const char *what)
{
	if (!count)
		return x;
	return canvas_print_whole(area, 0, x, INK_WARNING, " %s %s ", readable_count(count).text,
	                          what);
}

static void draw_title(struct area area, const struct board_service *service)
{
	char title[TITLE_SIZE];
	int x;

	view_title(service, title, sizeof(title));
	canvas_repeat(area, 0, 0, INK_FAINT, canvas_symbol(SYMBOL_RULE), area.width);
	x = canvas_print_whole(area, 0, 1, INK_STRONG, " %s ", title);
	if (service->netns && !*service->container)
		x = canvas_print_whole(area, 0, x, INK_PLAIN, " netns %" PRIu64 " ",
		                       service->netns);
	if (service->protocol && strcmp(service->protocol, "other") != 0)
		x = canvas_print_whole(area, 0, x, INK_PLAIN, " %s ", service->protocol);
	if (service->override != LC_OVERRIDE_AUTO)
		x = canvas_print_whole(area, 0, x, INK_WARNING, " held %s ",
		                       service->override == LC_OVERRIDE_OPEN ? "open" : "closed");
	if (service->threshold_ns)
		x = canvas_print_whole(area, 0, x, INK_PLAIN, " threshold %s ",
		                       format_duration((double)service->threshold_ns).text);
	x = canvas_print_whole(area, 0, x, INK_PLAIN, " %s requests ",
	                       readable_count(service->requests_total).text);
	x = draw_count(area, x, service->unanswered_total, "unanswered");
	x = draw_count(area, x, service->overflows_total, "overflowed");
	draw_count(area, x, service->shed_requests_total, "shed with 503");
}

static void draw_words(struct area area, const struct board_service *service, bool names_kind)
{
	static const enum ink inks[] = {INK_STRONG, INK_WARNING, INK_ALARM, INK_ALARM};
	int y;

	area.left++;
	area.width--;
	y = canvas_wrap(area, 0, inks[board_trouble(service)], sentence_of_state(service).text);
	if (*service->gate_reason) {
		char text[sizeof(service->gate_reason) + sizeof("Gate: ")];

		snprintf(text, sizeof(text), "Gate: %s", service->gate_reason);
		y = canvas_wrap(area, y, INK_WARNING, text);
	}
	if (names_kind)
		canvas_wrap(area, y, INK_PLAIN, sentence_of_kinds(service).text);
}

/* The sentences get the same lines however long they are, so that the rest stays in place. */
static void draw_heading(struct area *area, const struct board_service *service, bool names_kind)
{
	int lines = (area->width < WIDE_CELLS ? 2 : 1) + names_kind;

	if (*service->gate_reason)
		lines += howmany(canvas_width(service->gate_reason) + 16, area->width) - names_kind;
	draw_title(canvas_cut_top(area, 1), service);
	if (has_history(service) || service->outlook.cause != CAUSE_NONE || *service->gate_reason)
		draw_words(canvas_cut_top(area, MIN(lines, MAX(area->height - MIN_CHART_LINES, 1))),
		           service, names_kind);
}

void draw_waiting(struct area area, const char *what, const char *subject)
{
	char text[256];

	snprintf(text, sizeof(text), "Waiting for %s %s.", what, subject);
	if (area.width > MIN_INDENTED_CELLS) {
		area.left += 2;
		area.width -= 4;
	}
	canvas_wrap(area, area.height / 3, INK_PLAIN, text);
}

void draw_first_wait(struct area area, const struct board_service *service)
{
	char title[TITLE_SIZE];

	view_title(service, title, sizeof(title));
	draw_waiting(area, service->in_flight ? "the first reply from" : "the first request to",
	             title);
}

static void draw_histogram_beside(struct area *area, const struct view *view,
                                  const struct board_service *service)
{
	int cells = MIN(24 + (area->width - MIN_CELLS_FOR_BOTH) / 6, 40);

	if (area->width >= MIN_CELLS_FOR_BOTH)
		draw_recent(canvas_cut_right(area, cells, GAP), service, view->options->dry_run);
}

static int lines_for(const struct recent_parts *parts)
{
	return 1 + MAX((int)parts->whole.count, 1);
}

/* Takes what they need off the bottom of `area`, and at most `lines`. */
static void draw_both_parts(struct area *area, int lines, const struct board_service *service,
                            const char *filter)
{
	const struct recent_parts *kinds = &service->parts[PART_KIND],
				  *clients = &service->parts[PART_CLIENT];
	struct area first, second;

	if (area->width >= WIDE_CELLS) {
		first = canvas_cut_bottom(area,
		                          MIN(lines, MAX(lines_for(kinds), lines_for(clients))));
		second = canvas_cut_right(&first, first.width * 3 / 7, GAP);
	} else {
		first = canvas_cut_bottom(area, MIN(lines, lines_for(kinds) + lines_for(clients)));
		second = canvas_cut_bottom(
			&first, MIN(lines_for(clients), MAX(lines / 3, lines - lines_for(kinds))));
	}
	draw_parts(first, kinds, PART_KIND, filter);
	draw_parts(second, clients, PART_CLIENT, filter);
}

void draw_summary(struct area area, const struct view *view, const struct board_service *service)
{
	draw_heading(&area, service, true);
	if (area.height >= TALL_LINES && service->parts[PART_KIND].whole.count) {
		draw_both_parts(&area, area.height / 4, service, "");
		canvas_cut_bottom(&area, 1);
	}
	draw_histogram_beside(&area, view, service);
	if (has_history(service))
		draw_chart(area, &service->history, view->zoom, view->options->interval_ns);
	else
		draw_first_wait(area, service);
}

/* The kernel sees only the wait to be read. A queue inside the server looks like work. */
static void draw_waiting_and_work(struct area area, const struct board_service *service)
{
	double share = fmin(service->queue_ns / service->mean_ns, 1);
	int cells = MIN(area.width / 8, 20), waiting_cells, x = 1;
	bool queues_inside = service->outlook.cause == CAUSE_LOAD && share < 0.5;

	if (isfinite(service->queue_ns + service->mean_ns)) {
		waiting_cells = (int)lround(share * cells);
		x = canvas_print_whole(area, 0, x, INK_PLAIN, "Waiting %s ",
		                       readable_latency(service->queue_ns).text);
		x = canvas_repeat(area, 0, x, INK_THRESHOLD, canvas_symbol(SYMBOL_BAR),
		                  waiting_cells);
		x = canvas_repeat(area, 0, x, INK_GOOD, "=", cells - waiting_cells);
		x = canvas_print_whole(area, 0, x, INK_PLAIN, " %s %s   ",
		                       queues_inside ? "work and inner queue" : "work",
		                       readable_latency((1 - share) * service->mean_ns).text);
	} else {
		x = canvas_print_whole(area, 0, x, INK_PLAIN, "Mean %s   ",
		                       readable_latency(service->mean_ns).text);
	}
	if (service->unanswered.samples)
		x = canvas_print_whole(area, 0, x, INK_WARNING, "no reply %s   ",
		                       readable_count(service->unanswered.samples).text);
	if (service->knows_errors)
		x = canvas_print_whole(area, 0, x, service->errors ? INK_WARNING : INK_PLAIN,
		                       "errors %s   ", readable_count(service->errors).text);
	x = canvas_print_whole(area, 0, x, INK_PLAIN, "p99 %s   ",
	                       readable_latency(service->p99_ns).text);
	if (isfinite(service->last_byte_ns))
		canvas_print_whole(area, 0, x, INK_PLAIN, "last byte %s",
		                   readable_latency(service->last_byte_ns).text);
}

void draw_opened(struct area area, const struct view *view, const struct board_service *service)
{
	bool is_tall;

	draw_heading(&area, service, false);
	if (!has_history(service)) {
		draw_first_wait(area, service);
		return;
	}
	draw_waiting_and_work(canvas_cut_top(&area, 1), service);
	is_tall = area.height >= TALL_LINES;
	canvas_cut_top(&area, is_tall);
	draw_both_parts(&area, is_tall ? area.height / 3 : area.height / 2, service,
	                view->part_filter);
	canvas_cut_bottom(&area, is_tall);
	if (is_tall) {
		draw_chart(canvas_cut_top(&area, area.height / 2), &service->history, view->zoom,
		           view->options->interval_ns);
		canvas_cut_top(&area, 1);
	}
	draw_histogram_beside(&area, view, service);
	draw_curve(area, service);
}
