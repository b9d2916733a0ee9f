/* SPDX-License-Identifier: GPL-2.0 */
/* The mirror of one routing table.  All changes are made under ipvr_lock. */
#ifndef _IPVR_FIB_H
#define _IPVR_FIB_H

#include "heap.h"

struct ipvr_router;

/* Leaves 1 to 15 are guards: each bit is one cause for the prefix to punt. */
#define IPVR_GUARD_LOCAL_TABLE	BIT(0)	/* any route in the local table */
#define IPVR_GUARD_ADDRESS	BIT(1)	/* an IPv4 address, routed or not */
#define IPVR_GUARD_MAIN		BIT(2)	/* a local route in the main table */
#define IPVR_GUARD_DEFAULT	BIT(3)	/* the same in the default table */
#define IPVR_LEAF_OWN		15	/* the last of those */
#define IPVR_LEAF_SPECIAL	16	/* a route that is left to Linux */
#define IPVR_LEAF_FULL		17	/* the router has too many next hops */
#define IPVR_LEAF_THROW		18	/* an IPv6 route that leads to the next rule */
#define IPVR_LEAF_FIRST_HOP	32

/**
 * struct ipvr_fib - a routing table, for both families
 * @heaps: the software plane's tries
 * @tables: what both planes' tries are compiled from
 * @id: the kernel's number for it
 * @own: how many of its IPv4 routes may stand for the router's own addresses
 * @reflag: the flags that "ip route" shows for it are out of date
 * @offload: its copy on the card, if an interface there routes by it
 * @rcu: frees it
 */
struct ipvr_fib {
	struct ipvr_heap heaps[IPVR_FAMILIES];
	struct ipvr_table tables[IPVR_FAMILIES];
	u32 id;
	u32 own;
	bool reflag;
	struct ipvr_card_fib *offload;
	struct rcu_head rcu;
};

/* What "ip route" says about a route. */
struct ipvr_route_flags {
	bool offload;
	bool trap;
	bool failed;
};

static inline bool ipvr_leaf_is_own(u16 leaf)
{
	return leaf != IPVR_LEAF_NONE && leaf <= IPVR_LEAF_OWN;
}

static inline u8 ipvr_key_len(enum ipvr_family family)
{
	return family == IPVR_V4 ? 32 : 128;
}

static __always_inline u16 ipvr_fib_lookup(const struct ipvr_fib *fib,
					   enum ipvr_family family,
					   const void *addr)
{
	if (family == IPVR_V4)
		return ipvr_heap_lookup4(&fib->heaps[IPVR_V4],
					 *(const __be32 *)addr);
	return ipvr_heap_lookup6(&fib->heaps[IPVR_V6], addr);
}

/* Starts the first two cache misses of an IPv4 lookup, with no branch that waits for them.
 * The base of an inline node is no address, so it is kept within the arena.
 */
static __always_inline void ipvr_fib_prefetch4(const struct ipvr_fib *fib, const __be32 *addr)
{
	const struct ipvr_arena *arena = rcu_dereference(fib->heaps[IPVR_V4].arena);
	u64 node;

	if (unlikely(!arena))
		return;
	node = READ_ONCE(arena->words[ipvr_root_index((const u8 *)addr, arena->root_bits)]);
	prefetch(&arena->words[min(ipvr_node_base(node), arena->size)]);
}

int ipvr_fibs_setup(struct ipvr_router *router);
int ipvr_fibs_build(struct ipvr_router *router);
void ipvr_fibs_prune(struct ipvr_router *router);
void ipvr_fibs_reflag(struct ipvr_router *router);
void ipvr_fibs_clear(struct ipvr_router *router);
size_t ipvr_fibs_memory(struct ipvr_router *router);
u32 ipvr_fibs_count(struct ipvr_router *router, enum ipvr_family family);

struct ipvr_fib *ipvr_fib_get(struct ipvr_router *router, u32 id);
int ipvr_fib_set(struct ipvr_router *router, struct ipvr_fib *fib,
		 enum ipvr_family family, const u8 *key, u8 len, u16 leaf);
int ipvr_fibs_guard(struct ipvr_router *router, enum ipvr_family family,
		    const u8 *key, u8 len, u16 cause, bool on);
struct ipvr_route_flags ipvr_fib_flags(struct ipvr_router *router,
				       const struct ipvr_fib *fib, u16 leaf);

#endif /* _IPVR_FIB_H */
