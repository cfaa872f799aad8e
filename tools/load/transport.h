/* The bytes of a client's non-blocking socket: plain where `tls` is NULL, or else under TLS. */
#ifndef LATCAST_LOAD_TRANSPORT_H
#define LATCAST_LOAD_TRANSPORT_H

#include <event2/buffer.h>
#include <openssl/ssl.h>
#include <stdbool.h>

enum transport_result {
	TRANSPORT_DONE,
	TRANSPORT_WAITS, /* until the socket is readable */
	TRANSPORT_FAILED,
};

/* Begins the handshake if `*tls` is NULL, and otherwise goes on with it. */
enum transport_result transport_shake_hands(int fd, SSL **tls, bool is_http);
/* Empties `output`. One request at a time always fits the socket, so a short write is a failure. */
bool transport_send(int fd, SSL *tls, struct evbuffer *output);
/* For a readable socket; there may be nothing to add. False if the connection has ended. */
bool transport_receive(int fd, SSL *tls, struct evbuffer *input);

#endif
