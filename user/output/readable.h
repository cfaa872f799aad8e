/* Figures as the table and the dashboard show them. One that does not exist is "-". */
#ifndef LATCAST_OUTPUT_READABLE_H
#define LATCAST_OUTPUT_READABLE_H

#include "row/row.h"
#include "util/units.h"

struct short_text readable_latency(double ns);
/* With its sign: "+1.20ms". */
struct short_text readable_trend(double ns);
/* "0.25", "812", "41.8k". */
struct short_text readable_rate(double per_second);
/* Exact below 100,000, then "123k", "1.50M". */
struct short_text readable_count(uint64_t count);
/* "6379", or for an upstream "->5432". */
struct short_text readable_port(enum lc_side side, uint16_t port);
/* The rate behind a '~' if most of the requests were only turns of a connection. */
struct short_text readable_request_rate(double per_second, uint64_t requests, uint64_t turns);
/* A span of the clock, in two or three characters: "6s", "45s", "3m", "12h". */
struct short_text readable_seconds(double seconds);
/* In at most ten cells: the status, "slow: load" with its cause, or "full 6s" ahead of that. */
struct short_text readable_status(const struct outlook *outlook);
const char *readable_state(enum forecast_state state);

#endif
