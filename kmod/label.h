/* SPDX-License-Identifier: GPL-2.0 */
/* Flat labels, as in ROFL: see docs/labels.md.
 *
 * Linux has no such tables, so here a tree is the truth.  The planes have a trie that
 * follows it, and a frame that they punt is forwarded by the tree.
 */
#ifndef _IPVR_LABEL_H
#define _IPVR_LABEL_H

#include <linux/rbtree.h>
#include <linux/xarray.h>
#include <uapi/linux/ipvr.h>

#include "heap.h"

struct ipvr_iface;
struct ipvr_router;
struct netlink_ext_ack;
struct sk_buff;

#define IPVR_LABEL_BITS	64

/**
 * struct ipvr_way - a neighbour that labels point to
 * @iface: its interface
 * @mac: its address
 * @leaf: its number
 * @users: how many labels point to it
 * @slot: its hop on the card, or NULL
 * @rcu: frees it
 */
struct ipvr_way {
	struct ipvr_iface *iface;
	u8 mac[ETH_ALEN];
	u32 leaf;
	u32 users;
	struct ipvr_slot *slot;
	struct rcu_head rcu;
};

/**
 * struct ipvr_label - a label that a router knows
 * @node: in the tree
 * @value: the label
 * @way: where it points, or NULL if it is the router's own
 * @cache_node: in the cache, or empty if it stays until it is deleted
 */
struct ipvr_label {
	struct rb_node node;
	u64 value;
	struct ipvr_way *way;
	struct list_head cache_node;
};

/**
 * struct ipvr_labels - a router's labels, which change under ipvr_lock
 * @heap: the software plane's trie
 * @ways: each under its leaf
 * @compiled: @table and the tries follow @tree; otherwise they are empty
 * @waiting: they are not, only because it is not yet @compile_after
 * @compile_after: the time, in jiffies, until which many labels stay uncompiled
 * @lock: is also held to change @tree, for frames that were punted
 * @tree: the labels, the cached ones among them
 * @table: the prefixes that the tries are compiled from
 * @cache: the cached labels, oldest first
 * @count: how many labels there are in all
 * @cached: how many of those are in @cache
 * @cache_size: how many may be
 * @nr_ways: how many are in @ways
 * @next_leaf: where the search for a free leaf starts
 * @rcu: frees it
 */
struct ipvr_labels {
	struct ipvr_heap heap;
	struct xarray ways;
	bool compiled;
	bool waiting;
	unsigned long compile_after;
	spinlock_t lock;	/* taken with bottom halves off */
	struct rb_root tree;
	struct ipvr_table table;
	struct list_head cache;
	u32 count;
	u32 cached;
	u32 cache_size;
	u32 nr_ways;
	u32 next_leaf;
	struct rcu_head rcu;
};

static inline bool ipvr_label_is_cached(const struct ipvr_label *label)
{
	return !list_empty(&label->cache_node);
}

static inline struct ipvr_label *ipvr_label_at(struct rb_node *node)
{
	return rb_entry_safe(node, struct ipvr_label, node);
}

/* label.c.  All need ipvr_lock, and a commit afterwards; the first may have @lock instead. */
struct ipvr_label *ipvr_label_closest(const struct ipvr_labels *labels, u64 value);
struct ipvr_labels *ipvr_labels_of(const struct ipvr_router *router);
int ipvr_label_add(struct ipvr_router *router, u64 value, bool cached, struct ipvr_iface *iface,
		   const u8 *mac, struct netlink_ext_ack *extack);
int ipvr_label_del(struct ipvr_router *router, u64 value, bool cached,
		   struct netlink_ext_ack *extack);
int ipvr_cache_resize(struct ipvr_router *router, u32 size);
void ipvr_cache_flush(struct ipvr_router *router);
void ipvr_labels_forget(struct ipvr_router *router, const struct ipvr_iface *iface);
void ipvr_labels_destroy(struct ipvr_router *router);
size_t ipvr_labels_memory(const struct ipvr_router *router);

/* label_trie.c, likewise. */
void ipvr_labels_paint(struct ipvr_router *router, struct ipvr_label *label, bool present);
void ipvr_labels_discard(struct ipvr_router *router);
void ipvr_labels_thin(struct ipvr_router *router, u32 count);
bool ipvr_labels_due(const struct ipvr_router *router);
void ipvr_labels_settle(struct ipvr_router *router);

/* label_forward.c */
enum ipvr_reason ipvr_label_forward(struct ipvr_router *router, struct ipvr_iface *in,
				    struct sk_buff *skb);
enum ipvr_reason ipvr_labels_blocked(const struct ipvr_router *router,
				     const struct ipvr_labels *labels);
void ipvr_labels_init(void);
void ipvr_labels_exit(void);

#endif /* _IPVR_LABEL_H */
