#include "watch/loop.h"

#include <event2/event.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "kernel/unix_hooks.h"
#include "util/units.h"
#include "watch/footprint.h"
#include "watch/handover.h"
#include "watch/monitor.h"

#define REPORT_NS (500 * NS_PER_MS)
/* Finds changes that cause no event, such as an inherited socket. */
#define RESCAN_NS       (5 * NS_PER_S)
#define SETTLE_NS       (5 * NS_PER_MS)   /* the event comes just before the port listens */
#define SCAN_SPACING_NS (200 * NS_PER_MS) /* bounds the work that other namespaces can cause */
#define UNIX_SWEEP_NS   (80 * NS_PER_MS)

enum {
	EVENT_INTERVAL,
	EVENT_UNIX_SWEEP,
	EVENT_REPORT,
	EVENT_SCAN,
	EVENT_DOORBELL,
	EVENT_HANDOVER,
	EVENT_SIGINT,
	EVENT_SIGTERM,
	EVENT_SIGHUP,
	EVENT_COUNT,
};

struct watch {
	const struct watch_config *config;
	struct watch_config *reloaded; /* has the services' settings, once there is one */
	struct event_base *loop;
	struct event *events[EVENT_COUNT];
	struct kernel *kernel;
	struct tls_probes *probes;
	struct monitor *monitor;
	struct outputs *outputs;
	int handover_fd;

	uint64_t interval_end_ns, end_ns, scanned_ns;
	uint64_t intervals;
	unsigned scans_since_wakeup; /* since a listener last changed */
	bool ignores_hangup;
	const char *ending; /* the signal that ends the watch, in words */
	bool failed;
};

#define CALLBACK(name)                                                                             \
	static void name(evutil_socket_t fd __attribute__((unused)),                               \
	                 short what __attribute__((unused)), void *context)

static void arm(struct watch *watch, int event, uint64_t delay_ns)
{
	uint64_t delay_us = (delay_ns + NS_PER_US - 1) / NS_PER_US;
	struct timeval delay = {(time_t)(delay_us / 1000000), (suseconds_t)(delay_us % 1000000)};

	event_add(watch->events[event], &delay);
}

static void stop(void *context, bool failed)
{
	struct watch *watch = context;

	watch->failed |= failed;
	event_base_loopexit(watch->loop, NULL);
}

static bool set_override(void *context, uint64_t id, enum lc_override override)
{
	const struct watch *watch = context;

	return monitor_set_override(watch->monitor, id, override);
}

static bool set_threshold(void *context, uint64_t id, uint64_t threshold_ns)
{
	const struct watch *watch = context;

	return monitor_set_threshold(watch->monitor, id, threshold_ns);
}

static void begin_interval(struct watch *watch)
{
	uint64_t interval_ns = watch->config->output.interval_ns;
	uint64_t now_ns = monotonic_ns();

	watch->interval_end_ns += interval_ns;
	/* After a pause, one long interval and then whole ones; no burst of empty rows. */
	if (watch->interval_end_ns < now_ns + interval_ns / 2)
		watch->interval_end_ns = now_ns + interval_ns;
	watch->interval_end_ns = lc_min(watch->interval_end_ns, watch->end_ns);
	arm(watch, EVENT_INTERVAL, lc_max(watch->interval_end_ns, now_ns) - now_ns);
}

CALLBACK(on_interval)
{
	struct watch *watch = context;
	struct snapshot snapshot;

	if (++watch->intervals == watch->config->count ||
	    lc_max(watch->interval_end_ns, monotonic_ns()) >= watch->end_ns) {
		stop(watch, false);
		return;
	}
	snapshot = monitor_snapshot(watch->monitor, false);
	outputs_publish(watch->outputs, &snapshot);
	begin_interval(watch);
}

CALLBACK(on_report)
{
	struct watch *watch = context;

	monitor_report_changes(watch->monitor);
	monitor_probe(watch->monitor, watch->probes);
	arm(watch, EVENT_REPORT, REPORT_NS);
}

