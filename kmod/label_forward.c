// SPDX-License-Identifier: GPL-2.0
/* A labelled frame's two ways through the host: the software plane, and the protocol
 * that takes the plane's punts once Linux's hooks have seen them.
 */

#include <linux/etherdevice.h>
#include <linux/ipvr_label.h>

#include "label.h"
#include "rewrite.h"

static struct ipvr_label_header *ipvr_label_header(const struct sk_buff *skb)
{
	return (struct ipvr_label_header *)skb->data;
}

static unsigned int ipvr_label_len(const struct sk_buff *skb)
{
	return sizeof(struct ipvr_label_header) + ntohs(ipvr_label_header(skb)->payload_len);
}

static bool ipvr_label_is_sound(struct sk_buff *skb)
{
	return pskb_may_pull(skb, sizeof(struct ipvr_label_header)) &&
	       ipvr_label_header(skb)->version == IPVR_LABEL_VERSION &&
	       ipvr_label_len(skb) <= skb->len && !skb_is_gso(skb);
}

/* Returns why @skb can't take @way at all, or IPVR_REASON_NONE. */
static enum ipvr_reason ipvr_way_check(const struct ipvr_router *router,
				       const struct ipvr_way *way, const struct sk_buff *skb)
{
	if (rcu_access_pointer(way->iface->router) != router)
		return IPVR_REASON_FOREIGN_DEVICE;
	if (ipvr_label_header(skb)->hop_limit <= 1)
		return IPVR_REASON_TTL;
	return ipvr_label_len(skb) > READ_ONCE(way->iface->dev->mtu) ? IPVR_REASON_MTU :
								       IPVR_REASON_NONE;
}

/* Frees @skb if it returns false. */
static bool ipvr_label_rewrite(struct sk_buff *skb, const struct ipvr_way *way)
{
	struct net_device *dev = way->iface->dev;

	skb->ip_summed = CHECKSUM_NONE;
	if (pskb_trim(skb, ipvr_label_len(skb)) || skb_cow(skb, ETH_HLEN + dev->needed_headroom)) {
		kfree_skb_reason(skb, SKB_DROP_REASON_NOMEM);
		return false;
	}
	skb_orphan(skb);
	skb_clear_tstamp(skb);
	ipvr_label_header(skb)->hop_limit--;
	memcpy(ipvr_frame(skb, way->iface), way->mac, ETH_ALEN);
	return true;
}

/* Why the planes have no trie for @labels, or IPVR_REASON_NONE if they do. */
enum ipvr_reason ipvr_labels_blocked(const struct ipvr_router *router,
				     const struct ipvr_labels *labels)
{
	if (!labels || READ_ONCE(labels->compiled))
		return IPVR_REASON_NONE;
	return ipvr_quota_has_labels(router, READ_ONCE(labels->count)) ? IPVR_REASON_NO_MEMORY :
									 IPVR_REASON_QUOTA;
}

/* Returns the reason to punt @skb, or IPVR_REASON_NONE having consumed it. */
enum ipvr_reason ipvr_label_forward(struct ipvr_router *router, struct ipvr_iface *in,
				    struct sk_buff *skb)
{
	struct ipvr_labels *labels = rcu_dereference(router->labels);
	unsigned int frame_len = skb->len + ETH_HLEN;
	const struct ipvr_way *way;
	struct in6_addr key = {};
	enum ipvr_reason reason;
	u16 leaf;

	if (!labels)
		return IPVR_REASON_NOT_IP;
	reason = ipvr_gate_frames(in->dev) ?: ipvr_labels_blocked(router, labels);
	if (reason)
		return reason;
	if (!ipvr_label_is_sound(skb))
		return IPVR_REASON_HEADER;

	memcpy(&key, &ipvr_label_header(skb)->dst, IPVR_LABEL_BITS / BITS_PER_BYTE);
	leaf = ipvr_heap_lookup6(&labels->heap, &key);
	way = xa_load(&labels->ways, leaf);
	if (!way)
		return leaf == IPVR_LEAF_LOCAL ? IPVR_REASON_LOCAL : IPVR_REASON_NO_ROUTE;
	reason = ipvr_way_check(router, way, skb) ?: ipvr_gate_tx_hooks(way->iface->dev);
	if (reason)
		return reason;

	ipvr_accept(in, skb, frame_len);
	ipvr_count_sent(router, ipvr_label_rewrite(skb, way) && ipvr_send(skb, way->iface),
			frame_len);
	return IPVR_REASON_NONE;
}

static const struct ipvr_way *ipvr_way_by_tree(struct ipvr_labels *labels, u64 value)
{
	const struct ipvr_label *label;
	const struct ipvr_way *way;

	spin_lock(&labels->lock);
	label = ipvr_label_closest(labels, value);
	way = label ? label->way : NULL;
	spin_unlock(&labels->lock);
	return way;
}

/* Packet sockets have their own copies, of frames for the router's own labels too. */
static int ipvr_label_receive(struct sk_buff *skb, struct net_device *dev,
			      struct packet_type *type, struct net_device *port)
{
	struct ipvr_iface *iface = ipvr_iface_of(dev);
	struct ipvr_router *router = iface ? rcu_dereference(iface->router) : NULL;
	struct ipvr_labels *labels = router ? rcu_dereference(router->labels) : NULL;
	const struct ipvr_way *way = NULL;

	if (labels && skb->pkt_type == PACKET_HOST) {
		skb = skb_share_check(skb, GFP_ATOMIC);
		if (skb && ipvr_label_is_sound(skb))
			way = ipvr_way_by_tree(labels,
					       get_unaligned_be64(&ipvr_label_header(skb)->dst));
	}
	if (!way || ipvr_way_check(router, way, skb)) {
		kfree_skb(skb);
		return NET_RX_DROP;
	}

	if (ipvr_label_rewrite(skb, way))
		dev_queue_xmit(skb);
	return NET_RX_SUCCESS;
}

static struct packet_type ipvr_label_type __read_mostly = {
	.type = cpu_to_be16(IPVR_LABEL_ETHERTYPE),
	.func = ipvr_label_receive,
};

void __init ipvr_labels_init(void)
{
	dev_add_pack(&ipvr_label_type);
}

void ipvr_labels_exit(void)
{
	dev_remove_pack(&ipvr_label_type);
}
