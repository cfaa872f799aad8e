#include "output/metrics.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>

#include "output/exposition.h"
#include "util/log.h"
#include "util/units.h"

#define MAX_CLIENTS       16
#define MAX_REQUEST_BYTES 8192
#define CHUNK_BYTES       16384
#define SILENCE_LIMIT_S   30

struct client {
	struct evhttp_connection *connection; /* NULL: this entry is free */
	uint64_t active_at_ns;
	/* A scrape is written a chunk at a time, as the client takes it. */
	struct evhttp_request *scrape;
	struct exposition *exposition;
	struct exposition_cursor cursor;
};

struct metrics {
	struct evhttp *http;
	struct evconnlistener *listener;
	const struct output_options *options;
	struct row_memory memory;
	struct exposition *latest;
	struct bufferevent *newcomer;
	struct event *adoption;
	struct client clients[MAX_CLIENTS];
};

bool metrics_parse_address(const char *text, union metrics_address *address)
{
	const char *colon = strrchr(text, ':');
	char host[INET6_ADDRSTRLEN + 2] = "127.0.0.1";
	size_t length = colon ? (size_t)(colon - text) : 0;
	uint64_t port;

	if (!parse_count(colon ? colon + 1 : text, &port) || !port || port > UINT16_MAX ||
	    length >= sizeof(host))
		return false;
	if (colon)
		snprintf(host, sizeof(host), "%.*s", (int)length, text);
	memset(address, 0, sizeof(*address));
	if (host[0] == '[' && host[length - 1] == ']') {
		host[length - 1] = '\0';
		address->v6.sin6_family = AF_INET6;
		address->v6.sin6_port = htons(port);
		return inet_pton(AF_INET6, host + 1, &address->v6.sin6_addr) == 1;
	}
	address->v4.sin_family = AF_INET;
	address->v4.sin_port = htons(port);
	return !host[0] || inet_pton(AF_INET, strcmp(host, "localhost") ? host : "127.0.0.1",
	                             &address->v4.sin_addr) == 1;
}

static void on_client_gone(struct evhttp_connection *connection, void *context)
{
	struct client *client = context;

	(void)connection;
	/* libevent does not free an unfinished reply that it has detached from its connection. */
	if (client->scrape && !evhttp_request_get_connection(client->scrape))
		evhttp_request_free(client->scrape);
	exposition_release(client->exposition);
	*client = (struct client){0};
}

/*
 * At the limit, drops the client that has been inactive longest. Refusing new ones instead would
 * let idle connections lock every scraper out.
 */
static struct client *make_room(struct metrics *metrics)
{
	struct client *place = &metrics->clients[0];

	for (size_t i = 1; i < MAX_CLIENTS; i++)
		if (metrics->clients[i].active_at_ns < place->active_at_ns)
			place = &metrics->clients[i];
	if (place->connection)
		evhttp_connection_free(place->connection);
	return place;
}

/*
 * libevent 2.1 has neither a limit on connections nor a callback for a new one. It does ask us
 * for each one's bufferevent, and then makes the connection that bufferevent's callback argument.
 */
static void adopt_newcomer(evutil_socket_t fd, short what, void *context)
{
	struct metrics *metrics = context;
	void *connection;

	(void)fd, (void)what;
	if (!metrics->newcomer)
		return;
	bufferevent_getcb(metrics->newcomer, NULL, NULL, NULL, &connection);
	if (connection) {
		struct client *client = make_room(metrics);

		client->connection = connection;
		client->active_at_ns = monotonic_ns();
		evhttp_connection_set_closecb(connection, on_client_gone, client);
	}
	bufferevent_decref(metrics->newcomer);
	metrics->newcomer = NULL;
}

static struct bufferevent *on_connection(struct event_base *loop, void *context)
{
	struct metrics *metrics = context;

	adopt_newcomer(-1, 0, metrics);
	metrics->newcomer = bufferevent_socket_new(loop, -1, 0);
	if (!metrics->newcomer)
		return NULL;
	/* While it writes a reply, libevent would read and keep whatever else the client sends. */
	bufferevent_setwatermark(metrics->newcomer, EV_READ, 0, 2 * MAX_REQUEST_BYTES);
	bufferevent_incref(metrics->newcomer);
	event_active(metrics->adoption, 0, 0);
	return metrics->newcomer;
}

