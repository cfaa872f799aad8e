/* Checks that the analyses make on a series before they start. */
#ifndef LATCAST_PLAN_INPUT_H
#define LATCAST_PLAN_INPUT_H

#include "plan/math/score.h"
#include "plan/series/series.h"

/* Logs an error and returns false on failure. */
bool has_rows(const struct series *series, size_t needed, const char *purpose);
bool is_constant(const double *values, size_t count);
void warn_of_counter(const struct series *series);

struct lc_smoother_config setting_at_scale(const struct setting *setting, int scale);
/* Warns if the smoother will clamp some of the values. */
void warn_of_clamping(const struct series *series, int scale,
                      const struct lc_smoother_config *config);

#endif
