/* SPDX-License-Identifier: GPL-2.0 */
/* A port: an Ethernet device that interfaces share. */
#ifndef _IPVR_PORT_H
#define _IPVR_PORT_H

#include <ipvr/compat.h>
#include <linux/hashtable.h>
#include <linux/if_vlan.h>
#include <linux/rculist_nulls.h>

#include "backlog.h"
#include "iface.h"
#include "limit.h"
#include "rights.h"

#define IPVR_ADDRESS_ORDER	12
#define IPVR_VLAN_ORDER		8

/**
 * struct ipvr_seat - an interface's place on a port
 * @address_node: in the port's table, unless an older seat has the same @key
 * @key: its VLAN and MAC, as the port looks them up
 * @iface: the interface
 * @active: the interface is using this port, and no other
 * @port: the port
 * @vlan_node: in the port's table of VLANs, if it has one
 * @promisc_node: in its table of promiscuous seats, if it is one
 * @port_node: in the port's list
 * @overlay_node: in its overlay's list, if it is in one
 * @iface_node: in the interface's list
 * @rcu: frees it
 */
struct ipvr_seat {
	struct hlist_nulls_node address_node;
	u64 key;
	struct ipvr_iface *iface;
	bool active;
	struct ipvr_port *port;
	struct hlist_node vlan_node;
	struct hlist_node promisc_node;
	struct list_head port_node;
	struct list_head overlay_node;
	struct list_head iface_node;
	struct rcu_head rcu;
};

/**
 * struct ipvr_port - a port, which exists for as long as it has seats
 * @dev: the device
 * @hash_factor: random and odd
 * @xdp_bar: the enum ipvr_xdp_bar that follows from the device's features
 * @xdp_opaque: the device may treat redirected frames otherwise than the rest
 * @seats: all its seats; RTNL changes it, and RCU reads it
 * @vacated: its card is about to stop, or has
 * @pinned: it stays for now, even with no seat
 * @flood: multicast frames on their way to the interfaces
 * @by_vlan: the seats that have a VLAN, kept as @seats is
 * @promisc: the promiscuous seats by VLAN, likewise
 * @by_address: its seats by VLAN and MAC, likewise
 */
struct ipvr_port {
	struct net_device *dev;
	u64 hash_factor;
	u8 xdp_bar;
	bool xdp_opaque;
	struct list_head seats;
	bool vacated;
	bool pinned;
	struct ipvr_backlog flood;
	DECLARE_HASHTABLE(by_vlan, IPVR_VLAN_ORDER);
	DECLARE_HASHTABLE(promisc, IPVR_VLAN_ORDER);
	struct hlist_nulls_head by_address[1 << IPVR_ADDRESS_ORDER];
};

static inline u64 ipvr_port_key(u16 vlan, const u8 *mac)
{
	return get_unaligned((const u32 *)mac) |
	       (u64)get_unaligned((const u16 *)(mac + 4)) << 32 | (u64)vlan << 48;
}

/* Tenants choose their MACs, so they must not be able to tell which will collide. */
static inline unsigned int ipvr_port_hash(const struct ipvr_port *port, u64 key)
{
	return key * port->hash_factor >> (64 - IPVR_ADDRESS_ORDER);
}

/* Needs RCU. */
static __always_inline struct ipvr_seat *
ipvr_port_lookup(struct ipvr_port *port, u16 vlan, const u8 *mac)
{
	u64 key = ipvr_port_key(vlan, mac);
	unsigned int hash = ipvr_port_hash(port, key);
	struct hlist_nulls_node *node;
	struct ipvr_seat *seat;

	/* A seat that gets a new address may carry the search off to another chain. */
	do {
		hlist_nulls_for_each_entry_rcu(seat, node, &port->by_address[hash], address_node)
			if (READ_ONCE(seat->key) == key)
				return seat;
	} while (unlikely(get_nulls_value(node) != hash));
	return NULL;
}

/* The seat that has @vlan to itself, or NULL.  Needs RCU. */
static inline struct ipvr_seat *ipvr_port_promisc(struct ipvr_port *port, u16 vlan)
{
	struct ipvr_seat *seat;

	hash_for_each_possible_rcu(port->promisc, seat, promisc_node, vlan, lockdep_rtnl_is_held())
		if (seat->iface->vlan == vlan)
			return seat;
	return NULL;
}

