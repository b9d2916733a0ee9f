// SPDX-License-Identifier: GPL-2.0
/* IPv4 routes and addresses.  The kernel announces the first route of each
 * prefix whenever that changes, and the mirror takes it as announced.
 */

#include <linux/inetdevice.h>
#include <net/fib_notifier.h>
#include <net/ip_fib.h>

#include "router.h"

/* What Linux allows a gateway route whose MTU is locked but not given. */
#define IPVR_LOCKED_MTU	576

void ipvr_route4_notify(struct ipvr_router *router, bool present,
			struct fib_notifier_info *info)
{
	struct fib_entry_notifier_info *route;
	struct ipvr_event event = { .type = IPVR_EVENT_ROUTE4 };

	route = container_of(info, struct fib_entry_notifier_info, info);
	event.addr.v4 = htonl(route->dst);
	event.len = route->dst_len;
	event.table = route->tb_id;
	event.dscp = route->dscp;

	/* A reading can meet a route that has just gone; it is then repeated. */
	if (present && refcount_inc_not_zero(&route->fi->fib_clntref))
		event.fi = route->fi;
	ipvr_mirror_queue(router, &event);
}

/* Linux delivers to such a route's addresses, and refuses them as sources. */
static bool ipvr_route4_is_own(const struct fib_info *fi)
{
	return fi && (fi->fib_type == RTN_LOCAL || fi->fib_type == RTN_BROADCAST ||
		      fi->fib_type == RTN_ANYCAST || fi->fib_type == RTN_MULTICAST);
}

static int ipvr_route4_leaf(struct ipvr_router *router,
			    const struct ipvr_event *event)
{
	struct fib_info *fi = event->fi;
	struct ipvr_hop *probe;

	if (!fi)
		return IPVR_LEAF_NONE;

	probe = ipvr_hop_probe(router, IPVR_V4);
	probe->fi = fi;
	probe->nh = fi->nh;
	probe->dscp = event->dscp;
	probe->mtu = fi->fib_mtu;
	if (!probe->mtu && ipvr_mtu_locked(fi))
		probe->mtu = IPVR_LOCKED_MTU;

	/* A route for one traffic class sorts first, and hides the others. */
	if (ipvr_route4_is_own(fi))
		probe->reason = IPVR_REASON_LOCAL;
	else if (fi->fib_type != RTN_UNICAST || event->dscp)
		probe->reason = IPVR_REASON_ROUTE_TYPE;
	return ipvr_hop_get(probe);
}

/* Does nothing if the route is gone. */
static void ipvr_route4_flag(struct ipvr_router *router, u32 table,
			     const u8 *key, u8 len, u16 leaf,
			     struct ipvr_route_flags flags)
{
	const struct ipvr_hop *hop = ipvr_hop_of(&router->hops, leaf);
	struct fib_rt_info route = {
		.tb_id = table,
		.dst_len = len,
		.offload = flags.offload,
		.trap = flags.trap,
		.offload_failed = flags.failed,
	};

	if (!hop)
		return;
	memcpy(&route.dst, key, sizeof(route.dst));
	route.fi = hop->fi;
	route.dscp = hop->dscp;
	route.type = hop->fi->fib_type;
	fib_alias_hw_flags_set(router->net, &route);
}

/* A source that misses in one table goes on to the main and default ones. */
static int ipvr_route4_guard(struct ipvr_router *router,
			     const struct ipvr_event *event)
{
	bool on = ipvr_route4_is_own(event->fi);
	u16 cause;

	switch (event->table) {
	case RT_TABLE_LOCAL:
		cause = IPVR_GUARD_LOCAL_TABLE;
		on = event->fi;
		break;
	case RT_TABLE_MAIN:
		cause = IPVR_GUARD_MAIN;
		break;
	case RT_TABLE_DEFAULT:
		cause = IPVR_GUARD_DEFAULT;
		break;
	default:
		return 0;
	}
	return ipvr_fibs_guard(router, IPVR_V4, event->addr.key, event->len,
			       cause, on);
}

