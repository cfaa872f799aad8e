/* The options that all the commands that read a series have in common. */
#ifndef LATCAST_CMD_SERIES_COMMAND_H
#define LATCAST_CMD_SERIES_COMMAND_H

#include "cmd/options.h"
#include "plan/report/common.h"
#include "plan/series/series.h"

enum {
	OPTION_FIRST_OWN = OPTION_FIRST_LONG + 32, /* a command's own long options start here */
	SERIES_RUN = -1,
};

#define SMOOTHER_HELP                                                                              \
	"  -n, --n-alpha N        1/alpha, for brown, ses and saes (default 10)\n"                 \
	"      --window N         for ma (default 10)\n"                                           \
	"      --jump J           for saes and sama: a number in the file's unit, or a\n"          \
	"                         share of the forecast (default 50%)\n"

struct series_command {
	const char *letters;
	const struct option *options; /* the command's own options, ending with a zeroed entry */
	/* Logs an error and returns false on failure. */
	bool (*take_option)(int option, const char *text, void *settings);
	const char *help, *examples; /* the shared options are listed between them */
	bool many_files;
};

struct series_options {
	struct series_request request;
	struct report report;
	char **paths;
	int path_count;
};

/* Returns SERIES_RUN if the command should run, and otherwise its exit status. */
int series_command_parse(const struct series_command *command, int argc, char **argv,
                         void *settings, struct series_options *options);

/* These log an error and return false on failure. */
/* Parses a plain number in the file's unit. It must be at least 0, or above 0 if `positive`. */
bool option_amount(const char *name, const char *text, bool positive, double *amount);
/*
 * Parses --jump. A percentage goes into `config`. An absolute jump goes into `amount`, since it
 * cannot be converted until the file's scale is known.
 */
bool option_jump(const char *text, struct lc_smoother_config *config, double *amount);
/* Whether `path`, which may be NULL, is none of the input files. */
bool spares_inputs(const struct series_options *options, const char *name, const char *path);

#endif
