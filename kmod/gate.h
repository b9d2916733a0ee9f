/* SPDX-License-Identifier: GPL-2.0 */
/* Gates: the conditions under which a plane does just what Linux would.
 *
 * The kernel announces few changes to them.  So the software plane asks for
 * each packet, and the watch asks on behalf of a card.  Each gate returns the
 * reason to punt, or IPVR_REASON_NONE.  All need RCU.
 */
#ifndef _IPVR_GATE_H
#define _IPVR_GATE_H

#include <ipvr/compat.h>
#include <linux/inetdevice.h>
#include <linux/netfilter.h>
#include <net/addrconf.h>
#include <net/ip6_fib.h>
#include <net/l3mdev.h>
#include <net/sch_generic.h>
#include <net/xfrm.h>

#include "iface.h"
#include "peek.h"
#include "router.h"

extern const void *ipvr_harmless_hook;

void ipvr_gate_init(void);
bool ipvr_hooks_act(const struct nf_hook_entries *hooks);
u32 ipvr_gate_survey(struct ipvr_router *router);

static inline bool ipvr_hooks_are_harmless(const struct nf_hook_entries *hooks)
{
	return !hooks || (hooks->num_hook_entries == 1 &&
			  READ_ONCE(hooks->hooks[0].hook) == ipvr_harmless_hook);
}

static inline bool ipvr_netfilter_forwards(const struct net *net,
					   enum ipvr_family family)
{
#ifdef CONFIG_NETFILTER
	struct nf_hook_entries __rcu * const *hooks;
	const struct nf_hook_entries *post;

	hooks = family == IPVR_V4 ? net->nf.hooks_ipv4 : net->nf.hooks_ipv6;
	post = rcu_dereference(hooks[NF_INET_POST_ROUTING]);
	if (rcu_access_pointer(hooks[NF_INET_PRE_ROUTING]) ||
	    rcu_access_pointer(hooks[NF_INET_FORWARD]) || !ipvr_hooks_are_harmless(post))
		return ipvr_hooks_act(rcu_dereference(hooks[NF_INET_PRE_ROUTING])) ||
		       ipvr_hooks_act(rcu_dereference(hooks[NF_INET_FORWARD])) ||
		       ipvr_hooks_act(post);
	return false;
#else
	return false;
#endif
}

static inline bool ipvr_ipsec_forwards(const struct net *net)
{
#ifdef CONFIG_XFRM
	const struct netns_xfrm *xfrm = &net->xfrm;

	return ipvr_peek(xfrm->policy_count[XFRM_POLICY_FWD] |
			 xfrm->policy_count[XFRM_POLICY_OUT] ||
			 xfrm->policy_default[XFRM_POLICY_FWD] != XFRM_USERPOLICY_ACCEPT ||
			 xfrm->policy_default[XFRM_POLICY_OUT] != XFRM_USERPOLICY_ACCEPT);
#else
	return false;
#endif
}

/* The hooks on the router's own IPv4 packets, which a tunnel's outer ones are. */
static inline enum ipvr_reason ipvr_gate_own(const struct net *net, bool input)
{
#ifdef CONFIG_NETFILTER
	const struct nf_hook_entries *hooks;

	hooks = rcu_dereference(net->nf.hooks_ipv4[input ? NF_INET_LOCAL_IN : NF_INET_LOCAL_OUT]);
	if (hooks && ipvr_hooks_act(hooks))
		return IPVR_REASON_NETFILTER;
#endif
#ifdef CONFIG_XFRM
	if (input &&
	    (READ_ONCE(net->xfrm.policy_count[XFRM_POLICY_IN]) ||
	     READ_ONCE(net->xfrm.policy_default[XFRM_POLICY_IN]) != XFRM_USERPOLICY_ACCEPT))
		return IPVR_REASON_IPSEC;
#endif
	return IPVR_REASON_NONE;
}

/* Whether Linux has learnt an IPv6 path MTU or redirect that it still holds. */
static inline bool ipvr_has_exceptions6(const struct net *net)
{
	return ipv6_mod_enabled() && READ_ONCE(net->ipv6.rt6_stats->fib_rt_cache);
}

