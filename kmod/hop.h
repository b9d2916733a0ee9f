/* SPDX-License-Identifier: GPL-2.0 */
/* Next hops: what leaves name, shared by all routes that go the same way.
 *
 * Where the kernel has such a shared object of its own, a hop holds it and
 * packets read it as it is now.  A link that fails or a nexthop that is
 * replaced then needs no change to the mirror.
 */
#ifndef _IPVR_HOP_H
#define _IPVR_HOP_H

#include <linux/rhashtable-types.h>
#include <linux/xarray.h>
#include <net/ip_fib.h>
#include <net/nexthop.h>
#include <uapi/linux/ipvr.h>

#include "fib.h"
#include "iface.h"

/* An IPv6 route with more siblings is left to Linux. */
#define IPVR_MAX_PATHS	128

/* Whether a card takes a next hop's packets. */
enum ipvr_fit {
	IPVR_FIT_HOST,		/* no: they are the host's business */
	IPVR_FIT_CARD,
	IPVR_FIT_NO_ROOM,
};

/**
 * struct ipvr_hop - a next hop
 * @node: in the table of all hops, whose key runs from @router to the end
 * @rcu: frees it
 * @offload: its copy on the card, or NULL
 * @plain: its ipvr_hop_plain_path(), unless @nh may change that; it never changes
 * @routes: how many routes have it
 * @leaf: its number
 * @limit: the least of @mtu and the path MTUs that Linux has learnt, or 0
 * @vetted: its paths' exceptions have been read, and none is a redirect
 * @redirected: they have been read, and one is
 * @fit: an enum ipvr_fit, while its router is on a card
 * @router: whose it is
 * @fi: for IPv4, the routes' own description
 * @nh: the nexthop object that the routes use, if they do
 * @mtu: the routes' limit on packets, or 0
 * @family: an enum ipvr_family
 * @reason: why its routes always punt, or IPVR_REASON_NONE
 * @dscp: for IPv4, the traffic class that its routes ask for
 * @nr_paths: the length of @paths
 * @paths: for IPv6 without @nh, where nothing is shared: copies of the devices,
 *	gateways and hash bounds of a route and its siblings
 *
 * The key never changes.  The rest changes under ipvr_lock.
 */
struct ipvr_hop {
	struct rhash_head node;
	struct rcu_head rcu;
	struct ipvr_card_hop *offload;
	const struct fib_nh_common *plain;
	u32 routes;
	u32 leaf;
	u32 limit;
	bool vetted;
	bool redirected;
	u8 fit;

	struct ipvr_router *router;
	struct fib_info *fi;
	struct nexthop *nh;
	u32 mtu;
	u8 family;
	u8 reason;
	dscp_t dscp;
	u8 nr_paths;
	struct fib_nh_common paths[];
};

/**
 * struct ipvr_hop_index - a router's next hops, as packets find them
 * @rcu: frees it
 * @size: the length of @hops
 * @hops: by leaf
 */
struct ipvr_hop_index {
	struct rcu_head rcu;
	u32 size;
	struct ipvr_hop __rcu *hops[];
};

/**
 * struct ipvr_hops - a router's next hops
 * @index: the entries of @by_leaf in an array; never NULL
 * @by_leaf: each under its number
 * @count: how many are in use
 * @for_tos: how many of those serve one traffic class; packets read it
 * @retired: how many numbers wait for a grace period before they are reused
 * @retired_at: the RCU state when the last of those was given up
 * @memory: bytes allocated for them
 */
struct ipvr_hops {
	struct ipvr_hop_index __rcu *index;
	struct xarray by_leaf;
	u32 count;
	u32 for_tos;
	u32 retired;
	unsigned long retired_at;
	size_t memory;
};

/* The marks of the entries in by_leaf. */
#define IPVR_HOP_LIVE		XA_MARK_1
#define IPVR_HOP_RETIRED	XA_MARK_2

#define ipvr_for_each_hop(hops, leaf, hop) \
	xa_for_each_marked(&(hops)->by_leaf, leaf, hop, IPVR_HOP_LIVE)

extern struct mutex ipvr_lock;

#define ipvr_hops_dereference(p)	rcu_dereference_check(p, lockdep_is_held(&ipvr_lock))

/* Needs RCU or ipvr_lock. */
static inline struct ipvr_hop *ipvr_hop_of(struct ipvr_hops *hops, u16 leaf)
{
	const struct ipvr_hop_index *index = ipvr_hops_dereference(hops->index);

	return likely(leaf < index->size) ? ipvr_hops_dereference(index->hops[leaf]) : NULL;
}

