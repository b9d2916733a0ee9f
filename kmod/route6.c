// SPDX-License-Identifier: GPL-2.0
/* IPv6 routes.  The kernel's announcements don't tell the whole story: a
 * deletion may leave siblings, and a second route of equal metric, a new
 * expiry time, MTU or share of a multipath route arrives in silence.  So an
 * event only names a prefix, whose routes are then read from the kernel's
 * tree, and an audit of the tree finds the prefixes that nobody named.
 */

#include <net/fib_notifier.h>
#include <net/ip6_fib.h>
#include <net/ip6_route.h>
#include <net/ipv6.h>

#include "router.h"

/* Packets to multicast and link-local addresses punt before any lookup. */
static bool ipvr_prefix6_matters(const struct in6_addr *addr, int len)
{
	if (len >= 8 && ipv6_addr_is_multicast(addr))
		return false;
	return len < 10 || (addr->s6_addr16[0] & htons(0xffc0)) != htons(0xfe80);
}

static void ipvr_route6_queue(struct ipvr_router *router, u32 table,
			      const struct in6_addr *addr, int len)
{
	struct ipvr_event event = {
		.type = IPVR_EVENT_ROUTE6,
		.table = table,
		.len = len,
	};

	ipv6_addr_prefix(&event.addr.v6, addr, len);
	ipvr_mirror_queue(router, &event);
}

void ipvr_route6_notify(struct ipvr_router *router,
			struct fib_notifier_info *info)
{
	const struct fib6_info *rt;

	rt = container_of(info, struct fib6_entry_notifier_info, info)->rt;
	if (ipvr_prefix6_matters(&rt->fib6_dst.addr, rt->fib6_dst.plen))
		ipvr_route6_queue(router, rt->fib6_table->tb6_id,
				  &rt->fib6_dst.addr, rt->fib6_dst.plen);
}

/* The functions that read the kernel's tree all need RCU. */
static struct fib6_node *ipvr_node6_find(struct fib6_table *table,
					 const struct in6_addr *addr, int len)
{
	struct fib6_node *node = &table->tb6_root;
	const struct fib6_info *rt;

	while (node && node->fn_bit < len) {
		if (addr->s6_addr[node->fn_bit / 8] & (0x80 >> node->fn_bit % 8))
			node = rcu_dereference(node->right);
		else
			node = rcu_dereference(node->left);
	}
	if (!node || node->fn_bit != len)
		return NULL;
	rt = rcu_dereference(node->leaf);
	return rt && ipv6_prefix_equal(&rt->fib6_dst.addr, addr, len) ? node : NULL;
}

/* A node's first route.  Nodes that only branch borrow one from below. */
static struct fib6_info *ipvr_node6_first(const struct net *net,
					  struct fib6_node *node)
{
	struct fib6_info *rt;

	if (!node || !(node->fn_flags & RTN_RTINFO))
		return NULL;
	rt = rcu_dereference(node->leaf);
	return rt == net->ipv6.fib6_null_entry ? NULL : rt;
}

static bool ipvr_node6_has_source_routes(struct fib6_node *node)
{
#ifdef CONFIG_IPV6_SUBTREES
	return node && rcu_access_pointer(node->subtree);
#else
	return false;
#endif
}

/* The route after @rt, if it has the same metric and so competes with it. */
static struct fib6_info *ipvr_route6_peer(const struct fib6_info *rt)
{
	struct fib6_info *next = rcu_dereference(rt->fib6_next);

	return next && next->fib6_metric == rt->fib6_metric ? next : NULL;
}

/* A route from a router advertisement can gain an expiry time unnoticed. */
static bool ipvr_route6_is_plain(const struct fib6_info *rt)
{
	return rt->fib6_type == RTN_UNICAST &&
	       !(rt->fib6_flags & (RTF_REJECT | RTF_EXPIRES | RTF_ADDRCONF |
				   RTF_LOCAL | RTF_ANYCAST)) &&
	       !(rt->fib6_metrics->metrics[RTAX_FEATURES - 1] & RTAX_FEATURE_ALLFRAG) &&
	       (rt->nh || !rt->fib6_nh->fib_nh_lws);
}

