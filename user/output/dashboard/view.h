/* The dashboard's state: keys.c changes it, and the draw_ functions show it. */
#ifndef LATCAST_OUTPUT_DASHBOARD_VIEW_H
#define LATCAST_OUTPUT_DASHBOARD_VIEW_H

#include "output/dashboard/board.h"
#include "output/dashboard/canvas.h"
#include "output/outputs.h"

#define TITLE_SIZE  176
#define FILTER_SIZE 32

enum view_mode {
	VIEW_BROWSING,
	VIEW_HELP,
	VIEW_CONFIRMING_CLOSE,
	VIEW_TYPING_THRESHOLD,
	VIEW_TYPING_FILTER,
};

struct view {
	const struct output_options *options;
	const struct output_controls *controls;
	struct board live;
	struct board frozen; /* shown instead while paused */
	bool paused;

	enum sort_key sort_key;
	bool sort_reversed;
	unsigned int zoom;
	uint64_t selected_id;
	bool user_selected; /* until then: a service in trouble, a guarded one, or the busiest */
	size_t matching;    /* the services that pass the filter, which are first on the board */
	size_t first_listed, listed;
	bool is_open; /* the selected service has the whole screen */
	char filter[FILTER_SIZE], part_filter[FILTER_SIZE];

	enum view_mode mode;
	uint64_t asked_id; /* the target of a prompt, even if the selection moves */
	char asked_title[TITLE_SIZE];
	char typed[16];
	char status[256];
	uint64_t status_until_ns;
};

struct board *view_board(struct view *view);
/* Sorts and filters, and returns the selected service's index: 0 if none matches. */
size_t view_arrange(struct view *view);
/* That of the services or, in an open one, of its kinds and clients. */
char *view_filter(struct view *view);
void view_say(struct view *view, const char *format, ...) PRINTF_LIKE(2, 3);
/* "redis-server:6379", "->5432". */
void view_title(const struct board_service *service, char *title, size_t size);

#endif
