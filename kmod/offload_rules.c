// SPDX-License-Identifier: GPL-2.0
/* Routing rules on the card, compiled into steps.
 *
 * A packet's interface picks a trie of sources, each of whose leaves is a trie of
 * destinations.  Its leaves are chains of the tables that such packets try in turn.
 * Any change to the rules makes a new graph, to which the interfaces then switch.
 */

#include "iface.h"
#include "offload_priv.h"
#include "rules.h"

/* Past any of these, the software plane takes the packets. */
#define IPVR_MAX_PAIRS		4096
#define IPVR_MAX_CHAIN		(IPVR_MAX_STEPS - 2)

#define IPVR_ANY_IIF		-1

/* A rule that can matter.  It is compared as bytes, so its holes are zero. */
struct ipvr_card_rule {
	struct ipvr_rule_prefixes prefixes;
	u8 family;
	int iif;
	u32 table;	/* RT_TABLE_UNSPEC if it refuses the packet */
};

/**
 * struct ipvr_graph - a router's rules on its card
 * @previous: the one that it replaces, until no interface leads there
 * @steps: all of them; none if they did not fit
 * @retry_at: if they did not, when in jiffies to try again
 * @chains: the steps that have a table, by that and the leaf that follows
 * @pairs: how many pairs of a source and a destination have been compiled
 * @room: the length of @rules
 * @has: whether a family's rules are among them
 * @by_iif: whether some IPv4 rule names an interface
 * @count: how many of @rules are in use
 * @rules: what it was compiled from, in order
 */
struct ipvr_graph {
	struct ipvr_graph *previous;
	struct list_head steps;
	unsigned long retry_at;
	struct xarray chains;
	u32 pairs;
	u32 room;
	bool has[IPVR_FAMILIES];
	bool by_iif;
	u32 count;
	struct ipvr_card_rule rules[];
};

/* The packets that a part of a graph is for. */
struct ipvr_class {
	struct ipvr_router *router;
	struct ipvr_graph *graph;
	enum ipvr_family family;
	int iif;
	struct ipvr_rule_prefixes prefixes;
};

static const struct ipvr_card_rule *ipvr_rules_end(const struct ipvr_graph *graph)
{
	return graph->rules + graph->count;
}

static void ipvr_graph_free(struct ipvr_router *router, struct ipvr_graph *graph)
{
	struct ipvr_graph *previous;

	for (; graph; graph = previous) {
		previous = graph->previous;
		ipvr_steps_free(router, &graph->steps);
		ipvr_offload_free(router, graph, struct_size(graph, rules, graph->room));
	}
}

/* Returns the leaf that tries @fib, and then goes on to the leaf @miss. */
static int ipvr_compile_table(const struct ipvr_class *class, struct ipvr_fib *fib, u16 miss)
{
	struct ipvr_step *step;
	unsigned long key;

	if (!fib->offload)
		ipvr_card_fib_add(class->router, fib);
	if (class->router->offload.err)
		return class->router->offload.err;

	key = (unsigned long)fib->offload->id << IPVR_LEAF_BITS | miss;
	step = xa_load(&class->graph->chains, key);
	if (step)
		return step->slot.id;

	step = ipvr_step_create(class->router, &class->graph->steps);
	if (!step || ipvr_offload_check(class->router,
					xa_insert(&class->graph->chains, key, step, GFP_KERNEL)))
		return -ENOMEM;
	return ipvr_step_table(class->router, step, fib->offload, class->family, miss);
}

static bool ipvr_prefix_covers(const union ipvr_addr *outer, u8 outer_len,
			       const union ipvr_addr *inner, u8 inner_len)
{
	return outer_len <= inner_len && ipv6_prefix_equal(&outer->v6, &inner->v6, outer_len);
}

static bool ipvr_rule_takes_iif(const struct ipvr_card_rule *rule, const struct ipvr_class *class)
{
	return rule->family == class->family && (!rule->iif || rule->iif == class->iif);
}

static bool ipvr_rule_takes_src(const struct ipvr_card_rule *rule, const struct ipvr_class *class)
{
	return ipvr_rule_takes_iif(rule, class) &&
	       ipvr_prefix_covers(&rule->prefixes.src, rule->prefixes.src_len,
				  &class->prefixes.src, class->prefixes.src_len);
}