/* Whether frames for this address must be delivered within the host: its interface
 * is using the port, or left so lately that the switch may not know.  Needs RCU.
 */
static __always_inline bool ipvr_port_serves(struct ipvr_port *port, u16 vlan,
					     const u8 *mac)
{
	struct ipvr_seat *seat = ipvr_port_lookup(port, vlan, mac);

	return seat && (READ_ONCE(seat->active) ||
			(READ_ONCE(seat->iface->settling) && READ_ONCE(seat->iface->ticks) <= 1));
}

/* The VLAN that @skb is in, as interfaces name it; none has VLAN_N_VID. */
static inline u16 ipvr_frame_vlan(const struct sk_buff *skb)
{
	if (likely(!skb_vlan_tag_present(skb)))
		return 0;
	if (skb->vlan_proto != htons(ETH_P_8021Q) && skb_vlan_tag_get_id(skb))
		return VLAN_N_VID;
	return skb_vlan_tag_get_id(skb);
}

/* Whether a VLAN device on an untagged interface wants the tagged @skb, and may
 * have it.
 */
static inline bool ipvr_iface_trunks(const struct ipvr_port *port,
				     const struct ipvr_iface *iface,
				     const struct sk_buff *skb)
{
	u16 vlan = skb_vlan_tag_get_id(skb);

	return !iface->vlan && __vlan_find_dev_deep_rcu(iface->dev, skb->vlan_proto, vlan) &&
	       !ipvr_vlan_is_foreign(port, iface, vlan);
}

bool ipvr_police(struct ipvr_iface *iface, struct sk_buff *skb);

/* Whether @skb is within the rate of @iface.  If not it has been counted and freed. */
static __always_inline bool ipvr_admit(struct ipvr_iface *iface, struct sk_buff *skb)
{
	return likely(!ipvr_limit_is_set(rcu_dereference(iface->limit))) ||
	       ipvr_police(iface, skb);
}

struct ipvr_port *ipvr_port_of(const struct net_device *dev);
bool ipvr_port_has(struct ipvr_port *port, u16 vlan, const u8 *mac);
struct ipvr_seat *ipvr_port_attach(struct ipvr_iface *iface, struct net_device *dev,
				   struct netlink_ext_ack *extack);
void ipvr_port_detach(struct ipvr_seat *seat);
void ipvr_port_destroy_if_unused(struct ipvr_port *port);
int ipvr_port_readdress(struct ipvr_iface *iface, const u8 *mac);

/* seat.c */
struct ipvr_seat *ipvr_seat_get(struct ipvr_iface *iface, struct net_device *dev,
				struct netlink_ext_ack *extack);
void ipvr_seat_drop(struct ipvr_seat *seat);
void ipvr_seat_port_moved(struct ipvr_seat *seat);
void ipvr_seats_sync_groups(struct ipvr_iface *iface);
int ipvr_seats_open(struct ipvr_iface *iface);
void ipvr_seats_close(struct ipvr_iface *iface);
int ipvr_seats_readdress(struct ipvr_iface *iface, const u8 *mac);

/* standby.c */
bool ipvr_seat_lose(struct ipvr_seat *seat);
unsigned int ipvr_ports_vacate(struct net_device * const *devs, unsigned int count,
			       bool vacated);

/* tags.c */
u16 ipvr_hidden_vlan(const struct sk_buff *skb);
struct sk_buff *ipvr_reveal_vlan(struct sk_buff *skb);

/* flood.c */
void ipvr_flood(struct ipvr_port *port, struct sk_buff *skb,
		const struct ipvr_iface *from);
void ipvr_flood_deliver(struct ipvr_backlog *flood, struct sk_buff *skb);

/* express.c */
rx_handler_result_t ipvr_receive(struct sk_buff **pskb);
bool ipvr_express_admitted(struct ipvr_router *router, struct ipvr_iface *in, struct sk_buff *skb);

/* receive.c */
rx_handler_result_t ipvr_receive_general(struct sk_buff **pskb);
rx_handler_result_t ipvr_receive_programmed(struct ipvr_router *router, struct ipvr_iface *iface,
					    struct sk_buff *skb);
void ipvr_receive_copy(struct ipvr_iface *iface, struct sk_buff *skb);
void ipvr_receive_postponed(struct ipvr_iface *iface, struct sk_buff *skb, bool overlay_copy);

#endif /* _IPVR_PORT_H */
