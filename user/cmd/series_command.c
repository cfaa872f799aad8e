#include "cmd/series_command.h"

#include <stdlib.h>
#include <string.h>

#include "cmd/commands.h"
#include "plan/report/outfile.h"
#include "plan/series/cells.h"
#include "util/units.h"

#define MAX_OWN_OPTIONS 16

enum {
	OPTION_COLUMN = OPTION_FIRST_LONG,
	OPTION_TIME_COLUMN,
	OPTION_SERIES,
	OPTION_PORT,
	OPTION_SERVICE,
	OPTION_SIDE,
	OPTION_NETNS,
	OPTION_DECIMAL,
	OPTION_DATES,
	OPTION_FORMAT,
	OPTION_SVG,
};

static const struct option shared_options[] = {
	{"column", required_argument, NULL, OPTION_COLUMN},
	{"time-column", required_argument, NULL, OPTION_TIME_COLUMN},
	{"series", required_argument, NULL, OPTION_SERIES},
	{"port", required_argument, NULL, OPTION_PORT},
	{"service", required_argument, NULL, OPTION_SERVICE},
	{"side", required_argument, NULL, OPTION_SIDE},
	{"netns", required_argument, NULL, OPTION_NETNS},
	{"decimal", required_argument, NULL, OPTION_DECIMAL},
	{"dates", required_argument, NULL, OPTION_DATES},
	{"format", required_argument, NULL, OPTION_FORMAT},
	{"svg", required_argument, NULL, OPTION_SVG},
	{"help", no_argument, NULL, 'h'},
};

static const char shared_help[] =
	"      --format FORMAT    table (default), json or csv\n"
	"      --svg FILE         also write the chart to FILE\n"
	"\n"
	"FILE holds a value a line, 'count value' pairs, a table with timestamps, a\n"
	"recording of 'latcast watch', or the JSON of Prometheus's query_range or of\n"
	"CloudWatch. It may be gzipped, or - for standard input.\n"
	"      --column NAME      the column to read, by name or by number from 1\n"
	"      --time-column NAME the column of the times, where several hold times\n"
	"      --series TEXT      among several series, the one with this label: VALUE,\n"
	"                         NAME=VALUE, or several of those with commas\n"
	"      --port N           the service of a recording; if that is not enough, add\n"
	"                         --service NAME, --side server|upstream, --netns ID|own\n"
	"      --decimal MARK     point or comma, if 1,234 is ambiguous\n"
	"      --dates ORDER      dmy or mdy, if 01/02/2024 is ambiguous\n"
	"\n"
	"Examples:\n";

static bool take_shared(int option, const char *text, struct series_options *options)
{
	static const char *const formats[] = {"table", "json", "csv", NULL};
	static const char *const marks[] = {"point", "comma", NULL};
	static const char *const orders[] = {"dmy", "mdy", NULL};
	static const char *const sides[] = {"server", "upstream", NULL};
	struct series_request *request = &options->request;
	int choice = 0;
	bool ok = true;

	switch (option) {
	case OPTION_COLUMN:
		request->column = text;
		break;
	case OPTION_TIME_COLUMN:
		request->time_column = text;
		break;
	case OPTION_SERIES:
		request->series = text;
		break;
	case OPTION_PORT:
		return option_port("--port", text, &request->port);
	case OPTION_SERVICE:
		request->service = text;
		break;
	case OPTION_SIDE:
		request->side = text;
		return option_choice("--side", text, sides, &choice);
	case OPTION_NETNS:
		request->netns = text;
		break;
	case OPTION_DECIMAL:
		ok = option_choice("--decimal", text, marks, &choice);
		request->decimal = choice ? ',' : '.';
		break;
	case OPTION_DATES:
		ok = option_choice("--dates", text, orders, &choice);
		request->dates = choice ? DATES_MONTH_FIRST : DATES_DAY_FIRST;
		break;
	case OPTION_FORMAT:
		ok = option_choice("--format", text, formats, &choice);
		options->report.format = (enum report_format)choice;
		break;
	default:
		options->report.svg_path = text;
	}
	return ok;
}

int series_command_parse(const struct series_command *command, int argc, char **argv,
                         void *settings, struct series_options *options)
{
	struct option all[ARRAY_SIZE(shared_options) + MAX_OWN_OPTIONS + 1] = {0};
	int option;

	memcpy(all, shared_options, sizeof(shared_options));
	for (size_t i = 0; i < MAX_OWN_OPTIONS && command->options[i].name; i++)
		all[ARRAY_SIZE(shared_options) + i] = command->options[i];

	while ((option = option_next(argc, argv, command->letters, all)) != OPTION_END) {
		bool shared = option >= OPTION_FIRST_LONG && option < OPTION_FIRST_OWN;

		if (option == 'h') {
			printf("%s%s%s", command->help, shared_help, command->examples);
			return EXIT_SUCCESS;
		}
		if (option == OPTION_BAD ||
		    !(shared ? take_shared(option, optarg, options)
		             : command->take_option(option, optarg, settings)))
			return EXIT_USAGE;
	}
	options->paths = argv + optind;
	options->path_count = argc - optind;
	if (!options->path_count || (options->path_count > 1 && !command->many_files)) {
		log_message("%s takes %s FILE, or - for standard input; see 'latcast %s --help'",
		            argv[0], command->many_files ? "at least one" : "one", argv[0]);
		return EXIT_USAGE;
	}
	return spares_inputs(options, "--svg", options->report.svg_path) ? SERIES_RUN : EXIT_USAGE;
}

bool option_amount(const char *name, const char *text, bool positive, double *amount)
{
	if (!strchr(text, ',') && cell_number(text, '.', amount) && *amount <= MAX_VALUE &&
	    (positive ? *amount > 0 : *amount >= 0))
		return true;
	log_message("%s takes a plain number in the file's unit, %s 0 and at most %g, not '%s'",
	            name, positive ? "above" : "at least", MAX_VALUE, text);
	return false;
}

bool option_jump(const char *text, struct lc_smoother_config *config, double *amount)
{
	if (strchr(text, '%'))
		return option_jump_share(text, config);
	config->jump_is_share = 0;
	return option_amount("--jump", text, false, amount);
}

bool spares_inputs(const struct series_options *options, const char *name, const char *path)
{
	for (int i = 0; path && i < options->path_count; i++) {
		if (outfile_is_same(path, options->paths[i])) {
			log_message("%s %s would overwrite the input; name another file", name,
			            path);
			return false;
		}
	}
	return true;
}
