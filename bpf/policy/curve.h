/*
 * Fits a line, by least squares, to a request's latency against the concurrency that it met.
 *
 * One port can serve files, pages and long polls, and one line through them all would describe
 * none. So the moments are kept for each octave of latency, and a request is judged by the line
 * through the few octaves around its own.
 */
#ifndef LATCAST_POLICY_CURVE_H
#define LATCAST_POLICY_CURVE_H

#include "policy/sampling.h"

#define LC_OCTAVE_BITS    14 /* within an octave, latency is counted from 2^14 to 2^15 */
#define LC_OCTAVES_BELOW  2  /* a line is fitted through the request's own octave, two below it */
#define LC_WINDOW_OCTAVES 4  /* and one above */

/* The curve remembers two latencies' time, within these numbers of requests. */
#define LC_LEAST_MEMORY 32
#define LC_MOST_MEMORY  256
#define LC_FORGOTTEN_NS (10 * LC_SECOND) /* and an octave without requests no longer than this */

#define LC_STANDARD_ERRORS 4 /* at which a slope is believed */
#define LC_LEAST_POINTS    5 /* fewer can lie on a line by chance */
#define LC_LEAST_EXPLAINED 3 /* and it must account for one part in so many of the variance */

struct lc_fit {
	__u64 slope_ns;    /* for each request in flight; 0 unless it is beyond chance */
	__u64 latency_ns;  /* the mean */
	__u64 concurrency; /* the mean, in LC_UNITs */
	__u64 variance;    /* of the concurrency, in LC_UNITs */
	__u64 points;
};

/* `share` is in 65536ths. */
LC_INLINE __s64 lc_share_of(__s64 x, __s64 share)
{
	return (x * share + (1 << 15)) >> 16;
}

/* Pools the moments of two sets of points. */
LC_INLINE void lc_merge(struct lc_moments *into, const struct lc_moments *other)
{
	__s64 weight = into->weight + other->weight;
	__s64 share = (__s64)(((__u64)other->weight << 16) / ((__u64)weight + !weight));
	__s64 mixed = lc_share_of(share, (1 << 16) - share);
	__s64 dx = (other->x - into->x) >> 2, dy = other->y - into->y;

	into->weight = weight;
	into->x += lc_share_of(other->x - into->x, share);
	into->y += lc_share_of(dy, share);
	into->xx += lc_share_of(other->xx - into->xx, share) + lc_share_of(dx * dx, mixed);
	into->xy += lc_share_of(other->xy - into->xy, share) + lc_share_of(dx * dy, mixed);
	into->yy += lc_share_of(other->yy - into->yy, share) + lc_share_of(dy * dy, mixed);
}

/* The highest bit of a number below 2^32. */
LC_FUNCTION __u32 lc_top_bit(__u64 x)
{
	__u32 bit = 0;

	for (__u32 step = 16; step; step /= 2)
		if (x >> (bit + step))
			bit += step;
	return bit;
}

/* `shift` turns the window's unit of latency into nanoseconds. */
LC_INLINE void lc_fit_line(const struct lc_moments *window, __u32 shift, struct lc_fit *fit)
{
	__u64 xx = lc_magnitude(window->xx) + 1;
	__u64 yy = lc_magnitude(window->yy) + 1;
	__u64 xy = window->xy > 0 ? (__u64)window->xy : 0;
	__u64 slope = (xy << 16) / xx;
	__u64 explained = lc_min(slope * xy >> 16, yy);

	fit->points = (__u64)window->weight / LC_UNIT;
	fit->latency_ns = (__u64)window->y << shift >> 2;
	fit->concurrency = lc_magnitude(window->x);
	fit->variance = xx / 64;
	fit->slope_ns = 0;
	if (fit->points >= LC_LEAST_POINTS && LC_LEAST_EXPLAINED * explained >= yy &&
	    (fit->points - 2) * explained >
	            LC_STANDARD_ERRORS * LC_STANDARD_ERRORS * (yy - explained))
		fit->slope_ns = lc_min(slope << shift >> 10, fit->latency_ns);
}

/* Pools an octave into the window, at `position` from its bottom, and lets the octave fade by
 * 65536ths. */
LC_FUNCTION int lc_pool_octave(struct lc_moments *window, struct lc_octave *octave, __u32 position,
                               __u64 fading, __u64 oldest_ns)
{
	struct lc_moments part;

	if (!window || !octave)
		return 0;
	part = octave->moments;
	if (octave->seen_at_ns < oldest_ns)
		part.weight = 0;
	octave->moments.weight = part.weight - lc_share_of(part.weight, (__s64)fading);
	part.y *= 1 << position;
	part.xy *= 1 << position;
	part.yy *= 1 << 2 * position;
	lc_merge(window, &part);
	return 0;
}

LC_FUNCTION int lc_add_to_octave(struct lc_octave *octave, __u32 concurrency, __u64 latency,
                                 __u64 oldest_ns)
{
	struct lc_moments part = {
		.weight = LC_UNIT,
		.x = (__s64)(concurrency * LC_UNIT),
		.y = (__s64)latency,
	};

	if (!octave)
		return 0;
	if (octave->seen_at_ns < oldest_ns)
		octave->moments.weight = 0;
	lc_merge(&octave->moments, &part);
	return 0;
}

/* Adds the observation, and fits the line around it. */
LC_INLINE void lc_curve_add(struct lc_curve *curve, const struct lc_observation *seen,
                            struct lc_fit *fit)
{
	__u64 latency_ns = lc_max(seen->latency_ns, 1 << LC_OCTAVE_BITS);
	__u32 index = lc_top_bit(latency_ns >> LC_OCTAVE_BITS);
	struct lc_octave *own = &curve->octaves[(index + LC_OCTAVES_BELOW) % LC_OCTAVES];
	__u64 pause_ns = lc_min(lc_since(own->seen_at_ns, seen->now_ns), latency_ns);
	__u64 fading = lc_min(lc_max((pause_ns << 15) / latency_ns, (1 << 16) / LC_MOST_MEMORY),
	                      (1 << 16) / LC_LEAST_MEMORY);
	__u64 oldest_ns = lc_since(LC_FORGOTTEN_NS + 4 * latency_ns, seen->now_ns);
	struct lc_moments window = {0};

	lc_add_to_octave(own, seen->concurrency, latency_ns >> index, oldest_ns);
	own->seen_at_ns = seen->now_ns;
	for (__u32 i = 0; i < LC_WINDOW_OCTAVES; i++)
		lc_pool_octave(&window, &curve->octaves[(index + i) % LC_OCTAVES], i, fading,
		               oldest_ns);
	lc_fit_line(&window, index, fit);
}

#endif
