/* WebSocket, from the upgrade on or met in mid-stream. */
#include "http_exchange.h"
#include "played.h"

static void open_websocket(void)
{
	CLIENT("GET /live HTTP/1.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n");
	play_wait(2);
	SERVER("HTTP/1.1 101 Switching Protocols\r\nupgrade: WebSocket\r\n\r\n\x89\0");
}

PLAYED(control_frames_are_neither_requests_nor_replies, expect_ms(2, 40); expect_count(turns, 1);
       expect_count(unanswered, 0); expect_kind(0, "GET /live"))
{
	static const char payload[70000];

	open_websocket();
	for (int i = 0; i < 3; i++) {
		CLIENT("\x8a\x80mask\x89\x84maskping");
		expect_count(in_flight, 0);
		play_wait(3000);
		SERVER("\x8a\x04ping\x89\0");
	}
	SERVER("\x82\x7f\0\0\0\0\0\x01\x11\x70");
	play_bytes(LC_FROM_SERVER, payload, sizeof(payload));
	CLIENT("\x82\xfe\x01\0mask");
	play_bytes(LC_FROM_CLIENT, payload, 256);
	play_wait(10);
	SERVER("\x89\0");
	CLIENT("\x8a\x80mask");
	play_wait(30);
	SERVER("\x01\x02"
	       "an\x80\x04swer");
	CLIENT("\x81\x83maskbye\x88\x80mask");
	SERVER("\x88\0");
	play_close();
}

PLAYED(an_old_websocket_shows_itself_by_a_pong, expect_count(requests, 0);
       expect_count(unanswered, 0))
{
	play_adopt();
	for (int i = 0; i < 3; i++) {
		SERVER("\x89\x04ping");
		CLIENT("\x8a\x84maskping");
		play_wait(100);
	}
	play_close();
}

PLAYED(an_upgrade_that_is_declined_changes_nothing, expect_ms(0, 40); expect_decoded())
{
	CLIENT("GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n");
	SERVER("HTTP/1.1 200 OK\r\nUpgrade: h2c\r\nContent-Length: 0\r\n\r\n");
	exchange(40);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(control_frames_are_neither_requests_nor_replies),
		cmocka_unit_test(an_old_websocket_shows_itself_by_a_pong),
		cmocka_unit_test(an_upgrade_that_is_declined_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
