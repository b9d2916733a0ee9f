// SPDX-License-Identifier: GPL-2.0

#include <linux/netlink.h>
#include <linux/random.h>

#include "flow.h"

#define IPVR_FLUSH_BATCH	4096

struct ipvr_flow *ipvr_flow_search(const struct ipvr_flow_table *table,
				   const union ipvr_value *value)
{
	struct ipvr_flow *flow, *best = NULL;
	const struct ipvr_mask *mask;

	list_for_each_entry_rcu(mask, &table->masks, node) {
		if (best && best->priority > READ_ONCE(mask->top))
			continue;
		flow = ipvr_flow_find(table, mask, value->words);
		if (flow && (!best || ipvr_flow_beats(flow, best)))
			best = flow;
	}
	return best;
}

/* For a table whose key and size are set. */
int ipvr_flows_setup(struct ipvr_flow_table *table)
{
	unsigned int order = max(order_base_2(table->size), 1);

	INIT_LIST_HEAD(&table->masks);
	xa_init_flags(&table->flows, XA_FLAGS_ACCOUNT);
	table->factor = get_random_u64() | 1;
	table->shift = IPVR_WORD_BITS - order;
	table->memory = sizeof(*table) + (sizeof(*table->buckets) << order);
	table->buckets = kvcalloc(BIT(order), sizeof(*table->buckets), GFP_KERNEL_ACCOUNT);
	return table->buckets ? 0 : -ENOMEM;
}

/* The table has no flows, but a store that failed can have left empty nodes. */
void ipvr_flows_teardown(struct ipvr_flow_table *table)
{
	xa_destroy(&table->flows);
	kvfree(table->buckets);
}

static struct ipvr_mask *ipvr_mask_find(struct ipvr_flow_table *table, const union ipvr_value *bits)
{
	struct ipvr_mask *mask;

	list_for_each_entry(mask, &table->masks, node)
		if (!memcmp(&mask->bits, bits, table->key.len))
			return mask;
	return NULL;
}

static struct ipvr_mask *ipvr_mask_get(struct ipvr_flow_table *table, const union ipvr_value *bits,
				       u32 priority, struct netlink_ext_ack *extack)
{
	struct ipvr_mask *mask = ipvr_mask_find(table, bits), *next;

	if (mask) {
		mask->users++;
		WRITE_ONCE(mask->top, max(mask->top, priority));
		return mask;
	}
	if (table->nr_masks == IPVR_MASKS_MAX) {
		NL_SET_ERR_MSG(extack, "A table has at most 256 different masks");
		return ERR_PTR(-ENOSPC);
	}
	mask = kzalloc(sizeof(*mask), GFP_KERNEL_ACCOUNT);
	if (!mask)
		return ERR_PTR(-ENOMEM);
	mask->seed = get_random_u64();
	mask->top = priority;
	mask->users = 1;
	mask->bits = *bits;

	list_for_each_entry(next, &table->masks, node)
		if (next->top < priority)
			break;
	list_add_tail_rcu(&mask->node, &next->node);
	WRITE_ONCE(table->nr_masks, table->nr_masks + 1);
	table->memory += sizeof(*mask);
	return mask;
}

static void ipvr_mask_put(struct ipvr_flow_table *table, struct ipvr_mask *mask)
{
	if (--mask->users)
		return;
	list_del_rcu(&mask->node);
	WRITE_ONCE(table->nr_masks, table->nr_masks - 1);
	table->memory -= sizeof(*mask);
	kfree_rcu(mask, rcu);
}

static size_t ipvr_flow_memory(const struct ipvr_flow *flow)
{
	return kmalloc_size_roundup((void *)(flow->actions + flow->nr_actions) - (void *)flow) +
	       (flow->count ? sizeof(*flow->count) * num_possible_cpus() : 0);
}

static void ipvr_flow_free_rcu(struct rcu_head *rcu)
{
	struct ipvr_flow *flow = container_of(rcu, struct ipvr_flow, rcu);

	free_percpu(flow->count);
	kfree(flow->price);
	kfree(flow);
}

