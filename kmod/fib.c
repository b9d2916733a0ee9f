// SPDX-License-Identifier: GPL-2.0

#include <linux/rtnetlink.h>
#include <linux/slab.h>

#include "router.h"

static int ipvr_fib_add(struct ipvr_router *router, struct ipvr_fib *fib, u32 id)
{
	enum ipvr_family family;

	fib->id = id;
	for (family = 0; family < IPVR_FAMILIES; family++) {
		fib->tables[family].guards = &router->guards[family];
		ipvr_heap_init(&fib->heaps[family], &fib->tables[family],
			       ipvr_key_len(family));
	}
	return xa_insert(&router->fibs, id, fib, GFP_KERNEL);
}

static void ipvr_fib_clear(struct ipvr_router *router, struct ipvr_fib *fib)
{
	enum ipvr_family family;

	WARN_ON(fib->offload);
	for (family = 0; family < IPVR_FAMILIES; family++) {
		ipvr_heap_clear(&fib->heaps[family]);
		ipvr_rib_clear(&fib->tables[family].routes);
	}
	fib->own = 0;
	if (fib != &router->main) {
		xa_erase(&router->fibs, fib->id);
		kfree_rcu(fib, rcu);
	}
}

int ipvr_fibs_setup(struct ipvr_router *router)
{
	xa_init(&router->fibs);
	return ipvr_fib_add(router, &router->main, RT_TABLE_MAIN);
}

/* Returns the table, which is new and empty if need be, or NULL. */
struct ipvr_fib *ipvr_fib_get(struct ipvr_router *router, u32 id)
{
	struct ipvr_fib *fib;

	if (id == RT_TABLE_MAIN)
		return &router->main;
	fib = xa_load(&router->fibs, id);
	if (fib)
		return fib;

	fib = kzalloc(sizeof(*fib), GFP_KERNEL);
	if (fib && ipvr_fib_add(router, fib, id)) {
		kfree(fib);
		return NULL;
	}
	/* A rule on a card may name it. */
	if (router->offload.rules)
		ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
	return fib;
}

/* While the kernel's tables are being read, only the ribs are kept. */
static int ipvr_fib_compile(struct ipvr_router *router, struct ipvr_fib *fib,
			    enum ipvr_family family, const u8 *key, u8 len)
{
	if (!router->mirror.compiled)
		return 0;
	ipvr_offload_route(router, fib, family, key, len);
	return ipvr_heap_update(&fib->heaps[family], key, len);
}

static bool ipvr_leaf_may_be_own(struct ipvr_router *router, u16 leaf)
{
	const struct ipvr_hop *hop = ipvr_hop_of(&router->hops, leaf);

	return hop && ipvr_hop_may_be_own(hop);
}

/* Rules on a card depend on whether a table has any such route. */
static void ipvr_fib_count_own(struct ipvr_router *router, struct ipvr_fib *fib, u16 old, u16 new)
{
	bool had = fib->own;

	fib->own += ipvr_leaf_may_be_own(router, new) - ipvr_leaf_may_be_own(router, old);
	if (had != !!fib->own && router->offload.rules)
		ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
}

/**
 * ipvr_fib_set - give a prefix a leaf, on both planes
 * @router: the router
 * @fib: one of its tables
 * @family: the prefix's family
 * @key: the prefix
 * @len: its length
 * @leaf: its leaf, whose reference passes to the table; 0 removes the prefix
 *
 * Return: 0, or -ENOMEM, after which the tables are fit only to be cleared.
 */
int ipvr_fib_set(struct ipvr_router *router, struct ipvr_fib *fib,
		 enum ipvr_family family, const u8 *key, u8 len, u16 leaf)
{
	int old = ipvr_rib_set(&fib->tables[family].routes, key, len, leaf);
	int err;

	if (old < 0)
		return old;
	if (old != leaf) {
		if (family == IPVR_V4)
			ipvr_fib_count_own(router, fib, old, leaf);
		err = ipvr_fib_compile(router, fib, family, key, len);
		if (err)
			return err;
	}
	ipvr_hop_put(router, old);
	return 0;
}

static void ipvr_fibs_sift(struct ipvr_router *router, const u8 *key, u8 len, bool on)
{
	__be32 prefix = 0;

	memcpy(&prefix, key, BITS_TO_BYTES(len));
	ipvr_sieve_count(&router->sieve, prefix, len, on ? 1 : -1);
}

