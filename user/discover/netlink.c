#include "discover/netlink.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include "util/units.h"

#define DUMP_BUFFER_SIZE 32768

int netlink_open(const struct netns *netns, int protocol)
{
	int result = netns_enter(netns);

	if (result)
		return result;
	result = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, protocol);
	if (result < 0)
		result = -errno;
	netns_leave(netns);
	return result;
}

int netlink_dump(int fd, uint16_t type, const void *request, size_t size,
                 int (*take)(void *context, const void *reply, size_t length), void *context)
{
	struct nlmsghdr header = {NLMSG_LENGTH(size), type,
	                          .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP};
	const struct iovec parts[] = {{&header, sizeof(header)}, {(void *)request, size}};
	struct nlmsghdr buffer[DUMP_BUFFER_SIZE / sizeof(struct nlmsghdr)];
	int status = writev(fd, parts, ARRAY_SIZE(parts)) < 0 ? -errno : NETLINK_GO_ON;

	while (status == NETLINK_GO_ON) {
		ssize_t length = recv(fd, buffer, sizeof(buffer), 0);

		if (length < 0)
			return -errno;
		for (const struct nlmsghdr *message = buffer;
		     status == NETLINK_GO_ON && NLMSG_OK(message, length);
		     message = NLMSG_NEXT(message, length))
			/* Both begin with the error number. */
			if (message->nlmsg_type == NLMSG_DONE || message->nlmsg_type == NLMSG_ERROR)
				status = *(const int *)NLMSG_DATA(message);
			else
				status = take(context, NLMSG_DATA(message),
				              message->nlmsg_len - NLMSG_HDRLEN);
	}
	return status;
}
