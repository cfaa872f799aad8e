#include "plan/math/history.h"

#include <string.h>

#include "util/order.h"

size_t history_row_after(const struct history *history, double day)
{
	size_t row = history->rows;

	/* The epsilon keeps rounding from including a row that lies exactly on `day`. */
	while (row && history->days[row - 1] > day + 1e-9)
		row--;
	return row;
}

struct percentiles history_percentiles(const struct history *history, size_t first, size_t end,
                                       double *scratch)
{
	size_t count = end - first;
	struct percentiles result;

	memcpy(scratch, history->values + first, count * sizeof(*scratch));
	result.p1 = quantile(scratch, count, 0.01);
	result.p25 = quantile(scratch, count, 0.25);
	result.p50 = quantile(scratch, count, 0.5);
	result.p90 = quantile(scratch, count, 0.9);
	result.p99 = quantile(scratch, count, 0.99);
	return result;
}
