/*
 * An open-loop load generator: a slow server does not slow the arrivals. A connection's first
 * request is timed from when the connection was due, so it includes connecting and any greeting.
 */
#include <err.h>
#include <errno.h>
#include <event2/event.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "journal.h"
#include "plan.h"
#include "transport.h"
#include "util/units.h"

#define NEVER UINT64_MAX

enum stage {
	CONNECTING,
	SHAKING_HANDS,
	GREETING,
	ASKING,
	THINKING,
};

/* A visitor's connections, one after another and from one address. */
struct visit {
	uint32_t number;
	uint64_t arrival_ns;
	uint64_t due_ns;    /* of the next connection */
	uint64_t completed; /* connections */
	uint64_t retries;   /* of the current one */
	bool was_admitted;
};

struct client {
	struct visit *visit;
	int fd;
	SSL *tls;
	enum stage stage;
	uint64_t arrival_ns;
	uint64_t due_ns; /* of the current request */
	uint64_t replies;
	struct evbuffer *input;
};

static struct plan plan;
static struct event_base *loop;
static struct event *arrival_timer;
static struct evbuffer *output;
/* Two streams, so that the arrivals do not depend on how many requests are made. */
static unsigned short random_state[3], mix_state[3];
static uint64_t origin_ns, next_arrival_ns;
static size_t open_visits;
static uint32_t visit_count;

static void open_connection(struct visit *visit);
static void on_client_event(int fd, short what, void *context);

static uint64_t now_ns(void)
{
	return monotonic_ns() - origin_ns;
}

static struct timeval time_until(uint64_t ns)
{
	uint64_t now = now_ns();
	uint64_t left_us = ns > now ? (ns - now) / NS_PER_US + 1 : 0;

	return (struct timeval){.tv_sec = left_us / 1000000, .tv_usec = left_us % 1000000};
}

static void note(const struct client *client, enum outcome outcome)
{
	uint64_t now = now_ns();

	journal_add((struct entry){outcome, client->visit->number, client->arrival_ns, now,
	                           now - client->due_ns});
}

static void stop_when_done(void)
{
	if (!open_visits && next_arrival_ns == NEVER)
		event_base_loopbreak(loop);
}

static void end_visit(struct visit *visit, enum outcome outcome)
{
	journal_add((struct entry){outcome, visit->number, visit->arrival_ns, now_ns(), 0});
	free(visit);
	open_visits--;
	stop_when_done();
}

static void on_connection_due(int fd, short what, void *visit)
{
	(void)fd, (void)what;
	open_connection(visit);
}

static void connect_after(struct visit *visit, uint64_t pause_ns)
{
	struct timeval pause;

	visit->due_ns = now_ns() + pause_ns;
	pause = time_until(visit->due_ns);
	if (event_base_once(loop, -1, EV_TIMEOUT, on_connection_due, visit, &pause))
		errx(EXIT_FAILURE, "cannot set a timer");
}

/* `outcome` is that of its latest connection. */
static void continue_visit(struct visit *visit, enum outcome outcome)
{
	visit->was_admitted |= outcome == COMPLETED || outcome == LATE || outcome == CUT_OFF;
	if (outcome == COMPLETED && ++visit->completed == plan.visit_connections) {
		end_visit(visit, VISIT_WHOLE);
	} else if (outcome == COMPLETED) {
		visit->retries = 0;
		connect_after(visit, plan.visit_gap_ns);
	} else if (visit->retries++ < plan.retries) {
		connect_after(visit, plan.retry_after_ns);
	} else {
		end_visit(visit, visit->was_admitted ? VISIT_CUT_OFF : VISIT_SHED);
	}
}

static void finish(struct client *client, enum outcome outcome)
{
	struct visit *visit = client->visit;

	note(client, outcome);
	SSL_free(client->tls);
	close(client->fd);
	evbuffer_free(client->input);
	free(client);
	continue_visit(visit, outcome);
}

static void finish_failed(struct client *client)
{
	finish(client, client->replies ? CUT_OFF : TURNED_AWAY);
}

