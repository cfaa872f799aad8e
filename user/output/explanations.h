/* Messages that say, once for each service, why its figures are not what they seem. */
#ifndef LATCAST_OUTPUT_EXPLANATIONS_H
#define LATCAST_OUTPUT_EXPLANATIONS_H

#include "output/parts.h"

/* Those that have been given. Starts as zeros. */
struct explanations {
	bool pushes, batch;
};

/* After the row's outlook has been filled in. */
void explanations_give(struct explanations *given, const struct service_row *row);

struct batch_name {
	char text[128];
};

/* " (INSERT t from 10.0.0.7)", from the parts that took the most time. Empty without any. */
struct batch_name explanations_name_batch(struct ranked_parts kinds, struct ranked_parts clients);

#endif
