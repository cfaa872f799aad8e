#include "scenes.h"

#include <math.h>
#include <string.h>

#include "util/units.h"

#define MS NS_PER_MS
#define S  NS_PER_S

struct simulation sim;

static double share(uint64_t part, uint64_t whole)
{
	return whole ? (double)part / (double)whole : 0;
}

static struct sim_outcome offer(double load, uint64_t length_ns)
{
	if (load)
		sim.streams[0].rate = load * sim_capacity(&sim.server) /
		                      (double)(lc_max(sim.streams[0].requests, 1) *
		                               lc_max(sim.streams[0].visit, 1));
	return sim_run(&sim, length_ns);
}

static struct figures refusals(struct sim_outcome outcome)
{
	return (struct figures){.refused = share(outcome.refused, outcome.arrived)};
}

static struct figures minute(const struct scene *scene)
{
	return refusals(offer(scene->load, 60 * S));
}

static struct figures briefly(const struct scene *scene)
{
	return refusals(offer(scene->load, 12 * S));
}

/* The second stream arrives once, on a server that has been busy. */
static struct figures crowd(const struct scene *scene)
{
	struct sim_outcome outcome;
	unsigned int refused;

	offer(scene->load, 5 * S);
	refused = sim_arrive(&sim, 1);
	outcome = offer(scene->load, 10 * S);
	outcome.refused += refused;
	return refusals(outcome);
}

/* The second stream arrives every 3 s. */
static struct figures bursts(const struct scene *scene)
{
	uint64_t arrived = 0, refused = 0;

	for (int i = 0; i < 10; i++) {
		struct sim_outcome outcome = offer(scene->load, 3 * S);

		arrived += outcome.arrived;
		refused += outcome.refused + sim_arrive(&sim, 1);
	}
	return (struct figures){.refused = share(refused, arrived)};
}

/* Every 3 s the server stands still for half a second, or gets 3x for a quarter. */
static struct figures disturbed(const struct scene *scene, bool pauses)
{
	uint64_t arrived = 0, refused = 0;

	for (int i = 0; i < 20; i++) {
		struct sim_outcome outcome;

		sim.server.hung = pauses && i % 2;
		if (i % 2)
			outcome = pauses ? offer(scene->load, S / 2) : offer(3, S / 4);
		else
			outcome = offer(scene->load, 5 * S / 2);
		arrived += outcome.arrived;
		refused += outcome.refused;
	}
	return (struct figures){.refused = share(refused, arrived)};
}

static struct figures pauses(const struct scene *scene)
{
	return disturbed(scene, true);
}

static struct figures spikes(const struct scene *scene)
{
	return disturbed(scene, false);
}

/* A short overload starts the limit, and then held connections keep up the queue. */
static struct figures taken_over(const struct scene *scene)
{
	offer(3, 2 * S);
	sim_arrive(&sim, 1);
	offer(scene->load, 10 * S);
	return briefly(scene);
}

static struct figures step(const struct scene *scene)
{
	sim.streams[0].wait_ns = scene->server.service_ns;
	offer(0, 3 * S);
	sim.streams[0].wait_ns = scene->streams[0].wait_ns;
	return briefly(scene);
}

/* From a quarter of the stream's wait to all of it and back, twice in 24 s. */
static struct figures drift(const struct scene *scene)
{
	struct sim_outcome total = {0};

	for (int i = 0; i < 240; i++) {
		struct sim_outcome outcome;

		sim.streams[0].wait_ns = (uint64_t)((double)scene->streams[0].wait_ns *
		                                    (0.625 - 0.375 * cos(M_PI * i / 60)));
		outcome = offer(0, 100 * MS);
		total.arrived += outcome.arrived;
		total.refused += outcome.refused;
	}
	return refusals(total);
}

/* Of 12 s, or 300 service times, the first sixth is the onset. For `auto` it is a second longer. */
static struct figures endure(double load, uint64_t settled_ns, uint64_t onset_ns)
{
	uint64_t length_ns = lc_max(2 * S, 50 * sim.server.service_ns);
	uint64_t grace_ns = sim.threshold_ns == LC_AUTO ? S : 0;
	double most = sim_capacity(&sim.server) * 6 * (double)length_ns / S;
	struct sim_outcome onset, rest;
	uint64_t others;

