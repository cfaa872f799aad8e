/* latcast provision: computes a capacity envelope from history. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cmd/commands.h"
#include "cmd/series_command.h"
#include "plan/report/provision.h"
#include "plan/series/cells.h"
#include "util/units.h"

#define PERCENT (LC_PPM / 100)
/* The hop forecast needs two earlier errors, and the first sample has no forecast to err from. */
#define MIN_TRAIN 3

enum {
	OPTION_MAX = OPTION_FIRST_OWN,
	OPTION_TRAIN,
	OPTION_ARIMA,
	OPTION_LIMITS,
	OPTION_UP,
	OPTION_DOWN,
	OPTION_QUANTUM,
	OPTION_HOLD,
	OPTION_PENALTY,
	OPTION_SCHEME,
	OPTION_STEPS,
};

static bool take_percent(const char *name, const char *text, uint64_t min_ppm, uint64_t max_ppm,
                         uint64_t *ppm)
{
	if (parse_percent(text, ppm) && *ppm >= min_ppm && *ppm <= max_ppm)
		return true;
	log_message("%s takes a percentage from %g%% to %g%%, with its sign, not '%s'", name,
	            100.0 * (double)min_ppm / LC_PPM, 100.0 * (double)max_ppm / LC_PPM, text);
	return false;
}

static bool take_arima(const char *text, struct arima *arima)
{
	double *const fields[] = {&arima->phi1, &arima->phi2, &arima->theta, &arima->sigma};
	char copy[256], *rest = copy;
	bool ok = snprintf(copy, sizeof(copy), "%s", text) < (int)sizeof(copy);

	for (size_t i = 0; ok && i < ARRAY_SIZE(fields); i++)
		ok = rest && cell_number(strsep(&rest, ","), '.', fields[i]);
	if (ok && !rest && fabs(arima->phi1) <= 2 && fabs(arima->phi2) <= 1 &&
	    fabs(arima->theta) <= 1 && arima->sigma >= 0 && arima->sigma <= MAX_VALUE)
		return true;
	log_message("--arima takes PHI1,PHI2,THETA,SIGMA, with PHI1 from -2 to 2, PHI2 and THETA "
	            "from -1 to 1 and SIGMA from 0, not '%s'",
	            text);
	return false;
}

static bool take_option(int option, const char *text, void *settings)
{
	struct provision *provision = settings;
	int choice;

	switch (option) {
	case OPTION_MAX:
		provision->max_given = true;
		return option_amount("--max", text, true, &provision->rules.max);
	case OPTION_TRAIN:
		return option_count("--train", text, MIN_TRAIN, MAX_ROWS, &provision->train);
	case OPTION_ARIMA:
		provision->arima_given = true;
		return take_arima(text, &provision->arima);
	case OPTION_LIMITS:
		return take_percent("--limits", text, 0, LC_PPM - 1, &provision->limits_ppm);
	case OPTION_UP:
		return take_percent("--up", text, 0, LC_PPM, &provision->up_ppm);
	case OPTION_DOWN:
		return take_percent("--down", text, 0, LC_PPM, &provision->down_ppm);
	case OPTION_QUANTUM:
		provision->quantum_given = true;
		return take_percent("--quantum", text, 1, LC_PPM, &provision->quantum_ppm);
	case OPTION_HOLD:
		return option_count("--hold", text, 0, MAX_ROWS, &provision->rules.hold);
	case OPTION_PENALTY:
		return option_amount("--penalty", text, false, &provision->rules.penalty);
	case OPTION_SCHEME:
		if (!option_choice("--scheme", text, scheme_names, &choice))
			return false;
		provision->scheme = (enum scheme)choice;
		provision->scheme_given = true;
		return true;
	default:
		provision->steps = true;
		return true;
	}
}

static const struct option own_options[] = {
	{"max", required_argument, NULL, OPTION_MAX},
	{"train", required_argument, NULL, OPTION_TRAIN},
	{"arima", required_argument, NULL, OPTION_ARIMA},
	{"limits", required_argument, NULL, OPTION_LIMITS},
	{"up", required_argument, NULL, OPTION_UP},
	{"down", required_argument, NULL, OPTION_DOWN},
	{"quantum", required_argument, NULL, OPTION_QUANTUM},
	{"hold", required_argument, NULL, OPTION_HOLD},
	{"penalty", required_argument, NULL, OPTION_PENALTY},
	{"scheme", required_argument, NULL, OPTION_SCHEME},
	{"steps", no_argument, NULL, OPTION_STEPS},
	{0},
};

static const struct series_command command = {
	.letters = "h",
	.options = own_options,
	.take_option = take_option,
	.help = "Usage: latcast provision [OPTION]... FILE\n"
		"Say how much to provision for the next sample, and how that rule would have "
		"done.\n"
		"\n"
		"      --max X            the capacity available (default: 1.25 times the peak)\n"
		"      --train N          samples to fit the ARIMA(2,1,1) model to (default 96)\n"
		"      --arima P1,P2,T,S  use this phi1, phi2, theta and sigma instead\n"
		"      --limits P%        probability between the outer curves (default 50%)\n"
		"      --up P%            hop up after errors above this share of --max (2%)\n"
		"      --down P%          hop down after errors below minus this share (8%)\n"
		"      --quantum P%       provision in multiples of this share (2%; the\n"
		"                         adaptive scheme rounds only if this is given)\n"
		"      --hold N           samples before sbp and sbpl release (default 3)\n"
		"      --penalty X        cost of a shortfall, relative to slack (default 10)\n"
		"      --scheme SCHEME    adaptive, ibp, sbp or sbpl (default: the cheapest)\n"
		"      --steps            print each sample after training, not the summary\n",
	.examples = "  latcast provision --max 5000 --port 6379 recording.csv\n"
		    "  latcast provision --scheme sbpl --hold 6 --steps --format csv load.csv\n",
};

int cmd_provision(int argc, char **argv)
{
	struct series_options options = {.request.default_column = "rate"};
	struct provision provision = {
		.train = 96,
		.limits_ppm = 50 * PERCENT,
		.up_ppm = 2 * PERCENT,
		.down_ppm = 8 * PERCENT,
		.quantum_ppm = 2 * PERCENT,
		.rules = {.hold = 3, .penalty = 10},
	};
	int status = series_command_parse(&command, argc, argv, &provision, &options);
	bool ok;

	if (status != SERIES_RUN)
		return status;
	if (!provision.arima_given && provision.train < ARIMA_MIN_TRAIN) {
		log_message("--train must be at least %d to fit a model; or give --arima",
		            ARIMA_MIN_TRAIN);
		return EXIT_USAGE;
	}
	ok = series_read(options.paths[0], &options.request, &provision.series) &&
	     provision_run(&provision) && provision_report(&provision, &options.report);
	provision_free(&provision);
	return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
