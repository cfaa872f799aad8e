/* Asks sock_diag, which unlike /proc/net/tcp does not walk every connection. */
#include "discover/listeners.h"

#include <errno.h>
#include <linux/inet_diag.h>
#include <linux/rtnetlink.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "discover/netlink.h"
#include "discover/unix_listeners.h"
#include "util/array.h"

static uint32_t drops_of(const struct inet_diag_msg *socket, size_t length)
{
	long rest = (long)(length - sizeof(*socket));

	for (const struct rtattr *part = (const void *)(socket + 1); RTA_OK(part, rest);
	     part = RTA_NEXT(part, rest))
		if (part->rta_type == INET_DIAG_SKMEMINFO &&
		    RTA_PAYLOAD(part) > SK_MEMINFO_DROPS * sizeof(uint32_t))
			return ((const uint32_t *)RTA_DATA(part))[SK_MEMINFO_DROPS];
	return 0;
}

static int take_socket(void *context, const void *reply, size_t length)
{
	const struct inet_diag_msg *socket = reply;
	struct listeners *list = context;
	struct listener listener = {.is_new = true};

	if (length < sizeof(*socket))
		return -EPROTO;
	if (!ARRAY_MAKE_ROOM(list->items, list->count, list->capacity))
		return -ENOMEM;
	listener.inode = socket->idiag_inode;
	listener.bound.port = ntohs(socket->id.idiag_sport);
	if (socket->idiag_family == AF_INET)
		listener.bound.address = address_from_ipv4(socket->id.idiag_src[0]);
	else
		memcpy(&listener.bound.address, socket->id.idiag_src, sizeof(struct address));
	listener.drops = listener.new_drops = drops_of(reply, length);
	list->items[list->count++] = listener;
	return NETLINK_GO_ON;
}

static int dump_family(int diag, uint8_t family, struct listeners *list)
{
	const struct inet_diag_req_v2 request = {family, IPPROTO_TCP,
	                                         .idiag_ext = 1 << (INET_DIAG_SKMEMINFO - 1),
	                                         .idiag_states = 1 << TCP_LISTEN};

	return netlink_dump(diag, SOCK_DIAG_BY_FAMILY, &request, sizeof(request), take_socket,
	                    list);
}

static int dump(const struct netns *netns, bool with_unix, struct listeners *list)
{
	int diag = netlink_open(netns, NETLINK_SOCK_DIAG);
	int error;

	if (diag < 0)
		return diag;
	error = dump_family(diag, AF_INET, list);
	if (!error)
		error = dump_family(diag, AF_INET6, list);
	if (!error && with_unix)
		unix_listeners_dump(diag, list);
	close(diag);
	return error;
}

static int by_inode(const void *a, const void *b)
{
	const struct listener *left = a, *right = b;

	return (left->inode > right->inode) - (left->inode < right->inode);
}

struct listener *listeners_find(const struct listeners *listeners, uint64_t inode)
{
	struct listener key = {.inode = inode};

	return listeners->count
	               ? bsearch(&key, listeners->items, listeners->count, sizeof(key), by_inode)
	               : NULL;
}

/* As the kernel chooses, the address itself goes before a wildcard. */
static int fitness(const struct listener *listener, struct address address)
{
	bool is_exact = address_equals(listener->bound.address, address);

	return 4 * is_exact +
	       2 * (address_is_wildcard(listener->bound.address) &&
	            !address_is_every(listener->bound.address)) +
	       !!listener->claim;
}

struct listener *listeners_serving(const struct listeners *listeners, struct endpoint endpoint)
{
	struct listener *best = NULL;

	for (size_t i = 0; i < listeners->count; i++) {
		struct listener *listener = &listeners->items[i];

		if (listener->bound.port == endpoint.port &&
		    addresses_overlap(listener->bound.address, endpoint.address) &&
		    (!best ||
		     fitness(listener, endpoint.address) > fitness(best, endpoint.address)))
			best = listener;
	}
	return best;
}

static void move_drops(struct listener *listener, uint32_t drops)
{
	listener->new_drops = drops - listener->drops;
	listener->drops = drops;
}

void listeners_refresh_drops(struct listeners *listeners, const struct netns *netns)
{
	struct listeners now = {0};

	for (size_t i = 0; i < listeners->count; i++)
		listeners->items[i].new_drops = 0;
	dump(netns, false, &now);
	for (size_t i = 0; i < now.count; i++) {
		struct listener *known = listeners_find(listeners, now.items[i].inode);

		if (known) {
			move_drops(known, now.items[i].drops);
			listeners->has_new_drops |= known->new_drops > 0;
		}
	}
	listeners_free(&now);
}

bool listeners_refresh(struct listeners *listeners, const struct netns *netns, bool with_unix,
                       struct reason *why)
{
	struct listeners now = {0};
	int error = dump(netns, with_unix, &now);

	if (error) {
		listeners_free(&now);
		return because(why,
		               "cannot list the listening ports (%s); that needs netlink and "
		               "CONFIG_INET_TCP_DIAG",
		               strerror(-error));
	}
	if (now.count)
		qsort(now.items, now.count, sizeof(*now.items), by_inode);
	for (size_t i = 0; i < now.count; i++) {
		struct listener *known = listeners_find(listeners, now.items[i].inode);

		if (known && known->bound.port == now.items[i].bound.port) {
			move_drops(known, now.items[i].drops);
			now.items[i] = *known;
			now.items[i].is_new = false;
		}
		now.has_new_drops |= now.items[i].new_drops > 0;
	}

	listeners_free(listeners);
	*listeners = now;
	return true;
}

void listeners_free(struct listeners *listeners)
{
	free(listeners->items);
	*listeners = (struct listeners){0};
}