void ipvr_flow_put(struct ipvr_flow *flow)
{
	if (refcount_dec_and_test(&flow->refs))
		call_rcu(&flow->rcu, ipvr_flow_free_rcu);
}

/* No new lookup can find @flow. */
static void ipvr_flow_destroy(struct ipvr_flow_table *table, struct ipvr_flow *flow)
{
	if (flow->mask)
		ipvr_mask_put(table, flow->mask);
	if (flow->target)
		flow->target->callers--;
	table->memory -= ipvr_flow_memory(flow);
	ipvr_flow_put(flow);
}

static struct ipvr_flow *ipvr_flow_create(struct ipvr_program *program,
					  struct ipvr_flow_table *table, const void *actions,
					  size_t size, struct netlink_ext_ack *extack)
{
	struct ipvr_flow *flow;
	int err;

	if (size % sizeof(*flow->actions) || size > IPVR_ACTIONS_MAX * sizeof(*flow->actions)) {
		NL_SET_ERR_MSG(extack, "A flow has a list of at most 16 actions");
		return ERR_PTR(-EINVAL);
	}
	flow = kzalloc(struct_size(flow, match, table->key.words) + size, GFP_KERNEL_ACCOUNT);
	if (!flow)
		return ERR_PTR(-ENOMEM);
	refcount_set(&flow->refs, 1);
	flow->actions = (struct ipvr_action *)(flow->match + table->key.words);
	flow->nr_actions = size / sizeof(*flow->actions);
	if (size)
		memcpy(flow->actions, actions, size);

	err = ipvr_actions_prepare(program, table, flow, extack);
	if (err) {
		ipvr_flow_free_rcu(&flow->rcu);
		return ERR_PTR(err);
	}
	if (flow->target)
		flow->target->callers++;
	table->memory += ipvr_flow_memory(flow);
	return flow;
}

/* Returns how many bits the mask has, if it leaves out only the low ones of the last field. */
static int ipvr_prefix_len(const struct ipvr_key *key, const u8 *mask)
{
	unsigned int bits = key->fields[key->nr_fields - 1].bits, omitted = 0, i;
	union ipvr_value prefix = key->full;

	for (i = 0; i < key->len; i++)
		omitted += hweight8(key->full.bytes[i] & ~mask[i]);
	if (omitted > bits)
		return -EINVAL;
	for (i = 0; i < omitted; i++)
		prefix.bytes[key->len - 1 - i / BITS_PER_BYTE] &= ~BIT(i % BITS_PER_BYTE);
	return memcmp(&prefix, mask, key->len) ? -EINVAL : bits - omitted;
}

static int ipvr_flow_priority(const struct ipvr_flow_table *table,
			      const struct ipvr_flow_spec *spec, u32 *priority,
			      struct netlink_ext_ack *extack)
{
	int len = ipvr_prefix_len(&table->key, spec->mask.bytes);

	*priority = table->kind == IPVR_TABLE_KIND_LPM ? len : spec->priority;
	if (table->kind == IPVR_TABLE_KIND_TERNARY)
		return 0;
	if (spec->priority)
		NL_SET_ERR_MSG(extack, "Only a ternary table's flows have a priority");
	else if (table->kind == IPVR_TABLE_KIND_EXACT &&
		 memcmp(&spec->mask, &table->key.full, table->key.len))
		NL_SET_ERR_MSG(extack, "An exact table's flows have no mask");
	else if (len < 0)
		NL_SET_ERR_MSG(extack, "The mask is not a prefix of the key's last field");
	else
		return 0;
	return -EINVAL;
}

static struct ipvr_flow *ipvr_flow_named(struct ipvr_flow_table *table,
					 const struct ipvr_flow_spec *spec)
{
	struct ipvr_mask *mask = ipvr_mask_find(table, &spec->mask);

	return mask ? ipvr_flow_find(table, mask, spec->match.words) : NULL;
}

