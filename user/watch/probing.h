/* Tells the TLS probes which processes serve the watched ports. */
#ifndef LATCAST_WATCH_PROBING_H
#define LATCAST_WATCH_PROBING_H

#include "tls/tls_probes.h"
#include "watch/service_table.h"

void probing_update(const struct service_table *table, struct tls_probes *probes);

#endif
