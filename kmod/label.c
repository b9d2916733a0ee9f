// SPDX-License-Identifier: GPL-2.0
/* A router's labels, its pointer cache, and the neighbours that they point to. */

#include <linux/etherdevice.h>
#include <linux/netlink.h>

#include "label.h"
#include "router.h"

#define IPVR_DEFAULT_CACHE_SIZE	1024
#define IPVR_MAX_WAYS		4096

struct ipvr_labels *ipvr_labels_of(const struct ipvr_router *router)
{
	return rcu_dereference_protected(router->labels, lockdep_is_held(&ipvr_lock));
}

/* A router that has never had a label holds no memory for them. */
static struct ipvr_labels *ipvr_labels_get(struct ipvr_router *router)
{
	static const struct ipvr_rib no_guards;
	struct ipvr_labels *labels = ipvr_labels_of(router);

	if (labels)
		return labels;
	labels = kzalloc(sizeof(*labels), GFP_KERNEL);
	if (!labels)
		return NULL;

	labels->table.guards = &no_guards;
	ipvr_heap_init(&labels->heap, &labels->table, IPVR_LABEL_BITS);
	xa_init_flags(&labels->ways, XA_FLAGS_ALLOC);
	spin_lock_init(&labels->lock);
	labels->compile_after = jiffies;
	INIT_LIST_HEAD(&labels->cache);
	labels->cache_size = IPVR_DEFAULT_CACHE_SIZE;
	labels->compiled = true;
	rcu_assign_pointer(router->labels, labels);
	return labels;
}

/* The greatest label that doesn't pass @value, going round the ring; NULL if there is none. */
struct ipvr_label *ipvr_label_closest(const struct ipvr_labels *labels, u64 value)
{
	struct rb_node *node = labels->tree.rb_node, *best = NULL;

	while (node) {
		if (ipvr_label_at(node)->value <= value) {
			best = node;
			node = node->rb_right;
		} else {
			node = node->rb_left;
		}
	}
	return ipvr_label_at(best ?: rb_last(&labels->tree));
}

static struct ipvr_label *ipvr_label_find(const struct ipvr_labels *labels, u64 value)
{
	struct ipvr_label *label = labels ? ipvr_label_closest(labels, value) : NULL;

	return label && label->value == value ? label : NULL;
}

static struct ipvr_way *ipvr_way_get(struct ipvr_router *router, struct ipvr_iface *iface,
				     const u8 *mac, struct netlink_ext_ack *extack)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);
	struct ipvr_way *way;
	unsigned long leaf;

	xa_for_each(&labels->ways, leaf, way) {
		if (way->iface == iface && ether_addr_equal_unaligned(way->mac, mac)) {
			way->users++;
			return way;
		}
	}
	if (labels->nr_ways == IPVR_MAX_WAYS) {
		NL_SET_ERR_MSG(extack, "A router's labels point to at most 4096 neighbours");
		return ERR_PTR(-ENOSPC);
	}

	way = kzalloc(sizeof(*way), GFP_KERNEL_ACCOUNT);
	if (!way)
		return ERR_PTR(-ENOMEM);
	way->iface = iface;
	memcpy(way->mac, mac, ETH_ALEN);
	way->users = 1;

	/* Leaves go round, and one is reused only a grace period after they have wrapped. */
	if (labels->next_leaf > U16_MAX - IPVR_MAX_WAYS) {
		synchronize_rcu();
		labels->next_leaf = 0;
	}
	if (xa_alloc(&labels->ways, &way->leaf, way,
		     XA_LIMIT(max_t(u32, labels->next_leaf, IPVR_LEAF_LOCAL + 1), U16_MAX),
		     GFP_KERNEL_ACCOUNT)) {
		kfree(way);
		return ERR_PTR(-ENOMEM);
	}
	labels->next_leaf = way->leaf + 1;
	labels->nr_ways++;
	ipvr_offload_way_add(router, way);
	return way;
}

/* @way may be NULL.  No trie has its leaf on this user's account. */
static void ipvr_way_put(struct ipvr_router *router, struct ipvr_way *way)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);

	if (!way || --way->users)
		return;
	ipvr_offload_way_del(router, way);
	xa_erase(&labels->ways, way->leaf);
	labels->nr_ways--;
	kfree_rcu(way, rcu);
}

static bool ipvr_label_less(struct rb_node *a, const struct rb_node *b)
{
	return ipvr_label_at(a)->value < rb_entry(b, struct ipvr_label, node)->value;
}

static void ipvr_label_uncache(struct ipvr_labels *labels, struct ipvr_label *label)
{
	labels->cached -= ipvr_label_is_cached(label);
	list_del_init(&label->cache_node);
}

static void ipvr_label_remove(struct ipvr_router *router, struct ipvr_label *label)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);

	ipvr_labels_paint(router, label, false);
	spin_lock_bh(&labels->lock);
	rb_erase(&label->node, &labels->tree);
	spin_unlock_bh(&labels->lock);

	ipvr_label_uncache(labels, label);
	WRITE_ONCE(labels->count, labels->count - 1);
	ipvr_way_put(router, label->way);
	kfree(label);
	cond_resched();
}