static inline bool ipvr_mtu_locked(const struct fib_info *fi)
{
	return fi->fib_metrics->metrics[RTAX_LOCK - 1] & BIT(RTAX_MTU);
}

/* A route for one traffic class may hide a local one, of which Linux says nothing. */
static inline bool ipvr_hop_may_be_own(const struct ipvr_hop *hop)
{
	return hop->reason == IPVR_REASON_LOCAL || hop->dscp;
}

/* Whether Linux goes on to the next rule, having found @leaf in a table. */
static inline bool ipvr_leaf_falls_through(struct ipvr_hops *hops, u16 leaf)
{
	const struct ipvr_hop *hop = ipvr_hop_of(hops, leaf);

	if (!hop)
		return leaf == IPVR_LEAF_NONE || leaf == IPVR_LEAF_THROW;
	return hop->fi && hop->fi->fib_type == RTN_THROW && !hop->dscp;
}

/* This and the next need RCU.  A group can shrink between the two calls. */
static inline unsigned int ipvr_hop_paths(const struct ipvr_hop *hop)
{
	if (unlikely(hop->nh))
		return nexthop_num_path(hop->nh);
	return hop->fi ? hop->fi->fib_nhs : hop->nr_paths;
}

static inline const struct fib_nh_common *
ipvr_hop_path(const struct ipvr_hop *hop, unsigned int i)
{
	if (unlikely(hop->nh))
		return nexthop_fib_nhc(hop->nh, i);
	return hop->fi ? &hop->fi->fib_nh[i].nh_common : &hop->paths[i];
}

/* IPv6 hashes for a group of one too, which keeps its buckets busy. */
static inline bool ipvr_hop_hashes(const struct ipvr_hop *hop)
{
	if (unlikely(hop->nh) && hop->family == IPVR_V6)
		return nexthop_is_multipath(hop->nh);
	return ipvr_hop_paths(hop) > 1;
}

/* Whether Linux's lookup is sure to stop at a route that has this path. */
static inline bool ipvr_path_alive(const struct ipvr_hop *hop,
				   const struct fib_nh_common *path)
{
	if (hop->fi && READ_ONCE(hop->fi->fib_flags) & RTNH_F_DEAD)
		return false;
	return !(READ_ONCE(path->nhc_flags) & (RTNH_F_DEAD | RTNH_F_LINKDOWN));
}

/* AF_INET or AF_INET6 if @path has a gateway that Linux uses, or else 0. */
static inline u8 ipvr_path_gateway(const struct ipvr_hop *hop,
				   const struct fib_nh_common *path)
{
	if (hop->family == IPVR_V4 && path->nhc_scope != RT_SCOPE_LINK)
		return 0;
	return path->nhc_gw_family;
}

/* The hop's path, if it has only one, which leaves by some router's interface with
 * no encapsulation, and with no gateway or one of the hop's own family.
 */
static inline const struct fib_nh_common *ipvr_hop_plain_path(const struct ipvr_hop *hop)
{
	const struct fib_nh_common *path;

	if (hop->reason || !ipvr_hop_paths(hop) || ipvr_hop_hashes(hop))
		return NULL;
	path = ipvr_hop_path(hop, 0);
	if (!path || !path->nhc_dev || path->nhc_lwtstate || !ipvr_iface_of(path->nhc_dev))
		return NULL;
	if (path->nhc_gw_family &&
	    ipvr_path_gateway(hop, path) != (hop->family == IPVR_V4 ? AF_INET : AF_INET6))
		return NULL;
	return path;
}

int ipvr_hops_init(void);
void ipvr_hops_exit(void);
void ipvr_hops_setup(struct ipvr_hops *hops);
void ipvr_hops_destroy(struct ipvr_hops *hops);
void ipvr_hops_clear(struct ipvr_router *router);

struct ipvr_hop *ipvr_hop_probe(struct ipvr_router *router,
				enum ipvr_family family);
void ipvr_hop_hold(const struct ipvr_hop *hop);
void ipvr_hop_release(const struct ipvr_hop *hop);
u16 ipvr_hop_find(const struct ipvr_hop *probe);
int ipvr_hop_get(const struct ipvr_hop *probe);
void ipvr_hop_put(struct ipvr_router *router, u16 leaf);

#endif /* _IPVR_HOP_H */
