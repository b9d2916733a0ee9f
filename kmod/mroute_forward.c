// SPDX-License-Identifier: GPL-2.0
/* The software plane for multicast.  It sends all of a packet's copies, or punts it. */

#include "check.h"
#include "mroute.h"
#include "rewrite.h"

/* Whether the packet may go, for all but its length.  Linux gives IGMP to the daemon. */
static bool ipvr_mroute_check4(struct ipvr_router *router, struct ipvr_fib *fib,
			       struct ipvr_iface *in, const struct iphdr *ip,
			       struct ipvr_channel *channel, struct ipvr_fanout *fanout)
{
	const __be32 nowhere = 0;

	channel->source.v4 = ip->saddr;
	channel->group.v4 = ip->daddr;
	return ip->protocol != IPPROTO_IGMP &&
	       ipvr_fanout_make(router, channel, ip->ttl, ip->tos, fanout) &&
	       !ipvr_check_source4(router, fib, &ip->saddr, &nowhere, in->dev,
				   router->net->loopback_dev);
}

static bool ipvr_mroute_check6(struct ipvr_router *router, const struct ipv6hdr *ip,
			       struct ipvr_channel *channel, struct ipvr_fanout *fanout)
{
	channel->source.v6 = ip->saddr;
	channel->group.v6 = ip->daddr;
	return ipvr_fanout_make(router, channel, ip->hop_limit, 0, fanout);
}

/* Returns whether the port took the copy.  @skb is NULL if there was no memory for it. */
static bool ipvr_copy_send(struct sk_buff *skb, u32 len, const struct ipvr_channel *channel,
			   struct ipvr_iface *out)
{
	skb = skb ? ipvr_make_writable(skb, len, 0, out) : NULL;
	if (!skb) {
		dev_core_stats_tx_dropped_inc(out->dev);
		return false;
	}
	if (channel->family == IPVR_V4)
		ip_decrease_ttl(ip_hdr(skb));
	else
		ipv6_hdr(skb)->hop_limit--;
	ipvr_channel_mac(channel, ipvr_frame(skb, out));
	return ipvr_send(skb, out);
}

/* Returns whether it has consumed @skb, a frame with a group address that is not shared. */
bool ipvr_mroute_forward(struct ipvr_router *router, struct ipvr_iface *in, struct sk_buff *skb)
{
	enum ipvr_family family = skb->protocol == htons(ETH_P_IP) ? IPVR_V4 : IPVR_V6;
	struct ipvr_channel channel = { .family = family };
	unsigned int frame_len = skb->len + ETH_HLEN;
	struct ipvr_fanout fanout;
	struct ipvr_fib *fib;
	bool routed, sent = false;
	unsigned int i;
	u32 len;

	if ((family == IPVR_V6 && skb->protocol != htons(ETH_P_IPV6)) || skb_is_gso(skb) ||
	    ipvr_gate_ingress(router, in->dev, family, &fib) ||
	    ipvr_check_header(skb, family, &len))
		return false;
	if (family == IPVR_V4)
		routed = ipvr_mroute_check4(router, fib, in, ip_hdr(skb), &channel, &fanout);
	else
		routed = ipvr_mroute_check6(router, ipv6_hdr(skb), &channel, &fanout);
	if (!routed || fanout.in != in || len > fanout.mtu)
		return false;

	ipvr_accept(in, skb, frame_len);
	ipvr_mroute_count(fanout.table, fanout.route, fanout.vifs, 1, len);
	for (i = fanout.count; i--;)
		sent |= ipvr_copy_send(i ? skb_clone(skb, GFP_ATOMIC) : skb, len, &channel,
				       fanout.out[i]);
	ipvr_count_sent(router, sent, frame_len);
	return true;
}
