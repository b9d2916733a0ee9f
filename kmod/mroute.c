// SPDX-License-Identifier: GPL-2.0
/* What Linux would do with the packets of one source to one group. */

#include <linux/igmp.h>
#include <linux/mroute.h>
#include <linux/mroute6.h>
#include <net/ip6_route.h>

#include "lookup.h"
#include "mroute.h"

/* The first rule for packets outside any VRF. */
static struct fib_rule *ipvr_mroute_rule(struct fib_rules_ops *ops)
{
	struct fib_rule *rule;

	list_for_each_entry_rcu(rule, &ops->rules_list, list)
		if (!rule->l3mdev || rule->flags & FIB_RULE_INVERT)
			return rule;
	return NULL;
}

/* The table that all those packets get to, if there is one. */
static __maybe_unused struct mr_table *ipvr_mroute_by_rules(struct fib_rules_ops *ops,
							    struct list_head *tables)
{
	struct fib_rule *rule = ipvr_mroute_rule(ops);
	struct mr_table *table;

	if (!rule || !fib_rule_matchall(rule) || rule->action != FR_ACT_TO_TBL)
		return NULL;
	list_for_each_entry_rcu(table, tables, list)
		if (table->id == rule->table)
			return table;
	return NULL;
}

static struct mr_table *ipvr_mroute_table4(struct net *net)
{
#if defined(CONFIG_IP_MROUTE_MULTIPLE_TABLES)
	return ipvr_mroute_by_rules(net->ipv4.mr_rules_ops, &net->ipv4.mr_tables);
#elif defined(CONFIG_IP_MROUTE)
	return net->ipv4.mrt;
#else
	return NULL;
#endif
}

static struct mr_table *ipvr_mroute_table6(struct net *net)
{
#ifdef CONFIG_IPV6_MROUTE
	if (!ipv6_mod_enabled() || !atomic_read(&net->ipv6.devconf_all->mc_forwarding))
		return NULL;
#endif
#if defined(CONFIG_IPV6_MROUTE_MULTIPLE_TABLES)
	return ipvr_mroute_by_rules(net->ipv6.mr6_rules_ops, &net->ipv6.mr6_tables);
#elif defined(CONFIG_IPV6_MROUTE)
	return net->ipv6.mrt6;
#else
	return NULL;
#endif
}

/* NULL if Linux routes no multicast of @family, or rules choose among several tables. */
struct mr_table *ipvr_mroute_table(struct net *net, enum ipvr_family family)
{
	return family == IPVR_V4 ? ipvr_mroute_table4(net) : ipvr_mroute_table6(net);
}

void ipvr_channel_of(const struct mr_mfc *route, enum ipvr_family family,
		     struct ipvr_channel *channel)
{
	memset(channel, 0, sizeof(*channel));
	channel->family = family;
	if (family == IPVR_V4) {
		channel->source.v4 = container_of(route, struct mfc_cache, _c)->mfc_origin;
		channel->group.v4 = container_of(route, struct mfc_cache, _c)->mfc_mcastgrp;
	} else {
		channel->source.v6 = container_of(route, struct mfc6_cache, _c)->mf6c_origin;
		channel->group.v6 = container_of(route, struct mfc6_cache, _c)->mf6c_mcastgrp;
	}
}

struct mr_mfc *ipvr_mroute_find(struct mr_table *table, const struct ipvr_channel *channel)
{
	struct mfc_cache_cmp_arg key4 = {
		.mfc_mcastgrp = channel->group.v4,
		.mfc_origin = channel->source.v4,
	};
	struct mfc6_cache_cmp_arg key6 = {
		.mf6c_mcastgrp = channel->group.v6,
		.mf6c_origin = channel->source.v6,
	};

	return mr_mfc_find(table, channel->family == IPVR_V4 ? (void *)&key4 : &key6);
}