/* Sets or clears one @cause for a prefix to punt in all tables. */
int ipvr_fibs_guard(struct ipvr_router *router, enum ipvr_family family,
		    const u8 *key, u8 len, u16 cause, bool on)
{
	u16 causes = ipvr_rib_get(&router->guards[family], key, len);
	struct ipvr_fib *fib;
	unsigned long id;
	int err;

	if (!!(causes & cause) == on)
		return 0;
	err = ipvr_rib_set(&router->guards[family], key, len, causes ^ cause);
	if (err < 0)
		return err;
	if (family == IPVR_V4 && !(causes & ~cause))
		ipvr_fibs_sift(router, key, len, on);

	xa_for_each(&router->fibs, id, fib) {
		err = ipvr_fib_compile(router, fib, family, key, len);
		if (err)
			return err;
	}
	return 0;
}

int ipvr_fibs_build(struct ipvr_router *router)
{
	struct ipvr_fib *fib;
	unsigned long id;
	int err;

	xa_for_each(&router->fibs, id, fib) {
		err = ipvr_heap_rebuild(&fib->heaps[IPVR_V4]) ?:
		      ipvr_heap_rebuild(&fib->heaps[IPVR_V6]);
		if (err)
			return err;
	}
	return 0;
}

/* Frees the tables that have lost their last route. */
void ipvr_fibs_prune(struct ipvr_router *router)
{
	struct ipvr_fib *fib;
	unsigned long id;

	xa_for_each(&router->fibs, id, fib)
		if (fib != &router->main && !fib->offload &&
		    !fib->tables[IPVR_V4].routes.count &&
		    !fib->tables[IPVR_V6].routes.count)
			ipvr_fib_clear(router, fib);
}

/* Forgets every route, guard and next hop.  The router is off the card. */
void ipvr_fibs_clear(struct ipvr_router *router)
{
	struct ipvr_fib *fib;
	unsigned long id;

	xa_for_each(&router->fibs, id, fib)
		ipvr_fib_clear(router, fib);
	ipvr_rib_clear(&router->guards[IPVR_V4]);
	ipvr_rib_clear(&router->guards[IPVR_V6]);
	memset(&router->sieve, 0, sizeof(router->sieve));
	ipvr_hops_clear(router);
}

size_t ipvr_fibs_memory(struct ipvr_router *router)
{
	enum ipvr_family family;
	struct ipvr_fib *fib;
	unsigned long id;
	size_t bytes;

	bytes = ipvr_rib_memory(&router->guards[IPVR_V4]) +
		ipvr_rib_memory(&router->guards[IPVR_V6]);
	xa_for_each(&router->fibs, id, fib) {
		/* At worst, each table has a node of the xarray to itself. */
		bytes += sizeof(struct xa_node);
		if (fib != &router->main)
			bytes += kmalloc_size_roundup(sizeof(*fib));
		for (family = 0; family < IPVR_FAMILIES; family++)
			bytes += ipvr_heap_memory(&fib->heaps[family]) +
				 ipvr_rib_memory(&fib->tables[family].routes);
	}
	return bytes;
}

u32 ipvr_fibs_count(struct ipvr_router *router, enum ipvr_family family)
{
	struct ipvr_fib *fib;
	unsigned long id;
	u32 count = 0;

	xa_for_each(&router->fibs, id, fib)
		count += fib->tables[family].routes.count;
	return count;
}

/* Has the next commit bring the flags of all the router's routes up to date. */
void ipvr_fibs_reflag(struct ipvr_router *router)
{
	struct ipvr_fib *fib;
	unsigned long id;

	xa_for_each(&router->fibs, id, fib)
		fib->reflag = true;
}

/* The flags of the route that gave @fib the @leaf. */
struct ipvr_route_flags ipvr_fib_flags(struct ipvr_router *router,
				       const struct ipvr_fib *fib, u16 leaf)
{
	const struct ipvr_hop *hop = ipvr_hop_of(&router->hops, leaf);
	enum ipvr_fit fit = fib->offload && hop ? hop->fit : IPVR_FIT_HOST;
	struct ipvr_route_flags flags = {};

	flags.offload = fit == IPVR_FIT_CARD;
	flags.trap = !flags.offload;
	flags.failed = fit == IPVR_FIT_NO_ROOM || leaf == IPVR_LEAF_FULL ||
		       ipvr_lacks_room(router->offload.displaced);
	return flags;
}
