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
#include "util/log.h"

#define FIRST_WAIT_MS 10000

struct inside {
	struct kernel *kernel;
	pid_t prober; /* 0 without --inside-tls */
	int socket;   /* -1 without a prober */
	bool has_sent, awaits_answer;
	struct prober_orders gathered, sent;
	uint8_t hinted[65536 / 8]; /* by port */
};

static bool fork_prober(struct inside *inside, const struct uprobes *uprobes, struct reason *why)
{
	int ends[2];

	inside->prober = -1;
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0) {
		inside->socket = ends[0];
		inside->prober = fork();
		if (inside->prober == 0)
			prober_run(uprobes, ends[1]);
		close(ends[1]);
	}
	return inside->prober > 0 ||
	       because(why, "cannot start the process of --inside-tls (%s)", strerror(errno));
}

/* Where no uprobe can be attached, latcast says so and goes on without. */
static bool start_prober(struct inside *inside, struct reason *why)
{
	enum self_test_result result;
	struct uprobes uprobes;
	bool started;

	if (!uprobes_load(inside->kernel, &uprobes, why))
		return false;
	result = self_test_run(&uprobes, why);
	started = result == SELF_TEST_PASSED && fork_prober(inside, &uprobes, why);
	uprobes_close(&uprobes);
	uprobes_announce(inside->kernel, started);
	if (result == SELF_TEST_CANNOT_ATTACH)
		log_message("cannot see inside TLS, and times its turns: %s", why->text);
	return started || result == SELF_TEST_CANNOT_ATTACH;
}

bool inside_check(struct kernel *kernel, struct reason *why)
{
	struct uprobes uprobes;
	bool works;

	if (!uprobes_load(kernel, &uprobes, why))
		return false;
	works = self_test_run(&uprobes, why) == SELF_TEST_PASSED;
	uprobes_close(&uprobes);
	return works;
}

struct inside *inside_open(struct kernel *kernel, bool probes, struct reason *why)
{
	struct inside *inside = calloc(1, sizeof(*inside));

	if (!inside) {
		because(why, "out of memory");
		return NULL;
	}
	inside->kernel = kernel;
	inside->socket = -1;
	if (!probes || start_prober(inside, why))
		return inside;
	inside_close(inside);
	return NULL;
}

void inside_close(struct inside *inside)
{
	if (!inside)
		return;
	if (inside->socket >= 0)
		close(inside->socket);
	if (inside->prober > 0) {
		kill(inside->prober, SIGKILL);
		waitpid(inside->prober, NULL, 0);
	}
	free(inside);
}

void inside_add(struct inside *inside, const struct service_row *row, uint32_t slot, pid_t holder,
                uint64_t socket_inode)
{
	struct tls_counts counts = kernel_tls_counts(inside->kernel, slot);
	uint8_t *hinted = &inside->hinted[row->port / 8], bit = 1 << row->port % 8;
	struct prober_orders *orders = &inside->gathered;

	if (!inside->prober && counts.multiplexed && !(*hinted & bit)) {
		*hinted |= bit;
		log_message(
			"port %u: its TLS traffic looks like HTTP/2, whose turns are not requests; "
			"--inside-tls can time those",
			row->port);
	}
	if (inside->prober && holder && orders->count < MAX_HOLDERS)
		orders->holders[orders->count++] =
			(struct holder){socket_inode, holder, counts.connections > 0};
}

/* Passes its messages on. With a time limit, waits that long for each until its answer. */
static void listen_to_prober(struct inside *inside, int timeout_ms)
{
	struct pollfd wait = {inside->socket, POLLIN, 0};
	char text[512];

	while (poll(&wait, 1, inside->awaits_answer ? timeout_ms : 0) > 0) {
		ssize_t length = recv(inside->socket, text, sizeof(text) - 1, 0);

		if (length <= 0) {
			log_message("the process of --inside-tls has ended; TLS is timed by turns");
			uprobes_announce(inside->kernel, false);
			close(inside->socket);
			inside->socket = -1;
			return;
		}
		text[length] = '\0';
		if (strcmp(text, PROBER_DONE) == 0)
			inside->awaits_answer = false;
		else
			log_message("%s", text);
	}
}

void inside_update(struct inside *inside)
{
	size_t size = offsetof(struct prober_orders, holders) +
	              inside->gathered.count * sizeof(struct holder);

	if (inside->socket >= 0 && !inside->awaits_answer &&
	    memcmp(&inside->gathered, &inside->sent, size) != 0 &&
	    send(inside->socket, &inside->gathered, size, MSG_DONTWAIT | MSG_NOSIGNAL) > 0) {
		memcpy(&inside->sent, &inside->gathered, size);
		inside->awaits_answer = true;
	}
	if (inside->socket >= 0)
		listen_to_prober(inside, inside->has_sent ? 0 : FIRST_WAIT_MS);
	inside->has_sent = true;
	inside->gathered.count = 0;
}
