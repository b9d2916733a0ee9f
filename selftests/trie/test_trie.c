// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "sram.h"
#include "test.h"

#define PROBES		24
#define SRAM_WORDS	BIT(18)

struct probe {
	struct key key;
	u16 before;
	u16 after;
};

struct rig {
	struct model *model;
	struct sram sram;
	struct ipvr_trie trie;
	struct probe probes[PROBES];
};

static void rig_init(struct rig *rig, struct model *model)
{
	rig->model = model;
	sram_init(&rig->sram, SRAM_WORDS);
	rig->trie = (struct ipvr_trie){
		.store = &rig->sram.store,
		.table = &model->table,
	};
}

static void rig_exit(struct rig *rig)
{
	ipvr_trie_destroy(&rig->trie);
	sram_exit(&rig->sram);
	model_destroy(rig->model);
}

static u16 wanted(const struct rig *rig, const struct key *key)
{
	u16 leaf = model_lookup(rig->model, key);

	return leaf && rig->trie.map ? rig->trie.map(&rig->trie, leaf) : leaf;
}

static u16 found(const struct rig *rig, const struct key *key)
{
	return sram_lookup(&rig->sram, &rig->trie.root, key);
}

static void expect_before_or_after(struct sram *sram)
{
	const struct rig *rig = container_of(sram, struct rig, sram);

	for (unsigned int i = 0; i < PROBES; i++) {
		const struct probe *probe = &rig->probes[i];
		u16 leaf = found(rig, &probe->key);

		expect(leaf == probe->before || leaf == probe->after);
	}
}

/* Makes a random change, and looks up between every two of its writes. */
static int update_watched(struct rig *rig, unsigned int fail_in)
{
	struct change change = model_random_change(rig->model);
	struct probe *probes = rig->probes;
	unsigned int i;
	int err;

	for (i = 0; i < PROBES; i++) {
		probes[i].key = i < EDGES ? prefix_edge(&change.prefix, i) :
					    model_random_key(rig->model);
		probes[i].before = found(rig, &probes[i].key);
	}
	model_apply(rig->model, &change);
	for (i = 0; i < PROBES; i++)
		probes[i].after = wanted(rig, &probes[i].key);

	rig->sram.watch = expect_before_or_after;
	shim.fail_in = fail_in;
	err = ipvr_trie_update(&rig->trie, change.prefix.key.bytes,
			       change.prefix.len);
	shim.fail_in = 0;
	rig->sram.watch = NULL;

	expect_before_or_after(&rig->sram);
	for (i = 0; i < PROBES && !err; i++)
		expect_eq(found(rig, &probes[i].key), probes[i].after);
	return err;
}

static u32 wrong_ranges(const struct rig *rig)
{
	struct ipvr_tally tally = {};

	ipvr_trie_check(&rig->trie, SRAM_WORDS, &tally);
	expect(tally.checked && tally.checked >= tally.wrong);
	return tally.wrong;
}

/* Updates must leave a trie as small as one that is built afresh. */
static void expect_same_as_built(struct rig *rig)
{
	u32 used = ipvr_pool_used(rig->sram.pool);
	struct ipvr_trie fresh = rig->trie;

	expect_eq(wrong_ranges(rig), 0);
	expect_eq(ipvr_trie_build(&fresh, rig->trie.root.bits), 0);
	expect_eq(ipvr_pool_used(rig->sram.pool), 2 * used);
	for (unsigned int i = 0; i < 200; i++) {
		struct key key = model_random_key(rig->model);

		expect_eq(sram_lookup(&rig->sram, &fresh.root, &key),
			  wanted(rig, &key));
	}
	ipvr_trie_destroy(&fresh);
}

static void churn(struct model *model, u8 root_bits, unsigned int steps,
		  u16 (*map)(const struct ipvr_trie *trie, u16 leaf))
{
	struct rig rig;

	rig_init(&rig, model);
	rig.trie.map = map;
	expect_eq(ipvr_trie_build(&rig.trie, root_bits), 0);
	for (unsigned int i = 1; i <= steps; i++) {
		expect_eq(update_watched(&rig, 0), 0);
		if (i % 100 == 0)
			expect_same_as_built(&rig);
	}

	model->target = 0;
	while (model->guards.count || model->routes.count)
		expect_eq(update_watched(&rig, 0), 0);
	expect_eq(ipvr_pool_used(rig.sram.pool), BIT(root_bits));
	rig_exit(&rig);
}

static void short_keys(void)
{
	churn(model_create(8, 3, 60), 0, 3000, NULL);
	churn(model_create(8, UINT16_MAX, 100), 4, 3000, NULL);
	churn(model_create(14, 2, 100), 4, 3000, NULL);
}

static void ipv4_keys(void)
{
	churn(model_create(32, 2, 100), 0, 3000, NULL);
	churn(model_create(32, UINT16_MAX, 200), 8, 2000, NULL);
	churn(model_create(32, 5, 40), 16, 100, NULL);
}

static void ipv6_keys(void)
{
	churn(model_create(128, 2, 60), 4, 2000, NULL);
	churn(model_create(128, UINT16_MAX, 100), 12, 500, NULL);
}

static u16 merge_leaves(const struct ipvr_trie *trie, u16 leaf)
{
	expect(leaf);
	return leaf % 3 * 1000;
}

static void mapped_leaves(void)
{
	churn(model_create(32, 100, 100), 4, 3000, merge_leaves);
}

