// SPDX-License-Identifier: GPL-2.0
/* ipvrctl table */

#include <stdlib.h>
#include <string.h>

#include "program.h"

static int change(struct args *args, enum clause_kind kind)
{
	struct clause clause = { .routed = true };
	struct program program = {};
	struct target target = { .program = &program };
	bool adds = kind == CLAUSE_TABLE_ADD;
	struct table *table = NULL;
	int err = -1;

	if (clause_read(&clause, kind, args))
		return -1;
	target.router = clause.router;
	if (!program_fetch(&program, clause.router, NULL, 0))
		table = adds ? program_take_table(&program, &clause) :
			       program_take_default(&program, &clause);
	if (table && !program_bind(&program, clause.router))
		err = adds ? target_add_table(&target, table, clause.before) :
			     target_set_default(&target, table);
	program_free(&program);
	return err;
}

static int table_add(struct args *args)
{
	return change(args, CLAUSE_TABLE_ADD);
}

static int table_set(struct args *args)
{
	return change(args, CLAUSE_TABLE_SET);
}

static int table_del(struct args *args)
{
	const char *name = args_need(args, "the table's name");
	struct target target = {};
	const struct key keys[] = { { "router", &target.router, true } };
	struct request req;

	if (!name || args_keys(args, keys, ARRAY_SIZE(keys)) || check_table_name(name) ||
	    check_router_name(target.router))
		return -1;
	target_start(&target, &req, IPVR_CMD_TABLE_DEL, name);
	return request_send(&req);
}

void show_counted(const struct rule *rule)
{
	if (!options.stats || !rule->counted)
		return;
	print_open_object("stats", "\n   ");
	print_uint("packets", " packets ", rule->packets);
	print_uint("bytes", " bytes ", rule->bytes);
	print_close_object();
}

static void show_key(const struct shape *key)
{
	struct line text;

	print_open_array("key");
	for (unsigned int i = 0; i < key->count; i++) {
		line_clear(&text);
		field_put(&text, &key->fields[i]);
		print_string(NULL, i ? "," : " key ", text.text);
	}
	print_close_array();
}

void show_table(const struct program *program, const char *router, const struct table *table)
{
	print_open_object(NULL, "");
	print_string("name", "", table->name);
	print_string("router", ": router ", router);
	print_string("kind", " kind ", table_kind_name(table->kind));
	print_uint("size", " size ", table->size);
	print_uint("flows", " flows ", table->used);
	show_key(&table->key);
	if (table->condition.count)
		match_show(table->unless ? "unless" : "when",
			   table->unless ? "\n    unless " : "\n    when ", &table->condition,
			   &program->roster, &table->rule);
	if (table->rule.nr_actions)
		actions_show("default", "\n    default ", &program->roster, &table->rule);
	show_counted(&table->rule);
	print_text("\n");
	print_close_object();
}

struct owner {
	char router[IPVR_ROUTER_NAME_MAX + 1];
	struct program program;
};

static int add_owner(struct vector *owners, const char *router, const char *table)
{
	struct owner model = {}, *owner;

	snprintf(model.router, sizeof(model.router), "%s", router);
	owner = vector_add(owners, &model, sizeof(model));
	return owner ? program_fetch(&owner->program, router, table, FETCH_NAMES) : -1;
}

/* Adds the routers that have a table called @name or, if that is NULL, any. */
static int add_owners(struct vector *owners, const char *name)
{
	const char *last = "";
	struct reply reply = {};
	struct replies replies;
	struct request req;
	int err = 0;

	request_init(&req, IPVR_CMD_TABLE_GET, NLM_F_DUMP);
	if (request_fetch(&req, &replies))
		return -1;
	while (!err && replies_next(&replies, &reply)) {
		const char *router = attr_string(reply.attrs[IPVR_A_ROUTER]);

		if (!strcmp(router, last) ||
		    (name && strcmp(name, attr_string(reply.attrs[IPVR_A_TABLE_NAME]))))
			continue;
		err = add_owner(owners, router, NULL);
		last = router;
	}
	free(replies.data);
	if (!err && name && !owners->count)
		return fail("table \"%s\": No such table in any router", name);
	return err;
}

static void show_owners(const struct vector *owners, const char *name)
{
	const struct owner *owner;
	const struct table *table;

	print_open_array(NULL);
	vector_for_each(owners, owner)
		vector_for_each(&owner->program.tables, table)
			if (!name || !strcmp(name, table->name))
				show_table(&owner->program, owner->router, table);
	print_close_array();
}

static int table_show(struct args *args)
{
	const char *name = args_start_with_name(args) ? args_next(args) : NULL, *router = NULL;
	const struct key keys[] = { { "router", &router, false } };
	struct vector owners = {};
	struct owner *owner;
	int err;

	if (args_keys(args, keys, ARRAY_SIZE(keys)) || (name && check_table_name(name)))
		return -1;
	err = router ? add_owner(&owners, router, name) : add_owners(&owners, name);
	if (!err)
		show_owners(&owners, name);
	vector_for_each(&owners, owner)
		program_free(&owner->program);
	vector_free(&owners);
	return err;
}

static const struct verb verbs[] = {
	{ "show", table_show, "show [NAME] [router ROUTER]",
	  "Describe the tables that match, in the order in which they run." },
	{ "list", table_show, NULL, NULL },
	{ "add", table_add,
	  "add NAME router ROUTER [kind exact|lpm|ternary] [size N] [key FIELD,...]\n"
	  "\t\t[when CONDITION | unless CONDITION] [before TABLE] [default ACTIONS]",
	  "Add a match-action table to a router's program." },
	{ "delete", table_del, "del NAME router ROUTER", "Remove a table and its flows." },
	{ "set", table_set, "set NAME router ROUTER default ACTIONS",
	  "Replace what a table does when no flow matches." },
	{}
};

const struct object table_object = { "table", verbs };
