#include "discover/forwards.h"

#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_nat.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/xt_tcpudp.h>

#include "discover/netlink.h"

#define DESTINATION_PORT_OFFSET 2

struct bytes {
	const unsigned char *start;
	size_t length;
};

/* What a rule's expressions have shown so far. */
struct rule {
	uint16_t port;
	enum {
		LOADED_OTHER,
		LOADED_PORT,
		LOADED_PROTOCOL,
	} loaded;
	bool names_port, is_not_tcp, forwards;
	struct endpoint destination;
};

struct search {
	uint16_t port;
	struct endpoint *destination;
	bool found;
};

/* Takes the first attribute off `list`. Returns its type, or -1 at the end. */
static int next_attribute(struct bytes *list, struct bytes *value)
{
	struct nlattr header;
	size_t step;

	if (list->length < sizeof(header))
		return -1;
	memcpy(&header, list->start, sizeof(header));
	if (header.nla_len < sizeof(header) || header.nla_len > list->length)
		return -1;
	*value = (struct bytes){list->start + sizeof(header), header.nla_len - sizeof(header)};
	step = NLA_ALIGN(header.nla_len);
	step = step < list->length ? step : list->length;
	*list = (struct bytes){list->start + step, list->length - step};
	return header.nla_type & NLA_TYPE_MASK;
}

static struct bytes attribute(struct bytes list, int wanted)
{
	struct bytes value;

	for (int type; (type = next_attribute(&list, &value)) >= 0;)
		if (type == wanted)
			return value;
	return (struct bytes){0};
}

static bool copy(struct bytes from, void *to, size_t size)
{
	if (from.length < size)
		return false;
	memcpy(to, from.start, size);
	return true;
}

static bool has_number(struct bytes list, int type, uint32_t wanted)
{
	uint32_t number;

	return copy(attribute(list, type), &number, sizeof(number)) && ntohl(number) == wanted;
}

static bool is_word(struct bytes text, const char *word)
{
	return text.start && text.length == strlen(word) + 1 &&
	       memcmp(text.start, word, text.length) == 0;
}

static void read_comparison(struct rule *rule, struct bytes data)
{
	struct bytes value = attribute(attribute(data, NFTA_CMP_DATA), NFTA_DATA_VALUE);
	uint8_t protocol;
	uint16_t port;

	if (!has_number(data, NFTA_CMP_OP, NFT_CMP_EQ))
		return;
	if (rule->loaded == LOADED_PORT && copy(value, &port, sizeof(port)))
		rule->names_port |= ntohs(port) == rule->port;
	if (rule->loaded == LOADED_PROTOCOL && copy(value, &protocol, sizeof(protocol)))
		rule->is_not_tcp |= protocol != IPPROTO_TCP;
}

/* A nat expression takes its address and port from registers, which constants fill just before. */
static void read_constant(struct rule *rule, struct bytes data)
{
	struct bytes value = attribute(attribute(data, NFTA_IMMEDIATE_DATA), NFTA_DATA_VALUE);
	uint32_t ipv4;
	uint16_t port;

	if (copy(value, &rule->destination.address, sizeof(struct address)))
		return;
	if (copy(value, &ipv4, sizeof(ipv4)))
		rule->destination.address = address_from_ipv4(ipv4);
	else if (copy(value, &port, sizeof(port)))
		rule->destination.port = ntohs(port);
}

static void read_iptables_match(struct rule *rule, struct bytes data)
{
	struct xt_tcp tcp;

	if (is_word(attribute(data, NFTA_MATCH_NAME), "tcp") &&
	    copy(attribute(data, NFTA_MATCH_INFO), &tcp, sizeof(tcp)))
		rule->names_port |= tcp.dpts[0] == rule->port && tcp.dpts[1] == rule->port &&
		                    !(tcp.invflags & XT_TCP_INV_DSTPT);
}

static void read_iptables_target(struct rule *rule, struct bytes data)
{
	struct nf_nat_range range;
	struct address *address = &rule->destination.address;

	if (!is_word(attribute(data, NFTA_TARGET_NAME), "DNAT") ||
	    has_number(data, NFTA_TARGET_REV, 0) ||
	    !copy(attribute(data, NFTA_TARGET_INFO), &range, sizeof(range)))
		return;
	memcpy(address, &range.min_addr, sizeof(*address));
	if (!address->words[1] && !address->words[2] && !address->words[3])
		*address = address_from_ipv4(range.min_addr.ip);
	if (range.flags & NF_NAT_RANGE_PROTO_SPECIFIED)
		rule->destination.port = ntohs(range.min_proto.tcp.port);
	rule->forwards = true;
}

static void read_expression(struct rule *rule, struct bytes name, struct bytes data)
{
	if (is_word(name, "cmp"))
		read_comparison(rule, data);
	else if (is_word(name, "immediate"))
		read_constant(rule, data);
	else if (is_word(name, "match"))
		read_iptables_match(rule, data);
	else if (is_word(name, "target"))
		read_iptables_target(rule, data);
	else if (is_word(name, "nat"))
		rule->forwards = has_number(data, NFTA_NAT_TYPE, NFT_NAT_DNAT);

	if (is_word(name, "payload") &&
	    has_number(data, NFTA_PAYLOAD_BASE, NFT_PAYLOAD_TRANSPORT_HEADER) &&
	    has_number(data, NFTA_PAYLOAD_OFFSET, DESTINATION_PORT_OFFSET))
		rule->loaded = LOADED_PORT;
	else if (is_word(name, "meta") && has_number(data, NFTA_META_KEY, NFT_META_L4PROTO))
		rule->loaded = LOADED_PROTOCOL;
	else
		rule->loaded = LOADED_OTHER;
}

bool forwards_read_rule(const void *expressions, size_t length, uint16_t port,
                        struct endpoint *destination)
{
	struct rule rule = {.port = port, .destination = {.port = port}};
	struct bytes list = {expressions, length}, item;

	while (next_attribute(&list, &item) >= 0)
		read_expression(&rule, attribute(item, NFTA_EXPR_NAME),
		                attribute(item, NFTA_EXPR_DATA));
	if (!rule.names_port || rule.is_not_tcp || !rule.forwards ||
	    address_is_wildcard(rule.destination.address))
		return false;
	*destination = rule.destination;
	return true;
}

static int take_rule(void *context, const void *message, size_t length)
{
	const size_t header = NLMSG_ALIGN(sizeof(struct nfgenmsg));
	struct search *search = context;
	struct bytes expressions;

	if (length < header)
		return NETLINK_GO_ON;
	expressions =
		attribute((struct bytes){(const unsigned char *)message + header, length - header},
	                  NFTA_RULE_EXPRESSIONS);
	search->found = forwards_read_rule(expressions.start, expressions.length, search->port,
	                                   search->destination);
	return search->found ? 0 : NETLINK_GO_ON;
}

bool forwards_find(const struct netns *netns, uint16_t port, struct endpoint *destination)
{
	const struct nfgenmsg request = {.nfgen_family = NFPROTO_UNSPEC, .version = NFNETLINK_V0};
	struct search search = {port, destination, false};
	int fd;

	/* NAT needs connection tracking. The request would make the kernel load nf_tables. */
	if (access("/proc/sys/net/netfilter/nf_conntrack_max", F_OK) != 0)
		return false;
	fd = netlink_open(netns, NETLINK_NETFILTER);
	if (fd < 0)
		return false;
	netlink_dump(fd, NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETRULE, &request, sizeof(request),
	             take_rule, &search);
	close(fd);
	return search.found;
}
