// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "heap_key.h"
#include "test.h"

#define READERS		2
#define WATCHED		64

/* A batch of any size finds what single lookups do, at whatever depths they end. */
static void check_batch(const struct ipvr_heap *heap, const struct model *model)
{
	size_t count = 1 + random_below(IPVR_LOOKUP_BATCH), bytes = model->key_len / 8;
	u16 *leaves = calloc(count, sizeof(*leaves)), wanted[IPVR_LOOKUP_BATCH];
	u8 *keys = calloc(count, bytes);

	for (size_t i = 0; i < count; i++) {
		struct key key = model_random_key(model);

		memcpy(&keys[i * bytes], &key, bytes);
		wanted[i] = heap_lookup(heap, model->key_len, &key);
	}
	ipvr_heap_lookup_batch(heap, keys, bytes, leaves, count);
	for (size_t i = 0; i < count; i++)
		expect_eq(leaves[i], wanted[i]);
	free(keys);
	free(leaves);
}

static int step(struct ipvr_heap *heap, struct model *model,
		unsigned int fail_in)
{
	struct change change = model_step(model);
	int err;

	shim.fail_in = fail_in;
	err = ipvr_heap_update(heap, change.prefix.key.bytes, change.prefix.len);
	shim.fail_in = 0;

	for (unsigned int i = 0; i < EDGES + 2; i++) {
		struct key key = i < EDGES ? prefix_edge(&change.prefix, i) :
					     model_random_key(model);

		expect_eq(heap_lookup(heap, model->key_len, &key),
			  err ? 0 : model_lookup(model, &key));
	}
	check_batch(heap, model);

	rcu_barrier();
	expect_eq(ipvr_heap_memory(heap) + ipvr_rib_memory(model->table.guards) +
		  ipvr_rib_memory(&model->table.routes), shim.bytes);
	return err;
}

static void grow_and_shrink(u8 key_len)
{
	struct model *model = model_create(key_len, 1000, 2200);
	struct ipvr_heap heap;
	size_t peak;

	ipvr_heap_init(&heap, &model->table, key_len);
	expect_eq(shim.allocations, 0);
	while (model->routes.count < model->target)
		expect_eq(step(&heap, model, 0), 0);
	expect_eq(heap.arena->root_bits, 12);
	peak = ipvr_heap_memory(&heap);

	model->target = 0;
	while (model->guards.count + model->routes.count > 10)
		expect_eq(step(&heap, model, 0), 0);
	expect(ipvr_heap_memory(&heap) < peak / 4);

	while (model->guards.count || model->routes.count)
		expect_eq(step(&heap, model, 0), 0);
	expect_eq(shim.bytes, 0);
	model_destroy(model);
}

static void ipv4_sizes(void)
{
	grow_and_shrink(32);
}

static void ipv6_sizes(void)
{
	grow_and_shrink(128);
}

static void stays_small(void)
{
	struct model *model = model_create(32, 1000, 10);
	struct ipvr_heap heap;

	ipvr_heap_init(&heap, &model->table, 32);
	for (unsigned int i = 0; i < 20000; i++) {
		expect_eq(step(&heap, model, 0), 0);
		expect(ipvr_heap_memory(&heap) < 5 * SZ_1K);
	}
	ipvr_heap_clear(&heap);
	model_destroy(model);
}

static void failures(void)
{
	struct model *model = model_create(32, 1000, 40);
	unsigned int failed = 0;
	struct ipvr_heap heap;

	ipvr_heap_init(&heap, &model->table, 32);
	for (unsigned int i = 0; i < 10000; i++) {
		int err = step(&heap, model, random_below(i % 2 ? 4 : 100));

		expect(!err || (err == -ENOMEM && !ipvr_heap_memory(&heap)));
		failed += !!err;
		if (err && random_below(2))
			expect_eq(ipvr_heap_rebuild(&heap), 0);
	}
	expect(failed > 100);
	ipvr_heap_clear(&heap);
	model_destroy(model);
}

/**
 * struct race - a writer and its readers
 * @heap: what they share
 * @key_len: bits in a key
 * @keys: what the readers look up
 * @answers: for each key, the right leaf after each of the writer's steps
 * @begun: the latest step that may have taken effect
 * @ended: the latest one that surely has
 * @overlaps: lookups during which the writer was at work
 * @over: tells the readers to stop
 */
