/* The kinds of SQL statements, and that no literal or comment gets into one. */
#include <stdio.h>

#include "played.h"
#include "protocols/sql/sql_verbs.h"
#include "wire.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

enum dialect {
	POSTGRES = 1,
	MYSQL = 2,
	BOTH = 3,
};

static const struct example {
	enum dialect dialects;
	const char *sql, *kind;
} examples[] = {
	{BOTH, "commit", "COMMIT"},
	{BOTH, " \n;Begin; UPDATE t SET a = 1", "BEGIN"},
	{BOTH, "SELECT 1", "SELECT"},
	{BOTH, "SELECT 1; SELECT a FROM t", "SELECT"},
	{BOTH, "select a,b from Orders o join c on 1", "SELECT Orders"},
	{BOTH, "SELECT*FROM shop . orders;", "SELECT shop.orders"},
	{BOTH, "(SELECT a FROM t) UNION (SELECT a FROM u)", "SELECT t"},
	{BOTH, "SELECT a FROM (SELECT b FROM (t JOIN u)) x", "SELECT t"},
	{BOTH, "SELECT EXISTS(SELECT 1 FROM t)", "SELECT t"},
	{BOTH, "SELECT EXTRACT(year FROM born), TRIM('x' FROM a) FROM t", "SELECT t"},
	{BOTH, "SELECT a IS DISTINCT FROM b, t.from, @from, 1 AS from FROM t", "SELECT t"},
	{BOTH, "SELECT 1-2/3 FROM information_schema.tables", "SELECT information_schema.tables"},
	{BOTH, "SELECT * FROM generate_series(1, 9)", "SELECT"},
	{BOTH, "SELECT * FROM unnest(a) JOIN t", "SELECT t"},
	{BOTH, "SELECT * FROM (VALUES (1), (2)) x", "SELECT"},
	{BOTH, "SELECT a FROM größe$1", "SELECT größe$1"},
	{BOTH, "WITH x AS (SELECT a FROM t) SELECT * FROM x", "WITH t"},
	{BOTH, "WITH x AS (UPDATE t SET a = 1) SELECT * FROM x", "WITH t"},
	{BOTH, "INSERT INTO t(a) VALUES ('secret')", "INSERT t"},
	{BOTH, "insert low_priority ignore t set a = 1", "INSERT t"},
	{BOTH, "UPDATE ONLY t SET a = 1", "UPDATE t"},
	{BOTH, "DELETE FROM t", "DELETE t"},
	{BOTH, "TRUNCATE TABLE t", "TRUNCATE t"},
	{BOTH, "LOCK TABLES t WRITE", "LOCK t"},
	{BOTH, "COPY (SELECT a FROM t) TO STDOUT", "COPY t"},
	{BOTH, "CREATE TEMPORARY TABLE IF NOT EXISTS t (a int)", "CREATE t"},
	{BOTH, "CREATE USER secret PASSWORD 'secret'", "CREATE"},
	{BOTH, "SET password = secret", "SET"},
	{BOTH, "secret", "(unknown)"},
	{BOTH, "SELECTsecret FROM t", "(unknown)"},
	{BOTH, "'SELECT' FROM secret", "(unknown)"},
	{BOTH, "-- SELECT a FROM secret", "(ping)"},
	{BOTH, "", "(ping)"},
	{BOTH, ";", "(ping)"},
	{BOTH, " /* ping */ ;\n", "(ping)"},
	{BOTH, "/* ping */ SELECT 1", "SELECT"},
	{BOTH, "/* open", "(unknown)"},
	{BOTH, "(", "(unknown)"},
	{BOTH, "/* FROM secret */ -- secret\nSELECT a FROM/**/t/* secret */", "SELECT t"},
	{BOTH, "SELECT /*/ FROM secret */ a FROM t-- secret", "SELECT t"},
	{BOTH, "SELECT 'it''s FROM secret', \"FROM secret\" FROM t", "SELECT t"},
	{BOTH, "SELECT 'open FROM secret", "SELECT"},
	{BOTH, "SELECT a FROM 'secret'", "SELECT"},
	{BOTH, "SELECT a FROM x'5ec2e7'", "SELECT"},
	{BOTH, "SELECT a FROM 4111111111111111", "SELECT"},
	{BOTH, "SELECT a FROM t.4111111111111111", "SELECT"},
	{POSTGRES, "SET STATEMENT a = 1 FOR SELECT a FROM t", "SET"},
	{POSTGRES, "SELECT a FROM \"Shop\".\"Line Items\" x", "SELECT Shop.Line Items"},
	{POSTGRES, "SELECT a FROM \"t WHERE b = 'secret' AND \"c\"", "SELECT"},
	{POSTGRES, "SELECT a FROM \"open secret", "SELECT"},
	{POSTGRES, "SELECT /* a /* b */ FROM secret */ a FROM t", "SELECT t"},
	{POSTGRES, "SELECT 1--FROM secret\rFROM t", "SELECT t"},
	{POSTGRES, "SELECT $1, $$ FROM secret $$, a$$b FROM t", "SELECT t"},
	{POSTGRES, "SELECT $ab$ $$ $a$ $AB$ FROM secret $a$ab$ FROM t", "SELECT t"},
	{POSTGRES, "SELECT 1$$ FROM secret $$, $2$$ FROM secret $$ FROM t", "SELECT t"},
	{POSTGRES, "SELECT $long_tag_1$ $long_tag_2$ FROM secret $long_tag_1$ FROM t", "SELECT"},
	{POSTGRES, "SELECT e'\\' FROM secret \\\\' FROM t", "SELECT t"},
	{POSTGRES, "SELECT '\\' FROM secret ' FROM t", "SELECT"},
	{POSTGRES, "SELECT a #> b FROM t", "SELECT t"},
	{POSTGRES, "DO $$ SELECT a FROM secret $$", "DO"},
	{MYSQL, "SELECT `from` FROM `shop`.`orders`", "SELECT shop.orders"},
	{MYSQL, "/*!40101 SET NAMES utf8 */", "(unknown)"},
	{MYSQL, "SET STATEMENT max_statement_time=1.5 FOR SELECT a FROM t", "SELECT t"},
	{MYSQL, "set statement a=-1, b='FOR DO' for/**/update t set a = 1", "UPDATE t"},
	{MYSQL, "SET STATEMENT a=(SELECT 1 FROM u FOR UPDATE), b=@for FOR DELETE FROM t",
         "DELETE t"},
	{MYSQL, "SET STATEMENT a=1 FOR SET STATEMENT b=2 FOR COMMIT", "COMMIT"},
	{MYSQL, "SET STATEMENT a=1 FOR secret", "(unknown)"},
	{MYSQL, "SET STATEMENT a=1 FOR ", "(unknown)"},
	{MYSQL, "SET STATEMENT a=1; SELECT a FROM t FOR UPDATE", "SET"},
	{MYSQL, "SET PASSWORD FOR secret = 'secret'", "SET"},
	{MYSQL, "SELECT a FROM \"secret\"", "SELECT"},
	{MYSQL, "SELECT 'it\\'s FROM secret', '\\\\' FROM t", "SELECT t"},
	{MYSQL, "SELECT '\x95\\\\' FROM secret' FROM t", "SELECT"},
	{MYSQL, "SELECT \"\\\" FROM secret \" FROM t", "SELECT"},
	{MYSQL, "SELECT a # \r FROM secret\n FROM t", "SELECT t"},
	{MYSQL, "SELECT 1--1, 2 --- FROM secret\nFROM t", "SELECT t"},
	{MYSQL, "SELECT /* /* */ a FROM t", "SELECT t"},
	{MYSQL, "SELECT /*!40001 SQL_NO_CACHE */ /*+ BKA(t) */ a FROM t", "SELECT t"},
	{MYSQL, "SELECT /*! '*/ FROM secret' */ FROM t", "SELECT"},
	{MYSQL, "SELECT /*M!999999 /* */ FROM secret */ 1 FROM t", "SELECT"},
};

