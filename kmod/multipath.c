// SPDX-License-Identifier: GPL-2.0
/* The path that Linux would choose for a packet.  Its hash functions are not
 * exported, so this gives the same fields to the same keyed hash.
 */

#include <linux/icmp.h>
#include <linux/icmpv6.h>

#include "lookup.h"

/* Returns 0 for a hash of the addresses, 1 with the ports, or -EOPNOTSUPP. */
int ipvr_multipath_policy(const struct net *net, enum ipvr_family family)
{
	int policy = 0;

	if (family == IPVR_V6)
		policy = READ_ONCE(net->ipv6.sysctl.multipath_hash_policy);
#ifdef CONFIG_IP_ROUTE_MULTIPATH
	else
		policy = READ_ONCE(net->ipv4.sysctl_fib_multipath_hash_policy);
#endif
	return policy <= 1 ? policy : -EOPNOTSUPP;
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

static bool ipvr_address_keys(const struct sk_buff *skb, enum ipvr_family family,
			      struct flow_keys *keys)
{
	if (family == IPVR_V4) {
		keys->addrs.v4addrs.src = ip_hdr(skb)->saddr;
		keys->addrs.v4addrs.dst = ip_hdr(skb)->daddr;
	} else {
		keys->addrs.v6addrs.src = ipv6_hdr(skb)->saddr;
		keys->addrs.v6addrs.dst = ipv6_hdr(skb)->daddr;
		keys->tags.flow_label = (__force u32)ip6_flowlabel(ipv6_hdr(skb));
		keys->basic.ip_proto = ipv6_hdr(skb)->nexthdr;
	}
	return !ipvr_is_icmp_error(skb, family);
}

static bool ipvr_port_keys(const struct net *net, const struct sk_buff *skb,
			   enum ipvr_family family, struct flow_keys *keys)
{
	struct flow_keys found = {};
	unsigned int len;

	__skb_flow_dissect(net, skb, &flow_keys_dissector, &found, NULL, 0, 0, 0,
			   FLOW_DISSECTOR_F_STOP_AT_ENCAP);
	keys->ports = found.ports;
	keys->basic.ip_proto = found.basic.ip_proto;
	if (family == IPVR_V4) {
		keys->addrs.v4addrs = found.addrs.v4addrs;
		len = ntohs(ip_hdr(skb)->tot_len);
	} else {
		keys->addrs.v6addrs = found.addrs.v6addrs;
		len = sizeof(struct ipv6hdr) + ntohs(ipv6_hdr(skb)->payload_len);
	}

	/* Linux trims the padding first, and finds no ports in it. */
	return len == skb->len || found.control.thoff + sizeof(struct udphdr) <= len;
}

/* Returns Linux's 31-bit hash, or a negative number if it isn't known. */
static int ipvr_multipath_hash(const struct net *net, const struct sk_buff *skb,
			       enum ipvr_family family)
{
	int policy = ipvr_multipath_policy(net, family);
	struct flow_keys keys;

	if (policy < 0)
		return policy;
	if (policy && skb->l4_hash)
		return skb_get_hash_raw(skb) >> 1;

	memset(&keys, 0, sizeof(keys));
	keys.control.addr_type = family == IPVR_V4 ? FLOW_DISSECTOR_KEY_IPV4_ADDRS :
						     FLOW_DISSECTOR_KEY_IPV6_ADDRS;
	if (policy ? !ipvr_port_keys(net, skb, family, &keys) :
		     !ipvr_address_keys(skb, family, &keys))
		return -EOPNOTSUPP;
	return ipvr_hash_flow_keys(net, &keys) >> 1;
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
