/* Keeps the request gate on a namespace's devices, through links that end with the process. */
#include <errno.h>
#include <fcntl.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "kernel/private.h"
#include "kernel/request_gate.h"
#include "util/array.h"
#include "util/units.h"

#define UNTRIED (-1)
#define FAILED  (-2)
/* Attaching a link waits for an RCU grace period, so many devices are attached in time slices. */
#define START_NS  (500 * NS_PER_MS)
#define FOLLOW_NS (20 * NS_PER_MS)

struct device {
	int index;
	int link;
};

struct request_devices {
	struct netns netns;
	int program, netlink;
	struct device *items;
	size_t count, capacity;
	bool needs_dump;
};

static void remove_device(struct request_devices *devices, size_t i)
{
	if (devices->items[i].link >= 0)
		close(devices->items[i].link);
	devices->items[i] = devices->items[--devices->count];
}

/* A port of a bridge or a bond is skipped: its packets are seen at the master device. */
static bool is_wanted(struct nlmsghdr *message)
{
	struct ifinfomsg *info = NLMSG_DATA(message);
	size_t left = IFLA_PAYLOAD(message);

	for (struct rtattr *attribute = IFLA_RTA(info); RTA_OK(attribute, left);
	     attribute = RTA_NEXT(attribute, left))
		if (attribute->rta_type == IFLA_MASTER)
			return false;
	return message->nlmsg_type == RTM_NEWLINK &&
	       (info->ifi_type == ARPHRD_ETHER || info->ifi_type == ARPHRD_LOOPBACK ||
	        info->ifi_type == ARPHRD_NONE);
}

static void take_message(struct request_devices *devices, struct nlmsghdr *message)
{
	const struct ifinfomsg *info = NLMSG_DATA(message);
	size_t i = 0;

	devices->needs_dump |= message->nlmsg_type == NLMSG_ERROR;
	if ((message->nlmsg_type != RTM_NEWLINK && message->nlmsg_type != RTM_DELLINK) ||
	    message->nlmsg_len < NLMSG_SPACE(sizeof(*info)) || info->ifi_family != AF_UNSPEC)
		return;
	while (i < devices->count && devices->items[i].index != info->ifi_index)
		i++;
	if (!is_wanted(message)) {
		if (i < devices->count)
			remove_device(devices, i);
	} else if (i == devices->count &&
	           ARRAY_MAKE_ROOM(devices->items, devices->count, devices->capacity)) {
		devices->items[devices->count++] = (struct device){info->ifi_index, UNTRIED};
	}
}

static void read_link_events(struct request_devices *devices)
{
	static char buffer[32768] __attribute__((aligned(NLMSG_ALIGNTO)));
	const struct {
		struct nlmsghdr header;
		struct ifinfomsg info;
	} list = {.header = {.nlmsg_len = sizeof(list),
	                     .nlmsg_type = RTM_GETLINK,
	                     .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP}};
	ssize_t left;

	if (devices->needs_dump)
		devices->needs_dump = send(devices->netlink, &list, sizeof(list), 0) < 0;
	while ((left = recv(devices->netlink, buffer, sizeof(buffer), 0)) > 0 ||
	       (left < 0 && errno == ENOBUFS)) {
		/* Netlink events were lost, so any index may now belong to another device. */
		devices->needs_dump |= left < 0;
		while (left < 0 && devices->count)
			remove_device(devices, 0);
		for (struct nlmsghdr *message = (void *)buffer; NLMSG_OK(message, left);
		     message = NLMSG_NEXT(message, left))
			take_message(devices, message);
	}
}

/* First in line, so that other programs see a shed request only as its reset. */
static bool link_devices(struct request_devices *devices, uint64_t time_ns, struct reason *why)
{
	LIBBPF_OPTS(bpf_link_create_opts, options, .flags = ATTACH_FIRST);
	uint64_t end_ns = monotonic_ns() + time_ns;
	int error = 0;

	for (size_t i = 0; !error && i < devices->count && monotonic_ns() < end_ns; i++) {
		struct device *device = &devices->items[i];
		int link;

		if (device->link != UNTRIED)
			continue;
		link = netns_enter(&devices->netns);
		if (!link) {
			link = bpf_link_create(devices->program, device->index,
			                       ATTACH_TYPE_TCX_INGRESS, &options);
			netns_leave(&devices->netns);
		}
		device->link = link >= 0 ? link : FAILED;
		error = link >= 0 || link == -ENODEV ? 0 : -link;
	}
	return !error || object_failure(why, "attach", "the request gate to a device", error);
}

static bool listen_for_devices(struct request_devices *devices, struct reason *why)
{
	const struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
	int error = -netns_enter(&devices->netns);

	if (!error) {
		devices->netlink =
			socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);
		if (devices->netlink < 0 ||
		    bind(devices->netlink, (const void *)&address, sizeof(address)) != 0)
			error = errno;
		netns_leave(&devices->netns);
	}
	return !error || because(why, "cannot follow the network devices (%s)", strerror(error));
}

struct request_devices *request_devices_attach(struct kernel *kernel, const struct netns *netns,
                                               struct reason *why)
{
	struct request_devices *devices;

	if (!request_gate_load(kernel, why))
		return NULL;
	devices = malloc(sizeof(*devices));
	if (!devices) {
		because(why, "out of memory");
		return NULL;
	}
	*devices = (struct request_devices){*netns, request_gate_program(kernel), .netlink = -1,
	                                    .needs_dump = true};
	devices->netns.fd = fcntl(netns->fd, F_DUPFD_CLOEXEC, 0);
	if (listen_for_devices(devices, why)) {
		read_link_events(devices);
		if (link_devices(devices, START_NS, why))
			return devices;
	}
	request_devices_detach(devices);
	return NULL;
}

void request_devices_follow(struct request_devices *devices)
{
	struct reason why;

	if (!devices)
		return;
	read_link_events(devices);
	if (!link_devices(devices, FOLLOW_NS, &why))
		log_message("%s", why.text);
}

void request_devices_detach(struct request_devices *devices)
{
	if (!devices)
		return;
	while (devices->count)
		remove_device(devices, 0);
	if (devices->netlink >= 0)
		close(devices->netlink);
	if (devices->netns.fd >= 0)
		close(devices->netns.fd);
	free(devices->items);
	free(devices);
}
