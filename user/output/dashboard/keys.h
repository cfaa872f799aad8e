/* The table of key bindings, from which the footer and the help are drawn too. */
#ifndef LATCAST_OUTPUT_DASHBOARD_KEYS_H
#define LATCAST_OUTPUT_DASHBOARD_KEYS_H

#include "output/dashboard/view.h"

struct binding {
	int keys[4];
	void (*act)(struct view *view, int key);
	const char *footer_keys, *footer_word; /* or NULL */
	const char *help_keys, *help;
};

/* Ends with one whose `act` is NULL. A narrow footer keeps the first. */
extern const struct binding bindings[];

void keys_press(struct view *view, int key);

#endif
