/* The file of --config, as people write it. */
#include <stdio.h>
#include <string.h>

#include "config/options/topic.h"
#include "seeded.h"

static char message[512];

static void keep_message(void *context __attribute__((unused)), const char *line)
{
	snprintf(message, sizeof(message), "%s", line);
}

static struct watch_config *build(const struct entries *command_line, const char *text,
                                  size_t length)
{
	struct entries file = {0};

	message[0] = '\0';
	log_divert(keep_message, NULL);
	if (entries_parse(&file, text, length, "f"))
		return watch_config_build(command_line, "f", &file);
	entries_free(&file);
	return NULL;
}

static struct watch_config *accept_file(const char *text)
{
	static const struct entries none;
	struct watch_config *config = build(&none, text, strlen(text));

	assert_string_equal(message, "");
	assert_non_null(config);
	return config;
}

TEST(every_way_of_writing_it_means_the_same)
{
	static const char *const files[] = {
		"[latcast]\ndry-run = yes\n[web]\nport = 80\nport = 443\nshed-above = 50ms\n",
		"\xef\xbb\xbf[latcast]\r\ndry-run=true\r\n\r\n[web]\r\nport=80,443\r\nshed-above="
		"50ms",
		"dry_run: ON\r[ web ]\r  Port = 80, 443,\r\t--shed-above = \"50ms\"\r",
		"; note\n[web] # note\nport = '80', 443 ; note\nshed-above\xc2\xa0=\xc2\xa0"
		"50ms\t# note\n[LATCAST]\ndry-run = 1\ncost = no\n",
		"[latcast]\nshed-above = 50ms\ndry-run = yes\n[web]\nport = 80\n  port = 443\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		struct watch_config *config = accept_file(files[i]);
		const struct section *web = config->sections[0];

		assert_int_equal(config->section_count, 1);
		assert_string_equal(web->heading.name, "web");
		assert_int_equal(web->targets.ports.count, 2);
		assert_int_equal(web->targets.ports.items[1], 443);
		assert_int_equal(web->settings.shedding.threshold_ns, 50 * NS_PER_MS);
		assert_true(config->output.dry_run);
		assert_false(config->times_programs);
		watch_config_free(config);
	}
}

TEST(a_bad_file_gives_its_line_and_cause)
{
	static const char *const cases[][2] = {
		{"[a]\n\nport 80\n", "f:3: expected 'key = value'"},
		{"[a]\nport = 80\ndry-run", "f:3: expected 'key = value'"},
		{"[a\nport = 80\n", "f:1: a section's name goes between"},
		{"[a]\nport = 80\n[a]\nport = 81\n", "f:3: there is a section [a] on line 1"},
		{"[a]\nport = 80\n[b]\nport = 80\n", "f:3: in [b]: port 80 is in section [a]"},
		{"[a]\nport = 80\n[b]\n", "f:3: in [b]: nothing is named"},
		{"[a]\nport = 0\n", "f:2: port takes a whole number"},
		{"[a]\nport =\n", "f:2: port needs a value"},
		{"[a]\nconfig = b\n", "f:2: unknown key 'config'"},
		{"[a]\nport = 80\ntick = 1ms\n", "f:3: tick is the same for all services"},
		{"[latcast]\ndry-run = maybe\n", "f:2: dry-run takes yes or no"},
		{"[latcast]\nmodel = x\n", "f:2: --model takes"},
		{"[a]\nall = yes\nshed-above = 1s\n", "f:1: in [a]: --shed-above needs a named"},
		{"shed-above = 81=1s\n[a]\nport = 80\n", "f:1: shed-above 81=1s applies to no"},
		{"[a]\nport = 80\nallow = 80=10.0.0.1, 10.0.0.2\n", "f:3: a value with PORT="},
		{"[a]\nport = 80\x1b\n", "f:2: the line holds a control character"},
	};
	static const char utf16[] = "\xff\xfe[\0a\0]\0";
	static const struct entries none;
	char line[400];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_null(build(&none, cases[i][0], strlen(cases[i][0])));
		message[strlen(cases[i][1])] = '\0';
		assert_string_equal(message, cases[i][1]);
	}
	assert_null(build(&none, utf16, sizeof(utf16) - 1));
	assert_non_null(strstr(message, "UTF-16"));
	snprintf(line, sizeof(line), "record = %0300d", 1);
	assert_null(build(&none, line, strlen(line)));
	assert_non_null(strstr(message, "f:1: a line can have at most"));
	line[0] = '#';
	watch_config_free(accept_file(line));
}

TEST(defaults_reach_the_sections_that_they_suit)
{
	struct watch_config *config = accept_file(
		"[latcast]\nall = yes\nshed-above = 1s\n"
		"[a]\nport = 80\n[b]\nport = 81\nshed-above = 2s\n[c]\nupstream = 5432\n");
	static const uint64_t seconds[] = {1, 2, 0, 0};

	assert_int_equal(config->section_count, ARRAY_SIZE(seconds));
	for (size_t i = 0; i < ARRAY_SIZE(seconds); i++)
		assert_int_equal(config->sections[i]->settings.shedding.threshold_ns,
		                 seconds[i] * NS_PER_S);
	assert_true(config->targets[3]->everywhere);
	watch_config_free(config);
}

TEST(the_command_line_wins_over_the_general_section)
{
	static const char text[] = "[latcast]\ninterval = 5s\ncount = 3\n";
	struct entries command_line = {0};
	struct watch_config *config;
	char value[] = "2s";

	assert_true(entries_add(&command_line, (struct entry){option_named("interval"), value,
	                                                      GENERAL_SECTION, 0}));
	config = build(&command_line, text, strlen(text));
	assert_non_null(config);
	assert_int_equal(config->output.interval_ns, 2 * NS_PER_S);
	assert_int_equal(config->count, 3);
	assert_true(targets_are_empty(config->targets[0]));
	watch_config_free(config);
	entries_free(&command_line);
}

TEST(an_endpoint_reads_back_as_it_is_shown)
{
	uint64_t seed = 1;

	for (int i = 0; i < 300; i++) {
		struct endpoint endpoint = {address_from_ipv4((uint32_t)random_bits(&seed)),
		                            (uint16_t)(random_bits(&seed) | 1)};
		struct watch_config *config;
		char text[96];

		for (int word = 0; i % 2 && word < 3; word++)
			endpoint.address.words[word] = (uint32_t)(random_bits(&seed) % 3 * 0x1234);
		snprintf(text, sizeof(text), "port = %s", endpoint_format(endpoint).text);
		config = accept_file(text);
		assert_true(address_equals(targets_port(config->targets[0], 0).address,
		                           endpoint.address));
		assert_int_equal(targets_port(config->targets[0], 0).port, endpoint.port);
		watch_config_free(config);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_way_of_writing_it_means_the_same),
		cmocka_unit_test(a_bad_file_gives_its_line_and_cause),
		cmocka_unit_test(defaults_reach_the_sections_that_they_suit),
		cmocka_unit_test(the_command_line_wins_over_the_general_section),
		cmocka_unit_test(an_endpoint_reads_back_as_it_is_shown),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
