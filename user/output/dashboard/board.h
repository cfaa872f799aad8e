/* What the dashboard remembers of the snapshots. It draws nothing. */
#ifndef LATCAST_OUTPUT_DASHBOARD_BOARD_H
#define LATCAST_OUTPUT_DASHBOARD_BOARD_H

#include "output/dashboard/history.h"
#include "output/dashboard/recent_parts.h"

#define TALLY_BINS (LC_BUCKETS / LC_BUCKET_STEPS) /* one to each doubling */

/* Running totals at one moment. */
struct tally {
	uint64_t at_ns; /* since the start */
	uint64_t admitted, refused;
	uint64_t bins[TALLY_BINS];
	struct load_bin load_bins[LOAD_BINS];
};

struct board_service {
	/* As in struct service_row, without its 4 KB of buckets. */
	uint64_t id, netns;
	char name[16], address[112], container[48], gate_reason[160];
	const char *protocol;
	uint16_t port;
	enum lc_side side;
	uint64_t requests, turns, errors;
	bool knows_errors;
	double rate, mean_ns, p50_ns, p99_ns, queue_ns, last_byte_ns;
	double forecast_ns, in_flight_ns;
	struct partial_time unanswered;
	double concurrency; /* others in flight when the interval's requests arrived; or NAN */
	struct outlook outlook;
	enum lc_gate_state gate;
	enum lc_override override;
	bool has_gate;
	uint64_t in_flight, threshold_ns, requests_total, unanswered_total, lost_total;
	uint64_t refused_total, overflows_total, shed_requests_total;

	/* "Recent" is now - older, which spans 30 to 60 intervals. */
	struct tally now, newer, older;
	struct history history;
	struct recent_parts parts[PART_TYPES];
};

enum sort_key {
	SORT_NAME,
	SORT_PORT,
	SORT_STATUS,
	SORT_FORECAST,
	SORT_OUTLOOK,
	SORT_MEAN,
	SORT_P50,
	SORT_P99,
	SORT_QUEUE,
	SORT_RATE,
	SORT_CAPACITY,
	SORT_ERRORS,
	SORT_UNANSWERED,
	SORT_IN_FLIGHT,
	SORT_GATE,
	SORT_REFUSED,
	SORT_KEYS,
};

enum trouble {
	TROUBLE_NONE,
	TROUBLE_WARNING, /* it will soon be full, or nothing listens, which may be meant */
	TROUBLE_SLOW,
	TROUBLE_OUTAGE,
};

/* Starts as zeros but for interval_ns. */
struct board {
	uint64_t interval_ns;
	uint64_t step, running_ns;
	int64_t unix_ms;
	uint64_t ports_over_limit;
	struct own_cost cost;
	double loader_cores, bpf_cores; /* over the last interval */
	size_t count;
	struct board_service **services;
};

/* The first two return false when out of memory, and leave a board that is still usable. */
bool board_update(struct board *board, const struct snapshot *snapshot);
bool board_copy(struct board *copy, const struct board *board);
void board_clear(struct board *board);

/* Names and ports rise, figures fall, and a missing figure comes last either way. */
void board_sort(struct board *board, enum sort_key key, bool reversed);
/* The container's, else the process's. */
const char *board_name(const struct board_service *service);
enum trouble board_trouble(const struct board_service *service);
/* board->count if there is none. */
size_t board_index_of(const struct board *board, uint64_t id);

#endif
