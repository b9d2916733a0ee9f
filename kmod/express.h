/* SPDX-License-Identifier: GPL-2.0 */
/* The express path: where the commonest packets go, in the fewest instructions.
 *
 * It takes plain unicast that the main table sends down a single path, when no
 * hook is in the way.  It needs only the headers, so it also serves XDP.  It
 * changes nothing and gives no reasons: what it declines takes the general path.
 * So each test here must be at least as strict as its like in gate.h or check.h.
 *
 * All of it needs RCU.
 */
#ifndef _IPVR_EXPRESS_H
#define _IPVR_EXPRESS_H

#include "check.h"
#include "port.h"

bool ipvr_express_source(struct ipvr_router *router, const struct iphdr *ip,
			 struct net_device *dev, struct net_device *out);

static __always_inline unsigned long ipvr_any_rx_hook(const struct net_device *dev)
{
	unsigned long any = ipvr_tc_hook(dev, true);

#ifdef CONFIG_NETFILTER_INGRESS
	any |= ipvr_peek(dev->nf_hooks_ingress);
#endif
	return any;
}

static __always_inline bool ipvr_any_tx_hook(const struct net_device *dev)
{
	unsigned long any = ipvr_tc_hook(dev, false);

#ifdef CONFIG_NETFILTER_EGRESS
	any |= ipvr_peek(dev->nf_hooks_egress);
#endif
	return any || rcu_dereference(dev->qdisc)->handle;
}

static __always_inline bool ipvr_may_carry(const struct net_device *dev)
{
	return dev->flags & IFF_UP && !(ipvr_peek(dev->state) & BIT(__LINK_STATE_NOCARRIER));
}

static __always_inline bool ipvr_express_net(const struct net *net, enum ipvr_family family)
{
#ifdef CONFIG_NETFILTER
	struct nf_hook_entries __rcu * const *hooks;

	hooks = family == IPVR_V4 ? net->nf.hooks_ipv4 : net->nf.hooks_ipv6;
	if (ipvr_peek(hooks[NF_INET_PRE_ROUTING]) | ipvr_peek(hooks[NF_INET_FORWARD]) ||
	    !ipvr_hooks_are_harmless(rcu_dereference(hooks[NF_INET_POST_ROUTING])))
		return false;
#endif
	return !ipvr_ipsec_forwards(net);
}

/* The interface whose address this is, if it is up and doesn't share it. */
static __always_inline struct ipvr_iface *ipvr_express_iface(struct ipvr_port *port, u16 vlan,
							     const u8 *mac)
{
	struct ipvr_seat *seat = ipvr_port_lookup(port, vlan, mac);
	struct ipvr_iface *iface;

	/* Pairs with ipvr_iface_switch(). */
	if (!seat || !smp_load_acquire(&seat->active))
		return NULL;
	iface = seat->iface;
	return !iface->overlay && iface->dev->flags & IFF_UP ? iface : NULL;
}

static __always_inline bool ipvr_express_ingress(const struct ipvr_router *router,
						 const struct net_device *dev,
						 enum ipvr_family family)
{
	const struct net *net = router->net;
	const struct ipv6_devconf *all;
	struct in_device *in_dev;

	if (ipvr_any_rx_hook(dev) | ipvr_peek(dev->xdp_prog) | ipvr_peek(dev->rx_handler) ||
	    netif_is_l3_slave(dev) || ipvr_peek(router->mirror.blocked[family]) ||
	    ipvr_peek(router->mirror.policy[family]) || !ipvr_express_net(net, family))
		return false;

	if (family == IPVR_V4) {
		in_dev = __in_dev_get_rcu(dev);
		return in_dev && IN_DEV_FORWARD(in_dev);
	}
	/* A device has IPv6 only if its namespace has. */
	if (!ipvr_ipv6_enabled(dev))
		return false;
	all = net->ipv6.devconf_all;
	return ipvr_peek(all->forwarding) && !ipvr_peek(all->proxy_ndp) &&
	       !ipvr_peek(net->ipv6.rt6_stats->fib_rt_cache);
}

static inline unsigned int ipvr_header_len(enum ipvr_family family)
{
	return family == IPVR_V4 ? sizeof(struct iphdr) : sizeof(struct ipv6hdr);
}

