#include "plan/replay.h"

#include <assert.h>
#include <stdlib.h>

#include "kernel/replay.h"
#include "plan/input.h"
#include "plan/series/fixed.h"
#include "plan/series/lines.h"
#include "plan/series/progress.h"
#include "util/units.h"

static bool gap_before(const struct replay *replay, size_t row)
{
	const struct series *series = &replay->series;

	if (!row)
		return false;
	if (replay->reset_count && count_of(series, row - 1) == (int64_t)replay->reset_count)
		return true;
	/*
	 * Gaps reset the smoother only if --reset was given. At its default, rows a minute apart
	 * would each start afresh.
	 */
	return replay->reset_given && series->times_ms &&
	       (series->times_ms[row] - series->times_ms[row - 1]) * NS_PER_MS >
	               (double)replay->setting.config.reset_ns;
}

static bool take_steps(struct replay *replay)
{
	const struct series *series = &replay->series;
	struct lc_smoother_config config = setting_at_scale(&replay->setting, replay->scale);
	struct kernel_replay *kernel = NULL;
	struct lc_smoother own = {0};
	const struct lc_smoother *state = &own;
	uint64_t now_ns = 0;

	/*
	 * The simulated clock advances only at a gap, by just over the reset time, so it cannot
	 * overflow.
	 */
	config.reset_ns = 1;
	assert(config.n_alpha > 0 && config.window > 0);
	if (replay->in_kernel && !(kernel = kernel_replay_open(&config)))
		return false;

	for (size_t row = 0; row < series->rows; row++) {
		int64_t x = fixed_from(series->values[row], replay->scale);

		if (gap_before(replay, row))
			now_ns += config.reset_ns + 1;
		if (!kernel)
			lc_smoother_step(&own, &config, x, now_ns);
		else if (!(state = kernel_replay_step(kernel, x, now_ns)))
			break;
		replay->steps[row] = (struct step){state->forecast, state->trend, state->s1,
		                                   state->s2, state->n};
		if (row % 65536 == 0)
			progress_show("row %zu of %zu", row, series->rows);
	}
	progress_clear();
	if (kernel)
		kernel_replay_close(kernel);
	return state;
}

bool replay_run(struct replay *replay)
{
	const struct series *series = &replay->series;

	if (!fixed_scale(series, &replay->scale))
		return false;
	/* A rising series without times is probably a test ramp, not a counter. */
	if (series->times_ms)
		warn_of_counter(series);
	warn_of_clamping(series, replay->scale, &replay->setting.config);
	replay->steps = calloc(series->rows, sizeof(*replay->steps));
	if (!replay->steps)
		return FAIL_AT(series->name, 0, "out of memory");
	return take_steps(replay);
}

void replay_free(struct replay *replay)
{
	free(replay->steps);
	series_free(&replay->series);
}