int ipvr_flow_add(struct ipvr_program *program, struct ipvr_flow_table *table,
		  const struct ipvr_flow_spec *spec, bool replace, struct netlink_ext_ack *extack)
{
	struct ipvr_flow *old = ipvr_flow_named(table, spec), *flow;
	struct ipvr_mask *mask;
	u32 priority;
	int err;

	err = ipvr_flow_priority(table, spec, &priority, extack);
	if (err)
		return err;
	if (old && !replace) {
		NL_SET_ERR_MSG(extack, "The table already has a flow with this match");
		return -EEXIST;
	}
	if (!old && table->nr_flows == table->size) {
		NL_SET_ERR_MSG(extack, "The table is full: it has as many flows as its size");
		return -ENOSPC;
	}

	flow = ipvr_flow_create(program, table, spec->actions, spec->size, extack);
	if (IS_ERR(flow))
		return PTR_ERR(flow);
	memcpy(flow->match, spec->match.words, table->key.words * sizeof(u64));
	flow->priority = priority;
	flow->age = old ? old->age : table->next_age++;
	mask = ipvr_mask_get(table, &spec->mask, priority, extack);
	flow->mask = IS_ERR(mask) ? NULL : mask;
	err = PTR_ERR_OR_ZERO(mask) ?:
	      xa_err(xa_store(&table->flows, flow->age, flow, GFP_KERNEL_ACCOUNT));
	if (err) {
		ipvr_flow_destroy(table, flow);
		return err;
	}

	ipvr_flow_index_drop(table);
	if (old) {
		hlist_replace_rcu(&old->node, &flow->node);
		ipvr_flow_destroy(table, old);
	} else {
		hlist_add_head_rcu(&flow->node, ipvr_flow_bucket(table, mask, flow->match));
		table->nr_flows++;
	}
	return 0;
}

static void ipvr_flow_remove(struct ipvr_flow_table *table, struct ipvr_flow *flow)
{
	ipvr_flow_index_drop(table);
	hlist_del_rcu(&flow->node);
	xa_erase(&table->flows, flow->age);
	table->nr_flows--;
	ipvr_flow_destroy(table, flow);
}

int ipvr_flow_del(struct ipvr_flow_table *table, const struct ipvr_flow_spec *spec,
		  struct netlink_ext_ack *extack)
{
	struct ipvr_flow *flow = ipvr_flow_named(table, spec);

	if (!flow) {
		NL_SET_ERR_MSG(extack, "No such flow");
		return -ENOENT;
	}
	ipvr_flow_remove(table, flow);
	return 0;
}

/* Packets that are in the table meanwhile see its flows go one by one. */
void ipvr_flows_flush(struct ipvr_flow_table *table)
{
	struct ipvr_flow *flow;
	unsigned long age;

	xa_for_each(&table->flows, age, flow) {
		ipvr_flow_remove(table, flow);
		if (table->nr_flows && !(table->nr_flows % IPVR_FLUSH_BATCH))
			ipvr_tables_yield();
	}
}

/* With no actions, the table has no default. */
int ipvr_flow_set_default(struct ipvr_program *program, struct ipvr_flow_table *table,
			  const void *actions, size_t size, struct netlink_ext_ack *extack)
{
	struct ipvr_flow *flow = NULL;

	if (size)
		flow = ipvr_flow_create(program, table, actions, size, extack);
	if (IS_ERR(flow))
		return PTR_ERR(flow);
	flow = rcu_replace_pointer(table->fallback, flow, lockdep_is_held(&ipvr_lock));
	if (flow)
		ipvr_flow_destroy(table, flow);
	return 0;
}

void ipvr_flow_counted(const struct ipvr_flow *flow, struct ipvr_count *count)
{
	const struct ipvr_flow_count *part;
	u64 packets, bytes;
	unsigned int start;
	int cpu;

	*count = (struct ipvr_count){};
	for_each_possible_cpu(cpu) {
		part = per_cpu_ptr(flow->count, cpu);
		do {
			start = u64_stats_fetch_begin(&part->syncp);
			packets = u64_stats_read(&part->packets);
			bytes = u64_stats_read(&part->bytes);
		} while (u64_stats_fetch_retry(&part->syncp, start));
		count->packets += packets;
		count->bytes += bytes;
	}
}
