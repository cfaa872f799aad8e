/* See tls-peer.h. */
#include <gnutls/gnutls.h>

#include "tls-peer.h"

static gnutls_certificate_credentials_t credentials;
static gnutls_datum_t ticket_key, last;

static void set_up(bool is_server)
{
	CHECK(gnutls_certificate_allocate_credentials(&credentials) == 0);
	CHECK(gnutls_certificate_set_x509_key_file(credentials, "certificate.pem", "key.pem",
	                                           GNUTLS_X509_FMT_PEM) == 0);
	CHECK(!is_server || gnutls_session_ticket_key_generate(&ticket_key) == 0);
}

static struct session *shake_hands(int fd, enum mode mode, bool is_13, bool is_server, bool first)
{
	gnutls_session_t tls;

	CHECK(gnutls_init(&tls, is_server ? GNUTLS_SERVER : GNUTLS_CLIENT) == 0);
	gnutls_priority_set_direct(tls, is_server || is_13 ? "NORMAL" : "NORMAL:-VERS-TLS1.3",
	                           NULL);
	gnutls_credentials_set(tls, GNUTLS_CRD_CERTIFICATE, credentials);
	gnutls_transport_set_int(tls, fd);
	if (is_server)
		gnutls_session_ticket_enable_server(tls, &ticket_key);
	if (is_server && mode == MUTUAL)
		gnutls_certificate_server_set_request(tls, GNUTLS_CERT_REQUIRE);
	if (!is_server && mode == RESUMED && !first)
		gnutls_session_set_data(tls, last.data, last.size);
	CHECK(gnutls_handshake(tls) == 0);
	return (struct session *)tls;
}

static bool was_resumed(struct session *session)
{
	return gnutls_session_is_resumed((gnutls_session_t)session);
}

static long get(struct session *session, char *bytes, size_t length)
{
	long got;

	do
		got = gnutls_record_recv((gnutls_session_t)session, bytes, length);
	while (got == GNUTLS_E_AGAIN);
	return got;
}

static void put(struct session *session, const char *bytes, size_t length)
{
	CHECK(gnutls_record_send((gnutls_session_t)session, bytes, length) == (long)length);
}

static void finish(struct session *session, bool is_server)
{
	if (!is_server) {
		gnutls_free(last.data);
		gnutls_session_get_data2((gnutls_session_t)session, &last);
	}
	gnutls_bye((gnutls_session_t)session, GNUTLS_SHUT_WR);
	gnutls_deinit((gnutls_session_t)session);
}

int main(int argc, char **argv)
{
	return run_peer(argc, argv);
}