/* Whether the stack of @dev is in the group, for any source. */
bool ipvr_has_joined(const struct net_device *dev, const struct ipvr_channel *channel)
{
	const struct in_device *in_dev = __in_dev_get_rcu(dev);
	const struct inet6_dev *idev = __in6_dev_get(dev);
	const struct ip_mc_list *v4;
	const struct ifmcaddr6 *v6;

	if (channel->family == IPVR_V4 && in_dev) {
		for (v4 = rcu_dereference(in_dev->mc_list); v4; v4 = rcu_dereference(v4->next_rcu))
			if (v4->multiaddr == channel->group.v4)
				return true;
	} else if (channel->family == IPVR_V6 && idev) {
		for (v6 = rcu_dereference(idev->mc_list); v6; v6 = rcu_dereference(v6->next))
			if (ipv6_addr_equal(&v6->mca_addr, &channel->group.v6))
				return true;
	}
	return false;
}

void ipvr_channel_mac(const struct ipvr_channel *channel, u8 *mac)
{
	if (channel->family == IPVR_V4)
		ip_eth_mc_map(channel->group.v4, mac);
	else
		ipv6_eth_mc_map(&channel->group.v6, mac);
}

static bool ipvr_channel_is_routable(const struct ipvr_channel *channel)
{
	if (channel->family == IPVR_V4)
		return ipvr_ordinary4(channel->source.v4) && ipv4_is_multicast(channel->group.v4) &&
		       !ipv4_is_local_multicast(channel->group.v4);
	return ipvr_ordinary6(&channel->source.v6) && ipv6_addr_is_multicast(&channel->group.v6) &&
	       IPV6_ADDR_MC_SCOPE(&channel->group.v6) > IPV6_ADDR_SCOPE_LINKLOCAL;
}

/* The interface behind one of the table's, if packets may pass it with no copy for Linux. */
static struct ipvr_iface *ipvr_vif_iface(const struct ipvr_router *router, struct mr_table *table,
					 unsigned int vif, const struct ipvr_channel *channel)
{
	struct net_device *dev = vif < MAXVIFS ? rcu_dereference(table->vif_table[vif].dev) : NULL;

	if (!dev || netif_is_l3_slave(dev) || ipvr_has_joined(dev, channel))
		return NULL;
	return ipvr_router_iface(router, dev);
}

/* An IPv6 packet gets to the multicast table by a unicast route to ff00::/8. */
static bool ipvr_group_arrives(struct net_device *dev, const struct ipvr_channel *channel)
{
	struct in_device *in_dev = __in_dev_get_rcu(dev);
	struct flowi6 flow = {
		.flowi6_iif = dev->ifindex,
		.saddr = channel->source.v6,
		.daddr = channel->group.v6,
	};
	const struct rt6_info *rt;
	struct dst_entry *dst;
	bool arrives;

	if (channel->family == IPVR_V4)
		return in_dev && IN_DEV_MFORWARD(in_dev);

	dst = ip6_route_input_lookup(dev_net(dev), dev, &flow, NULL, RT6_LOOKUP_F_HAS_SADDR);
	rt = container_of(dst, struct rt6_info, dst);
	arrives = !dst->error && !dst->lwtstate && !(rt->rt6i_flags & (RTF_LOCAL | RTF_ANYCAST)) &&
		  ipv6_addr_is_multicast(&rt->rt6i_dst.addr);
	dst_release(dst);
	return arrives;
}

/* Linux sends each copy by a unicast route to the group, which may say anything.  These two
 * return its MTU if it leads straight out of @dev, or else 0.
 */
static u32 ipvr_group_route4(struct net_device *dev, const struct ipvr_channel *channel, u8 tos)
{
	struct flowi4 flow;
	struct rtable *rt;
	u32 mtu = 0;

	rt = ip_route_output_ports(dev_net(dev), &flow, NULL, channel->group.v4, 0, 0, 0,
				   IPPROTO_IPIP, tos & INET_DSCP_MASK, dev->ifindex);
	if (IS_ERR(rt))
		return 0;
	if (rt->dst.dev == dev && !rt->rt_gw_family && !rt->dst.lwtstate)
		mtu = min(dst_mtu(&rt->dst), ip_dst_mtu_maybe_forward(&rt->dst, true));
	ip_rt_put(rt);
	return mtu;
}

static u32 ipvr_group_route6(struct net_device *dev, const struct ipvr_channel *channel)
{
	struct flowi6 flow = { .flowi6_oif = dev->ifindex, .daddr = channel->group.v6 };
	struct dst_entry *dst = ip6_route_output(dev_net(dev), NULL, &flow);
	const struct rt6_info *rt = container_of(dst, struct rt6_info, dst);
	u32 mtu = 0;

	if (!dst->error && dst->dev == dev && !(rt->rt6i_flags & RTF_GATEWAY) && !dst->lwtstate)
		mtu = dst_mtu(dst);
	dst_release(dst);
	return mtu;
}

