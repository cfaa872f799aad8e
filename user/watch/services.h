/* The services that a watch follows now: added as they are sighted, retired when they are gone. */
#ifndef LATCAST_WATCH_SERVICES_H
#define LATCAST_WATCH_SERVICES_H

#include "inside/inside.h"
#include "watch/config.h"

struct services;

/* Follows what is there now. `kernel` must outlive it, and `config` last until it is replaced. */
struct services *services_open(const struct watch_config *config, struct kernel *kernel,
                               struct reason *why);
/* Goes over to new settings. What both name keeps its slot and its gate. False: the old stay. */
bool services_reload(struct services *services, const struct watch_config *config,
                     struct reason *why);
/* Removes the gates, and says so unless no shedding was asked for. */
void services_remove_gates(struct services *services, const char *cause);
void services_close(struct services *services);

/* Says which targets and settings have no effect. */
void services_advise(struct services *services);
/* `is_quiet`: the doorbell has not rung since before the previous scan. */
void services_rescan(struct services *services, bool is_quiet);
/* Keeps the uprobes of --inside-tls on their servers. */
void services_probe(const struct services *services, struct inside *inside);
/* Tells of shedding and losses, and lets go of namespaces that have ended. */
void services_tell(struct services *services);

/* Ends an interval. The rows are valid until the next call of any function here. */
struct snapshot services_snapshot(struct services *services, bool last);
/* Lists the services without ending an interval. */
struct snapshot services_list(struct services *services);

bool services_set_override(struct services *services, uint64_t id, enum lc_override override);
bool services_set_threshold(struct services *services, uint64_t id, uint64_t threshold_ns);

#endif
