/* A plain exchange of HTTP/1, for the protocols that come before or after one. */
#ifndef LATCAST_TESTS_HTTP_EXCHANGE_H
#define LATCAST_TESTS_HTTP_EXCHANGE_H

#include "played.h"

#define GET(path) CLIENT("GET " path " HTTP/1.1\r\nHost: shop\r\nCookie: id=hunter2\r\n\r\n")
#define OK_TEXT   "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 2\r\n\r\nok"
#define OK        SERVER(OK_TEXT)

static inline void exchange(uint64_t ms)
{
	GET("/next");
	play_wait(ms);
	OK;
}

#endif
