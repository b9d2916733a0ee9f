// SPDX-License-Identifier: GPL-2.0
/* A program's tables, flows and registers, and the rules that hold between them. */

#include <string.h>

#include "program.h"

/* Returns the number of tables if none has the name. */
static size_t position_of(const struct program *program, const char *name)
{
	const struct table *table;
	size_t at = 0;

	while ((table = vector_at(&program->tables, at)) && strcmp(table->name, name))
		at++;
	return at;
}

struct table *program_find_table(const struct program *program, const char *name)
{
	return vector_at(&program->tables, position_of(program, name));
}

struct table *program_need_table(const struct program *program, const char *name)
{
	struct table *table = program_find_table(program, name);
	struct suggestion best = { .word = name };

	if (table)
		return table;
	vector_for_each(&program->tables, table)
		suggestion_offer(&best, table->name);
	fail("table \"%s\": No such table%s", name, best.text);
	return NULL;
}

static int insert(struct vector *vector, size_t at, const void *model, size_t size)
{
	void *item = vector_add(vector, model, size);

	if (!item)
		return -1;
	memmove(vector->items + at + 1, vector->items + at,
		(vector->count - 1 - at) * sizeof(*vector->items));
	vector->items[at] = item;
	return 0;
}

/* What it takes of a flow-quota.  A table without a key counts as 1, for its default. */
__u64 program_weight(const struct program *program)
{
	const struct table *table;
	__u64 sum = 0;

	vector_for_each(&program->tables, table)
		sum += table->size ?: 1;
	return sum;
}

/* @before may be NULL. */
int program_add_table(struct program *program, const struct table *table, const char *before)
{
	const struct table *other = program_find_table(program, table->name);
	__u64 sizes = program_weight(program) + (table->size ?: 1);

	if (other && other->line)
		return fail("table \"%s\" is already added on line %lu", table->name, other->line);
	if (other)
		return fail("table \"%s\" already exists", table->name);
	if (program->tables.count == IPVR_TABLES_MAX)
		return fail("table \"%s\": a program has at most %d tables", table->name,
			    IPVR_TABLES_MAX);
	if (sizes > IPVR_FLOWS_MAX)
		return fail("table \"%s\": the tables' sizes add up to %llu, past the limit of %d",
			    table->name, sizes, IPVR_FLOWS_MAX);
	if (before && !program_need_table(program, before))
		return -1;
	return insert(&program->tables, position_of(program, before ?: ""), table, sizeof(*table));
}

static const char *goto_of(const struct rule *rule)
{
	for (unsigned int i = 0; i < rule->nr_actions; i++)
		if (rule->actions[i].op == IPVR_OP_GOTO)
			return rule->actions[i].table;
	return NULL;
}

/* Unless the program is @complete, a table that it lacks may still come. */
int program_check_gotos(const struct program *program, const struct table *table,
			const struct rule *rule, bool complete)
{
	const char *name = goto_of(rule);

	if (!name)
		return 0;
	if (position_of(program, name) <= position_of(program, table->name))
		return fail("\"goto %s\" would allow a cycle: it must name a table after \"%s\"",
			    name, table->name);
	return !complete || program_need_table(program, name) ? 0 : -1;
}

int program_add_flow(struct table *table, const struct rule *flow)
{
	const struct rule *kept, *first;

	if (table->flows.count == table->size)
		return fail("table \"%s\" is full: this flow is past its size of %u", table->name,
			    table->size);
	kept = vector_add(&table->flows, flow, rule_size(flow));
	first = kept ? ruleset_add(&table->matches, kept, table->key.bytes) : NULL;
	if (!first)
		return -1;
	if (first != kept)
		return fail("table \"%s\" already has a flow with this match, on line %lu",
			    table->name, first->line);

	table->masks.by_mask = true;
	if (!ruleset_add(&table->masks, kept, table->key.bytes))
		return -1;
	if (table->masks.count > IPVR_MASKS_MAX)
		return fail("table \"%s\" has more than %d different masks", table->name,
			    IPVR_MASKS_MAX);
	return 0;
}

static int register_order(const void *a, const void *b)
{
	return (int)((const struct reg *)a)->number - (int)((const struct reg *)b)->number;
}

