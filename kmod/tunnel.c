// SPDX-License-Identifier: GPL-2.0
/* A router's ipip devices: finding them, their gates, and their outer headers and routes. */

#include <linux/if_arp.h>
#include <linux/module.h>
#include <net/dst_metadata.h>
#include <net/raw.h>

#include "tunnel.h"

/* Each router that has an ipip device holds this symbol.  So ipvr.ko loads no tunnel
 * module on a host that has no use for one.
 */
static typeof(ip_tunnel_lookup) *ipvr_lookup_fn;

static bool ipvr_is_ipip(const struct net_device *dev)
{
	return dev->type == ARPHRD_TUNNEL && dev->rtnl_link_ops &&
	       !strcmp(dev->rtnl_link_ops->kind, "ipip");
}

static void ipvr_tunnels_set(struct ipvr_router *router, struct net_device *dev)
{
	bool had = rcu_access_pointer(router->ipip);
	typeof(ip_tunnel_lookup) *lookup;

	if (dev && !had) {
		lookup = symbol_get(ip_tunnel_lookup);
		if (!lookup)
			return;
		WRITE_ONCE(ipvr_lookup_fn, lookup);
	}
	rcu_assign_pointer(router->ipip, dev);
	/* The module stays until the grace period that ends its last device. */
	if (had && !dev)
		symbol_put(ip_tunnel_lookup);
}

/* A device that is being removed is no longer in its namespace's list. */
void ipvr_tunnels_find(struct ipvr_router *router)
{
	struct net_device *dev, *found = NULL;
	bool rivals = false;

	for_each_netdev(router->net, dev) {
		if (ipvr_is_ipip(dev))
			found = found ?: dev;
		else
			rivals |= dev->type == ARPHRD_TUNNEL && dev->flags & IFF_UP;
	}
	WRITE_ONCE(router->tunnel_rivals, rivals);
	ipvr_tunnels_set(router, found);
}

void ipvr_tunnels_forget(struct ipvr_router *router)
{
	ipvr_tunnels_set(router, NULL);
}

/* Even a dead namespace's router must hear that its device is going. */
void ipvr_tunnel_event(struct net_device *dev, unsigned long event)
{
	struct ipvr_router *router;
	struct net_device *known;

	if (dev->type != ARPHRD_TUNNEL || dev->reg_state == NETREG_UNREGISTERED)
		return;
	router = ipvr_router_of(dev_net(dev));
	if (!router)
		return;
	known = rtnl_dereference(router->ipip);
	if (!ipvr_is_ipip(dev) ? event == NETDEV_UP || event == NETDEV_DOWN :
	    known ? event == NETDEV_UNREGISTER && dev == known : event == NETDEV_REGISTER)
		ipvr_tunnels_find(router);
}

/* All the tunnels whose outer packets are the router's, or NULL if it has no ipip device. */
struct ip_tunnel_net *ipvr_tunnel_table(const struct ipvr_router *router)
{
	const struct net_device *dev = rcu_dereference(router->ipip);
	const struct ip_tunnel *tunnel = dev ? netdev_priv(dev) : NULL;

	return tunnel ? net_generic(router->net, tunnel->ip_tnl_net_id) : NULL;
}

/* Whether @dev is an ipip device with both its sides in @router. */
bool ipvr_is_tunnel(const struct ipvr_router *router, const struct net_device *dev)
{
	const struct net_device *known = rcu_dereference(router->ipip);
	const struct ip_tunnel *tunnel = netdev_priv(dev);

	return known && dev->netdev_ops == known->netdev_ops &&
	       net_eq(dev_net(dev), router->net) && net_eq(tunnel->net, router->net);
}

struct ip_tunnel *ipvr_tunnel_lookup(struct ip_tunnel_net *table, int link, __be32 remote,
				     __be32 local)
{
	return ipvr_call_tunnel_lookup(READ_ONCE(ipvr_lookup_fn), table, link, remote, local);
}

/* A guard says only that a packet may be the router's own, so this asks the kernel. */
bool ipvr_is_local4(struct net *net, const struct iphdr *outer, int iif)
{
	struct flowi4 flow = {
		.flowi4_iif = iif,
		.flowi4_tos = outer->tos & INET_DSCP_MASK,
		.saddr = outer->saddr,
		.daddr = outer->daddr,
	};
	struct fib_result result;

	return !fib_lookup(net, &flow, &result, 0) && result.type == RTN_LOCAL &&
	       !result.nhc->nhc_lwtstate;
}