static void ipvr_cache_trim(struct ipvr_router *router, u32 size)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);

	ipvr_labels_thin(router, labels->cached - min(size, labels->cached));
	while (labels->cached > size)
		ipvr_label_remove(router, list_first_entry(&labels->cache, struct ipvr_label,
							   cache_node));
	ipvr_labels_settle(router);
}

/* Points @label at @way, whose reference it takes over.  A @new one is not in the tree yet. */
static void ipvr_label_point(struct ipvr_router *router, struct ipvr_label *label,
			     struct ipvr_way *way, bool new)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);

	spin_lock_bh(&labels->lock);
	swap(label->way, way);
	if (new)
		rb_add(&label->node, &labels->tree, ipvr_label_less);
	spin_unlock_bh(&labels->lock);

	WRITE_ONCE(labels->count, labels->count + new);
	ipvr_labels_paint(router, label, true);
	ipvr_way_put(router, way);
}

/**
 * ipvr_label_add - give a router a label, in place of any cached one of that value
 * @router: the router
 * @value: the label
 * @cached: it joins the cache as its newest, and may push the oldest out
 * @iface: the interface that it points to, or NULL if it is the router's own
 * @mac: the neighbour there
 * @extack: for the cause of a failure
 *
 * Return: 0, or an error that has changed nothing.
 */
int ipvr_label_add(struct ipvr_router *router, u64 value, bool cached, struct ipvr_iface *iface,
		   const u8 *mac, struct netlink_ext_ack *extack)
{
	struct ipvr_labels *labels = ipvr_labels_get(router);
	struct ipvr_label *old = ipvr_label_find(labels, value), *label;
	struct ipvr_way *way;

	if (!labels)
		return -ENOMEM;
	if (old && !ipvr_label_is_cached(old)) {
		NL_SET_ERR_MSG(extack, "The router already has this label");
		return -EEXIST;
	}
	if (!cached && labels->count - labels->cached == IPVR_LABELS_MAX) {
		NL_SET_ERR_MSG(extack, "A router has at most 65536 labels");
		return -ENOSPC;
	}

	way = iface ? ipvr_way_get(router, iface, mac, extack) : NULL;
	if (IS_ERR(way))
		return PTR_ERR(way);
	label = old ?: kzalloc(sizeof(*label), GFP_KERNEL_ACCOUNT);
	if (!label) {
		ipvr_way_put(router, way);
		return -ENOMEM;
	}
	if (!old) {
		label->value = value;
		INIT_LIST_HEAD(&label->cache_node);
	}

	ipvr_label_point(router, label, way, !old);
	ipvr_label_uncache(labels, label);
	if (cached) {
		list_add_tail(&label->cache_node, &labels->cache);
		labels->cached++;
	}
	ipvr_cache_trim(router, labels->cache_size);
	return 0;
}

int ipvr_label_del(struct ipvr_router *router, u64 value, bool cached,
		   struct netlink_ext_ack *extack)
{
	struct ipvr_label *label = ipvr_label_find(ipvr_labels_of(router), value);

	if (label && ipvr_label_is_cached(label) == cached) {
		ipvr_label_remove(router, label);
		ipvr_labels_settle(router);
		return 0;
	}
	if (cached)
		NL_SET_ERR_MSG(extack, "The cache has no such label");
	else
		NL_SET_ERR_MSG(extack, "The router has no such label");
	return -ENOENT;
}

int ipvr_cache_resize(struct ipvr_router *router, u32 size)
{
	struct ipvr_labels *labels = ipvr_labels_get(router);

	if (!labels)
		return -ENOMEM;
	labels->cache_size = size;
	ipvr_cache_trim(router, size);
	return 0;
}

void ipvr_cache_flush(struct ipvr_router *router)
{
	if (ipvr_labels_of(router))
		ipvr_cache_trim(router, 0);
}

/* Removes the labels that point to @iface, or all if that is NULL. */
void ipvr_labels_forget(struct ipvr_router *router, const struct ipvr_iface *iface)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);
	struct ipvr_label *label, *next;
	struct ipvr_way *way;
	unsigned long leaf;
	u32 count = 0;

	if (!labels)
		return;
	xa_for_each(&labels->ways, leaf, way)
		if (way->iface == iface)
			count += way->users;
	ipvr_labels_thin(router, count);

	for (label = ipvr_label_at(rb_first(&labels->tree)); label; label = next) {
		next = ipvr_label_at(rb_next(&label->node));
		if (!iface || (label->way && label->way->iface == iface))
			ipvr_label_remove(router, label);
	}
	ipvr_labels_settle(router);
}

/* The router is off its card. */
void ipvr_labels_destroy(struct ipvr_router *router)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);

	if (!labels)
		return;
	ipvr_labels_discard(router);
	ipvr_labels_forget(router, NULL);
	RCU_INIT_POINTER(router->labels, NULL);
	xa_destroy(&labels->ways);
	kfree_rcu(labels, rcu);
}

size_t ipvr_labels_memory(const struct ipvr_router *router)
{
	const struct ipvr_labels *labels = ipvr_labels_of(router);

	if (!labels)
		return 0;
	return kmalloc_size_roundup(sizeof(*labels)) +
	       labels->count * kmalloc_size_roundup(sizeof(struct ipvr_label)) +
	       labels->nr_ways * kmalloc_size_roundup(sizeof(struct ipvr_way)) +
	       ipvr_rib_memory(&labels->table.routes) + ipvr_heap_memory(&labels->heap);
}
