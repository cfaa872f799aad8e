/* Tells inside/ which processes serve the watched ports. */
#ifndef LATCAST_WATCH_PROBING_H
#define LATCAST_WATCH_PROBING_H

#include "inside/inside.h"
#include "watch/roster.h"

void probing_update(const struct roster *roster, struct inside *inside);

#endif
