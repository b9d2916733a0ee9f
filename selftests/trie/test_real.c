// SPDX-License-Identifier: GPL-2.0
/* The whole real table, one route at a time, on both kinds of store. */

#include <arpa/inet.h>
#include <unistd.h>

#include "heap_key.h"
#include "sram.h"
#include "test.h"

/* The card's SRAM, less room for what its driver keeps there. */
#define CARD_WORDS	((512 - 32) * 1024)
#define MAX_ROUTES	2000000

/**
 * struct family - one family's routes, and what is made of them
 * @key_len: bits in a key
 * @routes: by first address, and then by length
 * @parents: for each route, the longest other one that covers it, or -1
 * @count: how many routes there are
 * @table: their ribs
 * @heap: their trie on the software plane
 * @trie: and on the card
 */
struct family {
	u8 key_len;
	struct prefix *routes;
	int *parents;
	int count;
	struct ipvr_table table;
	struct ipvr_heap heap;
	struct ipvr_trie trie;
};

static void read_routes(struct family *family)
{
	FILE *file = fopen(getenv("REAL_TABLE") ?: "", "r");
	char line[80];

	if (!file)
		_exit(EXIT_SKIP);

	family->routes = calloc(MAX_ROUTES, sizeof(*family->routes));
	while (fgets(line, sizeof(line), file)) {
		struct prefix *route = &family->routes[family->count];
		char *rest = strchr(line, '/');

		expect(rest && family->count < MAX_ROUTES);
		*rest++ = '\0';
		if (inet_pton(family->key_len == 32 ? AF_INET : AF_INET6, line,
			      route->key.bytes) != 1)
			continue;
		route->len = strtoul(rest, &rest, 10);
		route->leaf = IPVR_LEAF_LOCAL + 1 + strtoul(rest, NULL, 10);
		family->count++;
	}
	fclose(file);
	expect(family->count > 100000);
}

/* Climbs from a route that starts at or before @key to one that covers it. */
static int covering(const struct family *family, int i, const struct key *key)
{
	for (; i >= 0; i = family->parents[i]) {
		struct key last = prefix_edge(&family->routes[i], 1);

		if (memcmp(key, &last, sizeof(last)) <= 0)
			break;
	}
	return i;
}

static void find_parents(struct family *family)
{
	const struct prefix *routes = family->routes;

	family->parents = calloc(family->count, sizeof(int));
	for (int i = 0; i < family->count; i++) {
		expect(!i || memcmp(&routes[i - 1], &routes[i], KEY_BYTES + 1) < 0);
		family->parents[i] = covering(family, i - 1, &routes[i].key);
	}
}

/* The longest match, by a search that starts from the route @i. */
static u16 wanted(const struct family *family, int i, const struct key *key)
{
	const struct prefix *routes = family->routes;

	while (i >= 0 && memcmp(&routes[i].key, key, sizeof(*key)) > 0)
		i--;
	while (i + 1 < family->count &&
	       memcmp(&routes[i + 1].key, key, sizeof(*key)) <= 0)
		i++;
	i = covering(family, i, key);
	return i < 0 ? 0 : routes[i].leaf;
}

/* Resizes the card's root as ipvr.ko does, with both tries there at once. */
static void route_set(struct family *family, const struct prefix *route, u16 leaf)
{
	struct ipvr_trie old = family->trie;
	const u8 *key = route->key.bytes;
	u8 bits;

	expect(ipvr_rib_set(&family->table.routes, key, route->len, leaf) >= 0);
	expect_eq(ipvr_heap_update(&family->heap, key, route->len), 0);
	rcu_barrier();

	bits = ipvr_trie_root_bits(&family->table, family->key_len, old.root.bits);
	if (old.root.valid && bits == old.root.bits) {
		expect_eq(ipvr_trie_update(&family->trie, key, route->len), 0);
	} else {
		expect_eq(ipvr_trie_build(&family->trie, bits), 0);
		ipvr_trie_destroy(&old);
	}
}

static void load(struct family *family, struct sram *sram, bool shuffle)
{
	static const struct ipvr_rib no_guards;
	int *order = calloc(family->count, sizeof(int));
	size_t writes = sram->writes;

	for (int i = 0; i < family->count; i++) {
		int j = shuffle ? (int)random_below(i + 1) : i;

		order[i] = order[j];
		order[j] = i;
	}

	family->table.guards = &no_guards;
	ipvr_heap_init(&family->heap, &family->table, family->key_len);
	family->trie.store = &sram->store;
	family->trie.table = &family->table;
	for (int i = 0; i < family->count; i++)
		route_set(family, &family->routes[order[i]],
			  family->routes[order[i]].leaf);
	free(order);

	printf("# %d routes: rib %zu bytes, heap %zu, %.1f words written per route\n",
	       family->count, ipvr_rib_memory(&family->table.routes),
	       ipvr_heap_memory(&family->heap),
	       (double)(sram->writes - writes) / family->count);
}

static void probe(const struct family *family, const struct sram *sram)
{
	for (int i = 0; i < family->count * EDGES; i++) {
		struct key key = prefix_edge(&family->routes[i / EDGES], i % EDGES);
		u16 leaf = wanted(family, i / EDGES, &key);

		expect_eq(heap_lookup(&family->heap, family->key_len, &key), leaf);
		expect_eq(sram_lookup(sram, &family->trie.root, &key), leaf);
	}
}

static void whole_table(bool shuffle)
{
	struct family families[] = { { .key_len = 32 }, { .key_len = 128 }, {} };
	struct family *family;
	struct sram sram;

	sram_init(&sram, CARD_WORDS);
	for (family = families; family->key_len; family++) {
		read_routes(family);
		find_parents(family);
		load(family, &sram, shuffle);
	}
	printf("# SRAM: %u words used, span %u, of %u\n", ipvr_pool_used(sram.pool),
	       ipvr_pool_span(sram.pool), CARD_WORDS);

	for (family = families; family->key_len; family++) {
		probe(family, &sram);
		ipvr_trie_destroy(&family->trie);
		ipvr_heap_clear(&family->heap);
		ipvr_rib_clear(&family->table.routes);
		free(family->routes);
		free(family->parents);
	}
	sram_exit(&sram);
}

static void in_order(void)
{
	whole_table(false);
}

static void shuffled(void)
{
	whole_table(true);
}

const struct test real_tests[] = {
	{ "real table: fits the card when loaded in order", in_order },
	{ "real table: fits the card when loaded at random", shuffled },
	{}
};