static bool ipvr_has_raw_ipip(const struct net *net)
{
	struct sock *sk;

	sk_for_each_rcu(sk, &raw_v4_hashinfo.ht[raw_hashfunc(net, IPPROTO_IPIP)])
		if (net_eq(sock_net(sk), net) && inet_sk(sk)->inet_num == IPPROTO_IPIP)
			return true;
	return false;
}

/* Whether an IPIP packet for the router gets to the ipip devices, and only to them. */
enum ipvr_reason ipvr_gate_tunnel_input(const struct ipvr_router *router)
{
	if (READ_ONCE(router->tunnel_rivals) || ipvr_has_raw_ipip(router->net))
		return IPVR_REASON_TUNNEL;
	return ipvr_gate_own(router->net, true);
}

/* What both directions ask of a tunnel.  Linux alone shows packets to a capture on it. */
static bool ipvr_tunnel_is_plain(const struct net_device *dev)
{
	const struct ip_tunnel *tunnel = netdev_priv(dev);
	u8 protocol = READ_ONCE(tunnel->parms.iph.protocol);

	return (!protocol || protocol == IPPROTO_IPIP) && !netif_is_l3_slave(dev) &&
	       list_empty(&dev->ptype_all);
}

/* Sets @fib as ipvr_gate_ingress() does. */
enum ipvr_reason ipvr_gate_from_tunnel(struct ipvr_router *router, struct net_device *dev,
				       struct ipvr_fib **fib)
{
	if (!ipvr_is_tunnel(router, dev) || !ipvr_tunnel_is_plain(dev))
		return IPVR_REASON_TUNNEL;
	return ipvr_gate_ingress(router, dev, IPVR_V4, fib);
}

/* After an ICMP error about an outer packet, Linux answers the next few inner ones. */
enum ipvr_reason ipvr_gate_into_tunnel(const struct ipvr_router *router,
				       const struct net_device *dev, u32 *mtu)
{
	const struct ip_tunnel *tunnel = netdev_priv(dev);

	if (!ipvr_tunnel_is_plain(dev) || !(dev->flags & IFF_NOARP) ||
	    READ_ONCE(tunnel->encap.type) != TUNNEL_ENCAP_NONE ||
	    (READ_ONCE(tunnel->err_count) > 0 &&
	     time_before(jiffies, READ_ONCE(tunnel->err_time) + IPTUNNEL_ERR_TIMEO)))
		return IPVR_REASON_TUNNEL;
	return ipvr_gate_egress(router, dev, IPVR_V4, mtu) ?: ipvr_gate_own(router->net, false);
}

/* Any packet that Linux tunnels leaves an exception, so the first is no cause to punt until
 * the watch has read it.  It holds as late as any further one does.
 */
static enum ipvr_reason ipvr_gate_tunnel_route(const struct ipvr_hop *hop,
					       const struct fib_nh_common *path)
{
	struct ipvr_mirror *mirror = &hop->router->mirror;

	if (!ipvr_path_alive(hop, path))
		return IPVR_REASON_LINK_DOWN;
	if (rcu_access_pointer(path->nhc_exceptions) && !READ_ONCE(mirror->exceptions))
		WRITE_ONCE(mirror->exceptions, true);
	return READ_ONCE(hop->redirected) ? IPVR_REASON_EXCEPTION : IPVR_REASON_NONE;
}

/* The question that Linux asks for an outer packet's route, and where it keeps the answer. */
struct ipvr_outer_query {
	struct dst_cache *cache;
	int link;
	u32 mark;
};

/* For an "external" device, whose routes describe the header. */
static bool ipvr_outer_of_route(struct ip_tunnel_info *info, const struct sk_buff *skb,
				struct ipvr_outer *outer, struct ipvr_outer_query *query)
{
	if (!info)
		return false;
	outer->saddr = info->key.u.ipv4.src;
	outer->daddr = info->key.u.ipv4.dst;
	outer->inherit = info->key.tos == 1;
	outer->tos = info->key.tos & INET_DSCP_MASK;
	outer->ttl = info->key.ttl;
	outer->df = ipvr_tunnel_key_sets_df(&info->key);

