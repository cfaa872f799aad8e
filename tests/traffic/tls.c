/* Steps that speak TLS, with a certificate made on the spot. */
#include <string.h>

#include "check.h"
#include "peer.h"

static void use_new_certificate(SSL_CTX *context)
{
	EVP_PKEY *key = EVP_EC_gen("P-256");
	X509 *certificate = X509_new();

	CHECK(key && certificate);
	X509_gmtime_adj(X509_getm_notBefore(certificate), 0);
	X509_gmtime_adj(X509_getm_notAfter(certificate), 3600);
	CHECK(X509_set_pubkey(certificate, key) && X509_sign(certificate, key, EVP_sha256()));
	CHECK(SSL_CTX_use_certificate(context, certificate));
	CHECK(SSL_CTX_use_PrivateKey(context, key));
	X509_free(certificate);
	EVP_PKEY_free(key);
}

static int trust_anyone(int verified, X509_STORE_CTX *store)
{
	(void)verified;
	(void)store;
	return 1;
}

static void configure(SSL *tls, const char *options)
{
	int version = strstr(options, "1.2") ? TLS1_2_VERSION : TLS1_3_VERSION;

	CHECK(SSL_set_min_proto_version(tls, version) && SSL_set_max_proto_version(tls, version));
	SSL_set_read_ahead(tls, strstr(options, "read-ahead") != NULL);
	if (strstr(options, "no-tickets")) {
		SSL_set_options(tls, SSL_OP_NO_TICKET);
		SSL_set_num_tickets(tls, 0);
	}
	if (strstr(options, "one-ticket"))
		SSL_set_num_tickets(tls, 1);
	if (strstr(options, "mutual"))
		SSL_set_verify(tls, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
		               trust_anyone);
	/* The client's first key share is X25519, so this server must ask for another hello. */
	if (strstr(options, "retry"))
		CHECK(SSL_set1_groups_list(tls, "P-256"));
}

static void handshake(struct peer *peer)
{
	bool resume = strstr(peer->argument, "resume");

	if (!peer->tls_context) {
		peer->tls_context = SSL_CTX_new(TLS_method());
		CHECK(peer->tls_context);
		use_new_certificate(peer->tls_context);
	}
	peer->tls = SSL_new(peer->tls_context);
	CHECK(peer->tls && SSL_set_fd(peer->tls, peer->fd));
	configure(peer->tls, peer->argument);
	if (resume)
		CHECK(SSL_set_session(peer->tls, peer->tls_session));
	if (peer->is_server) {
		CHECK(SSL_accept(peer->tls) == 1);
	} else { /* the wait for the server is a part of the first request */
		start_lap(peer);
		CHECK(SSL_connect(peer->tls) == 1);
		pause_lap(peer);
	}
	CHECK(!resume || SSL_session_reused(peer->tls));
}

static void send_close_alert(struct peer *peer)
{
	CHECK(SSL_shutdown(peer->tls) >= 0);
}

void drop_tls(struct peer *peer)
{
	if (!peer->tls)
		return;
	SSL_SESSION_free(peer->tls_session);
	peer->tls_session = SSL_get1_session(peer->tls);
	SSL_free(peer->tls);
	peer->tls = NULL;
}

const struct step tls_steps[] = {
	/*
         * :1.2 or :1.3, then any of ,read-ahead ,no-tickets ,one-ticket ,mutual ,retry on a
         * server, or ,resume on a client
         */
	{"tls", handshake},
	{"alert", send_close_alert},
	{0},
};
