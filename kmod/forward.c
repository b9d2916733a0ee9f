// SPDX-License-Identifier: GPL-2.0
/* The software plane: a packet's way from port to port.
 *
 * Nothing is changed until the packet is sure to be forwarded, so any step can
 * still punt it.  No step takes a lock, and none allocates unless the buffer is
 * shared or has no room for its headers.  Flat labels are in label_forward.c.
 */

#include <linux/etherdevice.h>
#include <net/ip.h>
#include <net/route.h>

#include "forward.h"
#include "lookup.h"
#include "transmit.h"

/* The checks set @len to the packet's length without the frame's padding. */
static __always_inline enum ipvr_reason ipvr_check4(struct sk_buff *skb, u32 *len)
{
	const struct iphdr *ip;

	if (unlikely(!pskb_may_pull(skb, sizeof(*ip))))
		return IPVR_REASON_HEADER;
	ip = ip_hdr(skb);
	if (unlikely(ip->version != 4 || ip->ihl != 5))
		return ip->version == 4 && ip->ihl > 5 ? IPVR_REASON_OPTIONS :
							 IPVR_REASON_HEADER;
	skb_set_transport_header(skb, sizeof(*ip));
	*len = ntohs(ip->tot_len);
	if (unlikely(*len < sizeof(*ip) || *len > skb->len || ip_fast_csum(ip, 5)))
		return IPVR_REASON_HEADER;
	if (unlikely(!ipvr_ordinary4(ip->saddr)))
		return IPVR_REASON_MARTIAN;
	return ipvr_check_destination(IPVR_V4, &ip->daddr);
}

static __always_inline enum ipvr_reason ipvr_check6(struct sk_buff *skb, u32 *len)
{
	const struct ipv6hdr *ip;

	if (unlikely(!pskb_may_pull(skb, sizeof(*ip))))
		return IPVR_REASON_HEADER;
	ip = ipv6_hdr(skb);
	skb_set_transport_header(skb, sizeof(*ip));
	*len = sizeof(*ip) + ntohs(ip->payload_len);
	if (unlikely(ip->version != 6 || *len > skb->len))
		return IPVR_REASON_HEADER;
	if (unlikely(ip->nexthdr == NEXTHDR_HOP))
		return IPVR_REASON_OPTIONS;
	return ipvr_check_destination(IPVR_V6, &ip->daddr) ?:
	       ipvr_ordinary6(&ip->saddr) ? IPVR_REASON_NONE : IPVR_REASON_MARTIAN;
}

/* Whether @hop surely leads back to a source: out of @dev, unless that is NULL. */
static bool ipvr_leads_back(const struct ipvr_hop *hop,
			    const struct net_device *dev, bool by_gateway)
{
	const struct fib_nh_common *path;
	bool found = false;
	unsigned int i;

	if (!hop || hop->reason)
		return false;
	for (i = 0; i < ipvr_hop_paths(hop); i++) {
		path = ipvr_hop_path(hop, i);
		if (!path || !path->nhc_dev ||
		    (by_gateway && !ipvr_path_gateway(hop, path)))
			return false;
		/* A blackhole nexthop has the loopback device. */
		if (ipvr_path_alive(hop, path) && !(path->nhc_dev->flags & IFF_LOOPBACK))
			found |= !dev || path->nhc_dev == dev;
	}
	return found;
}

static __always_inline enum ipvr_reason
ipvr_check_source4(struct ipvr_router *router, struct ipvr_fib *fib,
		   const struct sk_buff *skb, struct net_device *dev,
		   struct net_device *out)
{
	struct in_device *in_dev = __in_dev_get_rcu(dev);
	enum ipvr_source_check check;
	const struct ipvr_hop *hop;
	bool hairpin = out == dev;
	enum ipvr_reason reason;
	u16 leaf;

	/* On its way into a VRF, a packet's source is checked in the VRF's table. */
	if (unlikely(netif_is_l3_slave(out)) && !netif_is_l3_slave(dev)) {
		reason = ipvr_gate_vrf(router, out, IPVR_V4, &fib);
		if (reason)
			return reason;
	}