/* A source must meet the guards of some table to pass, so with none at all it punts. */
static int ipvr_compile_chain(const struct ipvr_class *class)
{
	const struct ipvr_card_rule *rule;
	struct ipvr_fib *tables[IPVR_MAX_CHAIN];
	int leaf = IPVR_LEAF_NONE;
	unsigned int count = 0;

	if (++class->graph->pairs > IPVR_MAX_PAIRS)
		return -ENOSPC;
	for (rule = class->graph->rules; rule < ipvr_rules_end(class->graph); rule++) {
		if (!ipvr_rule_takes_src(rule, class) ||
		    !ipvr_prefix_covers(&rule->prefixes.dst, rule->prefixes.dst_len,
					&class->prefixes.dst, class->prefixes.dst_len))
			continue;
		if (!rule->table)
			break;
		if (count == IPVR_MAX_CHAIN) {
			leaf = IPVR_LEAF_LOCAL;
			break;
		}
		tables[count++] = xa_load(&class->router->fibs, rule->table);
	}

	if (!count)
		return IPVR_LEAF_LOCAL;
	while (count-- && leaf >= 0)
		leaf = ipvr_compile_table(class, tables[count], leaf);
	return leaf;
}

/* Splits @class by the sources, or else by the destinations, that its rules name.  A
 * split by source ends in splits by destination, so this recurses once.
 */
static int ipvr_compile_split(struct ipvr_class class, bool by_source)
{
	union ipvr_addr *addr = by_source ? &class.prefixes.src : &class.prefixes.dst;
	u8 *len = by_source ? &class.prefixes.src_len : &class.prefixes.dst_len;
	const struct ipvr_card_rule *rule;
	struct ipvr_step *step = NULL;
	int rest, leaf;

	rest = by_source ? ipvr_compile_split(class, false) : ipvr_compile_chain(&class);
	if (rest < 0)
		return rest;

	for (rule = class.graph->rules; rule < ipvr_rules_end(class.graph); rule++) {
		*addr = by_source ? rule->prefixes.src : rule->prefixes.dst;
		*len = by_source ? rule->prefixes.src_len : rule->prefixes.dst_len;
		if (!*len || !ipvr_rule_takes_src(rule, &class))
			continue;
		step = step ?: ipvr_step_create(class.router, &class.graph->steps);
		if (!step)
			return -ENOMEM;
		if (ipvr_rib_get(&step->trie.table.routes, addr->key, *len))
			continue;

		leaf = by_source ? ipvr_compile_split(class, false) : ipvr_compile_chain(&class);
		if (leaf >= 0)
			leaf = ipvr_step_set(class.router, step, addr->key, *len, leaf);
		if (leaf < 0)
			return leaf;
		cond_resched();
	}
	return step ? ipvr_step_lookup(class.router, step, by_source, rest) : rest;
}

static int ipvr_compile_start(struct ipvr_router *router, struct ipvr_graph *graph, int iif)
{
	struct ipvr_class class = { .router = router, .graph = graph, .iif = iif };
	struct ipvr_step *start = ipvr_step_create(router, &graph->steps);
	int leaf;

	if (!start)
		return -ENOMEM;
	for (class.family = 0; class.family < IPVR_FAMILIES; class.family++) {
		if (!graph->has[class.family])
			continue;
		xa_destroy(&graph->chains);
		leaf = ipvr_compile_split(class, true);
		if (leaf < 0)
			return leaf;
		start->first[class.family] = leaf;
	}
	start->iif = iif ?: IPVR_ANY_IIF;
	return 0;
}

static const struct ipvr_step *ipvr_graph_start(const struct ipvr_graph *graph, int iif)
{
	const struct ipvr_step *step;

	list_for_each_entry(step, &graph->steps, node)
		if (step->iif == iif)
			return step;
	return NULL;
}

/* A graph that does not fit is left with no steps. */
static void ipvr_graph_compile(struct ipvr_router *router, struct ipvr_graph *graph)
{
	const struct ipvr_card_rule *rule;
	int err = ipvr_compile_start(router, graph, 0);

	for (rule = graph->rules; rule < ipvr_rules_end(graph); rule++)
		if (!err && rule->iif && !ipvr_graph_start(graph, rule->iif))
			err = ipvr_compile_start(router, graph, rule->iif);
	xa_destroy(&graph->chains);
	if (err)
		ipvr_steps_free(router, &graph->steps);
}

/* Adds a family's rules, under RCU.  Returns false if they can't go on the card. */
static bool ipvr_graph_read(struct ipvr_router *router, struct ipvr_graph *graph,
			    enum ipvr_family family)
{
	struct ipvr_card_rule *copy;
	struct fib_rule *rule;
	struct ipvr_fib *fib;
	int iif, err;

	list_for_each_entry_rcu(rule, &ipvr_rules_of(router->net, family)->rules_list, list) {
		if (graph->count == graph->room)
			return false;
		copy = &graph->rules[graph->count];
		err = ipvr_rule_read(router->net, family, rule, &copy->prefixes);
		if (err)
			return false;

		iif = READ_ONCE(rule->iifindex);
		graph->by_iif |= iif && family == IPVR_V4;
		if (rule->l3mdev || rule->action == FR_ACT_NOP ||
		    iif < 0 || iif == LOOPBACK_IFINDEX)
			continue;
		if (rule->action == FR_ACT_TO_TBL) {
			fib = xa_load(&router->fibs, rule->table);
			if (!fib)
				continue;
			/* Linux's source check may reach a route that the card's doesn't. */
			if (family == IPVR_V4 && fib->own)
				return false;
		}
		copy->family = family;
		copy->iif = iif;
		copy->table = rule->action == FR_ACT_TO_TBL ? rule->table : RT_TABLE_UNSPEC;
		graph->count++;
	}
	return true;
}

