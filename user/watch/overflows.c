#include "watch/overflows.h"

#include "util/units.h"

void overflows_take(const struct service_table *table, struct service *service)
{
	const struct listeners *listeners = &service->ns->listeners;

	if (service->row.side != LC_SERVER || service_is_unix(service))
		return;
	/* Drops found by the first reading happened before the service was watched. */
	for (size_t i = 0;
	     service->row.counts_overflows && listeners->has_new_drops && i < listeners->count; i++)
		if (service_table_serves(table, service, listeners->items[i].bound))
			service->row.overflows_total += listeners->items[i].new_drops;
	service->row.counts_overflows = true;
}

void overflows_update(const struct service_table *table, size_t *cursor, uint64_t budget_ns)
{
	uint64_t start_ns = monotonic_ns();

	for (size_t step = 0; step < table->count; step++) {
		struct service *service = table->items[++*cursor % table->count];
		struct tracked_netns *ns = service->ns;
		struct service_status status;

		if (!ns || service_is_unix(service) || ns->drops_read_at_ns >= start_ns ||
		    service->row.listening != LISTENING_YES)
			continue;
		status = kernel_status(table->kernel, service->slot);
		if (!status.connections && status.admitted == service->row.admitted_total &&
		    !service->had_connections)
			continue;
		service->had_connections = status.connections;
		tracked_netns_refresh_drops(ns);
		for (size_t i = 0; ns->listeners.has_new_drops && i < table->count; i++)
			if (table->items[i]->ns == ns)
				overflows_take(table, table->items[i]);
		if (monotonic_ns() - start_ns > budget_ns)
			return;
	}
}
