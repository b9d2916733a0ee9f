// SPDX-License-Identifier: GPL-2.0
/* A port's frames: whose each is, and which part of the software plane takes it. */

#include <linux/etherdevice.h>
#include <linux/ipvr_label.h>
#include <net/xfrm.h>

#include "forward.h"
#include "label.h"
#include "mroute.h"
#include "overlay.h"
#include "port.h"
#include "punt.h"
#include "router.h"

static __always_inline struct ipvr_seat *ipvr_find_seat(struct ipvr_port *port,
							const struct sk_buff *skb)
{
	const u8 *mac = eth_hdr(skb)->h_dest;
	u16 vlan = ipvr_frame_vlan(skb);
	struct ipvr_seat *seat;

	seat = ipvr_port_lookup(port, vlan, mac);
	if (likely(seat || !skb_vlan_tag_present(skb)))
		return seat;
	if (!vlan)
		return ipvr_port_lookup(port, ipvr_hidden_vlan(skb), mac);
	seat = ipvr_port_lookup(port, 0, mac);
	return seat && ipvr_iface_trunks(port, seat->iface, skb) ? seat : NULL;
}

static __always_inline struct ipvr_iface *ipvr_classify(struct ipvr_port *port,
							const struct sk_buff *skb)
{
	struct ipvr_seat *seat = ipvr_find_seat(port, skb);

	if (!seat)
		return NULL;
	/* Pairs with ipvr_iface_switch(), after which the old seat sees @settling. */
	if (likely(smp_load_acquire(&seat->active)))
		return seat->iface;
	/* At other times, what reaches an idle seat is a flooded frame's second copy. */
	if (!READ_ONCE(seat->iface->settling))
		return NULL;
	WRITE_ONCE(seat->iface->straggler, true);
	return seat->iface;
}

/* Whether a card has classified @skb as a frame of @iface, and so has charged for it. */
static bool ipvr_was_metered(struct ipvr_iface *iface, const struct sk_buff *skb)
{
	const struct ethhdr *eth = eth_hdr(skb);

	return READ_ONCE(iface->metered) && !is_multicast_ether_addr(eth->h_dest) &&
	       skb->dev == READ_ONCE(iface->port_dev) && ipvr_frame_vlan(skb) == iface->vlan &&
	       (iface->vlan || !skb_vlan_tag_present(skb)) &&
	       (!iface->overlay || ipvr_overlay_by_prefix(iface->overlay, skb) == iface) &&
	       !ipvr_port_lookup(rcu_dereference(skb->dev->rx_handler_data), iface->vlan,
				 eth->h_source);
}

/* The end of ipvr_admit() for an interface that has a limit. */
bool ipvr_police(struct ipvr_iface *iface, struct sk_buff *skb)
{
	struct ipvr_router *router = rcu_dereference(iface->router);
	bool unseen = !router || (READ_ONCE(router->offload.card) && !ipvr_was_metered(iface, skb));

	if (ipvr_limit_charge(rcu_dereference(iface->limit), skb, unseen))
		return true;
	ipvr_count_refused(iface, IPVR_DROP_RATE, skb->len + ETH_HLEN);
	kfree_skb(skb);
	return false;
}

/* For what the express path declines.  Frames that aren't an interface's go on to the host. */
rx_handler_result_t ipvr_receive_general(struct sk_buff **pskb)
{
	struct sk_buff *skb = *pskb;
	struct ipvr_router *router;
	struct ipvr_iface *iface;
	enum ipvr_reason reason;
	struct ipvr_port *port;

	if (unlikely(skb->pkt_type == PACKET_LOOPBACK))
		return RX_HANDLER_PASS;

	port = rcu_dereference(skb->dev->rx_handler_data);
	if (unlikely(is_multicast_ether_addr(eth_hdr(skb)->h_dest))) {
		ipvr_flood(port, skb, NULL);
		return RX_HANDLER_PASS;
	}

	iface = ipvr_classify(port, skb);
	if (!iface)
		return RX_HANDLER_PASS;
	if (unlikely(iface->overlay)) {
		iface = ipvr_overlay_select(iface, pskb);
		if (!iface)
			return RX_HANDLER_CONSUMED;
		skb = *pskb;
	}
	if (unlikely(!(iface->dev->flags & IFF_UP)))
		return RX_HANDLER_PASS;
	if (unlikely(!ipvr_admit(iface, skb)))
		return RX_HANDLER_CONSUMED;

	skb = skb_share_check(skb, GFP_ATOMIC);
	if (iface->vlan)
		skb = ipvr_reveal_vlan(skb);
	if (unlikely(!skb)) {
		dev_core_stats_rx_dropped_inc(iface->dev);
		return RX_HANDLER_CONSUMED;
	}

	router = rcu_dereference(iface->router);
	if (unlikely(!router))
		reason = IPVR_REASON_RESYNC;
	else if (!iface->vlan && unlikely(skb_vlan_tag_present(skb)) &&
		 (skb_vlan_tag_get_id(skb) || ipvr_iface_trunks(port, iface, skb)))
		reason = IPVR_REASON_UPPER_DEVICE;
	else if (unlikely(skb_dst(skb) || secpath_exists(skb)))
		reason = IPVR_REASON_METADATA;
	else if (skb->protocol == htons(ETH_P_IP))
		reason = ipvr_forward4(router, iface, skb);
	else if (skb->protocol == htons(ETH_P_IPV6))
		reason = ipvr_forward6(router, iface, skb);
	else if (skb->protocol == htons(IPVR_LABEL_ETHERTYPE))
		reason = ipvr_label_forward(router, iface, skb);
	else
		reason = IPVR_REASON_NOT_IP;
	if (likely(!reason))
		return RX_HANDLER_CONSUMED;

	*pskb = skb;
	return ipvr_punt_received(iface, skb, reason);
}

/* Consumes @iface's copy of a flooded frame.  Needs RCU, and bottom halves off. */
void ipvr_receive_copy(struct ipvr_iface *iface, struct sk_buff *skb)
{
	struct ipvr_router *router = rcu_dereference(iface->router);
	bool group = is_multicast_ether_addr(eth_hdr(skb)->h_dest);

	if (!ipvr_admit(iface, skb))
		return;
	if (router && (iface->vlan || !skb_vlan_tag_present(skb)) && !secpath_exists(skb) &&
	    ipvr_mroute_forward(router, iface, skb))
		return;
	ipvr_punt(iface, skb, group ? IPVR_REASON_MULTICAST : IPVR_REASON_NOT_IP);
	netif_receive_skb(skb);
}
