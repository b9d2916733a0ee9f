// SPDX-License-Identifier: GPL-2.0
/* The software plane's trie, loaded one route at a time as the module loads it. */

#include <err.h>

#include "contender.h"
#include "heap.h"

static const struct ipvr_rib no_guards;
static struct ipvr_table table = { .guards = &no_guards };
static struct ipvr_heap heap;

static struct footprint load(const struct race *race)
{
	ipvr_heap_clear(&heap);
	ipvr_rib_clear(&table.routes);
	ipvr_heap_init(&heap, &table, race->key_bytes * 8);
	for (size_t i = 0; i < race->nr_routes; i++) {
		const struct route *route = &race->routes[i];

		if (ipvr_rib_set(&table.routes, route->key, route->len, route->leaf) < 0 ||
		    ipvr_heap_update(&heap, route->key, route->len))
			errx(EXIT_FAILURE, "ipvr refused route %zu", i);
		rcu_barrier();
	}
	prefer_huge_pages(heap.arena, heap.bytes);
	return (struct footprint){
		.lookup = ipvr_heap_words(&heap) * sizeof(u64),
		.total = ipvr_heap_memory(&heap) + ipvr_rib_memory(&table.routes),
	};
}

static __always_inline u16 lookup(const struct race *race, size_t key_bytes, size_t i)
{
	return key_bytes == 4 ? ipvr_heap_lookup4(&heap, ((__be32 *)race->keys)[i]) :
				ipvr_heap_lookup6(&heap, &((struct in6_addr *)race->keys)[i]);
}

static __always_inline void run_family(const struct race race, size_t key_bytes, enum pace pace,
				       u16 *leaves)
{
	u16 leaf = 0;

	for (size_t i = 0; pace == SINGLE && i < race.nr_keys; i++)
		leaves[i] = lookup(&race, key_bytes, i);
	for (size_t i = 0; pace == CHAINED && i < race.nr_keys; i++) {
		leaf = lookup(&race, key_bytes, i + after(leaf));
		leaves[i] = leaf;
	}
	for (size_t i = 0; pace == BATCHED && i < race.nr_keys; i += BATCH)
		ipvr_heap_lookup_batch(&heap, &race.keys[i * key_bytes], key_bytes, &leaves[i],
				       BATCH);
}

static void run(const struct race *race, enum pace pace, u16 *leaves)
{
	if (race->key_bytes == 4)
		run_family(*race, 4, pace, leaves);
	else
		run_family(*race, 16, pace, leaves);
}

const struct contender ipvr_contender = { "ipvr", load, run };
