#include "simulation.h"

#include <stdlib.h>
#include <string.h>

#include "seeded.h"

#define THINK_NS (10 * NS_PER_MS)
#define TICK_NS  (10 * NS_PER_MS)
#define FILE_NS  (200 * NS_PER_US)
#define LOGIN_NS (2 * NS_PER_MS)

__u32 lc_rules_off;

static const struct lc_smoother_config default_smoother = {
	.model = LC_MODEL_BROWN,
	.n_alpha = 10,
	.reset_ns = 5 * NS_PER_S,
};

void sim_start(struct simulation *sim, struct sim_server server, uint64_t threshold_ns,
               uint64_t seed)
{
	memset(sim, 0, offsetof(struct simulation, clients));
	sim->server = server;
	sim->threshold_ns = sim->late_ns = threshold_ns;
	sim->seed = seed;
	sim->now_ns = 1000 * NS_PER_S;
}

double sim_capacity(const struct sim_server *server)
{
	return (double)server->workers * NS_PER_S / (double)server->service_ns;
}

static uint64_t exponential_ns(struct simulation *sim, double mean_ns)
{
	return (uint64_t)fmin(-log(random_share(&sim->seed)) * mean_ns, 1e18) + 1;
}

/* Even a sleep is a little uneven. */
static uint64_t time_taken(struct simulation *sim, uint64_t mean_ns, bool varies)
{
	return varies ? exponential_ns(sim, (double)mean_ns)
	              : mean_ns - mean_ns / 50 + random_bits(&sim->seed) % (mean_ns / 25);
}

/* The events are a binary heap. */
static void add_event(struct simulation *sim, struct sim_event event)
{
	uint32_t place = sim->event_count++;

	if (place == ARRAY_SIZE(sim->events))
		abort();
	for (; place && sim->events[(place - 1) / 2].at_ns > event.at_ns; place = (place - 1) / 2)
		sim->events[place] = sim->events[(place - 1) / 2];
	sim->events[place] = event;
}

static void schedule(struct simulation *sim, uint32_t client, int stage, uint64_t after_ns)
{
	sim->clients[client].stage = stage;
	add_event(sim, (struct sim_event){sim->now_ns + after_ns, client, 0});
}

static struct sim_event take_event(struct simulation *sim)
{
	struct sim_event first = sim->events[0], last = sim->events[--sim->event_count];
	uint32_t place = 0;

	for (uint32_t child = 1; child < sim->event_count; child = 2 * place + 1) {
		child += child + 1 < sim->event_count &&
		         sim->events[child + 1].at_ns < sim->events[child].at_ns;
		if (sim->events[child].at_ns >= last.at_ns)
			break;
		sim->events[place] = sim->events[child];
		place = child;
	}
	sim->events[place] = last;
	sim->now_ns = first.at_ns;
	return first;
}

/* The next five stand for bpf/gate/load.h. */
static void fold_if_due(struct simulation *sim)
{
	if (!sim->tick_replies || sim->now_ns < sim->tick_start_ns + TICK_NS)
		return;
	lc_smoother_step(&sim->smoother, &default_smoother,
	                 (int64_t)(sim->tick_sum_ns / sim->tick_replies), sim->tick_start_ns);
	lc_pace_update(&sim->load.pace, &sim->load.queue, sim->tick_replies, sim->tick_sum_ns,
	               sim->tick_start_ns, TICK_NS);
	sim->tick_replies = sim->tick_sum_ns = 0;
}

static void request_begins(struct simulation *sim, struct sim_client *client)
{
	client->asked_ns = sim->now_ns;
	client->note = 0;
	client->read_ns = 0;
	client->is_counted = sim->threshold_ns;
	if (!client->is_counted)
		return;
	if (lc_pick_sample(&sim->next_sample_ns, LC_SAMPLE_SPACING_NS, sim->now_ns)) {
		client->note = lc_note_request(
			&sim->load, sim->counts.concurrency, sim->counts.replies, sim->threshold_ns,
			!client->step && !sim->streams[client->stream].held ? LC_NOTE_OWED : 0,
			sim->now_ns);
		sim->counts.unread++;
	}
	sim->counts.concurrency++;
}

