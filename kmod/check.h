/* SPDX-License-Identifier: GPL-2.0 */
/* What Linux checks in a packet before it forwards it.  These change nothing that
 * Linux would see, need RCU, and return the reason to punt or IPVR_REASON_NONE.
 */
#ifndef _IPVR_CHECK_H
#define _IPVR_CHECK_H

#include <net/ip.h>

#include "lookup.h"

static __always_inline enum ipvr_reason ipvr_check_header4(struct sk_buff *skb, u32 *len)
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
	return IPVR_REASON_NONE;
}

static __always_inline enum ipvr_reason ipvr_check_header6(struct sk_buff *skb, u32 *len)
{
	const struct ipv6hdr *ip;

	if (unlikely(!pskb_may_pull(skb, sizeof(*ip))))
		return IPVR_REASON_HEADER;
	ip = ipv6_hdr(skb);
	skb_set_transport_header(skb, sizeof(*ip));
	*len = sizeof(*ip) + ntohs(ip->payload_len);
	if (unlikely(ip->version != 6 || *len > skb->len))
		return IPVR_REASON_HEADER;
	return unlikely(ip->nexthdr == NEXTHDR_HOP) ? IPVR_REASON_OPTIONS : IPVR_REASON_NONE;
}

/* Sets @len to the packet's length without the frame's padding. */
static __always_inline enum ipvr_reason
ipvr_check_header(struct sk_buff *skb, enum ipvr_family family, u32 *len)
{
	enum ipvr_reason reason;

	reason = family == IPVR_V4 ? ipvr_check_header4(skb, len) : ipvr_check_header6(skb, len);
	if (unlikely(reason))
		return reason;
	/* What seems to be padding may hold the checksum that is still to be made. */
	if (unlikely(*len != skb->len && skb->ip_summed == CHECKSUM_PARTIAL))
		return IPVR_REASON_HEADER;
	return IPVR_REASON_NONE;
}

/* The same, and that the addresses are ordinary unicast ones. */
static __always_inline enum ipvr_reason
ipvr_check_unicast(struct sk_buff *skb, enum ipvr_family family, u32 *len)
{
	enum ipvr_reason reason = ipvr_check_header(skb, family, len);

	if (unlikely(reason))
		return reason;
	if (family == IPVR_V6)
		return ipvr_check_destination(IPVR_V6, &ipv6_hdr(skb)->daddr) ?:
		       ipvr_ordinary6(&ipv6_hdr(skb)->saddr) ? IPVR_REASON_NONE :
							       IPVR_REASON_MARTIAN;
	if (unlikely(!ipvr_ordinary4(ip_hdr(skb)->saddr)))
		return IPVR_REASON_MARTIAN;
	return ipvr_check_destination(IPVR_V4, &ip_hdr(skb)->daddr);
}

/* Whether @hop surely leads back to a source: out of @dev, unless that is NULL. */
static inline bool ipvr_leads_back(const struct ipvr_hop *hop,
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

/* Whether ipvr_check_source4() is sure to pass an ordinary @saddr in the main table. */
static __always_inline bool ipvr_source_is_plain(const struct ipvr_router *router, __be32 saddr,
						 const struct net_device *dev,
						 const struct net_device *out)
{
	struct in_device *in_dev = __in_dev_get_rcu(dev);

	return out != dev && !netif_is_l3_slave(out) && in_dev &&
	       !ipvr_peek(IPV4_DEVCONF(in_dev->cnf, RP_FILTER) |
			  IPV4_DEVCONF_ALL(router->net, RP_FILTER) | router->hops.for_tos) &&
	       !ipvr_sieve_holds(&router->sieve, saddr);
}

/* For a packet that is not routed, Linux takes the loopback device for @out. */
static __always_inline enum ipvr_reason
ipvr_check_source4(struct ipvr_router *router, struct ipvr_fib *fib, const __be32 *saddr,
		   const __be32 *daddr, struct net_device *dev, struct net_device *out)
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
		leaf = ipvr_fib_lookup(fib, IPVR_V4, saddr);
	else
		leaf = ipvr_leaf_by_rules(router, IPVR_V4, daddr, saddr, out,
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

/* The last checks, once the packet is known to go from @dev to @out within @mtu. */
static __always_inline enum ipvr_reason
ipvr_check_passage(struct ipvr_router *router, struct ipvr_fib *fib, const struct sk_buff *skb,
		   enum ipvr_family family, u32 len, struct net_device *dev,
		   struct net_device *out, u32 mtu)
{
	enum ipvr_reason reason;

	if (family == IPVR_V6)
		reason = ipvr_check_source6(router, fib, skb, dev, out);
	else if (fib == &router->main && ipvr_source_is_plain(router, ip_hdr(skb)->saddr, dev, out))
		reason = IPVR_REASON_NONE;
	else
		reason = ipvr_check_source4(router, fib, &ip_hdr(skb)->saddr, &ip_hdr(skb)->daddr,
					    dev, out);
	if (unlikely(reason))
		return reason;
	if (unlikely((family == IPVR_V4 ? ip_hdr(skb)->ttl : ipv6_hdr(skb)->hop_limit) <= 1))
		return IPVR_REASON_TTL;
	return unlikely(!ipvr_fits(skb, len, mtu)) ? IPVR_REASON_MTU : IPVR_REASON_NONE;
}

#endif /* _IPVR_CHECK_H */