/* With no `events`, waits until the next request is due; else until its deadline at the latest. */
static void await(struct client *client, short events)
{
	struct timeval limit = time_until(client->due_ns + (events ? plan.deadline_ns : 0));

	if (event_base_once(loop, events ? client->fd : -1, events | EV_TIMEOUT, on_client_event,
	                    client, &limit))
		errx(EXIT_FAILURE, "cannot wait for a connection");
}

static void speak(struct client *client, enum stage stage)
{
	client->stage = stage;
	if (stage == GREETING)
		plan.protocol->greet(output);
	else
		plan.protocol->ask(output, plan_request(&plan, now_ns(), !client->replies,
		                                        erand48(mix_state)));
	if (transport_send(client->fd, client->tls, output))
		await(client, EV_READ);
	else
		finish_failed(client);
}

static void begin_talk(struct client *client)
{
	speak(client, plan.protocol->greet ? GREETING : ASKING);
}

static void shake_hands(struct client *client)
{
	bool is_http = strcmp(protocol_names[plan.protocol - protocols], "http") == 0;
	enum transport_result result = transport_shake_hands(client->fd, &client->tls, is_http);

	client->stage = SHAKING_HANDS;
	if (result == TRANSPORT_DONE)
		begin_talk(client);
	else if (result == TRANSPORT_WAITS)
		await(client, EV_READ);
	else
		finish_failed(client);
}

static void on_connected(struct client *client)
{
	socklen_t size = sizeof(int);
	int error = 0;

	getsockopt(client->fd, SOL_SOCKET, SO_ERROR, &error, &size);
	if (error == ECONNREFUSED)
		finish(client, REFUSED);
	else if (error == ECONNRESET || error == EPIPE)
		finish_failed(client);
	else if (error)
		finish(client, UNCONNECTED);
	else if (plan.uses_tls)
		shake_hands(client);
	else
		begin_talk(client);
}

static void on_answered(struct client *client)
{
	note(client, ANSWERED);
	if (++client->replies < plan.requests) {
		client->stage = THINKING;
		client->due_ns = now_ns() + plan.think_ns;
		await(client, 0);
		return;
	}
	if (plan.protocol->leave) {
		plan.protocol->leave(output);
		transport_send(client->fd, client->tls, output);
	}
	finish(client, COMPLETED);
}

static void on_readable(struct client *client)
{
	enum reply reply = REPLY_ERROR;

	if (transport_receive(client->fd, client->tls, client->input))
		reply = plan.protocol->read_reply(client->input);
	if (reply == REPLY_ERROR)
		finish_failed(client);
	else if (reply == REPLY_INCOMPLETE)
		await(client, EV_READ);
	else if (client->stage == GREETING)
		speak(client, ASKING);
	else
		on_answered(client);
}

static void on_client_event(int fd, short what, void *context)
{
	struct client *client = context;

	(void)fd;
	if (client->stage == THINKING)
		speak(client, ASKING);
	else if (client->stage == CONNECTING && (what & EV_WRITE))
		on_connected(client);
	else if (client->stage == CONNECTING)
		finish(client, UNCONNECTED);
	else if ((what & EV_TIMEOUT) || now_ns() - client->due_ns > plan.deadline_ns)
		finish(client, LATE);
	else if (client->stage == SHAKING_HANDS)
		shake_hands(client);
	else
		on_readable(client);
}

