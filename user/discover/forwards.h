/* Ports that a namespace's firewall passes on, as container runtimes do to publish a port. */
#ifndef LATCAST_DISCOVER_FORWARDS_H
#define LATCAST_DISCOVER_FORWARDS_H

#include "discover/netns.h"
#include "util/address.h"

/*
 * Where a DNAT rule for this TCP port leads. It reads the rules of nftables and iptables-nft that
 * name the port and the destination themselves, and loads nothing on a host without NAT.
 */
bool forwards_find(const struct netns *netns, uint16_t port, struct endpoint *destination);
/* The same for one rule: the payload of its NFTA_RULE_EXPRESSIONS. */
bool forwards_read_rule(const void *expressions, size_t length, uint16_t port,
                        struct endpoint *destination);

#endif
