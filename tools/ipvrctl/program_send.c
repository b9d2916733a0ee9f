// SPDX-License-Identifier: GPL-2.0
/* A program, or one change to it, to the kernel. */

#include <stdlib.h>

#include "program.h"
#include "progress.h"

static void put_u32(struct request *req, __u16 type, __u32 value)
{
	request_put(req, type, &value, sizeof(value), NULL, NULL);
}

static void put_flag(struct request *req, __u16 type, bool set)
{
	if (set)
		request_put(req, type, "", 0, NULL, NULL);
}

static void put_shape(struct request *req, __u16 type, const struct shape *shape)
{
	if (shape->count)
		request_put(req, type, shape->fields, shape->count * sizeof(*shape->fields), NULL,
			    NULL);
}

/* The names must have been checked.  @table may be NULL. */
void target_start(const struct target *target, struct request *req, __u8 cmd, const char *table)
{
	request_init(req, cmd, 0);
	if (table)
		request_put_name(req, IPVR_A_TABLE_NAME, "table", table);
	request_put_name(req, IPVR_A_ROUTER, "router", target->router);
	if (target->drafting)
		put_u32(req, IPVR_A_DRAFT, target->draft);
}

static void blame(const struct target *target, unsigned long line)
{
	if (line)
		error_location(target->program->file, line);
}

static int resolve(const struct target *target, struct rule *to, const struct rule *from,
		   const struct shape *shape)
{
	if (rule_resolve(to, from, shape, &target->program->roster))
		return 0;
	return fail("an interface's index is too wide for the field that is to hold it");
}

static void put_match(struct request *req, const struct shape *shape, const struct rule *rule,
		      bool masked, const char *word)
{
	request_put(req, IPVR_A_MATCH, rule->value, shape->bytes, word ? "match" : NULL, word);
	if (masked)
		request_put(req, IPVR_A_MASK, rule->mask, shape->bytes, NULL, NULL);
}

static void put_actions(struct request *req, const struct rule *rule)
{
	request_put(req, IPVR_A_ACTIONS, rule->actions, rule->nr_actions * sizeof(*rule->actions),
		    NULL, NULL);
}

/* In a draft the default is left for later, when the table that it may name is there. */
int target_add_table(const struct target *target, const struct table *table, const char *before)
{
	struct request req;
	struct rule rule;

	blame(target, table->line);
	if (resolve(target, &rule, &table->rule, &table->condition))
		return -1;
	target_start(target, &req, IPVR_CMD_TABLE_ADD, table->name);
	put_u32(&req, IPVR_A_TABLE_KIND, table->kind);
	if (table->size)
		put_u32(&req, IPVR_A_TABLE_SIZE, table->size);
	if (before)
		request_put_name(&req, IPVR_A_BEFORE, "before", before);
	put_shape(&req, IPVR_A_KEY, &table->key);
	put_shape(&req, IPVR_A_CONDITION, &table->condition);
	put_flag(&req, IPVR_A_UNLESS, table->unless);
	if (table->condition.count)
		put_match(&req, &table->condition, &rule, true, NULL);
	if (rule.nr_actions && !target->drafting)
		put_actions(&req, &rule);
	return request_send(&req);
}

int target_set_default(const struct target *target, const struct table *table)
{
	struct request req;
	struct rule rule;

	blame(target, table->rule.line);
	if (resolve(target, &rule, &table->rule, &table->condition))
		return -1;
	target_start(target, &req, IPVR_CMD_TABLE_SET, table->name);
	if (rule.nr_actions)
		put_actions(&req, &rule);
	return request_send(&req);
}

/* Adds or removes @flow.  @match is the user's word for it, or NULL. */
int target_send_flow(const struct target *target, __u8 cmd, const struct table *table,
		     const struct rule *flow, const char *match, bool replace)
{
	struct request req;
	struct rule rule;

	blame(target, flow->line);
	if (resolve(target, &rule, flow, &table->key))
		return -1;
	target_start(target, &req, cmd, table->name);
	put_match(&req, &table->key, &rule, table->kind != IPVR_TABLE_KIND_EXACT, match);
	if (rule.priority)
		put_u32(&req, IPVR_A_PRIORITY, rule.priority);
	if (cmd == IPVR_CMD_FLOW_ADD)
		put_actions(&req, &rule);
	put_flag(&req, IPVR_A_REPLACE, replace);
	return request_send(&req);
}

int target_set_register(const struct target *target, const struct reg *reg)
{
	struct request req;

	blame(target, reg->line);
	target_start(target, &req, IPVR_CMD_REGISTER_SET, NULL);
	put_u32(&req, IPVR_A_REGISTER, reg->number);
	request_put(&req, IPVR_A_VALUE, &reg->value, sizeof(reg->value), NULL, NULL);
	return request_send(&req);
}

static int begin_draft(struct target *target)
{
	struct reply reply = {};
	struct replies replies;
	struct request req;

	target_start(target, &req, IPVR_CMD_PROGRAM_BEGIN, NULL);
	if (request_fetch(&req, &replies))
		return -1;
	target->draft = replies_next(&replies, &reply) ? attr_uint(reply.attrs[IPVR_A_DRAFT]) : 0;
	target->drafting = true;
	free(replies.data);
	return 0;
}

static int fill_draft(const struct target *target)
{
	const struct program *program = target->program;
	const struct table *table;
	const struct rule *flow;
	const struct reg *reg;
	__u64 done = 0, total = 0;

	vector_for_each(&program->tables, table) {
		if (target_add_table(target, table, NULL))
			return -1;
		total += table->flows.count;
	}
	vector_for_each(&program->tables, table) {
		if (table->rule.nr_actions && target_set_default(target, table))
			return -1;
		vector_for_each(&table->flows, flow) {
			progress_count(done++, total);
			if (target_send_flow(target, IPVR_CMD_FLOW_ADD, table, flow, NULL, false))
				return -1;
		}
	}
	vector_for_each(&program->registers, reg)
		if (reg->value && target_set_register(target, reg))
			return -1;
	return 0;
}

/* Ends the draft of @target, if it has one.  Throwing it away is silent. */
int program_end_draft(struct target *target, bool commit)
{
	struct request req;

	if (!target->drafting)
		return 0;
	target_start(target, &req, IPVR_CMD_PROGRAM_END, NULL);
	put_flag(&req, IPVR_A_COMMIT, commit);
	if (!commit)
		request_try(&req);
	else if (request_send(&req))
		return -1;
	target->drafting = false;
	return 0;
}

/* Makes a draft of the program of @target, which the caller ends even after a failure. */
int program_draft(struct target *target)
{
	return begin_draft(target) ?: fill_draft(target);
}

int program_install(const struct program *program, const char *router)
{
	struct target target = { .router = router, .program = program };
	int err = program_draft(&target);

	/* No line is to blame for what goes wrong from here on. */
	if (program->file)
		error_location(NULL, 0);
	err = err ?: program_end_draft(&target, true);
	program_end_draft(&target, false);
	return err;
}
