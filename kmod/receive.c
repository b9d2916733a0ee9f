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
#include "program.h"
#include "punt.h"

/* What one buffer may cost the softirq: about two frames of the largest program. */
#define IPVR_BUFFER_COST	16384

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

/* For a frame that no interface is addressed by.  The port's own MAC stays the host's. */
static struct ipvr_seat *ipvr_find_promisc(struct ipvr_port *port, const struct sk_buff *skb)
{
	u16 vlan = ipvr_frame_vlan(skb) ?: ipvr_hidden_vlan(skb);

	if (ether_addr_equal_unaligned(eth_hdr(skb)->h_dest, port->dev->dev_addr) ||
	    (!vlan && eth_type_vlan(skb->protocol)))
		return NULL;
	return ipvr_port_promisc(port, vlan);
}

static __always_inline struct ipvr_iface *ipvr_classify(struct ipvr_port *port,
							const struct sk_buff *skb)
{
	struct ipvr_seat *seat = ipvr_find_seat(port, skb) ?: ipvr_find_promisc(port, skb);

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

	return READ_ONCE(iface->metered) && ipvr_is_addressed(iface, skb) &&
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

/* Returns the reason to punt a unicast frame, or IPVR_REASON_NONE having consumed it. */
static enum ipvr_reason ipvr_route(struct ipvr_router *router, struct ipvr_iface *iface,
				   struct sk_buff *skb)
{
	if (!iface->vlan && unlikely(skb_vlan_tag_present(skb)) &&
	    (skb_vlan_tag_get_id(skb) || ipvr_iface_trunks(READ_ONCE(iface->port), iface, skb)))
		return IPVR_REASON_UPPER_DEVICE;
	if (unlikely(skb_dst(skb) || secpath_exists(skb)))
		return IPVR_REASON_METADATA;
	if (skb->protocol == htons(ETH_P_IP))
		return ipvr_forward4(router, iface, skb);
	if (skb->protocol == htons(ETH_P_IPV6))
		return ipvr_forward6(router, iface, skb);
	if (skb->protocol == htons(IPVR_LABEL_ETHERTYPE))
		return ipvr_label_forward(router, iface, skb);
	return IPVR_REASON_NOT_IP;
}

/* The same for a frame with a group address, or one that all of an overlay's members get. */
static enum ipvr_reason ipvr_route_copy(struct ipvr_router *router, struct ipvr_iface *iface,
					struct sk_buff *skb)
{
	bool group = is_multicast_ether_addr(eth_hdr(skb)->h_dest);

	if (router && (iface->vlan || !skb_vlan_tag_present(skb)) && !secpath_exists(skb) &&
	    ipvr_mroute_forward(router, iface, skb))
		return IPVR_REASON_NONE;
	return group ? IPVR_REASON_MULTICAST : IPVR_REASON_NOT_IP;
}

/* The same for any frame that is not GSO, which first meets the tables. */
static __always_inline enum ipvr_reason
ipvr_route_programmed(struct ipvr_router *router, struct ipvr_iface *iface, struct sk_buff *skb,
		      bool overlay_copy)
{
	enum ipvr_sequel sequel = ipvr_program_run(router, iface, skb);

	if (sequel != IPVR_SEQUEL_ROUTE)
		return sequel == IPVR_SEQUEL_PUNT ? IPVR_REASON_PROGRAM : IPVR_REASON_NONE;
	if (unlikely(!ipvr_is_addressed(iface, skb)))
		return is_multicast_ether_addr(eth_hdr(skb)->h_dest) ?
		       ipvr_route_copy(router, iface, skb) : IPVR_REASON_OTHER_HOST;
	if (unlikely(overlay_copy))
		return IPVR_REASON_NOT_IP;
	return ipvr_express_admitted(router, iface, skb) ? IPVR_REASON_NONE :
							   ipvr_route(router, iface, skb);
}

static void ipvr_punt_now(struct ipvr_iface *iface, struct sk_buff *skb, enum ipvr_reason reason)
{
	if (!reason)
		return;
	ipvr_punt(iface, skb, reason);
	netif_receive_skb(skb);
}

void ipvr_receive_postponed(struct ipvr_iface *iface, struct sk_buff *skb, bool overlay_copy)
{
	struct ipvr_router *router = rcu_dereference(iface->router);
	enum ipvr_reason reason = IPVR_REASON_RESYNC;

	if (router)
		reason = ipvr_route_programmed(router, iface, skb, overlay_copy);
	ipvr_punt_now(iface, skb, reason);
}

/* Consumes @skb, which the tables see as the frames that it stands for.  A @copy is from the
 * flood's worker, and so has had its turn in a fair queue.
 *
 * Its sender decides how many those frames are, and may make them thousands.  If they could take
 * too long they wait for a worker, and so do later ones, which may not overtake them.
 */
static noinline void ipvr_receive_frames(struct ipvr_router *router, struct ipvr_iface *iface,
					 struct sk_buff *skb, bool copy)
{
	bool overlay_copy = copy && !is_multicast_ether_addr(eth_hdr(skb)->h_dest);
	bool postpone = atomic_read(&iface->postponed);
	struct sk_buff *frames = skb, *next;
	enum ipvr_reason reason;
	u64 count = 0;

	if (skb_is_gso(skb)) {
		__skb_push(skb, ETH_HLEN);
		frames = __skb_gso_segment(skb, NETIF_F_SG, false);
		if (IS_ERR_OR_NULL(frames)) {
			ipvr_count_refused(iface, IPVR_DROP_TRANSMIT, skb->len);
			kfree_skb(skb);
			return;
		}
		consume_skb(skb);
		skb_list_walk_safe(frames, skb, next) {
			__skb_pull(skb, ETH_HLEN);
			count++;
		}
		postpone |= count * ipvr_program_cost(router) > IPVR_BUFFER_COST;
	}
	skb_list_walk_safe(frames, skb, next) {
		skb_mark_not_on_list(skb);
		if (postpone) {
			ipvr_postpone(iface, skb, overlay_copy);
			continue;
		}
		reason = ipvr_route_programmed(router, iface, skb, overlay_copy);
		if (copy)
			ipvr_punt_now(iface, skb, reason);
		else if (reason && ipvr_punt_received(iface, skb, reason) == RX_HANDLER_ANOTHER)
			netif_receive_skb(skb);
	}
}

/* Ends the receive hook for a frame that is admitted and not shared, if its router has tables. */
rx_handler_result_t ipvr_receive_programmed(struct ipvr_router *router, struct ipvr_iface *iface,
					    struct sk_buff *skb)
{
	enum ipvr_reason reason;

	if (unlikely(skb_is_gso(skb) || atomic_read(&iface->postponed))) {
		ipvr_receive_frames(router, iface, skb, false);
		return RX_HANDLER_CONSUMED;
	}
	reason = ipvr_route_programmed(router, iface, skb, false);
	return reason ? ipvr_punt_received(iface, skb, reason) : RX_HANDLER_CONSUMED;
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

	*pskb = skb;
	router = rcu_dereference(iface->router);
	if (unlikely(!router))
		reason = IPVR_REASON_RESYNC;
	else if (ipvr_has_program(router))
		return ipvr_receive_programmed(router, iface, skb);
	else if (unlikely(iface->promisc) && !ipvr_is_addressed(iface, skb))
		reason = IPVR_REASON_OTHER_HOST;
	else
		reason = ipvr_route(router, iface, skb);
	return reason ? ipvr_punt_received(iface, skb, reason) : RX_HANDLER_CONSUMED;
}

/* Consumes @iface's copy of a flooded frame.  Needs RCU, and bottom halves off. */
void ipvr_receive_copy(struct ipvr_iface *iface, struct sk_buff *skb)
{
	struct ipvr_router *router = rcu_dereference(iface->router);

	if (!ipvr_admit(iface, skb))
		return;
	if (router && ipvr_has_program(router))
		ipvr_receive_frames(router, iface, skb, true);
	else
		ipvr_punt_now(iface, skb, ipvr_route_copy(router, iface, skb));
}
