#include "cmd/options.h"

#include <stdio.h>
#include <string.h>

#include "util/log.h"

int option_next(int argc, char **argv, const char *letters, const struct option *options)
{
	char quiet_letters[64];
	int option;

	snprintf(quiet_letters, sizeof(quiet_letters), ":%s", letters);
	option = getopt_long(argc, argv, quiet_letters, options, NULL);
	if (option == ':')
		log_message("%s needs a value; see 'latcast %s --help'", argv[optind - 1], argv[0]);
	else if (option == '?' && optopt && strncmp(argv[optind - 1], "--", 2) != 0)
		log_message("unknown option '-%c'; see 'latcast %s --help'", optopt, argv[0]);
	else if (option == '?')
		log_message("unknown option '%s'; see 'latcast %s --help'", argv[optind - 1],
		            argv[0]);
	else
		return option;
	return OPTION_BAD;
}
