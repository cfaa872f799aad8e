/* One service's past, in 5 KB: a ring of points for each zoom. A step is one interval. */
#ifndef LATCAST_OUTPUT_DASHBOARD_HISTORY_H
#define LATCAST_OUTPUT_DASHBOARD_HISTORY_H

#include "row/row.h"

#define HISTORY_ZOOMS  4
#define HISTORY_POINTS 160

/* A latency that does not exist is NAN. */
struct history_point {
	double observed_ns;      /* the mean of the point's requests */
	double forecast_ns;      /* the latest */
	double outlook_ns;       /* the highest; each is of the step after its own */
	double threshold_ns;     /* the latest */
	enum lc_gate_state gate; /* the least open */
	bool has_outage;         /* the service was failing, timing out or hung */
};

/* Latencies as logarithms, good to 0.2%; 0 is none. */
struct packed_point {
	uint16_t observed, outlook;
	uint16_t forecast : 14, has_outage : 1;
	uint16_t threshold : 14, gate : 2;
};

struct history_ring {
	uint64_t newest; /* in points since step 0 */
	uint64_t requests;
	double latency_sum_ns; /* both of the newest point */
	struct packed_point points[HISTORY_POINTS];
};

/* Starts as zeros. */
struct history {
	uint64_t shed_total;
	struct history_ring rings[HISTORY_ZOOMS];
};

unsigned int history_steps_per_point(unsigned int zoom);
/* `step` never falls. Steps that were skipped stay empty. */
void history_add(struct history *history, uint64_t step, const struct service_row *row);
/* `age` 0 is the newest point. */
struct history_point history_at(const struct history *history, unsigned int zoom, size_t age);

#endif
