/* How requests are told apart. Plain data: all zeros is the default, and a copy is whole. */
#ifndef LATCAST_WATCH_OPTIONS_REQUESTS_H
#define LATCAST_WATCH_OPTIONS_REQUESTS_H

struct request_settings {
};

#endif
