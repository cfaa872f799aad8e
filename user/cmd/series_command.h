/* What the commands that read a series share: their options. */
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
	const struct option *options; /* its own, ending with zeros */
	/* False after a message. */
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

/* SERIES_RUN, or the status to exit with. */
int series_command_parse(const struct series_command *command, int argc, char **argv,
                         void *settings, struct series_options *options);

/* These return false after a message. */
/* A plain number in the file's unit, from 0, or above 0 if it must be `positive`. */
bool option_amount(const char *name, const char *text, bool positive, double *amount);
/* Sets a share in `config`, or else `amount`, which only a file's scale turns into a setting. */
bool option_jump(const char *text, struct lc_smoother_config *config, double *amount);
/* Whether `path`, which may be NULL, is none of the input files. */
bool spares_inputs(const struct series_options *options, const char *name, const char *path);

#endif
