#include "output/dashboard/view.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "output/readable.h"

#define STATUS_NS (15 * NS_PER_S)

struct board *view_board(struct view *view)
{
	return view->paused ? &view->frozen : &view->live;
}

static bool matters_more(const struct board_service *a, const struct board_service *b)
{
	if (board_trouble(a) != board_trouble(b))
		return board_trouble(a) > board_trouble(b);
	if (!a->threshold_ns != !b->threshold_ns)
		return a->threshold_ns;
	return a->requests_total > b->requests_total;
}

static bool matches(const struct board_service *service, const char *filter)
{
	char title[TITLE_SIZE];

	view_title(service, title, sizeof(title));
	return strcasestr(title, filter) || strcasestr(service->name, filter) ||
	       (service->protocol && strcasestr(service->protocol, filter));
}

/* Keeps the order of those that match. */
static size_t move_matches_first(struct board *board, const char *filter)
{
	size_t count = 0;

	for (size_t i = 0; i < board->count; i++) {
		struct board_service *service = board->services[i];

		if (*filter && !matches(service, filter))
			continue;
		board->services[i] = board->services[count];
		board->services[count++] = service;
	}
	return count;
}

size_t view_arrange(struct view *view)
{
	struct board *board = view_board(view);
	size_t selected;

	board_sort(board, view->sort_key, view->sort_reversed);
	view->matching = move_matches_first(board, view->filter);
	selected = board_index_of(board, view->selected_id);
	if (selected >= view->matching)
		view->is_open = false;
	if (selected >= view->matching || !view->user_selected) {
		selected = 0;
		for (size_t i = 1; i < view->matching; i++)
			if (matters_more(board->services[i], board->services[selected]))
				selected = i;
	}
	/* No row has the id 0, so no key acts on a service that is out of sight. */
	view->selected_id = view->matching ? board->services[selected]->id : 0;
	return selected;
}

char *view_filter(struct view *view)
{
	return view->is_open ? view->part_filter : view->filter;
}

void view_say(struct view *view, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(view->status, sizeof(view->status), format, args);
	va_end(args);
	view->status_until_ns = monotonic_ns() + STATUS_NS;
}

void view_title(const struct board_service *service, char *title, size_t size)
{
	const char *name = board_name(service);
	const char *joint = service->side == LC_UPSTREAM ? ""
	                    : *name                      ? ":"
	                    : service->port              ? "port "
	                                                 : "";

	snprintf(title, size, "%s%s%.8s%s%s", name, joint,
	         readable_port(service->side, service->port).text, *service->address ? " on " : "",
	         service->address);
}