	/* Rules see the way back as a packet that comes by the outgoing interface. */
	if (likely(fib))
		leaf = ipvr_fib_lookup(fib, IPVR_V4, &ip_hdr(skb)->saddr);
	else
		leaf = ipvr_leaf_by_rules(router, IPVR_V4, &ip_hdr(skb)->daddr,
					  &ip_hdr(skb)->saddr, out,
					  netif_is_l3_slave(dev) ? dev : out);
	if (unlikely(!in_dev || ipvr_leaf_is_own(leaf)))
		return IPVR_REASON_MARTIAN;
	check = ipvr_source_check(in_dev);
	/* All the main table's local routes are guards, and were just found. */
	if (likely(check == IPVR_SOURCE_ANY && !hairpin && fib == &router->main &&
		   !READ_ONCE(router->hops.for_tos)))
		return IPVR_REASON_NONE;

	hop = ipvr_hop_of(&router->hops, leaf);
	if (hop ? ipvr_hop_may_be_own(hop) : leaf != IPVR_LEAF_NONE)
		return IPVR_REASON_MARTIAN;
	/* Linux passes over a route that is down, and a later table may call the source its own. */
	if (!fib && hop && !hop->reason && !ipvr_leads_back(hop, NULL, false))
		return IPVR_REASON_REVERSE_PATH;
	if (check != IPVR_SOURCE_ANY &&
	    !ipvr_leads_back(hop, check == IPVR_SOURCE_STRICT ? dev : NULL, false))
		return IPVR_REASON_REVERSE_PATH;
	/* Only a source on the link itself is sent a redirect. */
	if (hairpin && IN_DEV_TX_REDIRECTS(in_dev) && !ipvr_leads_back(hop, dev, true))
		return IPVR_REASON_REDIRECT;
	return IPVR_REASON_NONE;
}

/* IPv6 looks at the source only to see whether it is due a redirect. */
static __always_inline enum ipvr_reason
ipvr_check_source6(struct ipvr_router *router, const struct ipvr_fib *fib,
		   const struct sk_buff *skb, struct net_device *dev,
		   struct net_device *out)
{
	u16 leaf;

	if (likely(out != dev))
		return IPVR_REASON_NONE;
	if (!fib)
		return IPVR_REASON_REDIRECT;
	leaf = ipvr_fib_lookup(fib, IPVR_V6, &ipv6_hdr(skb)->saddr);
	return ipvr_leads_back(ipvr_hop_of(&router->hops, leaf), dev, true) ?
	       IPVR_REASON_NONE : IPVR_REASON_REDIRECT;
}

static __always_inline bool ipvr_fits(const struct sk_buff *skb, u32 len, u32 mtu)
{
	if (likely(!skb_is_gso(skb)))
		return len <= mtu;
	/* LRO leaves no type, and Linux won't forward what it has merged. */
	return skb_shinfo(skb)->gso_type && len == skb->len &&
	       skb_gso_validate_network_len(skb, mtu);
}

/* Shows the packet to those who capture on @dev, as if Linux had received it. */
static noinline void ipvr_tap_received(struct net_device *dev, struct sk_buff *skb)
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

static __always_inline bool ipvr_rewrite(const struct net *net, struct sk_buff *skb,
					 enum ipvr_family family, u32 len,
					 const struct ipvr_decision *to)
{
	const struct net_device *dev = to->out->dev;
	struct ethhdr *eth;
	unsigned int seq;

	skb_forward_csum(skb);
	if (unlikely(pskb_trim(skb, len) ||
		     skb_cow_head(skb, ETH_HLEN + dev->needed_headroom)))
		return false;
	skb_orphan(skb);
	skb_clear_tstamp(skb);

	if (family == IPVR_V4) {
		ip_decrease_ttl(ip_hdr(skb));
		if (READ_ONCE(net->ipv4.sysctl_ip_fwd_update_priority))
			skb->priority = rt_tos2priority(ip_hdr(skb)->tos);
	} else {
		ipv6_hdr(skb)->hop_limit--;
	}

	eth = __skb_push(skb, ETH_HLEN);
	skb_reset_mac_header(skb);
	do {
		seq = read_seqbegin(&to->neighbour->ha_lock);
		ether_addr_copy(eth->h_dest, to->neighbour->ha);
	} while (read_seqretry(&to->neighbour->ha_lock, seq));
	ether_addr_copy(eth->h_source, dev->dev_addr);
	eth->h_proto = skb->protocol;
	skb->dev = to->out->dev;

	/* As in Linux, traffic makes a stale neighbour prove itself. */
	if (unlikely(!(READ_ONCE(to->neighbour->nud_state) & NUD_CONNECTED)))
		neigh_event_send(to->neighbour, NULL);
	return true;
}

