// SPDX-License-Identifier: GPL-2.0
/* A program's commands, and files of them.
 *
 * The kernel checks all of this again, but can't quote a word, and isn't there for a mere check.
 */

#include <ctype.h>
#include <stdint.h>
#include <string.h>

#include "names_gen.h"
#include "program.h"
#include "script.h"

#define NAME	"the table's name"

static const char *const kinds[] = TABLE_KIND_NAMES;

const char *table_kind_name(__u32 kind)
{
	return kinds[kind];
}

int check_table_name(const char *name)
{
	if (!*name || strlen(name) > IPVR_TABLE_NAME_MAX)
		return fail("table name \"%s\" is invalid: it has from 1 to %d bytes", name,
			    IPVR_TABLE_NAME_MAX);
	if (*name == '-' || *name == '.')
		return fail("table name \"%s\" is invalid: it starts with '%c'", name, *name);
	for (const char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("_.-", *c))
			return fail("table name \"%s\" is invalid: use letters, digits and _ . -",
				    name);
	return 0;
}

static int read_table_add(struct clause *c, struct args *args)
{
	const char *actions = NULL;
	const struct key keys[] = {
		{ "router", &c->router, c->routed },
		{ "kind", &c->kind, false },
		{ "size", &c->size, false },
		{ "key", &c->key, false },
		{ "when", &c->when, false },
		{ "unless", &c->unless, false },
		{ "before", &c->before, false },
		{ "default", &actions, false },
	};

	c->table = args_need(args, NAME);
	return c->table ? words_read(args, keys, ARRAY_SIZE(keys), &c->actions) : -1;
}

static int read_table_set(struct clause *c, struct args *args)
{
	const char *actions = NULL;
	const struct key keys[] = {
		{ "router", &c->router, c->routed },
		{ "default", &actions, true },
	};

	c->table = args_need(args, NAME);
	return c->table ? words_read(args, keys, ARRAY_SIZE(keys), &c->actions) : -1;
}

static int read_flow_add(struct clause *c, struct args *args)
{
	const char *actions = NULL;
	const struct key keys[] = {
		{ "router", &c->router, c->routed },
		{ "table", &c->table, true },
		{ "match", &c->match, true },
		{ "priority", &c->priority, false },
		{ "action", &actions, true },
	};

	return words_read(args, keys, ARRAY_SIZE(keys), &c->actions);
}

static int read_register_set(struct clause *c, struct args *args)
{
	const struct key keys[] = {
		{ "router", &c->router, c->routed },
		{ "value", &c->value, true },
	};

	c->number = args_need(args, "the register's number");
	return c->number ? args_keys(args, keys, ARRAY_SIZE(keys)) : -1;
}

static const struct {
	const struct object *object;
	const char *verb;
	int (*read)(struct clause *clause, struct args *args);
} clauses[] = {
	[CLAUSE_TABLE_ADD] = { &table_object, "add", read_table_add },
	[CLAUSE_TABLE_SET] = { &table_object, "set", read_table_set },
	[CLAUSE_FLOW_ADD] = { &flow_object, "add", read_flow_add },
	[CLAUSE_REGISTER_SET] = { &register_object, "set", read_register_set },
};

/* All of @clause but @routed and @line must be zeroed. */
int clause_read(struct clause *clause, enum clause_kind kind, struct args *args)
{
	if (clauses[kind].read(clause, args) || (clause->table && check_table_name(clause->table)))
		return -1;
	if (clause->router && !clause->routed)
		return fail("\"router\" has no place in a program's file: %s",
			    "\"program load\" names the router");
	return clause->router ? check_router_name(clause->router) : 0;
}

static int parse_kind(const char *word, __u32 *kind)
{
	for (*kind = 0; *kind < ARRAY_SIZE(kinds); ++*kind)
		if (!strcasecmp(word, kinds[*kind]))
			return 0;
	return fail("unknown kind \"%s\"; use exact, lpm or ternary", word);
}

static int parse_key(const char *word, struct shape *key)
{
	char *words[IPVR_KEY_FIELDS_MAX + 1];
	struct ipvr_field field;
	struct line store;
	int count = words_split("key", word, ',', &store, words, ARRAY_SIZE(words));

	for (int i = 0; i < count; i++)
		if (field_parse(words[i], &field) || shape_add(key, &field))
			return -1;
	return count < 0 ? -1 : 0;
}

static int parse_table(const struct clause *c, struct table *table, struct roster *roster)
{
	__u64 size = c->key ? TABLE_SIZE : 0;

	if (c->when && c->unless)
		return fail("\"when\" and \"unless\" can't both be given");
	if ((c->kind && parse_kind(c->kind, &table->kind)) ||
	    (c->size && value_parse_number("size", c->size, !!c->key, IPVR_FLOWS_MAX, &size)))
		return -1;
	if (size && !c->key)
		return fail("\"key\" is missing: a table without one has no flows, and so no size");
	snprintf(table->name, sizeof(table->name), "%s", c->table);
	table->size = size;
	table->unless = c->unless;
	if (c->key && parse_key(c->key, &table->key))
		return -1;
	return c->when || c->unless ? condition_parse(c->when ?: c->unless, table, roster) : 0;
}

