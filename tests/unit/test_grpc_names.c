/* gRPC's names stay whole in a kind, and tokens do not. The loader judges patterns alike. */
#include <stdio.h>

#include "http_exchange.h"
#include "kernel/kinds_rules.h"
#include "played.h"
#include "wire.h"

static const char *path;

static void call(void)
{
	put_text("POST "), put_text(path), put_text(" HTTP/1.1\r\n\r\n");
	ask();
	OK;
}

static const char *path_in_kind(void)
{
	return play.result.samples[0].kind + strlen("POST ");
}

static bool is_taken_as_pattern(const char *pattern)
{
	struct reason why;

	return rule_check(&(struct rule){LC_RULE_IGNORE, 0, pattern}, &why);
}

TEST(names_stay_whole)
{
	static const char *const names[] = {
		"/shop.v1.Cart/Get",
		"/grpc.health.v1.Health/Check",
		"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
		"/google.cloud.speech.v1p1beta1.Speech/Recognize",
		"/google.ads.googleads.v17.services.CampaignService/MutateCampaigns",
		"/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
		"/com.example.inventory.warehouse.StockLevelService/get",
		"/Shop.Orders.V2.Ec2Service/ListObjectsV2",
		"/oauth2.Auth/GetS3Bucket",
		"/shop.CartV2/Get",
		"/twirp/my_shop.v1.Cart/Get",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		path = names[i];
		assert_true(play_however_cut(call));
		assert_string_equal(path_in_kind(), path);
		assert_true(is_taken_as_pattern(path));
	}
}

TEST(values_still_collapse)
{
	static const char *const cases[][2] = {
		{"/shop.v1.Cart", "/*"},
		{"/shop.v1.Cart/4711", "/shop.v1.Cart/*"},
		{"/shop.v1.Cart/Xk3pQ9zT", "/shop.v1.Cart/*"},
		{"/shop.v1.Cart/Get/ListObjectsV2", "/shop.v1.Cart/Get/*"},
		{"/shop/ListObjectsV2", "/shop/*"},
		{"/shop.v1.Cart4711/Get", "/*/Get"},
		{"/shop.v1234.Cart/Get", "/*/Get"},
		{"/a.v1.A1b2c3d4e/Get", "/*/Get"},
		{"/ann@shop.v1.Cart/Get", "/*/Get"},
		{"/users/john.Smith85/posts", "/users/*/posts"},
		{"/app.3f2a9c.js/map", "/*/map"},
		{"/10.0.0.1/status", "/*/status"},
		{"/s.Xk3pQazTbcdefghijklmnop/renew", "/*/renew"},
		{"/hvs.CAESIabcdefghijklmnopqrstuvwxyzABCDEFGHIJ/renew", "/*/renew"},
		{"/eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.Sfl/reset", "/*/reset"},
		{"/abcdefghij.abcdefghij.abcdefghij.abcdefghij.abcdefghij.abcde.Fghi/Get",
	         "/*/Get"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		path = cases[i][0];
		assert_true(play_however_cut(call));
		assert_string_equal(path_in_kind(), cases[i][1]);
		assert_false(is_taken_as_pattern(path));
	}
}

/* One in 70 such tokens has no digit, and the rule for segments has never collapsed those. */
TEST(hardly_a_dotted_token_with_a_digit_passes_for_a_name)
{
	static const char base62[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
	char token[] = "/s.........................../renew";
	unsigned passed = 0;
	uint64_t seed = 1;

	path = token;
	for (int round = 0; round < 5000; round++) {
		for (int i = 3; i < 27; i++)
			token[i] = base62[random_below(&seed, sizeof(base62) - 1)];
		token[27] = token[28] = 'x';
		play_reset();
		call();
		passed += strpbrk(path_in_kind(), "0123456789") != NULL;
	}
	assert_in_range(passed, 0, 15);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(names_stay_whole),
		cmocka_unit_test(values_still_collapse),
		cmocka_unit_test(hardly_a_dotted_token_with_a_digit_passes_for_a_name),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
