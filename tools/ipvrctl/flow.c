// SPDX-License-Identifier: GPL-2.0
/* ipvrctl flow */

#include "program.h"

/* Only the table's key says what the words of a match mean. */
static int change(struct clause *clause, __u8 cmd, bool replace)
{
	struct program program = {};
	struct target target = { .router = clause->router, .program = &program };
	const struct table *table = NULL;
	struct rule flow;
	int err = -1;

	if (!program_fetch(&program, clause->router, NULL, 0))
		table = program_parse_flow(&program, clause, &flow);
	if (table && !program_bind(&program, clause->router))
		err = target_send_flow(&target, cmd, table, &flow, clause->match, replace);
	program_free(&program);
	return err;
}

static int add(struct args *args, bool replace)
{
	struct clause clause = { .routed = true };

	return clause_read(&clause, CLAUSE_FLOW_ADD, args) ?:
	       change(&clause, IPVR_CMD_FLOW_ADD, replace);
}

static int flow_add(struct args *args)
{
	return add(args, false);
}

static int flow_replace(struct args *args)
{
	return add(args, true);
}

static int flow_del(struct args *args)
{
	struct clause clause = {};
	const struct key keys[] = {
		{ "router", &clause.router, true },
		{ "table", &clause.table, true },
		{ "match", &clause.match, true },
	};

	return words_read(args, keys, ARRAY_SIZE(keys), NULL) ?: check_table_name(clause.table) ?:
	       change(&clause, IPVR_CMD_FLOW_DEL, false);
}

static int flow_flush(struct args *args)
{
	struct target target = {};
	const char *table = NULL;
	const struct key keys[] = { { "router", &target.router, true }, { "table", &table, true } };
	struct request req;

	if (args_keys(args, keys, ARRAY_SIZE(keys)) || check_router_name(target.router) ||
	    check_table_name(table))
		return -1;
	target_start(&target, &req, IPVR_CMD_FLOW_DEL, table);
	return request_send(&req);
}

void show_flows(const struct program *program, const char *router, const struct table *table)
{
	const struct rule *flow;

	vector_for_each(&table->flows, flow) {
		print_open_object(NULL, "");
		print_string("table", "", table->name);
		if (options.json)
			print_string("router", "", router);
		match_show("match", ": ", &table->key, &program->roster, flow);
		if (table->kind == IPVR_TABLE_KIND_TERNARY)
			print_uint("priority", " priority ", flow->priority);
		actions_show("actions", " action ", &program->roster, flow);
		show_counted(flow);
		print_text("\n");
		print_close_object();
	}
}

static int flow_show(struct args *args)
{
	const char *router = NULL, *name = NULL;
	const struct key keys[] = { { "router", &router, true }, { "table", &name, false } };
	struct program program = {};
	const struct table *table;
	int err;

	if (args_keys(args, keys, ARRAY_SIZE(keys)) || (name && check_table_name(name)))
		return -1;
	err = program_fetch(&program, router, name, FETCH_FLOWS | FETCH_NAMES);
	if (!err) {
		print_open_array(NULL);
		vector_for_each(&program.tables, table)
			show_flows(&program, router, table);
		print_close_array();
	}
	program_free(&program);
	return err;
}

static const struct verb verbs[] = {
	{ "show", flow_show, "show router ROUTER [table TABLE]",
	  "List flows, oldest first; with -s, their counts too." },
	{ "list", flow_show, NULL, NULL },
	{ "add", flow_add,
	  "add router ROUTER table TABLE match MATCH,... [priority N] action ACTIONS",
	  "Add a flow to a table." },
	{ "delete", flow_del, "del router ROUTER table TABLE match MATCH,...", "Remove a flow." },
	{ "replace", flow_replace,
	  "replace router ROUTER table TABLE match MATCH,... [priority N] action ACTIONS",
	  "Add a flow, in the place of any with the same match." },
	{ "flush", flow_flush, "flush router ROUTER table TABLE",
	  "Remove all of a table's flows." },
	{}
};

const struct object flow_object = { "flow", verbs };