/* How many rules the card is to have of @family: 0 if it needs none, or can't have them. */
static u32 ipvr_rules_wanted(struct ipvr_router *router, enum ipvr_family family)
{
	const struct ipvr_card *card = router->offload.card;

	if (!READ_ONCE(router->mirror.policy[family]) || !ipvr_card_may_ask_linux(router, family) ||
	    !ipvr_card_forwards(card, family) || !(card->caps.features & IPVR_IMAGE_F_RULES) ||
	    (family == IPVR_V6 && !ipv6_mod_enabled()))
		return 0;
	return ipvr_rules_count(router, family);
}

/* Returns the kernel's rules as a graph that is still to be compiled, or NULL. */
static struct ipvr_graph *ipvr_graph_create(struct ipvr_router *router)
{
	u32 wanted[] = { ipvr_rules_wanted(router, IPVR_V4), ipvr_rules_wanted(router, IPVR_V6) };
	u32 room = wanted[IPVR_V4] + wanted[IPVR_V6];
	struct ipvr_graph *graph;
	enum ipvr_family family;

	if (!room)
		return NULL;
	graph = ipvr_offload_alloc(router, struct_size(graph, rules, room));
	if (!graph)
		return NULL;
	INIT_LIST_HEAD(&graph->steps);
	xa_init(&graph->chains);
	graph->room = room;

	rcu_read_lock();
	for (family = 0; family < IPVR_FAMILIES; family++)
		graph->has[family] = wanted[family] && ipvr_graph_read(router, graph, family);
	rcu_read_unlock();
	return graph;
}

static bool ipvr_graphs_equal(const struct ipvr_graph *a, const struct ipvr_graph *b)
{
	return a && b && a->count == b->count && a->by_iif == b->by_iif &&
	       !memcmp(a->has, b->has, sizeof(a->has)) &&
	       !memcmp(a->rules, b->rules, flex_array_size(a, rules, a->count));
}

/* Brings the graph and the interfaces up to date, and marks the tables in use. */
void ipvr_card_rules_refresh(struct ipvr_router *router)
{
	struct ipvr_graph *old = router->offload.rules, *new = NULL;
	struct ipvr_step *step;

	if (!ipvr_offload_active(router))
		return;
	if (ipvr_has_card_iface(router))
		new = ipvr_graph_create(router);
	if (ipvr_graphs_equal(old, new) &&
	    (!list_empty(&old->steps) || time_before(jiffies, old->retry_at))) {
		ipvr_graph_free(router, new);
		new = old;
		old = NULL;
	} else if (new) {
		ipvr_graph_compile(router, new);
		new->retry_at = ipvr_retry_time(old && !list_empty(&old->steps));
	}

	router->offload.rules = new;
	ipvr_offload_gates(router);
	/* After a failure, some interface may lead to the old one until the copy stops. */
	if (!router->offload.err)
		ipvr_graph_free(router, old);
	else if (!new)
		router->offload.rules = old;
	else if (old)
		new->previous = old;

	if (new)
		list_for_each_entry(step, &new->steps, node)
			if (step->table)
				step->table->used = true;
}

/* No interface leads to the graph any longer. */
void ipvr_card_rules_free(struct ipvr_router *router)
{
	ipvr_graph_free(router, router->offload.rules);
	router->offload.rules = NULL;
}

/**
 * ipvr_card_rules_start - find where an interface's packets begin to walk the rules
 * @router: the router
 * @dev: the interface
 * @family: the packets' family
 * @source: the interface's source check
 *
 * Linux checks a source as if it came by the packet's way out, and passes over routes
 * that are down.  The card can do neither, so takes IPv4 only where that can't matter.
 *
 * Return: a leaf, or IPVR_LEAF_NONE if the card can't walk them.
 */
u16 ipvr_card_rules_start(struct ipvr_router *router, const struct net_device *dev,
			  enum ipvr_family family, enum ipvr_source_check source)
{
	const struct ipvr_graph *graph = router->offload.rules;
	const struct ipvr_step *start;

	if (!graph || netif_is_l3_slave(dev))
		return IPVR_LEAF_NONE;
	if (family == IPVR_V4 && graph->by_iif && source != IPVR_SOURCE_ANY)
		return IPVR_LEAF_NONE;
	start = ipvr_graph_start(graph, dev->ifindex) ?:
		ipvr_graph_start(graph, IPVR_ANY_IIF);
	return start ? start->first[family] : IPVR_LEAF_NONE;
}