	query->mark = skb ? skb->mark : 0;
	if (skb && ip_tunnel_dst_cache_usable(skb, info))
		query->cache = &info->dst_cache;
	return true;
}

/* A device with no remote address takes one from the route, its gateway, or the packet. */
static void ipvr_outer_of_device(struct ip_tunnel *tunnel, const struct ipvr_decision *to,
				 struct ip_tunnel_info *info, const struct sk_buff *skb,
				 __be32 daddr, struct ipvr_outer *outer,
				 struct ipvr_outer_query *query)
{
	const struct iphdr *template = &tunnel->parms.iph;
	u8 tos = READ_ONCE(template->tos);

	outer->saddr = READ_ONCE(template->saddr);
	outer->daddr = READ_ONCE(template->daddr);
	outer->inherit = tos & 1;
	outer->tos = tos & INET_DSCP_MASK;
	outer->ttl = READ_ONCE(template->ttl);
	outer->df = READ_ONCE(template->frag_off);
	outer->copy_df = !READ_ONCE(tunnel->ignore_df);
	query->link = READ_ONCE(tunnel->parms.link);
	query->mark = READ_ONCE(tunnel->fwmark);

	if (outer->daddr) {
		query->cache = &tunnel->dst_cache;
	} else if (info && info->key.u.ipv4.dst) {
		outer->daddr = info->key.u.ipv4.dst;
		if (skb && ip_tunnel_dst_cache_usable(skb, info))
			query->cache = &info->dst_cache;
	} else if (ipvr_path_gateway(to->hop, to->path) == AF_INET) {
		outer->daddr = to->path->nhc_gw.ipv4;
	} else {
		outer->daddr = daddr;
		outer->by_packet = true;
	}
	if (outer->inherit || !skb)
		query->cache = NULL;
}

/* The hash that the packet will have in the tunnel.  A punt must not bring it to Linux. */
static u32 ipvr_peek_hash(struct sk_buff *skb)
{
	bool tagged = skb_vlan_tag_present(skb), sw = skb->sw_hash, l4 = skb->l4_hash;
	u32 old = skb->hash, hash;
	__be16 type = skb->vlan_proto;
	u16 tci = skb_vlan_tag_get(skb);

	__vlan_hwaccel_clear_tag(skb);
	hash = skb_get_hash(skb);
	__skb_set_hash(skb, old, sw, l4);
	if (tagged)
		__vlan_hwaccel_put_tag(skb, type, tci);
	return hash;
}

static bool ipvr_route_has_paths(struct net *net, struct flowi4 *flow)
{
	struct fib_result result;

	return !fib_lookup(net, flow, &result, 0) && fib_info_num_path(result.fi) > 1;
}

/* Shares Linux's cache, so that punted packets take the same path as the rest. */
static struct rtable *ipvr_outer_lookup(struct ipvr_router *router, struct sk_buff *skb,
					struct ipvr_outer *outer,
					const struct ipvr_outer_query *query,
					struct ipvr_outer_choice *choice)
{
	u8 tos = skb && outer->inherit ? ip_hdr(skb)->tos & INET_DSCP_MASK : outer->tos;
	struct flowi4 flow;
	struct rtable *rt;

	rt = query->cache ? dst_cache_get_ip4(query->cache, &outer->saddr) : NULL;
	if (rt)
		return rt;

	ip_tunnel_init_flow(&flow, IPPROTO_IPIP, outer->daddr, outer->saddr, 0, tos, router->net,
			    query->link, query->mark, skb ? ipvr_peek_hash(skb) : 0, 0);
	rt = ip_route_output_key(router->net, &flow);
	if (IS_ERR(rt))
		return rt;
	outer->saddr = flow.saddr;
	outer->daddr = flow.daddr;
	if (query->cache)
		*choice = (struct ipvr_outer_choice){ query->cache, dst_clone(&rt->dst) };
	if (!skb) {
		flow.flowi4_oif = query->link;
		outer->by_packet |= ipvr_route_has_paths(router->net, &flow) ||
				    (outer->inherit && READ_ONCE(router->hops.for_tos));
	}
	return rt;
}

