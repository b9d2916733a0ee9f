// SPDX-License-Identifier: GPL-2.0

#include <linux/jhash.h>
#include <linux/rhashtable.h>

#include "router.h"

/* With this many retired numbers, wait for the grace period to end. */
#define IPVR_MAX_RETIRED	4096

/* Stands at a retired number, for a lookup that still finds its leaf. */
static struct ipvr_hop ipvr_hop_retired = { .reason = IPVR_REASON_RESYNC };

static struct ipvr_hop_index ipvr_hop_index_empty;
static struct rhashtable ipvr_hop_table;
static struct ipvr_hop *ipvr_probe;

static size_t ipvr_hop_size(const struct ipvr_hop *hop)
{
	return struct_size(hop, paths, hop->nr_paths);
}

static const void *ipvr_hop_key(const struct ipvr_hop *hop)
{
	return (const void *)hop + offsetof(struct ipvr_hop, router);
}

static size_t ipvr_hop_key_len(const struct ipvr_hop *hop)
{
	return ipvr_hop_size(hop) - offsetof(struct ipvr_hop, router);
}

static u32 ipvr_hop_hash(const void *hop, u32 len, u32 seed)
{
	return jhash2(ipvr_hop_key(hop), ipvr_hop_key_len(hop) / sizeof(u32),
		      seed);
}

static int ipvr_hop_compare(struct rhashtable_compare_arg *arg, const void *obj)
{
	const struct ipvr_hop *a = arg->key, *b = obj;

	return a->nr_paths != b->nr_paths ||
	       memcmp(ipvr_hop_key(a), ipvr_hop_key(b), ipvr_hop_key_len(a));
}

static const struct rhashtable_params ipvr_hop_params = {
	.head_offset = offsetof(struct ipvr_hop, node),
	.hashfn = ipvr_hop_hash,
	.obj_hashfn = ipvr_hop_hash,
	.obj_cmpfn = ipvr_hop_compare,
	.automatic_shrinking = true,
};

/* Its share of the xarray, the index and the hash table is about four pointers. */
static size_t ipvr_hop_memory(const struct ipvr_hop *hop)
{
	return kmalloc_size_roundup(ipvr_hop_size(hop)) + 4 * sizeof(void *);
}

/* Returns a blank hop in which to describe a route, with room for
 * IPVR_MAX_PATHS.  There is only one, which ipvr_lock guards.
 */
struct ipvr_hop *ipvr_hop_probe(struct ipvr_router *router,
				enum ipvr_family family)
{
	lockdep_assert_held(&ipvr_lock);

	memset(ipvr_probe, 0, ipvr_hop_size(ipvr_probe));
	ipvr_probe->router = router;
	ipvr_probe->family = family;
	return ipvr_probe;
}

/* Takes references on what @hop points to, which the caller keeps alive. */
void ipvr_hop_hold(const struct ipvr_hop *hop)
{
	unsigned int i;

	if (hop->fi)
		fib_info_hold(hop->fi);
	else if (hop->nh)
		refcount_inc(&hop->nh->refcnt);
	for (i = 0; i < hop->nr_paths; i++)
		dev_hold(hop->paths[i].nhc_dev);
}

void ipvr_hop_release(const struct ipvr_hop *hop)
{
	unsigned int i;

	if (hop->fi)
		fib_info_put(hop->fi);
	else if (hop->nh)
		nexthop_put(hop->nh);
	for (i = 0; i < hop->nr_paths; i++)
		dev_put(hop->paths[i].nhc_dev);
}

/* Gives the index room for @size leaves, which is enough for all that are in use. */
static int ipvr_hops_resize(struct ipvr_hops *hops, u32 size)
{
	struct ipvr_hop_index *old = ipvr_hops_dereference(hops->index);
	struct ipvr_hop_index *new = kvzalloc(struct_size(new, hops, size), GFP_KERNEL);

	if (!new)
		return -ENOMEM;
	new->size = size;
	memcpy(new->hops, old->hops, flex_array_size(new, hops, min(size, old->size)));
	rcu_assign_pointer(hops->index, new);
	if (old->size)
		kvfree_rcu(old, rcu);
	return 0;
}

static void ipvr_hops_publish(struct ipvr_hops *hops, u32 leaf, struct ipvr_hop *hop)
{
	rcu_assign_pointer(ipvr_hops_dereference(hops->index)->hops[leaf], hop);
}

static void ipvr_hop_free(struct rcu_head *rcu)
{
	struct ipvr_hop *hop = container_of(rcu, struct ipvr_hop, rcu);

	if (hop->nr_paths)
		ipvr_hop_release(hop);
	kfree(hop);
}

static void ipvr_hop_destroy(struct ipvr_router *router, struct ipvr_hop *hop)
{
	struct ipvr_hops *hops = &router->hops;

	ipvr_offload_hop_del(router, hop);
	rhashtable_remove_fast(&ipvr_hop_table, &hop->node, ipvr_hop_params);
	xa_store(&hops->by_leaf, hop->leaf, &ipvr_hop_retired, GFP_KERNEL);
	ipvr_hops_publish(hops, hop->leaf, &ipvr_hop_retired);
	xa_clear_mark(&hops->by_leaf, hop->leaf, IPVR_HOP_LIVE);
	xa_set_mark(&hops->by_leaf, hop->leaf, IPVR_HOP_RETIRED);
	hops->retired_at = get_state_synchronize_rcu();
	hops->retired++;
	hops->count--;
	WRITE_ONCE(hops->for_tos, hops->for_tos - !!hop->dscp);
	hops->memory -= ipvr_hop_memory(hop);

	/* The kernel's objects wait for a grace period of their own.  Only the
	 * devices of copied paths need ours.
	 */
	if (!hop->nr_paths)
		ipvr_hop_release(hop);
	call_rcu(&hop->rcu, ipvr_hop_free);
}

