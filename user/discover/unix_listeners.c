#include "discover/unix_listeners.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <linux/sock_diag.h>
#include <linux/unix_diag.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "discover/netlink.h"
#include "util/array.h"
#include "util/text.h"
#include "util/units.h"

#define KERNEL_MINOR_BITS 20 /* of a device number, as unix_diag gives it */

/* A path ends at its NUL. An abstract name begins with one and may hold more; `ss` shows them as @.
 */
static void take_name(struct unix_address *address, const char *name, size_t length)
{
	address->name_length = MIN(length, sizeof(address->name));
	memcpy(address->name, name, address->name_length);
	memcpy(address->text, name, address->name_length);
	for (size_t i = 0; i < address->name_length && !name[0]; i++)
		if (!name[i])
			address->text[i] = '@';
	text_make_printable(address->text);
}

static int take_listener(void *context, const void *reply, size_t length)
{
	const struct unix_diag_msg *socket = reply;
	struct listeners *list = context;
	struct listener listener = {.is_new = true};
	long rest = (long)(length - sizeof(*socket));

	if (length < sizeof(*socket))
		return -EPROTO;
	listener.inode = socket->udiag_ino;
	for (const struct rtattr *part = (const void *)(socket + 1); RTA_OK(part, rest);
	     part = RTA_NEXT(part, rest)) {
		const struct unix_diag_vfs *file = RTA_DATA(part);

		if (part->rta_type == UNIX_DIAG_NAME)
			take_name(&listener.path, RTA_DATA(part), RTA_PAYLOAD(part));
		if (part->rta_type == UNIX_DIAG_VFS && RTA_PAYLOAD(part) >= sizeof(*file)) {
			listener.path.vfs_device = file->udiag_vfs_dev;
			listener.path.vfs_inode = file->udiag_vfs_ino;
		}
	}
	if (socket->udiag_type != SOCK_STREAM || !listener_is_unix(&listener))
		return NETLINK_GO_ON;
	if (!ARRAY_MAKE_ROOM(list->items, list->count, list->capacity))
		return -ENOMEM;
	list->items[list->count++] = listener;
	return NETLINK_GO_ON;
}

int unix_listeners_dump(int diag, struct listeners *list)
{
	const struct unix_diag_req request = {AF_UNIX, .udiag_states = 1 << TCP_LISTEN,
	                                      .udiag_show = UDIAG_SHOW_NAME | UDIAG_SHOW_VFS};

	return netlink_dump(diag, SOCK_DIAG_BY_FAMILY, &request, sizeof(request), take_listener,
	                    list);
}

static bool is_file(const struct unix_address *address, const struct stat *file)
{
	return address->vfs_inode == (uint32_t)file->st_ino &&
	       address->vfs_device ==
	               (major(file->st_dev) << KERNEL_MINOR_BITS | minor(file->st_dev));
}

struct listener *unix_listeners_find(const struct listeners *listeners, const char *path)
{
	struct listener *by_name = NULL;
	struct stat file;
	bool has_file = path[0] != '@' && stat(path, &file) == 0 && S_ISSOCK(file.st_mode);

	for (size_t i = 0; i < listeners->count; i++) {
		struct listener *listener = &listeners->items[i];

		if (has_file && is_file(&listener->path, &file))
			return listener;
		if (strcmp(listener->path.text, path) == 0)
			by_name = listener;
	}
	return by_name;
}

bool unix_listener_is_of_system(const struct listener *listener)
{
	static const char *const prefixes[] = {
		"/run/systemd/",   "/run/udev/",        "/run/dbus/",
		"/run/user/",      "/tmp/dbus-",        "/tmp/.X11-unix/",
		"/tmp/.ICE-unix/", "/org/freedesktop/", "latcast/",
	};
	const char *path = listener->path.text;

	path += path[0] == '@';
	if (strncmp(path, "/var/run/", strlen("/var/run/")) == 0)
		path += strlen("/var");
	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
		if (strncmp(path, prefixes[i], strlen(prefixes[i])) == 0)
			return true;
	return false;
}
