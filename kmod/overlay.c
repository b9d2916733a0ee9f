// SPDX-License-Identifier: GPL-2.0

#include <linux/icmp.h>
#include <net/ip.h>

#include "overlay.h"

/* The start of an IPIP packet that has no options. */
struct ipvr_ipip {
	struct iphdr outer;
	struct iphdr inner;
};

static unsigned long ipvr_overlay_index(const struct ipvr_overlay *overlay, __be32 addr)
{
	return ntohl(addr) >> (32 - overlay->len);
}

int ipvr_overlay_join(struct ipvr_overlay *overlay, struct ipvr_seat *seat,
		      struct netlink_ext_ack *extack)
{
	struct ipvr_iface *iface = seat->iface;
	struct ipvr_seat *other;
	int err;

	if (iface->prefix.len != overlay->len) {
		NL_SET_ERR_MSG(extack, "The overlay prefixes behind one MAC must have one length");
		return -EINVAL;
	}
	if (overlay->count == IPVR_MAX_OVERLAY) {
		NL_SET_ERR_MSG(extack, "The limit of 1024 overlay prefixes for a MAC is reached");
		return -ENOSPC;
	}
	list_for_each_entry(other, &overlay->seats, overlay_node) {
		if (net_eq(dev_net(other->iface->dev), dev_net(iface->dev))) {
			NL_SET_ERR_MSG(extack, "The router already has an interface with this MAC");
			return -EADDRINUSE;
		}
	}

	iface->overlay = overlay;
	err = xa_insert(&overlay->by_prefix, ipvr_overlay_index(overlay, iface->prefix.addr), iface,
			GFP_KERNEL);
	if (err == -EBUSY)
		NL_SET_ERR_MSG(extack, "The overlay prefix is already in use behind this MAC");
	if (err) {
		iface->overlay = NULL;
		return err == -EBUSY ? -EADDRINUSE : err;
	}
	list_add_tail_rcu(&seat->overlay_node, &overlay->seats);
	overlay->count++;
	return 0;
}

int ipvr_overlay_start(struct ipvr_seat *seat, struct netlink_ext_ack *extack)
{
	struct ipvr_overlay *overlay = kzalloc(sizeof(*overlay), GFP_KERNEL);
	int err;

	if (!overlay)
		return -ENOMEM;
	xa_init(&overlay->by_prefix);
	INIT_LIST_HEAD(&overlay->seats);
	overlay->len = seat->iface->prefix.len;
	err = ipvr_overlay_join(overlay, seat, extack);
	if (err) {
		xa_destroy(&overlay->by_prefix);
		kfree(overlay);
	}
	return err;
}

/* If @seat is the oldest, returns the next oldest, if there is one. */
struct ipvr_seat *ipvr_overlay_heir(struct ipvr_seat *seat)
{
	const struct ipvr_overlay *overlay = seat->iface->overlay;

	if (overlay->count == 1 || !list_is_first(&seat->overlay_node, &overlay->seats))
		return NULL;
	return list_next_entry(seat, overlay_node);
}

void ipvr_overlay_leave(struct ipvr_seat *seat)
{
	struct ipvr_overlay *overlay = seat->iface->overlay;

	xa_erase(&overlay->by_prefix, ipvr_overlay_index(overlay, seat->iface->prefix.addr));
	list_del_rcu(&seat->overlay_node);
	if (--overlay->count)
		return;
	xa_destroy(&overlay->by_prefix);
	kfree_rcu(overlay, rcu);
}

static struct ipvr_iface *ipvr_overlay_member(struct ipvr_overlay *overlay, __be32 addr)
{
	return xa_load(&overlay->by_prefix, ipvr_overlay_index(overlay, addr));
}

/* Copies out the IPv4 header at @offset, and returns the offset of its payload, or 0. */
static int ipvr_read_ip(const struct sk_buff *skb, int offset, struct iphdr *ip)
{
	if (skb_copy_bits(skb, offset, ip, sizeof(*ip)) || ip->version != 4 || ip->ihl < 5)
		return 0;
	return offset + ip->ihl * 4;
}

/* Whether an IPIP packet begins at @offset, with its inner header whole. */
static bool ipvr_read_ipip(const struct sk_buff *skb, int offset, struct ipvr_ipip *packet)
{
	int inner = ipvr_read_ip(skb, offset, &packet->outer);

	return inner && packet->outer.protocol == IPPROTO_IPIP &&
	       !(packet->outer.frag_off & htons(IP_OFFSET)) &&
	       ntohs(packet->outer.tot_len) >= inner - offset + sizeof(packet->inner) &&
	       !skb_copy_bits(skb, inner, &packet->inner, sizeof(packet->inner));
}