/* Frees the retired numbers, once no packet can still be looking one up. */
static void ipvr_hops_reclaim(struct ipvr_hops *hops)
{
	struct ipvr_hop *hop;
	unsigned long leaf;
	u32 size;

	if (!hops->retired || (hops->retired < IPVR_MAX_RETIRED &&
			       !poll_state_synchronize_rcu(hops->retired_at)))
		return;

	cond_synchronize_rcu(hops->retired_at);
	xa_for_each_marked(&hops->by_leaf, leaf, hop, IPVR_HOP_RETIRED) {
		xa_erase(&hops->by_leaf, leaf);
		ipvr_hops_publish(hops, leaf, NULL);
	}
	hops->retired = 0;

	/* If this fails, the larger index serves as well. */
	size = ipvr_hops_dereference(hops->index)->size;
	leaf = size / 4;
	if (leaf > IPVR_LEAF_FIRST_HOP && !xa_find(&hops->by_leaf, &leaf, U16_MAX, XA_PRESENT))
		ipvr_hops_resize(hops, size / 2);
}

static int ipvr_hop_create(const struct ipvr_hop *probe)
{
	struct ipvr_router *router = probe->router;
	struct ipvr_hop *hop;
	int err;

	hop = kmemdup(probe, ipvr_hop_size(probe), GFP_KERNEL);
	if (!hop)
		return -ENOMEM;
	hop->routes = 1;
	hop->limit = hop->mtu;
	hop->plain = hop->nh ? NULL : ipvr_hop_plain_path(hop);

	ipvr_hops_reclaim(&router->hops);
	err = xa_alloc(&router->hops.by_leaf, &hop->leaf, hop,
		       XA_LIMIT(IPVR_LEAF_FIRST_HOP, U16_MAX), GFP_KERNEL);
	if (err)
		goto err_free;
	if (hop->leaf >= ipvr_hops_dereference(router->hops.index)->size)
		err = ipvr_hops_resize(&router->hops, roundup_pow_of_two(hop->leaf + 1));
	if (err || rhashtable_insert_fast(&ipvr_hop_table, &hop->node, ipvr_hop_params)) {
		xa_erase(&router->hops.by_leaf, hop->leaf);
		err = -ENOMEM;
		goto err_free;
	}

	xa_set_mark(&router->hops.by_leaf, hop->leaf, IPVR_HOP_LIVE);
	ipvr_hop_hold(hop);
	ipvr_hops_publish(&router->hops, hop->leaf, hop);
	router->hops.count++;
	WRITE_ONCE(router->hops.for_tos, router->hops.for_tos + !!hop->dscp);
	router->hops.memory += ipvr_hop_memory(hop);
	ipvr_offload_hop_add(router, hop);
	return hop->leaf;

err_free:
	kfree(hop);
	if (err != -EBUSY)
		return err;
	ipvr_notify_full(router, IPVR_RESOURCE_HOPS);
	return IPVR_LEAF_FULL;
}

/* Returns the leaf of the hop that equals @probe, or IPVR_LEAF_FULL. */
u16 ipvr_hop_find(const struct ipvr_hop *probe)
{
	struct ipvr_hop *hop;

	hop = rhashtable_lookup_fast(&ipvr_hop_table, probe, ipvr_hop_params);
	return hop ? hop->leaf : IPVR_LEAF_FULL;
}

/* Returns the leaf for one more route like @probe, or -ENOMEM. */
int ipvr_hop_get(const struct ipvr_hop *probe)
{
	struct ipvr_hop *hop;

	hop = rhashtable_lookup_fast(&ipvr_hop_table, probe, ipvr_hop_params);
	if (!hop)
		return ipvr_hop_create(probe);
	hop->routes++;
	return hop->leaf;
}

/* One route fewer has @leaf, which need not be a hop's. */
void ipvr_hop_put(struct ipvr_router *router, u16 leaf)
{
	struct ipvr_hop *hop = ipvr_hop_of(&router->hops, leaf);

	if (hop && !--hop->routes)
		ipvr_hop_destroy(router, hop);
}

void ipvr_hops_setup(struct ipvr_hops *hops)
{
	RCU_INIT_POINTER(hops->index, &ipvr_hop_index_empty);
	xa_init_flags(&hops->by_leaf, XA_FLAGS_ALLOC);
}

/* No hop is in use, but packets may still be reading the index. */
void ipvr_hops_destroy(struct ipvr_hops *hops)
{
	struct ipvr_hop_index *index = rcu_replace_pointer(hops->index, &ipvr_hop_index_empty,
							   true);

	if (index->size)
		kvfree_rcu(index, rcu);
	xa_destroy(&hops->by_leaf);
}

void ipvr_hops_clear(struct ipvr_router *router)
{
	struct ipvr_hop *hop;
	unsigned long leaf;

	ipvr_for_each_hop(&router->hops, leaf, hop)
		ipvr_hop_destroy(router, hop);
}

int __init ipvr_hops_init(void)
{
	int err;

	ipvr_probe = kzalloc(struct_size(ipvr_probe, paths, IPVR_MAX_PATHS),
			     GFP_KERNEL);
	if (!ipvr_probe)
		return -ENOMEM;
	err = rhashtable_init(&ipvr_hop_table, &ipvr_hop_params);
	if (err)
		kfree(ipvr_probe);
	return err;
}

void ipvr_hops_exit(void)
{
	WARN_ON(atomic_read(&ipvr_hop_table.nelems));
	rhashtable_destroy(&ipvr_hop_table);
	kfree(ipvr_probe);
}
