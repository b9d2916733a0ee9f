// SPDX-License-Identifier: GPL-2.0
/* A program from the kernel. */

#include <stdlib.h>
#include <string.h>

#include "program.h"

#define TRIES		20
#define CHANGED		1	/* the program was replaced between two dumps */

typedef int take_fn(void *into, const struct nlattr *const *attrs);

/* Stops at the first reply for which @take is not 0, and returns that. */
static int dump(__u8 cmd, const char *router, const char *table, take_fn *take, void *into)
{
	struct reply reply = {};
	struct replies replies;
	struct request req;
	int result = 0;

	request_init(&req, cmd, NLM_F_DUMP);
	if (request_put_router(&req, router))
		return -1;
	if (table)
		request_put_name(&req, IPVR_A_TABLE_NAME, "table", table);
	if (request_fetch(&req, &replies))
		return -1;
	while (!result && replies_next(&replies, &reply))
		result = take(into, reply.attrs);
	free(replies.data);
	return result;
}

static int fail_newer(void)
{
	return fail("the program has something that this ipvrctl doesn't know; use a newer one");
}

/* Returns how many items of @size it has copied, or -1 if they aren't from 0 to @max. */
static int copy_array(void *to, size_t size, size_t max, const struct nlattr *attr)
{
	size_t len = attr ? mnl_attr_get_payload_len(attr) : 0;

	if (len % size || len > size * max)
		return -1;
	if (len)
		memcpy(to, mnl_attr_get_payload(attr), len);
	return len / size;
}

static bool read_shape(struct shape *shape, const struct nlattr *attr)
{
	int count = copy_array(shape->fields, sizeof(*shape->fields), IPVR_KEY_FIELDS_MAX, attr);

	for (; (int)shape->count < count; shape->count++) {
		const struct ipvr_field *field = &shape->fields[shape->count];

		if (!field->bits || !field_is_valid(field))
			return false;
		shape->bytes += field_bytes(field);
	}
	return count >= 0 && shape->bytes <= IPVR_KEY_BYTES_MAX;
}

static bool is_known(const struct ipvr_action *action)
{
	if ((action->op == IPVR_OP_OUTPUT && action->len > IPVR_GROUP_MAX) ||
	    (action->op == IPVR_OP_PUSH && action->len > IPVR_PUSH_MAX))
		return false;
	return action->op < IPVR_OPS && field_is_valid(&action->field) &&
	       field_is_valid(&action->from);
}

static bool read_rule(struct rule *rule, const struct shape *shape,
		      const struct nlattr *const *attrs)
{
	const struct nlattr *counted = attrs[IPVR_A_COUNTED];
	__u8 *mask = rule->mask;
	int count;

	memset(rule, 0, offsetof(struct rule, actions));
	for (unsigned int i = 0; i < shape->count; mask += field_bytes(&shape->fields[i++]))
		value_prefix(&shape->fields[i], mask, shape->fields[i].bits);
	count = copy_array(rule->actions, sizeof(*rule->actions), IPVR_ACTIONS_MAX,
			   attrs[IPVR_A_ACTIONS]);
	if (count < 0 || copy_array(rule->value, 1, shape->bytes, attrs[IPVR_A_MATCH]) < 0 ||
	    copy_array(rule->mask, 1, shape->bytes, attrs[IPVR_A_MASK]) < 0)
		return false;
	for (int i = 0; i < count; i++)
		if (!is_known(&rule->actions[i]))
			return false;

	rule->nr_actions = count;
	rule->priority = attr_uint(attrs[IPVR_A_PRIORITY]);
	rule->counted = counted;
	rule->packets = attr_uint(attr_member(counted, IPVR_A_COUNT_PACKETS));
	rule->bytes = attr_uint(attr_member(counted, IPVR_A_COUNT_BYTES));
	return true;
}

static bool is_stale(const struct program *program, const struct nlattr *const *attrs)
{
	return attr_uint(attrs[IPVR_A_GENERATION]) != program->generation;
}

static int take_table(void *into, const struct nlattr *const *attrs)
{
	struct program *program = into;
	struct table table = {
		.kind = attr_uint(attrs[IPVR_A_TABLE_KIND]),
		.size = attr_uint(attrs[IPVR_A_TABLE_SIZE]),
		.used = attr_uint(attrs[IPVR_A_FLOWS]),
		.unless = attrs[IPVR_A_UNLESS],
	};

	if (program->tables.count && is_stale(program, attrs))
		return CHANGED;
	program->generation = attr_uint(attrs[IPVR_A_GENERATION]);
	snprintf(table.name, sizeof(table.name), "%s", attr_string(attrs[IPVR_A_TABLE_NAME]));
	if (table.kind > IPVR_TABLE_KIND_MAX || !read_shape(&table.key, attrs[IPVR_A_KEY]) ||
	    !read_shape(&table.condition, attrs[IPVR_A_CONDITION]) ||
	    !read_rule(&table.rule, &table.condition, attrs))
		return fail_newer();
	return vector_add(&program->tables, &table, sizeof(table)) ? 0 : -1;
}

