/* What the policy has learned of a service, for the rows and in plain words. */
#ifndef LATCAST_KERNEL_GATE_STATUS_H
#define LATCAST_KERNEL_GATE_STATUS_H

#include "row/row.h"
#include "service.h"

enum gate_cause {
	GATE_AS_EXPECTED, /* latency is below the threshold, or the gate sheds for it */
	GATE_HUNG,
	GATE_HELD_OPEN,
	GATE_BASELINE,
	GATE_NO_NEWCOMERS,
	GATE_NO_SHEDDABLE_REQUESTS,
	GATE_NOT_THE_LOAD,
	GATE_MAYBE_CHANCE,
	GATE_SOME_TIME_OUT,
	GATE_CAUSES,
};

struct gate_reason {
	enum gate_cause cause;
	char text[sizeof(((struct service_row *)0)->gate_reason)];
	/* Why shedding last started, and why it stopped if it has. */
	char started[160];
	const char *stopped;
};

/* `source` and its forecast (NAN for none) are those that drive the service's gate. */
struct gate_reason gate_reason(const struct lc_service *service, const struct lc_service *source,
                               double forecast_ns, uint64_t now_ns);
void gate_fill_row(const struct lc_service *service, const struct gate_reason *reason,
                   struct service_row *row, uint64_t now_ns);

#endif