	sim.late_ns = onset_ns;
	onset = offer(load, length_ns + grace_ns);
	others = sim.streams[1].wait_ns ? 0 : sim.outcomes[1].answered;
	sim.late_ns = settled_ns;
	rest = offer(load, 5 * length_ns - grace_ns);
	others += sim.streams[1].wait_ns ? 0 : sim.outcomes[1].answered;
	sim.streams[1].rate = 0;
	return (struct figures){
		.refused = share(onset.refused + rest.refused, onset.arrived + rest.arrived),
		.served = (double)(onset.answered + rest.answered + others) / most,
		.late = share(rest.late, rest.answered),
		.late_onset = share(onset.late, onset.answered + rest.answered),
		.reopened_s =
			(double)offer(0.5, 2 * length_ns).last_refusal_ns / (double)length_ns * 2,
	};
}

static struct figures at_once(const struct scene *scene)
{
	if (scene->threshold_ns == LC_AUTO)
		return endure(scene->load, 8 * sim.server.service_ns, 8 * sim.server.service_ns);
	return endure(scene->load, 5 * scene->threshold_ns / 4, 3 * scene->threshold_ns / 2);
}

static struct figures overload(const struct scene *scene)
{
	sim.streams[1].rate *= scene->streams[1].shed_first ? 0 : 1;
	offer(0.6, lc_max(2 * S, 20 * sim.server.service_ns));
	sim.streams[1].rate = scene->streams[1].rate;
	return at_once(scene);
}

static struct figures tripled(const struct scene *scene)
{
	offer(0.6, 2 * S);
	offer(scene->load, 6 * S);
	sim.server.service_ns *= 3;
	return endure(3 * scene->load, 5 * scene->threshold_ns / 4, 3 * scene->threshold_ns / 2);
}

/* The server becomes three times as fast, and stays overloaded. */
static struct figures quickened(const struct scene *scene)
{
	sim.server.service_ns *= 3;
	offer(0.6, 2 * S);
	offer(scene->load, 6 * S);
	sim.server.service_ns /= 3;
	offer(scene->load, 10 * S);
	return at_once(scene);
}

/* The server has stood still now and then, as for a garbage collection. */
static struct figures stalled(const struct scene *scene)
{
	offer(0.6, S);
	for (uint64_t stall_ns = 5 * MS; stall_ns < 40 * MS; stall_ns += 5 * MS) {
		offer(scene->load, S);
		sim.server.hung = true;
		offer(scene->load, stall_ns);
		sim.server.hung = false;
	}
	offer(scene->load, 200 * MS);
	return at_once(scene);
}

/* The watch starts when the overload has lasted for 20 service times. */
static struct figures midway(const struct scene *scene)
{
	sim.threshold_ns = 0;
	offer(scene->load, 20 * sim.server.service_ns);
	sim.threshold_ns = scene->threshold_ns;
	offer(scene->load, 250 * sim.server.service_ns);
	return at_once(scene);
}

/* `refused` is the visits that were cut off, and `served` what went to whole ones. */
static struct figures visits(const struct scene *scene)
{
	const struct sim_stream *stream = &scene->streams[0];
	uint64_t length_ns = lc_max(40 * S, 10 * stream->visit * stream->pause_ns);
	struct sim_outcome outcome;

	offer(0.6, length_ns / 5);
	sim.late_ns = 3 * scene->threshold_ns / 2;
	outcome = offer(scene->load, length_ns);
	return (struct figures){
		.refused = share(outcome.cut_visits, outcome.cut_visits + outcome.whole_visits),
		.served = (double)(outcome.whole_visits * stream->visit) * S / (double)length_ns /
	                  sim_capacity(&sim.server),
		.late_onset = share(outcome.late, outcome.answered),
	};
}

/* The second stream has had time to spend its allowance. */
static struct figures scraped(const struct scene *scene)
{
	offer(scene->load, 5 * S);
	return at_once(scene);
}

/* The watch starts 5 s into an overload. The figures are from when the backlog has drained. */
static struct figures collapsed(const struct scene *scene)
{
	uint64_t start_ns, refused_at_ns = 0;
	struct figures figures;

	sim.threshold_ns = 0;
	offer(scene->load, 5 * S);
	sim.threshold_ns = scene->threshold_ns;
	start_ns = sim.now_ns;
	do {
		if (offer(scene->load, 100 * MS).refused && !refused_at_ns)
			refused_at_ns = sim.now_ns;
	} while (sim.queued && sim.queued * sim.server.service_ns > sim.server.workers * S / 2 &&
	         sim.now_ns < start_ns + 90 * S);
	sim.late_ns = scene->streams[0].deadline_ns / 2;
	figures = endure(scene->load, sim.late_ns, scene->streams[0].deadline_ns);
	figures.noticed_s = refused_at_ns
	                            ? (double)lc_since(start_ns + scene->streams[0].deadline_ns,
	                                               refused_at_ns) /
	                                      S
	                            : INFINITY;
	return figures;
}

