/* Counts what the services' listeners dropped for a full accept queue. */
#ifndef LATCAST_WATCH_OVERFLOWS_H
#define LATCAST_WATCH_OVERFLOWS_H

#include "watch/service_table.h"

/* Adds the new drops of a service's listeners, after its namespace's counters were read. */
void overflows_take(const struct service_table *table, struct service *service);
/*
 * Reads the drop counters of namespaces whose services have connections, as only those can have a
 * full accept queue. After `budget_ns` it stops, and the next call goes on from `*cursor`.
 */
void overflows_update(const struct service_table *table, size_t *cursor, uint64_t budget_ns);

#endif