/* The software plane is now sure to forward @skb. */
static __always_inline void __ipvr_accept(struct ipvr_iface *in, struct sk_buff *skb,
					  unsigned int frame_len)
{
	__vlan_hwaccel_clear_tag(skb);
	dev_sw_netstats_rx_add(in->dev, frame_len);
	if (unlikely(!list_empty(&in->dev->ptype_all)))
		ipvr_tap_received(in->dev, skb);
}

/* Sends the rewritten frame and counts it.  @skb is NULL if the rewrite lost it. */
static __always_inline void __ipvr_emit(struct ipvr_router *router, struct sk_buff *skb,
					struct ipvr_iface *out, unsigned int frame_len)
{
	bool sent = false;

	if (likely(skb)) {
		if (unlikely(!list_empty(&out->dev->ptype_all)))
			dev_queue_xmit_nit(skb, out->dev);
		sent = ipvr_transmit(out, skb);
	}
	ipvr_stats_count(router->stats, sent ? IPVR_FATE_SW : IPVR_FATE_DROP,
			 IPVR_REASON_NONE, frame_len);
}

void ipvr_accept(struct ipvr_iface *in, struct sk_buff *skb, unsigned int frame_len)
{
	__ipvr_accept(in, skb, frame_len);
}

void ipvr_emit(struct ipvr_router *router, struct sk_buff *skb, struct ipvr_iface *out,
	       unsigned int frame_len)
{
	__ipvr_emit(router, skb, out, frame_len);
}

/* Returns the reason to punt @skb, or IPVR_REASON_NONE having consumed it. */
static __always_inline enum ipvr_reason
ipvr_forward(struct ipvr_router *router, struct ipvr_iface *in,
	     struct sk_buff *skb, enum ipvr_family family)
{
	unsigned int frame_len = skb->len + ETH_HLEN;
	struct ipvr_decision to = {};
	enum ipvr_reason reason;
	struct ipvr_fib *fib;
	const void *dst;
	u16 leaf;
	u32 len;

	reason = ipvr_gate_ingress(router, in->dev, family, &fib);
	if (unlikely(reason))
		return reason;

	reason = family == IPVR_V4 ? ipvr_check4(skb, &len) : ipvr_check6(skb, &len);
	if (unlikely(reason))
		return reason;
	/* What seems to be padding may hold the checksum that is still to be made. */
	if (unlikely(len != skb->len && skb->ip_summed == CHECKSUM_PARTIAL))
		return IPVR_REASON_HEADER;

	dst = family == IPVR_V4 ? (void *)&ip_hdr(skb)->daddr : (void *)&ipv6_hdr(skb)->daddr;
	/* In both headers the source comes just before the destination. */
	if (likely(fib))
		leaf = ipvr_fib_lookup(fib, family, dst);
	else
		leaf = ipvr_leaf_by_rules(router, family, dst - ipvr_key_len(family) / 8, dst,
					  in->dev, in->dev);
	reason = ipvr_follow(router, leaf, family, dst, skb, &to);
	if (unlikely(reason))
		return reason;

	if (family == IPVR_V4)
		reason = ipvr_check_source4(router, fib, skb, in->dev, to.out->dev);
	else
		reason = ipvr_check_source6(router, fib, skb, in->dev, to.out->dev);
	if (unlikely(reason))
		return reason;
	if (unlikely((family == IPVR_V4 ? ip_hdr(skb)->ttl : ipv6_hdr(skb)->hop_limit) <= 1))
		return IPVR_REASON_TTL;
	if (unlikely(!ipvr_fits(skb, len, to.mtu)))
		return IPVR_REASON_MTU;

	__ipvr_accept(in, skb, frame_len);
	if (unlikely(!ipvr_rewrite(router->net, skb, family, len, &to))) {
		kfree_skb_reason(skb, SKB_DROP_REASON_NOMEM);
		skb = NULL;
	}
	__ipvr_emit(router, skb, to.out, frame_len);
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
