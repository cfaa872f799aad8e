/*
 * The load curve: a request's latency against how many others were in flight when it came.
 *
 * One port can serve files, pages and long polls, and one line through them all would describe
 * none. So the moments are kept for each octave of latency, and a request is judged by the line
 * through the few octaves around its own.
 */
#ifndef LATCAST_POLICY_CURVE_H
#define LATCAST_POLICY_CURVE_H

#include "policy/numbers.h"

#define LC_OCTAVE_BITS    14 /* within an octave, latency is counted from 2^14 to 2^15 */
#define LC_OCTAVES_BELOW  2
#define LC_WINDOW_OCTAVES 4
#define LC_MAX_LATENCY_NS ((1ULL << 38) - 1) /* these two keep the products within 64 bits */
#define LC_MAX_LOAD       32767ULL

/* The curve remembers two latencies' time, within these numbers of requests. */
#define LC_LEAST_MEMORY 32
#define LC_MOST_MEMORY  256
#define LC_FORGOTTEN_NS (10 * LC_SECOND) /* and an octave without requests no longer than this */

#define LC_STANDARD_ERRORS 4 /* at which a slope is believed */
#define LC_LEAST_POINTS    5
#define LC_LEAST_EXPLAINED 3 /* and it must account for one part in so many of the variance */

struct lc_fit {
	__u64 slope_ns;   /* for each request in flight; 0 unless it is beyond chance */
	__u64 latency_ns; /* the mean */
	__u64 load;       /* the mean, in LC_UNITs */
	__u64 variance;   /* of the load, in LC_UNITs */
	__u64 points;
};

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
	__s64 dx = (other->load - into->load) >> 2, dy = other->latency - into->latency;

	into->weight = weight;
	into->load += lc_share_of(other->load - into->load, share);
	into->latency += lc_share_of(dy, share);
	into->load_load += lc_share_of(other->load_load - into->load_load, share) +
	                   lc_share_of(dx * dx, mixed);
	into->load_latency += lc_share_of(other->load_latency - into->load_latency, share) +
	                      lc_share_of(dx * dy, mixed);
	into->latency_latency +=
		lc_share_of(other->latency_latency - into->latency_latency, share) +
		lc_share_of(dy * dy, mixed);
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
	__u64 xx = lc_magnitude(window->load_load) + 1;
	__u64 yy = lc_magnitude(window->latency_latency) + 1;
	__u64 xy = window->load_latency > 0 ? (__u64)window->load_latency : 0;
	__u64 slope = (xy << 16) / xx;
	__u64 explained = lc_min(slope * xy >> 16, yy);

	fit->points = (__u64)window->weight / LC_UNIT;
	fit->latency_ns = (__u64)window->latency << shift >> 2;
	fit->load = lc_magnitude(window->load);
	fit->variance = xx / 64;
	fit->slope_ns = 0;
	if (fit->points >= LC_LEAST_POINTS && LC_LEAST_EXPLAINED * explained >= yy &&
	    (fit->points - 2) * explained >
	            LC_STANDARD_ERRORS * LC_STANDARD_ERRORS * (yy - explained))
		fit->slope_ns = lc_min(slope << shift >> 10, fit->latency_ns);
}

/* Pools the `place`-th octave of a window into it, and lets the octave fade by 65536ths. */
LC_FUNCTION int lc_pool_octave(struct lc_moments *window, struct lc_octave *octave, __u32 place,
                               __u64 fading, __u64 oldest_ns)
{
	struct lc_moments part;

	if (!window || !octave)
		return 0;
	part = octave->moments;
	if (octave->seen_ns < oldest_ns)
		part.weight = 0;
	octave->moments.weight = part.weight - lc_share_of(part.weight, (__s64)fading);
	part.latency *= 1 << place;
	part.load_latency *= 1 << place;
	part.latency_latency *= 1 << 2 * place;
	lc_merge(window, &part);
	return 0;
}

LC_FUNCTION int lc_add_to_octave(struct lc_octave *octave, __u32 load, __u64 latency,
                                 __u64 oldest_ns)
{
	struct lc_moments part = {
		.weight = LC_UNIT,
		.load = (__s64)(load * LC_UNIT),
		.latency = (__s64)latency,
	};

	if (!octave)
		return 0;
	if (octave->seen_ns < oldest_ns)
		octave->moments.weight = 0;
	lc_merge(&octave->moments, &part);
	return 0;
}

/* Adds the point, and fits the line around it. */
LC_INLINE void lc_curve_add(struct lc_curve *curve, const struct lc_point *point,
                            struct lc_fit *fit)
{
	__u64 latency_ns = lc_max(point->latency_ns, 1 << LC_OCTAVE_BITS);
	__u32 index = lc_top_bit(latency_ns >> LC_OCTAVE_BITS);
	struct lc_octave *own = &curve->octaves[(index + LC_OCTAVES_BELOW) % LC_OCTAVES];
	__u64 pause_ns = lc_min(lc_since(own->seen_ns, point->now_ns), latency_ns);
	__u64 fading = lc_min(lc_max((pause_ns << 15) / latency_ns, (1 << 16) / LC_MOST_MEMORY),
	                      (1 << 16) / LC_LEAST_MEMORY);
	__u64 oldest_ns = lc_since(LC_FORGOTTEN_NS + 4 * latency_ns, point->now_ns);
	struct lc_moments window = {0};

	lc_add_to_octave(own, point->load, latency_ns >> index, oldest_ns);
	own->seen_ns = point->now_ns;
	for (__u32 i = 0; i < LC_WINDOW_OCTAVES; i++)
		lc_pool_octave(&window, &curve->octaves[(index + i) % LC_OCTAVES], i, fading,
		               oldest_ns);
	lc_fit_line(&window, index, fit);
}

#endif