static void request_read(struct simulation *sim, struct sim_client *client)
{
	if (client->read_ns)
		return;
	client->read_ns = sim->now_ns;
	if (client->note) {
		sim->counts.unread--;
		sim->load.silence.any_read = 1;
	}
}

static void observe(struct simulation *sim, const struct sim_client *client, uint32_t flags)
{
	struct lc_observation seen =
		lc_observation_of(client->note | flags, sim->now_ns - client->asked_ns,
	                          lc_since(client->asked_ns, client->read_ns), sim->now_ns);
	struct lc_fit fit;

	sim->load.in_flight = sim->counts.concurrency;
	if (!(client->note || flags & LC_NOTE_GIVEN_UP) ||
	    !lc_policy_observe(sim->policy, &sim->admission, &sim->load, &seen, sim->threshold_ns))
		return;
	lc_curve_add(&sim->load.curve, &seen, &fit);
	lc_learn(&sim->load, &sim->admission, sim->threshold_ns, &seen, &fit);
}

static void request_ends(struct simulation *sim, const struct sim_client *client, bool answered)
{
	sim->counts.concurrency -= client->is_counted;
	sim->load.abandoned -= client->is_counted && client->has_left;
	if (!client->is_counted || !answered)
		return;
	if (client->has_left) {
		observe(sim, client, LC_NOTE_LATE);
		return;
	}
	fold_if_due(sim);
	if (!sim->tick_replies++)
		sim->tick_start_ns = sim->now_ns;
	sim->tick_sum_ns += sim->now_ns - client->asked_ns;
	sim->load.totals.replies = ++sim->counts.replies;
	sim->load.totals.latency_ns += sim->now_ns - client->asked_ns;
	sim->load.totals.errors += client->stage == SIM_FAILING;
	observe(sim, client, client->stage == SIM_FAILING ? LC_NOTE_FAILED : 0);
}

static void serve_next(struct simulation *sim, uint64_t read_after_ns, uint64_t after_ns)
{
	uint32_t index = sim->queue_head;

	sim->queue_head = sim->clients[index].next;
	sim->queued--;
	sim->busy++;
	request_read(sim, &sim->clients[index]);
	sim->clients[index].read_ns += read_after_ns;
	schedule(sim, index, SIM_SERVED, after_ns);
}

static void start_work(struct simulation *sim)
{
	const struct sim_server *server = &sim->server;
	uint32_t batch;

	if (server->hung)
		return;
	if (!server->batches) {
		while (sim->queued && sim->busy < server->workers)
			serve_next(sim, 0, time_taken(sim, server->service_ns, server->varies));
		return;
	}
	if (sim->busy)
		return;
	/* A connection is accepted in one round of the event loop, and read in the next. */
	batch = sim->accepted ? sim->accepted : sim->queued;
	for (uint32_t i = 0; i < batch; i++)
		serve_next(sim, i * server->service_ns, batch * server->service_ns);
	sim->accepted = sim->queued;
}

/* Whether the client's present request is one of its stream's own, and no login or file. */
static bool is_main(const struct simulation *sim, const struct sim_client *client)
{
	const struct sim_stream *stream = &sim->streams[client->stream];

	return client->step - sim->server.logs_in - (stream->files_first ? stream->files : 0) <
	       lc_max(stream->requests, 1);
}

