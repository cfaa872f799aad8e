/* The state of an HTTP/1 connection, and what the 503 gate asks about it. */
#ifndef LATCAST_PROTOCOLS_HTTP_HTTP_STATE_H
#define LATCAST_PROTOCOLS_HTTP_HTTP_STATE_H

#include "protocols/engine/conversation.h"
#include "protocols/http/path_state.h"
#include "protocols/registry.h"

enum lc_http_phase {
	LC_HTTP_START, /* a request's method, or a reply's version */
	LC_HTTP_TARGET,
	LC_HTTP_VERSION,
	LC_HTTP_STATUS,

	LC_HTTP_NAME,
	LC_HTTP_LENGTH,
	LC_HTTP_TOKEN,
	LC_HTTP_GRPC_WEB_SUFFIX, /* of the content type */
	LC_HTTP_REST,            /* of a line that does not matter */
	LC_HTTP_LINE,
	LC_HTTP_BLANK, /* a line has begun with CR */

	LC_HTTP_BODY,
	LC_HTTP_UNTIL_CLOSE,
	LC_HTTP_CHUNK,
	LC_HTTP_CHUNK_END,
	LC_HTTP_CHUNK_SIZE,
	LC_HTTP_CHUNK_LINE,
};

enum lc_http_field {
	LC_CONTENT_LENGTH,
	LC_TRANSFER_ENCODING,
	LC_UPGRADE,
	LC_GRPC_WEB_TYPE,
	LC_GRPC_STATUS,
};

enum lc_http_flag {
	LC_HTTP_SIZED = 1 << 0,
	LC_HTTP_ENCODED = 1 << 1,
	LC_HTTP_CHUNKED = 1 << 2,
	LC_HTTP_TRAILERS = 1 << 3,
	LC_HTTP_TO_WEBSOCKET = 1 << 4,
	LC_HTTP_TO_H2C = 1 << 5,
};

enum lc_http_grpc {
	LC_GRPC_WEB = 1 << 0,
	LC_GRPC_WEB_TEXT = 1 << 1, /* the body is in base64 */
	LC_GRPC_FAILED = 1 << 2,
	LC_GRPC_WEB_BEGUN = 1 << 3, /* struct lc_grpc_web is about this body */
};

/* Zeros between messages. */
struct lc_http_message {
	__u64 length; /* of the body or chunk, less what is passed or being skipped */
	__u64 word;   /* the part of a token that has come */
	__u8 phase;
	__u8 have; /* bytes of the token */
	__u8 field;
	__u8 flags;
	__u8 grpc; /* enum lc_http_grpc */
};

/* The methods that change how a reply is framed. */
enum lc_http_method {
	LC_HTTP_ANY,
	LC_HTTP_HEAD,
	LC_HTTP_CONNECT,
};

enum lc_http_reply {
	LC_HTTP_WITH_BODY,
	LC_HTTP_NO_BODY,
	LC_HTTP_INTERIM,
	LC_HTTP_SWITCHES,
	LC_HTTP_TUNNELS,
};

enum lc_http_origin {
	LC_HTTP_NEW,
	LC_HTTP_SEEN_WHOLE,
	LC_HTTP_PICKED_UP,
};

/* Where protocols/http/grpc_web.h stands in a reply's body. */
struct lc_grpc_web {
	__u32 left; /* of the frame */
	__u16 bits; /* of base64, decoded but short of a byte */
	__u8 bit_count;
	__u8 phase;   /* enum lc_grpc_web_phase */
	__u8 matched; /* bytes at the start of this line of trailers that spell the status field */
	bool is_trailer;
};

struct lc_http {
	struct lc_http_message request, reply;
	struct lc_path path;
	__u8 method;
	__u8 reply_type;  /* enum lc_http_reply */
	__u8 events;      /* enum lc_reply: collected for one call of lc_reply() */
	bool has_request; /* the reply is to a request that we saw */
	__u8 origin;
	struct lc_grpc_web grpc_web;
};

/* Whether every request that was seen has been sent and answered in full, and no other begun. */
static inline bool lc_http_is_idle(const struct lc_conversation *c)
{
	const struct lc_http *http = (const void *)c->state;

	return c->decoder == LC_DECODER_http && c->oldest == c->newest &&
	       http->request.phase == LC_HTTP_START && !http->request.have &&
	       http->reply.phase == LC_HTTP_START && !http->reply.have;
}

/*
 * Whether the connection was decoded from its first byte. If not, a client that pipelines may still
 * wait for replies to requests that were not seen.
 */
static inline bool lc_http_was_seen_whole(const struct lc_conversation *c)
{
	const struct lc_http *http = (const void *)c->state;

	return c->decoder == LC_DECODER_http && http->origin == LC_HTTP_SEEN_WHOLE;
}

#endif
