#include "transport.h"

#include <err.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <unistd.h>

static enum transport_result result_of(const SSL *tls, int returned)
{
	int error = SSL_get_error(tls, returned);

	ERR_clear_error(); /* or it would be blamed on the next connection */
	if (error == SSL_ERROR_NONE)
		return TRANSPORT_DONE;
	return error == SSL_ERROR_WANT_READ ? TRANSPORT_WAITS : TRANSPORT_FAILED;
}

enum transport_result transport_shake_hands(int fd, SSL **tls, bool is_http)
{
	static const unsigned char alpn[] = "\x08http/1.1";
	static SSL_CTX *context;

	if (!context)
		context = SSL_CTX_new(TLS_client_method());
	if (!*tls) {
		*tls = SSL_new(context);
		if (!*tls || !SSL_set_fd(*tls, fd) ||
		    (is_http && SSL_set_alpn_protos(*tls, alpn, sizeof(alpn) - 1)))
			errx(EXIT_FAILURE, "cannot set up TLS");
	}
	return result_of(*tls, SSL_connect(*tls));
}

bool transport_send(int fd, SSL *tls, struct evbuffer *output)
{
	size_t length = evbuffer_get_length(output);
	const void *bytes = evbuffer_pullup(output, -1);
	bool is_sent = tls ? result_of(tls, SSL_write(tls, bytes, (int)length)) == TRANSPORT_DONE
	                   : write(fd, bytes, length) == (ssize_t)length;

	evbuffer_drain(output, length);
	return is_sent;
}

bool transport_receive(int fd, SSL *tls, struct evbuffer *input)
{
	char record[SSL3_RT_MAX_PLAIN_LENGTH];
	int length;

	if (!tls)
		return evbuffer_read(input, fd, -1) > 0;
	length = SSL_read(tls, record, sizeof(record));
	if (length > 0)
		return evbuffer_add(input, record, (size_t)length) == 0;
	return result_of(tls, length) == TRANSPORT_WAITS;
}