/* A file may name a table before it adds it, and a lone command may not. */
static int parse_actions(struct program *program, const struct table *table, struct clause *c,
			 struct rule *rule)
{
	rule->line = c->line;
	return actions_parse(&c->actions, &program->roster, rule) ?:
	       program_check_gotos(program, table, rule, !c->line);
}

struct table *program_take_default(struct program *program, struct clause *clause)
{
	struct table *table = program_need_table(program, clause->table);

	if (table && clause->line && table->rule.nr_actions) {
		fail("table \"%s\" already has a default, on line %lu", table->name,
		     table->rule.line);
		return NULL;
	}
	return !table || parse_actions(program, table, clause, &table->rule) ? NULL : table;
}

struct table *program_take_table(struct program *program, struct clause *clause)
{
	struct table table = { .line = clause->line, .rule.line = clause->line };

	if (parse_table(clause, &table, &program->roster) ||
	    program_add_table(program, &table, clause->before))
		return NULL;
	if (clause->actions.count)
		return program_take_default(program, clause);
	return program_find_table(program, table.name);
}

/* Returns the table that @flow is for, and doesn't add it to that. */
struct table *program_parse_flow(struct program *program, struct clause *clause, struct rule *flow)
{
	struct table *table = program_need_table(program, clause->table);
	__u64 priority = 0;

	memset(flow, 0, offsetof(struct rule, actions));
	flow->line = clause->line;
	if (!table || match_parse(clause->match, table, &program->roster, flow) ||
	    (clause->priority &&
	     value_parse_number("priority", clause->priority, 0, UINT32_MAX, &priority)))
		return NULL;
	if (priority && table->kind != IPVR_TABLE_KIND_TERNARY) {
		fail("priority \"%s\" has no use: table \"%s\" is %s, not ternary",
		     clause->priority, table->name, kinds[table->kind]);
		return NULL;
	}
	flow->priority = priority;
	return clause->actions.count && parse_actions(program, table, clause, flow) ? NULL : table;
}

int register_parse(const struct clause *clause, struct reg *reg)
{
	__u64 number;

	if (value_parse_number("register", clause->number, 0, IPVR_REGISTERS - 1, &number))
		return -1;
	*reg = (struct reg){ .number = number, .line = clause->line };
	return value_parse_number("value", clause->value, 0, UINT64_MAX, &reg->value);
}

/* Adds a line of a file to @program. */
int program_take(struct program *program, enum clause_kind kind, struct clause *clause)
{
	struct table *table;
	struct rule flow;
	struct reg reg;

	switch (kind) {
	case CLAUSE_TABLE_ADD:
		return program_take_table(program, clause) ? 0 : -1;
	case CLAUSE_TABLE_SET:
		return program_take_default(program, clause) ? 0 : -1;
	case CLAUSE_FLOW_ADD:
		table = program_parse_flow(program, clause, &flow);
		return table ? program_add_flow(table, &flow) : -1;
	default:
		return register_parse(clause, &reg) ?: program_add_register(program, &reg);
	}
}

/* Returns an enum clause_kind, or -1 in silence if the command is no part of a program. */
int clause_find(const struct object *object, const char *verb)
{
	for (size_t i = 0; i < ARRAY_SIZE(clauses); i++)
		if (object == clauses[i].object && !strcmp(verb, clauses[i].verb))
			return i;
	return -1;
}

/* An abbreviation must mean here what it does in a batch. */
static int parse_command(struct args *args)
{
	const char *first = args_next(args), *second = args_next(args) ?: "";
	const struct object *object = find_object(first);
	const struct verb *verb = object ? object->verbs : NULL;
	struct suggestion best = { .word = object ? second : first };
	int kind;

	while (verb && verb->name && !abbreviates(second, verb->name))
		verb++;
	kind = verb && verb->name ? clause_find(object, verb->name) : -1;
	if (kind >= 0)
		return kind;
	for (size_t i = 0; i < ARRAY_SIZE(clauses); i++)
		if (!object || object == clauses[i].object)
			suggestion_offer(&best, object ? clauses[i].verb : clauses[i].object->name);
	return fail("\"%s%s%s\" has no place in a program%s, which takes only %s", first,
		    *second ? " " : "", second, best.text,
		    "table add, table set, flow add and register set");
}

/* Reads and checks all of @script, and asks nothing of the host. */
int program_parse(struct program *program, struct script *script)
{
	enum script_result result;
	struct args args;

	program->file = script->name;
	while ((result = script_next(script, &args)) != SCRIPT_END) {
		struct clause clause = { .line = script->start };
		int kind = result == SCRIPT_COMMAND ? parse_command(&args) : -1;

		if (kind < 0 || clause_read(&clause, kind, &args) ||
		    program_take(program, kind, &clause))
			return -1;
	}
	return program_finish(program);
}