/* The hooks on what any device receives. */
static inline enum ipvr_reason ipvr_gate_rx_hooks(const struct net_device *dev)
{
	if (unlikely(ipvr_tc_acts(dev, true) || rcu_access_pointer(dev->xdp_prog)))
		return IPVR_REASON_TC;
#ifdef CONFIG_NETFILTER_INGRESS
	if (unlikely(rcu_access_pointer(dev->nf_hooks_ingress)))
		return IPVR_REASON_NETFILTER;
#endif
	return IPVR_REASON_NONE;
}

/* The same for a router's interface, which may also be in a bridge or a bond. */
static __always_inline enum ipvr_reason ipvr_gate_frames(const struct net_device *dev)
{
	enum ipvr_reason reason = ipvr_gate_rx_hooks(dev);

	if (unlikely(reason))
		return reason;
	return unlikely(rcu_access_pointer(dev->rx_handler)) ? IPVR_REASON_UPPER_DEVICE :
							       IPVR_REASON_NONE;
}

/* The hooks on what any device sends, of which its qdisc is one if it @matters. */
static inline enum ipvr_reason __ipvr_gate_tx_hooks(const struct net_device *dev, bool matters)
{
	if (unlikely(!(dev->flags & IFF_UP) || !netif_carrier_ok(dev)))
		return IPVR_REASON_LINK_DOWN;
	if (unlikely(matters || ipvr_tc_acts(dev, false)))
		return IPVR_REASON_TC;
#ifdef CONFIG_NETFILTER_EGRESS
	if (unlikely(rcu_access_pointer(dev->nf_hooks_egress)))
		return IPVR_REASON_NETFILTER;
#endif
	return IPVR_REASON_NONE;
}

/* A default qdisc has no handle. */
static inline enum ipvr_reason ipvr_gate_tx_hooks(const struct net_device *dev)
{
	return __ipvr_gate_tx_hooks(dev, rcu_dereference(dev->qdisc)->handle);
}

enum ipvr_reason ipvr_gate_card_port(const struct ipvr_router *router,
				     const struct net_device *port);

static __always_inline enum ipvr_reason
ipvr_gate_router(const struct ipvr_router *router, enum ipvr_family family)
{
	enum ipvr_reason reason = READ_ONCE(router->mirror.blocked[family]);
	const struct net *net = router->net;

	if (unlikely(reason))
		return reason;
	if (unlikely(ipvr_netfilter_forwards(net, family)))
		return IPVR_REASON_NETFILTER;
	if (unlikely(ipvr_ipsec_forwards(net)))
		return IPVR_REASON_IPSEC;
	if (family == IPVR_V4)
		return IPVR_REASON_NONE;

	if (unlikely(!ipv6_mod_enabled() ||
		     !READ_ONCE(net->ipv6.devconf_all->forwarding)))
		return IPVR_REASON_FORWARDING_OFF;
	if (unlikely(READ_ONCE(net->ipv6.devconf_all->proxy_ndp)))
		return IPVR_REASON_PROXY_NDP;
	if (unlikely(READ_ONCE(router->mirror.redirected) && ipvr_has_exceptions6(net)))
		return IPVR_REASON_EXCEPTION;
	return IPVR_REASON_NONE;
}

static inline struct inet6_dev *ipvr_ipv6_enabled(const struct net_device *dev)
{
	struct inet6_dev *idev = __in6_dev_get(dev);

	return idev && !READ_ONCE(idev->cnf.disable_ipv6) ? idev : NULL;
}

enum ipvr_reason ipvr_gate_vrf(struct ipvr_router *router, struct net_device *dev,
			       enum ipvr_family family, struct ipvr_fib **fib);

/* If packets that arrive on @dev may be forwarded, sets @fib to their table, or to
 * NULL if rules choose it for each.
 */
static __always_inline enum ipvr_reason
ipvr_gate_ingress(struct ipvr_router *router, struct net_device *dev,
		  enum ipvr_family family, struct ipvr_fib **fib)
{
	enum ipvr_reason reason;
	struct in_device *in_dev;

