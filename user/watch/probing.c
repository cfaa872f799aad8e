#include "watch/probing.h"

void probing_update(const struct service_table *table, struct tls_probes *probes)
{
	for (size_t i = 0; i < table->count; i++) {
		const struct service *service = table->items[i];

		if (!service->ns || service->role == ROLE_BYSTANDER ||
		    service->row.side != LC_SERVER)
			continue;
		for (size_t j = 0; j < service->ns->listeners.count; j++) {
			const struct listener *listener = &service->ns->listeners.items[j];

			if (service_table_serves(table, service, listener->bound))
				tls_probes_add(probes, &service->row, service->slot,
				               listener->owner.pid, listener->inode);
		}
	}
	tls_probes_update(probes);
}
