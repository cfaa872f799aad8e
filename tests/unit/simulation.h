/* A server, its clients and a policy between them, in simulated time. */
#ifndef LATCAST_TESTS_SIMULATION_H
#define LATCAST_TESTS_SIMULATION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "policy/policy.h"

#define SIM_MAX_CLIENTS   (1 << 18)
#define SIM_STREAMS       3
#define SIM_ALL_DIFFERENT (~0U)

struct sim_server {
	unsigned int workers;
	uint64_t service_ns;
	bool varies;        /* service times are exponential */
	bool batches;       /* as Redis does: serves all who wait, then answers them together */
	bool reads_at_once; /* and queues inside, where no hook can see it */
	bool logs_in;       /* a connection begins with an exchange that needs no worker */
	bool hung;
	bool has_front; /* a web server, which closes when its client does, while the work goes on
	                 */
	unsigned int backlog; /* if set, a request that finds so many queued gets a quick error */
	unsigned int listen_queue; /* if set, a connection that finds so many queued is dropped */
};

/* Clients of one kind, who connect at random times. */
struct sim_stream {
	double rate;           /* arrivals a second */
	unsigned int together; /* connections in each; 0 for one */
	unsigned int requests; /* on each connection, 10 ms apart; 0 for one */
	unsigned int files;    /* quick requests after those, which need no worker */
	uint64_t wait_ns;      /* if set, a request takes this long and needs no worker */
	bool varies;           /* that time is exponential */
	bool unanswered;       /* and at its end the request is dropped */
	bool held;             /* the connections are there already, and do not pass the gate */
	bool shed_first;
	unsigned int addresses; /* 0 for one, or SIM_ALL_DIFFERENT */
	unsigned int visit;     /* connections of one client, who leaves if refused; 0 for one */
	uint64_t pause_ns;      /* between those */
	bool fails;             /* each request gets a quick error */
	bool is_http;
	bool files_first;
	uint64_t deadline_ns;   /* if set, the client gives up on a request after this long, */
	bool deadline_varies;   /* or after an exponential time, */
	unsigned int retries;   /* and tries again so many times */
	uint64_t round_trip_ns; /* from a SYN to the first request, and added to each pause */
};

struct sim_outcome {
	uint64_t arrived, refused; /* connections */
	uint64_t whole_visits, cut_visits;
	uint64_t answered; /* requests that took a worker or a wait, and were still wanted */
	uint64_t late;     /* of those, the ones that took longer than `late_ns` */
	uint64_t given_up;
	uint64_t last_refusal_ns; /* from the start of the run; 0 if there was none */
};

struct sim_client {
	uint64_t asked_ns, read_ns;
	uint32_t note;
	uint32_t step;                 /* requests made so far */
	uint32_t next;                 /* in the server's queue or batch, or among the free */
	uint32_t address, connections; /* of its visit so far */
	uint32_t serial;               /* of its request, if that has a deadline */
	uint8_t stream, tries;
	enum {
		SIM_PAUSING,
		SIM_THINKING,
		SIM_SERVED,
		SIM_WAITING,
		SIM_FAILING,
	} stage;
	bool has_left;
	bool is_counted; /* its request began after the watch */
};

/* The members down to `streams` may be changed between runs. */
struct simulation {
	struct sim_server server;
	uint64_t threshold_ns; /* 0: no watch is running */
	uint64_t late_ns;
	enum lc_policy policy;
	struct sim_stream streams[SIM_STREAMS];
	struct sim_outcome outcomes[SIM_STREAMS]; /* of the last run */

	uint64_t seed, now_ns;
	uint64_t tick_start_ns, tick_replies, tick_sum_ns;
	__u64 next_sample_ns;
	struct lc_arrival counts;
	struct lc_smoother smoother;
	struct lc_load load;
	struct lc_admission admission;
	struct lc_client_set client_sets[LC_CLIENT_SETS];

	uint32_t busy, queue_head, queue_tail, queued, accepted;
	uint32_t free_client, clients_used, event_count, visitors, serials;
	/* Last, and not cleared by sim_start(). */
	struct sim_client clients[SIM_MAX_CLIENTS];
	struct sim_event {
		uint64_t at_ns;
		uint32_t client;
		uint32_t serial; /* if set, this is that request's deadline */
	} events[4 * SIM_MAX_CLIENTS];
};

void sim_start(struct simulation *sim, struct sim_server server, uint64_t threshold_ns,
               uint64_t seed);
/* Requests a second. */
double sim_capacity(const struct sim_server *server);
/* Returns the first stream's outcome. */
struct sim_outcome sim_run(struct simulation *sim, uint64_t length_ns);
/* One arrival of that stream, now. Returns how many connections were refused. */
unsigned int sim_arrive(struct simulation *sim, unsigned int stream);

#endif
