// SPDX-License-Identifier: GPL-2.0
/* Checks a flow's actions, so that running them needs no check but of the frame's length. */

#include <linux/netlink.h>

#include "limit.h"
#include "program.h"

#define IPVR_LINK_BITS	32

/* The kinds of action of which a flow has at most one. */
enum ipvr_role {
	IPVR_ANY_NUMBER,
	IPVR_SETS_FATE,
	IPVR_GOES_ON,
	IPVR_COUNTS,
	IPVR_METERS,
};

/**
 * struct ipvr_op_form - which members an action uses
 * @role: an enum ipvr_role
 * @writes: it has a field, which it writes
 * @reads: it may have one, which it reads
 * @from: it may have that member
 * @most: the largest number
 */
struct ipvr_op_form {
	u8 role;
	bool writes;
	bool reads;
	bool from;
	u32 most;
};

static const struct ipvr_op_form ipvr_op_forms[IPVR_OPS] = {
	[IPVR_OP_DROP]		= { IPVR_SETS_FATE },
	[IPVR_OP_ROUTE]		= { IPVR_SETS_FATE },
	[IPVR_OP_PUNT]		= { IPVR_SETS_FATE },
	[IPVR_OP_OUTPUT]	= { IPVR_SETS_FATE, .from = true },
	[IPVR_OP_FLOOD]		= { IPVR_SETS_FATE },
	[IPVR_OP_HANDLER]	= { IPVR_SETS_FATE, .most = IPVR_HANDLERS - 1 },
	[IPVR_OP_GOTO]		= { IPVR_GOES_ON },
	[IPVR_OP_NEXT]		= { IPVR_GOES_ON },
	[IPVR_OP_STOP]		= { IPVR_GOES_ON },
	[IPVR_OP_SET]		= { .writes = true, .from = true },
	[IPVR_OP_ADD]		= { .writes = true, .from = true },
	[IPVR_OP_SUB]		= { .writes = true, .from = true },
	[IPVR_OP_PUSH]		= { .most = U16_MAX },
	[IPVR_OP_POP]		= { .most = U16_MAX },
	[IPVR_OP_COUNT]		= { IPVR_COUNTS },
	[IPVR_OP_METER]		= { IPVR_METERS, .most = 1 },
	[IPVR_OP_LOAD]		= { .writes = true, .from = true, .most = IPVR_REGISTERS - 1 },
	[IPVR_OP_STORE]		= { .reads = true, .from = true, .most = IPVR_REGISTERS - 1 },
	[IPVR_OP_INCREMENT]	= { .reads = true, .from = true, .most = IPVR_REGISTERS - 1 },
	[IPVR_OP_COPY]		= { .most = IPVR_HANDLERS - 1 },
};

static bool ipvr_field_is_given(const struct ipvr_field *field)
{
	return memchr_inv(field, 0, sizeof(*field));
}

static bool ipvr_action_has_constant(const struct ipvr_action *action)
{
	return ipvr_op_forms[action->op].writes && action->op != IPVR_OP_LOAD && !action->from.bits;
}

static int ipvr_action_check_fields(const struct ipvr_action *action,
				    struct netlink_ext_ack *extack)
{
	const struct ipvr_field *field = &action->field, *from = &action->from;
	const struct ipvr_op_form *form = &ipvr_op_forms[action->op];
	bool wide = action->op == IPVR_OP_SET && !from->bits;
	int err = 0;

	if ((ipvr_field_is_given(field) && !form->writes && !form->reads) ||
	    (ipvr_field_is_given(from) && !form->from)) {
		NL_SET_ERR_MSG(extack, "An action has a field that it has no use for");
		return -EINVAL;
	}
	if (ipvr_field_is_given(field) || form->writes || action->op == IPVR_OP_STORE)
		err = ipvr_field_check(field, wide ? IPVR_FIELD_BITS_MAX : IPVR_WORD_BITS, extack);
	if (!err && ipvr_field_is_given(from))
		err = ipvr_field_check(from, action->op == IPVR_OP_OUTPUT ? IPVR_LINK_BITS :
									    IPVR_WORD_BITS, extack);
	if (err)
		return err;

	if (form->writes && field->base == IPVR_BASE_META &&
	    field->offset < offsetof(struct ipvr_meta, queue) * BITS_PER_BYTE) {
		NL_SET_ERR_MSG(extack, "That part of the metadata can only be read");
		return -EINVAL;
	}
	if (ipvr_action_has_constant(action) && field->bits % BITS_PER_BYTE &&
	    action->bytes[0] >> field->bits % BITS_PER_BYTE) {
		NL_SET_ERR_MSG(extack, "A value is too wide for its field");
		return -ERANGE;
	}
	return 0;
}

/* How many of the action's last bytes are in use, or -EINVAL if its length is wrong. */
static int ipvr_action_data_len(const struct ipvr_action *action)
{
	switch (action->op) {
	case IPVR_OP_OUTPUT:
		if (action->len > IPVR_GROUP_MAX || !action->len == !action->from.bits)
			return -EINVAL;
		return action->len * sizeof(*action->links);
	case IPVR_OP_PUSH:
		return action->len && action->len <= IPVR_PUSH_MAX ? action->len : -EINVAL;
	case IPVR_OP_POP:
		return action->len ? 0 : -EINVAL;
	}

	if (action->len)
		return -EINVAL;
	if (action->op == IPVR_OP_GOTO)
		return strnlen(action->table, sizeof(action->table) - 1);
	if (action->op == IPVR_OP_METER)
		return sizeof(action->meter);
	return ipvr_action_has_constant(action) ? BITS_TO_BYTES(action->field.bits) : 0;
}

