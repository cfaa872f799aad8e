#include "outlook/next_mean.h"

#include <math.h>
#include <sys/param.h>

#include "smoother.h"
#include "util/units.h"

#define QUICK_ROWS      3
#define STEADY_ROWS     20
#define BROWN_ROWS      2
#define ERROR_ROWS      8
#define TRUST_POWER     4
#define STEADY_TRUST    3
#define RATE_ROWS       3
#define MAX_BACKLOG     3 /* times the mean */
#define FORGETTING      2
#define JUMP_SURPRISES  4
#define MIN_JUMP        0.2
#define MIN_CONCURRENCY 4    /* below this mean, an empty queue may be chance */
#define MAX_MEAN_NS     1e15 /* keeps lc_blend() within 64 bits */

/* Whether a jump upward is still there at the row's end. */
static bool is_lasting(const struct observation *row, double backlog_ns)
{
	if (row->rate * row->mean_ns / NS_PER_S >= MIN_CONCURRENCY)
		return backlog_ns >= row->mean_ns / 2;
	return row->p50_ns >= row->mean_ns / 2 && row->requests >= MIN_CONCURRENCY;
}

static void smooth(struct next_mean *next, int64_t mean_ns)
{
	double *forecasts_ns = next->forecasts_ns;
	int64_t *brown_ns = next->brown_ns;
	uint64_t rows = ++next->level_rows;

	next->quick_ns = lc_blend(next->quick_ns, mean_ns, MIN(rows, QUICK_ROWS));
	next->steady_ns = lc_blend(next->steady_ns, mean_ns, MIN(rows, STEADY_ROWS));
	brown_ns[0] = lc_blend(brown_ns[0], mean_ns, MIN(rows, BROWN_ROWS));
	brown_ns[1] = lc_blend(brown_ns[1], brown_ns[0], MIN(rows, BROWN_ROWS));

	forecasts_ns[PREDICTOR_LAST] = (double)mean_ns;
	forecasts_ns[PREDICTOR_QUICK] = (double)next->quick_ns;
	forecasts_ns[PREDICTOR_STEADY] = (double)next->steady_ns;
	forecasts_ns[PREDICTOR_BROWN] = (double)MAX(
		brown_ns[0] + (brown_ns[0] - brown_ns[1]) * BROWN_ROWS / (BROWN_ROWS - 1),
		mean_ns / 2);
}

/*
 * Random arrivals change a queue's length by about the square root of a row's requests. A queue
 * much shorter than that says nothing of the next row, and a longer one will still be there.
 */
static void predict_queue(struct next_mean *next, const struct observation *row)
{
	double waiting = row->waiting;
	double backlog_ns = fmin(waiting * NS_PER_S / next->rate, MAX_BACKLOG * row->mean_ns);
	double lasting = waiting * waiting / (waiting * waiting + FORGETTING * row->requests);
	double quick_ns = (double)next->quick_ns;

	next->forecasts_ns[PREDICTOR_QUEUE] = quick_ns + lasting * (backlog_ns - quick_ns);
	next->forecasts_ns[PREDICTOR_GROWING] =
		fmax(next->forecasts_ns[PREDICTOR_QUEUE] + lasting * (backlog_ns - row->mean_ns),
	             quick_ns / 4);
}

static double weigh(const struct next_mean *next)
{
	double sum_ns = 0, weights = 0;

	for (enum predictor i = 0; i < PREDICTORS; i++) {
		double weight = pow(next->errors_ns[i] + 1, -TRUST_POWER);

		/* Over so few rows another is often ahead by luck. */
		if (i == PREDICTOR_STEADY)
			weight *= STEADY_TRUST;
		sum_ns += weight * next->forecasts_ns[i];
		weights += weight;
	}
	return sum_ns / weights;
}

void next_mean_step(struct next_mean *next, const struct observation *row)
{
	double mean_ns = fmin(fmax(row->mean_ns, 1), MAX_MEAN_NS);
	double surprise = next->rows ? log(mean_ns / next->forecast_ns) : 0;
	double jump =
		next->rows < QUICK_ROWS ? M_LN2 : fmax(JUMP_SURPRISES * next->surprise, MIN_JUMP);
	bool jumped = fabs(surprise) > jump;

	if (next->rows)
		next->surprise += (fmin(fabs(surprise), jump) - next->surprise) /
		                  MIN(next->rows, STEADY_ROWS);
	/* Latency has a floor and no ceiling: only a jump upward can be an outlier. */
	next->skipped = surprise > jump && !next->skipped &&
	                !is_lasting(row, row->waiting * NS_PER_S / row->rate);
	if (next->skipped)
		return;
	for (enum predictor i = 0; i < PREDICTORS && next->rows; i++)
		next->errors_ns[i] += (fabs(next->forecasts_ns[i] - mean_ns) - next->errors_ns[i]) /
		                      MIN(next->rows, ERROR_ROWS);
	next->rows++;
	if (jumped)
		next->level_rows = 0;
	next->rate += (row->rate - next->rate) / MIN(next->rows, RATE_ROWS);
	smooth(next, (int64_t)mean_ns);
	predict_queue(next, row);
	next->forecast_ns = next->rows > 1 ? weigh(next) : mean_ns;
}
