#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cmd/commands.h"
#include "util/log.h"
#include "util/units.h"

static const struct command {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *job;
} commands[] = {
	{"watch", cmd_watch, "measure live servers, forecast their latency, and shed overload"},
	{"gate", cmd_gate, "set or read the gate of a running watch"},
	{"doctor", cmd_doctor, "say what this kernel allows, and how to fix what it does not"},

	{"replay", cmd_replay, "run a smoother over a file"},
	{"compare", cmd_compare, "score the smoothers on a file and recommend flags"},
	{"capacity", cmd_capacity, "predict saturation from history"},
	{"provision", cmd_provision, "compute a capacity envelope from history"},
};

static void print_usage(FILE *out)
{
	fputs("Usage: latcast COMMAND [OPTION]...\n"
	      "Time a running server's requests in the kernel, forecast its latency, and shed\n"
	      "load when it is overloaded.\n\nCommands:\n",
	      out);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(out, "  %-10s %s\n", commands[i].name, commands[i].job);
	fputs("\nExamples:\n"
	      "  sudo latcast watch\n"
	      "  sudo latcast watch --port 6379 --shed-above 50ms\n"
	      "\n'latcast COMMAND --help' lists a command's options; 'latcast --version' gives\n"
	      "the version.\n",
	      out);
}

static int dispatch(int argc, char **argv)
{
	if (argc < 2) {
		print_usage(stderr);
		return EXIT_USAGE;
	}
	if (!strcmp(argv[1], "help") && argc > 2 && strcmp(argv[2], "help") != 0) {
		static char help[] = "--help";

		argv[1] = argv[2];
		argv[2] = help;
		argc = 3;
	}
	if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help")) {
		print_usage(stdout);
		return EXIT_SUCCESS;
	}
	if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V")) {
		puts("latcast " LATCAST_VERSION);
		return EXIT_SUCCESS;
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(argv[1], commands[i].name))
			return commands[i].run(argc - 1, argv + 1);
	log_message("unknown command '%s'; see 'latcast --help'", argv[1]);
	return EXIT_USAGE;
}

int main(int argc, char **argv)
{
	int status = dispatch(argc, argv);

	if ((fflush(stdout) || ferror(stdout)) && status == EXIT_SUCCESS) {
		log_message("cannot write to standard output: %s", strerror(errno));
		return EXIT_FAILURE;
	}
	return status;
}
