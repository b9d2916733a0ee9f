/* SPDX-License-Identifier: GPL-2.0 */
/* An interface: a netdev of link type "ipvr", with its own MAC on a port. */
#ifndef _IPVR_IFACE_H
#define _IPVR_IFACE_H

#include <ipvr/plane.h>
#include <linux/etherdevice.h>
#include <linux/hash.h>
#include <linux/netdevice.h>
#include <net/rtnetlink.h>
#include <uapi/linux/ipvr.h>

#define IPVR_MULTICAST_ORDER	10

/* The inner destinations that select an interface whose MAC is shared.  @len is 0 for none. */
struct ipvr_prefix {
	__be32 addr;
	u8 len;
};

/**
 * struct ipvr_iface_spec - what a new interface is to be
 * @name: its name
 * @port: its port
 * @standby: its standby port, or NULL
 * @mac: its address, or NULL for a random one
 * @vlan: its VLAN, or 0
 * @prefix: its part of an overlay
 * @promisc: it is to have its VLAN to itself
 */
struct ipvr_iface_spec {
	const char *name;
	struct net_device *port;
	struct net_device *standby;
	const u8 *mac;
	u16 vlan;
	struct ipvr_prefix prefix;
	bool promisc;
};

/**
 * struct ipvr_iface - the private part of an interface's netdev
 * @dev: the netdev
 * @port: the port in use, which may be freed once the interface is down and detached
 * @port_dev: that port's device, which is held for as long as the netdev exists
 * @router: the router whose namespace it is in.  Without one it only punts.
 * @limit: that of the last router that it was in, which it can't escape by leaving
 * @overlay: the interfaces with which it shares its MAC, or NULL; it never changes
 * @tenant: stands for the router of @limit in fair queues, or is 0 if there has been none
 * @postponed: how many of its frames wait for their turn at the tables
 * @vlan: its VLAN, or 0 for untagged frames
 * @promisc: it is alone in its VLAN on its ports, and takes all the frames; this never changes
 * @metered: a card polices the frames that its port receives for it
 * @settling: it has just changed ports, and still takes unicast on all its seats
 * @straggler: such a frame has come by an idle seat since the last look
 * @ticks: how long it has been settling
 * @quiet_ticks: for how long no straggler has come
 * @settle_node: in the list of those that are settling
 * @port_tracker: for the reference to @port_dev
 * @seats: @home, @standby and, while it is settling, those that it has given up.
 *	Changing the list takes both RTNL and the netdev's address lock.
 * @home: the seat on its own port
 * @standby: the seat on its standby port, or NULL
 * @claim: on its MAC
 * @prefix: its part of @overlay
 * @router_node: in @router's list
 * @offload: its state on a card, under ipvr_lock
 * @card_lock: guards @card_counts
 * @card_counts: what cards have done with its packets, as last read
 * @multicast: a filter for the frames of other interfaces on the port
 *
 * @port, @port_dev and @home change under both RTNL and ipvr_lock.
 */
struct ipvr_iface {
	struct net_device *dev;
	struct ipvr_port *port;
	struct net_device *port_dev;
	struct ipvr_router __rcu *router;
	struct ipvr_limit __rcu *limit;
	struct ipvr_overlay *overlay;
	u32 tenant;
	atomic_t postponed;
	u16 vlan;
	bool promisc;
	bool metered;
	bool settling;
	bool straggler;
	u8 ticks;
	u8 quiet_ticks;
	struct list_head settle_node;
	netdevice_tracker port_tracker;
	struct list_head seats;
	struct ipvr_seat *home;
	struct ipvr_seat *standby;
	struct ipvr_claim *claim;
	struct ipvr_prefix prefix;
	struct list_head router_node;
	struct ipvr_card_iface *offload;
	spinlock_t card_lock;	/* taken with bottom halves off */
	struct ipvr_iface_counts card_counts;
	DECLARE_BITMAP(multicast, 1 << IPVR_MULTICAST_ORDER);
};

extern const struct net_device_ops ipvr_netdev_ops;
extern struct rtnl_link_ops ipvr_link_ops;

static inline struct ipvr_iface *ipvr_iface_of(const struct net_device *dev)
{
	return dev->netdev_ops == &ipvr_netdev_ops ? netdev_priv(dev) : NULL;
}

/* Whether a frame that @iface has received is for its own MAC. */
static inline bool ipvr_is_addressed(const struct ipvr_iface *iface, const struct sk_buff *skb)
{
	return ether_addr_equal_unaligned(eth_hdr(skb)->h_dest, iface->dev->dev_addr);
}

static inline unsigned int ipvr_multicast_bit(const u8 *mac)
{
	return hash_32(mac[0] ^ mac[2] << 24 ^ mac[3] << 16 ^ mac[4] << 8 ^ mac[5],
		       IPVR_MULTICAST_ORDER);
}

int ipvr_iface_create(struct net *net, const struct ipvr_iface_spec *spec,
		      struct netlink_ext_ack *extack);
void ipvr_iface_delete(struct ipvr_iface *iface, struct list_head *doomed);
void ipvr_iface_bind(struct ipvr_iface *iface, struct ipvr_router *router);
void ipvr_iface_unbind(struct ipvr_iface *iface);

/* standby.c.  All but the last two need RTNL. */
int ipvr_iface_set_ports(struct ipvr_iface *iface, struct net_device *port,
			 struct net_device *standby, struct netlink_ext_ack *extack);
void ipvr_iface_follow_ports(struct ipvr_iface *iface);
void ipvr_iface_settled(struct ipvr_iface *iface);
void ipvr_standby_wait(void);
void ipvr_standby_exit(void);

/* netdev_events.c */
int ipvr_netdev_events_init(void);
void ipvr_netdev_events_exit(void);

#endif /* _IPVR_IFACE_H */
