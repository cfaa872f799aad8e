/* Netlink dump requests. libmnl would do, but Debian has no static library of it. */
#ifndef LATCAST_DISCOVER_NETLINK_H
#define LATCAST_DISCOVER_NETLINK_H

#include <linux/netlink.h>
#include <stddef.h>

#include "discover/netns.h"

#define NETLINK_GO_ON 1

/* A socket of that namespace, or a negative errno. */
int netlink_open(const struct netns *netns, int protocol);
/* Hands on each reply while `take` returns NETLINK_GO_ON. Returns 0 or a negative errno. */
int netlink_dump(int fd, uint16_t type, const void *request, size_t size,
                 int (*take)(void *context, const void *reply, size_t length), void *context);

#endif
