// SPDX-License-Identifier: GPL-2.0
/* Graphs of steps on the card.  A graph is built whole, before anything leads to it, and
 * freed whole.
 */

#include "offload_priv.h"

struct ipvr_step *ipvr_step_create(struct ipvr_router *router, struct list_head *graph)
{
	struct ipvr_step *step = ipvr_offload_alloc(router, sizeof(*step));

	if (step)
		list_add(&step->node, graph);
	return step;
}

/* Adds a prefix to a step's own trie. */
int ipvr_step_set(struct ipvr_router *router, struct ipvr_step *step, const u8 *key, u8 len,
		  u16 leaf)
{
	return ipvr_offload_check(router, ipvr_rib_set(&step->trie.table.routes, key, len, leaf));
}

static int ipvr_step_publish(struct ipvr_router *router, struct ipvr_step *step,
			     const struct ipvr_hop_config *config)
{
	int err = ipvr_slot_alloc(router, &step->slot);

	if (err)
		return err;
	ipvr_slot_write(&step->slot, config);
	return step->slot.id;
}

static int ipvr_step_look_in(struct ipvr_router *router, struct ipvr_step *step,
			     const struct ipvr_root *root, bool by_source, u16 miss)
{
	struct ipvr_hop_config config;

	memset(&config, 0, sizeof(config));
	config.kind = by_source ? IPVR_HOP_LOOKUP_SOURCE : IPVR_HOP_LOOKUP;
	config.hosts = *root;
	config.next = miss;
	return ipvr_step_publish(router, step, &config);
}

/* Makes @step look in its own trie, whose prefixes are all set. */
int ipvr_step_lookup(struct ipvr_router *router, struct ipvr_step *step, bool by_source, u16 miss)
{
	return ipvr_slot_trie_build(router, &step->trie) ?:
	       ipvr_step_look_in(router, step, &step->trie.trie.root, by_source, miss);
}

/* Makes @step look the destination up in @table. */
int ipvr_step_table(struct ipvr_router *router, struct ipvr_step *step,
		    struct ipvr_card_fib *table, enum ipvr_family family, u16 miss)
{
	step->table = table;
	step->family = family;
	list_add(&step->table_node, &table->steps);
	return ipvr_step_look_in(router, step, &table->tries[family].trie.root, false, miss);
}

/* Adds a step that looks nothing up. */
int ipvr_step_add(struct ipvr_router *router, struct list_head *graph,
		  const struct ipvr_hop_config *config)
{
	struct ipvr_step *step = ipvr_step_create(router, graph);

	return step ? ipvr_step_publish(router, step, config) : -ENOMEM;
}

void ipvr_steps_free(struct ipvr_router *router, struct list_head *graph)
{
	struct ipvr_step *step, *next;

	list_for_each_entry_safe(step, next, graph, node) {
		if (step->slot.router)
			ipvr_slot_free(&step->slot);
		if (step->table)
			list_del(&step->table_node);
		ipvr_slot_trie_destroy(&step->trie);
		list_del(&step->node);
		ipvr_offload_free(router, step, sizeof(*step));
	}
}

/* One of @table's tries is about to move to @root. */
void ipvr_steps_rebase(struct ipvr_card_fib *table, enum ipvr_family family,
		       const struct ipvr_root *root)
{
	struct ipvr_hop_config config;
	struct ipvr_step *step;

	list_for_each_entry(step, &table->steps, table_node) {
		if (step->family != family || !step->slot.router)
			continue;
		memcpy(&config, &step->slot.config, sizeof(config));
		config.hosts = *root;
		ipvr_slot_write(&step->slot, &config);
	}
}
