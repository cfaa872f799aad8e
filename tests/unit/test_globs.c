/* Which protocols a glob of --select or --ignore can match. */
#include "kernel/kinds_rules.h"
#include "seeded.h"

#define TURNS (1 << LC_OTHER | 1 << LC_TLS)
#define HTTP  (1 << LC_HTTP | 1 << LC_HTTP2 | 1 << LC_FASTCGI | 1 << LC_UWSGI)
#define REDIS (1 << LC_REDIS)
#define SQL   (1 << LC_POSTGRES | 1 << LC_MYSQL)

TEST(a_glob_fits_the_protocols_that_have_such_kinds)
{
	static const struct {
		const char *glob;
		unsigned protocols;
	} cases[] = {
		{"*", TURNS | HTTP | REDIS | SQL},
		{"(turn)", TURNS | HTTP | REDIS | SQL},
		{"(unknown)", HTTP | REDIS | SQL},
		{"/healthz", HTTP},
		{"/grpc.health.*", HTTP},
		{"*/Check", HTTP},
		{"GET /a", HTTP},
		{"CONNECT", HTTP},
		{"HGET", REDIS},
		{"HGET*", HTTP | REDIS},
		{"HGET *", HTTP},
		{"SELECT orders", SQL},
		{"SEL*orders", HTTP | SQL},
		{"COMMIT", SQL},
		{"(prepare)", SQL},
		{"SEL orders", 0},
		{"select *", 0},
		{"get /a", 0},
		{"healthz", 0},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		for (enum lc_protocol protocol = 0; protocol < LC_PROTOCOL_COUNT; protocol++)
			if (glob_can_match(cases[i].glob, protocol) !=
			    (cases[i].protocols >> protocol & 1))
				fail_msg("'%s' and %s", cases[i].glob, lc_protocol_name(protocol));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_glob_fits_the_protocols_that_have_such_kinds),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
