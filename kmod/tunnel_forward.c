// SPDX-License-Identifier: GPL-2.0
/* The software plane's detour for an IPv4 packet that leaves a tunnel, enters one, or both.
 * All of its way is settled first, so that a punt gives Linux the frame as it came.
 */

#include <net/inet_ecn.h>

#include "check.h"
#include "rewrite.h"
#include "tunnel.h"

#define IPVR_OUTER_LEN		((u32)sizeof(struct iphdr))

/* The kinds of segmentation that describe a tunnel other than IPIP. */
#define IPVR_GSO_OTHER_TUNNELS	((NETIF_F_GSO_ENCAP_ALL >> NETIF_F_GSO_SHIFT) & ~SKB_GSO_IPXIP4)

/**
 * struct ipvr_detour - the way of an inner packet
 * @from: the tunnel that it leaves, or NULL
 * @into: the tunnel that it enters, or NULL
 * @len: its length
 * @to: where its frame goes
 * @outer: the header that @into adds
 */
struct ipvr_detour {
	struct net_device *from;
	struct net_device *into;
	u32 len;
	struct ipvr_decision to;
	struct ipvr_outer outer;
};

/* The data of @skb begins at the inner packet, which came by @dev and has found @leaf. */
static enum ipvr_reason ipvr_detour_route(struct ipvr_router *router, struct ipvr_fib *fib,
					  struct net_device *dev, struct sk_buff *skb, u16 leaf,
					  struct ipvr_detour *way)
{
	const __be32 *daddr = &ip_hdr(skb)->daddr;
	struct ipvr_outer_choice choice = {};
	enum ipvr_reason reason;

	reason = ipvr_follow(router, leaf, IPVR_V4, daddr, skb, &way->to);
	way->into = reason ? ipvr_tunnel_of_path(router, way->to.path) : NULL;
	/* The port's offloads can describe only one tunnel, and a header only 64 KiB. */
	if (way->into &&
	    ((skb->encapsulation && !way->from) || way->len > IP_MAX_MTU - IPVR_OUTER_LEN))
		reason = IPVR_REASON_TUNNEL;
	else if (way->into)
		reason = ipvr_tunnel_route(router, skb, *daddr, &way->to, &way->outer, &choice);
	reason = reason ?: ipvr_check_passage(router, fib, skb, IPVR_V4, way->len, dev,
					      way->to.path->nhc_dev, way->to.mtu);
	ipvr_outer_choice_end(&choice, way->outer.saddr, !reason);
	return reason;
}

/* Finds the tunnel that would receive the outer packet @skb from @dev. */
static enum ipvr_reason ipvr_detour_receive(struct ipvr_router *router, struct ipvr_fib *fib,
					    struct net_device *dev, const struct sk_buff *skb,
					    struct ipvr_detour *way)
{
	struct ip_tunnel_net *table = ipvr_tunnel_table(router);
	const struct iphdr *ip = ip_hdr(skb);
	struct ip_tunnel *tunnel = NULL;

	if (table)
		tunnel = ipvr_tunnel_lookup(table, dev->ifindex, ip->saddr, ip->daddr);
	if (!tunnel || netif_is_l3_slave(dev) || !ipvr_is_local4(router->net, ip, dev->ifindex))
		return IPVR_REASON_LOCAL;
	if (ip_is_fragment(ip) ||
	    (skb_is_gso(skb) && skb_shinfo(skb)->gso_type & IPVR_GSO_OTHER_TUNNELS))
		return IPVR_REASON_TUNNEL;

	way->from = tunnel->dev;
	return ipvr_gate_tunnel_input(router) ?:
	       ipvr_check_source4(router, fib, &ip->saddr, &ip->daddr, dev,
				  router->net->loopback_dev);
}

static enum ipvr_reason ipvr_detour_inner(struct ipvr_router *router, struct sk_buff *skb,
					  u32 room, u8 outer_tos, struct ipvr_detour *way)
{
	enum ipvr_reason reason;
	struct ipvr_fib *fib;
	u16 leaf;

	reason = ipvr_gate_from_tunnel(router, way->from, &fib) ?:
		 ipvr_check_unicast(skb, IPVR_V4, &way->len);
	if (reason)
		return reason;
	if (way->len > room)
		return IPVR_REASON_HEADER;
	/* Linux logs such a packet, and drops it if it is marked. */
	if (INET_ECN_is_not_ect(ip_hdr(skb)->tos) && !INET_ECN_is_not_ect(outer_tos))
		return IPVR_REASON_TUNNEL;

	skb_clear_hash_if_not_l4(skb);
	leaf = ipvr_leaf_of(router, fib, IPVR_V4, &ip_hdr(skb)->daddr, way->from);
	return ipvr_detour_route(router, fib, way->from, skb, leaf, way);
}

/* Routes what the outer packet @skb holds, and leaves it as it was. */
static enum ipvr_reason ipvr_detour_look_inside(struct ipvr_router *router, struct sk_buff *skb,
						struct ipvr_detour *way)
{
	u32 room = ntohs(ip_hdr(skb)->tot_len) - IPVR_OUTER_LEN;
	u8 outer_tos = ip_hdr(skb)->tos;
	enum ipvr_reason reason;

