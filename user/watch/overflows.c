#include "watch/overflows.h"

#include "util/units.h"

void overflows_take(const struct roster *roster, struct service *service)
{
	const struct listeners *listeners = &service->place->listeners;

	if (service->row.side != LC_SERVER)
		return;
	/* What the first look finds is older than the service. */
	for (size_t i = 0;
	     service->row.counts_overflows && listeners->has_new_drops && i < listeners->count; i++)
		if (roster_serves(roster, service, listeners->items[i].bound))
			service->row.overflows_total += listeners->items[i].new_drops;
	service->row.counts_overflows = true;
}

void overflows_update(const struct roster *roster, size_t *cursor, uint64_t budget_ns)
{
	uint64_t start_ns = monotonic_ns();

	for (size_t step = 0; step < roster->count; step++) {
		struct service *service = roster->items[++*cursor % roster->count];
		struct place *place = service->place;
		struct service_status status;

		if (!place || place->looked_ns >= start_ns ||
		    service->row.listening != LISTENING_YES)
			continue;
		status = kernel_status(roster->kernel, service->slot);
		if (!status.connections && status.admitted == service->row.admitted_total &&
		    !service->had_connections)
			continue;
		service->had_connections = status.connections;
		place_look_at_drops(place);
		for (size_t i = 0; place->listeners.has_new_drops && i < roster->count; i++)
			if (roster->items[i]->place == place)
				overflows_take(roster, roster->items[i]);
		if (monotonic_ns() - start_ns > budget_ns)
			return;
	}
}
