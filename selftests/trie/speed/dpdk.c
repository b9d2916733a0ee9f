// SPDX-License-Identifier: GPL-2.0
/* DPDK's rte_fib (DIR-24-8) and rte_fib6 (a trie), each as small as the table allows. */

#include <endian.h>
#include <err.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_fib.h>
#include <rte_fib6.h>
#include <rte_malloc.h>
#include <rte_string_fns.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "contender.h"

#define FIRST_LEVEL	(1UL << 24)
#define HEAP_BYTES	(1UL << 30)
#define GROUP		256
#define MAX_2B_GROUPS	0x7fff
#define SPARE_GROUPS	64	/* which an update borrows */

static void *memory;
static int heap;
static struct rte_fib *fib4;
static struct rte_fib6 *fib6;
static uint32_t *host_keys;	/* rte_fib wants host order, and isn't charged for it */

/* A heap of our own can have transparent huge pages, so none need be reserved. */
static void start(void)
{
	static char line[] =
		"speed --no-huge -m64 --no-pci --no-shconf --no-telemetry --log-level=4";
	char *argv[8];
	int argc = rte_strsplit(line, sizeof(line), argv, RTE_DIM(argv), ' ');

	memory = aligned_alloc(HUGE_PAGE, HEAP_BYTES);
	if (!memory)
		err(EXIT_FAILURE, "DPDK's heap");
	madvise(memory, HEAP_BYTES, MADV_HUGEPAGE);
	memset(memory, 0, HEAP_BYTES);
	if (rte_eal_init(argc, argv) < 0 || rte_malloc_heap_create("tables") ||
	    rte_malloc_heap_memory_add("tables", memory, HEAP_BYTES, NULL, 0, HUGE_PAGE))
		errx(EXIT_FAILURE, "DPDK: %s", rte_strerror(rte_errno));
	heap = rte_malloc_heap_get_socket("tables");
}

static size_t allocated(void)
{
	struct rte_malloc_socket_stats stats;

	if (rte_malloc_get_socket_stats(heap, &stats))
		errx(EXIT_FAILURE, "DPDK has no heap");
	return stats.heap_allocsz_bytes;
}

/* After 24 bits, each further byte that routes divide takes a group of entries. */
static uint32_t count_groups(const struct race *race)
{
	uint32_t groups = 0;

	for (size_t bytes = 3; bytes < race->key_bytes; bytes++) {
		const struct route *last = NULL;

		for (size_t i = 0; i < race->nr_routes; i++) {
			const struct route *route = &race->routes[i];

			if (route->len <= bytes * 8)
				continue;
			groups += !last || memcmp(last->key, route->key, bytes);
			last = route;
		}
	}
	return groups;
}

static uint32_t host_order(const uint8_t *key)
{
	uint32_t word;

	memcpy(&word, key, sizeof(word));
	return be32toh(word);
}

static int load4(const struct race *race, uint32_t groups)
{
	struct rte_fib_conf conf = {
		.type = RTE_FIB_DIR24_8,
		.max_routes = race->nr_routes,
		.dir24_8.nh_sz = groups <= MAX_2B_GROUPS ? RTE_FIB_DIR24_8_2B : RTE_FIB_DIR24_8_4B,
		.dir24_8.num_tbl8 = groups,
	};
	const struct route *route = race->routes;
	int error = 0;

	rte_fib_free(fib4);
	fib4 = rte_fib_create("v4", heap, &conf);
	host_keys = reallocarray(host_keys, race->nr_keys, sizeof(*host_keys));
	if (!fib4 || !host_keys)
		return -ENOMEM;
	for (size_t i = 0; i < race->nr_keys; i++)
		host_keys[i] = host_order(&race->keys[i * 4]);
	for (; !error && route < &race->routes[race->nr_routes]; route++)
		error = rte_fib_add(fib4, host_order(route->key), route->len, route->leaf);
	return error;
}

static int load6(const struct race *race, uint32_t groups)
{
	struct rte_fib6_conf conf = {
		.type = RTE_FIB6_TRIE,
		.max_routes = race->nr_routes,
		.trie.nh_sz = groups <= MAX_2B_GROUPS ? RTE_FIB6_TRIE_2B : RTE_FIB6_TRIE_4B,
		.trie.num_tbl8 = groups,
	};
	const struct route *route = race->routes;
	int error = 0;

	rte_fib6_free(fib6);
	fib6 = rte_fib6_create("v6", heap, &conf);
	if (!fib6)
		return -ENOMEM;
	for (; !error && route < &race->routes[race->nr_routes]; route++)
		error = rte_fib6_add(fib6, route->key, route->len, route->leaf);
	return error;
}

/* rte_fib6 reserves more groups than it uses, so this tries more until all fit. */
static struct footprint load(const struct race *race)
{
	uint32_t used = count_groups(race), groups;
	size_t before;
	int error;

	if (!memory)
		start();
	before = allocated();
	for (groups = used + SPARE_GROUPS;; groups += groups / 4) {
		error = race->key_bytes == 4 ? load4(race, groups) : load6(race, groups);
		if (error != -ENOSPC)
			break;
	}
	if (error)
		errx(EXIT_FAILURE, "DPDK: %s", rte_strerror(-error));

	prefer_huge_pages(memory, HEAP_BYTES);
	return (struct footprint){
		.lookup = (FIRST_LEVEL + (size_t)used * GROUP) * (groups <= MAX_2B_GROUPS ? 2 : 4),
		.total = allocated() - before,
	};
}

static __rte_always_inline void lookup(const struct race *race, size_t i, uint64_t *hops, int count)
{
	if (race->key_bytes == 4)
		rte_fib_lookup_bulk(fib4, &host_keys[i], hops, count);
	else
		rte_fib6_lookup_bulk(fib6, (void *)&race->keys[i * 16], hops, count);
}

static void run(const struct race *race, enum pace pace, uint16_t *leaves)
{
	uint64_t hops[BATCH] = {};

	for (size_t i = 0; pace == SINGLE && i < race->nr_keys; i++) {
		lookup(race, i, hops, 1);
		leaves[i] = hops[0];
	}
	for (size_t i = 0; pace == CHAINED && i < race->nr_keys; i++) {
		lookup(race, i + after(hops[0]), hops, 1);
		leaves[i] = hops[0];
	}
	for (size_t i = 0; pace == BATCHED && i < race->nr_keys; i += BATCH) {
		lookup(race, i, hops, BATCH);
		for (size_t j = 0; j < BATCH; j++)
			leaves[i + j] = hops[j];
	}
}

const struct contender dpdk_contender = { "DPDK", load, run };
