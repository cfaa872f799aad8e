/* What `replay` computes. */
#ifndef LATCAST_PLAN_REPLAY_H
#define LATCAST_PLAN_REPLAY_H

#include "plan/math/score.h"
#include "plan/series/series.h"

struct step {
	int64_t forecast, trend, s1, s2;
	uint64_t n;
};

struct replay {
	struct setting setting;
	uint64_t reset_count; /* 0: none */
	bool reset_given, in_kernel;
	const char *csv_path;

	struct series series;
	int scale;
	struct step *steps;
};

static inline int64_t count_of(const struct series *series, size_t row)
{
	return series->counts ? (int64_t)series->counts[row] : (int64_t)row + 1;
}

/* Runs the smoother over `series`. Logs an error and returns false on failure. */
bool replay_run(struct replay *replay);
void replay_free(struct replay *replay);

#endif
