/* The services that a watch follows now: added as they are sighted, retired when they are gone. */
#ifndef LATCAST_WATCH_MONITOR_H
#define LATCAST_WATCH_MONITOR_H

#include "config/config.h"
#include "tls/tls_probes.h"

struct monitor;

/* Follows what is there now. `kernel` must outlive it, and `config` last until it is replaced. */
struct monitor *monitor_open(const struct watch_config *config, struct kernel *kernel,
                             struct reason *why);
/* Goes over to new settings. What both name keeps its slot and its gate. False: the old stay. */
bool monitor_reload(struct monitor *monitor, const struct watch_config *config, struct reason *why);
/* Removes the gates, and says so unless no shedding was asked for. */
void monitor_remove_gates(struct monitor *monitor, const char *cause);
void monitor_close(struct monitor *monitor);

/* Says which targets and settings have no effect. */
void monitor_advise(struct monitor *monitor);
/* `is_quiet`: the doorbell has not rung since before the previous scan. */
void monitor_rescan(struct monitor *monitor, bool is_quiet);
/* Keeps the uprobes of --inside-tls on their servers. */
void monitor_probe(const struct monitor *monitor, struct tls_probes *probes);
/* Tells of shedding and losses, and lets go of namespaces that have ended. */
void monitor_tell(struct monitor *monitor);

/* Ends an interval. The rows are valid until the next call of any function here. */
struct snapshot monitor_snapshot(struct monitor *monitor, bool last);
/* Lists the services without ending an interval. */
struct snapshot monitor_list(struct monitor *monitor);

bool monitor_set_override(struct monitor *monitor, uint64_t id, enum lc_override override);
bool monitor_set_threshold(struct monitor *monitor, uint64_t id, uint64_t threshold_ns);

#endif
