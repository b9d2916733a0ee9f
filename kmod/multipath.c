// SPDX-License-Identifier: GPL-2.0
/* The path that Linux would choose for a packet.  Its hash functions are not
 * exported, so this gives the same fields to the same keyed hash.
 */

#include <linux/icmp.h>
#include <linux/icmpv6.h>
#include <linux/jhash.h>

#include "lookup.h"

#define IPVR_FIELDS_HOSTS	(FIB_MULTIPATH_HASH_FIELD_SRC_IP | \
				 FIB_MULTIPATH_HASH_FIELD_DST_IP)
#define IPVR_FIELDS_HEADER6	(IPVR_FIELDS_HOSTS | \
				 FIB_MULTIPATH_HASH_FIELD_IP_PROTO | \
				 FIB_MULTIPATH_HASH_FIELD_FLOWLABEL)
#define IPVR_FIELDS_FLOW	(IPVR_FIELDS_HOSTS | \
				 FIB_MULTIPATH_HASH_FIELD_IP_PROTO | \
				 FIB_MULTIPATH_HASH_FIELD_SRC_PORT | \
				 FIB_MULTIPATH_HASH_FIELD_DST_PORT)

/* The bits for a tunnelled packet's fields are in the same order, higher up. */
#define IPVR_FIELDS_INNER_SHIFT	ilog2(FIB_MULTIPATH_HASH_FIELD_INNER_SRC_IP)

enum ipvr_hash_policy ipvr_multipath_policy(const struct net *net,
					    enum ipvr_family family)
{
	if (family == IPVR_V6)
		return READ_ONCE(net->ipv6.sysctl.multipath_hash_policy);
#ifdef CONFIG_IP_ROUTE_MULTIPATH
	return READ_ONCE(net->ipv4.sysctl_fib_multipath_hash_policy);
#else
	return IPVR_HASH_HOSTS;
#endif
}

static u32 ipvr_custom_fields(const struct net *net, enum ipvr_family family)
{
	if (family == IPVR_V6)
		return READ_ONCE(net->ipv6.sysctl.multipath_hash_fields);
#ifdef CONFIG_IP_ROUTE_MULTIPATH
	return READ_ONCE(net->ipv4.sysctl_fib_multipath_hash_fields);
#else
	return 0;
#endif
}

/* Linux hashes an ICMP error by the packet that it quotes. */
static bool ipvr_is_icmp_error(const struct sk_buff *skb, enum ipvr_family family)
{
	const u8 *type;
	u8 buffer;

	if (family == IPVR_V4) {
		if (ip_hdr(skb)->protocol != IPPROTO_ICMP)
			return false;
		type = skb_header_pointer(skb, sizeof(struct iphdr), 1, &buffer);
		return type && icmp_is_err(*type);
	}
	if (ipv6_hdr(skb)->nexthdr != IPPROTO_ICMPV6)
		return false;
	type = skb_header_pointer(skb, sizeof(struct ipv6hdr), 1, &buffer);
	return type && icmpv6_is_err(*type);
}

/* This and the next fill in @flow, and return whether Linux would find the same. */
static bool ipvr_flow_of_header(const struct sk_buff *skb, enum ipvr_family family,
				struct flow_keys *flow)
{
	if (family == IPVR_V4) {
		flow->control.addr_type = FLOW_DISSECTOR_KEY_IPV4_ADDRS;
		flow->addrs.v4addrs.src = ip_hdr(skb)->saddr;
		flow->addrs.v4addrs.dst = ip_hdr(skb)->daddr;
	} else {
		flow->control.addr_type = FLOW_DISSECTOR_KEY_IPV6_ADDRS;
		flow->addrs.v6addrs.src = ipv6_hdr(skb)->saddr;
		flow->addrs.v6addrs.dst = ipv6_hdr(skb)->daddr;
		flow->tags.flow_label = (__force u32)ip6_flowlabel(ipv6_hdr(skb));
		flow->basic.ip_proto = ipv6_hdr(skb)->nexthdr;
	}
	return !ipvr_is_icmp_error(skb, family);
}

static bool ipvr_flow_dissect(const struct net *net, const struct sk_buff *skb,
			      enum ipvr_family family, bool inner,
			      struct flow_keys *flow)
{
	unsigned int len;

	memset(flow, 0, sizeof(*flow));
	__skb_flow_dissect(net, skb, &flow_keys_dissector, flow, NULL, 0, 0, 0,
			   inner ? 0 : FLOW_DISSECTOR_F_STOP_AT_ENCAP);
	if (flow->control.addr_type != FLOW_DISSECTOR_KEY_IPV4_ADDRS &&
	    flow->control.addr_type != FLOW_DISSECTOR_KEY_IPV6_ADDRS)
		return false;

	if (family == IPVR_V4)
		len = ntohs(ip_hdr(skb)->tot_len);
	else
		len = sizeof(struct ipv6hdr) + ntohs(ipv6_hdr(skb)->payload_len);
	/* Linux trims the padding first, and finds no ports in it. */
	return len == skb->len || flow->control.thoff + sizeof(struct udphdr) <= len;
}

