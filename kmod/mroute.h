/* SPDX-License-Identifier: GPL-2.0 */
/* Multicast routes.  Both planes read the kernel's own table, and take the routes that name
 * a source and have only the router's interfaces.  All of this needs RCU.
 */
#ifndef _IPVR_MROUTE_H
#define _IPVR_MROUTE_H

#include <linux/mroute_base.h>

#include "iface.h"
#include "router.h"

/* A source and a group.  Unused bytes are zero. */
struct ipvr_channel {
	union ipvr_addr source;
	union ipvr_addr group;
	u8 family;
};

/**
 * struct ipvr_fanout - where the copies of a packet go
 * @table: the kernel's table
 * @route: the route in it
 * @in: the interface by which the packet must come
 * @vifs: a bit for each of the table's interfaces that gets a copy
 * @mtu: the longest packet that all of them take whole
 * @ttl: the highest of their thresholds
 * @count: how many there are
 * @out: the same as the router's interfaces
 */
struct ipvr_fanout {
	struct mr_table *table;
	struct mr_mfc *route;
	struct ipvr_iface *in;
	u32 vifs;
	u32 mtu;
	u8 ttl;
	u8 count;
	struct ipvr_iface *out[MAXVIFS];
};

struct mr_table *ipvr_mroute_table(struct net *net, enum ipvr_family family);
void ipvr_channel_of(const struct mr_mfc *route, enum ipvr_family family,
		     struct ipvr_channel *channel);
struct mr_mfc *ipvr_mroute_find(struct mr_table *table, const struct ipvr_channel *channel);
bool ipvr_has_joined(const struct net_device *dev, const struct ipvr_channel *channel);
void ipvr_channel_mac(const struct ipvr_channel *channel, u8 *mac);
bool ipvr_fanout_make(struct ipvr_router *router, const struct ipvr_channel *channel, u8 ttl,
		      u8 tos, struct ipvr_fanout *fanout);
void ipvr_mroute_count(struct mr_table *table, struct mr_mfc *route, unsigned long vifs,
		       unsigned long packets, unsigned long bytes);

/* mroute_forward.c; with bottom halves off. */
bool ipvr_mroute_forward(struct ipvr_router *router, struct ipvr_iface *in, struct sk_buff *skb);

#endif /* _IPVR_MROUTE_H */
