// SPDX-License-Identifier: GPL-2.0
/* The express path for socket buffers. */

#include "express.h"
#include "program.h"
#include "rewrite.h"

/* The whole check of a source, out of the way of those that need none. */
noinline bool ipvr_express_source(struct ipvr_router *router, const struct iphdr *ip,
				  struct net_device *dev, struct net_device *out)
{
	return !ipvr_check_source4(router, &router->main, &ip->saddr, &ip->daddr, dev, out);
}

static __always_inline bool ipvr_express_forward(struct ipvr_router *router, struct ipvr_iface *in,
						 struct sk_buff *skb, enum ipvr_family family,
						 bool admitted)
{
	struct ipvr_decision to = {};
	u32 len;

	if (unlikely(skb_headlen(skb) < ipvr_header_len(family)))
		return false;
	if (family == IPVR_V4)
		ipvr_fib_prefetch4(&router->main, &((struct iphdr *)skb->data)->daddr);
	len = ipvr_express(router, in->dev, skb->data, skb->len, family, &to);
	if (unlikely(!len || (len != skb->len && skb->ip_summed == CHECKSUM_PARTIAL)))
		return false;
	skb_set_transport_header(skb, ipvr_header_len(family));
	if (unlikely(!ipvr_fits(skb, len, to.mtu)))
		return false;

	/* Last, since the general path would charge for the packet again. */
	if (admitted || likely(ipvr_admit(in, skb)))
		ipvr_dispatch(router, in, skb, family, len, &to);
	return true;
}

static __always_inline bool ipvr_express_any(struct ipvr_router *router, struct ipvr_iface *in,
					     struct sk_buff *skb, bool admitted)
{
	if (skb->protocol == htons(ETH_P_IP))
		return ipvr_express_forward(router, in, skb, IPVR_V4, admitted);
	return skb->protocol == htons(ETH_P_IPV6) &&
	       ipvr_express_forward(router, in, skb, IPVR_V6, admitted);
}

/* For a frame that has passed the rate limit and the tables.  Returns whether it is consumed. */
__flatten bool ipvr_express_admitted(struct ipvr_router *router, struct ipvr_iface *in,
				     struct sk_buff *skb)
{
	return (in->vlan || !skb_vlan_tag_present(skb)) && !skb_dst(skb) && !secpath_exists(skb) &&
	       ipvr_express_any(router, in, skb, true);
}

/* A port's receive hook. */
__flatten rx_handler_result_t ipvr_receive(struct sk_buff **pskb)
{
	struct sk_buff *skb = *pskb;
	struct ipvr_router *router;
	struct ipvr_iface *in;
	u16 vlan = 0;

	if (skb_vlan_tag_present(skb)) {
		vlan = skb_vlan_tag_get_id(skb);
		if (unlikely(!vlan || skb->vlan_proto != htons(ETH_P_8021Q)))
			goto general;
	}
	if (unlikely(skb->pkt_type == PACKET_LOOPBACK || skb_shared(skb) || skb_dst(skb) ||
		     secpath_exists(skb)))
		goto general;

	in = ipvr_express_iface(rcu_dereference(skb->dev->rx_handler_data), vlan,
				eth_hdr(skb)->h_dest);
	router = likely(in) ? rcu_dereference(in->router) : NULL;
	if (unlikely(!router))
		goto general;

	if (ipvr_has_program(router))
		return ipvr_admit(in, skb) ? ipvr_receive_programmed(router, in, skb) :
					     RX_HANDLER_CONSUMED;
	if (ipvr_express_any(router, in, skb, false))
		return RX_HANDLER_CONSUMED;
general:
	return ipvr_receive_general(pskb);
}
