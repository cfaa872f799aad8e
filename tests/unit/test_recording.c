#include "output_fixture.h"

#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/recording.h"
#include "output/rows.h"

static struct logged logged;
static char folder[64], path[80], rotated[80];

static int make_folder(void **state)
{
	(void)state;
	snprintf(folder, sizeof(folder), "/tmp/latcast-recording-XXXXXX");
	if (!mkdtemp(folder))
		return -1;
	snprintf(path, sizeof(path), "%s/rows.csv", folder);
	snprintf(rotated, sizeof(rotated), "%s/rows.csv.1", folder);
	capture_log(&logged);
	return 0;
}

static int remove_folder(void **state)
{
	(void)state;
	unlink(path);
	unlink(rotated);
	return rmdir(folder);
}

static const char *content_of(const char *name)
{
	static char text[8192];
	FILE *file = fopen(name, "r");

	assert_non_null(file);
	text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
	fclose(file);
	return text;
}

static void add_to_file(const char *text)
{
	FILE *file = fopen(path, "a");

	assert_non_null(file);
	fputs(text, file);
	fclose(file);
}

static struct recording *open_recording(void)
{
	struct row_layout layout = rows_layout(ROWS_RECORDING);

	layout.by[PART_KIND] = true;
	return recording_open(path, &layout);
}

static void append_row(struct recording *recording)
{
	struct service_row row = busy_row();
	struct snapshot snapshot = snapshot_of(&row, 1);

	assert_non_null(recording);
	recording_append(recording, &snapshot);
}

static void record_one_run(void)
{
	struct recording *recording = open_recording();

	append_row(recording);
	assert_true(recording_close(recording));
}

static void assert_whole_rows(const char *name, size_t rows)
{
	const char *text = content_of(name);

	assert_ptr_equal(strstr(text, RECORDING_COLUMN ",time,"), text);
	assert_int_equal(occurrences(text, "\n1,2023-11-14T22:13:20.250Z,redis-server,"), rows);
	assert_int_equal(occurrences(text, "\n"), rows + 1);
	assert_int_equal(occurrences(text, ","),
	                 rows_layout(ROWS_RECORDING).column_count * (rows + 1));
}

static void a_restart_cuts_a_torn_row_and_appends(void **state)
{
	(void)state;
	record_one_run();
	add_to_file("1,2023-11-14T22:13:21.250Z,redis-se");
	record_one_run();
	assert_whole_rows(path, 2);
	assert_has(logged.text, "removed an unfinished last row");
}

static void a_torn_header_is_written_again(void **state)
{
	(void)state;
	add_to_file(RECORDING_COLUMN ",ti");
	record_one_run();
	assert_whole_rows(path, 1);
}

static void other_files_are_refused_and_left_whole(void **state)
{
	static const char *const contents[] = {"time,value\n1,2", "no newline",
	                                       RECORDING_COLUMN ",time,other\n2,x,y\n"};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(contents); i++) {
		add_to_file(contents[i]);
		assert_null(open_recording());
		assert_string_equal(content_of(path), contents[i]);
		unlink(path);
	}
	assert_int_equal(occurrences(logged.text, "is not a latcast recording"), 2);
	assert_has(logged.text, "another version");
	assert_int_equal(mkfifo(path, 0600), 0);
	assert_null(open_recording());
	assert_has(logged.text, "not a regular file");
}

#define FIRST_HEADER                                                                               \
	RECORDING_COLUMN                                                                           \
	",time,service,port,side,requests,rate,mean_us,p50_us,p90_us,"                             \
	"p99_us,max_us,forecast_us,level_us,trend_us,state,in_flight,gate,requests_total,"         \
	"admitted_total,refused_total,unanswered_total,lost_total,netns"
#define FIRST_ROW                                                                                  \
	"1,2023-11-14T22:13:20.250Z,redis-server,6379,server,200,100.000,2500.000,2000.000,"       \
	"4000.000,9000.000,12000.000,3000.000,3250.000,-250.000,steady,7,shedding,1000,40,13,2,0,"