CALLBACK(on_unix_sweep)
{
	struct watch *watch = context;

	kernel_unix_sweep(watch->kernel);
	if (monitor_has_unix_sockets(watch->monitor))
		arm(watch, EVENT_UNIX_SWEEP, UNIX_SWEEP_NS);
}

static void await_changes(struct watch *watch)
{
	arm(watch, EVENT_UNIX_SWEEP, 0);
	event_add(watch->events[EVENT_DOORBELL], NULL);
	arm(watch, EVENT_SCAN, RESCAN_NS);
}

CALLBACK(on_scan)
{
	struct watch *watch = context;

	/* The first scan after an event may have run before the port listened. */
	monitor_rescan(watch->monitor, watch->scans_since_wakeup++ >= 2);
	monitor_probe(watch->monitor, watch->probes);
	watch->scanned_ns = monotonic_ns();
	await_changes(watch);
}

/* The event stays disarmed until the scan, so a burst of new listeners wakes us once. */
CALLBACK(on_doorbell)
{
	struct watch *watch = context;
	uint64_t since_ns = lc_min(monotonic_ns() - watch->scanned_ns, SCAN_SPACING_NS);

	kernel_clear_doorbell(watch->kernel);
	watch->scans_since_wakeup = 0;
	arm(watch, EVENT_SCAN, lc_max(SCAN_SPACING_NS - since_ns, SETTLE_NS));
}

CALLBACK(on_handover)
{
	const struct watch *watch = context;

	handover_serve(watch->handover_fd, kernel_services_fd(watch->kernel));
}

CALLBACK(on_termination)
{
	struct watch *watch = context;

	watch->ending = fd == SIGINT ? "latcast ends on SIGINT" : "latcast ends on SIGTERM";
	stop(watch, false);
}

static void reload(struct watch *watch)
{
	struct watch_config *config = watch_config_reload(watch->config);
	struct reason why;

	if (config && monitor_reload(watch->monitor, config, &why)) {
		watch_config_free(watch->reloaded);
		watch->reloaded = config;
		arm(watch, EVENT_UNIX_SWEEP, 0);
		log_message("reloaded %s", config->path);
		return;
	}
	if (config)
		log_message("%s: %s", config->path, why.text);
	log_message("%s is refused; the running settings stay", watch->config->path);
	watch_config_free(config);
}

CALLBACK(on_hangup)
{
	struct watch *watch = context;
	bool records = outputs_reopen(watch->outputs);

	if (watch->config->reloads) {
		reload(watch);
	} else if (!records && !watch->ignores_hangup) {
		watch->ending = "latcast ends on SIGHUP; under nohup it would go on";
		stop(watch, false);
	}
}

static bool make_event(struct watch *watch, int event, int fd, short what, event_callback_fn call)
{
	watch->events[event] = event_new(watch->loop, fd, what, call, watch);
	return watch->events[event] &&
	       (!(what & EV_PERSIST) || event_add(watch->events[event], NULL) == 0);
}

