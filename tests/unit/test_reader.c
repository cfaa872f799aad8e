/* The series reader: each form gives the right values, and each fault its line and cause. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "plan/series/cells.h"
#include "plan/series/fixed.h"
#include "plan/series/lines.h"
#include "plan/series/series.h"
#include "seeded.h"

#define JAN_31_MS 1706659200000.0
#define RECORDING "latcast_recording,time,service,port,side,rate,mean_us,netns\n"

static char messages[4096];
static struct series series;

static void keep_message(void *context, const char *line)
{
	size_t used = strlen(messages);

	(void)context;
	snprintf(messages + used, sizeof(messages) - used, "%s\n", line);
}

static bool read_bytes(const char *bytes, size_t size, struct series_request request)
{
	int fd = memfd_create("series", 0);

	assert_int_equal(pwrite(fd, bytes, size, 0), size);
	series_free(&series);
	*messages = '\0';
	log_divert(keep_message, NULL);
	return series_read_fd(fd, "f", &request, &series);
}

static bool read_text(const char *text)
{
	return read_bytes(text, strlen(text), (struct series_request){.default_column = "mean_us"});
}

static void expect_message(const char *part)
{
	if (!strstr(messages, part))
		fail_msg("no '%s' in: %s", part, messages);
}

static void expect_usual_values(const char *text)
{
	if (!read_text(text) || series.rows != 3 || series.values[0] != 1.5 ||
	    series.values[1] != -20 || series.values[2] != 3000)
		fail_msg("misread:\n%s\n%s", text, messages);
}

TEST(values_in_every_form)
{
	static const char *const forms[] = {
		"1.5\n-20\n3000\n",
		"\357\273\2771.5\r\n-20\r\n3000",
		"1.5\r-20\r3000\r",
		"\n# made by hand\nlatency\n\n  +1.5 \n\n-2e1\n3.0E+3\n\n",
		"1 1.5\n2 -20\n3 3000\n",
		"3\t3000\n2\t-20\n1\t1.5\n",
		"Report 7\nCOUNT;Value\n1;1,5\n2;-20\n3;3.000,0\n;\n",
		"\"n\",\"value\"\n\"1\",\"1.5\"\n\"2\",\"-20\"\n\"3\",\"3,000\"\n",
		"latency\n1,5\n-20\n3000\n",
		"value\n1.5\nNaN\n-20\nvalue\n3000\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++)
		expect_usual_values(forms[i]);
}

TEST(times_in_every_form)
{
	static const char *const forms[] = {
		"2024-01-31 00:00:00,1.5\n2024-01-31 00:01:00,-20\n2024-01-31 00:02:00,3000\n",
		"2024-01-31 00:00, 1.5\n2024-01-31 00:01, -20\n2024-01-31 00:02, 3000\n",
		"2024-01-31 00:02 3000\n2024-01-31 00:01 -20\n2024-01-31 00:00 1.5\n",
		"2024-01-31T02:00+02,1.5\n2024-01-30T19:01-0500,-20\n2024-01-31T00:02Z,3000\n",
		"Timestamp,Value\n1706659200,1.5\n1706659260,-20\n1706659320,3000\n",
		"1706659200000 1.5\n1706659260000 -20\n1706659320000 3000\n",
		"Wert;Zeit\n1,5;31.01.2024 00:00\n-20;31.01.2024 00:01\n3000;31.01.2024 00:02\n",
		"1/31/2024 12:00 AM,1.5\n1/31/2024 12:01 AM,-20\n1/31/2024 12:02 AM,3000\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		expect_usual_values(forms[i]);
		assert_non_null(series.times_ms);
		assert_near(series.times_ms[0], JAN_31_MS, 0);
		assert_near(series.step_ms, 60000, 0);
	}
}

TEST(dates_agree_with_the_c_library)
{
	uint64_t seed = 1;

	for (int i = 0; i < 20000; i++) {
		int64_t unix_ms = (int64_t)(random_bits(&seed) % 20000000000000) - 5000000000000;
		double back_ms = 0;

		assert_true(
			timestamp_parse(format_time(unix_ms, true).text, DATES_UNKNOWN, &back_ms));
		assert_near(back_ms, (double)unix_ms, 1e-2);
	}
}

TEST(faults_name_their_line_and_cause)
{
	static const char *const cases[][2] = {
		{"", "f: no rows"},
		{"a,b\nc,d\n", "f:2: no row of numbers"},
		{"1\n2\n3x\n4\n", "f:3: '3x' is not a number"},
		{"12ms\n2\n3\n4\n", "f:1: '12ms' is not a number"},
		{"1\ninf\n3\n", "f:2: 'inf' is not a number"},
		{"1\n\n1e300\n", "f:3: '1e300' is too large"},
		{"value\nNaN\n", "f:2: no row of numbers"},
		{"1 5\n2 6\n3\n4 7\n", "f:3: 1 cell where the other rows have 2"},
		{"n,value\n1,5\n2,6\n3,\"7\n", "f:4: a quote is not closed"},
		{"n;value\n1;1.5\n2;2,5\n", "f:3: '2,5' is not a number with a decimal point"},
		{"n\tvalue\n1\t1,234\n2\t2,345\n", "f:2: '1,234' may have decimals or thousands"},
		{"01/02/2024,1\n01/03/2024,2\n",
	         "f:1: '01/02/2024' may start with the day or the month"},
		{"2024-02-28,1\n2024-02-29,2\n2024-02-30,3\n",
	         "f:3: '2024-02-30' is not a valid time"},
		{"t,v\n2024-01-01,\"5\nx\"\n2024-01-02,6\n", "f:2: a quote is not closed"},
		{"# saved\n{\"data\":{}}\n", "f:2: JSON must start the file"},
		{"```json\n{\n  \"data\": {}\n}\n```\n", "f:2: JSON must start the file"},
		{"in,out\n5,70\n3,90\n8,20\n", "several columns hold numbers"},
		{"PK\3\4....", "a zip archive or a spreadsheet"},
		{RECORDING "2,2024-01-31T00:00:00Z,a,1,server,5,6,\n",
	         "f:2: this recording has format version 2"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		if (read_text(cases[i][0]))
			fail_msg("taken: %s", cases[i][0]);
		expect_message(cases[i][1]);
	}
}

TEST(irregular_rows_are_counted)
{
	assert_true(read_text("t,value\n2024-01-01,1\n2024-01-02,2\n2024-01-02,3\n2024-01-03,\n"
	                      "2024-01-04,\n2024-01-09,4\n"));
	assert_int_equal(series.rows, 4);
	expect_message("1 repeated timestamp");
	expect_message("1 gap of up to 5.00d");
	expect_message("skipped 2 rows");
}

TEST(the_longest_line_is_taken_and_a_longer_one_refused)
{
	static char text[MAX_LINE_BYTES + 8];

	memset(text, '#', sizeof(text));
	text[0] = '7';
	text[1] = '\n';
	assert_true(read_bytes(text, 2 + MAX_LINE_BYTES, (struct series_request){0}));
	assert_false(read_bytes(text, 3 + MAX_LINE_BYTES, (struct series_request){0}));
	expect_message("f:2: the line is longer than the limit");
}

TEST(a_recording_cut_anywhere_gives_whole_rows_only)
{
	static const char text[] = RECORDING "1,2024-01-31T00:00:00Z,a,80,server,5,600,4026\n"
					     "1,2024-01-31T00:00:01Z,a,80,server,5,700,4026\n";
	size_t whole = strlen(text) - 1;

	for (size_t size = whole - 45; size <= whole; size++) {
		assert_true(read_bytes(text, size, (struct series_request){.column = "mean_us"}));
		assert_int_equal(series.rows, size == whole ? 2 : 1);
		assert_near(series.values[series.rows - 1], size == whole ? 700 : 600, 0);
	}
}

TEST(several_services_need_a_choice)
{
	static const char text[] = RECORDING "1,2024-01-31T00:00:00Z,a,80,server,5,600,\n"
					     "1,2024-01-31T00:00:00Z,b,81,server,9,700,\n";

	assert_false(read_text(text));
	expect_message("a port 80 server; b port 81 server");
	assert_true(read_bytes(
		text, strlen(text),
		(struct series_request){.column = "rate", .with_latency = true, .port = 81}));
	assert_near(series.values[0], 9, 0);
	assert_near(series.latency_us[0], 700, 0);
}

TEST(the_decimal_mark_may_show_only_after_the_sample)
{
	static char text[100000];
	char *end = text;

	for (int i = 0; i < 5000; i++)
		end += sprintf(end, "%d;%d\n", i, 900 + i % 7);
	sprintf(end, "5000;12,5\n");
	assert_true(read_text(text));
	assert_near(series.values[5000], 12.5, 0);
	sprintf(end, "5000;1,227\n");
	assert_false(read_text(text));
	expect_message("f:5001: '1,227' may have decimals or thousands");
}

TEST(json_cut_anywhere_is_refused)
{
	static const char text[] = "{\"data\":{\"result\":[{\"metric\":{\"a\":\"b\"},\"values\":"
				   "[[1706659200,\"1.5\"],[1706659260,\"20\"]]}]}}";

	assert_true(read_text(text));
	assert_int_equal(series.rows, 2);
	for (size_t size = 2; size < strlen(text); size++) {
		assert_false(read_bytes(text, size, (struct series_request){0}));
		expect_message("cut off");
	}
}

TEST(thousandths_are_exact)
{
	uint64_t seed = 2;

	for (int i = 0; i < 10000; i++) {
		int64_t thousandths =
			(int64_t)(random_bits(&seed) >> (13 + i % 50)) * (i % 3 ? 1 : -1);
		double value = 0;

		assert_int_equal(sscanf(fixed_format(thousandths, 1000).text, "%lf", &value), 1);
		assert_int_equal(fixed_from(value, 1000), thousandths);
	}
	assert_int_equal(fixed_bound(0.3, 1000), 300);
	assert_int_equal(fixed_bound(2.5, 1), 3);
}

TEST(numbers_agree_with_the_c_library)
{
	uint64_t seed = 3;

	for (int i = 0; i < 100000; i++) {
		int length = 1 + i % 20, point = 1 + (int)(random_bits(&seed) % 20);
		char text[24] = "";
		double value = -1;

		for (int at = 0; at < length; at++)
			text[at] = (char)(at == point ? '.' : '0' + random_bits(&seed) % 10);
		assert_true(cell_number(text, '.', &value));
		assert_near(value, strtod(text, NULL), 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_in_every_form),
		cmocka_unit_test(times_in_every_form),
		cmocka_unit_test(dates_agree_with_the_c_library),
		cmocka_unit_test(faults_name_their_line_and_cause),
		cmocka_unit_test(irregular_rows_are_counted),
		cmocka_unit_test(the_longest_line_is_taken_and_a_longer_one_refused),
		cmocka_unit_test(a_recording_cut_anywhere_gives_whole_rows_only),
		cmocka_unit_test(several_services_need_a_choice),
		cmocka_unit_test(the_decimal_mark_may_show_only_after_the_sample),
		cmocka_unit_test(json_cut_anywhere_is_refused),
		cmocka_unit_test(thousandths_are_exact),
		cmocka_unit_test(numbers_agree_with_the_c_library),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