int ipvr_route4_apply(struct ipvr_router *router, const struct ipvr_event *event)
{
	const struct ipvr_route_flags none = {};
	const u8 *key = event->addr.key;
	struct ipvr_fib *fib;
	int leaf, err;
	u16 old;

	err = ipvr_route4_guard(router, event);
	if (err || event->table == RT_TABLE_LOCAL)
		return err;

	fib = ipvr_fib_get(router, event->table);
	if (!fib)
		return -ENOMEM;
	leaf = ipvr_route4_leaf(router, event);
	if (leaf < 0)
		return leaf;

	/* The route that this one displaces may stay, as a backup. */
	old = ipvr_rib_get(&fib->tables[IPVR_V4].routes, key, event->len);
	if (old != leaf)
		ipvr_route4_flag(router, fib->id, key, event->len, old, none);

	err = ipvr_fib_set(router, fib, IPVR_V4, key, event->len, leaf);
	if (!err)
		ipvr_route4_flag(router, fib->id, key, event->len, leaf,
				 ipvr_fib_flags(router, fib, leaf));
	return err;
}

struct ipvr_flag_walk {
	struct ipvr_router *router;
	struct ipvr_fib *fib;
	u32 done;
	bool clear;
};

static void ipvr_route4_flag_one(void *arg, const u8 *key, u8 len, u16 leaf)
{
	struct ipvr_route_flags flags = {};
	struct ipvr_flag_walk *walk = arg;

	if (!walk->clear)
		flags = ipvr_fib_flags(walk->router, walk->fib, leaf);
	ipvr_route4_flag(walk->router, walk->fib->id, key, len, leaf, flags);
	ipvr_notify_step(walk->router, IPVR_STEP_KIND_FLAGGING, ++walk->done,
			 walk->fib->tables[IPVR_V4].routes.count);
	ipvr_mirror_yield(walk->router);
}

void ipvr_route4_reflag(struct ipvr_router *router, struct ipvr_fib *fib)
{
	struct ipvr_flag_walk walk = { .router = router, .fib = fib };

	ipvr_rib_walk(&fib->tables[IPVR_V4].routes, ipvr_route4_flag_one, &walk);
}

void ipvr_route4_unflag(struct ipvr_router *router)
{
	struct ipvr_flag_walk walk = { .router = router, .clear = true };
	unsigned long id;

	xa_for_each(&router->fibs, id, walk.fib)
		ipvr_rib_walk(&walk.fib->tables[IPVR_V4].routes,
			      ipvr_route4_flag_one, &walk);
}

/* Linux refuses its own addresses as sources even when their local routes have
 * been deleted, so they are guards in their own right.  That does not hold once
 * there are VRFs, whose addresses may overlap.  These run under RTNL.
 */
static bool ipvr_address_counts(const struct net_device *dev)
{
	return !netif_is_l3_slave(dev) && !netif_is_l3_master(dev);
}

static void ipvr_address_queue(struct ipvr_router *router, __be32 addr,
			       bool present)
{
	struct ipvr_event event = {
		.type = IPVR_EVENT_ADDRESS,
		.addr.v4 = addr,
		.present = present,
	};

	ipvr_mirror_queue(router, &event);
}

void ipvr_address_added(struct ipvr_router *router,
			const struct net_device *dev, __be32 addr)
{
	if (ipvr_address_counts(dev))
		ipvr_address_queue(router, addr, true);
}

/* One holder of @addr may have lost it, but there can be others. */
void ipvr_address_recheck(struct ipvr_router *router, __be32 addr)
{
	const struct in_ifaddr *ifa;
	struct in_device *in_dev;
	struct net_device *dev;
	bool present = false;

	for_each_netdev(router->net, dev) {
		in_dev = __in_dev_get_rtnl(dev);
		if (in_dev && ipvr_address_counts(dev))
			in_dev_for_each_ifa_rtnl(ifa, in_dev)
				present |= ifa->ifa_local == addr;
	}
	ipvr_address_queue(router, addr, present);
}

void ipvr_addresses_read(struct ipvr_router *router)
{
	const struct in_ifaddr *ifa;
	struct in_device *in_dev;
	struct net_device *dev;

	rtnl_lock();
	for_each_netdev(router->net, dev) {
		in_dev = __in_dev_get_rtnl(dev);
		if (in_dev)
			in_dev_for_each_ifa_rtnl(ifa, in_dev)
				ipvr_address_added(router, dev, ifa->ifa_local);
	}
	rtnl_unlock();
}
