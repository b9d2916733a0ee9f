// SPDX-License-Identifier: GPL-2.0

#include "output.h"
#include "rewrite.h"

/* A frame has no TTL to end a loop within the host, so it turns back there at most once. */
static bool ipvr_output_may_turn(const struct ipvr_output *output, const struct ipvr_iface *out,
				 const u8 *dest)
{
	return !output->from_host && !ether_addr_equal_unaligned(dest, out->dev->dev_addr);
}

/* A frame that meets the interface's own hooks can't be kept from turning back. */
static bool ipvr_output_allowed(const struct ipvr_output *output, const struct ipvr_iface *out,
				const struct sk_buff *skb, enum ipvr_reason hook)
{
	const struct ethhdr *eth = (const struct ethhdr *)skb->data;

	if (hook == IPVR_REASON_LINK_DOWN || skb->len - ETH_HLEN > READ_ONCE(out->dev->mtu) ||
	    (!out->vlan && eth_type_vlan(eth->h_proto)))
		return false;
	if (!hook || out->promisc || ipvr_output_may_turn(output, out, eth->h_dest))
		return true;
	return !is_multicast_ether_addr(eth->h_dest) &&
	       !ipvr_port_serves(READ_ONCE(out->port), out->vlan, eth->h_dest);
}

/* @skb is NULL if there was no memory for this copy. */
static bool ipvr_output_send(const struct ipvr_output *output, struct ipvr_iface *out,
			     struct sk_buff *skb)
{
	enum ipvr_reason hook = ipvr_gate_tx_hooks(out->dev);
	struct ethhdr *eth;

	if (!skb || !ipvr_output_allowed(output, out, skb, hook) ||
	    skb_cow_head(skb, out->dev->needed_headroom)) {
		dev_core_stats_tx_dropped_inc(out->dev);
		kfree_skb(skb);
		return false;
	}

	eth = (struct ethhdr *)skb->data;
	if (!out->promisc)
		memcpy(eth->h_source, out->dev->dev_addr, ETH_ALEN);
	skb_reset_mac_header(skb);
	skb_set_network_header(skb, ETH_HLEN);
	skb->protocol = eth_proto_is_802_3(eth->h_proto) ? eth->h_proto : htons(ETH_P_802_2);
	skb->dev = out->dev;

	if (hook)
		return !net_xmit_eval(dev_queue_xmit(skb));
	if (unlikely(!list_empty(&out->dev->ptype_all)))
		dev_queue_xmit_nit(skb, out->dev);
	return __ipvr_transmit(out, skb, ipvr_output_may_turn(output, out, eth->h_dest));
}

static void ipvr_output_begin(struct sk_buff *skb)
{
	skb_orphan(skb);
	skb_scrub_packet(skb, false);
	skb_clear_tstamp(skb);
	skb_forward_csum(skb);
}

/* Each interface is sent to once the next is known, so that the last needs no copy. */
static bool ipvr_output_before(const struct ipvr_output *output, struct sk_buff *skb,
			       struct ipvr_iface **last, struct ipvr_iface *next)
{
	if (!next)
		return false;
	swap(*last, next);
	return next && ipvr_output_send(output, next, skb_clone(skb, GFP_ATOMIC));
}

static bool ipvr_output_end(const struct ipvr_output *output, struct sk_buff *skb,
			    struct ipvr_iface *last)
{
	if (last)
		return ipvr_output_send(output, last, skb);
	kfree_skb(skb);
	return false;
}

/* Index 0 is the interface that the frame came by. */
bool ipvr_output_links(const struct ipvr_output *output, struct sk_buff *skb, const u32 *links,
		       unsigned int count)
{
	struct ipvr_iface *last = NULL;
	struct net_device *dev;
	bool sent = false;

	ipvr_output_begin(skb);
	for (; count; count--, links++) {
		dev = *links ? dev_get_by_index_rcu(output->router->net, *links) : output->in->dev;
		if (dev)
			sent |= ipvr_output_before(output, skb, &last,
						   ipvr_router_iface(output->router, dev));
	}
	return ipvr_output_end(output, skb, last) || sent;
}

bool ipvr_output_flood(const struct ipvr_output *output, struct sk_buff *skb)
{
	struct ipvr_iface *iface, *last = NULL;
	bool sent = false;

	ipvr_output_begin(skb);
	list_for_each_entry_rcu(iface, &output->router->ifaces, router_node)
		if (iface != output->in && iface->dev->flags & IFF_UP)
			sent |= ipvr_output_before(output, skb, &last, iface);
	return ipvr_output_end(output, skb, last) || sent;
}
