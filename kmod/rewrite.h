/* SPDX-License-Identifier: GPL-2.0 */
/* What the software plane does to a packet that it is sure to forward.  These need RCU,
 * and bottom halves off.
 */
#ifndef _IPVR_REWRITE_H
#define _IPVR_REWRITE_H

#include <net/ip.h>
#include <net/route.h>

#include "forward.h"
#include "lookup.h"
#include "transmit.h"

static __always_inline void ipvr_accept(struct ipvr_iface *in, struct sk_buff *skb,
					unsigned int frame_len)
{
	__vlan_hwaccel_clear_tag(skb);
	dev_sw_netstats_rx_add(in->dev, frame_len);
	if (unlikely(!list_empty(&in->dev->ptype_all)))
		ipvr_tap_received(in->dev, skb);
}

/* Trims @skb to @len, with @room for more headers on its way to @out.  Frees it on failure. */
static __always_inline struct sk_buff *
ipvr_make_writable(struct sk_buff *skb, u32 len, unsigned int room, const struct ipvr_iface *out)
{
	skb_forward_csum(skb);
	if (unlikely(pskb_trim(skb, len) ||
		     skb_cow_head(skb, room + ETH_HLEN + out->dev->needed_headroom))) {
		kfree_skb_reason(skb, SKB_DROP_REASON_NOMEM);
		return NULL;
	}
	skb_orphan(skb);
	skb_clear_tstamp(skb);
	return skb;
}

static __always_inline void ipvr_age(const struct net *net, struct sk_buff *skb,
				     enum ipvr_family family)
{
	if (family == IPVR_V4) {
		ip_decrease_ttl(ip_hdr(skb));
		if (READ_ONCE(net->ipv4.sysctl_ip_fwd_update_priority))
			skb->priority = rt_tos2priority(ip_hdr(skb)->tos);
	} else {
		ipv6_hdr(skb)->hop_limit--;
	}
}

/* Makes @skb a frame from @out, and returns where its destination goes. */
static __always_inline u8 *ipvr_frame(struct sk_buff *skb, const struct ipvr_iface *out)
{
	struct ethhdr *eth = __skb_push(skb, ETH_HLEN);

	skb_reset_mac_header(skb);
	ether_addr_copy(eth->h_source, out->dev->dev_addr);
	eth->h_proto = skb->protocol;
	skb->dev = out->dev;
	return eth->h_dest;
}

static __always_inline void ipvr_neighbour_mac(const struct neighbour *neighbour, u8 *mac)
{
	unsigned int seq;

	do {
		seq = read_seqbegin(&neighbour->ha_lock);
		ether_addr_copy(mac, neighbour->ha);
	} while (read_seqretry(&neighbour->ha_lock, seq));
}

/* As in Linux, traffic makes a stale neighbour prove itself. */
static __always_inline void ipvr_neighbour_use(struct neighbour *neighbour)
{
	if (unlikely(!(READ_ONCE(neighbour->nud_state) & NUD_CONNECTED)))
		neigh_event_send(neighbour, NULL);
}

static __always_inline void ipvr_address(struct sk_buff *skb, const struct ipvr_decision *to)
{
	ipvr_neighbour_mac(to->neighbour, ipvr_frame(skb, to->out));
	ipvr_neighbour_use(to->neighbour);
}

/* Returns whether the port took the frame.  @skb is NULL if the rewrite lost it. */
static __always_inline bool ipvr_send(struct sk_buff *skb, struct ipvr_iface *out)
{
	if (unlikely(!skb))
		return false;
	if (unlikely(!list_empty(&out->dev->ptype_all)))
		dev_queue_xmit_nit(skb, out->dev);
	return ipvr_transmit(out, skb);
}

static __always_inline void ipvr_count_sent(struct ipvr_router *router, bool sent,
					    unsigned int frame_len)
{
	if (likely(sent))
		ipvr_stats_count(router->stats, IPVR_FATE_SW, IPVR_REASON_NONE, frame_len);
	else
		ipvr_stats_drop(router, IPVR_DROP_TRANSMIT, frame_len);
}

/* All of the above, for a unicast packet of @len bytes. */
static __always_inline void ipvr_dispatch(struct ipvr_router *router, struct ipvr_iface *in,
					  struct sk_buff *skb, enum ipvr_family family, u32 len,
					  const struct ipvr_decision *to)
{
	unsigned int frame_len = skb->len + ETH_HLEN;

	ipvr_accept(in, skb, frame_len);
	skb = ipvr_make_writable(skb, len, 0, to->out);
	if (likely(skb)) {
		ipvr_age(router->net, skb, family);
		ipvr_address(skb, to);
	}
	ipvr_count_sent(router, ipvr_send(skb, to->out), frame_len);
}

#endif /* _IPVR_REWRITE_H */