static int take_flow(void *into, const struct nlattr *const *attrs)
{
	struct table *table = program_find_table(into, attr_string(attrs[IPVR_A_TABLE_NAME]));
	struct rule flow;

	if (!table || is_stale(into, attrs))
		return CHANGED;
	if (!read_rule(&flow, &table->key, attrs))
		return fail_newer();
	return vector_add(&table->flows, &flow, rule_size(&flow)) ? 0 : -1;
}

static int take_register(void *into, const struct nlattr *const *attrs)
{
	struct reg reg = {
		.number = attr_uint(attrs[IPVR_A_REGISTER]),
		.value = attr_uint(attrs[IPVR_A_VALUE]),
	};

	return is_stale(into, attrs) ? CHANGED : program_add_register(into, &reg);
}

static int take_interface(void *into, const struct nlattr *const *attrs)
{
	struct member member = { .index = attr_uint(attrs[IPVR_A_IFINDEX]) };

	snprintf(member.name, sizeof(member.name), "%s", attr_string(attrs[IPVR_A_LINK]));
	return vector_add(into, &member, sizeof(member)) ? 0 : -1;
}

static int fetch_interfaces(struct vector *interfaces, const char *router)
{
	int err = dump(IPVR_CMD_LINK_GET, router, NULL, take_interface, interfaces);

	vector_sort(interfaces, member_index_order);
	return err;
}

/* A successor with no flows or registers gives the other dumps no chance to show it. */
static int check_current(const struct program *program, const char *router)
{
	struct program now = {};
	int result = dump(IPVR_CMD_TABLE_GET, router, NULL, take_table, &now);

	if (!result && (!now.tables.count || now.generation != program->generation))
		result = CHANGED;
	program_free(&now);
	return result;
}

static int fetch_once(struct program *program, const char *router, const char *table,
		      unsigned int parts)
{
	int result = dump(IPVR_CMD_TABLE_GET, router, NULL, take_table, program);

	if (!result && table && !program_need_table(program, table))
		return -1;
	if (result || !program->tables.count || !(parts & (FETCH_FLOWS | FETCH_REGISTERS)))
		return result;
	if (parts & FETCH_FLOWS)
		result = dump(IPVR_CMD_FLOW_GET, router, table, take_flow, program);
	if (!result && parts & FETCH_REGISTERS)
		result = dump(IPVR_CMD_REGISTER_GET, router, NULL, take_register, program);
	return result ?: check_current(program, router);
}

/* Gets the tables, and the @parts of enum fetch; with a @table, the flows are only its own.
 * The caller frees @program, which starts zeroed, even after a failure.
 */
int program_fetch(struct program *program, const char *router, const char *table,
		  unsigned int parts)
{
	struct vector interfaces = {};
	int result = CHANGED;

	if (check_router_exists(router))
		return -1;
	for (int tries = 0; result == CHANGED; tries++) {
		if (tries == TRIES)
			return fail("router \"%s\": %s", router,
				    "its program keeps changing while it is read; try again");
		program_free(program);
		result = fetch_once(program, router, table, parts);
	}
	if (result || !(parts & FETCH_NAMES) || !program->tables.count)
		return result;
	result = fetch_interfaces(&interfaces, router) ?: program_name_links(program, &interfaces);
	vector_free(&interfaces);
	return result;
}

static int check_member(const struct program *program, const char *router,
			const struct member *member, const struct vector *interfaces)
{
	struct suggestion best = { .word = member->name };
	const struct member *other;

	other = member->gone ? vector_find(interfaces, member, member_index_order) : NULL;
	if (member->index && !other)
		return 0;
	if (member->line)
		error_location(program->file, member->line);
	if (other)
		return fail("interface \"%s\" has not gone: it is \"%s\"", member->name,
			    other->name);
	vector_for_each(interfaces, other)
		suggestion_offer(&best, other->name);
	return fail("interface \"%s\": No such interface in router \"%s\"%s", member->name, router,
		    best.text);
}

/* Finds the index that each interface of @program now has in @router. */
int program_bind(const struct program *program, const char *router)
{
	struct vector interfaces = {};
	struct member *member, *found;
	int err;

	if (!program->roster.members.count)
		return 0;
	vector_for_each(&program->roster.members, member)
		if (!member->gone)
			member->index = 0;
	err = fetch_interfaces(&interfaces, router);
	vector_for_each(&interfaces, found) {
		member = roster_find(&program->roster, found->name);
		if (member)
			member->index = found->index;
	}
	vector_for_each(&program->roster.members, member)
		err = err ?: check_member(program, router, member, &interfaces);
	vector_free(&interfaces);
	return err;
}
