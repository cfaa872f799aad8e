/* Listening Unix stream sockets. They share a list with the TCP ones, and have port 0. */
#ifndef LATCAST_DISCOVER_UNIX_LISTENERS_H
#define LATCAST_DISCOVER_UNIX_LISTENERS_H

#include "discover/listeners.h"

/* Adds those of the namespace of `diag`, a sock_diag socket. Returns 0 or a negative errno. */
int unix_listeners_dump(int diag, struct listeners *list);
/*
 * The listener that a client reaches by `path` in latcast's file system, or else the newest that
 * was bound to that name. NULL if there is none.
 */
struct listener *unix_listeners_find(const struct listeners *listeners, const char *path);
/* Whether it is latcast's own, or one of systemd's, D-Bus's or a desktop session's. */
bool unix_listener_is_of_system(const struct listener *listener);

#endif
