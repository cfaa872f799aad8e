/* The file of --config: it is taken, or refused with a message. */
#include <stdlib.h>

#include "config/config.h"
#include "util/log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void count_message(void *context, const char *line __attribute__((unused)))
{
	++*(unsigned *)context;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct entries command_line;
	static unsigned messages;
	struct watch_config *config = NULL;
	struct entries file = {0};

	messages = 0;
	log_divert(count_message, &messages);
	if (entries_parse(&file, (const char *)data, size, "file"))
		config = watch_config_build(&command_line, "file", &file);
	else
		entries_free(&file);
	if (config ? !config->section_count : !messages)
		abort();
	watch_config_free(config);
	return 0;
}
