/* Steps that open, inspect and end a connection. */
#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "check.h"
#include "peer.h"

static void send_without_delay(const struct peer *peer)
{
	if (peer->target->ai_family != AF_UNIX)
		set_option(peer->fd, IPPROTO_TCP, TCP_NODELAY, 1);
}

static void accept_client(struct peer *peer)
{
	peer->fd = accept(peer->listener, NULL, NULL);
	CHECK(peer->fd >= 0);
	send_without_delay(peer);
}

static void stop_listening(struct peer *peer)
{
	CHECK(close(peer->listener) == 0);
}

static void open_client(struct peer *peer)
{
	peer->fd = socket(peer->target->ai_family, SOCK_STREAM, 0);
	CHECK(peer->fd >= 0);
	send_without_delay(peer);
}

static void connect_with(struct peer *peer, int option)
{
	open_client(peer);
	if (option)
		set_option(peer->fd, IPPROTO_TCP, option, 1);
	CHECK(connect(peer->fd, peer->target->ai_addr, peer->target->ai_addrlen) == 0);
}

static void connect_plainly(struct peer *peer)
{
	connect_with(peer, 0);
}

/* Not by TCP_FASTOPEN_CONNECT: on Debian's Linux 6.12.121 such a client ignores the SYN-ACK. */
static void connect_fast(struct peer *peer)
{
	static const char request[1000];
	long size = number(peer->argument);

	CHECK(size <= (long)sizeof(request));
	open_client(peer);
	CHECK(sendto(peer->fd, request, size, MSG_FASTOPEN, peer->target->ai_addr,
	             peer->target->ai_addrlen) == size);
}

/* On a client, TCP_DEFER_ACCEPT holds the handshake's last ACK back for the first data. */
static void connect_lazily(struct peer *peer)
{
	connect_with(peer, TCP_DEFER_ACCEPT);
}

static void close_connection(struct peer *peer)
{
	drop_tls(peer);
	CHECK(close(peer->fd) == 0);
	peer->fd = -1;
}

static void reset_connection(struct peer *peer)
{
	struct linger at_once = {.l_onoff = 1};

	CHECK(setsockopt(peer->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof(at_once)) == 0);
	close_connection(peer);
}

static void half_close(struct peer *peer)
{
	CHECK(shutdown(peer->fd, SHUT_WR) == 0);
}

static void cork(struct peer *peer)
{
	set_option(peer->fd, IPPROTO_TCP, TCP_CORK, (int)number(peer->argument));
}

static void wait_until_acked(struct peer *peer)
{
	for (;;) {
		int unacked;

		CHECK(ioctl(peer->fd, SIOCOUTQ, &unacked) == 0);
		if (!unacked)
			return;
		usleep(500);
	}
}

static struct tcp_info info_of(const struct peer *peer)
{
	struct tcp_info info;
	socklen_t size = sizeof(info);

	CHECK(getsockopt(peer->fd, IPPROTO_TCP, TCP_INFO, &info, &size) == 0);
	return info;
}

static void assert_retransmitted(struct peer *peer)
{
	CHECK(info_of(peer).tcpi_total_retrans > 0);
}

static void assert_syn_data(struct peer *peer)
{
	CHECK(info_of(peer).tcpi_options & TCPI_OPT_SYN_DATA);
}

const struct step connection_steps[] = {
	{"accept", accept_client},
	{"stop-listening", stop_listening},
	{"connect", connect_plainly},
	{"connect-fast", connect_fast},     /* :BYTES, which ride on the SYN */
	{"connect-lazily", connect_lazily}, /* the first data rides on the last ACK */
	{"close", close_connection},
	{"reset", reset_connection},
	{"half-close", half_close},
	{"cork", cork},              /* :1 or :0 */
	{"acked", wait_until_acked}, /* wait until all that was sent has arrived */
	{"assert-retransmitted", assert_retransmitted},
	{"assert-syn-data", assert_syn_data},
	{0},
};