static void ipvr_route6_add_path(struct ipvr_hop *probe,
				 const struct fib6_info *rt)
{
	struct fib_nh_common *path = &probe->paths[probe->nr_paths++];
	const struct fib6_nh *nh = rt->fib6_nh;

	path->nhc_dev = nh->fib_nh_dev;
	path->nhc_gw_family = nh->fib_nh_gw_family;
	if (nh->fib_nh_gw_family)
		path->nhc_gw.ipv6 = nh->fib_nh_gw6;
	if (rt->fib6_nsiblings)
		atomic_set(&path->nhc_upper_bound,
			   atomic_read(&nh->fib_nh_upper_bound));
}

/* Returns the leaf for a node, or IPVR_LEAF_FIRST_HOP with the hop in @probe. */
static u16 ipvr_node6_describe(const struct net *net, struct fib6_node *node,
			       struct ipvr_hop *probe)
{
	const struct fib6_info *first = ipvr_node6_first(net, node), *rt;
	unsigned int count = 0;

	if (ipvr_node6_has_source_routes(node))
		return IPVR_LEAF_SPECIAL;
	if (!first)
		return IPVR_LEAF_NONE;
	if (first->fib6_flags & (RTF_LOCAL | RTF_ANYCAST))
		return IPVR_LEAF_OWN;
	if (first->fib6_type == RTN_THROW && !first->nh && !ipvr_route6_peer(first) &&
	    !(first->fib6_flags & RTF_EXPIRES))
		return IPVR_LEAF_THROW;

	for (rt = first; rt; rt = ipvr_route6_peer(rt)) {
		if (!ipvr_route6_is_plain(rt) || count++ == IPVR_MAX_PATHS)
			return IPVR_LEAF_SPECIAL;
		if (rt->fib6_pmtu)
			probe->mtu = min_not_zero(probe->mtu, rt->fib6_pmtu);
		if (rt->nh)
			probe->nh = rt->nh;
		else
			ipvr_route6_add_path(probe, rt);
	}

	/* Among equals that aren't siblings, Linux goes by preference and by
	 * the interface that the packet came in on.
	 */
	if (count != first->fib6_nsiblings + 1)
		return IPVR_LEAF_SPECIAL;
	return IPVR_LEAF_FIRST_HOP;
}

/* Returns a route of @node whose flags are wrong, and in @flags the right ones.
 * On entry those are the flags for the routes in use; backups have none.
 */
static struct fib6_info *ipvr_node6_misflagged(const struct net *net,
					       struct fib6_node *node,
					       struct ipvr_route_flags *flags)
{
	struct fib6_info *first = ipvr_node6_first(net, node), *rt;
	unsigned int count = 0;

	for (rt = first; rt; rt = rcu_dereference(rt->fib6_next)) {
		if (count++ > first->fib6_nsiblings)
			*flags = (struct ipvr_route_flags){};
		if (READ_ONCE(rt->offload) != flags->offload ||
		    READ_ONCE(rt->trap) != flags->trap ||
		    READ_ONCE(rt->offload_failed) != flags->failed)
			return rt;
	}
	return NULL;
}

/* Setting flags may sleep, so each route is looked for anew. */
static void ipvr_route6_flag(struct net *net, struct fib6_table *table,
			     const struct ipvr_event *event,
			     struct ipvr_route_flags in_use)
{
	struct ipvr_route_flags flags;
	struct fib6_node *node;
	struct fib6_info *rt;
	unsigned int i;

	for (i = 0; i < 2 * IPVR_MAX_PATHS; i++) {
		flags = in_use;
		rcu_read_lock();
		node = ipvr_node6_find(table, &event->addr.v6, event->len);
		rt = ipvr_node6_misflagged(net, node, &flags);
		if (rt && !fib6_info_hold_safe(rt))
			rt = NULL;
		rcu_read_unlock();
		if (!rt)
			return;

		fib6_info_hw_flags_set(net, rt, flags.offload, flags.trap,
				       flags.failed);
		fib6_info_release(rt);
	}
}

