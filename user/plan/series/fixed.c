#include "plan/series/fixed.h"

#include <math.h>

#include "plan/series/lines.h"

/* Beyond this a double no longer tells thousandths apart. */
#define MAX_WITH_FRACTION 4e12
#define SMALL             0.1

static size_t count_rounded(const struct series *series, int scale)
{
	size_t rounded = 0;

	for (size_t i = 0; i < series->rows; i++) {
		double size = fabs(series->values[i]);
		double parts = (size - floor(size)) * scale;

		/* Tolerate the rounding noise of a program that prints 0.30000000000000004. */
		rounded += fabs(parts - round(parts)) > 1e-15 * scale * size;
	}
	return rounded;
}

bool fixed_scale(const struct series *series, int *scale)
{
	double largest = 0, largest_fractional = 0;
	size_t rounded, small = 0, nonzero = 0;
	const char *parts;

	for (size_t i = 0; i < series->rows; i++) {
		double size = fabs(series->values[i]);

		largest = fmax(largest, size);
		if (size > floor(size))
			largest_fractional = fmax(largest_fractional, size);
		small += size > 0 && size < SMALL;
		nonzero += size > 0;
	}
	if (largest_fractional > MAX_WITH_FRACTION)
		return FAIL_AT(series->name, 0,
		               "%g is too large to keep its fraction; the limit for that is %g",
		               largest_fractional, MAX_WITH_FRACTION);
	*scale = largest_fractional > 0 ? 1000 : 1;
	rounded = count_rounded(series, *scale);
	/* Latencies in seconds would lose most of their digits in thousandths. */
	while (rounded && 2 * small > nonzero && *scale < FINEST_SCALE &&
	       largest * *scale <= MAX_WITH_FRACTION) {
		*scale *= 1000;
		rounded = count_rounded(series, *scale);
	}
	parts = *scale == FINEST_SCALE ? "billionths"
	        : *scale > 1000        ? "millionths"
	                               : "thousandths";
	if (rounded && largest * *scale < 10)
		return FAIL_AT(series->name, 0,
		               "the smoothers compute in %s, and no value here is above %g; give "
		               "the values in a smaller unit",
		               parts, largest);
	if (rounded)
		log_at(series->name, 0, "rounded %zu value%s to %s, in which the smoothers compute",
		       rounded, rounded == 1 ? "" : "s", parts);
	return true;
}

int64_t fixed_from(double value, int scale)
{
	int64_t whole = (int64_t)value;

	return whole * scale + llround((value - (double)whole) * scale);
}

uint64_t fixed_bound(double bound, int scale)
{
	int64_t nearest;

	if (bound * scale >= 0x1p62)
		return INT64_MAX;
	nearest = fixed_from(bound, scale);
	/* This division yields the same double as parsing `nearest` written as a decimal would. */
	return (uint64_t)nearest + ((double)nearest / scale < bound);
}

/*
 * Formats by hand, since printf() has no 128-bit integers and would dominate the time of `replay`.
 */
struct fixed_text fixed_format(__int128 value, int scale)
{
	unsigned __int128 wide = value < 0 ? -(unsigned __int128)value : (unsigned __int128)value;
	int decimals = 3 * ((scale > 1) + (scale > 1000) + (scale > 1000000)), count = 0;
	struct fixed_text result;
	char *to = result.text;
	char digits[40];

	for (; wide > UINT64_MAX; wide /= 10)
		digits[count++] = (char)('0' + (int)(wide % 10));
	for (uint64_t rest = (uint64_t)wide; rest || count <= decimals; rest /= 10)
		digits[count++] = (char)('0' + rest % 10);
	if (value < 0)
		*to++ = '-';
	while (count) {
		if (count == decimals)
			*to++ = '.';
		*to++ = digits[--count];
	}
	*to = '\0';
	return result;
}
