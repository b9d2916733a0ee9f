// SPDX-License-Identifier: GPL-2.0
/* Finds a frame's bases. */

#include <ipvr/compat.h>
#include <linux/if_vlan.h>
#include <net/ip.h>
#include <net/ipv6.h>

#include "view.h"

/* Most keys lie within this much of a frame, which spares gathering all of it. */
#define IPVR_USUAL_HEADERS	128U

void ipvr_view_locate(struct ipvr_view *view)
{
	u32 len = skb_headlen(view->skb);
	u8 *data = view->skb->data;

	view->start[IPVR_BASE_L2] = data;
	view->room[IPVR_BASE_L2] = len;
	view->start[IPVR_BASE_L3] = data + view->l3;
	view->room[IPVR_BASE_L3] = len - view->l3;
	view->start[IPVR_BASE_L4] = data + view->l4;
	view->room[IPVR_BASE_L4] = len - view->l4;
}

/* Brings the whole frame into the buffer's head. */
bool ipvr_view_gather(struct ipvr_view *view)
{
	view->failed |= !!__skb_linearize(view->skb);
	ipvr_view_locate(view);
	return !view->failed;
}

/* The frame's first @len bytes, or NULL.  An earlier answer may no longer hold. */
static __always_inline const u8 *ipvr_view_head(struct ipvr_view *view, u32 len)
{
	struct sk_buff *skb = view->skb;

	if (likely(len <= skb_headlen(skb)))
		return skb->data;
	if (len > skb->len)
		return NULL;
	view->failed |= !!__skb_linearize(skb);
	return view->failed ? NULL : skb->data;
}

static __always_inline void ipvr_view_transport(struct ipvr_view *view, u8 icmp)
{
	view->bases |= BIT(IPVR_BASE_L4);
	if (view->meta.proto == IPPROTO_TCP)
		view->bases |= BIT(IPVR_BASE_TCP) | BIT(IPVR_BASE_PORTS);
	else if (view->meta.proto == IPPROTO_UDP)
		view->bases |= BIT(IPVR_BASE_UDP) | BIT(IPVR_BASE_PORTS);
	else if (view->meta.proto == icmp)
		view->bases |= BIT(IPVR_BASE_ICMP);
}

static __always_inline void ipvr_view_parse4(struct ipvr_view *view)
{
	const u8 *head = ipvr_view_head(view, view->l3 + sizeof(struct iphdr));
	const struct iphdr *ip;
	u32 l4;

	if (!head)
		return;
	ip = (const struct iphdr *)(head + view->l3);
	l4 = view->l3 + ip->ihl * 4;
	head = ip->version == 4 && ip->ihl >= 5 ? ipvr_view_head(view, l4) : NULL;
	if (!head)
		return;

	ip = (const struct iphdr *)(head + view->l3);
	view->bases |= BIT(IPVR_BASE_IPV4);
	view->l4 = l4;
	view->ip_end = view->l3 + ntohs(ip->tot_len);
	view->meta.proto = ip->protocol;
	if (!(ip->frag_off & htons(IP_OFFSET)))
		ipvr_view_transport(view, IPPROTO_ICMP);
}

static void ipvr_view_parse6(struct ipvr_view *view)
{
	u32 l4 = view->l3 + sizeof(struct ipv6hdr);
	const u8 *head = ipvr_view_head(view, l4);
	const struct frag_hdr *extension;
	const struct ipv6hdr *ip;
	bool later = false;
	u8 next;

	ip = head ? (const struct ipv6hdr *)(head + view->l3) : NULL;
	if (!ip || ip->version != 6)
		return;
	view->bases |= BIT(IPVR_BASE_IPV6);
	view->ip_end = l4 + ntohs(ip->payload_len);

	for (next = ip->nexthdr; !later && next != NEXTHDR_NONE && ipv6_ext_hdr(next);) {
		/* None is shorter than a fragment's, and all begin alike. */
		head = ipvr_view_head(view, l4 + sizeof(*extension));
		if (!head)
			return;
		extension = (const struct frag_hdr *)(head + l4);
		if (next == NEXTHDR_FRAGMENT) {
			later = extension->frag_off & htons(IP6_OFFSET);
			l4 += sizeof(*extension);
		} else if (next == NEXTHDR_AUTH) {
			l4 += ipv6_authlen((const struct ipv6_opt_hdr *)extension);
		} else {
			l4 += ipv6_optlen((const struct ipv6_opt_hdr *)extension);
		}
		next = extension->nexthdr;
	}
	if (!ipvr_view_head(view, l4))
		return;

	view->l4 = l4;
	view->meta.proto = next;
	if (!later)
		ipvr_view_transport(view, IPPROTO_ICMPV6);
}

static __always_inline void __ipvr_view_parse(struct ipvr_view *view)
{
	__be16 type = ((const struct ethhdr *)view->skb->data)->h_proto;
	const u8 *head;

	view->bases = BIT(IPVR_BASE_L2) | BIT(IPVR_BASE_L3) | BIT(IPVR_BASE_META);
	view->l3 = ETH_HLEN;
	view->l4 = 0;
	view->ip_change = 0;
	view->l4_change = 0;
	view->meta.proto = 0;

	while (unlikely(eth_type_vlan(type)) && view->l3 < ETH_HLEN + VLAN_MAX_DEPTH * VLAN_HLEN) {
		head = ipvr_view_head(view, view->l3 + VLAN_HLEN);
		if (!head)
			break;
		type = ((const struct vlan_hdr *)(head + view->l3))->h_vlan_encapsulated_proto;
		view->l3 += VLAN_HLEN;
	}

	if (type == htons(ETH_P_IP))
		ipvr_view_parse4(view);
	else if (type == htons(ETH_P_IPV6))
		ipvr_view_parse6(view);
	else if (type == htons(ETH_P_ARP))
		view->bases |= BIT(IPVR_BASE_ARP);
	ipvr_view_locate(view);
}

void ipvr_view_parse(struct ipvr_view *view)
{
	__ipvr_view_parse(view);
}

/* @skb came by the interface @ifindex, and its head holds at least its Ethernet header. */
void ipvr_view_open(struct ipvr_view *view, struct sk_buff *skb, int ifindex)
{
	view->skb = skb;
	view->changed = false;
	view->failed = skb_is_nonlinear(skb) &&
		       !pskb_may_pull(skb, min(skb->len, IPVR_USUAL_HEADERS));
	view->meta = (struct ipvr_meta){
		.link = htonl(ifindex),
		.len = htons(min_t(u32, skb->len, U16_MAX)),
		.vlan = htons(skb_vlan_tag_present(skb) ? skb_vlan_tag_get_id(skb) : 0),
	};
	view->padding = 0;
	view->start[IPVR_BASE_META] = (u8 *)&view->meta;
	view->room[IPVR_BASE_META] = sizeof(view->meta);
	__ipvr_view_parse(view);
}
