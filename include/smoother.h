/* The integer smoothers, compiled into both the BPF programs and user space. */
#ifndef LATCAST_SMOOTHER_H
#define LATCAST_SMOOTHER_H

#include <linux/types.h>

/* A power of two: a mask shows the verifier that an index is in range. */
#define LC_MAX_WINDOW 128

#define LC_MAX_N_ALPHA  1000000
#define LC_PPM          1000000ULL
#define LC_MAX_JUMP_PPM (1000 * LC_PPM)
#define LC_S64_MAX      0x7fffffffffffffffLL

enum lc_model {
	LC_MODEL_BROWN,
	LC_MODEL_SES,
	LC_MODEL_MA,
	LC_MODEL_LAST,
	LC_MODEL_SAES,
	LC_MODEL_SAMA,
	LC_MODEL_COUNT,
};

struct lc_smoother_config {
	__u32 model;         /* enum lc_model */
	__u32 n_alpha;       /* 1/alpha, 1 to LC_MAX_N_ALPHA */
	__u32 window;        /* 1 to LC_MAX_WINDOW */
	__u32 jump_is_share; /* whether `jump` is in millionths of the forecast */
	__u64 jump;          /* otherwise it is in the observations' unit */
	__u64 reset_ns;      /* a longer silence starts the smoother again */
};

/* All zeros is the state before the first observation. */
struct lc_smoother {
	__s64 forecast;
	__s64 level;
	__s64 trend;
	__u64 last_ns; /* time of the last observation */
	__u64 n;       /* observations since the start, counted up to lc_smoother_warm_up() */
	__s64 s1;
	__s64 s2;
	__s64 sum;    /* ma: of the window; sama: since the last jump */
	__u64 summed; /* ma: observations so far; sama: those in `sum` */
	__s64 recent[LC_MAX_WINDOW];
};

static inline __u64 lc_magnitude(__s64 x)
{
	return x < 0 ? -(__u64)x : (__u64)x;
}

/* Truncates toward zero. BPF has no signed division before instruction set v4. */
static inline __s64 lc_divide(__s64 x, __u64 divisor)
{
	__s64 quotient = (__s64)(lc_magnitude(x) / divisor);

	return x < 0 ? -quotient : quotient;
}

/* Gives `x` the weight 1/n. */
static inline __s64 lc_blend(__s64 old, __s64 x, __u64 n)
{
	return lc_divide(x + (__s64)(n - 1) * old, n);
}

/* Observations until the forecast rests on a full history. */
static inline __u64 lc_smoother_warm_up(const struct lc_smoother_config *config)
{
	if (config->model == LC_MODEL_MA)
		return config->window;
	if (config->model == LC_MODEL_LAST || config->model == LC_MODEL_SAMA)
		return 1;
	return config->n_alpha;
}

/*
 * Observations are clamped to this magnitude. A blend or a window sums up to warm-up many of
 * them, and Brown's forecast reaches five times one.
 */
static inline __s64 lc_smoother_limit(const struct lc_smoother_config *config)
{
	__u64 terms = lc_smoother_warm_up(config);

	return (__s64)((__u64)LC_S64_MAX / (terms < 5 ? 5 : terms));
}

/* Whether there is no forecast: nothing was observed yet, or too long ago. */
static inline int lc_smoother_idle(const struct lc_smoother *s,
                                   const struct lc_smoother_config *config, __u64 now_ns)
{
	return !s->n || (now_ns > s->last_ns && now_ns - s->last_ns > config->reset_ns);
}

/*
 * The observation to make of a latency that is only known to be at least `bound`, or 0 for none.
 * It is never below the smoothed mean, so a client that leaves early cannot lower the forecast.
 * A bound far below the mean tells nothing, and would only dilute the tick's replies. The mean is
 * used, not the forecast: a forecast that is fed to itself would follow its trend for ever.
 */
static inline __u64 lc_censored(const struct lc_smoother *s, enum lc_model model, __u64 bound)
{
	__u64 mean = lc_magnitude(model == LC_MODEL_BROWN ? s->s1 : s->level);

	if (bound < mean / 2)
		return 0;
	return bound > mean ? bound : mean;
}

static inline int lc_is_jump(const struct lc_smoother_config *config, __s64 forecast, __s64 x)
{
	__u64 error = lc_magnitude(x - forecast);
	__u64 whole = lc_magnitude(forecast) / LC_PPM;
	__u64 rest = lc_magnitude(forecast) - whole * LC_PPM;

	if (!config->jump_is_share || !config->jump)
		return error >= config->jump;
	/* error >= |forecast| * jump / LC_PPM, exactly and without a 128-bit product */
	if (whole > (__u64)LC_S64_MAX / config->jump)
		return 0;
	return error >= whole * config->jump + (rest * config->jump + LC_PPM - 1) / LC_PPM;
}

static inline void lc_step_brown(struct lc_smoother *s, __u64 n_alpha, __s64 x)
{
	if (s->n < n_alpha) {
		s->s1 = lc_blend(s->s1, x, s->n + 1);
		s->s2 = s->s1;
	} else {
		s->s1 = lc_blend(s->s1, x, n_alpha);
		s->s2 = lc_blend(s->s2, s->s1, n_alpha);
	}
	s->level = 2 * s->s1 - s->s2;
	s->trend = n_alpha > 1 ? lc_divide(s->s1 - s->s2, n_alpha - 1) : 0;
}

static inline void lc_step_window(struct lc_smoother *s, __u64 window, __s64 x)
{
	if (s->summed >= window)
		s->sum -= s->recent[(s->summed - window) & (LC_MAX_WINDOW - 1)];
	s->recent[s->summed & (LC_MAX_WINDOW - 1)] = x;
	s->sum += x;
	s->summed++;
	s->level = lc_divide(s->sum, s->summed < window ? s->summed : window);
}

static inline void lc_step_mean(struct lc_smoother *s, __s64 x)
{
	/* A level may hold for ever. Before the sum overflows, keep its mean at half the weight. */
	if (lc_magnitude(s->sum) > (__u64)LC_S64_MAX - lc_magnitude(x)) {
		s->summed /= 2;
		s->sum = s->level * (__s64)s->summed;
	}
	s->sum += x;
	s->summed++;
	s->level = lc_divide(s->sum, s->summed);
}

/* Takes in observation `x`, made at `now_ns`. docs/reference/smoothers.md gives the formulas. */
static inline void lc_smoother_step(struct lc_smoother *s, const struct lc_smoother_config *config,
                                    __s64 x, __u64 now_ns)
{
	__s64 limit = lc_smoother_limit(config);
	__u32 model = config->model;
	int restart;

	if (x > limit)
		x = limit;
	if (x < -limit)
		x = -limit;
	if (lc_smoother_idle(s, config, now_ns))
		s->n = 0;
	s->last_ns = now_ns;

	restart = !s->n || ((model == LC_MODEL_SAES || model == LC_MODEL_SAMA) &&
	                    lc_is_jump(config, s->forecast, x));
	if (restart) {
		s->sum = 0;
		s->summed = 0;
	}

	if (model == LC_MODEL_BROWN)
		lc_step_brown(s, config->n_alpha, x);
	else if (model == LC_MODEL_MA)
		lc_step_window(s, config->window, x);
	else if (model == LC_MODEL_SAMA)
		lc_step_mean(s, x);
	else if (model == LC_MODEL_LAST || restart)
		s->level = x;
	else
		s->level = lc_blend(s->level, x, config->n_alpha);

	s->forecast = s->level + s->trend;
	if (s->n < lc_smoother_warm_up(config))
		s->n++;
}

#endif
