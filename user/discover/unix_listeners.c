#include "discover/unix_listeners.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/rtnetlink.h>
#include <linux/sock_diag.h>
#include <linux/unix_diag.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "discover/netlink.h"
#include "util/array.h"
#include "util/text.h"
#include "util/units.h"

/* A server opens its listeners before its thousands of connections. */
#define MAX_SOCKETS_WALKED 1024

struct search {
	struct unix_listener *items; /* all of the process's namespace */
	size_t count, capacity;
	uint64_t netns_cookie;
	size_t sockets_walked;
	void (*visit)(void *context, const struct unix_listener *listener);
	void *context;
};

/* A path ends at its NUL. An abstract name begins with one and may hold more, which `ss` shows as
 * '@'. */
static void copy_path(char path[UNIX_PATH_SIZE], const char *name, size_t length)
{
	length = MIN(length, UNIX_PATH_SIZE - 1);
	memcpy(path, name, length);
	path[length] = '\0';
	for (size_t i = 0; i < length && !name[0]; i++)
		if (!path[i])
			path[i] = '@';
	text_make_printable(path);
}

static int take_listener(void *context, const void *reply, size_t length)
{
	const struct unix_diag_msg *socket = reply;
	struct search *search = context;
	struct unix_listener listener = {.netns_cookie = search->netns_cookie};
	long rest = (long)(length - sizeof(*socket));

	if (length < sizeof(*socket))
		return -EPROTO;
	if (socket->udiag_type != SOCK_STREAM)
		return NETLINK_GO_ON;
	listener.inode = socket->udiag_ino;
	for (const struct rtattr *part = (const void *)(socket + 1); RTA_OK(part, rest);
	     part = RTA_NEXT(part, rest))
		if (part->rta_type == UNIX_DIAG_NAME)
			copy_path(listener.path, RTA_DATA(part), RTA_PAYLOAD(part));
	if (!ARRAY_MAKE_ROOM(search->items, search->count, search->capacity))
		return -ENOMEM;
	search->items[search->count++] = listener;
	return NETLINK_GO_ON;
}

static void list_namespace(struct search *search, int process_folder)
{
	const struct unix_diag_req request = {AF_UNIX, .udiag_states = 1 << TCP_LISTEN,
	                                      .udiag_show = UDIAG_SHOW_NAME};
	int fd = openat(process_folder, "ns/net", O_RDONLY | O_CLOEXEC), diag;
	struct reason ignored;
	struct netns netns;

	if (fd < 0 || !netns_adopt(fd, "a server", &netns, &ignored))
		return;
	search->netns_cookie = netns.cookie;
	diag = netlink_open(&netns, NETLINK_SOCK_DIAG);
	netns_close(&netns);
	if (diag < 0)
		return;
	netlink_dump(diag, SOCK_DIAG_BY_FAMILY, &request, sizeof(request), take_listener, search);
	close(diag);
}

static bool take_open_socket(void *context, uint64_t inode)
{
	struct search *search = context;

	for (size_t i = 0; i < search->count; i++)
		if (search->items[i].inode == inode)
			search->visit(search->context, &search->items[i]);
	return ++search->sockets_walked < MAX_SOCKETS_WALKED;
}

void unix_listeners_each(int process_folder,
                         void (*visit)(void *context, const struct unix_listener *listener),
                         void *context)
{
	struct search search = {.visit = visit, .context = context};

	list_namespace(&search, process_folder);
	if (search.count)
		process_each_socket(process_folder, take_open_socket, &search);
	free(search.items);
}

bool unix_path_is_of_system(const char *path)
{
	static const char *const prefixes[] = {
		"/run/systemd/", "/run/udev/",      "/run/dbus/",      "/run/user/",
		"/tmp/dbus-",    "/tmp/.X11-unix/", "/tmp/.ICE-unix/", "/org/freedesktop/",
	};

	path += path[0] == '@';
	if (strncmp(path, "/var/run/", strlen("/var/run/")) == 0)
		path += strlen("/var");
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
		if (strncmp(path, prefixes[i], strlen(prefixes[i])) == 0)
			return true;
	return false;
}
