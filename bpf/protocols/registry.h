/*
 * Every protocol, in the order in which they are tried: X(name, what `protocol` calls it).
 * protocols/NAME/NAME.h defines three functions of (struct lc_conversation *, struct lc_input *):
 *
 *   lc_NAME_recognise    whether a message of its own begins at the cursor. It takes no bytes, and
 *                        sees up to LC_LOOKAHEAD of them, also if they came in several segments.
 *   lc_NAME_from_client  one step: takes at least one byte, or changes its state. It is also
 *   lc_NAME_from_server  called once when a skip has ended, even if no byte is available.
 */
#ifndef LATCAST_PROTOCOLS_REGISTRY_H
#define LATCAST_PROTOCOLS_REGISTRY_H

#include <stdbool.h>

#include "states.h"

/* clang-format off */
#define LC_DECODERS(X) \
	X(tls, LC_TLS) \
	X(proxy, LC_OTHER) \
	X(http, LC_HTTP) \
	X(http2, LC_HTTP2) \
	X(websocket, LC_HTTP) \
	X(redis, LC_REDIS) \
	X(postgres, LC_POSTGRES) \
	X(mysql, LC_MYSQL) \
	X(fastcgi, LC_FASTCGI) \
	X(uwsgi, LC_UWSGI)

/*
 * Those of them that wrap another protocol, which they cannot read. A layer times turns, and its
 * state begins with the struct lc_turns that it takes over. It fetches what few bytes it needs
 * itself, keeps its connection when bytes are missed, and defines a fourth function:
 *
 *   lc_NAME_on_event     takes an enum lc_layer_event and a count of bytes
 */
#define LC_LAYERS(X) \
	X(tls)
/* clang-format on */

enum lc_layer_event {
	LC_LAYER_READ,               /* the server has read from its socket */
	LC_LAYER_CLOSE,              /* the connection ends */
	LC_LAYER_MISSED_FROM_CLIENT, /* bytes went by unseen */
	LC_LAYER_MISSED_FROM_SERVER,
};

#define LC_DECODER_ID(name, protocol) LC_DECODER_##name,
enum lc_decoder {
	LC_DECODER_turns, /* what no other has recognised */
	LC_DECODERS(LC_DECODER_ID)
};

static inline bool lc_is_layer(enum lc_decoder decoder)
{
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a term of a disjunction */
#define LC_IS_DECODER(name) || decoder == LC_DECODER_##name
	return false LC_LAYERS(LC_IS_DECODER);
}

/* Whether its state begins with a struct lc_turns, and it has one request open at most. */
static inline bool lc_times_turns(enum lc_decoder decoder)
{
	return decoder == LC_DECODER_turns || decoder == LC_DECODER_websocket ||
	       lc_is_layer(decoder);
}

/* Whether its replies need not come in the order of their requests. */
static inline bool lc_multiplexes(enum lc_decoder decoder)
{
	return decoder == LC_DECODER_http2 || decoder == LC_DECODER_fastcgi;
}

static inline enum lc_protocol lc_protocol_of(enum lc_decoder decoder)
{
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a nibble of a table */
#define LC_DECODER_PROTOCOL(name, protocol)                                                        \
	| (unsigned long long)(protocol) << 4 * LC_DECODER_##name
	return (enum lc_protocol)((0 LC_DECODERS(LC_DECODER_PROTOCOL)) >> 4 * (decoder & 15) & 15);
}

#endif
