#include "output/dashboard/history.h"

#include <math.h>
#include <sys/param.h>

#define CODES_PER_DOUBLING 256
#define MAX_CODE           ((1U << 14) - 1)

static uint16_t pack(double ns)
{
	if (!isfinite(ns))
		return 0;
	return (uint16_t)fmin(1 + round(log2(fmax(ns, 1)) * CODES_PER_DOUBLING), MAX_CODE);
}

static double unpack(uint16_t code)
{
	return code ? exp2((code - 1.0) / CODES_PER_DOUBLING) : NAN;
}

unsigned int history_steps_per_point(unsigned int zoom)
{
	static const unsigned int steps[HISTORY_ZOOMS] = {1, 10, 60, 600};

	return steps[zoom];
}

static struct packed_point *advance(struct history_ring *ring, uint64_t newest)
{
	uint64_t fresh = MIN(newest - ring->newest, HISTORY_POINTS);

	for (uint64_t age = 0; age < fresh; age++)
		ring->points[(newest - age) % HISTORY_POINTS] = (struct packed_point){0};
	if (fresh) {
		ring->requests = 0;
		ring->latency_sum_ns = 0;
	}
	ring->newest = newest;
	return &ring->points[newest % HISTORY_POINTS];
}

void history_add(struct history *history, uint64_t step, const struct service_row *row)
{
	uint16_t outlook = row->outlook.next_mean_ns > 0 ? pack(row->outlook.next_mean_ns) : 0;
	uint16_t threshold = row->threshold_ns ? pack((double)row->threshold_ns) : 0;
	uint64_t shed_total = row->refused_total + row->shed_requests_total;
	enum lc_gate_state gate = row->gate;
	enum status status = row->outlook.status;

	/* The gate can shed and open again between two readings. */
	if (gate == LC_GATE_OPEN && shed_total > history->shed_total)
		gate = LC_GATE_SHEDDING;
	history->shed_total = shed_total;
	for (unsigned int zoom = 0; zoom < HISTORY_ZOOMS; zoom++) {
		struct history_ring *ring = &history->rings[zoom];
		struct packed_point *point = advance(ring, step / history_steps_per_point(zoom));

		if (row->requests) {
			ring->requests += row->requests;
			ring->latency_sum_ns += row->mean_ns * (double)row->requests;
			point->observed = pack(ring->latency_sum_ns / (double)ring->requests);
		}
		point->outlook = MAX(point->outlook, outlook);
		if (isfinite(row->forecast_ns))
			point->forecast = pack(row->forecast_ns);
		point->has_outage |= status > STATUS_SLOW && status != STATUS_DOWN;
		point->threshold = threshold;
		point->gate = MAX((enum lc_gate_state)point->gate, gate);
	}
}

struct history_point history_at(const struct history *history, unsigned int zoom, size_t age)
{
	const struct history_ring *ring = &history->rings[zoom];
	struct packed_point point = {0};

	if (age < HISTORY_POINTS && age <= ring->newest)
		point = ring->points[(ring->newest - age) % HISTORY_POINTS];
	return (struct history_point){
		.observed_ns = unpack(point.observed),
		.forecast_ns = unpack(point.forecast),
		.outlook_ns = unpack(point.outlook),
		.threshold_ns = unpack(point.threshold),
		.gate = point.gate,
		.has_outage = point.has_outage,
	};
}
