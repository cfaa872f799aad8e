/* Tables of config/options/, as getopt_long() wants them. */
#ifndef LATCAST_CMD_OPTION_INDEX_H
#define LATCAST_CMD_OPTION_INDEX_H

#include "cmd/options.h"
#include "config/options/topic.h"

#define MAX_OPTIONS 96

/* All zeros at first. */
struct option_index {
	const struct watch_option *ours[MAX_OPTIONS];
	struct option longs[MAX_OPTIONS + 1];
	char letters[32];
	size_t count;
};

void option_index_add(struct option_index *index, const struct watch_option *option);
/* The next option, or NULL with `*code` OPTION_END, OPTION_BAD or 'h'. Its value is in optarg. */
const struct watch_option *option_index_next(const struct option_index *index, int argc,
                                             char **argv, int *code);
/* Parses optarg. False after a message. */
bool option_take(const struct watch_option *option, struct watch_config *config,
                 struct section *section);

#endif
