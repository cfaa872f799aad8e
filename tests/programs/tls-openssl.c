/* See tls-peer.h. TLS_PADDING=N pads records to a multiple of N, and TLS_TICKETS=N sends that many.
 */
#include <openssl/ssl.h>

#include "tls-peer.h"

static SSL_CTX *context;
static SSL_SESSION *last;

static void set_up(bool is_server)
{
	const char *padding = getenv("TLS_PADDING"), *tickets = getenv("TLS_TICKETS");

	context = SSL_CTX_new(TLS_method());
	CHECK(context && SSL_CTX_use_certificate_chain_file(context, "certificate.pem") &&
	      SSL_CTX_use_PrivateKey_file(context, "key.pem", SSL_FILETYPE_PEM) &&
	      SSL_CTX_load_verify_file(context, "certificate.pem"));
	SSL_CTX_set_read_ahead(context, is_server);
	if (padding)
		SSL_CTX_set_block_padding(context, number(padding));
	if (tickets)
		SSL_CTX_set_num_tickets(context, number(tickets));
}

static struct session *shake_hands(int fd, enum mode mode, bool is_13, bool is_server, bool first)
{
	SSL *tls = SSL_new(context);

	CHECK(tls && SSL_set_fd(tls, fd) && SSL_set_session_id_context(tls, (const void *)"x", 1));
	if (is_server && mode == MUTUAL)
		SSL_set_verify(tls, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
	if (!is_server)
		SSL_set_max_proto_version(tls, is_13 ? TLS1_3_VERSION : TLS1_2_VERSION);
	if (!is_server && mode == RESUMED && !first)
		SSL_set_session(tls, last);
	CHECK((is_server ? SSL_accept(tls) : SSL_connect(tls)) == 1);
	return (struct session *)tls;
}

static bool was_resumed(struct session *session)
{
	return SSL_session_reused((SSL *)session);
}

static long get(struct session *session, char *bytes, size_t length)
{
	return SSL_read((SSL *)session, bytes, (int)length);
}

static void put(struct session *session, const char *bytes, size_t length)
{
	CHECK(SSL_write((SSL *)session, bytes, (int)length) == (int)length);
}

static void finish(struct session *session, bool is_server)
{
	/*
	 * A padded close_notify looks like a request, and the server's looks like its reply if a
	 * busy machine delays it. Only the client's FIN settles that, so the two leave in one
	 * segment.
	 */
	if (!is_server && getenv("TLS_PADDING"))
		set_option(SSL_get_fd((SSL *)session), IPPROTO_TCP, TCP_CORK, 1);
	SSL_shutdown((SSL *)session);
	if (!is_server) {
		SSL_SESSION_free(last);
		last = SSL_get1_session((SSL *)session);
	}
	SSL_free((SSL *)session);
}

int main(int argc, char **argv)
{
	return run_peer(argc, argv);
}