int program_add_register(struct program *program, const struct reg *reg)
{
	size_t at = vector_bound(&program->registers, reg, register_order);
	const struct reg *other = vector_at(&program->registers, at);

	if (other && other->number == reg->number)
		return fail("register %u is already set on line %lu", reg->number, other->line);
	return insert(&program->registers, at, reg, sizeof(*reg));
}

/* Of the rules whose goto leads nowhere or back, the first in the file. */
struct stray {
	const struct table *table;
	const struct rule *rule;
};

static void note_if_stray(const struct program *program, size_t at, const struct rule *rule,
			  struct stray *stray)
{
	const char *name = goto_of(rule);
	size_t target;

	if (!name || (stray->rule && stray->rule->line < rule->line))
		return;
	target = position_of(program, name);
	if (target <= at || target == program->tables.count)
		*stray = (struct stray){ program->tables.items[at], rule };
}

/* Checks what only the end of a file shows. */
int program_finish(struct program *program)
{
	const struct reg *reg = vector_at(&program->registers, 0);
	struct stray stray = {};

	for (size_t at = 0; at < program->tables.count; at++) {
		struct table *table = program->tables.items[at];
		const struct rule *flow;

		ruleset_free(&table->matches);
		ruleset_free(&table->masks);
		note_if_stray(program, at, &table->rule, &stray);
		vector_for_each(&table->flows, flow)
			note_if_stray(program, at, flow, &stray);
	}
	if (stray.rule) {
		error_location(program->file, stray.rule->line);
		return program_check_gotos(program, stray.table, stray.rule, true);
	}
	if (reg && !program->tables.count) {
		error_location(program->file, reg->line);
		return fail("register %u: a program without tables has no registers", reg->number);
	}
	program_retire_links(program);
	return 0;
}

/* Two programs that are being compared. */
struct pair {
	const struct program *a, *b;
};

static bool rules_equal(const struct pair *pair, const struct shape *shape, const struct rule *a,
			const struct rule *b)
{
	struct rule x, y;

	return rule_resolve(&x, a, shape, &pair->a->roster) &&
	       rule_resolve(&y, b, shape, &pair->b->roster) &&
	       x.priority == y.priority && x.nr_actions == y.nr_actions &&
	       !memcmp(x.value, y.value, shape->bytes) && !memcmp(x.mask, y.mask, shape->bytes) &&
	       !memcmp(x.actions, y.actions, x.nr_actions * sizeof(*x.actions));
}

static bool tables_equal(const struct pair *pair, const struct table *a, const struct table *b)
{
	if (strcmp(a->name, b->name) || a->kind != b->kind || a->size != b->size ||
	    a->unless != b->unless || a->flows.count != b->flows.count ||
	    memcmp(&a->key, &b->key, sizeof(a->key)) ||
	    memcmp(&a->condition, &b->condition, sizeof(a->condition)) ||
	    !rules_equal(pair, &a->condition, &a->rule, &b->rule))
		return false;
	for (size_t i = 0; i < a->flows.count; i++)
		if (!rules_equal(pair, &a->key, a->flows.items[i], b->flows.items[i]))
			return false;
	return true;
}

static bool has_registers_of(const struct program *program, const struct program *other)
{
	const struct reg *reg;

	vector_for_each(&other->registers, reg) {
		const struct reg *own = vector_find(&program->registers, reg, register_order);

		if (reg->value != (own ? own->value : 0))
			return false;
	}
	return true;
}

/* Both must be bound to the same interfaces, with those that have gone retired. */
bool program_equal(const struct program *a, const struct program *b)
{
	const struct pair pair = { a, b };

	if (a->tables.count != b->tables.count)
		return false;
	for (size_t i = 0; i < a->tables.count; i++)
		if (!tables_equal(&pair, a->tables.items[i], b->tables.items[i]))
			return false;
	return has_registers_of(a, b) && has_registers_of(b, a);
}

void program_free(struct program *program)
{
	struct table *table;

	vector_for_each(&program->tables, table) {
		ruleset_free(&table->matches);
		ruleset_free(&table->masks);
		vector_free(&table->flows);
	}
	vector_free(&program->tables);
	vector_free(&program->registers);
	roster_free(&program->roster);
	*program = (struct program){};
}
