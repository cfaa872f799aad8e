/* The full-screen view that `watch` shows on a terminal. */
#ifndef LATCAST_OUTPUT_DASHBOARD_DASHBOARD_H
#define LATCAST_OUTPUT_DASHBOARD_DASHBOARD_H

#include "output/outputs.h"

struct dashboard;

/* NULL, with the reason logged, if it cannot be shown. `options` and `controls` must outlive it. */
struct dashboard *dashboard_open(struct event_base *loop, const struct output_options *options,
                                 const struct output_controls *controls);
void dashboard_publish(struct dashboard *dashboard, const struct snapshot *snapshot);
/* Shows a message for a while. It is a callback for messages_show_with(). */
void dashboard_say(void *dashboard, const char *line);
/* Restores the terminal. False if it hung up. */
bool dashboard_close(struct dashboard *dashboard);

#endif
