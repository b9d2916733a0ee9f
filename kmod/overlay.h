/* SPDX-License-Identifier: GPL-2.0 */
/* An overlay: interfaces of several routers that have one MAC on a port and VLAN, and are
 * told apart by the inner destinations of IPIP packets.
 */
#ifndef _IPVR_OVERLAY_H
#define _IPVR_OVERLAY_H

#include <linux/xarray.h>

#include "port.h"

#define IPVR_MAX_OVERLAY	1024

/**
 * struct ipvr_overlay - an overlay, which exists for as long as it has members
 * @by_prefix: their interfaces, by the @len bits of their prefixes
 * @seats: their seats, the oldest first
 * @count: how many there are
 * @len: the length of all their prefixes
 * @on_card: how many the card selects among
 * @card_id: the number of the card's entry for the MAC, while there are any
 * @rcu: frees it
 *
 * ipvr_lock guards the two for the card.  RTNL changes the rest, and RCU reads it.
 */
struct ipvr_overlay {
	struct xarray by_prefix;
	struct list_head seats;
	u32 count;
	u8 len;
	u32 on_card;
	u16 card_id;
	struct rcu_head rcu;
};

int ipvr_overlay_start(struct ipvr_seat *seat, struct netlink_ext_ack *extack);
int ipvr_overlay_join(struct ipvr_overlay *overlay, struct ipvr_seat *seat,
		      struct netlink_ext_ack *extack);
struct ipvr_seat *ipvr_overlay_leave(struct ipvr_seat *seat);

/* These two need RCU, and the data of the frame begins after its Ethernet header. */
struct ipvr_iface *ipvr_overlay_by_prefix(struct ipvr_overlay *overlay, const struct sk_buff *skb);
struct ipvr_iface *ipvr_overlay_select(struct ipvr_iface *oldest, struct sk_buff **pskb);

#endif /* _IPVR_OVERLAY_H */