static void open_connection(struct visit *visit)
{
	struct client *client = allocate(1, sizeof(*client));

	client->visit = visit;
	client->arrival_ns = client->due_ns = visit->due_ns;
	client->fd = open_socket(&plan.server, SOCK_NONBLOCK);
	client->input = evbuffer_new();
	if (!client->input)
		errx(EXIT_FAILURE, "out of memory");
	if (plan.has_source) {
		union address source = plan_source(&plan, visit->number);

		/* IPv6 lets no socket bind to an address that is local only by a route. */
		set_option(client->fd, IPPROTO_IP, IP_FREEBIND, 1);
		set_option(client->fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
		bind_to(client->fd, &source);
	}
	note(client, ARRIVED);
	if (connect(client->fd, &plan.server.any, sizeof(plan.server)) == 0 || errno == EINPROGRESS)
		await(client, EV_WRITE);
	else if (errno == ECONNREFUSED)
		finish(client, REFUSED);
	else
		err(EXIT_FAILURE, "connect");
}

static void arrive(uint64_t arrival_ns)
{
	struct visit *visit = allocate(1, sizeof(*visit));

	visit->number = visit_count++;
	visit->arrival_ns = visit->due_ns = arrival_ns;
	open_visits++;
	open_connection(visit);
}

/* A ramp is drawn at its highest rate, and thinned. */
static bool survives_thinning(const struct phase *phase, uint64_t ns, double highest)
{
	double along = (double)(ns - phase->start_ns) / (double)(phase->end_ns - phase->start_ns);

	return phase->rate == phase->end_rate ||
	       erand48(random_state) * highest <
	               phase->rate + along * (phase->end_rate - phase->rate);
}

/* A Poisson process has no memory, so a gap that passes a phase's end starts again there. */
static uint64_t arrival_after(uint64_t ns)
{
	for (size_t i = plan_phase_at(&plan, ns); i < plan.phase_count; i++) {
		const struct phase *phase = &plan.phases[i];
		double highest = fmax(phase->rate, phase->end_rate);

		for (;;) {
			double gap_ns = -log1p(-erand48(random_state)) / highest * NS_PER_S;

			if (!(gap_ns < (double)(phase->end_ns - ns)))
				break;
			ns += (uint64_t)gap_ns;
			if (survives_thinning(phase, ns, highest))
				return ns;
		}
		ns = phase->end_ns;
	}
	return NEVER;
}

static void on_arrival_due(int fd, short what, void *context)
{
	(void)fd, (void)what, (void)context;
	/* A bounded batch, so that replies are still read when arrivals outrun this process. */
	for (int batch = 0; batch < 64 && next_arrival_ns <= now_ns(); batch++) {
		arrive(next_arrival_ns);
		next_arrival_ns = arrival_after(next_arrival_ns);
	}
	if (next_arrival_ns != NEVER) {
		struct timeval pause = time_until(next_arrival_ns);

		evtimer_add(arrival_timer, &pause);
	}
	stop_when_done();
}

static void on_signal(int number, short what, void *context)
{
	(void)number, (void)what, (void)context;
	plan_end_at(&plan, now_ns());
	next_arrival_ns = NEVER;
	stop_when_done();
}

static void run(void)
{
	struct event_config *config = event_config_new();
	struct event *interrupt, *terminate;

	if (config) {
		event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER |
		                                      EVENT_BASE_FLAG_NO_CACHE_TIME);
		loop = event_base_new_with_config(config);
		event_config_free(config);
	}
	if (!loop)
		errx(EXIT_FAILURE, "cannot make an event loop");
	output = evbuffer_new();
	arrival_timer = evtimer_new(loop, on_arrival_due, NULL);
	interrupt = evsignal_new(loop, SIGINT, on_signal, NULL);
	terminate = evsignal_new(loop, SIGTERM, on_signal, NULL);
	if (!output || !arrival_timer || !interrupt || !terminate)
		errx(EXIT_FAILURE, "out of memory");
	evsignal_add(interrupt, NULL);
	evsignal_add(terminate, NULL);

	/* srand48()'s way to seed. */
	random_state[0] = 0x330e;
	random_state[1] = (unsigned short)plan.seed;
	random_state[2] = (unsigned short)(plan.seed >> 16);
	mix_state[0] = 0x1234;
	mix_state[1] = random_state[1];
	next_arrival_ns = arrival_after(0);
	origin_ns = monotonic_ns();
	event_active(arrival_timer, EV_TIMEOUT, 0);
	if (event_base_dispatch(loop) < 0)
		errx(EXIT_FAILURE, "the event loop failed");
	event_free(interrupt);
	event_free(terminate);
}

int main(int argc, char **argv)
{
	FILE *timeline = NULL;

	tool_start();
	plan_parse(&plan, argc, argv);
	if (plan.timeline_path) {
		timeline = fopen(plan.timeline_path, "w");
		if (!timeline)
			err(EXIT_FAILURE, "%s", plan.timeline_path);
	}
	run();
	journal_write_summary(stdout, &plan);
	if (timeline) {
		journal_write_timeline(timeline, &plan);
		if (fclose(timeline))
			err(EXIT_FAILURE, "%s", plan.timeline_path);
	}
	return ferror(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}