/* Clients time out while the watch runs. `refused` is the admitted who gave up. */
static struct figures impatient(const struct scene *scene)
{
	struct sim_outcome outcome;

	offer(0.6, 2 * S);
	sim.late_ns = scene->streams[0].deadline_ns * 2;
	outcome = offer(scene->load, 12 * S);
	return (struct figures){
		.refused = share(outcome.given_up, outcome.arrived - outcome.refused),
		.served = (double)outcome.answered / 12 / sim_capacity(&sim.server),
	};
}

static struct figures hang(const struct scene *scene)
{
	struct figures figures;

	offer(scene->load, 2 * S);
	sim.server.hung = true;
	figures = refusals(offer(scene->load, 8 * S));
	figures.served = figures.refused;
	sim.server.hung = false;
	figures.reopened_s = (double)offer(scene->load, 6 * S).last_refusal_ns / S;
	return figures;
}

// clang-format off
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#define POOL(n, ms, ...) {.workers = (n), .service_ns = (ms) * MS, __VA_ARGS__}
#define REDIS            POOL(1, 5, .batches = true)
#define POSTGRES         POOL(1, 10, .reads_at_once = true, .logs_in = true)
#define FOUR             {{.requests = 4}}
#define PONGS(n, s)      {.rate = 1.0 / (s), .together = (n), .wait_ns = (s) * S, .held = true}
#define SLOW(ms, ...)    {{.rate = 200, .wait_ns = (ms) * MS, __VA_ARGS__}}

#define PEOPLE(...)      {.addresses = SIM_ALL_DIFFERENT, __VA_ARGS__}
#define VISITS(n, ms)    {PEOPLE(.visit = (n), .pause_ns = (ms) * MS)}

#define WEB(ms, ...) PEOPLE(.is_http = true, .deadline_ns = (ms) * MS, __VA_ARGS__)
#define WORDPRESS POOL(2, 60, .has_front = true)
#define POLLS(n, s, ms, ...) WEB(ms, .rate = (n), .wait_ns = (s) * S, __VA_ARGS__)

#define ANY INFINITY /* refusals in an overload: what is served bounds them */
#define RECOVERS         {ANY, 0.9, 0.02, 0.01, 2, 3}
#define WHOLE_VISITS     {0.02, 0.9, 0, 0.01, 0}
#define UNTOUCHED        {0}
#define AT_MOST(share)   {.refused = (share)}
#define COPES            {ANY, 0.95, 0.01, 0.01, 2}
#define SETTLES          {ANY, 0.95, 0.01, 0.06, 2}
#define KEEPS_BUSY       {ANY, 0.90, 0.01, 0.01, 2}
#define AUTO_COPES       {ANY, 0.95, 0.01, 0.20, 2} /* it waits to see that the overload lasts */
#define SPARED           {ANY, 0.80, 0, 0, 2}

