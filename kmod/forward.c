// SPDX-License-Identifier: GPL-2.0
/* The software plane: a unicast packet's way from port to port.
 *
 * Nothing is changed until the packet is sure to be forwarded, so any step can
 * still punt it.  No step takes a lock, and none allocates unless the buffer is
 * shared or has no room for its headers.
 */

#include "check.h"
#include "rewrite.h"
#include "tunnel.h"

/* Shows the packet to those who capture on @dev, as if Linux had received it. */
void ipvr_tap_received(struct net_device *dev, struct sk_buff *skb)
{
	struct packet_type *tap;
	struct sk_buff *copy;

	if (skb_orphan_frags_rx(skb, GFP_ATOMIC))
		return;
	list_for_each_entry_rcu(tap, &dev->ptype_all, list) {
		copy = skb_clone(skb, GFP_ATOMIC);
		if (!copy)
			return;
		copy->dev = dev;
		copy->pkt_type = PACKET_HOST;
		tap->func(copy, dev, tap, dev);
	}
}

static __always_inline enum ipvr_reason
ipvr_forward(struct ipvr_router *router, struct ipvr_iface *in,
	     struct sk_buff *skb, enum ipvr_family family)
{
	struct ipvr_decision to = {};
	enum ipvr_reason reason;
	struct ipvr_fib *fib;
	const void *dst;
	u16 leaf;
	u32 len;

	reason = ipvr_gate_ingress(router, in->dev, family, &fib);
	if (unlikely(reason))
		return reason;
	reason = ipvr_check_unicast(skb, family, &len);
	if (unlikely(reason))
		return reason;

	dst = family == IPVR_V4 ? (void *)&ip_hdr(skb)->daddr : (void *)&ipv6_hdr(skb)->daddr;
	leaf = ipvr_leaf_of(router, fib, family, dst, in->dev);
	reason = ipvr_follow(router, leaf, family, dst, skb, &to);
	if (unlikely(reason))
		return family == IPVR_V4 ? ipvr_tunnel_forward(router, in, skb, fib, leaf, reason) :
					   reason;
	reason = ipvr_check_passage(router, fib, skb, family, len, in->dev, to.out->dev, to.mtu);
	if (unlikely(reason))
		return reason;

	ipvr_dispatch(router, in, skb, family, len, &to);
	return IPVR_REASON_NONE;
}

enum ipvr_reason ipvr_forward4(struct ipvr_router *router, struct ipvr_iface *in,
			       struct sk_buff *skb)
{
	return ipvr_forward(router, in, skb, IPVR_V4);
}

enum ipvr_reason ipvr_forward6(struct ipvr_router *router, struct ipvr_iface *in,
			       struct sk_buff *skb)
{
	return ipvr_forward(router, in, skb, IPVR_V6);
}