/* The member whose prefix holds the inner destination, if @skb is IPIP and one does. */
struct ipvr_iface *ipvr_overlay_by_prefix(struct ipvr_overlay *overlay, const struct sk_buff *skb)
{
	struct ipvr_ipip packet;

	if (skb->protocol != htons(ETH_P_IP) || !ipvr_read_ipip(skb, 0, &packet))
		return NULL;
	return ipvr_overlay_member(overlay, packet.inner.daddr);
}

/* The member in whose prefix the packet that an ICMP error quotes has an end. */
static struct ipvr_iface *ipvr_overlay_by_quote(struct ipvr_overlay *overlay,
						const struct sk_buff *skb)
{
	struct ipvr_ipip quote;
	struct iphdr ip;
	int icmp;
	u8 type;

	icmp = skb->protocol == htons(ETH_P_IP) ? ipvr_read_ip(skb, 0, &ip) : 0;
	if (!icmp || ip.protocol != IPPROTO_ICMP || ip_is_fragment(&ip) ||
	    skb_copy_bits(skb, icmp, &type, sizeof(type)) || !icmp_is_err(type) ||
	    !ipvr_read_ipip(skb, icmp + sizeof(struct icmphdr), &quote))
		return NULL;
	return ipvr_overlay_member(overlay, quote.inner.daddr) ?:
	       ipvr_overlay_member(overlay, quote.inner.saddr);
}

/* A fragment with a bad checksum must not get a good one by being reassembled. */
static bool ipvr_is_ipip_fragment(const struct sk_buff *skb)
{
	struct iphdr ip;
	int len;

	len = skb->protocol == htons(ETH_P_IP) ? ipvr_read_ip(skb, 0, &ip) : 0;
	return len && len <= skb->len && ip.protocol == IPPROTO_IPIP && ip_is_fragment(&ip) &&
	       !csum_fold(skb_checksum(skb, 0, len, 0));
}

/* The router of @iface holds the fragments, and reports those that time out. */
static struct sk_buff *ipvr_overlay_reassemble(struct ipvr_iface *iface, struct sk_buff *skb)
{
	struct net_device *port = skb->dev;

	skb = skb_share_check(skb, GFP_ATOMIC);
	if (!skb)
		return NULL;
	skb->dev = iface->dev;
	skb = ip_check_defrag(dev_net(iface->dev), skb, IP_DEFRAG_MACVLAN);
	if (skb)
		skb->dev = port;
	return skb;
}

/* Each member asks for its own neighbours, and no answer says which of them asked.  Their own
 * frames are left out, or one request could make each of them answer to all.
 */
static bool ipvr_is_for_all_members(const struct sk_buff *skb)
{
	return skb->protocol == htons(ETH_P_ARP) &&
	       !ether_addr_equal_unaligned(eth_hdr(skb)->h_source, eth_hdr(skb)->h_dest);
}

static struct ipvr_iface *ipvr_overlay_first_up(struct ipvr_iface *oldest)
{
	struct ipvr_seat *seat;

	list_for_each_entry_rcu(seat, &oldest->overlay->seats, overlay_node)
		if (seat->iface->dev->flags & IFF_UP)
			return seat->iface;
	return oldest;
}

/* Returns the member that is to have *@pskb, or NULL having consumed it. */
struct ipvr_iface *ipvr_overlay_select(struct ipvr_iface *oldest, struct sk_buff **pskb)
{
	struct ipvr_iface *first = ipvr_overlay_first_up(oldest);

	if (!(first->dev->flags & IFF_UP))
		return first;
	if (ipvr_is_for_all_members(*pskb)) {
		ipvr_flood(READ_ONCE(first->port), *pskb, NULL);
		consume_skb(*pskb);
		return NULL;
	}
	if (ipvr_is_ipip_fragment(*pskb))
		*pskb = ipvr_overlay_reassemble(first, *pskb);
	if (!*pskb)
		return NULL;
	return ipvr_overlay_by_prefix(first->overlay, *pskb) ?:
	       ipvr_overlay_by_quote(first->overlay, *pskb) ?: first;
}
