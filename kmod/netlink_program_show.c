// SPDX-License-Identifier: GPL-2.0
/* The netlink commands that describe a program.  cb->args[1] is the number of the table, or
 * the register, that a router's part of a dump goes on at.
 */

#include "netlink.h"
#include "program.h"

struct ipvr_shown {
	const struct ipvr_router *router;
	const struct ipvr_program *program;
	const struct ipvr_flow_table *table;
	const struct ipvr_flow *flow;
	u32 cell;
	u64 value;
};

static int ipvr_nl_put_owner(struct sk_buff *msg, const struct ipvr_shown *shown)
{
	return nla_put_string(msg, IPVR_A_ROUTER, shown->router->name) ||
	       nla_put_u32(msg, IPVR_A_GENERATION, shown->program->generation) ||
	       (shown->table && nla_put_string(msg, IPVR_A_TABLE_NAME, shown->table->name));
}

static int ipvr_nl_put_actions(struct sk_buff *msg, const struct ipvr_flow *flow)
{
	struct ipvr_count count;

	if (flow->count)
		ipvr_flow_counted(flow, &count);
	return nla_put(msg, IPVR_A_ACTIONS, flow->nr_actions * sizeof(*flow->actions),
		       flow->actions) ||
	       (flow->count && ipvr_nl_put_count(msg, IPVR_A_COUNTED, &count));
}

static int ipvr_nl_put_key(struct sk_buff *msg, int type, const struct ipvr_key *key)
{
	return key->len && nla_put(msg, type, key->nr_fields * sizeof(*key->fields), key->fields);
}

static int ipvr_nl_put_match(struct sk_buff *msg, const struct ipvr_key *key, const void *match,
			     const void *mask)
{
	return key->len && (nla_put(msg, IPVR_A_MATCH, key->len, match) ||
			    nla_put(msg, IPVR_A_MASK, key->len, mask));
}

static int ipvr_nl_fill_table(struct sk_buff *msg, void *object)
{
	const struct ipvr_shown *shown = object;
	const struct ipvr_flow_table *table = shown->table;
	const struct ipvr_flow *fallback;

	fallback = rcu_dereference_protected(table->fallback, lockdep_is_held(&ipvr_lock));
	return ipvr_nl_put_owner(msg, shown) || nla_put_u32(msg, IPVR_A_TABLE_KIND, table->kind) ||
	       nla_put_u32(msg, IPVR_A_TABLE_SIZE, table->size) ||
	       nla_put_u32(msg, IPVR_A_FLOWS, table->nr_flows) ||
	       ipvr_nl_put_key(msg, IPVR_A_KEY, &table->key) ||
	       ipvr_nl_put_key(msg, IPVR_A_CONDITION, &table->condition) ||
	       (table->unless && nla_put_flag(msg, IPVR_A_UNLESS)) ||
	       ipvr_nl_put_match(msg, &table->condition, &table->condition_match,
				 &table->condition_mask) ||
	       (fallback && ipvr_nl_put_actions(msg, fallback));
}

/* A router's part of a dump begins with what its card has counted. */
static void ipvr_nl_dump_counts(struct netlink_callback *cb, struct ipvr_router *router)
{
	if (cb->args[1] || !router->offload.card)
		return;
	ipvr_offload_flows_harvest(router, true);
	ipvr_mirror_commit(router);
}

static int ipvr_nl_dump_tables(struct sk_buff *msg, struct netlink_callback *cb,
			       struct ipvr_router *router)
{
	struct ipvr_shown shown = { .router = router, .program = ipvr_program_of(router) };
	long number = 0;

	if (!shown.program)
		return 0;
	ipvr_nl_dump_counts(cb, router);
	list_for_each_entry(shown.table, &shown.program->tables, node) {
		if (number++ < cb->args[1])
			continue;
		if (ipvr_nl_dump_one(msg, cb, IPVR_CMD_TABLE_GET, ipvr_nl_fill_table, &shown))
			return -EMSGSIZE;
		cb->args[1] = number;
	}
	return 0;
}

int ipvr_nl_table_get_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	return ipvr_nl_dump_routers(msg, cb, ipvr_nl_dump_tables);
}

static int ipvr_nl_fill_flow(struct sk_buff *msg, void *object)
{
	const struct ipvr_shown *shown = object;
	const struct ipvr_flow *flow = shown->flow;

	return ipvr_nl_put_owner(msg, shown) ||
	       ipvr_nl_put_match(msg, &shown->table->key, flow->match, &flow->mask->bits) ||
	       (shown->table->kind == IPVR_TABLE_KIND_TERNARY &&
		nla_put_u32(msg, IPVR_A_PRIORITY, flow->priority)) ||
	       ipvr_nl_put_actions(msg, flow);
}

/* Once cb->args[1] is set, it is 1 more than the table's number, and the next is a flow's age. */
static int ipvr_nl_dump_flows(struct sk_buff *msg, struct netlink_callback *cb,
			      struct ipvr_router *router)
{
	struct ipvr_shown shown = { .router = router, .program = ipvr_program_of(router) };
	struct nlattr **attrs = ipvr_dump_attrs(cb);
	struct nlattr *only = attrs ? attrs[IPVR_A_TABLE_NAME] : NULL;
	struct ipvr_flow_table *table;
	unsigned long age;
	long number = 0;

	if (!shown.program)
		return 0;
	ipvr_nl_dump_counts(cb, router);
	list_for_each_entry(table, &shown.program->tables, node) {
		if (++number < cb->args[1] || (only && nla_strcmp(only, table->name)))
			continue;
		shown.table = table;
		xa_for_each_start(&table->flows, age, shown.flow,
				  number == cb->args[1] ? cb->args[2] : 0) {
			if (!ipvr_nl_dump_one(msg, cb, IPVR_CMD_FLOW_GET, ipvr_nl_fill_flow,
					      &shown))
				continue;
			cb->args[1] = number;
			cb->args[2] = age;
			return -EMSGSIZE;
		}
	}
	return 0;
}

int ipvr_nl_flow_get_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	return ipvr_nl_dump_routers(msg, cb, ipvr_nl_dump_flows);
}

static int ipvr_nl_fill_register(struct sk_buff *msg, void *object)
{
	const struct ipvr_shown *shown = object;

	return ipvr_nl_put_owner(msg, shown) || nla_put_u32(msg, IPVR_A_REGISTER, shown->cell) ||
	       nla_put_u64_64bit(msg, IPVR_A_VALUE, shown->value, IPVR_A_PAD);
}

static int ipvr_nl_dump_registers(struct sk_buff *msg, struct netlink_callback *cb,
				  struct ipvr_router *router)
{
	struct ipvr_shown shown = { .router = router, .program = ipvr_program_of(router) };

	if (!shown.program || !shown.program->registers)
		return 0;
	for (; cb->args[1] < IPVR_REGISTERS; cb->args[1]++) {
		shown.cell = cb->args[1];
		shown.value = atomic64_read(&shown.program->registers[shown.cell]);
		if (shown.value &&
		    ipvr_nl_dump_one(msg, cb, IPVR_CMD_REGISTER_GET, ipvr_nl_fill_register, &shown))
			return -EMSGSIZE;
	}
	return 0;
}

int ipvr_nl_register_get_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	return ipvr_nl_dump_routers(msg, cb, ipvr_nl_dump_registers);
}