static void ask(struct simulation *sim, uint32_t index)
{
	struct sim_client *client = &sim->clients[index];
	const struct sim_stream *stream = &sim->streams[client->stream];

	request_begins(sim, client);
	if (stream->deadline_ns && is_main(sim, client)) {
		uint64_t after_ns = time_taken(sim, stream->deadline_ns, stream->deadline_varies);

		client->serial = ++sim->serials;
		add_event(sim, (struct sim_event){sim->now_ns + after_ns, index, client->serial});
	}
	if (!is_main(sim, client) || stream->wait_ns) {
		request_read(sim, client);
		schedule(sim, index, SIM_WAITING,
		         is_main(sim, client)
		                 ? time_taken(sim, stream->wait_ns, stream->varies)
		                 : time_taken(sim,
		                              client->step || stream->files_first ? FILE_NS
		                                                                  : LOGIN_NS,
		                              false));
		return;
	}
	if (sim->server.reads_at_once || sim->server.has_front)
		request_read(sim, client);
	if (stream->fails || (sim->server.backlog && sim->queued >= sim->server.backlog)) {
		schedule(sim, index, SIM_FAILING, FILE_NS);
		return;
	}
	if (sim->queued++)
		sim->clients[sim->queue_tail].next = index;
	else
		sim->queue_head = index;
	sim->queue_tail = index;
}

static void release(struct simulation *sim, uint32_t index)
{
	sim->clients[index].next = sim->free_client;
	sim->free_client = index + 1;
}

static void reply_to(struct simulation *sim, uint32_t index)
{
	struct sim_client *client = &sim->clients[index];
	const struct sim_stream *stream = &sim->streams[client->stream];
	struct sim_outcome *outcome = &sim->outcomes[client->stream];
	bool was_main = is_main(sim, client);

	sim->busy -= client->stage == SIM_SERVED;
	request_ends(sim, client, !was_main || !stream->unanswered);
	client->serial = 0;
	if (client->has_left || client->stage == SIM_FAILING) {
		release(sim, index);
		return;
	}
	outcome->answered += was_main;
	outcome->late += was_main && sim->now_ns - client->asked_ns > sim->late_ns;
	if (++client->step < sim->server.logs_in + lc_max(stream->requests, 1) + stream->files) {
		schedule(sim, index, SIM_THINKING,
		         stream->round_trip_ns + (was_main && is_main(sim, client) ? THINK_NS : 0));
	} else if (client->connections < stream->visit) {
		schedule(sim, index, SIM_PAUSING, stream->pause_ns);
	} else {
		outcome->whole_visits++;
		release(sim, index);
	}
}

/* Stands for bpf/gate/verdict.h. */
static bool is_refused(struct simulation *sim, const struct sim_client *client)
{
	const struct sim_stream *stream = &sim->streams[client->stream];
	__u64 hash = lc_client_hash((__be32[4]){[3] = client->address}, true, client->stream);
	struct lc_client_set *set = &sim->client_sets[lc_client_set_of(hash)];
	struct lc_arrival *arrival = &sim->counts;

	if (stream->held || !sim->threshold_ns)
		return false;
	fold_if_due(sim);
	sim->load.in_flight = arrival->concurrency;
	arrival->now_ns = sim->now_ns;
	arrival->setting_ns = sim->threshold_ns;
	arrival->forecast_ns = sim->smoother.forecast;
	if (lc_smoother_idle(&sim->smoother, &default_smoother, sim->now_ns))
		arrival->forecast_ns = 0;
	arrival->rank = lc_rank_client(set, (__u32)hash, LC_CONNECTION_COST_NS, sim->now_ns);
	if (stream->shed_first)
		arrival->rank = LC_RANK_SHED_FIRST;
	if (lc_policy_refuses(sim->policy, &sim->admission, &sim->load, arrival))
		return true;
	lc_remember_client(set, (__u32)hash, LC_CONNECTION_COST_NS, sim->now_ns);
	return false;
}