/* An administrator can give a group a neighbour entry with any address. */
static bool ipvr_group_has_own_mac(struct net_device *dev, const struct ipvr_channel *channel)
{
	u8 af = channel->family == IPVR_V4 ? AF_INET : AF_INET6;
	struct neighbour *neighbour = ipvr_neighbour_find(dev, af, &channel->group);
	u8 mac[ETH_ALEN];

	ipvr_channel_mac(channel, mac);
	return !neighbour || (READ_ONCE(neighbour->nud_state) & NUD_CONNECTED &&
			      ether_addr_equal_unaligned(neighbour->ha, mac));
}

/* The longest copy that can leave by @dev, which is 0 if none can. */
static u32 ipvr_copy_mtu(const struct ipvr_router *router, struct net_device *dev,
			 const struct ipvr_channel *channel, u8 tos)
{
	u32 mtu;

	if (ipvr_gate_egress(router, dev, channel->family, &mtu) ||
	    !ipvr_group_has_own_mac(dev, channel))
		return 0;
	return min(mtu, channel->family == IPVR_V4 ? ipvr_group_route4(dev, channel, tos) :
						     ipvr_group_route6(dev, channel));
}

/**
 * ipvr_fanout_make - find where a packet's copies go
 * @router: the router
 * @channel: the packet's addresses
 * @ttl: its TTL or hop limit
 * @tos: its TOS, if it is IPv4
 * @fanout: the answer.  The caller checks the way in: its gates, and an IPv4 source.
 *
 * Return: whether there are copies, and Linux would do nothing with the packet but send them.
 */
bool ipvr_fanout_make(struct ipvr_router *router, const struct ipvr_channel *channel, u8 ttl,
		      u8 tos, struct ipvr_fanout *fanout)
{
	struct mr_table *table = ipvr_mroute_table(router->net, channel->family);
	struct ipvr_iface *out;
	struct mr_mfc *route;
	unsigned int vif;
	u8 threshold;

	if (!table || !ipvr_channel_is_routable(channel))
		return false;
	route = ipvr_mroute_find(table, channel);
	if (!route)
		return false;
	*fanout = (struct ipvr_fanout){ .table = table, .route = route, .mtu = U16_MAX };
	fanout->in = ipvr_vif_iface(router, table, READ_ONCE(route->mfc_parent), channel);
	if (!fanout->in || !ipvr_group_arrives(fanout->in->dev, channel))
		return false;

	for (vif = 0; vif < MAXVIFS; vif++) {
		threshold = READ_ONCE(route->mfc_un.res.ttls[vif]);
		if (ttl <= threshold || !VIF_EXISTS(table, vif))
			continue;
		out = ipvr_vif_iface(router, table, vif, channel);
		if (!out)
			return false;
		fanout->out[fanout->count++] = out;
		fanout->vifs |= BIT(vif);
		fanout->ttl = max(fanout->ttl, threshold);
		fanout->mtu = min(fanout->mtu, ipvr_copy_mtu(router, out->dev, channel, tos));
	}
	return fanout->count && fanout->mtu;
}

/* Daemons keep a route for as long as its counters rise.  Linux counts the vifs racily too. */
void ipvr_mroute_count(struct mr_table *table, struct mr_mfc *route, unsigned long vifs,
		       unsigned long packets, unsigned long bytes)
{
	struct vif_device *vif = &table->vif_table[READ_ONCE(route->mfc_parent) % MAXVIFS];
	unsigned int i;

	ipvr_mfc_count(route, packets, bytes);
	WRITE_ONCE(route->mfc_un.res.lastuse, jiffies);
	WRITE_ONCE(vif->pkt_in, vif->pkt_in + packets);
	WRITE_ONCE(vif->bytes_in, vif->bytes_in + bytes);
	for_each_set_bit(i, &vifs, MAXVIFS) {
		vif = &table->vif_table[i];
		WRITE_ONCE(vif->pkt_out, vif->pkt_out + packets);
		WRITE_ONCE(vif->bytes_out, vif->bytes_out + bytes);
	}
}