/* @to has the longest packet that the tunnel takes, and gets all the rest from @rt. */
static enum ipvr_reason ipvr_outer_follow(struct ipvr_router *router, const struct rtable *rt,
					  struct ipvr_outer *outer, struct ipvr_decision *to)
{
	struct net_device *dev = READ_ONCE(rt->dst.dev);
	const struct net *net = router->net;
	enum ipvr_reason reason;
	u32 room;

	if (rt->rt_type != RTN_UNICAST || rt->dst.lwtstate)
		return IPVR_REASON_ROUTE_TYPE;
	to->out = ipvr_router_iface(router, dev);
	if (!to->out)
		return IPVR_REASON_FOREIGN_DEVICE;
	to->gateway_family = rt->rt_gw_family;
	if (to->gateway_family)
		to->gateway = &rt->rt_gw6;
	reason = ipvr_gate_egress(router, dev, IPVR_V4, &room);
	if (reason)
		return reason;

	/* Each packet teaches Linux the tunnel's path MTU, which in these cases it then obeys. */
	room = min(room, dst_mtu(&rt->dst)) - sizeof(struct iphdr);
	if (netif_is_l3_slave(dev) || min(room, to->mtu) < READ_ONCE(net->ipv4.ip_rt_min_pmtu) ||
	    READ_ONCE(net->ipv4.sysctl_ip_fwd_use_pmtu))
		return IPVR_REASON_TUNNEL;
	to->mtu = min3(to->mtu, room, IP_MAX_MTU - (u32)sizeof(struct iphdr));
	if (ip_mtu_locked(&rt->dst)) {
		outer->df = false;
		outer->copy_df = false;
	}
	return ipvr_resolve(dev, to->gateway_family ?: AF_INET, to->gateway ?: &outer->daddr, to);
}

/**
 * ipvr_tunnel_route - follow a path that leads into a tunnel
 * @router: the router
 * @skb: the inner packet, with bottom halves off; or NULL to ask for any packet
 * @daddr: its destination
 * @to: has the hop and the path, and gets the outer packet's way and the inner one's MTU
 * @outer: the header to add
 * @choice: with @skb, zeroed, and afterwards for ipvr_outer_choice_end(); otherwise NULL
 *
 * Return: the reason to punt, or IPVR_REASON_NONE.
 */
enum ipvr_reason ipvr_tunnel_route(struct ipvr_router *router, struct sk_buff *skb, __be32 daddr,
				   struct ipvr_decision *to, struct ipvr_outer *outer,
				   struct ipvr_outer_choice *choice)
{
	struct lwtunnel_state *encap = to->path->nhc_lwtstate;
	struct ip_tunnel *tunnel = netdev_priv(to->path->nhc_dev);
	struct ipvr_outer_query query = {};
	struct ip_tunnel_info *info;
	enum ipvr_reason reason;
	struct rtable *rt;

	memset(outer, 0, sizeof(*outer));
	if (encap && encap->type != LWTUNNEL_ENCAP_IP)
		return IPVR_REASON_ROUTE_TYPE;
	reason = ipvr_gate_tunnel_route(to->hop, to->path) ?:
		 ipvr_gate_into_tunnel(router, tunnel->dev, &to->mtu);
	if (reason)
		return reason;
	to->mtu = min_not_zero(to->mtu, READ_ONCE(to->hop->limit));

	info = encap ? lwt_tun_info(encap) : NULL;
	if (!tunnel->collect_md)
		ipvr_outer_of_device(tunnel, to, info, skb, daddr, outer, &query);
	else if (!ipvr_outer_of_route(info, skb, outer, &query))
		return IPVR_REASON_TUNNEL;

	rt = ipvr_outer_lookup(router, skb, outer, &query, choice);
	if (IS_ERR(rt))
		return IPVR_REASON_NO_ROUTE;
	reason = ipvr_outer_follow(router, rt, outer, to);
	/* @to may point into the route, which lasts for the grace period. */
	ip_rt_put(rt);
	return reason;
}

/* A packet that isn't @taken goes to Linux, and may never reach the tunnel there. */
void ipvr_outer_choice_end(struct ipvr_outer_choice *choice, __be32 saddr, bool taken)
{
	if (!choice->cache)
		return;
	if (taken)
		dst_cache_set_ip4(choice->cache, choice->dst, saddr);
	dst_release(choice->dst);
}
