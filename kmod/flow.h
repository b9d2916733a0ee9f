/* SPDX-License-Identifier: GPL-2.0 */
/* A program's tables, and their flows.  Changes need both ipvr_admin_lock and ipvr_lock, but
 * for building an index, which needs only the latter.  Lookups need RCU.
 *
 * Every kind of table is a hash table, which is searched once for each mask that its flows
 * have.  An index can stand in for all those searches.
 */
#ifndef _IPVR_FLOW_H
#define _IPVR_FLOW_H

#include <linux/rculist.h>
#include <linux/refcount.h>
#include <linux/u64_stats_sync.h>
#include <linux/xarray.h>
#include <uapi/linux/ipvr.h>

#include "hop.h"
#include "key.h"
#include "mix.h"

struct ipvr_count;
struct ipvr_program;

/**
 * struct ipvr_mask - a mask that some of a table's flows have
 * @node: in the table's list
 * @seed: random
 * @top: none of those flows has a higher priority
 * @users: how many they are
 * @bits: the mask
 * @rcu: frees it
 */
struct ipvr_mask {
	struct list_head node;
	u64 seed;
	u32 top;
	u32 users;
	union ipvr_value bits;
	struct rcu_head rcu;
};

struct ipvr_flow_count {
	u64_stats_t packets;
	u64_stats_t bytes;
	struct u64_stats_sync syncp;
};

/**
 * struct ipvr_flow - a flow, or a table's default.  Only what it counts and meters changes.
 * @node: in its bucket
 * @mask: its mask; NULL for a default
 * @priority: for a prefix, its length
 * @nr_actions: how many @actions there are
 * @age: its index among the table's flows; the older has the less
 * @actions: they follow @match in memory
 * @target: the table that its goto names, or NULL
 * @registers: its program's, if it uses any
 * @count: what it has counted, or NULL
 * @price: its meter's, or NULL
 * @due: that meter's state
 * @refs: its table's, and those of rows on a card
 * @rcu: frees it
 * @match: its value
 */
struct ipvr_flow {
	struct hlist_node node;
	struct ipvr_mask *mask;
	u32 priority;
	u32 nr_actions;
	unsigned long age;
	struct ipvr_action *actions;
	struct ipvr_flow_table *target;
	atomic64_t *registers;
	struct ipvr_flow_count __percpu *count;
	struct ipvr_price *price;
	atomic64_t due;
	refcount_t refs;
	struct rcu_head rcu;
	u64 match[];
};

#define IPVR_INDEX_BYTES	5

/**
 * struct ipvr_flow_index - for each value of some bytes of a key, the flows that allow it
 * @words: the length of a row, which has a bit for each flow
 * @bytes: which bytes they are
 * @flows: the best first
 * @memory: the bytes allocated for all this
 * @rcu: frees it
 * @rows: 256 for each of @bytes
 */
struct ipvr_flow_index {
	u32 words;
	u8 bytes[IPVR_INDEX_BYTES];
	struct ipvr_flow **flows;
	size_t memory;
	struct rcu_head rcu;
	u64 rows[];
};

/**
 * struct ipvr_flow_table - a table
 * @node: in its program, in the order of running
 * @index: agrees with all its flows, or is NULL
 * @fallback: its default, or NULL
 * @masks: those of higher priorities tend to come first
 * @buckets: its flows, by mask and value
 * @factor: random and odd
 * @shift: turns a hash into a bucket's number
 * @unless: it runs if @condition does not match
 * @key: its key
 * @condition: the fields of its condition, if it has one
 * @condition_match: their value
 * @condition_mask: and the bits of that which count
 * @kind: an enum ipvr_table_kind
 * @size: how many flows it may hold
 * @nr_flows: how many it does
 * @nr_masks: and how many masks, which packets read too
 * @callers: how many flows and defaults go to it
 * @unindexed: it has changed since an index was last considered
 * @flows: by age
 * @next_age: the next flow's
 * @memory: the bytes that it and its flows take
 * @name: unique in its program
 */
struct ipvr_flow_table {
	struct list_head node;
	struct ipvr_flow_index __rcu *index;
	struct ipvr_flow __rcu *fallback;
	struct list_head masks;
	struct hlist_head *buckets;
	u64 factor;
	u8 shift;
	bool unless;
	struct ipvr_key key;
	struct ipvr_key condition;
	union ipvr_value condition_match;
	union ipvr_value condition_mask;

