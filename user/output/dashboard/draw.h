/* The screen and its parts. Each part stays inside its area, however small. */
#ifndef LATCAST_OUTPUT_DASHBOARD_DRAW_H
#define LATCAST_OUTPUT_DASHBOARD_DRAW_H

#include "output/dashboard/view.h"

void draw_screen(struct view *view);

/* Scrolls so that the selected service is in sight. */
void draw_list(struct area area, struct view *view, size_t selected);
/* Below the list: the sentence, the chart and the histogram. */
void draw_summary(struct area area, const struct view *view, const struct board_service *service);
/* The whole of an open service. */
void draw_opened(struct area area, const struct view *view, const struct board_service *service);
void draw_waiting(struct area area, const char *what, const char *subject);
/* Until a request has ended, in any way. */
void draw_first_wait(struct area area, const struct board_service *service);

void draw_chart(struct area area, const struct history *history, unsigned int zoom,
                uint64_t interval_ns);
/* Latency against concurrency. */
void draw_curve(struct area area, const struct board_service *service);
/* Those whose name holds `filter`, by time taken. */
void draw_parts(struct area area, const struct recent_parts *parts, enum part_type type,
                const char *filter);
/* The latency histogram, and connections admitted against refused. */
void draw_recent(struct area area, const struct board_service *service, bool dry_run);

#endif