static int ipvr_action_check(const struct ipvr_action *action, struct netlink_ext_ack *extack)
{
	int err, len;

	if (action->op >= IPVR_OPS) {
		NL_SET_ERR_MSG(extack, "Unknown action");
		return -EINVAL;
	}
	err = ipvr_action_check_fields(action, extack);
	if (err)
		return err;

	len = ipvr_action_data_len(action);
	if (len < 0)
		NL_SET_ERR_MSG(extack, "An action's length is out of range");
	else if (action->number > ipvr_op_forms[action->op].most)
		NL_SET_ERR_MSG(extack, "An action's number is out of range");
	else if (memchr_inv(action->bytes + len, 0, sizeof(action->bytes) - len))
		NL_SET_ERR_MSG(extack, "An action has bytes that it has no use for");
	else
		return 0;
	return -EINVAL;
}

static int ipvr_action_aim(struct ipvr_program *program, const struct ipvr_flow_table *table,
			   struct ipvr_flow *flow, const char *name, struct netlink_ext_ack *extack)
{
	const struct ipvr_flow_table *later = table;

	flow->target = ipvr_program_table(program, name);
	if (!flow->target && strcmp(name, table->name)) {
		NL_SET_ERR_MSG(extack, "A goto names no such table");
		return -ENOENT;
	}
	list_for_each_entry_continue(later, &program->tables, node)
		if (later == flow->target)
			return 0;
	NL_SET_ERR_MSG(extack, "A goto must name a later table, or there could be a cycle");
	return -ELOOP;
}

static int ipvr_action_meter(struct ipvr_flow *flow, const struct ipvr_action *action,
			     struct netlink_ext_ack *extack)
{
	const struct ipvr_rate rate = {
		.per_second = action->meter.per_second,
		.burst = action->meter.burst,
		.packets = action->number,
	};
	struct ipvr_price *price = ipvr_price_create(&rate, extack);

	if (IS_ERR(price))
		return PTR_ERR(price);
	if (!price) {
		NL_SET_ERR_MSG(extack, "A meter needs a rate");
		return -EINVAL;
	}
	flow->price = price;
	ipvr_meter_fill(&flow->due);
	return 0;
}

static int ipvr_action_counter(struct ipvr_flow *flow)
{
	int cpu;

	flow->count = alloc_percpu_gfp(struct ipvr_flow_count, GFP_KERNEL_ACCOUNT);
	if (!flow->count)
		return -ENOMEM;
	for_each_possible_cpu(cpu)
		u64_stats_init(&per_cpu_ptr(flow->count, cpu)->syncp);
	return 0;
}

static int ipvr_action_registers(struct ipvr_program *program, const struct ipvr_action *action,
				 struct netlink_ext_ack *extack)
{
	if (action->from.bits > ilog2(IPVR_REGISTERS) ||
	    action->number + BIT(action->from.bits) > IPVR_REGISTERS) {
		NL_SET_ERR_MSG(extack, "A field could lead past the last of the 4096 registers");
		return -ERANGE;
	}
	return ipvr_program_need_registers(program);
}

/**
 * ipvr_actions_prepare - check a new flow's actions, and give it what they need
 * @program: its program
 * @table: its table, whose list node leads to the later tables
 * @flow: the flow.  On failure too, the caller frees its counts and its price.
 * @extack: for the cause of a failure
 *
 * Return: 0, or a negative errno.
 */
int ipvr_actions_prepare(struct ipvr_program *program, const struct ipvr_flow_table *table,
			 struct ipvr_flow *flow, struct netlink_ext_ack *extack)
{
	const struct ipvr_action *action, *end = flow->actions + flow->nr_actions;
	unsigned int roles = 0;
	int err = 0;

	for (action = flow->actions; !err && action < end; action++) {
		err = ipvr_action_check(action, extack);
		if (err)
			break;
		if (roles & BIT(ipvr_op_forms[action->op].role)) {
			NL_SET_ERR_MSG(extack,
				       "A flow has at most one fate, way on, count and meter");
			return -EINVAL;
		}
		roles |= BIT(ipvr_op_forms[action->op].role) & ~BIT(IPVR_ANY_NUMBER);

		switch (action->op) {
		case IPVR_OP_DROP:
			if (action + 1 == end)
				break;
			NL_SET_ERR_MSG(extack, "Nothing can follow a drop");
			return -EINVAL;
		case IPVR_OP_GOTO:
			err = ipvr_action_aim(program, table, flow, action->table, extack);
			break;
		case IPVR_OP_COUNT:
			err = ipvr_action_counter(flow);
			break;
		case IPVR_OP_METER:
			err = ipvr_action_meter(flow, action, extack);
			break;
		case IPVR_OP_LOAD:
		case IPVR_OP_STORE:
		case IPVR_OP_INCREMENT:
			err = ipvr_action_registers(program, action, extack);
			flow->registers = program->registers;
			break;
		}
	}
	return err;
}
