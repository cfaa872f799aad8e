/* What is special about the files of `watch --record`: a version, and several services. */
#ifndef LATCAST_PLAN_SERIES_RECORDING_H
#define LATCAST_PLAN_SERIES_RECORDING_H

#include "plan/series/layout.h"

#define LISTED_SERVICES 12

/* A service keeps its identity when its process's name changes or is not known. */
struct recorded_service {
	char port[8], side[16], netns[24];
	char address[112]; /* an IP address, or the path of a Unix socket */
	char name[32], container[64];
};

struct service_list {
	int count; /* one more than LISTED_SERVICES means "and others" */
	struct recorded_service services[LISTED_SERVICES];
};

struct service_filter {
	const struct series_request *request;
	struct service_list chosen, others;
};

/* Also true of the header of `watch --format csv`, which has no version column. */
bool recording_is_header(const struct cells *cells);

/* Takes the header of a recording that was joined on, if the two differ only in length. */
bool recording_take_header(struct layout *layout, const struct cells *cells);

/* These three log an error and return false on failure. */
bool recording_find_columns(struct sample *sample, const struct series_request *request,
                            struct layout *layout);
bool recording_check_version(const char *name, size_t line, const struct layout *layout,
                             const struct cells *cells);
/* Whether exactly one service was chosen. */
bool service_filter_finish(const struct service_filter *filter, const char *name);

/* Whether this row is of the first service that matches the request. */
bool service_filter_takes(struct service_filter *filter, const struct layout *layout,
                          const struct cells *cells);
/* Whether an earlier row was of this row's service. */
bool service_filter_knows(const struct service_filter *filter, const struct layout *layout,
                          const struct cells *cells);

#endif
