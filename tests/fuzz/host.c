/* What latcast reads of other programs: cgroup paths, conmon's arguments and firewall rules. */
#include <stdlib.h>
#include <string.h>

#include "discover/containers.h"
#include "discover/forwards.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);
	struct container container = {.id = "id"};
	struct endpoint destination;

	if (!text)
		return 0;
	if (container_name_from_monitor((const char *)data, size, &container) &&
	    (!container_matches(&container, container.name) || strchr(container.name, '\x1b')))
		abort();
	if (container_id_from_cgroups(text, &container) &&
	    strlen(container.id) != CONTAINER_ID_LENGTH)
		abort();
	container_matches(&container, text);
	if (forwards_read_rule(data, size, 80, &destination) &&
	    address_is_wildcard(destination.address))
		abort();
	free(text);
	return 0;
}