	reason = ipvr_gate_frames(dev);
	if (unlikely(reason))
		return reason;

	reason = ipvr_gate_router(router, family);
	if (unlikely(reason))
		return reason;

	if (family == IPVR_V4) {
		in_dev = __in_dev_get_rcu(dev);
		if (unlikely(!in_dev || !IN_DEV_FORWARD(in_dev)))
			return IPVR_REASON_FORWARDING_OFF;
	} else if (unlikely(!ipvr_ipv6_enabled(dev))) {
		return IPVR_REASON_FORWARDING_OFF;
	}

	if (unlikely(netif_is_l3_slave(dev)))
		return ipvr_gate_vrf(router, dev, family, fib);
	*fib = likely(!READ_ONCE(router->mirror.policy[family])) ? &router->main : NULL;
	return IPVR_REASON_NONE;
}

/* If packets may leave by @dev, sets @mtu to the longest that surely can. */
static __always_inline enum ipvr_reason
ipvr_gate_egress(const struct ipvr_router *router, const struct net_device *dev,
		 enum ipvr_family family, u32 *mtu)
{
	enum ipvr_reason reason = ipvr_gate_tx_hooks(dev);
	struct inet6_dev *idev;

	if (unlikely(reason))
		return reason;

	*mtu = READ_ONCE(dev->mtu);
	if (family == IPVR_V4)
		return IPVR_REASON_NONE;

	idev = ipvr_ipv6_enabled(dev);
	if (unlikely(!idev))
		return IPVR_REASON_FORWARDING_OFF;
	/* Linux takes dormant and testing for down, which copied paths don't show. */
	if (unlikely(!netif_oper_up(dev)))
		return IPVR_REASON_LINK_DOWN;
	*mtu = min_t(u32, *mtu, READ_ONCE(idev->cnf.mtu6));
	/* Which destinations have a path MTU is not known, only its floor. */
	if (unlikely(ipvr_has_exceptions6(router->net)))
		*mtu = min_t(u32, *mtu, IPV6_MIN_MTU);
	return IPVR_REASON_NONE;
}

/* @dev, if it is one of @router's interfaces. */
static __always_inline struct ipvr_iface *ipvr_router_iface(const struct ipvr_router *router,
							    const struct net_device *dev)
{
	struct ipvr_iface *iface = ipvr_iface_of(dev);

	return likely(iface && rcu_access_pointer(iface->router) == router) ? iface : NULL;
}

/* If packets may take @path, sets @out to its interface. */
static __always_inline enum ipvr_reason
ipvr_gate_path(const struct ipvr_router *router, const struct ipvr_hop *hop,
	       const struct fib_nh_common *path, struct ipvr_iface **out)
{
	if (unlikely(!path || !path->nhc_dev || path->nhc_lwtstate))
		return IPVR_REASON_ROUTE_TYPE;
	*out = ipvr_router_iface(router, path->nhc_dev);
	if (unlikely(!*out))
		return IPVR_REASON_FOREIGN_DEVICE;
	if (unlikely(!ipvr_path_alive(hop, path)))
		return IPVR_REASON_LINK_DOWN;
	if (unlikely(rcu_access_pointer(path->nhc_exceptions)) &&
	    hop->family == IPVR_V4 && !READ_ONCE(hop->vetted)) {
		WRITE_ONCE(hop->router->mirror.exceptions, true);
		return IPVR_REASON_EXCEPTION;
	}
	return IPVR_REASON_NONE;
}

/* Linux filters strictly on an interface without an address. */
static inline enum ipvr_source_check ipvr_source_check(struct in_device *in_dev)
{
	int filter = IN_DEV_RPFILTER(in_dev);

	if (likely(!filter))
		return IPVR_SOURCE_ANY;
	if (filter == 1 || !rcu_access_pointer(in_dev->ifa_list))
		return IPVR_SOURCE_STRICT;
	return IPVR_SOURCE_LOOSE;
}

#endif /* _IPVR_GATE_H */
