/* SPDX-License-Identifier: GPL-2.0 */
/* A router's match-action tables: see docs/programs.md.  flow.h gives the locks. */
#ifndef _IPVR_PROGRAM_H
#define _IPVR_PROGRAM_H

#include <linux/jump_label_ratelimit.h>

#include "flow.h"
#include "router.h"

struct ipvr_iface;

/**
 * struct ipvr_program - a program
 * @tables: in the order of running.  None ever passes another, so a goto always leads on.
 * @memo_shapes: by which its packets are remembered, or NULL
 * @registers: NULL until an action or a command uses one, and then there to stay
 * @nr_tables: how many there are; a running program has at least one
 * @size: the sum of their sizes
 * @generation: is new whenever it gains or loses a table
 * @index_after: the time, in jiffies, before which the watch builds no index
 */
struct ipvr_program {
	struct list_head tables;
	struct ipvr_memo_shapes __rcu *memo_shapes;
	atomic64_t *registers;
	u32 nr_tables;
	u32 size;
	u32 generation;
	unsigned long index_after;
};

/* It turns off late, so that no tenant can have the kernel's text patched at will. */
extern struct static_key_false_deferred ipvr_programs_running;

static __always_inline bool ipvr_has_program(const struct ipvr_router *router)
{
	return static_branch_unlikely(&ipvr_programs_running.key) &&
	       rcu_access_pointer(router->program);
}

static inline struct ipvr_program *ipvr_program_of(const struct ipvr_router *router)
{
	return rcu_dereference_protected(router->program, lockdep_is_held(&ipvr_lock));
}

/* program.c.  Those that remove something, or build what is asked for, drop ipvr_lock meanwhile. */
void ipvr_programs_exit(void);
struct ipvr_program *ipvr_program_create(void);
void ipvr_program_destroy(struct ipvr_program *program);
void ipvr_program_install(struct ipvr_router *router, struct ipvr_program *program);
void ipvr_programs_forget(struct ipvr_router *router);
void ipvr_program_index(struct ipvr_program *program, bool asked);
u32 ipvr_program_flows(const struct ipvr_program *program);
size_t ipvr_program_memory(const struct ipvr_program *program);
int ipvr_program_need_registers(struct ipvr_program *program);
struct ipvr_flow_table *ipvr_program_table(struct ipvr_program *program, const char *name);
int ipvr_program_add(struct ipvr_program *program, struct ipvr_flow_table *table,
		     struct ipvr_flow_table *before, const struct ipvr_flow_spec *fallback,
		     u32 quota, struct netlink_ext_ack *extack);
int ipvr_program_del(struct ipvr_program *program, struct ipvr_flow_table *table,
		     struct netlink_ext_ack *extack);

/* What the tables leave to be done with a frame. */
enum ipvr_sequel {
	IPVR_SEQUEL_NONE,	/* it has been counted and consumed */
	IPVR_SEQUEL_ROUTE,
	IPVR_SEQUEL_PUNT,
};

/* program_run.c */
u32 ipvr_program_cost(const struct ipvr_router *router);
enum ipvr_sequel ipvr_program_run(struct ipvr_router *router, struct ipvr_iface *in,
				  struct sk_buff *skb);

#endif /* _IPVR_PROGRAM_H */
