/* The maps that the kernel and the loader share. A service is one port of one namespace. */
#ifndef LATCAST_SERVICE_H
#define LATCAST_SERVICE_H

#include "histogram.h"
#include "policy_state.h"
#include "settings.h"
#include "states.h"
#include "unix_listener.h"

#define LC_CACHE_LINE __attribute__((aligned(64)))
#define NO_SLOT       0xffff
#define ORPHAN_SLOT   0xfffe /* of a connection whose service is being removed */
#define MOST_TEXTS    4096

struct lc_shared {
	/* Ports watched in any namespace, by enum lc_side. Other traffic consults no more. */
	__u64 ports[2][65536 / 64];
	__u64 addresses;                 /* services that have one */
	__u64 probes_attached;           /* those of --inside-tls */
	__u64 connections LC_CACHE_LINE; /* in the table */
	__u64 serial;                    /* of the latest */
};

/* Leads to the service's slot in the arrays below. */
struct lc_service_key {
	__u64 netns; /* cookie: unlike an inode number it is never reused */
	__u32 port;
	__u32 side;
	/* The local one; IPv4 as ::ffff:a.b.c.d. ::ffff:0.0.0.0 is any of IPv4, and :: any. */
	__be32 address[4];
};

/* See bpf/stats/pushes.h. */
struct lc_pushes {
	__u64 evidence;      /* of this tick */
	__u64 balance;       /* evidence less replies, within bounds */
	__u64 quick_tick_ns; /* the start of the last tick whose replies were quick */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): each writer has its own lines */
struct lc_service {
	/* Written by the loader and by `latcast gate`. */
	struct lc_service_key key;
	__u64 threshold_ns; /* 0: the forecast sheds nothing; or LC_AUTO */
	__u32 has_gate;
	__u32 override;       /* enum lc_override */
	__u32 override_moves; /* shows a change that was taken back before anyone looked */
	__u32 source;         /* the slot whose forecast, threshold and queue drive this gate */
	__u8 lists;           /* a bit for each enum lc_list that has entries */
	__u8 keeps_time_wait; /* the namespace has tcp_rfc1337 set */
	__u8 unwanted;        /* for new connections: see lc_all_protocols_but() */
	__u8 requests_gate;   /* enum lc_requests_gate */
	struct lc_settings settings; /* a copy for `latcast gate`, which gets this map alone */

	/* Written once a tick. */
	__u64 tick_start_ns LC_CACHE_LINE; /* of the tick being gathered; 0 if there is none */
	__u64 fold_sequence;               /* odd while a CPU folds: its lock, and our seqlock */
	__u64 backlog_added;               /* see bpf/stats/backlog.h */
	__u64 backlog_taken;
	__u64 lower_bounds; /* waits of this tick's unanswered requests: see bpf/stats/forecast.h */
	__u64 half_closed_ns; /* when a client last sent a late FIN and yet heard its reply; or 0 */
	struct lc_pushes pushes;
	__u32 has_pushes; /* the server sends unasked, so turns are not latencies */
	struct lc_smoother smoother;

	/* Written for new connections. */
	struct lc_admission admission LC_CACHE_LINE;
	struct lc_load load LC_CACHE_LINE;
};

#define LC_WRITERS     3 /* see bpf/stats/counters.h */
#define LC_START_COUNT 4096ULL

/*
 * What a request adds to a start sum while it is in flight. Its mean age follows from that sum
 * modulo 2^64. The low bits count the terms, so that one load gives a sum with its own count.
 */
static inline __u64 lc_start_term(__u64 start_ns)
{
	return (start_ns & -LC_START_COUNT) + 1;
}

/* One per service and CPU, at slot * lanes + cpu. Counters only grow: readers take differences. */
struct lc_cpu_stats {
	__u64 started;  /* requests; those in flight are started + arrived - replies - released */
	__u64 arrived;  /* the same, for the hook on arrivals alone */
	__u64 released; /* ended without a sample */
	/* A reader that finds these two equal around its copy has whole replies only. */
	__u64 replies_begun;
	__u64 replies;
	__u64 latency_ns;
	__u64 max_ns;   /* the exception: the loader takes it and leaves 0 */
	__u64 queue;    /* see LC_QUEUE_SHIFT */
	__u64 unqueued; /* replies whose time in the queue is not known */

	__u64 next_sample_ns; /* see bpf/gate/load.h */
	__u64 last_bytes;
	__u64 last_byte_ns;
	__u64 start_sums[LC_WRITERS]; /* see lc_start_term() */
	__u64 pipelined;              /* replies with LC_PIPELINED, and their latencies */
	__u64 pipelined_ns;
	__u64 errors;
	__u64 by_protocol[LC_PROTOCOL_COUNT]; /* replies; those of LC_OTHER are not counted */
	__u64 folded_replies;
	__u64 folded_latency_ns;
	__u64 tls_connections;
	__u64 multiplexed; /* those of them that look like HTTP/2 */

	__u64 opened; /* connections followed */
	__u64 closed;
	__u64 admitted;
	__u64 refused;
	__u64 shed_requests;
	__u64 judged_requests; /* that the request gate saw begin */
	__u64 early_requests;  /* that it saw come before their connection had a socket */
	__u64 unanswered;
	__u64 unanswered_ns;     /* their waits */
	__u64 unanswered_unread; /* the client left before the server had read the request */
	/* Unanswered at the client's FIN. They are not released until the server is done too. */
	__u64 abandoned;
	__u64 abandoned_ended;
	__u64 untimed_replies; /* connections that were first seen as the server wrote to them */
	__u64 lost[LC_LOSS_COUNT];
	__u64 unnamed; /* requests whose statement or path was sent before latcast attached */
	__u64 aside[LC_PROTOCOL_COUNT]; /* replies that --select or --ignore kept out of the row */

	__u32 buckets[LC_BUCKETS] LC_CACHE_LINE;
};

enum lc_list {
	LC_LIST_ALLOWED,
	LC_LIST_SHED_FIRST,
	LC_LISTS,
};

/* A network in a list of clients. IPv4 is stored as ::ffff:a.b.c.d. */
struct lc_allow_key {
	__u32 prefix_bits; /* counts the list's 32 too */
	__u32 list;        /* slot * LC_LISTS + enum lc_list */
	__be32 address[4];
};

#endif