/* Returns the packet's length, or 0.  The frame has @room bytes from @header on. */
static __always_inline u32 ipvr_express_header(const void *header, u32 room,
					       enum ipvr_family family)
{
	const struct ipv6hdr *v6 = header;
	const struct iphdr *v4 = header;
	u32 len;

	if (family == IPVR_V4) {
		len = ntohs(v4->tot_len);
		if (v4->version != 4 || v4->ihl != 5 || len < sizeof(*v4) || v4->ttl <= 1 ||
		    !ipvr_ordinary4(v4->saddr) || !ipvr_ordinary4(v4->daddr) || ip_fast_csum(v4, 5))
			return 0;
	} else {
		len = sizeof(*v6) + ntohs(v6->payload_len);
		if (v6->version != 6 || v6->nexthdr == NEXTHDR_HOP || v6->hop_limit <= 1 ||
		    !ipvr_ordinary6(&v6->saddr) || !ipvr_ordinary6(&v6->daddr))
			return 0;
	}
	return len <= room ? len : 0;
}

/* Sets all of @to that a rewrite needs: @out, @neighbour and @mtu. */
static __always_inline bool ipvr_express_route(struct ipvr_router *router, const void *daddr,
					       enum ipvr_family family, struct ipvr_decision *to)
{
	const struct fib_nh_common *path;
	const struct ipvr_hop *hop;
	struct net_device *dev;
	struct inet6_dev *idev;
	u32 limit;

	hop = ipvr_hop_of(&router->hops, ipvr_fib_lookup(&router->main, family, daddr));
	if (!hop)
		return false;
	path = hop->plain;
	if (unlikely(!path)) {
		path = hop->nh ? ipvr_hop_plain_path(hop) : NULL;
		if (!path)
			return false;
	}

	dev = path->nhc_dev;
	to->out = netdev_priv(dev);
	if (ipvr_peek(path->nhc_flags) & (RTNH_F_DEAD | RTNH_F_LINKDOWN) ||
	    rcu_access_pointer(to->out->router) != router || !ipvr_may_carry(dev) ||
	    ipvr_any_tx_hook(dev))
		return false;

	to->mtu = READ_ONCE(dev->mtu);
	if (family == IPVR_V4) {
		if (ipvr_peek(hop->fi->fib_flags) & RTNH_F_DEAD || ipvr_peek(path->nhc_exceptions))
			return false;
	} else {
		idev = ipvr_ipv6_enabled(dev);
		if (!idev || !netif_oper_up(dev))
			return false;
		to->mtu = min_t(u32, to->mtu, READ_ONCE(idev->cnf.mtu6));
	}
	limit = READ_ONCE(hop->limit);
	if (unlikely(limit && limit < to->mtu))
		to->mtu = limit;

	return !ipvr_resolve(dev, family == IPVR_V4 ? AF_INET : AF_INET6,
			     path->nhc_gw_family ? &path->nhc_gw : daddr, to);
}

/**
 * ipvr_express - decide where a packet goes
 * @router: the router
 * @dev: its interface that the packet came by
 * @header: the IP header, all of which is there
 * @room: the bytes of the frame from @header on
 * @family: the packet's family
 * @to: set as by ipvr_express_route().  The caller compares the length with its MTU.
 *
 * Return: the packet's length, or 0 to decline it.
 */
static __always_inline u32 ipvr_express(struct ipvr_router *router, struct net_device *dev,
					const void *header, u32 room, enum ipvr_family family,
					struct ipvr_decision *to)
{
	const struct ipv6hdr *v6 = header;
	const struct iphdr *v4 = header;
	u32 len;

	if (unlikely(!ipvr_express_ingress(router, dev, family)))
		return 0;
	len = ipvr_express_header(header, room, family);
	if (unlikely(!len))
		return 0;

	if (family == IPVR_V6)
		return ipvr_express_route(router, &v6->daddr, family, to) &&
		       to->out != netdev_priv(dev) ? len : 0;
	if (unlikely(!ipvr_express_route(router, &v4->daddr, family, to)))
		return 0;
	if (likely(ipvr_source_is_plain(router, v4->saddr, dev, to->out->dev)))
		return len;
	return ipvr_express_source(router, v4, dev, to->out->dev) ? len : 0;
}

#endif /* _IPVR_EXPRESS_H */
