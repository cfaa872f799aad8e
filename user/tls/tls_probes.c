#include "tls/tls_probes.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tls/probe_holder.h"
#include "tls/self_test.h"
#include "tls/survey.h"
#include "util/log.h"

#define FIRST_WAIT_MS 10000

struct tls_probes {
	struct kernel *kernel;
	pid_t holder; /* the process that holds the uprobes; 0 if there is none */
	int socket;   /* to the holder, or -1 */
	bool has_sent, awaits_answer;
	struct server_list gathered, sent;
	uint8_t warned[65536 / 8]; /* by port */
	bool is_wanted;            /* --inside-tls was given */
	uint16_t port_to_warn;     /* once the survey of its server has ended; or 0 */
	pid_t survey;
};

static bool fork_holder(struct tls_probes *probes, const struct uprobes *uprobes,
                        struct reason *why)
{
	int ends[2];

	probes->holder = -1;
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0) {
		probes->socket = ends[0];
		probes->holder = fork();
		if (probes->holder == 0)
			probe_holder_run(uprobes, ends[1]);
		close(ends[1]);
	}
	return probes->holder > 0 ||
	       because(why, "cannot start the process of --inside-tls (%s)", strerror(errno));
}

/* Where no uprobe can be attached, latcast says so and goes on without. */
static bool start_holder(struct tls_probes *probes, struct reason *why)
{
	enum self_test_result result;
	struct uprobes uprobes;
	bool started;

	if (!uprobes_load(probes->kernel, &uprobes, why))
		return false;
	result = self_test_run(&uprobes, why);
	started = result == SELF_TEST_PASSED && fork_holder(probes, &uprobes, why);
	uprobes_close(&uprobes);
	uprobes_announce(probes->kernel, started);
	if (result == SELF_TEST_CANNOT_ATTACH)
		log_message("cannot see inside TLS, and times its turns: %s", why->text);
	return started || result == SELF_TEST_CANNOT_ATTACH;
}

bool tls_probes_check(struct kernel *kernel, struct reason *why)
{
	struct uprobes uprobes;
	bool works;

	if (!uprobes_load(kernel, &uprobes, why))
		return false;
	works = self_test_run(&uprobes, why) == SELF_TEST_PASSED;
	uprobes_close(&uprobes);
	return works;
}

struct tls_probes *tls_probes_open(struct kernel *kernel, bool attaches, struct reason *why)
{
	struct tls_probes *probes = calloc(1, sizeof(*probes));

	if (!probes) {
		because(why, "out of memory");
		return NULL;
	}
	probes->kernel = kernel;
	probes->socket = -1;
	probes->is_wanted = attaches;
	if (!attaches || start_holder(probes, why))
		return probes;
	tls_probes_close(probes);
	return NULL;
}

void tls_probes_close(struct tls_probes *probes)
{
	if (!probes)
		return;
	if (probes->socket >= 0)
		close(probes->socket);
	if (probes->holder > 0) {
		kill(probes->holder, SIGKILL);
		waitpid(probes->holder, NULL, 0);
	}
	free(probes);
}

/* The warning is due wherever HTTP/2 is timed by turns, also if the probes were to prevent that. */
static void check_for_http2(struct tls_probes *probes, const struct service_row *row,
                            const struct tls_counts *counts, pid_t owner)
{
	uint8_t *warned = &probes->warned[row->port / 8], bit = 1 << row->port % 8;

	if (!counts->multiplexed || *warned & bit || probes->port_to_warn ||
	    (probes->is_wanted && !row->turns_total))
		return;
	*warned |= bit;
	probes->port_to_warn = row->port;
	probes->survey = probes->is_wanted ? 0 : tls_survey_start(owner);
}

static void warn_of_http2(struct tls_probes *probes)
{
	bool can_probe;

	if (!probes->port_to_warn || !tls_survey_has_ended(probes->survey, &can_probe))
		return;
	log_message("port %u: its TLS traffic looks like HTTP/2, whose turns are not requests%s",
	            probes->port_to_warn, can_probe ? "; --inside-tls can time those" : "");
	probes->port_to_warn = 0;
}

void tls_probes_add(struct tls_probes *probes, const struct service_row *row, uint32_t slot,
                    pid_t owner, uint64_t socket_inode)
{
	struct tls_counts counts = kernel_tls_counts(probes->kernel, slot);
	struct server_list *listed = &probes->gathered;

	check_for_http2(probes, row, &counts, owner);
	if (probes->holder && owner && listed->count < MAX_TLS_SERVERS)
		listed->servers[listed->count++] =
			(struct tls_server){socket_inode, owner, counts.connections > 0};
}

/* Logs the holder's messages. While its answer is outstanding, waits `timeout_ms` for each. */
static void relay_messages(struct tls_probes *probes, int timeout_ms)
{
	struct pollfd wait = {probes->socket, POLLIN, 0};
	char text[512];

	while (poll(&wait, 1, probes->awaits_answer ? timeout_ms : 0) > 0) {
		ssize_t length = recv(probes->socket, text, sizeof(text) - 1, 0);

		if (length <= 0) {
			log_message("the process of --inside-tls has ended; TLS is timed by turns");
			uprobes_announce(probes->kernel, false);
			close(probes->socket);
			probes->socket = -1;
			return;
		}
		text[length] = '\0';
		if (strcmp(text, PROBE_HOLDER_DONE) == 0)
			probes->awaits_answer = false;
		else
			log_message("%s", text);
	}
}

void tls_probes_update(struct tls_probes *probes)
{
	size_t size = offsetof(struct server_list, servers) +
	              probes->gathered.count * sizeof(struct tls_server);

	if (probes->socket >= 0 && !probes->awaits_answer &&
	    memcmp(&probes->gathered, &probes->sent, size) != 0 &&
	    send(probes->socket, &probes->gathered, size, MSG_DONTWAIT | MSG_NOSIGNAL) > 0) {
		memcpy(&probes->sent, &probes->gathered, size);
		probes->awaits_answer = true;
	}
	if (probes->socket >= 0)
		relay_messages(probes, probes->has_sent ? 0 : FIRST_WAIT_MS);
	warn_of_http2(probes);
	probes->has_sent = true;
	probes->gathered.count = 0;
}
