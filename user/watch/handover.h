/*
 * Hands a watch's map to `latcast gate` run by the same user, who cannot get it from the kernel.
 * The socket is abstract, so nothing is left behind, and its name is random, so nobody can take it.
 */
#ifndef LATCAST_WATCH_HANDOVER_H
#define LATCAST_WATCH_HANDOVER_H

#include "kernel/gate_map.h"

/* The listening socket, or -1. */
int handover_listen(void);
/* Sends the map to one client that has connected. It never blocks. */
void handover_serve(int listener, int map_fd);

/* Visits the map of each watch that this user runs in this network namespace. */
void handover_find_all(gate_map_visitor *visit, void *context);

#endif
