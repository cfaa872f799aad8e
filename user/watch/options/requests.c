/* Options that tell requests apart. */
#include "watch/options/topic.h"

static const struct watch_option options[] = {
	{0},
};

const struct option_topic requests_topic = {.heading = "Requests", .options = options};
