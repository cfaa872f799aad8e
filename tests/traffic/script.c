/* Runs a script. Also the steps that touch no socket: timing and waiting. */
#include <string.h>
#include <time.h>

#include "check.h"
#include "peer.h"

static uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

void start_lap(struct peer *peer)
{
	peer->stopwatch.started_ns = now_ns();
}

void pause_lap(struct peer *peer)
{
	CHECK(peer->stopwatch.started_ns != 0);
	peer->stopwatch.total_ns += now_ns() - peer->stopwatch.started_ns;
	peer->stopwatch.started_ns = 0;
}

static void end_lap(struct peer *peer)
{
	pause_lap(peer);
	peer->stopwatch.laps++;
}

static void sleep_ms(struct peer *peer)
{
	long ms = number(peer->argument);
	struct timespec left = {.tv_sec = ms / 1000, .tv_nsec = ms % 1000 * 1000000};

	while (nanosleep(&left, &left) != 0)
		continue;
}

static void meet(struct peer *peer)
{
	pthread_barrier_wait(peer->meeting);
}

static void pause_script(struct peer *peer)
{
	pause_until_told(peer->argument);
}

static const struct step timing_steps[] = {
	{"[", start_lap},        /* start the stopwatch */
	{"]", end_lap},          /* stop it: one request */
	{"]+", pause_lap},       /* stop it, and add this to a request: a wait for a greeting */
	{"sleep", sleep_ms},     /* :MILLISECONDS */
	{"meet", meet},          /* wait until the other end is at a `meet` too */
	{"pause", pause_script}, /* :WORD, print it and wait for SIGUSR1 */
	{0},
};

static void run_step(struct peer *peer, const char *word)
{
	static const struct step *const tables[] = {timing_steps, transfer_steps, connection_steps,
	                                            tls_steps, NULL};
	size_t length = strcspn(word, ":");

	for (const struct step *const *table = tables; *table; table++) {
		for (const struct step *step = *table; step->name; step++) {
			if (strncmp(step->name, word, length) == 0 && !step->name[length]) {
				peer->argument = word + length + (word[length] == ':');
				step->run(peer);
				return;
			}
		}
	}
	errx(2, "unknown step '%s'", word);
}

/* Runs words up to the `)` that closes their group, or to the end; returns that place. */
static char **run_group(struct peer *peer, char **word)
{
	for (; *word && strcmp(*word, ")") != 0; word++) {
		char *rest;
		long times = strtol(*word, &rest, 10);
		char **body = word + 1;

		if (times <= 0 || strcmp(rest, "(") != 0) {
			run_step(peer, *word);
			continue;
		}
		while (times--)
			word = run_group(peer, body);
		if (!*word)
			errx(2, "a ')' is missing");
	}
	return word;
}

void run_script(struct peer *peer)
{
	char *text = strdup(peer->script), *rest = NULL;
	char **words = calloc(strlen(peer->script) + 1, sizeof(*words));
	size_t count = 0;

	CHECK(text && words);
	while ((words[count] = strtok_r(count ? NULL : text, " \t\n", &rest)))
		count++;
	if (*run_group(peer, words))
		errx(2, "a ')' too many");
	free(words);
	free(text);
}