static void a_file_keeps_its_columns_until_it_is_emptied(void **state)
{
	struct service_row row = full_row();
	struct snapshot snapshot = snapshot_of(&row, 1);
	struct recording *recording;

	(void)state;
	add_to_file(FIRST_HEADER "\n" FIRST_ROW "\n");
	recording = open_recording();
	recording_append(recording, &snapshot);
	assert_string_equal(content_of(path), FIRST_HEADER "\n" FIRST_ROW "\n" FIRST_ROW "\n");
	assert_has(logged.text, "newer fields and the rows of --by");

	assert_int_equal(truncate(path, 0), 0);
	recording_append(recording, &snapshot);
	assert_whole_rows(path, 4);
	assert_true(recording_close(recording));
}

static void the_columns_of_a_later_release_stay_empty(void **state)
{
	(void)state;
	add_to_file(FIRST_HEADER ",yet_unknown,threshold_us\n");
	record_one_run();
	assert_string_equal(strchr(content_of(path), '\n'), "\n" FIRST_ROW ",,5000.000\n");
}

static void another_version_or_an_edited_header_is_refused(void **state)
{
	static const char *const contents[] = {
		FIRST_HEADER "\n2,x\n",           FIRST_HEADER "\r\n",
		"\xef\xbb\xbf" FIRST_HEADER "\n", FIRST_HEADER ",,kind\n",
		FIRST_HEADER ",\"a,b\"\n",        FIRST_HEADER ",notes"};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(contents); i++) {
		add_to_file(contents[i]);
		assert_null(open_recording());
		assert_string_equal(content_of(path), contents[i]);
		unlink(path);
	}
	assert_int_equal(occurrences(logged.text, "another version"), ARRAY_SIZE(contents));
}

static void one_file_has_one_writer(void **state)
{
	struct recording *first = open_recording();

	(void)state;
	assert_null(open_recording());
	assert_has(logged.text, "another process is recording");
	recording_reopen(first);
	append_row(first);
	assert_true(recording_close(first));
	assert_whole_rows(path, 1);
}

static void rotation_by_renaming_or_truncating(void **state)
{
	struct recording *recording = open_recording();

	(void)state;
	append_row(recording);
	assert_int_equal(rename(path, rotated), 0);
	add_to_file("someone else's\n");
	recording_reopen(recording);
	append_row(recording);
	assert_string_equal(content_of(path), "someone else's\n");

	unlink(path);
	recording_reopen(recording);
	append_row(recording);
	assert_whole_rows(rotated, 2);
	assert_whole_rows(path, 1);

	assert_int_equal(truncate(path, 0), 0);
	append_row(recording);
	assert_whole_rows(path, 1);
	assert_true(recording_close(recording));
}

static void a_failed_write_leaves_no_part_of_a_row(void **state)
{
	struct recording *recording = open_recording();
	struct rlimit before, tight;

	(void)state;
	append_row(recording);
	getrlimit(RLIMIT_FSIZE, &before);
	tight = (struct rlimit){strlen(content_of(path)) + 10, before.rlim_max};
	setrlimit(RLIMIT_FSIZE, &tight);
	append_row(recording);
	append_row(recording);
	setrlimit(RLIMIT_FSIZE, &before);
	append_row(recording);
	assert_false(recording_close(recording));
	assert_whole_rows(path, 2);
	assert_int_equal(occurrences(logged.text, "cannot write to"), 1);
	assert_has(logged.text, "2 rows are missing");
}

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, make_folder, remove_folder)

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_FOLDER(a_restart_cuts_a_torn_row_and_appends),
		IN_FOLDER(a_torn_header_is_written_again),
		IN_FOLDER(other_files_are_refused_and_left_whole),
		IN_FOLDER(a_file_keeps_its_columns_until_it_is_emptied),
		IN_FOLDER(the_columns_of_a_later_release_stay_empty),
		IN_FOLDER(another_version_or_an_edited_header_is_refused),
		IN_FOLDER(one_file_has_one_writer),
		IN_FOLDER(rotation_by_renaming_or_truncating),
		IN_FOLDER(a_failed_write_leaves_no_part_of_a_row),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