int ipvr_route6_apply(struct ipvr_router *router, const struct ipvr_event *event)
{
	struct fib6_table *table = fib6_get_table(router->net, event->table);
	struct ipvr_hop *probe = ipvr_hop_probe(router, IPVR_V6);
	struct ipvr_fib *fib;
	struct fib6_node *node;
	int leaf, err;

	if (!table)
		return 0;

	/* The event was sent under this lock, before its change was made. */
	rcu_read_lock();
	spin_lock_bh(&table->tb6_lock);
	node = ipvr_node6_find(table, &event->addr.v6, event->len);
	leaf = ipvr_node6_describe(router->net, node, probe);
	if (event->table == RT6_TABLE_LOCAL)
		leaf = leaf ? IPVR_LEAF_OWN : IPVR_LEAF_NONE;
	if (leaf == IPVR_LEAF_FIRST_HOP)
		ipvr_hop_hold(probe);
	spin_unlock_bh(&table->tb6_lock);
	rcu_read_unlock();

	if (event->table == RT6_TABLE_LOCAL)
		return ipvr_fibs_guard(router, IPVR_V6, event->addr.key, event->len,
				       IPVR_GUARD_LOCAL_TABLE, leaf);
	if (leaf == IPVR_LEAF_FIRST_HOP) {
		leaf = ipvr_hop_get(probe);
		ipvr_hop_release(probe);
		if (leaf < 0)
			return leaf;
	}

	fib = ipvr_fib_get(router, event->table);
	if (!fib)
		return -ENOMEM;
	err = ipvr_fib_set(router, fib, IPVR_V6, event->addr.key, event->len, leaf);
	if (!err && leaf)
		ipvr_route6_flag(router->net, table, event,
				 ipvr_fib_flags(router, fib, leaf));
	return err;
}

typedef void ipvr_node6_fn(struct ipvr_router *router, struct fib6_table *table,
			   struct fib6_node *node);

/* Visits every node that stays in a table other than the local one throughout. */
static void ipvr_route6_walk(struct ipvr_router *router, ipvr_node6_fn *visit)
{
	/* One for each level of the tree, and one more; under ipvr_lock. */
	static struct fib6_node *stack[128 + 2];
	struct fib6_node *node, *child;
	struct fib6_table *table;
	unsigned int bucket, depth;

	lockdep_assert_held(&ipvr_lock);
	if (!ipv6_mod_enabled())
		return;

	rcu_read_lock();
	for (bucket = 0; bucket < FIB6_TABLE_HASHSZ; bucket++) {
		hlist_for_each_entry_rcu(table, &router->net->ipv6.fib_table_hash[bucket],
					 tb6_hlist) {
			stack[0] = &table->tb6_root;
			depth = table->tb6_id != RT6_TABLE_LOCAL;
			while (depth) {
				node = stack[--depth];
				visit(router, table, node);
				child = rcu_dereference(node->right);
				if (child)
					stack[depth++] = child;
				child = rcu_dereference(node->left);
				if (child)
					stack[depth++] = child;
			}
		}
	}
	rcu_read_unlock();
}

static void ipvr_node6_audit(struct ipvr_router *router,
			     struct fib6_table *table, struct fib6_node *node)
{
	const struct fib6_info *rt = rcu_dereference(node->leaf);
	struct ipvr_route_flags flags;
	struct ipvr_hop *probe;
	struct ipvr_fib *fib;
	u16 leaf, mirrored;

	if (!rt || !ipvr_prefix6_matters(&rt->fib6_dst.addr, node->fn_bit))
		return;

