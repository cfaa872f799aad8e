/* --metrics: the HTTP server, with bounds on what clients can make it hold. */
#ifndef LATCAST_OUTPUT_METRICS_H
#define LATCAST_OUTPUT_METRICS_H

#include <netinet/in.h>

#include "output/outputs.h"

struct event_base;
struct metrics;

union metrics_address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* "9464" (loopback), ":9464" (every IPv4 address), "10.0.0.5:9464" or "[::1]:9464". */
bool metrics_parse_address(const char *text, union metrics_address *address);

/* `options` must outlive it. */
struct metrics *metrics_open(struct event_base *loop, const struct output_options *options);
/* Scrapes that begin from now on get this. */
void metrics_publish(struct metrics *metrics, const struct snapshot *snapshot);
void metrics_close(struct metrics *metrics);

#endif