	if (!pskb_may_pull(skb, 2 * IPVR_OUTER_LEN))
		return IPVR_REASON_HEADER;
	__skb_pull(skb, IPVR_OUTER_LEN);
	skb_reset_network_header(skb);
	reason = ipvr_detour_inner(router, skb, room, outer_tos, way);
	__skb_push(skb, IPVR_OUTER_LEN);
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, IPVR_OUTER_LEN);
	return reason;
}

/* This and the next return 0, or -ENOMEM. */
static int ipvr_unwrap(struct sk_buff *skb, struct net_device *tunnel)
{
	u8 outer_tos = ip_hdr(skb)->tos;

	dev_sw_netstats_rx_add(tunnel, ntohs(ip_hdr(skb)->tot_len) - IPVR_OUTER_LEN);
	__skb_pull(skb, IPVR_OUTER_LEN);
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, sizeof(struct iphdr));
	INET_ECN_decapsulate(skb, outer_tos, ip_hdr(skb)->tos);
	return iptunnel_pull_offloads(skb);
}

static int ipvr_wrap(struct net *net, struct sk_buff *skb, const struct ipvr_outer *outer)
{
	const struct iphdr *inner;
	struct iphdr *ip;
	int err;

	skb_reset_mac_header(skb);
	err = iptunnel_handle_offloads(skb, SKB_GSO_IPXIP4);
	if (err)
		return err;
	skb_set_inner_ipproto(skb, IPPROTO_IPIP);
	skb_clear_hash_if_not_l4(skb);

	inner = ip_hdr(skb);
	ip = __skb_push(skb, IPVR_OUTER_LEN);
	skb_reset_network_header(skb);
	ip->version = 4;
	ip->ihl = IPVR_OUTER_LEN / 4;
	ip->tos = INET_ECN_encapsulate(outer->inherit ? inner->tos : outer->tos, inner->tos);
	ip->tot_len = htons(skb->len);
	ip->frag_off = outer->df ? htons(IP_DF) : 0;
	if (outer->copy_df)
		ip->frag_off |= inner->frag_off & htons(IP_DF);
	ip->ttl = outer->ttl ?: inner->ttl;
	ip->protocol = IPPROTO_IPIP;
	ip->saddr = outer->saddr;
	ip->daddr = outer->daddr;
	__ip_select_ident(net, ip, skb_shinfo(skb)->gso_segs ?: 1);
	ip_send_check(ip);
	return 0;
}

/* Frees @skb if it returns NULL. */
static struct sk_buff *ipvr_detour_rewrite(struct net *net, struct sk_buff *skb,
					   const struct ipvr_detour *way)
{
	skb = ipvr_make_writable(skb, way->len + (way->from ? IPVR_OUTER_LEN : 0),
				 way->from ? 0 : IPVR_OUTER_LEN, way->to.out);
	if (!skb)
		return NULL;
	if (way->from && ipvr_unwrap(skb, way->from))
		goto err_free;
	ipvr_age(net, skb, IPVR_V4);
	if (way->into && ipvr_wrap(net, skb, &way->outer))
		goto err_free;
	ipvr_address(skb, &way->to);
	return skb;

err_free:
	kfree_skb_reason(skb, SKB_DROP_REASON_NOMEM);
	return NULL;
}

/**
 * ipvr_tunnel_forward - forward a packet that has no plain way, if a tunnel is why
 * @router: the router
 * @in: the interface that it came by
 * @skb: the packet, whose header has been checked
 * @fib: its table, or NULL if rules chose that
 * @leaf: what its destination found there
 * @plain: why that is no way out
 *
 * Return: the reason to punt @skb, or IPVR_REASON_NONE having consumed it.
 */
enum ipvr_reason ipvr_tunnel_forward(struct ipvr_router *router, struct ipvr_iface *in,
				     struct sk_buff *skb, struct ipvr_fib *fib, u16 leaf,
				     enum ipvr_reason plain)
{
	struct ipvr_detour way = { .len = ntohs(ip_hdr(skb)->tot_len) };
	unsigned int frame_len = skb->len + ETH_HLEN;
	enum ipvr_reason reason = plain;
	bool sent;

	if (!rcu_access_pointer(router->ipip))
		return plain;
	if (plain == IPVR_REASON_LOCAL && ip_hdr(skb)->protocol == IPPROTO_IPIP)
		reason = ipvr_detour_receive(router, fib, in->dev, skb, &way) ?:
			 ipvr_detour_look_inside(router, skb, &way);
	else if (plain == IPVR_REASON_FOREIGN_DEVICE || plain == IPVR_REASON_ROUTE_TYPE)
		reason = ipvr_detour_route(router, fib, in->dev, skb, leaf, &way);
	if (reason)
		return reason;

	ipvr_accept(in, skb, frame_len);
	sent = ipvr_send(ipvr_detour_rewrite(router->net, skb, &way), way.to.out);
	if (way.into)
		iptunnel_xmit_stats(way.into, sent ? way.len : 0);
	ipvr_count_sent(router, sent, frame_len);
	return IPVR_REASON_NONE;
}
