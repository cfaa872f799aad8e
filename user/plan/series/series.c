#include "plan/series/series.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "plan/series/json.h"
#include "plan/series/json_events.h"
#include "plan/series/progress.h"
#include "plan/series/row_reader.h"
#include "plan/series/tidy.h"
#include "util/text.h"

bool series_read_fd(int fd, const char *name, const struct series_request *request,
                    struct series *series)
{
	struct lines *lines = lines_open(fd, name);
	const char *start = lines ? lines_peek(lines) : NULL;
	bool ok;

	*series = (struct series){.name = name};
	ok = start && (json_starts(start) ? json_read : table_read)(lines, request, series);
	progress_clear();
	if (lines)
		lines_close(lines);
	if (!*series->column)
		memcpy(series->column, "value", sizeof("value"));
	text_make_printable(series->column);
	ok = ok && series_tidy(series);
	if (!ok)
		series_free(series);
	return ok;
}

bool series_read(const char *path, const struct series_request *request, struct series *series)
{
	bool is_stdin = !strcmp(path, "-");
	int fd = is_stdin ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return FAIL_AT(path, 0, "cannot open: %s", strerror(errno));
	return series_read_fd(fd, is_stdin ? "standard input" : path, request, series);
}

void series_free(struct series *series)
{
	free(series->values);
	free(series->times_ms);
	free(series->counts);
	free(series->latency_us);
	*series = (struct series){0};
}
