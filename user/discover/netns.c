#include "discover/netns.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/units.h"

#define OWN_PATH "/proc/self/ns/net"

/* Opened before the thread first leaves. */
static int own_netns_fd(void)
{
	static int fd = -1;

	if (fd < 0)
		fd = open(OWN_PATH, O_RDONLY | O_CLOEXEC);
	return fd;
}

int netns_enter(const struct netns *netns)
{
	return netns->is_own || setns(netns->fd, CLONE_NEWNET) == 0 ? 0 : -errno;
}

void netns_leave(const struct netns *netns)
{
	if (netns->is_own || setns(own_netns_fd(), CLONE_NEWNET) == 0)
		return;
	/* Going on would watch or gate the wrong namespace. */
	log_message("cannot return to latcast's own network namespace: %s", strerror(errno));
	exit(EXIT_FAILURE);
}

static int identify(struct netns *netns)
{
	socklen_t size = sizeof(netns->cookie);
	struct stat own, this;
	int error, probe;

	if (fstat(own_netns_fd(), &own) || fstat(netns->fd, &this))
		return -errno;
	netns->inode = this.st_ino;
	netns->is_own = this.st_ino == own.st_ino && this.st_dev == own.st_dev;
	error = netns_enter(netns);
	if (error)
		return error;
	probe = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (probe < 0 || getsockopt(probe, SOL_SOCKET, SO_NETNS_COOKIE, &netns->cookie, &size))
		error = -errno;
	if (probe >= 0)
		close(probe);
	netns_leave(netns);
	return error;
}

bool netns_adopt(int fd, const char *name, struct netns *netns, struct reason *why)
{
	int error;

	netns->fd = fd;
	error = identify(netns);
	if (!error)
		return true;
	netns_close(netns);
	if (error == -EINVAL)
		return because(why, "%s is not a network namespace", name);
	return because(why, "cannot enter the network namespace of %s (%s)%s", name,
	               strerror(-error),
	               error == -EPERM ? "; that needs root or CAP_SYS_ADMIN" : "");
}

void netns_path(const char *name, char *path, size_t size)
{
	if (!name)
		name = OWN_PATH;
	snprintf(path, size, "%s%s", strchr(name, '/') ? "" : "/run/netns/", name);
}

bool netns_is_number(const char *name, uint64_t *inode)
{
	char path[PATH_MAX];

	netns_path(name, path, sizeof(path));
	return name && parse_count(name, inode) && access(path, F_OK) != 0;
}

bool netns_open(const char *name, struct netns *netns, struct reason *why)
{
	char path[PATH_MAX];
	int fd;

	netns_path(name, path, sizeof(path));
	fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (fd < 0)
		return because(
			why,
			"cannot open the network namespace %s (%s); give a name from 'ip netns "
			"list' or a path such as /proc/PID/ns/net",
			path, strerror(errno));
	return netns_adopt(fd, path, netns, why);
}

void netns_close(struct netns *netns)
{
	if (netns->fd >= 0)
		close(netns->fd);
	netns->fd = -1;
}
