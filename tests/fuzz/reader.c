/* libFuzzer's entry to the series reader. What it accepts must keep the promises of series.h. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "plan/series/fixed.h"
#include "plan/series/series.h"
#include "util/log.h"
#include "util/units.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool promise)
{
	if (!promise)
		abort();
}

static void count_message(void *count, const char *line)
{
	require(*line && !strpbrk(line, "\033\n\r"));
	++*(int *)count;
}

static void check(const struct series *series)
{
	int scale;
	bool scaled = fixed_scale(series, &scale);

	require(series->rows > 0 && series->step_ms >= 0);
	for (size_t i = 0; i < series->rows; i++) {
		double value = series->values[i];

		require(fabs(value) <= MAX_VALUE);
		require(!scaled || fabs((double)fixed_from(value, scale) / scale - value) <=
		                           0.00051 + 1e-15 * fabs(value));
		if (series->times_ms)
			require(isfinite(series->times_ms[i]) &&
			        (!i || series->times_ms[i] >= series->times_ms[i - 1]));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct series_request requests[] = {
		{.default_column = "mean_us"},
		{.default_column = "rate", .with_latency = true},
		{.column = "2", .decimal = ',', .dates = DATES_DAY_FIRST},
		{.series = "job=\"web\",*", .time_column = "1"},
		{.column = "%user", .series = "all"},
		{.default_column = "rate", .port = 80, .side = "server", .netns = "own"},
	};
	static int messages;
	int fd = memfd_create("input", 0);
	struct series series;

	require(fd >= 0 && pwrite(fd, data, size, 0) == (ssize_t)size);
	messages = 0;
	log_divert(count_message, &messages);
	/* The size picks the options, so every byte is the file's and a finding can be rerun. */
	if (series_read_fd(fd, "input", &requests[size % ARRAY_SIZE(requests)], &series)) {
		check(&series);
		series_free(&series);
	} else {
		require(messages > 0);
	}
	return 0;
}
