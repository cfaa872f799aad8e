/*
 * The services of a running watch: added when discovered, retired when gone, and read each
 * interval.
 */
#ifndef LATCAST_WATCH_MONITOR_H
#define LATCAST_WATCH_MONITOR_H

#include "config/config.h"
#include "tls/tls_probes.h"

struct monitor;

/*
 * Starts to watch what exists now. `kernel` must outlive the monitor, and `config` must last until
 * it is replaced.
 */
struct monitor *monitor_open(const struct watch_config *config, struct kernel *kernel,
                             struct reason *why);
/*
 * Switches to a new configuration. A service that both name keeps its slot and its gate. On failure
 * the old one stays in force.
 */
bool monitor_reload(struct monitor *monitor, const struct watch_config *config, struct reason *why);
/* Removes the gates, and says so unless no shedding was asked for. */
void monitor_remove_gates(struct monitor *monitor, const char *cause);
void monitor_close(struct monitor *monitor);

/* Says which targets and settings have no effect. */
void monitor_advise(struct monitor *monitor);
/* Discovers services again. `may_use_cache`: no listener has changed since before the last scan. */
void monitor_rescan(struct monitor *monitor, bool may_use_cache);
bool monitor_has_unix_sockets(const struct monitor *monitor);
/* Keeps the uprobes of --inside-tls on their servers. */
void monitor_probe(const struct monitor *monitor, struct tls_probes *probes);
/* Logs changes in shedding and lost events, and releases namespaces that have ended. */
void monitor_report_changes(struct monitor *monitor);

/* Ends an interval. The rows are valid until the next call of any function here. */
struct snapshot monitor_snapshot(struct monitor *monitor, bool last);
/* Lists the services without ending an interval. */
struct snapshot monitor_list(struct monitor *monitor);

bool monitor_set_override(struct monitor *monitor, uint64_t id, enum lc_override override);
bool monitor_set_threshold(struct monitor *monitor, uint64_t id, uint64_t threshold_ns);

#endif
