/* SPDX-License-Identifier: GPL-2.0 */
/* IPIP: what Linux's own ipip devices would do.  Both planes read the devices as they are,
 * so ipvr keeps no copy of them.  Unless noted, these need RCU.
 */
#ifndef _IPVR_TUNNEL_H
#define _IPVR_TUNNEL_H

#include <net/ip_tunnels.h>

#include "lookup.h"

/**
 * struct ipvr_outer - the header that a tunnel adds.  It is compared as bytes.
 * @saddr: its source
 * @daddr: its destination
 * @tos: its DSCP, in place, unless it is to @inherit that
 * @ttl: its TTL, or 0 for the inner packet's
 * @inherit: it has the inner packet's DSCP
 * @df: it has DF set
 * @copy_df: it has if the inner packet has
 * @by_packet: its destination or its route may differ from one packet to the next
 */
struct ipvr_outer {
	__be32 saddr;
	__be32 daddr;
	u8 tos;
	u8 ttl;
	bool inherit;
	bool df;
	bool copy_df;
	bool by_packet;
};

/**
 * struct ipvr_outer_choice - a route for Linux's cache, where it decides later packets' path too
 * @cache: that cache, or NULL if there is nothing to put there
 * @dst: the route, which is held
 */
struct ipvr_outer_choice {
	struct dst_cache *cache;
	struct dst_entry *dst;
};

/* These three need RTNL, and not RCU. */
void ipvr_tunnels_find(struct ipvr_router *router);
void ipvr_tunnels_forget(struct ipvr_router *router);
void ipvr_tunnel_event(struct net_device *dev, unsigned long event);

struct ip_tunnel_net *ipvr_tunnel_table(const struct ipvr_router *router);
bool ipvr_is_tunnel(const struct ipvr_router *router, const struct net_device *dev);

static inline struct net_device *ipvr_tunnel_of_path(const struct ipvr_router *router,
						     const struct fib_nh_common *path)
{
	struct net_device *dev = path ? path->nhc_dev : NULL;

	return dev && ipvr_is_tunnel(router, dev) ? dev : NULL;
}

bool ipvr_is_local4(struct net *net, const struct iphdr *outer, int iif);
struct ip_tunnel *ipvr_tunnel_lookup(struct ip_tunnel_net *table, int link, __be32 remote,
				     __be32 local);

/* Like the gates, these return the reason to punt, or IPVR_REASON_NONE. */
enum ipvr_reason ipvr_gate_tunnel_input(const struct ipvr_router *router);
enum ipvr_reason ipvr_gate_from_tunnel(struct ipvr_router *router, struct net_device *dev,
				       struct ipvr_fib **fib);
enum ipvr_reason ipvr_gate_into_tunnel(const struct ipvr_router *router,
				       const struct net_device *dev, u32 *mtu);
enum ipvr_reason ipvr_tunnel_route(struct ipvr_router *router, struct sk_buff *skb, __be32 daddr,
				   struct ipvr_decision *to, struct ipvr_outer *outer,
				   struct ipvr_outer_choice *choice);
void ipvr_outer_choice_end(struct ipvr_outer_choice *choice, __be32 saddr, bool taken);

/* tunnel_forward.c */
enum ipvr_reason ipvr_tunnel_forward(struct ipvr_router *router, struct ipvr_iface *in,
				     struct sk_buff *skb, struct ipvr_fib *fib, u16 leaf,
				     enum ipvr_reason plain);

#endif /* _IPVR_TUNNEL_H */