	probe = ipvr_hop_probe(router, IPVR_V6);
	leaf = ipvr_node6_describe(router->net, node, probe);
	if (!leaf)
		return;
	if (leaf == IPVR_LEAF_FIRST_HOP)
		leaf = ipvr_hop_find(probe);

	fib = xa_load(&router->fibs, table->tb6_id);
	mirrored = fib ? ipvr_rib_get(&fib->tables[IPVR_V6].routes,
				      rt->fib6_dst.addr.s6_addr, node->fn_bit) : 0;
	router->mirror.audit_found += !!mirrored;
	if (fib && leaf == mirrored) {
		flags = ipvr_fib_flags(router, fib, leaf);
		if (!ipvr_node6_misflagged(router->net, node, &flags))
			return;
	}
	ipvr_route6_queue(router, table->tb6_id, &rt->fib6_dst.addr, node->fn_bit);
}

struct ipvr_route6_sweep {
	struct ipvr_router *router;
	u32 table;
};

static void ipvr_prefix6_audit(void *arg, const u8 *key, u8 len, u16 leaf)
{
	const struct ipvr_route6_sweep *sweep = arg;
	struct net *net = sweep->router->net;
	struct fib6_node *node;
	struct in6_addr addr;

	memcpy(&addr, key, sizeof(addr));
	rcu_read_lock();
	node = ipvr_node6_find(fib6_get_table(net, sweep->table), &addr, len);
	if (!ipvr_node6_first(net, node) && !ipvr_node6_has_source_routes(node))
		ipvr_route6_queue(sweep->router, sweep->table, &addr, len);
	rcu_read_unlock();
}

/* A multipath route that is deleted by a path other than its first goes in silence. */
static void ipvr_route6_find_vanished(struct ipvr_router *router)
{
	struct ipvr_route6_sweep sweep = { .router = router };
	struct ipvr_fib *fib;
	unsigned long id;

	xa_for_each(&router->fibs, id, fib) {
		sweep.table = fib->id;
		ipvr_rib_walk(&fib->tables[IPVR_V6].routes, ipvr_prefix6_audit, &sweep);
	}
}

/* Every addition changes the serial number, and every deletion the count. */
u64 ipvr_route6_stamp(const struct net *net)
{
	return (u64)atomic_read(&net->ipv6.fib6_sernum) << 32 |
	       READ_ONCE(net->ipv6.rt6_stats->fib_rt_entries);
}

bool ipvr_route6_audit_due(struct ipvr_router *router)
{
	return router->mirror.compiled && ipv6_mod_enabled() &&
	       router->mirror.audit_stamp != ipvr_route6_stamp(router->net) &&
	       time_after_eq(jiffies, router->mirror.audit_after);
}

/* Queues an event for each prefix on which the mirror and the kernel differ. */
void ipvr_route6_audit(struct ipvr_router *router)
{
	unsigned long start = jiffies;

	if (!router->mirror.compiled || !ipv6_mod_enabled())
		return;
	router->mirror.audit_stamp = ipvr_route6_stamp(router->net);
	router->mirror.audit_found = 0;
	ipvr_route6_walk(router, ipvr_node6_audit);
	if (router->mirror.audit_found != ipvr_fibs_count(router, IPVR_V6))
		ipvr_route6_find_vanished(router);
	router->mirror.audit_after = ipvr_watch_rest(start);
}

/* The walk can't sleep, so nobody is told of these changes. */
static void ipvr_node6_unflag(struct ipvr_router *router,
			      struct fib6_table *table, struct fib6_node *node)
{
	struct fib6_info *rt = ipvr_node6_first(router->net, node);

	for (; rt; rt = rcu_dereference(rt->fib6_next)) {
		WRITE_ONCE(rt->offload, false);
		WRITE_ONCE(rt->trap, false);
		WRITE_ONCE(rt->offload_failed, false);
	}
}

void ipvr_route6_unflag(struct ipvr_router *router)
{
	if (ipvr_fibs_count(router, IPVR_V6))
		ipvr_route6_walk(router, ipvr_node6_unflag);
}
