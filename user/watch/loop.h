/* One run of `watch`, from loading to the last row. */
#ifndef LATCAST_WATCH_LOOP_H
#define LATCAST_WATCH_LOOP_H

#include "config/config.h"

/* False after a message. */
bool watch_run(const struct watch_config *config);

#endif