/* Signals are caught from here on, and acted on once the loop runs. */
static bool open_loop(struct watch *watch)
{
	const short on_signal = EV_SIGNAL | EV_PERSIST;
	struct event_config *options = event_config_new();

	signal(SIGPIPE, SIG_IGN);
	watch->ignores_hangup = signal(SIGHUP, SIG_IGN) == SIG_IGN; /* as under nohup */
	if (!options)
		return false;
	event_config_set_flag(options,
	                      EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
	watch->loop = event_base_new_with_config(options);
	event_config_free(options);
	return watch->loop && make_event(watch, EVENT_INTERVAL, -1, 0, on_interval) &&
	       make_event(watch, EVENT_REPORT, -1, 0, on_report) &&
	       make_event(watch, EVENT_UNIX_SWEEP, -1, 0, on_unix_sweep) &&
	       make_event(watch, EVENT_SCAN, -1, 0, on_scan) &&
	       make_event(watch, EVENT_SIGINT, SIGINT, on_signal, on_termination) &&
	       make_event(watch, EVENT_SIGTERM, SIGTERM, on_signal, on_termination) &&
	       make_event(watch, EVENT_SIGHUP, SIGHUP, on_signal, on_hangup);
}

/* A scan has every namespace open at once, and each gate takes a few descriptors. */
static void allow_many_files(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

static bool attach(struct watch *watch, enum backend *backend, struct reason *why)
{
	const struct watch_config *config = watch->config;

	if (!kernel_attach(watch->kernel, backend, why) ||
	    (config->times_programs && !kernel_time_programs(watch->kernel, why)))
		return false;
	watch->monitor = monitor_open(config, watch->kernel, why);
	if (!watch->monitor)
		return false;
	if (!make_event(watch, EVENT_DOORBELL, kernel_doorbell_fd(watch->kernel), EV_READ,
	                on_doorbell))
		return because(why, "out of memory");
	if (!config->reloads && targets_are_empty(config->targets[0]))
		return true;
	watch->handover_fd = handover_listen();
	if (watch->handover_fd < 0 || !make_event(watch, EVENT_HANDOVER, watch->handover_fd,
	                                          EV_READ | EV_PERSIST, on_handover))
		log_message("cannot open a control socket; only root can move the gate");
	return true;
}

static void announce(const struct watch *watch, enum backend backend)
{
	const struct watch_config *config = watch->config;

	log_message("watching %s (%s backend%s)", config->output.subject, backend_names[backend],
	            config->output.dry_run ? ", dry run" : "");
	if (!kernel_reads_payload(watch->kernel))
		log_message("cannot see packets' bytes on this kernel, so no protocol is decoded, "
		            "and TLS handshakes count as turns");
	monitor_advise(watch->monitor);
}

static bool start(struct watch *watch)
{
	const struct output_controls controls = {watch, set_override, set_threshold, stop};
	const struct watch_config *config = watch->config;
	struct reason why = {"cannot set up the event loop"};
	enum backend backend = config->backend;
	struct snapshot first;

	footprint_loosen();
	allow_many_files();
	if (open_loop(watch))
		watch->kernel = kernel_open(&config->kernel, &why);
	if (watch->kernel)
		watch->probes =
			tls_probes_open(watch->kernel, config->kernel.settings.inside_tls, &why);
	if (watch->probes) {
		watch->outputs = outputs_open(watch->loop, &config->output, &controls);
		if (!watch->outputs)
			return false;
	}
	if (!watch->probes || !attach(watch, &backend, &why)) {
		log_message("%s", why.text);
		return false;
	}
	footprint_tighten();
	monitor_probe(watch->monitor, watch->probes);
	watch->interval_end_ns = monotonic_ns();
	watch->end_ns =
		config->duration_ns ? watch->interval_end_ns + config->duration_ns : UINT64_MAX;
	announce(watch, backend);
	first = monitor_list(watch->monitor);
	return outputs_start(watch->outputs, &first);
}

static void run(struct watch *watch)
{
	struct snapshot last;

	begin_interval(watch);
	arm(watch, EVENT_REPORT, REPORT_NS);
	await_changes(watch);
	if (event_base_dispatch(watch->loop) < 0) {
		log_message("the event loop failed");
		watch->failed = true;
	}
	monitor_report_changes(watch->monitor);
	last = monitor_snapshot(watch->monitor, true);
	outputs_publish(watch->outputs, &last);
}

bool watch_run(const struct watch_config *config)
{
	struct watch watch = {.config = config, .handover_fd = -1};

	if (start(&watch))
		run(&watch);
	else
		watch.failed = true;

	/* The gate goes first: the outputs may wait for a slow reader. */
	if (watch.events[EVENT_DOORBELL])
		event_del(watch.events[EVENT_DOORBELL]);
	if (watch.monitor)
		monitor_remove_gates(watch.monitor, watch.ending ? watch.ending : "latcast ends");
	kernel_close(watch.kernel);
	tls_probes_close(watch.probes);
	watch.failed |= !outputs_close(watch.outputs);
	monitor_close(watch.monitor);
	watch_config_free(watch.reloaded);
	for (int i = 0; i < EVENT_COUNT; i++)
		if (watch.events[i])
			event_free(watch.events[i]);
	if (watch.handover_fd >= 0)
		close(watch.handover_fd);
	if (watch.loop)
		event_base_free(watch.loop);
	return !watch.failed;
}
