// SPDX-License-Identifier: GPL-2.0
#include "compact.h"
#include "sram.h"
#include "test.h"

#define TRIES	8
#define PROBES	4
#define SPARE	256

/* Tries that grew side by side in a store that they fill, and then lost some. */
static struct sram sram;
static struct model *models[TRIES];
static struct ipvr_trie tries[TRIES];
static u32 size;

static void expect_right_lookups(struct sram *unused)
{
	unsigned int n = random_below(TRIES);

	for (unsigned int i = 0; tries[n].root.valid && i < PROBES; i++) {
		struct key key = model_random_key(models[n]);

		expect_eq(sram_lookup(&sram, &tries[n].root, &key), model_lookup(models[n], &key));
	}
}

/* The words that blocks of the greatest length could not use. */
static u32 stranded(void)
{
	u32 count = 0, words, addr, *taken = calloc(size, sizeof(*taken));

	while (!ipvr_pool_alloc(sram.pool, IPVR_SLOTS, &addr))
		taken[count++] = addr;
	words = size - ipvr_pool_used(sram.pool);
	while (count)
		ipvr_pool_free(sram.pool, taken[--count], IPVR_SLOTS);
	free(taken);
	return words;
}

/* Returns the address of the spare words. */
static u32 fragment(u8 key_len, unsigned int doomed)
{
	struct change change;
	u32 spare, last;

	sram_init(&sram, size);
	expect_eq(ipvr_pool_alloc(sram.pool, SPARE, &spare), 0);
	for (unsigned int n = 0; n < TRIES; n++) {
		models[n] = model_create(key_len, UINT16_MAX, LIST_MAX / 2);
		tries[n] = (struct ipvr_trie){ .store = &sram.store, .table = &models[n]->table };
		expect_eq(ipvr_trie_build(&tries[n], n % 2 * 4), 0);
	}
	do {
		last = random_below(TRIES);
		change = model_step(models[last]);
	} while (!ipvr_trie_update(&tries[last], change.prefix.key.bytes, change.prefix.len));
	while (doomed)
		ipvr_trie_destroy(&tries[(last + --doomed) % TRIES]);
	return spare;
}

static void compact(u8 key_len, unsigned int doomed, unsigned int fence_every)
{
	u32 spare = fragment(key_len, doomed), before = stranded(), used;
	struct ipvr_compactor compactor;

	ipvr_pool_free(sram.pool, spare, SPARE);
	used = ipvr_pool_used(sram.pool);
	sram.fence_every = fence_every;
	sram.watch = expect_right_lookups;

	expect_eq(ipvr_compactor_init(&compactor, &sram.store, size), 0);
	for (unsigned int n = 0; n < TRIES; n++)
		ipvr_compactor_add(&compactor, &tries[n]);
	ipvr_compactor_slide(&compactor);
	sram_fence(&sram);
	ipvr_compactor_finish(&compactor);
	sram_fence(&sram);

	printf("# of %u free words, %u were stranded, and then %u\n", size - used, before,
	       stranded());
	expect_eq(ipvr_pool_used(sram.pool), used);
	expect(before > size / 64);
	expect(stranded() < size / 128);

	sram.watch = NULL;
	sram.fence_every = 0;
	for (unsigned int i = 0; i < 2000; i++)
		expect_right_lookups(&sram);
	for (unsigned int n = 0; n < TRIES; n++) {
		ipvr_trie_destroy(&tries[n]);
		model_destroy(models[n]);
	}
	sram_exit(&sram);
}

static void words_are_reused_at_once(void)
{
	size = 8000;
	compact(32, 1, 0);
	compact(32, 5, 0);
}

static void words_wait_for_a_fence(void)
{
	size = 8000;
	compact(32, 1, SRAM_MAX_WAITING);
	compact(32, 4, 16);
	size = 20000;
	compact(128, 2, SRAM_MAX_WAITING);
}

const struct test compact_tests[] = {
	{ "compact: strands nothing, and no lookup errs", words_are_reused_at_once },
	{ "compact: the same when freed words wait for a fence", words_wait_for_a_fence },
	{}
};