/* The first exchange picks the connection up, and tells MySQL's rule for backslashes. */
static const char *kind_of(enum dialect dialect, const char *sql, uint64_t cut_seed)
{
	play_reset();
	play.cut_seed = cut_seed;
	play_adopt();
	for (int i = 0; i < 2; i++) {
		if (dialect == MYSQL)
			put_command(3, i ? sql : "BEGIN");
		else
			put_query(i ? sql : "BEGIN");
		ask();
		if (dialect == MYSQL)
			PACKET(1, "\0\0\0\2\0\0\0");
		else
			MESSAGE('Z', "I");
		tell_after(1);
	}
	expect_ms(1, 1);
	expect_settled(0);
	return play.result.samples[1].kind;
}

TEST(a_kind_is_the_verb_and_the_first_table)
{
	for (const struct example *e = examples; e < examples + COUNT(examples); e++) {
		for (unsigned run = 0; run < 8; run++) {
			enum dialect dialect = run % 2 ? MYSQL : POSTGRES;
			const char *kind;

			if (!(e->dialects & dialect))
				continue;
			kind = kind_of(dialect, e->sql, run / 2);
			if (strcmp(kind, e->kind) != 0)
				fail_msg("dialect %d, %s: got %s", dialect, e->sql, kind);
		}
	}
}

