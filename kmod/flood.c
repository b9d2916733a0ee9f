// SPDX-License-Identifier: GPL-2.0
/* Broadcast and multicast to a port's interfaces.  A port can have thousands,
 * so the copies are made by a worker, not in the receive path.
 */

#include <linux/etherdevice.h>

#include "port.h"

/* Senders on the wire are numbered from here, beyond the routers. */
#define IPVR_WIRE_TENANTS	0xc0000000
#define IPVR_SENDER_ORDER	4

/* The sender may be gone by the time of delivery, so its key stands for it. */
struct ipvr_flood_cb {
	u64 from;
};

#define IPVR_FROM_WIRE	U64_MAX

static struct ipvr_flood_cb *ipvr_flood_cb(struct sk_buff *skb)
{
	return (struct ipvr_flood_cb *)skb->cb;
}

/* Frames from the wire have passed the port's multicast filter.  Between
 * interfaces, each one's own list takes its place.
 */
static bool ipvr_flood_wanted(const struct ipvr_seat *seat,
			      struct sk_buff *skb)
{
	const struct ipvr_iface *iface = seat->iface;
	const u8 *dest = eth_hdr(skb)->h_dest;
	u64 from = ipvr_flood_cb(skb)->from;

	/* A unicast frame is here for the members of an overlay. */
	if (!is_multicast_ether_addr(dest) &&
	    READ_ONCE(seat->key) != ipvr_port_key(iface->vlan, dest))
		return false;
	if (from != IPVR_FROM_WIRE &&
	    (from == READ_ONCE(seat->key) || !test_bit(ipvr_multicast_bit(dest), iface->multicast)))
		return false;
	if (!READ_ONCE(seat->active) || !(iface->dev->flags & IFF_UP))
		return false;
	if (iface->vlan)
		return iface->vlan == ipvr_frame_vlan(skb) || iface->vlan == ipvr_hidden_vlan(skb);
	if (ipvr_frame_vlan(skb))
		return ipvr_iface_trunks(seat->port, iface, skb);
	return !ipvr_vlan_is_foreign(seat->port, iface, ipvr_hidden_vlan(skb));
}

void ipvr_flood_deliver(struct ipvr_backlog *flood, struct sk_buff *skb)
{
	struct ipvr_port *port = container_of(flood, struct ipvr_port, flood);
	struct ipvr_iface *iface;
	struct ipvr_seat *seat;
	struct sk_buff *copy;

	list_for_each_entry_rcu(seat, &port->seats, port_node) {
		if (!ipvr_flood_wanted(seat, skb))
			continue;

		iface = seat->iface;
		local_bh_disable();
		copy = skb_clone(skb, GFP_ATOMIC);
		if (iface->vlan)
			copy = ipvr_reveal_vlan(copy);
		if (copy)
			ipvr_receive_copy(iface, copy);
		else
			dev_core_stats_rx_dropped_inc(iface->dev);
		local_bh_enable();
	}
	consume_skb(skb);
}

static bool ipvr_port_has_vlan(const struct ipvr_port *port, u16 vlan)
{
	const struct ipvr_seat *seat;

	hash_for_each_possible_rcu(port->by_vlan, seat, vlan_node, vlan)
		if (seat->iface->vlan == vlan)
			return true;
	return false;
}

/* A sender on the wire can make up addresses and tags.  So a VLAN has only a few shares
 * for its senders, and the VLANs that no interface has count as one.
 */
static u32 ipvr_wire_tenant(const struct ipvr_port *port, const struct sk_buff *skb)
{
	u32 sender = hash_64(ether_addr_to_u64(eth_hdr(skb)->h_source), IPVR_SENDER_ORDER);
	u16 vlan = ipvr_frame_vlan(skb);

	if (vlan && !ipvr_port_has_vlan(port, vlan))
		vlan = VLAN_N_VID;
	return IPVR_WIRE_TENANTS + (vlan << IPVR_SENDER_ORDER | sender);
}

/**
 * ipvr_flood - deliver copies of a frame to the interfaces in its VLAN
 * @port: their port
 * @skb: the frame, which stays the caller's
 * @from: the interface that is sending @skb, or NULL if the port received it
 */
void ipvr_flood(struct ipvr_port *port, struct sk_buff *skb,
		const struct ipvr_iface *from)
{
	struct sk_buff *copy;
	u32 tenant;

	if (from && list_is_singular(&port->seats))
		return;
	copy = skb_clone(skb, GFP_ATOMIC);
	if (!copy)
		goto drop;

	if (from) {
		if (__dev_forward_skb(port->dev, copy))
			return;
		skb_reset_network_header(copy);
		if (eth_type_vlan(copy->protocol) && !skb_vlan_tag_present(copy))
			copy = skb_vlan_untag(copy);
		if (!copy)
			return;
	}

	/* The copy outlives the RCU section that kept its route. */
	skb_dst_drop(copy);
	ipvr_flood_cb(copy)->from = from ? ipvr_port_key(from->vlan, from->dev->dev_addr) :
					   IPVR_FROM_WIRE;
	tenant = from ? READ_ONCE(from->tenant) : ipvr_wire_tenant(port, copy);
	if (ipvr_backlog_add(&port->flood, copy, tenant))
		return;
	kfree_skb_reason(copy, SKB_DROP_REASON_CPU_BACKLOG);
drop:
	dev_core_stats_rx_dropped_inc(port->dev);
}
