#include "util/values.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "util/log.h"
#include "util/units.h"

const char *const model_names[] = {"brown", "ses", "ma", "last", "saes", "sama", NULL};

const struct lc_smoother_config default_smoother = {
	.model = LC_MODEL_BROWN,
	.n_alpha = 10,
	.window = 10,
	.jump_is_share = 1,
	.jump = LC_PPM / 2,
	.reset_ns = 5 * NS_PER_S,
};

bool option_count(const char *name, const char *text, uint64_t min, uint64_t max, uint64_t *count)
{
	if (parse_count(text, count) && *count >= min && *count <= max)
		return true;
	log_message("%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'", name, min,
	            max, text);
	return false;
}

bool option_port(const char *name, const char *text, uint16_t *port)
{
	uint64_t value;

	if (!option_count(name, text, 1, UINT16_MAX, &value))
		return false;
	*port = (uint16_t)value;
	return true;
}

bool option_duration(const char *name, const char *text, uint64_t min_ns, uint64_t *ns)
{
	if (!parse_duration(text, ns)) {
		log_message("%s takes a duration with its unit, such as 800us, 50ms, 1.5s, 2m, 1h "
		            "or 7d, not '%s'",
		            name, text);
		return false;
	}
	if (*ns < min_ns) {
		log_message("%s must be at least %s, not '%s'", name,
		            format_duration((double)min_ns).text, text);
		return false;
	}
	return true;
}

bool option_choice(const char *name, const char *text, const char *const *choices, int *index)
{
	char list[256] = "";

	for (int i = 0; choices[i]; i++) {
		const char *separator = !i ? "" : choices[i + 1] ? ", " : " or ";
		size_t used = strlen(list);

		if (strcmp(text, choices[i]) == 0) {
			*index = i;
			return true;
		}
		snprintf(list + used, sizeof(list) - used, "%s%s", separator, choices[i]);
	}
	log_message("%s takes %s, not '%s'", name, list, text);
	return false;
}

bool option_model(const char *text, struct lc_smoother_config *config)
{
	int model;

	if (!option_choice("--model", text, model_names, &model))
		return false;
	config->model = (__u32)model;
	return true;
}

static bool option_setting(const char *name, const char *text, uint64_t max, __u32 *setting)
{
	uint64_t value;

	if (!option_count(name, text, 1, max, &value))
		return false;
	*setting = (__u32)value;
	return true;
}

bool option_n_alpha(const char *text, struct lc_smoother_config *config)
{
	return option_setting("--n-alpha", text, LC_MAX_N_ALPHA, &config->n_alpha);
}

bool option_window(const char *text, struct lc_smoother_config *config)
{
	return option_setting("--window", text, LC_MAX_WINDOW, &config->window);
}

bool option_jump_share(const char *text, struct lc_smoother_config *config)
{
	uint64_t ppm;

	if (!parse_percent(text, &ppm) || ppm > LC_MAX_JUMP_PPM) {
		log_message("--jump takes a share from 0%% to 100000%%, not '%s'", text);
		return false;
	}
	config->jump_is_share = 1;
	config->jump = ppm;
	return true;
}