	u8 kind;
	u32 size;
	u32 nr_flows;
	u32 nr_masks;
	u32 callers;
	bool unindexed;
	struct xarray flows;
	unsigned long next_age;
	size_t memory;
	char name[IPVR_TABLE_NAME_MAX + 1];
};

/**
 * struct ipvr_flow_spec - what a flow is to be
 * @match: its value, with no bit outside @mask, nor that any outside the key
 * @mask: its mask
 * @priority: 0 but in a ternary table
 * @actions: not yet checked, and perhaps not aligned
 * @size: their bytes
 */
struct ipvr_flow_spec {
	union ipvr_value match;
	union ipvr_value mask;
	u32 priority;
	const void *actions;
	size_t size;
};

static inline bool ipvr_flow_beats(const struct ipvr_flow *flow, const struct ipvr_flow *other)
{
	return flow->priority != other->priority ? flow->priority > other->priority :
						   flow->age < other->age;
}

static __always_inline struct hlist_head *
ipvr_flow_bucket(const struct ipvr_flow_table *table, const struct ipvr_mask *mask,
		 const u64 *value)
{
	u64 hash = mask->seed;
	unsigned int i;

	for (i = 0; i < table->key.words; i++)
		hash = ipvr_mix(hash, value[i] & mask->bits.words[i], table->factor);
	return &table->buckets[hash * table->factor >> table->shift];
}

static __always_inline bool ipvr_value_matches(const u64 *value, const u64 *match, const u64 *mask,
					       unsigned int words)
{
	while (words--)
		if ((value[words] & mask[words]) != match[words])
			return false;
	return true;
}

static __always_inline struct ipvr_flow *
ipvr_flow_find(const struct ipvr_flow_table *table, const struct ipvr_mask *mask, const u64 *value)
{
	struct ipvr_flow *flow;

	hlist_for_each_entry_rcu(flow, ipvr_flow_bucket(table, mask, value), node,
				 lockdep_is_held(&ipvr_lock))
		if (flow->mask == mask &&
		    ipvr_value_matches(value, flow->match, mask->bits.words, table->key.words))
			return flow;
	return NULL;
}

/* With bottom halves off. */
static inline void ipvr_flow_count(struct ipvr_flow *flow, u64 packets, u64 bytes)
{
	struct ipvr_flow_count *count = this_cpu_ptr(flow->count);

	u64_stats_update_begin(&count->syncp);
	u64_stats_add(&count->packets, packets);
	u64_stats_add(&count->bytes, bytes);
	u64_stats_update_end(&count->syncp);
}

/* Keeps @flow's counts, and no more of it, past its removal. */
static inline struct ipvr_flow *ipvr_flow_get(struct ipvr_flow *flow)
{
	refcount_inc(&flow->refs);
	return flow;
}

/* Lets other routers' changes through.  ipvr_admin_lock keeps every program as it is. */
static inline void ipvr_tables_yield(void)
{
	mutex_unlock(&ipvr_lock);
	cond_resched();
	mutex_lock(&ipvr_lock);
}

/* flow.c */
int ipvr_flows_setup(struct ipvr_flow_table *table);
void ipvr_flows_flush(struct ipvr_flow_table *table);
void ipvr_flows_teardown(struct ipvr_flow_table *table);
int ipvr_flow_add(struct ipvr_program *program, struct ipvr_flow_table *table,
		  const struct ipvr_flow_spec *spec, bool replace, struct netlink_ext_ack *extack);
int ipvr_flow_del(struct ipvr_flow_table *table, const struct ipvr_flow_spec *spec,
		  struct netlink_ext_ack *extack);
int ipvr_flow_set_default(struct ipvr_program *program, struct ipvr_flow_table *table,
			  const void *actions, size_t size, struct netlink_ext_ack *extack);
void ipvr_flow_put(struct ipvr_flow *flow);
void ipvr_flow_counted(const struct ipvr_flow *flow, struct ipvr_count *count);
struct ipvr_flow *ipvr_flow_search(const struct ipvr_flow_table *table,
				   const union ipvr_value *value);

/* flow_index.c */
void ipvr_flow_index_build(struct ipvr_flow_table *table);
void ipvr_flow_index_drop(struct ipvr_flow_table *table);
struct ipvr_flow *ipvr_flow_index_search(const struct ipvr_flow_table *table,
					 const struct ipvr_flow_index *index,
					 const union ipvr_value *value);

/* action.c */
int ipvr_actions_prepare(struct ipvr_program *program, const struct ipvr_flow_table *table,
			 struct ipvr_flow *flow, struct netlink_ext_ack *extack);

#endif /* _IPVR_FLOW_H */
