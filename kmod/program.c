// SPDX-License-Identifier: GPL-2.0

#include <linux/netlink.h>

#include "memo.h"
#include "program.h"

DEFINE_STATIC_KEY_DEFERRED_FALSE(ipvr_programs_running, HZ);

static void ipvr_program_renumber(struct ipvr_program *program)
{
	static u32 last;

	lockdep_assert_held(&ipvr_lock);
	program->generation = ++last;
}

struct ipvr_program *ipvr_program_create(void)
{
	struct ipvr_program *program = kzalloc(sizeof(*program), GFP_KERNEL_ACCOUNT);

	if (!program)
		return NULL;
	INIT_LIST_HEAD(&program->tables);
	program->index_after = jiffies;
	ipvr_program_renumber(program);
	return program;
}

int ipvr_program_need_registers(struct ipvr_program *program)
{
	if (!program->registers)
		program->registers = kvcalloc(IPVR_REGISTERS, sizeof(*program->registers),
					      GFP_KERNEL_ACCOUNT);
	return program->registers ? 0 : -ENOMEM;
}

/* @program may be NULL. */
struct ipvr_flow_table *ipvr_program_table(struct ipvr_program *program, const char *name)
{
	struct ipvr_flow_table *table;

	if (program)
		list_for_each_entry(table, &program->tables, node)
			if (!strcmp(table->name, name))
				return table;
	return NULL;
}

/* A table without a key takes room too. */
static u32 ipvr_table_weight(const struct ipvr_flow_table *table)
{
	return table->size ?: 1;
}

static int ipvr_program_admit(struct ipvr_program *program, const struct ipvr_flow_table *table,
			      u32 quota, struct netlink_ext_ack *extack)
{
	u64 size = (u64)program->size + ipvr_table_weight(table);

	if (ipvr_program_table(program, table->name)) {
		NL_SET_ERR_MSG(extack, "A table with this name already exists");
		return -EEXIST;
	}
	if (quota && size > quota) {
		NL_SET_ERR_MSG(extack, "The tables' sizes would pass the router's flow-quota");
		return -EDQUOT;
	}
	if (size > IPVR_FLOWS_MAX)
		NL_SET_ERR_MSG(extack, "The sizes of a program's tables add up to at most 1048576");
	else if (program->nr_tables == IPVR_TABLES_MAX)
		NL_SET_ERR_MSG(extack, "A program has at most 32 tables");
	else
		return 0;
	return -ENOSPC;
}

/**
 * ipvr_program_add - add a table
 * @program: the program
 * @table: zeroed, but for its name, kind, size, key and condition
 * @before: the table that it goes before, or NULL to be the last
 * @fallback: has the actions of its default, which it never runs without
 * @quota: the router's, or 0
 * @extack: for the cause of a failure
 *
 * Return: 0, or a negative errno with @table still the caller's.
 */
int ipvr_program_add(struct ipvr_program *program, struct ipvr_flow_table *table,
		     struct ipvr_flow_table *before, const struct ipvr_flow_spec *fallback,
		     u32 quota, struct netlink_ext_ack *extack)
{
	struct list_head *next = before ? &before->node : &program->tables;
	int err;

	err = ipvr_program_admit(program, table, quota, extack) ?: ipvr_flows_setup(table);
	if (err)
		return err;

	/* This much of its place tells a goto which tables are later. */
	table->node.next = next;
	err = ipvr_flow_set_default(program, table, fallback->actions, fallback->size, extack);
	if (err) {
		ipvr_flows_teardown(table);
		return err;
	}

	list_add_tail_rcu(&table->node, next);
	program->nr_tables++;
	program->size += ipvr_table_weight(table);
	ipvr_program_renumber(program);
	return 0;
}

static void ipvr_programs_await_packets(void)
{
	mutex_unlock(&ipvr_lock);
	synchronize_rcu_expedited();
	mutex_lock(&ipvr_lock);
}

