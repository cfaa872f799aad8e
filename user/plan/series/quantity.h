/* Numbers with a unit, as Grafana formats them: "850 µs", "1.2K req/s", "37%". */
#ifndef LATCAST_PLAN_SERIES_QUANTITY_H
#define LATCAST_PLAN_SERIES_QUANTITY_H

#include <stdbool.h>

#define UNIT_COUNT 64

struct unit {
	const char *name; /* "" for a bare number */
	const char *base; /* units convert into each other when this is the same text */
	double size;
};

/* At most UNIT_COUNT, with the bare one first. */
extern const struct unit known_units[];

/* NULL when `name` is none. */
const struct unit *unit_named(const char *name);

/* `decimal` is as for cell_number(). A multiplier such as K is taken into `value`. */
bool cell_quantity(const char *cell, char decimal, double *value, const struct unit **unit);
/* False if the two measure different things. A bare zero fits any unit. */
bool unit_convert(const struct unit *from, const struct unit *to, double *value);

#endif
