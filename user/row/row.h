/*
 * One interval's figures: all that the outputs know. Plain data, but for the lists of parts.
 * A member that nobody has filled is zero, and unless it is a plain count that reads as "does not
 * exist". The interval's latencies and the smoother's figures are the exception: they use NAN.
 */
#ifndef LATCAST_ROW_ROW_H
#define LATCAST_ROW_ROW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "histogram.h"
#include "states.h"

enum forecast_state {
	FORECAST_IDLE,
	FORECAST_WARMING,
	FORECAST_STEADY,
};

enum listening {
	LISTENING_UNKNOWN, /* also of an upstream, which listens elsewhere */
	LISTENING_NO,
	LISTENING_YES,
};

enum cause {
	CAUSE_NONE,
	CAUSE_LOAD,
	CAUSE_BASELINE,
	CAUSE_HUNG,
};

/* From the best to the worst. */
enum status {
	STATUS_NONE, /* idle, or the traffic does not tell */
	STATUS_OK,
	STATUS_SLOW,
	STATUS_FAILING,
	STATUS_TIMING_OUT,
	STATUS_HUNG,
	STATUS_DOWN,
};

/* A time that is known for only some of the requests. It has no mean without samples. */
struct partial_time {
	uint64_t samples, sum_ns;
};

static inline struct partial_time partial_time_sum(struct partial_time a, struct partial_time b)
{
	return (struct partial_time){a.samples + b.samples, a.sum_ns + b.sum_ns};
}

#define PART_NAME_SIZE 128

/* A part of a service's traffic in this interval: one kind of request, or one client. */
struct part_row {
	char name[PART_NAME_SIZE]; /* any bytes but NUL: the outputs make them printable */
	uint64_t requests;
	uint64_t turns;  /* of `requests`, those not decoded */
	uint64_t errors; /* exists if some were decoded */
	uint64_t sum_ns;
	uint64_t max_ns;                           /* 0: not known */
	struct partial_time unanswered, last_byte; /* as in struct service_row */
};

#define PART_OTHER "(other)"

/* Every part that had requests, in any order. Valid until the next snapshot is taken. */
struct part_list {
	const struct part_row *items;
	size_t count;
};

enum part_type {
	PART_KIND,
	PART_CLIENT,
	PART_TYPES,
};

#define LOAD_BINS 24

/* The answered requests that found about the same number of others in flight. Running totals. */
struct load_bin {
	uint64_t requests, concurrency_sum, latency_ns;
};

/* Requests a second, by how they ended. */
struct outcome_rates {
	double ended, errors, unanswered;
	double unanswered_wait_ns; /* the mean; 0 if there were none */
};

/* What user/outlook/ makes of the rows so far. */
struct outlook {
	double next_mean_ns;   /* 0: none */
	double capacity;       /* requests a second; 0: the load has not shown it */
	bool saturates;        /* demand has reached the capacity, or is rising toward it */
	double saturates_in_s; /* if so */
	enum cause cause;
	double slow_for_s; /* how long there has been a cause */
	double usual_ns;   /* the mean latency of calm times; 0: not known */
	double demand;     /* arrivals a second, also those that were refused or gave up */
	enum status status;
	double status_for_s;
	struct outcome_rates outcomes; /* while it is timing out or failing */
	bool is_stuck;                 /* it is slow by the age of the requests in flight */
	bool is_opaque;                /* the server pushes, so its latencies give no verdict */
	double beside_batch_ns; /* while a batch job lifts the mean, that of the rest; else 0 */
};

struct service_row {
	uint64_t id;    /* the same while the service is followed, and never reused */
	char name[16];  /* printable UTF-8; empty when no process is known */
	uint64_t netns; /* the namespace's inode number; 0 for latcast's own */
	uint16_t port;
	bool has_gate; /* the user named this port, so its gate can be moved */
	enum lc_side side;
	char address[112]; /* without brackets; empty for all. With port 0, a Unix socket's path. */
	char container[128]; /* any bytes but NUL; empty for none */
	enum listening listening;

	uint64_t requests;
	double rate;
	double mean_ns, p50_ns, p90_ns, p99_ns, max_ns; /* NAN without requests */
	double forecast_ns, level_ns, trend_ns;         /* NAN without a forecast */
	enum forecast_state state;
	uint64_t in_flight;
	double in_flight_ns; /* the mean age of the requests in flight; 0 if there are none */
	/* Requests that ended with no reply, and their waits. They are not among `requests`. */
	struct partial_time unanswered;
	/* Of `unanswered`, those that the server had not read and did not end itself. */
	uint64_t unanswered_unread;
	/* Of `requests`, those that arrived behind an unanswered one on an in-order connection. */
	struct partial_time pipelined;
	/* The server sends unasked, as a broker does, so its turns are not latencies. */
	bool has_pushes;
	const char *protocol; /* a static string. While NULL, `turns` and `errors` do not exist. */
	uint64_t turns;       /* of `requests`, those not decoded */
	uint64_t errors;      /* exists if some were decoded */
	struct partial_time last_byte, queue;

	enum lc_gate_state gate;
	enum lc_override override;
	uint64_t threshold_ns; /* the one in force; 0: never shed */
	char gate_reason[160]; /* in plain words, why the gate does what it does; may be empty */

	uint64_t requests_total, admitted_total, refused_total, unanswered_total, lost_total;
	uint64_t latency_total_ns;
	uint64_t buckets_total[LC_BUCKETS]; /* since the start; they add up to requests_total */
	uint64_t protocols_total[LC_PROTOCOL_COUNT];
	uint64_t turns_total, errors_total;
	struct partial_time last_byte_total, queue_total, unanswered_wait_total;
	struct partial_time pipelined_total;
	uint64_t unanswered_unread_total;
	/* Requests that the server finished after their clients left, or began before latcast. */
	uint64_t late_ends_total;
	bool counts_overflows, sheds_requests; /* whether the next two exist */
	uint64_t overflows_total, shed_requests_total;
	struct load_bin
		load_bins[LOAD_BINS]; /* by rising concurrency; a sample, so only ratios hold */
	bool hung;                    /* the gate finds that the server has stopped answering */

	struct part_list parts[PART_TYPES];
	struct outlook outlook;
};

/* What latcast itself has used since the start. */
struct own_cost {
	uint64_t loader_cpu_ns;
	uint64_t loader_rss_bytes;
	uint64_t map_bytes;
	bool bpf_timed; /* --cost: the kernel times the programs, and the next two are known */
	uint64_t bpf_run_ns;
	uint64_t bpf_runs;
};

struct snapshot {
	int64_t unix_ms;           /* end of the interval */
	uint64_t elapsed_ns;       /* its true length */
	uint64_t ports_over_limit; /* listening now, but past --max-services */
	struct own_cost cost;
	size_t row_count;
	struct service_row *rows;
};

#endif
