#include "tls/survey.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "discover/process.h"
#include "tls/library.h"

#define TIME_LIMIT_S 10

static void note_library(void *context, const struct library *library, int file)
{
	(void)file;
	*(bool *)context |= library->sites.count > 0;
}

static _Noreturn void survey(pid_t server)
{
	bool can_probe = false;
	sigset_t others;
	int folder;

	/* The parent's BPF links must end with the parent, and its handlers must not run here. */
	close_range(0, ~0U, 0);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	signal(SIGALRM, SIG_DFL);
	sigfillset(&others);
	sigdelset(&others, SIGALRM);
	sigprocmask(SIG_SETMASK, &others, NULL);
	alarm(TIME_LIMIT_S);
	folder = process_open(server);
	if (folder >= 0 && uprobes_are_offered())
		library_each(folder, note_library, &can_probe);
	_exit(can_probe ? EXIT_SUCCESS : EXIT_FAILURE);
}

pid_t tls_survey_start(pid_t server)
{
	pid_t child = server ? fork() : -1;

	if (child == 0)
		survey(server);
	return child > 0 ? child : 0;
}

bool tls_survey_has_ended(pid_t child, bool *can_probe)
{
	int status = -1;

	if (child && waitpid(child, &status, WNOHANG) == 0)
		return false;
	*can_probe = status == 0;
	return true;
}
