/* Parsers for the values of options. Each logs the reason before it returns false. */
#ifndef LATCAST_UTIL_VALUES_H
#define LATCAST_UTIL_VALUES_H

#include <stdbool.h>
#include <stdint.h>

#include "smoother.h"

/* `name` is the option as typed, such as "--port". */
bool option_count(const char *name, const char *text, uint64_t min, uint64_t max, uint64_t *count);
bool option_port(const char *name, const char *text, uint16_t *port);
bool option_duration(const char *name, const char *text, uint64_t min_ns, uint64_t *ns);
/* `choices` ends with NULL. */
bool option_choice(const char *name, const char *text, const char *const *choices, int *index);

/* Indexed by enum lc_model, and ends with NULL. */
extern const char *const model_names[];
extern const struct lc_smoother_config default_smoother;

bool option_model(const char *text, struct lc_smoother_config *config);
bool option_n_alpha(const char *text, struct lc_smoother_config *config);
bool option_window(const char *text, struct lc_smoother_config *config);
/* --jump with a percent sign. The unit of an absolute jump is the command's own. */
bool option_jump_share(const char *text, struct lc_smoother_config *config);

#endif
