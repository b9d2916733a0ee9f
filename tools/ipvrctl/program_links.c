// SPDX-License-Identifier: GPL-2.0
/* Where a program holds interfaces: as indexes in the kernel, and as handles here. */

#include <stdint.h>
#include <string.h>

#include "program.h"

#define HANDLE_BITS	16	/* fewer might hold an index, but not its handle */

typedef bool rule_fn(struct rule *rule, const struct shape *shape, void *arg);
typedef __u32 handle_fn(__u32 handle, void *arg);

/* Stops at the first for which @visit is false, and returns whether none was. */
static bool each_rule(struct program *program, rule_fn *visit, void *arg)
{
	struct table *table;
	struct rule *flow;

	vector_for_each(&program->tables, table) {
		if (!visit(&table->rule, &table->condition, arg))
			return false;
		vector_for_each(&table->flows, flow)
			if (!visit(flow, &table->key, arg))
				return false;
	}
	return true;
}

static bool map_value(const struct ipvr_field *field, __u8 *value, handle_fn *map, void *arg)
{
	return value_set(field, value, map(value_get(field, value), arg));
}

/* Replaces each handle with what @map makes of it, and returns whether all those fit. */
static bool map_handles(struct rule *rule, const struct shape *shape, handle_fn *map, void *arg)
{
	__u8 *value = rule->value;
	bool fit = true;

	for (unsigned int i = 0; i < shape->count; value += field_bytes(&shape->fields[i++]))
		if (rule->named_fields >> i & 1)
			fit &= map_value(&shape->fields[i], value, map, arg);
	for (unsigned int i = 0; i < rule->nr_actions; i++) {
		struct ipvr_action *action = &rule->actions[i];

		if (rule->named_actions >> i & 1)
			fit &= map_value(&action->field, action->bytes, map, arg);
		for (unsigned int j = 0; action->op == IPVR_OP_OUTPUT && j < action->len; j++)
			if (action->links[j])
				action->links[j] = map(action->links[j], arg);
	}
	return fit;
}

static __u32 index_of(__u32 handle, void *roster)
{
	return roster_at(roster, handle)->index;
}

/* Makes the kernel's form of a rule, and returns whether each index fits its field. */
bool rule_resolve(struct rule *to, const struct rule *from, const struct shape *shape,
		  const struct roster *roster)
{
	memcpy(to, from, rule_size(from));
	return map_handles(to, shape, index_of, (void *)roster);
}

/* For a draft that is never to run, any indexes will do that differ and are small. */
void program_bind_loosely(const struct program *program)
{
	struct member *member;

	vector_for_each(&program->roster.members, member)
		if (!member->gone)
			member->index = member->handle;
}

struct retirement {
	struct roster *roster;
	__u32 next;
};

static __u32 retire_handle(__u32 handle, void *arg)
{
	struct retirement *retirement = arg;
	struct member *member = roster_at(retirement->roster, handle);

	if (member->gone && !member->index)
		member->index = retirement->next--;
	return handle;
}

static bool retire_rule(struct rule *rule, const struct shape *shape, void *arg)
{
	return map_handles(rule, shape, retire_handle, arg);
}

/* On another host, or after a reboot, an old index may be in use.  Linux's are positive ints,
 * so each interface that has gone gets one beyond those, in the order of the program.
 */
void program_retire_links(struct program *program)
{
	struct retirement retirement = { &program->roster, UINT32_MAX };
	struct member *member;
	bool any = false;

	vector_for_each(&program->roster.members, member) {
		if (member->gone)
			member->index = 0;
		any |= member->gone;
	}
	if (any)
		each_rule(program, retire_rule, &retirement);
}

/**
 * struct naming - the work of program_name_links()
 * @roster: the program's
 * @interfaces: the router's, as struct member, by index
 * @outputs: the fields of meta from which actions take an interface
 * @failed: memory ran out
 */
struct naming {
	struct roster *roster;
	const struct vector *interfaces;
	struct shape outputs;
	bool failed;
};

static bool is_output(const struct naming *naming, const struct ipvr_field *field)
{
	for (unsigned int i = 0; i < naming->outputs.count; i++)
		if (field_same_bits(field, &naming->outputs.fields[i]))
			return true;
	return false;
}

static bool note_outputs(struct rule *rule, const struct shape *shape __attribute__((unused)),
			 void *arg)
{
	struct naming *naming = arg;

	for (unsigned int i = 0; i < rule->nr_actions; i++) {
		const struct ipvr_field *from = &rule->actions[i].from;

		if (rule->actions[i].op == IPVR_OP_OUTPUT && from->base == IPVR_BASE_META &&
		    from->bits >= HANDLE_BITS && field_takes_links(from) &&
		    !is_output(naming, from))
			naming->outputs.fields[naming->outputs.count++] = *from;
		if (naming->outputs.count == IPVR_KEY_FIELDS_MAX)
			return false;
	}
	return true;
}

int member_index_order(const void *a, const void *b)
{
	__u32 first = ((const struct member *)a)->index, second = ((const struct member *)b)->index;

	return (first > second) - (first < second);
}

/* Returns 0 for an index that names nothing, unless it is @sure to be an interface's. */
static __u32 handle_of(struct naming *naming, __u32 index, bool sure)
{
	struct member key = { .index = index };
	const struct member *found = vector_find(naming->interfaces, &key, member_index_order);
	__u32 handle;

	if (!index || (!found && !sure))
		return 0;
	handle = roster_enter(naming->roster, found ? found->name : NULL, index);
	naming->failed |= !handle;
	return handle;
}

/* The kernel doesn't record that a constant came from a name, but an output from its field
 * shows that it is an interface.
 */
static bool name_value(struct naming *naming, const struct ipvr_field *field, __u8 *value)
{
	bool sure = field->base == IPVR_BASE_META && field_notation(field) == AS_LINK;
	__u32 handle;

	if (!sure && !is_output(naming, field))
		return false;
	handle = handle_of(naming, value_get(field, value), sure);
	return handle && !((__u64)handle >> field->bits) && value_set(field, value, handle);
}

static bool name_rule(struct rule *rule, const struct shape *shape, void *arg)
{
	struct naming *naming = arg;
	unsigned int at = 0;

	for (unsigned int i = 0; i < shape->count; at += field_bytes(&shape->fields[i++])) {
		const struct ipvr_field *field = &shape->fields[i];

		if (value_prefix_length(field, rule->mask + at) == field->bits &&
		    name_value(naming, field, rule->value + at))
			rule->named_fields |= 1 << i;
	}
	for (unsigned int i = 0; i < rule->nr_actions; i++) {
		struct ipvr_action *action = &rule->actions[i];

		if (action->op == IPVR_OP_SET && !action->from.bits &&
		    name_value(naming, &action->field, action->bytes))
			rule->named_actions |= 1 << i;
		for (unsigned int j = 0; action->op == IPVR_OP_OUTPUT && j < action->len; j++)
			action->links[j] = handle_of(naming, action->links[j], true);
	}
	return !naming->failed;
}

/* Gives handles to a program from the kernel.  @interfaces are in member_index_order(). */
int program_name_links(struct program *program, const struct vector *interfaces)
{
	struct naming naming = { .roster = &program->roster, .interfaces = interfaces };

	each_rule(program, note_outputs, &naming);
	return each_rule(program, name_rule, &naming) ? 0 : -1;
}
