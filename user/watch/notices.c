#include "watch/notices.h"

#include <inttypes.h>
#include <stdio.h>

#include "kernel/losses.h"
#include "util/text.h"
#include "util/units.h"

#define CALM_NS          (2 * NS_PER_S)    /* without a refusal, before shedding counts as over */
#define START_SPACING_NS (10 * NS_PER_S)   /* so a flapping gate gives 12 lines a minute at most */
#define LASTING_NS       (900 * NS_PER_MS) /* two looks, a second apart */
#define REMINDER_NS      (60 * NS_PER_S)

struct update {
	struct notices *notices;
	const struct service_status *status;
	char subject[320];
	uint64_t now_ns;
};

static bool is_due(uint64_t told_ns, uint64_t spacing_ns, uint64_t now_ns)
{
	return !told_ns || now_ns - told_ns >= spacing_ns;
}

static uint64_t shed_total(const struct service_status *status)
{
	return status->refused + status->shed_requests;
}

static void tell_override(const struct update *update)
{
	static const char *const changes[] = {
		[LC_OVERRIDE_AUTO] = "gate handed back to the forecast",
		[LC_OVERRIDE_OPEN] = "gate held open by the operator",
		[LC_OVERRIDE_CLOSE] = "gate closed by the operator",
	};
	const struct service_status *status = update->status;
	struct notices *notices = update->notices;

	if (status->override != notices->last.override && status->override < ARRAY_SIZE(changes))
		log_message("%s: %s", update->subject, changes[status->override]);
	/* What a closed gate refuses is not shed. */
	if (status->override == LC_OVERRIDE_CLOSE ||
	    status->override_moves != notices->last.override_moves || !status->threshold_ns)
		notices->refused_told += shed_total(status) - shed_total(&notices->last);
	else if (shed_total(status) > shed_total(&notices->last))
		notices->active_ns = update->now_ns;
}

static void tell_shedding(const struct update *update)
{
	const struct service_status *status = update->status;
	struct notices *notices = update->notices;
	uint64_t refused = shed_total(status) - notices->refused_told;

	if (!notices->shedding && refused &&
	    is_due(notices->started_ns, START_SPACING_NS, update->now_ns)) {
		log_message("%s: shedding started: %s; %" PRIu64 " refused so far", update->subject,
		            status->reason.started, refused);
		notices->shedding = true;
		notices->started_ns = update->now_ns;
		notices->admitted_at_start = notices->last.admitted;
	} else if (notices->shedding && status->gate != LC_GATE_SHEDDING &&
	           update->now_ns - notices->active_ns >= CALM_NS) {
		log_message("%s: shedding stopped: %s; %" PRIu64 " refused and %" PRIu64
		            "%s admitted in %s",
		            update->subject, status->reason.stopped, refused,
		            status->admitted - notices->admitted_at_start,
		            status->requests_gate ? " connections" : "",
		            format_duration((double)(update->now_ns - notices->started_ns)).text);
		notices->shedding = false;
		notices->refused_told = shed_total(status);
	}
}

/* A reason that lasts is told, and a change of reason at a bearable rate. */
static void tell_reason(const struct update *update)
{
	const struct gate_reason *reason = &update->status->reason;
	struct notices *notices = update->notices;

	if (!reason->cause || !notices->last.reason.cause)
		notices->reason_since_ns = update->now_ns;
	if (!reason->cause || update->now_ns - notices->reason_since_ns < LASTING_NS ||
	    !is_due(notices->reason_told_ns[reason->cause], REMINDER_NS, update->now_ns))
		return;
	log_message("%s: %s", update->subject, reason->text);
	notices->reason_told_ns[reason->cause] = update->now_ns;
}

static void tell_unit(const struct update *update)
{
	bool by_connection = update->status->requests_gate == LC_REQUESTS_TOO;
	struct notices *notices = update->notices;

	if (!update->status->requests_gate)
		notices->told_by_connection = false;
	if (by_connection == notices->told_by_connection ||
	    (by_connection && !is_due(notices->unit_told_ns, REMINDER_NS, update->now_ns)))
		return;
	log_message("%s: %s", update->subject,
	            by_connection ? "most requests cannot get a 503 (not plain HTTP/1, or behind "
	                            "TCP_DEFER_ACCEPT or local NAT), so connections are shed"
	                          : "requests are shed again, and new connections let in");
	notices->told_by_connection = by_connection;
	notices->unit_told_ns = update->now_ns;
}

static void tell_losses(const struct update *update)
{
	const struct service_status *status = update->status;
	struct notices *notices = update->notices;

	for (enum lc_loss loss = 0; loss < LC_LOSS_COUNT; loss++) {
		if (status->lost_by[loss] == notices->lost_told[loss] ||
		    !is_due(notices->lost_told_ns[loss], REMINDER_NS, update->now_ns))
			continue;
		log_message("%s: %" PRIu64 " events lost so far: %s", update->subject,
		            status->lost_by[loss], loss_reason(loss));
		notices->lost_told[loss] = status->lost_by[loss];
		notices->lost_told_ns[loss] = update->now_ns;
	}
}

void notices_update(struct notices *notices, const struct service_row *row,
                    const struct service_status *status, bool dry_run, uint64_t now_ns)
{
	struct update update = {notices, status, .now_ns = now_ns};
	char endpoint[32] = "socket ";

	/* A Unix socket has no port, and its path is the address. */
	if (row->port)
		snprintf(endpoint, sizeof(endpoint), "port %u%s", row->port,
		         row->address[0] ? " of " : "");
	snprintf(update.subject, sizeof(update.subject), "%s%s%s%s%s%s%s%s",
	         dry_run && row->has_gate ? "dry run: " : "", row->name, row->name[0] ? " on " : "",
	         row->side == LC_UPSTREAM ? "upstream " : "", endpoint, row->address,
	         row->container[0] ? " in " : "", row->container);
	text_make_printable(update.subject);
	if (row->has_gate) {
		tell_override(&update);
		tell_unit(&update);
		tell_shedding(&update);
		tell_reason(&update);
	}
	tell_losses(&update);
	notices->last = *status;
}
