/*
 * Plays both ends of TCP or Unix connections from two scripts, and times them.
 *
 *   dialogue 7000 'accept 5( recv:100 [ sleep:40 ] send:200 ) eof close' \
 *                 'connect 5( [ send:100 peek ] recv:200 ) close'
 *
 * A script is a list of steps; `N( ... )` repeats. The tables at the end of script.c,
 * connection.c, transfer.c and tls.c list the steps. The server brackets a span that lies within
 * each request's latency, and the client one that contains it, so however busy the machine is,
 * the true mean lies between their two means. Prints: requests, the server's mean, the client's.
 */
#include <fcntl.h>
#include <getopt.h>
#include <inttypes.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <sys/un.h>
#include <unistd.h>

#include "check.h"
#include "peer.h"

#define MAX_PAIRS        64
#define DEADLINE_SECONDS 800

static const char usage[] =
	"usage: dialogue [OPTION]... PORT SERVER_SCRIPT CLIENT_SCRIPT\n"
	"  --unix PATH          a Unix socket in place of the port; @NAME is abstract\n"
	"  --listen ADDRESS     default 127.0.0.1\n"
	"  --to ADDRESS         where the client connects; default 127.0.0.1\n"
	"  --to-port PORT       default PORT\n"
	"  --client-netns PATH  the client's network namespace\n"
	"  --pairs N            run N servers and N clients at once\n"
	"  --defer-accept, --fast-open   options of the listener\n";

static struct {
	const char *listen, *to, *to_port, *client_netns, *unix_path;
	long pairs;
	int listener_option;
} settings = {.listen = "127.0.0.1", .to = "127.0.0.1", .pairs = 1};

static void parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{"listen", required_argument, NULL, 'l'},
		{"to", required_argument, NULL, 't'},
		{"to-port", required_argument, NULL, 'p'},
		{"client-netns", required_argument, NULL, 'n'},
		{"unix", required_argument, NULL, 'u'},
		{"pairs", required_argument, NULL, 'c'},
		{"defer-accept", no_argument, &settings.listener_option, TCP_DEFER_ACCEPT},
		{"fast-open", no_argument, &settings.listener_option, TCP_FASTOPEN},
		{0},
	};
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (option == 'l')
			settings.listen = optarg;
		else if (option == 't')
			settings.to = optarg;
		else if (option == 'p')
			settings.to_port = optarg;
		else if (option == 'n')
			settings.client_netns = optarg;
		else if (option == 'u')
			settings.unix_path = optarg;
		else if (option == 'c')
			settings.pairs = number(optarg);
		else if (option != 0)
			errx(2, "%s", usage);
	}
	if (argc - optind != 3 || settings.pairs < 1 || settings.pairs > MAX_PAIRS)
		errx(2, "%s", usage);
}

static struct addrinfo *unix_address(const char *path)
{
	static struct sockaddr_un name = {.sun_family = AF_UNIX};
	static struct addrinfo address = {.ai_family = AF_UNIX, .ai_addr = (void *)&name};

	CHECK(strlen(path) < sizeof(name.sun_path));
	memcpy(name.sun_path, path, strlen(path));
	if (path[0] == '@')
		name.sun_path[0] = 0;
	address.ai_addrlen = offsetof(struct sockaddr_un, sun_path) + strlen(path);
	return &address;
}

static void release(struct addrinfo *address)
{
	if (!settings.unix_path)
		freeaddrinfo(address);
}

static struct addrinfo *resolve(const char *address, const char *port)
{
	struct addrinfo hints = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV}, *found;

	if (settings.unix_path)
		return unix_address(settings.unix_path);
	CHECK(getaddrinfo(address, port, &hints, &found) == 0);
	return found;
}

static int listen_on(const char *port)
{
	struct addrinfo *address = resolve(settings.listen, port);
	int fd = socket(address->ai_family, SOCK_STREAM, 0);

	CHECK(fd >= 0);
	set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
	if (settings.listener_option)
		set_option(fd, IPPROTO_TCP, settings.listener_option, 30);
	CHECK(bind(fd, address->ai_addr, address->ai_addrlen) == 0);
	CHECK(listen(fd, 1024) == 0);
	release(address);
	return fd;
}

static void *play(void *argument)
{
	struct peer *peer = argument;

	if (!peer->is_server && settings.client_netns) {
		int netns = open(settings.client_netns, O_RDONLY);

		CHECK(netns >= 0 && setns(netns, CLONE_NEWNET) == 0);
		close(netns);
	}
	run_script(peer);
	return NULL;
}

static void report(const struct stopwatch *server, const struct stopwatch *client)
{
	uint64_t laps = client->laps;

	if (server->laps != laps)
		errx(2, "the two scripts time different numbers of requests");
	printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", laps,
	       laps ? server->total_ns / laps / 1000 : 0,
	       laps ? client->total_ns / laps / 1000 + 1 : 0);
}

int main(int argc, char **argv)
{
	static struct peer peers[MAX_PAIRS][2];
	static pthread_t threads[MAX_PAIRS][2];
	static pthread_barrier_t meetings[MAX_PAIRS];
	struct stopwatch sums[2] = {0};
	struct addrinfo *target;
	int listener;

	parse_options(argc, argv);
	alarm(DEADLINE_SECONDS);
	signal(SIGPIPE, SIG_IGN);
	block_go_signal();
	listener = listen_on(argv[optind]);
	target = resolve(settings.to, settings.to_port ? settings.to_port : argv[optind]);

	for (long pair = 0; pair < settings.pairs; pair++) {
		pthread_barrier_init(&meetings[pair], NULL, 2);
		for (int end = 0; end < 2; end++) {
			peers[pair][end] = (struct peer){
				.is_server = end == 0,
				.script = argv[optind + 1 + end],
				.listener = listener,
				.target = target,
				.meeting = &meetings[pair],
				.fd = -1,
			};
			CHECK(!pthread_create(&threads[pair][end], NULL, play, &peers[pair][end]));
		}
	}
	for (long pair = 0; pair < settings.pairs; pair++) {
		for (int end = 0; end < 2; end++) {
			pthread_join(threads[pair][end], NULL);
			sums[end].total_ns += peers[pair][end].stopwatch.total_ns;
			sums[end].laps += peers[pair][end].stopwatch.laps;
		}
	}
	report(&sums[0], &sums[1]);
	release(target);
	return 0;
}
