#include "protocol.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Redis takes this too, as an inline command. */
static void line_ask(struct evbuffer *out, const char *request)
{
	evbuffer_add_printf(out, "%s\n", request);
}

static enum reply line_read_reply(struct evbuffer *in)
{
	struct evbuffer_ptr end = evbuffer_search(in, "\n", 1, NULL);

	if (end.pos < 0)
		return REPLY_INCOMPLETE;
	evbuffer_drain(in, (size_t)end.pos + 1);
	return REPLY_GOOD;
}

/* A status, an integer or a string. Anything else, arrays included, counts as an error. */
static enum reply redis_read_reply(struct evbuffer *in)
{
	struct evbuffer_ptr end = evbuffer_search(in, "\n", 1, NULL);
	size_t length = (size_t)end.pos + 1;
	const char *line;

	if (end.pos < 0)
		return REPLY_INCOMPLETE;
	line = (const char *)evbuffer_pullup(in, end.pos + 1);
	if (line[0] != '+' && line[0] != ':' && line[0] != '$')
		return REPLY_ERROR;
	if (line[0] == '$' && line[1] != '-')
		length += strtoul(line + 1, NULL, 10) + strlen("\r\n");
	if (evbuffer_get_length(in) < length)
		return REPLY_INCOMPLETE;
	evbuffer_drain(in, length);
	return REPLY_GOOD;
}

/* The start-up message alone has no type byte. */
static void postgres_message(struct evbuffer *out, const char *type, const void *body, size_t size)
{
	uint32_t length = htonl((uint32_t)(sizeof(length) + size));

	evbuffer_add(out, type, strlen(type));
	evbuffer_add(out, &length, sizeof(length));
	evbuffer_add(out, body, size);
}

static void postgres_greet(struct evbuffer *out)
{
	static const char version_and_settings[] = "\0\3\0\0user\0postgres\0";

	postgres_message(out, "", version_and_settings, sizeof(version_and_settings));
}

static void postgres_ask(struct evbuffer *out, const char *request)
{
	postgres_message(out, "Q", request, strlen(request) + 1);
}

static void postgres_leave(struct evbuffer *out)
{
	postgres_message(out, "X", "", 0);
}

static enum reply postgres_read_reply(struct evbuffer *in)
{
	struct __attribute__((packed)) {
		char type;
		uint32_t length;
	} header;

	while (evbuffer_copyout(in, &header, sizeof(header)) == sizeof(header)) {
		size_t size = sizeof(header.type) + ntohl(header.length);

		if (header.type == 'E')
			return REPLY_ERROR;
		if (evbuffer_get_length(in) < size)
			break;
		evbuffer_drain(in, size);
		if (header.type == 'Z') /* ReadyForQuery */
			return REPLY_GOOD;
	}
	return REPLY_INCOMPLETE;
}

static void http_ask(struct evbuffer *out, const char *path)
{
	evbuffer_add_printf(out, "GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n", path);
}

/* Where a chunked body that begins at `at` ends, with no trailers; 0 if its last chunk is to come.
 */
static size_t end_of_chunks(struct evbuffer *in, size_t at)
{
	size_t length = evbuffer_get_length(in), size;
	const char *text = (const char *)evbuffer_pullup(in, -1);

	do {
		const char *line_end = at < length ? memchr(text + at, '\n', length - at) : NULL;

		if (!line_end)
			return 0;
		size = isxdigit((unsigned char)text[at]) ? (uint32_t)strtoul(text + at, NULL, 16)
		                                         : 0;
		at = (size_t)(line_end + 1 - text) + size + strlen("\r\n");
	} while (size);
	return at;
}

/* A reply with neither a length nor chunks ends with its header. A 5xx counts as an error. */
static enum reply http_read_reply(struct evbuffer *in)
{
	static const char name[] = "\r\ncontent-length:";
	struct evbuffer_ptr end = evbuffer_search(in, "\r\n\r\n", 4, NULL);
	size_t length = (size_t)end.pos + 4;
	char header[4096] = "";
	const char *field;

	if (end.pos < 0)
		return REPLY_INCOMPLETE;
	if (length >= sizeof(header) || evbuffer_copyout(in, header, length) < 0 ||
	    header[strlen("HTTP/1.1 ")] == '5')
		return REPLY_ERROR;
	field = strcasestr(header, name);
	if (field)
		length += strtoul(field + strlen(name), NULL, 10);
	else if (strcasestr(header, "\r\ntransfer-encoding: chunked"))
		length = end_of_chunks(in, length);
	if (!length || evbuffer_get_length(in) < length)
		return REPLY_INCOMPLETE;
	evbuffer_drain(in, length);
	return REPLY_GOOD;
}

const char *const protocol_names[] = {"pool", "redis", "postgres", "http", NULL};

const struct protocol protocols[] = {
	{"work", NULL, NULL, line_ask, line_read_reply},
	{"PING", NULL, NULL, line_ask, redis_read_reply},
	{"SELECT 1", postgres_greet, postgres_leave, postgres_ask, postgres_read_reply},
	{"/", NULL, NULL, http_ask, http_read_reply},
};
