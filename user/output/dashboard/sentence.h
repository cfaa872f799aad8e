/* A service's state in words, the worst thing first: what is wrong, since when, why, and what is
 * next. */
#ifndef LATCAST_OUTPUT_DASHBOARD_SENTENCE_H
#define LATCAST_OUTPUT_DASHBOARD_SENTENCE_H

#include "output/dashboard/board.h"

struct sentence {
	char text[256];
};

struct sentence sentence_of_state(const struct board_service *service);
/* Names the kind that takes the most time. Empty unless there are several. */
struct sentence sentence_of_kinds(const struct board_service *service);

#endif
