/* The PROXY header, in front of another protocol. */
#include "http_exchange.h"
#include "played.h"
#include "protocols/registry.h"

PLAYED(a_proxy_header_is_no_request, expect_ms(40, 30, 20); expect_decoded();
       expect_kind(0, "GET /next"))
{
	CLIENT("PROXY TCP4 192.0.2.1 192.0.2.2 50000 80\r\n");
	play_wait(500);
	exchange(40);
	play_close();
	play_open();
	CLIENT("\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x11"
	       "addressports\4\0\2\r\nGET / HTTP/1.1\r\n\r\n");
	play_wait(30);
	OK;
	play_close();
	play_open();
	CLIENT("PROXY UNKNOWN\r\nGET / HTTP/1.1\r\n\r\n");
	play_wait(20);
	OK;
}

PLAYED(a_balancers_health_check_leaves_nothing, expect_count(requests, 0);
       expect_count(unanswered, 0))
{
	CLIENT("\r\n\r\n\0\r\nQUIT\n\x20\0\0\0");
	play_close();
}

PLAYED(a_greeting_after_a_proxy_header_is_waited_for, expect_ms(340))
{
	play.unwanted = lc_all_protocols_but(LC_OTHER);
	CLIENT("PROXY TCP6 ::1 ::1 50000 25\r\n");
	play_wait(300);
	SERVER("220 a server that speaks first\r\n");
	play_wait(100);
	CLIENT("\x7f a request in no known protocol");
	play_wait(40);
	SERVER("\x7f and its answer");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_proxy_header_is_no_request),
		cmocka_unit_test(a_balancers_health_check_leaves_nothing),
		cmocka_unit_test(a_greeting_after_a_proxy_header_is_waited_for),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
