/* Whatever a file holds, --record leaves it whole, or adds a row that fits its header. */
#include <assert.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "output/recording.h"
#include "util/log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void ignore(void *context, const char *line)
{
	(void)context, (void)line;
}

static size_t commas_in_line(const char *line)
{
	size_t count = 0;

	for (; *line != '\n'; line++)
		count += *line == ',';
	return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static char after[1 << 16];
	static struct service_row row = {.port = 1};
	const uint8_t *last_newline = memrchr(data, '\n', size);
	size_t kept = last_newline ? (size_t)(last_newline + 1 - data) : 0;
	struct row_layout layout = rows_layout(ROWS_RECORDING);
	int fd = memfd_create("recording", 0);
	struct recording *recording;
	ssize_t length = size < sizeof(after) / 2 ? write(fd, data, size) : -1;
	char path[32];

	log_divert(ignore, NULL);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	if (length == (ssize_t)size) {
		recording = recording_open(path, &layout);
		if (recording)
			recording_append(recording,
			                 &(struct snapshot){.rows = &row, .row_count = 1});
		length = pread(fd, after, sizeof(after), 0);
		assert(memcmp(after, data, recording ? kept : size) == 0);
		assert(recording ? length > (ssize_t)kept : length == (ssize_t)size);
		assert(!recording || commas_in_line(after) == commas_in_line(after + kept));
		recording_close(recording);
	}
	close(fd);
	return 0;
}