TEST(every_listed_verb_is_found)
{
	for (size_t i = 0; i < COUNT(lc_sql_verbs); i++)
		assert_string_equal(kind_of(POSTGRES, lc_sql_verbs[i], 0), lc_sql_verbs[i]);
}

TEST(the_search_and_the_kind_have_their_limits)
{
	static char sql[20000];

	snprintf(sql, sizeof(sql), "SELECT %16000s FROM t", "");
	assert_string_equal(kind_of(MYSQL, sql, 0), "SELECT t");
	snprintf(sql, sizeof(sql), "SELECT %17000s FROM t", "");
	assert_string_equal(kind_of(MYSQL, sql, 0), "SELECT");
	snprintf(sql, sizeof(sql), "SELECT a FROM t%0300d", 0);
	assert_int_equal(strlen(kind_of(MYSQL, sql, 0)), LC_KIND_BYTES - 1);
}

PLAYED(a_backslash_is_trusted_only_once_the_server_has_told_its_rule, expect_kind(0, "SELECT");
       expect_kind(1, "SELECT"))
{
	play_adopt();
	for (int i = 0; i < 2; i++) {
		put_command(3, "SELECT '\\', ' FROM secret ' FROM t");
		ask();
		PACKET(1, "\0\0\0\2\2\0\0");
		tell_after(1);
	}
}

static const struct wrapping {
	enum dialect dialects;
	const char *opens, *closes;
	const char *pieces[5]; /* that may stand within, beside those that always may */
} wrappings[] = {
	{BOTH, "'", "'", {"''", "\"", "$$", "*/", "\n"}},
	{BOTH, "\"", "\"", {"\"\"", "'", "`", "/*", "\n"}},
	{BOTH, "-- ", "\n", {"'", "\"", "$$", "/*", "\\"}},
	{POSTGRES, "E'", "'", {"\\'", "\\\\", "''", "\"", "$$"}},
	{POSTGRES, "'", "'", {"\\", "''", "\"", "/*", "$$"}},
	{POSTGRES, "$q$", "$q$", {"$$ ", "$q ", "'", "$qq$ ", "\\"}},
	{POSTGRES, "/*", " */", {" /* ' */ ", " /* /* */ */ ", "'", "$$", "\n"}},
	{MYSQL, "'", "'", {"\\'", "\\\\", "''", "\"", "`"}},
	{MYSQL, "\"", "\"", {"\\\"", "\\\\", "\"\"", "'", "`"}},
	{MYSQL, "#", "\n", {"'", "\r", "*/", "`", "\\"}},
	{MYSQL, "/*", " */", {" /* ", "'", "\"", "`", "\n"}},
};

static void put_wrapped_secret(uint64_t *seed, enum dialect dialect)
{
	static const char *const always[] = {" FROM secret ", " JOIN secret ", "(", ")", "--", "#"};
	const struct wrapping *wrapping;

	do
		wrapping = &wrappings[random_below(seed, COUNT(wrappings))];
	while (!(wrapping->dialects & dialect));
	put_text(wrapping->opens);
	for (unsigned pieces = random_below(seed, 8); pieces; pieces--)
		put_text(random_below(seed, 2) ? always[random_below(seed, COUNT(always))]
		                               : wrapping->pieces[random_below(seed, 5)]);
	put_text(wrapping->closes);
	put_text(" ");
}

TEST(no_secret_gets_into_a_kind)
{
	const unsigned rounds = 10000;
	unsigned found = 0;
	uint64_t seed = 1;

	for (unsigned round = 0; round < rounds; round++) {
		enum dialect dialect = round % 2 ? MYSQL : POSTGRES;
		const char *kind;
		char sql[1024];

		put_text("SELECT ");
		for (unsigned count = random_below(&seed, 4); count; count--)
			put_wrapped_secret(&seed, dialect);
		snprintf(sql, sizeof(sql), "%.*sFROM t", (int)wire.length, wire.bytes);
		wire.length = 0;
		kind = kind_of(dialect, sql, round % 5);
		if (strcmp(kind, "SELECT t") == 0)
			found++;
		else if (strcmp(kind, "SELECT") != 0)
			fail_msg("dialect %d, %s: got %s", dialect, sql, kind);
	}
	assert_in_range(found, rounds * 9 / 10, rounds);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_kind_is_the_verb_and_the_first_table),
		cmocka_unit_test(every_listed_verb_is_found),
		cmocka_unit_test(the_search_and_the_kind_have_their_limits),
		cmocka_unit_test(a_backslash_is_trusted_only_once_the_server_has_told_its_rule),
		cmocka_unit_test(no_secret_gets_into_a_kind),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