static void missed_changes(void)
{
	unsigned int noticed = 0;
	struct rig rig;

	rig_init(&rig, model_create(10, 4, 40));
	for (unsigned int i = 0; i < 300; i++) {
		struct change change = model_random_change(rig.model);
		bool differs = false;

		expect_eq(ipvr_trie_build(&rig.trie, i % 3 * IPVR_STRIDE), 0);
		model_apply(rig.model, &change);
		for (unsigned int value = 0; value < BIT(10); value++) {
			struct key key = { .bytes = { value >> 2, value << 6 } };

			differs |= found(&rig, &key) != wanted(&rig, &key);
		}
		expect_eq(!!wrong_ranges(&rig), differs);
		noticed += differs;
		ipvr_trie_destroy(&rig.trie);
	}
	expect(noticed > 50 && noticed < 300);
	rig_exit(&rig);
}

/* The sanitizer watches that no word leads the check out of the store. */
static void damaged_words(void)
{
	unsigned int noticed = 0;
	struct rig rig;

	rig_init(&rig, model_create(32, 100, 100));
	for (unsigned int i = 0; i < 200; i++) {
		struct change change = model_random_change(rig.model);

		model_apply(rig.model, &change);
	}
	expect_eq(ipvr_trie_build(&rig.trie, 4), 0);
	for (unsigned int i = 0; i < 1000; i++) {
		u64 *word = &rig.sram.store.words[random_below(ipvr_pool_span(rig.sram.pool))];
		u64 bit = 1ULL << random_below(64);

		*word ^= bit;
		noticed += !!wrong_ranges(&rig);
		*word ^= bit;
	}
	/* The others struck a block's padding. */
	expect(noticed > 600);
	rig_exit(&rig);
}

static void failed_updates(void)
{
	unsigned int failures = 0;
	struct rig rig;

	rig_init(&rig, model_create(64, 4, 50));
	expect_eq(ipvr_trie_build(&rig.trie, 4), 0);
	for (unsigned int i = 0; i < 3000; i++) {
		int err = update_watched(&rig, 1 + random_below(30));

		if (!err)
			continue;
		expect(err == -ENOMEM || err == -ENOSPC);
		failures++;
		ipvr_trie_destroy(&rig.trie);
		expect_eq(ipvr_pool_used(rig.sram.pool), 0);
		expect_eq(ipvr_trie_build(&rig.trie, 4), 0);
	}
	expect(failures > 100);
	rig_exit(&rig);
}

static void failed_builds(void)
{
	unsigned int fail_in = 0;
	struct rig rig;

	rig_init(&rig, model_create(128, 100, 30));
	while (rig.model->routes.count < 30)
		model_step(rig.model);

	do {
		expect(!rig.trie.root.valid);
		expect_eq(ipvr_pool_used(rig.sram.pool), 0);
		ipvr_trie_destroy(&rig.trie);
		shim.fail_in = ++fail_in;
	} while (ipvr_trie_build(&rig.trie, 4));

	expect(shim.fail_in && fail_in > 30);
	shim.fail_in = 0;
	expect_same_as_built(&rig);
	rig_exit(&rig);
}

static void route_set(struct rig *rig, u32 addr, u8 len, u16 leaf)
{
	__be32 key = htobe32(addr);

	expect(ipvr_rib_set(&rig->model->table.routes, (u8 *)&key, len, leaf) >= 0);
	expect_eq(ipvr_trie_update(&rig->trie, (u8 *)&key, len), 0);
}

static void update_cost(void)
{
	struct rig rig;

	rig_init(&rig, model_create(32, 0, 0));
	expect_eq(ipvr_trie_build(&rig.trie, 0), 0);
	route_set(&rig, 0x0a000000, 8, 2);
	for (u32 i = 0; i < 20000; i++)
		route_set(&rig, 0x0a000000 + (i << 8), 24, 3 + i % 7);

	/* Four words of leaves, and the node that names them. */
	rig.sram.writes = 0;
	route_set(&rig, 0x0a000100, 24, 100);
	expect_eq(rig.sram.writes, 5);

	/* The /8 hides the default route from all that lies under it. */
	rig.sram.writes = 0;
	shim.allocations = 0;
	route_set(&rig, 0, 0, 101);
	expect(rig.sram.writes <= 6 && shim.allocations <= 2);

	rig.sram.writes = 0;
	route_set(&rig, 0, 0, 101);
	expect_eq(rig.sram.writes, 0);
	rig_exit(&rig);
}

static u8 root_bits(u32 routes, u8 key_len, u8 current_bits)
{
	const struct ipvr_rib none = {};
	const struct ipvr_table table = { &none, { .count = routes } };

	return ipvr_trie_root_bits(&table, key_len, current_bits);
}

static void root_sizes(void)
{
	expect_eq(root_bits(0, 32, 16), 0);
	expect_eq(root_bits(10, 32, 0), 4);
	expect_eq(root_bits(2047, 32, 8), 8);
	expect_eq(root_bits(2048, 32, 8), 12);
	expect_eq(root_bits(512, 32, 12), 12);
	expect_eq(root_bits(511, 32, 12), 8);
	expect_eq(root_bits(200000, 32, 0), 16);
	expect_eq(root_bits(200000, 128, 0), 12);
	expect_eq(root_bits(500, 8, 0), 4);
}

const struct test trie_tests[] = {
	{ "trie: short keys find the old leaf or the new one", short_keys },
	{ "trie: IPv4 keys find the old leaf or the new one", ipv4_keys },
	{ "trie: IPv6 keys find the old leaf or the new one", ipv6_keys },
	{ "trie: leaves are mapped before they merge", mapped_leaves },
	{ "trie: a check finds a missed change if any key would", missed_changes },
	{ "trie: a check survives damaged words, and finds them", damaged_words },
	{ "trie: a failed update leaves it well formed", failed_updates },
	{ "trie: a build that fails anywhere leaves nothing", failed_builds },
	{ "trie: an update writes only what changed", update_cost },
	{ "trie: the root follows the table, with hysteresis", root_sizes },
	{}
};
