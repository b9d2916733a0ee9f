/* SPDX-License-Identifier: GPL-2.0 */
/* The software plane's "look up": from a destination to a neighbour.
 *
 * Like the gates, these return the reason to punt or IPVR_REASON_NONE, need
 * RCU, and are inlined so that each family gets its own copy.
 */
#ifndef _IPVR_LOOKUP_H
#define _IPVR_LOOKUP_H

#include <net/arp.h>
#include <net/ndisc.h>

#include "gate.h"
#include "rules.h"

/**
 * struct ipvr_decision - where a packet goes; filled in as far as it is known
 * @hop: its route's next hop
 * @path: the one of that hop's paths that it takes
 * @out: the interface
 * @gateway: the gateway's address, or NULL on a connected route
 * @gateway_family: AF_INET or AF_INET6, if there is a gateway
 * @neighbour: the gateway's or the destination's, with a valid address
 * @mtu: the longest packet that can go there
 */
struct ipvr_decision {
	const struct ipvr_hop *hop;
	const struct fib_nh_common *path;
	struct ipvr_iface *out;
	const void *gateway;
	u8 gateway_family;
	struct neighbour *neighbour;
	u32 mtu;
};

/* The values of the sysctl fib_multipath_hash_policy. */
enum ipvr_hash_policy {
	IPVR_HASH_HOSTS,
	IPVR_HASH_PORTS,
	IPVR_HASH_INNER_HOSTS,
	IPVR_HASH_CUSTOM,
};

/* multipath.c */
enum ipvr_hash_policy ipvr_multipath_policy(const struct net *net,
					    enum ipvr_family family);
const struct fib_nh_common *ipvr_multipath_select(const struct ipvr_hop *hop,
						  const struct sk_buff *skb);

/* Multicast, loopback, and the first and last blocks, have rules of their own. */
static inline bool ipvr_ordinary4(__be32 addr)
{
	u8 first = ntohl(addr) >> 24;

	return first && first != IN_LOOPBACKNET && first < 224;
}

static inline bool ipvr_ordinary6(const struct in6_addr *addr)
{
	u16 first = ntohs(addr->s6_addr16[0]);

	return first && first < 0xff00 && (first & 0xffc0) != 0xfe80;
}

static __always_inline enum ipvr_reason
ipvr_check_destination(enum ipvr_family family, const void *daddr)
{
	const struct in6_addr *v6 = daddr;
	const __be32 *v4 = daddr;

	if (likely(family == IPVR_V4 ? ipvr_ordinary4(*v4) : ipvr_ordinary6(v6)))
		return IPVR_REASON_NONE;
	if (family == IPVR_V4 ? ipv4_is_multicast(*v4) : ipv6_addr_is_multicast(v6))
		return IPVR_REASON_MULTICAST;
	/* Nothing link-local is forwarded, so it is the router's or nobody's. */
	if (family == IPVR_V6 && v6->s6_addr[0] == 0xfe)
		return IPVR_REASON_LOCAL;
	return IPVR_REASON_MARTIAN;
}

static inline enum ipvr_reason ipvr_leaf_reason(u16 leaf)
{
	if (leaf == IPVR_LEAF_NONE)
		return IPVR_REASON_NO_ROUTE;
	if (ipvr_leaf_is_own(leaf))
		return IPVR_REASON_LOCAL;
	return leaf == IPVR_LEAF_FULL ? IPVR_REASON_NO_MEMORY : IPVR_REASON_ROUTE_TYPE;
}

static __always_inline struct neighbour *
ipvr_neighbour_find(struct net_device *dev, u8 af, const void *addr)
{
	if (af == AF_INET)
		return __ipv4_neigh_lookup_noref(dev, *(const u32 *)addr);
	return __ipv6_neigh_lookup_noref(dev, addr);
}

static __always_inline enum ipvr_reason
ipvr_resolve(struct net_device *dev, u8 af, const void *addr, struct ipvr_decision *to)
{
	struct neighbour *neighbour = ipvr_neighbour_find(dev, af, addr);

	if (unlikely(!neighbour || !(READ_ONCE(neighbour->nud_state) & NUD_VALID)))
		return IPVR_REASON_NEIGHBOUR;
	to->neighbour = neighbour;
	return IPVR_REASON_NONE;
}

/* The packet is in the VRF of @member, if that has one.  Rules may refuse a packet
 * that is the router's own, so a walk that ends in no table is checked for guards.
 */
static inline u16 ipvr_leaf_by_rules(struct ipvr_router *router, enum ipvr_family family,
				     const void *src, const void *dst,
				     const struct net_device *in, struct net_device *member)
{
	const struct ipvr_rule_query flow = {
		.src = src,
		.dst = dst,
		.iif = in->ifindex,
		.vrf = l3mdev_master_dev_rcu(member),
	};
	u16 leaf, guard;

	if (ipvr_rules_walk(router, family, &flow, &leaf))
		return leaf;
	guard = ipvr_fib_lookup(&router->main, family, dst);
	return ipvr_leaf_is_own(guard) ? guard : leaf;
}

/* For a packet that came by @dev.  In both headers the source comes just before @dst. */
static __always_inline u16 ipvr_leaf_of(struct ipvr_router *router, const struct ipvr_fib *fib,
					enum ipvr_family family, const void *dst,
					struct net_device *dev)
{
	if (likely(fib))
		return ipvr_fib_lookup(fib, family, dst);
	return ipvr_leaf_by_rules(router, family, dst - ipvr_key_len(family) / 8, dst, dev, dev);
}

/* Without an @skb to hash, a multipath route gives its first path. */
static __always_inline enum ipvr_reason
ipvr_follow(struct ipvr_router *router, u16 leaf, enum ipvr_family family, const void *daddr,
	    const struct sk_buff *skb, struct ipvr_decision *to)
{
	const struct ipvr_hop *hop = ipvr_hop_of(&router->hops, leaf);
	u8 af = family == IPVR_V4 ? AF_INET : AF_INET6;
	const struct fib_nh_common *path;
	enum ipvr_reason reason;
	u32 limit;

	if (unlikely(!hop))
		return ipvr_leaf_reason(leaf);
	if (unlikely(hop->reason))
		return hop->reason;

	if (unlikely(ipvr_hop_hashes(hop)) && skb)
		path = ipvr_multipath_select(hop, skb);
	else
		path = ipvr_hop_path(hop, 0);
	to->hop = hop;
	to->path = path;

	reason = ipvr_gate_path(router, hop, path, &to->out);
	if (unlikely(reason))
		return reason;
	to->gateway_family = ipvr_path_gateway(hop, path);
	if (to->gateway_family) {
		af = to->gateway_family;
		daddr = &path->nhc_gw;
		to->gateway = daddr;
	}

	reason = ipvr_gate_egress(router, path->nhc_dev, family, &to->mtu);
	if (unlikely(reason))
		return reason;
	limit = READ_ONCE(hop->limit);
	if (unlikely(limit))
		to->mtu = min(to->mtu, limit);

	return ipvr_resolve(path->nhc_dev, af, daddr, to);
}

#endif /* _IPVR_LOOKUP_H */