struct race {
	struct ipvr_heap heap;
	u8 key_len;
	struct key keys[WATCHED];
	u16 (*answers)[WATCHED];
	atomic_uint begun;
	atomic_uint ended;
	atomic_ulong overlaps;
	atomic_bool over;
};

static void *reader(void *arg)
{
	struct race *race = arg;

	for (unsigned int i = 0; !race->over; i = (i + 1) % WATCHED) {
		unsigned int first = race->ended, last;
		u16 leaf;

		rcu_read_lock();
		leaf = heap_lookup(&race->heap, race->key_len, &race->keys[i]);
		rcu_read_unlock();

		last = race->begun;
		race->overlaps += first != last;
		while (first <= last && race->answers[first][i] != leaf)
			first++;
		expect(first <= last);
	}
	return NULL;
}

static void race_step(struct race *race, struct model *model)
{
	struct change change = model_step(model);
	unsigned int step = race->ended + 1;
	bool clear = !random_below(500);

	for (unsigned int i = 0; i < WATCHED && !clear; i++)
		race->answers[step][i] = model_lookup(model, &race->keys[i]);

	race->begun = step;
	if (clear)
		ipvr_heap_clear(&race->heap);
	else
		expect_eq(ipvr_heap_update(&race->heap, change.prefix.key.bytes,
					   change.prefix.len), 0);
	race->ended = step;
	if (!random_below(100))
		rcu_barrier();
}

static void run_race(u8 key_len, unsigned int steps)
{
	struct model *model = model_create(key_len, UINT16_MAX, 40);
	struct race race = { .key_len = key_len };
	pthread_t readers[READERS];
	unsigned int i;

	race.answers = calloc(steps + 1, sizeof(*race.answers));
	ipvr_heap_init(&race.heap, &model->table, key_len);
	while (model->routes.count < model->target)
		model_step(model);
	for (i = 0; i < WATCHED; i++)
		race.keys[i] = model_random_key(model);

	for (i = 0; i < READERS; i++)
		expect_eq(pthread_create(&readers[i], NULL, reader, &race), 0);
	while (race.ended < steps)
		race_step(&race, model);
	race.over = true;
	for (i = 0; i < READERS; i++)
		pthread_join(readers[i], NULL);

	printf("# %lu lookups overlapped an update\n", (unsigned long)race.overlaps);
	expect(race.overlaps);
	ipvr_heap_clear(&race.heap);
	model_destroy(model);
	free(race.answers);
}

static void concurrent_readers(void)
{
	run_race(32, 15000);
	run_race(128, 10000);
}

/* A lookup that stalls may go on reading blocks that it had reached. */
static void stalled_reader(void)
{
	struct model *model = model_create(32, 1000, 300);
	struct ipvr_heap heap;
	unsigned int held = 0;

	ipvr_heap_init(&heap, &model->table, 32);
	for (unsigned int i = 0; i < 5000; i++) {
		struct change change = model_step(model);
		const struct ipvr_arena *arena = heap.arena;
		const u8 *key = change.prefix.key.bytes;
		unsigned int depth, slot;
		u64 node;
		u16 leaf;

		if (!arena) {
			expect_eq(ipvr_heap_rebuild(&heap), 0);
			continue;
		}

		depth = arena->root_bits;
		node = arena->words[(key[0] << 8 | key[1]) >> (16 - depth)];
		do {
			slot = ipvr_key_slot(key, depth);
			depth += IPVR_STRIDE;
		} while (ipvr_node_descend(arena->words, &node, slot));
		leaf = ipvr_node_leaf(arena->words, node, slot);
		held += !ipvr_node_is_inline(node);

		for (unsigned int j = 0; j < 4; j++) {
			change = j ? model_step(model) : change;
			expect_eq(ipvr_heap_update(&heap, change.prefix.key.bytes,
						   change.prefix.len), 0);
		}
		expect_eq(ipvr_node_leaf(arena->words, node, slot), leaf);
		rcu_barrier();
	}
	expect(held > 100);
	ipvr_heap_clear(&heap);
	model_destroy(model);
}

const struct test heap_tests[] = {
	{ "heap: grows and shrinks with an IPv4 table", ipv4_sizes },
	{ "heap: grows and shrinks with an IPv6 table", ipv6_sizes },
	{ "heap: ten routes stay small however often they change", stays_small },
	{ "heap: a failure clears it until the next update", failures },
	{ "heap: a stalled lookup keeps its blocks", stalled_reader },
	{ "heap: concurrent lookups find a current leaf", concurrent_readers },
	{}
};