static u32 ipvr_flow_hash(const struct net *net, const struct flow_keys *flow,
			  u32 fields)
{
	struct flow_keys keys;

	memset(&keys, 0, sizeof(keys));
	keys.control.addr_type = flow->control.addr_type;
	if (flow->control.addr_type == FLOW_DISSECTOR_KEY_IPV4_ADDRS) {
		if (fields & FIB_MULTIPATH_HASH_FIELD_SRC_IP)
			keys.addrs.v4addrs.src = flow->addrs.v4addrs.src;
		if (fields & FIB_MULTIPATH_HASH_FIELD_DST_IP)
			keys.addrs.v4addrs.dst = flow->addrs.v4addrs.dst;
	} else {
		if (fields & FIB_MULTIPATH_HASH_FIELD_SRC_IP)
			keys.addrs.v6addrs.src = flow->addrs.v6addrs.src;
		if (fields & FIB_MULTIPATH_HASH_FIELD_DST_IP)
			keys.addrs.v6addrs.dst = flow->addrs.v6addrs.dst;
		if (fields & FIB_MULTIPATH_HASH_FIELD_FLOWLABEL)
			keys.tags.flow_label = flow->tags.flow_label;
	}
	if (fields & FIB_MULTIPATH_HASH_FIELD_IP_PROTO)
		keys.basic.ip_proto = flow->basic.ip_proto;
	if (fields & FIB_MULTIPATH_HASH_FIELD_SRC_PORT)
		keys.ports.src = flow->ports.src;
	if (fields & FIB_MULTIPATH_HASH_FIELD_DST_PORT)
		keys.ports.dst = flow->ports.dst;
	return ipvr_hash_flow_keys(net, &keys);
}

/* The outer and the tunnelled packet are hashed apart; an unwanted one is 0. */
static int ipvr_custom_hash(const struct net *net, const struct sk_buff *skb,
			    enum ipvr_family family, struct flow_keys *flow)
{
	u32 fields = ipvr_custom_fields(net, family), outer = 0, inner = 0;
	bool tunnel = true;

	if (fields & FIB_MULTIPATH_HASH_FIELD_OUTER_MASK) {
		if (!ipvr_flow_dissect(net, skb, family, false, flow))
			return -EOPNOTSUPP;
		outer = ipvr_flow_hash(net, flow, fields);
		tunnel = flow->control.flags & FLOW_DIS_ENCAPSULATION;
	}
	if (tunnel && fields & FIB_MULTIPATH_HASH_FIELD_INNER_MASK) {
		if (!ipvr_flow_dissect(net, skb, family, true, flow))
			return -EOPNOTSUPP;
		if (flow->control.flags & FLOW_DIS_ENCAPSULATION)
			inner = ipvr_flow_hash(net, flow, fields >> IPVR_FIELDS_INNER_SHIFT);
	}
	return jhash_2words(outer, inner, 0) >> 1;
}

/* Returns Linux's 31-bit hash, or a negative number if it isn't known. */
static int ipvr_multipath_hash(const struct net *net, const struct sk_buff *skb,
			       enum ipvr_family family)
{
	struct flow_keys flow = {};
	u32 fields = 0;
	bool known;

	switch (ipvr_multipath_policy(net, family)) {
	case IPVR_HASH_HOSTS:
		known = ipvr_flow_of_header(skb, family, &flow);
		break;
	case IPVR_HASH_PORTS:
		if (skb->l4_hash)
			return skb_get_hash_raw(skb) >> 1;
		known = ipvr_flow_dissect(net, skb, family, false, &flow);
		fields = IPVR_FIELDS_FLOW;
		break;
	case IPVR_HASH_INNER_HOSTS:
		known = ipvr_flow_dissect(net, skb, family, true, &flow);
		break;
	case IPVR_HASH_CUSTOM:
		return ipvr_custom_hash(net, skb, family, &flow);
	default:
		known = false;
	}
	if (!known)
		return -EOPNOTSUPP;

	if (!fields)
		fields = flow.control.addr_type == FLOW_DISSECTOR_KEY_IPV4_ADDRS ?
			 IPVR_FIELDS_HOSTS : IPVR_FIELDS_HEADER6;
	return ipvr_flow_hash(net, &flow, fields) >> 1;
}

/* Returns the path for @skb, whose data starts at its IP header, or NULL.
 *
 * With fib_multipath_use_neigh, Linux passes over a path whose neighbour has
 * failed.  The packet that is given such a path punts for that very reason.
 */
const struct fib_nh_common *ipvr_multipath_select(const struct ipvr_hop *hop,
						  const struct sk_buff *skb)
{
	int hash = ipvr_multipath_hash(hop->router->net, skb, hop->family);
	const struct fib_nh_common *path;
	struct nexthop *member;
	unsigned int i;

	if (hash < 0)
		return NULL;
	if (hop->nh) {
		member = nexthop_select_path(hop->nh, hash);
		return member ? nexthop_fib_nhc(member, 0) : NULL;
	}

	for (i = 0; i < ipvr_hop_paths(hop); i++) {
		path = ipvr_hop_path(hop, i);
		if (hash <= atomic_read(&path->nhc_upper_bound))
			return path;
	}
	return NULL;
}