const struct scene scenes[] = {
	{"4 workers at 0.7x", minute, POOL(4, 10), 100 * MS, 0.7, FOUR, UNTOUCHED},
	{"4 uneven workers at 0.7x", minute, POOL(4, 10, .varies = true), 100 * MS, 0.7, FOUR, UNTOUCHED},
	{"1 worker at 0.7x", minute, POOL(1, 10), 100 * MS, 0.7, {{0}}, UNTOUCHED},
	{"1 uneven worker at 0.7x", minute, POOL(1, 10, .varies = true), 100 * MS, 0.7, {{0}}, UNTOUCHED},
	{"2 uneven workers at 0.7x", minute, POOL(2, 10, .varies = true), 100 * MS, 0.7, FOUR, UNTOUCHED},
	{"a quick uneven worker at 0.7x", minute, POOL(1, 1, .varies = true), 10 * MS, 0.7, {{0}}, UNTOUCHED},
	{"a slow uneven worker at 0.7x", minute, POOL(1, 100, .varies = true), S, 0.7, {{0}}, UNTOUCHED},
	{"an uneven worker at 0.7x, beside quick errors", minute, POOL(1, 10, .varies = true), 100 * MS, 0.7, {{0}, {.rate = 100, .fails = true}}, UNTOUCHED},
	{"Redis at 0.7x", minute, REDIS, 50 * MS, 0.7, {{0}}, UNTOUCHED},
	{"PostgreSQL at 0.7x", minute, POSTGRES, 100 * MS, 0.7, FOUR, UNTOUCHED},
	{"4 workers at 0.6x, T of 5 service times", minute, POOL(4, 10), 50 * MS, 0.6, {{.requests = 3}}, UNTOUCHED},
	{"4 workers at 0.7x, auto", minute, POOL(4, 10), LC_AUTO, 0.7, FOUR, UNTOUCHED},
	{"1 worker at 0.7x, auto", minute, POOL(1, 10), LC_AUTO, 0.7, {{0}}, UNTOUCHED},
	{"bursts that clear in 0.5 s, auto", bursts, POOL(4, 20), LC_AUTO, 0.25, {{0}, {.together = 80}}, UNTOUCHED},
	{"bursts that clear in 1 s, auto", bursts, POOL(4, 20), LC_AUTO, 0.25, {{0}, {.together = 150}}, UNTOUCHED},
	{"bursts on Redis, auto", bursts, REDIS, LC_AUTO, 0.25, {{0}, {.together = 120}}, UNTOUCHED},
	{"3x for a quarter of a second, auto", spikes, POOL(4, 20), LC_AUTO, 0.3, {{0}}, UNTOUCHED},
	{"pauses of 0.5 s at 0.5x, auto", pauses, POOL(4, 20), LC_AUTO, 0.5, {{0}}, UNTOUCHED},
	{"pauses of 0.5 s at 0.7x, auto", pauses, POOL(4, 20), LC_AUTO, 0.7, {{0}}, UNTOUCHED},
	{"pauses of a quick server, auto", pauses, POOL(4, 2, .reads_at_once = true), LC_AUTO, 0.5, {{0}}, UNTOUCHED},
	{"pauses of Redis, auto", pauses, REDIS, LC_AUTO, 0.5, {{0}}, UNTOUCHED},
	{"100 pongs at once, beside GETs", minute, POOL(4, 20), 200 * MS, 0.05, {{0}, PONGS(100, 3)}, UNTOUCHED},
	{"800 pongs at once, beside a busy worker", minute, POOL(1, 10), 100 * MS, 0.5, {{0}, PONGS(800, 25)}, UNTOUCHED},
	{"statements closed without an answer", minute, POOL(4, 2), 50 * MS, 0.05,
	 {{0}, {.rate = 30, .wait_ns = S, .unanswered = true, .held = true}}, UNTOUCHED},
	{"six newcomers at once, beside replicas", minute, POOL(1, 1), 50 * MS, 0,
	 {{.rate = 0.5, .together = 6}, {.rate = 4, .wait_ns = 10 * S, .held = true}}, UNTOUCHED},
	{"200 workers that block at once", crowd, POOL(1, 1), 50 * MS, 0.3, {{0}, {.together = 200, .wait_ns = 5 * S}}, UNTOUCHED},
	{"20 abandoned connections", crowd, POOL(4, 10), 400 * MS, 0.005,
	 {{0}, {.together = 20, .wait_ns = 99 * S, .unanswered = true}}, UNTOUCHED},
	{"nothing but long polls", minute, POOL(4, 10), 50 * MS, 0, {{.rate = 20, .wait_ns = 5 * S, .varies = true}}, UNTOUCHED},
	{"half long polls on a quiet server", minute, POOL(4, 10), 50 * MS, 0.01, {{0}, {.rate = 4, .wait_ns = 20 * S}}, UNTOUCHED},
	{"nothing is ever answered", minute, POOL(4, 10), 50 * MS, 0, {{.rate = 20, .wait_ns = S, .unanswered = true}}, UNTOUCHED},
	{"long polls beside 0.7x", minute, POOL(4, 10), 100 * MS, 0.7, {{0}, {.rate = 20, .wait_ns = 2 * S, .varies = true}}, UNTOUCHED},
	{"long polls that are given up, beside 0.5x", minute, POOL(4, 10, .has_front = true), 100 * MS, 0.5, {{0}, POLLS(40, 30, 2000)}, UNTOUCHED},
	{"a fifth long polls that are given up, beside files", minute, POOL(4, 10, .has_front = true), 100 * MS, 0, {{.rate = 200, .wait_ns = MS / 2}, POLLS(50, 30, 2000)}, UNTOUCHED},
	{"half long polls that are given up", minute, POOL(4, 10, .has_front = true), 50 * MS, 0.01, {{0}, POLLS(4, 30, 5000)}, UNTOUCHED},
	{"long polls, some of which are abandoned", minute, POOL(4, 10, .has_front = true), 50 * MS, 0, {POLLS(50, 20, 100000, .deadline_varies = true)}, UNTOUCHED},
	{"long polls that the client renews after 30 s", minute, POOL(4, 1, .has_front = true), 50 * MS, 0.0005, {{0}, POLLS(20, 99, 30000)}, UNTOUCHED},
	{"200 clients that give up at once", crowd, POOL(4, 10, .has_front = true), 50 * MS, 0.01, {{0}, WEB(1000, .together = 200, .wait_ns = 9 * S)}, UNTOUCHED},
	{"a dead route takes two fifths of the clients of a quick server", minute, POOL(4, 10, .has_front = true), 50 * MS, 0, {WEB(2000, .rate = 40, .wait_ns = 600 * S), PEOPLE(.rate = 60, .wait_ns = MS / 2)}, UNTOUCHED},
	{"messages that need no answer, then a close", minute, POOL(4, 10, .has_front = true), 50 * MS, 0, {{.rate = 50, .wait_ns = 9 * S, .unanswered = true, .deadline_ns = S}}, UNTOUCHED},
	{"slow with room, and most clients give up", minute, POOL(4, 10, .has_front = true), 200 * MS, 0, {POLLS(50, 1, 700, .varies = true)}, UNTOUCHED},
	{"12 held connections, and a few newcomers", crowd, REDIS, 20 * MS, 0.02,
	 {{0}, {.together = 12, .requests = 9999, .held = true}}, UNTOUCHED},
	{"held connections after an overload", taken_over, POOL(1, 2), 20 * MS, 0.02,
	 {{0}, {.together = 30, .requests = 9999, .held = true}}, UNTOUCHED},

	{"slow from the start", briefly, POOL(1, 1), 200 * MS, 0, SLOW(300), UNTOUCHED},
	{"slow and uneven from the start", briefly, POOL(1, 1), 200 * MS, 0, SLOW(300, .varies = true), UNTOUCHED},
	{"slow from the start, auto", briefly, POOL(1, 1), LC_AUTO, 0, SLOW(300), UNTOUCHED},
	{"a step from 20 to 350 ms", step, POOL(1, 20), 200 * MS, 0, SLOW(350), UNTOUCHED},
	{"a step from 120 to 350 ms", step, POOL(1, 120), 200 * MS, 0, SLOW(350), AT_MOST(0.05)},
	{"an uneven step from 20 to 350 ms", step, POOL(1, 20), 200 * MS, 0, SLOW(350, .varies = true), AT_MOST(0.05)},
	{"a step from 20 to 350 ms, auto", step, POOL(1, 20), LC_AUTO, 0, SLOW(350), AT_MOST(0.05)},
	{"drifting between 100 and 400 ms", drift, POOL(1, 1), 200 * MS, 0, SLOW(400), AT_MOST(0.1)},
	{"drifting between 200 and 800 ms", drift, POOL(1, 1), 200 * MS, 0, SLOW(800), AT_MOST(0.1)},
	{"drifting and uneven", drift, POOL(1, 1), 200 * MS, 0, SLOW(400, .varies = true), AT_MOST(0.1)},

	{"pool at 1.2x", overload, POOL(4, 10), 100 * MS, 1.2, FOUR, SETTLES},
	{"pool at 2x", overload, POOL(4, 10), 100 * MS, 2, FOUR, COPES},
	{"pool at 5x", overload, POOL(4, 10), 100 * MS, 5, FOUR, COPES},
	{"pool at 10x", overload, POOL(4, 10), 100 * MS, 10, FOUR, COPES},
	{"pool at 10x, one request each", overload, POOL(4, 10), 100 * MS, 10, {{0}}, COPES},
	{"pool at 5x, T of 5 service times", overload, POOL(4, 10), 50 * MS, 5, FOUR, COPES},
	{"pool at 5x with no history", at_once, POOL(4, 10), 100 * MS, 5, {{0}}, COPES},
	{"pool at 5x, 50 ms away", overload, POOL(4, 10), 100 * MS, 5, {{.requests = 2, .round_trip_ns = 50 * MS}}, SETTLES},
	{"pool at 2x, 50 requests each", overload, POOL(4, 10), 100 * MS, 2, {{.requests = 50}}, {ANY, 0.9, 0.05, 0.01, 4}},
	{"a short listen queue at 1.15x", overload, POOL(1, 5, .listen_queue = 16), 50 * MS, 1.15, {{0}}, {ANY, 0.95, 0.1, 0.2, 2}},
	{"quick errors from a full backlog at 5x, watched from midway", midway, POOL(1, 10, .backlog = 20, .varies = true), 100 * MS, 5, {{0}}, {ANY, 0.9, 0.05, 0.02, 2}},
	{"a full listen queue at 5x, watched from midway", midway, POOL(1, 10, .listen_queue = 20, .varies = true), 100 * MS, 5, {{0}}, {ANY, 0.9, 0.05, 0.02, 2}},
	{"uneven pool at 2x", overload, POOL(4, 10, .varies = true), 100 * MS, 2, FOUR, COPES},
	{"32 workers that queue inside, at 5x", overload, POOL(32, 20, .reads_at_once = true), 200 * MS, 5, {{0}}, COPES},
	{"Redis at 2x", overload, REDIS, 50 * MS, 2, {{0}}, {ANY, 0.95, 0.01, 0.03, 2}},
	{"Redis at 5x", overload, REDIS, 50 * MS, 5, {{0}}, COPES},
	{"Redis at 10x", overload, REDIS, 50 * MS, 10, {{0}}, COPES},
	{"PostgreSQL at 2x", overload, POSTGRES, 100 * MS, 2, FOUR, {ANY, 0.95, 0.01, 0.08, 2}},
	{"PostgreSQL at 5x", overload, POSTGRES, 100 * MS, 5, FOUR, {ANY, 0.95, 0.01, 0.08, 2}},
	{"PostgreSQL at 10x", overload, POSTGRES, 100 * MS, 10, FOUR, {ANY, 0.95, 0.01, 0.08, 2}},
	{"PostgreSQL at 2x, T of 20 service times", overload, POSTGRES, 200 * MS, 2, FOUR, COPES},
	{"a server that takes a second, at 2x", overload, POOL(1, 1000), 10 * S, 2, {{0}}, SETTLES},
	{"pool, time tripled", tripled, POOL(4, 10), 100 * MS, 2, FOUR, COPES},
	{"Redis, time tripled", tripled, REDIS, 100 * MS, 2, {{0}}, COPES},
	{"Redis, time tripled, T 50", tripled, REDIS, 50 * MS, 2, {{0}}, COPES},
	{"PostgreSQL, time tripled", tripled, POSTGRES, 200 * MS, 2, FOUR, {ANY, 0.95, 0.01, 0.02, 2}},
	{"PostgreSQL, time tripled, T 100", tripled, POSTGRES, 100 * MS, 2, FOUR, {ANY, 0.95, 0.01, 0.02, 2}},
	{"a page and nine files at 2x", overload, POOL(2, 40, .reads_at_once = true), 300 * MS, 2, {{.files = 9}}, KEEPS_BUSY},
	{"a page and nine files, watched from midway", midway, POOL(2, 40, .reads_at_once = true), 300 * MS, 2, {{.files = 9}}, KEEPS_BUSY},
	{"long polls beside 2x", overload, POOL(4, 10), 100 * MS, 2, {{0}, {.rate = 40, .wait_ns = 3 * S}}, KEEPS_BUSY},
	{"uneven long polls beside 2x", overload, POOL(4, 10, .reads_at_once = true), 100 * MS, 2,
	 {{0}, {.rate = 40, .wait_ns = 2 * S, .varies = true}}, {ANY, 0.9, 0.6, 0.2, 2}},
	{"100 pongs at once beside 2x", overload, POOL(4, 10), 100 * MS, 2, {{0}, PONGS(100, 3)}, {ANY, 0.9, 0.5, 0.02, 2}},
	{"a baseline of 0.8 T at 2x", overload, POOL(32, 80), 100 * MS, 2, {{0}}, {ANY, 0.9, 0.05, 0.02, 2}},
	{"a baseline of 0.8 T at 2x, 4 workers", overload, POOL(4, 80), 100 * MS, 2, {{0}}, {ANY, 0.9, 0.3, 0.08, 2}},

	{"a stopped server", hang, POOL(4, 10), 100 * MS, 0.5, {{0}}, SPARED},
	{"a stopped Redis", hang, REDIS, 50 * MS, 0.3, {{0}}, SPARED},
	{"a server that reads and never answers", hang, POOL(4, 10, .reads_at_once = true), 100 * MS, 0.5, {{0}}, SPARED},
	{"a stopped server, whose clients give up", hang, POOL(4, 10), 100 * MS, 0.5, {WEB(500)}, SPARED},
	{"a stopped application, whose clients give up", hang, POOL(4, 10, .has_front = true), 100 * MS, 0.5, {WEB(500)}, SPARED},

	{"auto, 1 ms", overload, POOL(4, 1), LC_AUTO, 3, {{0}}, AUTO_COPES},
	{"auto, 30 ms", overload, POOL(4, 30), LC_AUTO, 3, {{0}}, AUTO_COPES},
	{"auto, 300 ms", overload, POOL(16, 300), LC_AUTO, 3, {{0}}, AUTO_COPES},
	{"auto at 1.3x", overload, POOL(4, 10), LC_AUTO, 1.3, {{0}}, {ANY, 0.95, 0.05, 0.15, 2}},
	{"auto at 10x", overload, POOL(4, 10), LC_AUTO, 10, {{0}}, AUTO_COPES},
	{"auto, Redis", overload, REDIS, LC_AUTO, 3, {{0}}, AUTO_COPES},
	{"auto, PostgreSQL", overload, POSTGRES, LC_AUTO, 3, FOUR, AUTO_COPES},
	{"auto, a page and nine files", overload, POOL(2, 40, .reads_at_once = true), LC_AUTO, 3, {{.files = 9}}, AUTO_COPES},
	{"auto with no history", at_once, POOL(16, 30, .reads_at_once = true), LC_AUTO, 3, {{0}}, AUTO_COPES},
	{"auto from midway, 1 worker", midway, POOL(1, 10), LC_AUTO, 3, {{0}}, AUTO_COPES},
	{"auto from midway, 4 workers", midway, POOL(4, 10), LC_AUTO, 3, {{0}}, AUTO_COPES},
	{"auto from midway, 32 that queue inside", midway, POOL(32, 40, .reads_at_once = true), LC_AUTO, 3, {{0}}, AUTO_COPES},
	{"auto after stalls", stalled, POOL(4, 1, .reads_at_once = true), LC_AUTO, 3, {{0}}, COPES},
	{"auto when the server gets faster", quickened, POOL(8, 10), LC_AUTO, 3, {{0}}, AUTO_COPES},

	{"others at 0.6x, beside 2x shed first", overload, POOL(4, 10), 100 * MS, 0.6,
	 {{0}, {.rate = 800, .shed_first = true}}, {0.01, 0.95, 0.01, 0.01, 2}},
	{"others at 0.6x on 1 worker, beside 2x shed first", overload, POOL(1, 10), 100 * MS, 0.6,
	 {{0}, {.rate = 200, .shed_first = true}}, {0.01, 0.95, 0.02, 0.06, 2}},
	{"others at 2x, beside 2x shed first", overload, POOL(4, 10), 100 * MS, 2,
	 {{0}, {.rate = 800, .shed_first = true}}, {0.55, 0.95, 0.01, 0.01, 2}},

	{"collapsed at 2x", collapsed, WORDPRESS, 500 * MS, 2, {WEB(2000)}, RECOVERS},
	{"collapsed at 5x", collapsed, WORDPRESS, 500 * MS, 5, {WEB(2000)}, RECOVERS},
	{"collapsed at 2x, auto", collapsed, WORDPRESS, LC_AUTO, 2, {WEB(2000)}, RECOVERS},
	{"collapsed at 5x, auto", collapsed, WORDPRESS, LC_AUTO, 5, {WEB(2000)}, RECOVERS},
	{"collapsed at 2x, clients that retry", collapsed, WORDPRESS, 500 * MS, 2, {WEB(2000, .retries = 2)}, RECOVERS},
	{"collapsed at 2x, files after the page", collapsed, WORDPRESS, 500 * MS, 2, {WEB(2000, .files = 9)}, RECOVERS},
	{"collapsed at 5x, files after the page, auto", collapsed, WORDPRESS, LC_AUTO, 5, {WEB(2000, .files = 9)}, RECOVERS},
	{"collapsed at 2x, files before the page", collapsed, WORDPRESS, 500 * MS, 2, {WEB(2000, .files = 9, .files_first = true)}, RECOVERS},
	{"collapsed at 5x, files before the page, auto", collapsed, WORDPRESS, LC_AUTO, 5, {WEB(2000, .files = 9, .files_first = true)}, RECOVERS},
	{"collapsed at 2x, a third of the connections for files", collapsed, WORDPRESS, 500 * MS, 2, {WEB(2000), PEOPLE(.rate = 40, .wait_ns = MS / 2)}, RECOVERS},
	{"collapsed at 2x, a third for files, auto", collapsed, WORDPRESS, LC_AUTO, 2, {WEB(2000), PEOPLE(.rate = 40, .wait_ns = MS / 2)}, RECOVERS},
	{"collapsed at 5x, a fifth for files, auto", collapsed, WORDPRESS, LC_AUTO, 5, {WEB(2000), PEOPLE(.rate = 40, .wait_ns = MS / 2)}, RECOVERS},
	{"collapsed at 2x, three quarters for files", collapsed, WORDPRESS, 500 * MS, 2, {WEB(2000), {.rate = 200, .wait_ns = MS / 5}}, RECOVERS},
	{"collapsed at 5x, quick errors from a full backlog", collapsed, POOL(2, 60, .has_front = true, .backlog = 256), 500 * MS, 5, {WEB(2000)}, RECOVERS},
	{"collapsed at 2x, a tenth of the clients patient", collapsed, WORDPRESS, 500 * MS, 2, {WEB(2000), WEB(60000, .rate = 6)}, RECOVERS},
	{"collapsed at 2x, uneven", collapsed, POOL(5, 150, .has_front = true, .varies = true), S, 2, {WEB(3000)}, RECOVERS},
	{"collapsed at 5x, a quick pool", collapsed, POOL(4, 10, .has_front = true), 100 * MS, 5, {WEB(500)}, RECOVERS},
	{"collapsed at 2x, requests unread", collapsed, POOL(2, 60), 500 * MS, 2, {WEB(2000)}, RECOVERS},
	{"collapsed at 5x, late answers, auto", collapsed, POOL(2, 60, .reads_at_once = true), LC_AUTO, 5, {WEB(2000)}, RECOVERS},
	{"clients that give up, at 5x", impatient, WORDPRESS, 500 * MS, 5, {WEB(2000)}, {0.01, 0.95}},
	{"clients that give up, at 5x, auto", impatient, WORDPRESS, LC_AUTO, 5, {WEB(2000)}, {0.1, 0.85}},
	{"clients that give up early, at 3x, auto", impatient, POOL(4, 10, .has_front = true), LC_AUTO, 3, {WEB(500)}, {0.1, 0.85}},
	{"clients that give up, PostgreSQL at 10x", impatient, POSTGRES, 100 * MS, 10, {{.requests = 4, .deadline_ns = 500 * MS}}, {0.01, 0.95}},

	{"visits of 5 at 2x", visits, POOL(4, 20), 200 * MS, 2, VISITS(5, 100), WHOLE_VISITS},
	{"visits of 5 at 5x", visits, POOL(4, 20), 200 * MS, 5, VISITS(5, 100), WHOLE_VISITS},
	{"visits of 20 at 2x", visits, POOL(4, 20), 200 * MS, 2, VISITS(20, 100), WHOLE_VISITS},
	{"visits of 20 at 5x", visits, POOL(4, 20), 200 * MS, 5, VISITS(20, 100), WHOLE_VISITS},
	{"visits of 20, a second apart, at 2x", visits, POOL(4, 20), 200 * MS, 2, VISITS(20, 1000), WHOLE_VISITS},
	{"visits of 20, a second apart, at 5x", visits, POOL(4, 20), 200 * MS, 5, VISITS(20, 1000), WHOLE_VISITS},
	{"people at 0.5x, beside a scraper at 3x", scraped, POOL(4, 20), 200 * MS, 0.5,
	 {PEOPLE(), {.rate = 600}}, {0.03, 0.95, 0.01, 0.01, 2}},
	{"people at 0.5x, beside 50 scrapers at 3x", scraped, POOL(4, 20), 200 * MS, 0.5,
	 {PEOPLE(.visit = 5, .pause_ns = 100 * MS), {.rate = 600, .addresses = 50}}, {0.03, 0.95, 0.01, 0.01, 2}},
	{"people at 2x, beside a scraper at 3x", scraped, POOL(4, 20), 200 * MS, 2,
	 {PEOPLE(), {.rate = 600}}, {0.55, 0.95, 0.01, 0.01, 2}},
	{"pool at 5x, every client new", overload, POOL(4, 10), 100 * MS, 5, {PEOPLE(.requests = 4)}, COPES},
	{"pool at 5x, behind 20 proxies", overload, POOL(4, 10), 100 * MS, 5, {{.requests = 4, .addresses = 20}}, COPES},
	{"pool at 2x, 1,000 regular clients", overload, POOL(4, 10), 100 * MS, 2, {{.addresses = 1000}}, COPES},
};
// clang-format on

const size_t scene_count = ARRAY_SIZE(scenes);

struct figures scene_play(const struct scene *scene, enum lc_policy policy, uint64_t seed)
{
	sim_start(&sim, scene->server, scene->threshold_ns, seed);
	sim.policy = policy;
	memcpy(sim.streams, scene->streams, sizeof(sim.streams));
	return scene->play(scene);
}

bool scene_passes(const struct scene *scene, const struct figures *figures)
{
	const struct figures *bounds = &scene->bounds;

	return figures->refused <= bounds->refused && figures->served >= bounds->served &&
	       figures->late <= bounds->late && figures->late_onset <= bounds->late_onset &&
	       figures->reopened_s <= bounds->reopened_s && figures->noticed_s <= bounds->noticed_s;
}
