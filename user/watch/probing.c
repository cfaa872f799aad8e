#include "watch/probing.h"

void probing_update(const struct roster *roster, struct inside *inside)
{
	for (size_t i = 0; i < roster->count; i++) {
		const struct service *service = roster->items[i];

		if (!service->place || service->role == ROLE_BYSTANDER ||
		    service->row.side != LC_SERVER)
			continue;
		for (size_t j = 0; j < service->place->listeners.count; j++) {
			const struct listener *listener = &service->place->listeners.items[j];

			if (roster_serves(roster, service, listener->bound))
				inside_add(inside, &service->row, service->slot,
				           listener->owner.pid, listener->inode);
		}
	}
	inside_update(inside);
}
