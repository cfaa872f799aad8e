/* A pool of workers under random arrivals, in simulated time, as the rows that latcast would read.
 */
#ifndef LATCAST_TESTS_QUEUE_MODEL_H
#define LATCAST_TESTS_QUEUE_MODEL_H

#include <string.h>

#include "outlook/outlook.h"
#include "seeded.h"
#include "util/order.h"

#define MAX_WORKERS   64
#define MAX_IN_FLIGHT 20000

/* The test changes the first members between rows. */
struct model {
	unsigned int workers;
	double service_s;
	bool varies;         /* exponential service times, else all the same */
	double dependency_s; /* a further wait that holds no worker */
	double rate;
	double stalled_until_s;
	uint64_t parked;  /* long polls */
	bool reads_early; /* it queues inside, so the wait to be read shows nothing */
	bool batches;     /* as Redis: one worker reads all that waits, and answers it together */
	double interval_s;
	uint64_t seed;

	double now_s, free_at_s[MAX_WORKERS];
	size_t count;
	struct pending {
		double arrival_s, start_s, end_s;
		uint64_t load;
	} pending[MAX_IN_FLIGHT];
	double latencies_ns[MAX_IN_FLIGHT]; /* of this row */
	struct service_row row;
	struct outlook_state state;
};

static inline double model_capacity(const struct model *model)
{
	return model->workers / model->service_s;
}

/* 0, 1, 2, 3, 4-5, 6-7, 8-11 and so on. */
static inline size_t model_bin(uint64_t load)
{
	size_t bin = 0;

	for (; load >= 4; load /= 2)
		bin += 2;
	return bin + load < LOAD_BINS ? bin + load : LOAD_BINS - 1;
}

static inline void model_finish(struct model *model)
{
	struct service_row *row = &model->row;
	size_t kept = 0;

	for (size_t i = 0; i < model->count; i++) {
		struct pending request = model->pending[i];
		uint64_t latency_ns = (uint64_t)((request.end_s - request.arrival_s) * NS_PER_S);
		struct load_bin *bin = &row->load_bins[model_bin(request.load)];

		if (request.end_s > model->now_s) {
			model->pending[kept++] = request;
			continue;
		}
		assert_true(row->requests < MAX_IN_FLIGHT);
		model->latencies_ns[row->requests++] = (double)latency_ns;
		row->requests_total++;
		row->latency_total_ns += latency_ns;
		row->queue_total.samples++;
		if (!model->reads_early)
			row->queue_total.sum_ns +=
				(uint64_t)((request.start_s - request.arrival_s) * NS_PER_S);
		*bin = (struct load_bin){bin->requests + 1, bin->concurrency_sum + request.load,
		                         bin->latency_ns + latency_ns};
	}
	model->count = kept;
}

/* The newest request joins those that have not been read yet. */
static inline void model_join_batch(struct model *model)
{
	struct pending *newest = &model->pending[model->count - 1];

	for (struct pending *other = model->pending; other < newest; other++) {
		if (other->start_s > model->now_s) {
			newest->start_s = other->start_s;
			other->end_s = newest->end_s;
		}
	}
}

static inline void model_arrive(struct model *model)
{
	double *free_at_s = model->free_at_s, start_s;

	for (unsigned int i = 1; i < model->workers; i++)
		if (model->free_at_s[i] < *free_at_s)
			free_at_s = &model->free_at_s[i];
	start_s = fmax(fmax(*free_at_s, model->now_s), model->stalled_until_s);
	*free_at_s =
		start_s + model->service_s * (model->varies ? -log(random_share(&model->seed)) : 1);
	assert_true(model->count < MAX_IN_FLIGHT);
	model->pending[model->count] =
		(struct pending){model->now_s, start_s, *free_at_s + model->dependency_s,
	                         model->count + model->parked};
	model->count++;
	if (model->batches)
		model_join_batch(model);
}

/* Runs one interval, and leaves its figures and their outlook in model->row. */
static inline const struct outlook *model_step(struct model *model)
{
	struct service_row *row = &model->row;
	uint64_t latency_ns = row->latency_total_ns;
	double seconds = model->interval_s > 0 ? model->interval_s : 1,
	       end_s = model->now_s + seconds;

	row->requests = 0;
	while ((model->now_s -= log(random_share(&model->seed)) / model->rate) < end_s) {
		model_finish(model);
		model_arrive(model);
	}
	model->now_s = end_s;
	model_finish(model);
	row->rate = (double)row->requests / seconds;
	row->mean_ns = (double)(row->latency_total_ns - latency_ns) / (double)row->requests;
	row->p50_ns = row->p90_ns = row->p99_ns = NAN;
	if (row->requests) {
		row->p50_ns = quantile(model->latencies_ns, row->requests, 0.5);
		row->p90_ns = quantile(model->latencies_ns, row->requests, 0.9);
		row->p99_ns = quantile(model->latencies_ns, row->requests, 0.99);
	}
	row->in_flight = model->count + model->parked;
	row->outlook = outlook_step(&model->state, row, (uint64_t)(seconds * NS_PER_S));
	return &row->outlook;
}

#endif