/* No packet can reach @table any longer, nor is any in it. */
static void ipvr_table_empty(struct ipvr_flow_table *table)
{
	ipvr_flows_flush(table);
	ipvr_flow_set_default(NULL, table, NULL, 0, NULL);
	ipvr_flows_teardown(table);
}

/* A packet that saw a table being emptied would meet neither the old program nor the new. */
int ipvr_program_del(struct ipvr_program *program, struct ipvr_flow_table *table,
		     struct netlink_ext_ack *extack)
{
	if (table->callers) {
		NL_SET_ERR_MSG(extack, "A goto still names the table");
		return -EBUSY;
	}
	list_del_rcu(&table->node);
	program->nr_tables--;
	program->size -= ipvr_table_weight(table);
	ipvr_program_renumber(program);

	ipvr_programs_await_packets();
	ipvr_table_empty(table);
	kfree(table);
	return 0;
}

/* No packet is in @program, which may be NULL.  Gotos lead on, so the first table goes first. */
void ipvr_program_destroy(struct ipvr_program *program)
{
	struct ipvr_flow_table *table, *next;

	if (!program)
		return;
	ipvr_memos_stop(program);
	list_for_each_entry_safe(table, next, &program->tables, node) {
		ipvr_table_empty(table);
		kfree(table);
	}
	kvfree(program->registers);
	kfree(program);
}

/* Makes @program the running one, and destroys the last.  One without tables is destroyed too. */
void ipvr_program_install(struct ipvr_router *router, struct ipvr_program *program)
{
	struct ipvr_program *old = ipvr_program_of(router);

	if (program && !program->nr_tables) {
		if (program != old)
			ipvr_program_destroy(program);
		program = NULL;
	}
	if (program == old)
		return;

	if (!old)
		static_branch_deferred_inc(&ipvr_programs_running);
	ipvr_memos_start(program);
	rcu_assign_pointer(router->program, program);
	if (!program)
		static_branch_slow_dec_deferred(&ipvr_programs_running);
	if (router->offload.card && (!old || !program)) {
		ipvr_offload_refresh(router, false);
		ipvr_offload_wait(router);
	} else {
		ipvr_offload_program(router, true);
	}
	if (router->offload.card)
		ipvr_mirror_commit(router);
	if (old)
		ipvr_programs_await_packets();
	ipvr_program_destroy(old);
}

/* The router is going, and has left its card. */
void ipvr_programs_forget(struct ipvr_router *router)
{
	struct ipvr_program *draft = router->draft;

	ipvr_program_install(router, NULL);
	router->draft = NULL;
	ipvr_program_destroy(draft);
}

void ipvr_programs_exit(void)
{
	static_key_deferred_flush(&ipvr_programs_running);
	ipvr_memos_exit();
}

/* Builds the indexes that changes have dropped.  Unless @asked, it takes a bounded share of
 * a CPU, and may leave some.  @program may be NULL.
 */
void ipvr_program_index(struct ipvr_program *program, bool asked)
{
	unsigned long start = jiffies;
	struct ipvr_flow_table *table;

	if (!program || (!asked && time_before(start, program->index_after)))
		return;
	list_for_each_entry(table, &program->tables, node) {
		if (!table->unindexed)
			continue;
		ipvr_flow_index_build(table);
		if (asked)
			ipvr_tables_yield();
		else if (jiffies - start > 1)
			break;
	}
	program->index_after = ipvr_watch_rest(start) + HZ / 2;
}

u32 ipvr_program_flows(const struct ipvr_program *program)
{
	const struct ipvr_flow_table *table;
	u32 flows = 0;

	list_for_each_entry(table, &program->tables, node)
		flows += table->nr_flows;
	return flows;
}

size_t ipvr_program_memory(const struct ipvr_program *program)
{
	const struct ipvr_flow_table *table;
	size_t bytes = 0;

	if (!program)
		return 0;
	list_for_each_entry(table, &program->tables, node)
		bytes += table->memory;
	return bytes + (program->registers ? IPVR_REGISTERS * sizeof(*program->registers) : 0);
}