/* Returns whether the client was admitted. */
static bool connect_client(struct simulation *sim, uint32_t index)
{
	struct sim_client *client = &sim->clients[index];
	struct sim_outcome *outcome = &sim->outcomes[client->stream];
	uint64_t round_trip_ns = sim->streams[client->stream].round_trip_ns;

	outcome->arrived++;
	if (is_refused(sim, client)) {
		outcome->refused++;
		outcome->cut_visits += client->connections > 0;
		release(sim, index);
		return false;
	}
	client->connections++;
	client->step = 0;
	if (sim->server.listen_queue && sim->queued >= sim->server.listen_queue)
		release(sim, index);
	else if (round_trip_ns)
		schedule(sim, index, SIM_THINKING, round_trip_ns);
	else
		ask(sim, index);
	return true;
}

static uint32_t new_client(struct simulation *sim, unsigned int stream, uint32_t address)
{
	uint32_t index = sim->free_client ? sim->free_client - 1 : sim->clients_used++;

	if (index == SIM_MAX_CLIENTS)
		abort();
	if (sim->free_client)
		sim->free_client = sim->clients[index].next;
	sim->clients[index] = (struct sim_client){.stream = (uint8_t)stream, .address = address};
	return index;
}

unsigned int sim_arrive(struct simulation *sim, unsigned int stream)
{
	uint32_t addresses = (uint32_t)lc_max(sim->streams[stream].addresses, 1);
	unsigned int refused = 0;

	for (uint64_t left = lc_max(sim->streams[stream].together, 1); left; left--)
		refused +=
			!connect_client(sim, new_client(sim, stream, sim->visitors++ % addresses));
	return refused;
}

static void give_up(struct simulation *sim, struct sim_client *client)
{
	const struct sim_stream *stream = &sim->streams[client->stream];

	sim->outcomes[client->stream].given_up++;
	if (client->is_counted) {
		sim->load.totals.given_up_ns += sim->now_ns - client->asked_ns;
		sim->load.abandoned++;
		observe(sim, client,
		        LC_NOTE_GIVEN_UP | (stream->is_http ? LC_NOTE_HTTP : 0) |
		                (client->read_ns ? 0 : LC_NOTE_UNREAD));
	}
	client->has_left = true;
	if (sim->server.has_front) {
		request_ends(sim, client, false);
		client->is_counted = false;
	}
	if (client->tries < stream->retries) {
		uint32_t index = new_client(sim, client->stream, client->address);

		sim->clients[index].tries = client->tries + 1;
		connect_client(sim, index);
	}
}

static void advance(struct simulation *sim, uint64_t to_ns)
{
	for (start_work(sim); sim->event_count && sim->events[0].at_ns <= to_ns; start_work(sim)) {
		struct sim_event event = take_event(sim);
		struct sim_client *client = &sim->clients[event.client];

		if (event.serial) {
			if (event.serial == client->serial)
				give_up(sim, client);
		} else if (client->stage == SIM_PAUSING) {
			connect_client(sim, event.client);
		} else if (client->stage == SIM_THINKING) {
			ask(sim, event.client);
		} else {
			reply_to(sim, event.client);
		}
	}
	sim->now_ns = to_ns;
}

struct sim_outcome sim_run(struct simulation *sim, uint64_t length_ns)
{
	uint64_t start_ns = sim->now_ns, end_ns = start_ns + length_ns;
	double rate = 0;

	memset(sim->outcomes, 0, sizeof(sim->outcomes));
	for (size_t i = 0; i < SIM_STREAMS; i++)
		rate += sim->streams[i].rate;
	for (;;) {
		double chance = random_share(&sim->seed) * rate;
		unsigned int stream = 0;

		advance(sim, lc_min(sim->now_ns + exponential_ns(sim, NS_PER_S / rate), end_ns));
		if (sim->now_ns == end_ns)
			return sim->outcomes[0];
		while (stream + 1 < SIM_STREAMS && chance > sim->streams[stream].rate)
			chance -= sim->streams[stream++].rate;
		if (sim_arrive(sim, stream))
			sim->outcomes[stream].last_refusal_ns = sim->now_ns - start_ns;
	}
}
