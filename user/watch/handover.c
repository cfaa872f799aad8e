#include "watch/handover.h"

#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define NAME_PREFIX "latcast/"
#define SOCKET_TYPE (SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK)
#define WAIT_MS     5000

/* One byte, and a file descriptor with it. */
struct fd_message {
	struct msghdr message;
	struct iovec part;
	char byte;
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

static void prepare(struct fd_message *fd_message)
{
	*fd_message = (struct fd_message){
		.message = {.msg_iov = &fd_message->part,
	                    .msg_iovlen = 1,
	                    .msg_control = fd_message->control,
	                    .msg_controllen = sizeof(fd_message->control)},
		.part = {&fd_message->byte, 1},
	};
}

static socklen_t abstract_address(struct sockaddr_un *address, const char *name)
{
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	strncpy(address->sun_path + 1, name, sizeof(address->sun_path) - 2);
	return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 +
	                   strlen(address->sun_path + 1));
}

static uid_t peer_user(int fd)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);

	return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) ? (uid_t)-1 : peer.uid;
}

int handover_listen(void)
{
	struct sockaddr_un address;
	uint64_t random;
	char name[32];
	int fd;

	if (getrandom(&random, sizeof(random), GRND_INSECURE) != sizeof(random))
		return -1;
	snprintf(name, sizeof(name), NAME_PREFIX "%016" PRIx64, random);
	fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	if (fd < 0 ||
	    (bind(fd, (struct sockaddr *)&address, abstract_address(&address, name)) == 0 &&
	     listen(fd, SOMAXCONN) == 0))
		return fd;
	close(fd);
	return -1;
}

void handover_serve(int listener, int map_fd)
{
	int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	struct cmsghdr *header;
	struct fd_message fd_message;
	uid_t user;

	if (fd < 0)
		return;
	user = peer_user(fd);
	if (user == 0 || user == geteuid()) {
		prepare(&fd_message);
		header = (struct cmsghdr *)fd_message.control;
		header->cmsg_len = CMSG_LEN(sizeof(map_fd));
		header->cmsg_level = SOL_SOCKET;
		header->cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(header), &map_fd, sizeof(map_fd));
		sendmsg(fd, &fd_message.message, MSG_NOSIGNAL);
	}
	close(fd);
}

static int receive_map(int fd)
{
	struct pollfd answer = {.fd = fd, .events = POLLIN};
	const struct cmsghdr *header;
	struct fd_message fd_message;
	int map_fd = -1;

	prepare(&fd_message);
	if (poll(&answer, 1, WAIT_MS) <= 0 ||
	    recvmsg(fd, &fd_message.message, MSG_CMSG_CLOEXEC) <= 0)
		return -1;
	header = CMSG_FIRSTHDR(&fd_message.message);
	if (header && header->cmsg_type == SCM_RIGHTS)
		memcpy(&map_fd, CMSG_DATA(header), sizeof(map_fd));
	return map_fd;
}

static int fetch_map(const char *name)
{
	struct sockaddr_un address;
	int fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	int map_fd = -1;

	if (fd < 0)
		return -1;
	/* Anyone can listen under such a name, so wait only for a process of our own user. */
	if (connect(fd, (struct sockaddr *)&address, abstract_address(&address, name)) == 0 &&
	    peer_user(fd) == geteuid())
		map_fd = receive_map(fd);
	close(fd);
	return map_fd;
}

void handover_find_all(gate_map_visitor *visit, void *context)
{
	FILE *sockets = fopen("/proc/self/net/unix", "re");
	char line[512];

	if (!sockets)
		return;
	while (fgets(line, sizeof(line), sockets)) {
		char *name = strstr(line, " @" NAME_PREFIX);
		int map_fd;

		/*
		 * __SO_ACCEPTCON marks the listener; its connections are listed under the same
		 * name.
		 */
		if (!name || !strstr(line, " 00010000 "))
			continue;
		name[strcspn(name, "\n")] = '\0';
		map_fd = fetch_map(name + 2);
		if (map_fd >= 0) {
			visit(context, map_fd);
			close(map_fd);
		}
	}
	fclose(sockets);
}
