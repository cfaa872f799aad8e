/* Command-line parsing that every command shares. OPTION_BAD comes after an error message. */
#ifndef LATCAST_CMD_OPTIONS_H
#define LATCAST_CMD_OPTIONS_H

#include <getopt.h>

#include "util/values.h"

enum {
	OPTION_END = -1,
	OPTION_BAD = '?',
	OPTION_FIRST_LONG = 256, /* values for options that have no letter start here */
};

/* getopt_long() with our messages. */
int option_next(int argc, char **argv, const char *letters, const struct option *options);

#endif
