// SPDX-License-Identifier: GPL-2.0
/* A program as the commands that make it.  No word of them needs quotes in a file. */

#include "program.h"

void shape_put(struct line *line, const struct shape *shape)
{
	for (unsigned int i = 0; i < shape->count; i++) {
		if (i)
			line_add(line, ",");
		field_put(line, &shape->fields[i]);
	}
}

/* A saved file is also a batch, where a goto needs its table to be there already. */
static bool default_waits(const struct table *table, const char *router)
{
	for (unsigned int i = 0; router && i < table->rule.nr_actions; i++)
		if (table->rule.actions[i].op == IPVR_OP_GOTO)
			return true;
	return false;
}

static void start(struct line *line, const char *command, const char *name, const char *router)
{
	line_clear(line);
	line_add(line, "%s%s", command, name);
	if (router)
		line_add(line, " router %s", router);
}

static void put_default(struct line *line, const struct program *program,
			const struct table *table)
{
	line_add(line, " default ");
	actions_put(line, &program->roster, &table->rule);
}

static void put_table(struct line *line, const struct program *program, const char *router,
		      const struct table *table)
{
	start(line, "table add ", table->name, router);
	if (table->key.count || table->kind != IPVR_TABLE_KIND_EXACT)
		line_add(line, " kind %s", table_kind_name(table->kind));
	if (table->key.count) {
		line_add(line, " size %u key ", table->size);
		shape_put(line, &table->key);
	}
	if (table->condition.count) {
		line_add(line, table->unless ? " unless " : " when ");
		match_put(line, &table->condition, true, &program->roster, &table->rule);
	}
	if (table->rule.nr_actions && !default_waits(table, router))
		put_default(line, program, table);
}

static void put_flow(struct line *line, const struct program *program, const char *router,
		     const struct table *table, const struct rule *flow)
{
	start(line, "flow add", "", router);
	line_add(line, " table %s match ", table->name);
	match_put(line, &table->key, false, &program->roster, flow);
	if (flow->priority)
		line_add(line, " priority %u", flow->priority);
	line_add(line, " action ");
	actions_put(line, &program->roster, flow);
}

/* Each command names @router, unless that is NULL. */
void program_print(const struct program *program, const char *router, FILE *out)
{
	const struct table *table;
	const struct rule *flow;
	const struct reg *reg;
	struct line line;

	vector_for_each(&program->tables, table) {
		put_table(&line, program, router, table);
		fprintf(out, "%s\n", line.text);
	}
	vector_for_each(&program->tables, table) {
		if (default_waits(table, router)) {
			start(&line, "table set ", table->name, router);
			put_default(&line, program, table);
			fprintf(out, "%s\n", line.text);
		}
		vector_for_each(&table->flows, flow) {
			put_flow(&line, program, router, table, flow);
			fprintf(out, "%s\n", line.text);
		}
	}
	vector_for_each(&program->registers, reg)
		if (reg->value)
			fprintf(out, "register set %u%s%s value %llu\n", reg->number,
				router ? " router " : "", router ?: "", reg->value);
}