static void send_chunk(struct evhttp_connection *connection, void *context)
{
	struct client *client = context;
	struct evhttp_request *scrape = client->scrape;
	struct evbuffer *chunk = evhttp_request_get_output_buffer(scrape);

	(void)connection;
	client->active_at_ns = monotonic_ns();
	while (evbuffer_get_length(chunk) < CHUNK_BYTES &&
	       exposition_write_next(client->exposition, &client->cursor, chunk))
		;
	if (evbuffer_get_length(chunk)) {
		evhttp_send_reply_chunk_with_cb(scrape, chunk, send_chunk, client);
		return;
	}
	exposition_release(client->exposition);
	client->exposition = NULL;
	client->scrape = NULL;
	evhttp_send_reply_end(scrape);
}

static struct client *client_of(struct metrics *metrics, struct evhttp_request *request)
{
	for (size_t i = 0; i < MAX_CLIENTS; i++)
		if (metrics->clients[i].connection == evhttp_request_get_connection(request))
			return &metrics->clients[i];
	return NULL;
}

static void on_scrape(struct evhttp_request *request, void *context)
{
	struct metrics *metrics = context;
	struct client *client = client_of(metrics, request);
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

	if (!client || !metrics->latest) {
		evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
		return;
	}
	evhttp_add_header(headers, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
	if (evhttp_request_get_command(request) == EVHTTP_REQ_HEAD) {
		evhttp_send_reply(request, HTTP_OK, "OK", NULL);
		return;
	}
	/* Or libevent would promise an HTTP/1.0 keep-alive client a body of length 0. */
	evhttp_remove_header(evhttp_request_get_input_headers(request), "Connection");
	evhttp_add_header(headers, "Connection", "close");
	client->scrape = request;
	client->exposition = exposition_hold(metrics->latest);
	client->cursor = (struct exposition_cursor){0};
	evhttp_send_reply_start(request, HTTP_OK, "OK");
	send_chunk(client->connection, client);
}

static void on_other_path(struct evhttp_request *request, void *context)
{
	(void)context;
	evhttp_send_error(request, HTTP_NOTFOUND, "Not Found: try /metrics");
}

/* Out of descriptors, the listener stays readable and would spin. The next interval resumes it. */
static void on_accept_error(struct evconnlistener *listener, void *context)
{
	(void)context;
	log_message("cannot accept a metrics connection: %s", strerror(errno));
	evconnlistener_disable(listener);
}

static bool listen_on(struct metrics *metrics, struct event_base *loop, const char *text)
{
	union metrics_address address;

	errno = EINVAL;
	if (!metrics_parse_address(text, &address))
		return false;
	metrics->listener = evconnlistener_new_bind(
		loop, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
		-1, &address.any, sizeof(address));
	if (!metrics->listener)
		return false;
	evconnlistener_set_error_cb(metrics->listener, on_accept_error);
	if (evhttp_bind_listener(metrics->http, metrics->listener))
		return true;
	evconnlistener_free(metrics->listener);
	return false;
}

struct metrics *metrics_open(struct event_base *loop, const struct output_options *options)
{
	const char *address = options->metrics_address;
	struct metrics *metrics = calloc(1, sizeof(*metrics));

	if (metrics) {
		metrics->options = options;
		metrics->memory = exposition_memory();
		metrics->http = evhttp_new(loop);
		metrics->adoption = event_new(loop, -1, 0, adopt_newcomer, metrics);
	}
	if (!metrics || !metrics->http || !metrics->adoption ||
	    evhttp_set_cb(metrics->http, "/metrics", on_scrape, metrics) ||
	    !listen_on(metrics, loop, address)) {
		log_message("cannot serve metrics on %s: %s", address, strerror(errno));
		metrics_close(metrics);
		return NULL;
	}
	evhttp_set_allowed_methods(metrics->http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
	evhttp_set_max_headers_size(metrics->http, MAX_REQUEST_BYTES);
	evhttp_set_max_body_size(metrics->http, 0);
	evhttp_set_timeout(metrics->http, SILENCE_LIMIT_S);
	evhttp_set_bevcb(metrics->http, on_connection, metrics);
	evhttp_set_gencb(metrics->http, on_other_path, NULL);
	return metrics;
}

void metrics_publish(struct metrics *metrics, const struct snapshot *snapshot)
{
	exposition_release(metrics->latest);
	metrics->latest = exposition_new(snapshot, metrics->options, &metrics->memory);
	evconnlistener_enable(metrics->listener);
}

void metrics_close(struct metrics *metrics)
{
	if (!metrics)
		return;
	adopt_newcomer(-1, 0, metrics);
	if (metrics->http)
		evhttp_free(metrics->http);
	if (metrics->adoption)
		event_free(metrics->adoption);
	exposition_release(metrics->latest);
	row_memory_clear(&metrics->memory);
	free(metrics);
}
