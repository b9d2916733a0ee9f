/* SPDX-License-Identifier: GPL-2.0 */
/* Routing rules, as far as the planes model them. */
#ifndef _IPVR_RULES_H
#define _IPVR_RULES_H

#include <net/fib_rules.h>

#include "fib.h"
#include "mirror.h"

/* What a rule asks of a packet's two addresses.  Bits beyond a length may be set. */
struct ipvr_rule_prefixes {
	union ipvr_addr src;
	union ipvr_addr dst;
	u8 src_len;
	u8 dst_len;
};

/**
 * struct ipvr_rule_query - a packet, as rules see it
 * @src: its source
 * @dst: its destination
 * @iif: the index of the interface that it came by
 * @vrf: the VRF that it is in, or NULL
 */
struct ipvr_rule_query {
	const void *src;
	const void *dst;
	int iif;
	const struct net_device *vrf;
};

static inline struct fib_rules_ops *ipvr_rules_of(const struct net *net, enum ipvr_family family)
{
	return family == IPVR_V4 ? net->ipv4.rules_ops : net->ipv6.fib6_rules_ops;
}

int ipvr_rule_read(const struct net *net, enum ipvr_family family, struct fib_rule *rule,
		   struct ipvr_rule_prefixes *prefixes);
int ipvr_rule_classify(const struct net *net, enum ipvr_family family, struct fib_rule *rule);
struct ipvr_fib *ipvr_rules_walk(struct ipvr_router *router, enum ipvr_family family,
				 const struct ipvr_rule_query *flow, u16 *leaf);

#endif /* _IPVR_RULES_H */
