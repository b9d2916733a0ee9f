// SPDX-License-Identifier: GPL-2.0
/* A store in host memory that never waits for its readers.
 *
 * A freed block is only marked dead, and keeps its contents for as long as its
 * arena lives.  A full arena is copied, and RCU frees the original.  No lookup
 * that starts in the copy can reach a dead block, so there they are all free
 * at once.  Each copy either regains a quarter of the arena or doubles it,
 * which bounds the copying to a few words for each word written.
 */

#include <linux/bitmap.h>
#include <linux/container_of.h>
#include <linux/errno.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "heap.h"
#include "pool.h"

/* Arenas come in powers of two, since kmalloc would round them up to one. */
#define ARENA_MIN_BYTES	SZ_1K
#define ARENA_MAX_BYTES	SZ_1G

/* Each 64 words of the store need one more for the bitmap of the dead. */
static u32 arena_size(size_t bytes)
{
	return (bytes - sizeof(struct ipvr_arena)) / sizeof(u64) / 65 * 64;
}

static unsigned long *arena_dead(struct ipvr_arena *arena)
{
	return (unsigned long *)&arena->words[arena->size];
}

static struct ipvr_arena *arena_create(size_t bytes, u8 root_bits)
{
	struct ipvr_arena *arena = kvmalloc(bytes, GFP_KERNEL | __GFP_NOWARN);

	if (!arena)
		return NULL;
	arena->size = arena_size(bytes);
	arena->root_bits = root_bits;
	bitmap_zero(arena_dead(arena), arena->size);
	return arena;
}

static bool draft_is_public(const struct ipvr_heap *heap)
{
	return heap->draft == rcu_access_pointer(heap->arena);
}

static void publish(struct ipvr_heap *heap, struct ipvr_arena *arena)
{
	struct ipvr_arena *old = rcu_replace_pointer(heap->arena, arena, true);

	if (old)
		kvfree_rcu(old, rcu);
}

static void draft_set(struct ipvr_heap *heap, struct ipvr_arena *arena,
		      size_t bytes)
{
	heap->draft = arena;
	heap->store.words = arena ? arena->words : NULL;
	heap->bytes = bytes;
	heap->dead = 0;
}

/* Forgets the trie.  Lookups keep whatever arena they have. */
static void draft_drop(struct ipvr_heap *heap)
{
	if (!draft_is_public(heap))
		kvfree(heap->draft);
	draft_set(heap, NULL, 0);
	ipvr_pool_destroy(heap->pool);
	heap->pool = NULL;
	heap->trie.root.valid = false;
}

/* Moves the trie to a new arena, at the same addresses. */
static int draft_renew(struct ipvr_heap *heap)
{
	struct ipvr_arena *old = heap->draft, *arena;
	const unsigned long *dead = arena_dead(old);
	unsigned int start, end = 0;
	size_t bytes;

	bytes = heap->dead < old->size / 4 ? heap->bytes * 2 : heap->bytes;
	if (bytes > ARENA_MAX_BYTES)
		return -ENOSPC;

	arena = arena_create(bytes, old->root_bits);
	if (!arena)
		return -ENOMEM;
	if (arena->size > old->size && ipvr_pool_grow(heap->pool, arena->size)) {
		kvfree(arena);
		return -ENOMEM;
	}

	memcpy(arena->words, old->words, old->size * sizeof(u64));
	while ((start = find_next_bit(dead, old->size, end)) < old->size) {
		end = find_next_zero_bit(dead, old->size, start);
		ipvr_pool_free(heap->pool, start, end - start);
	}

	if (draft_is_public(heap))
		publish(heap, arena);
	else
		kvfree(old);
	draft_set(heap, arena, bytes);
	return 0;
}

static int heap_alloc(struct ipvr_store *store, u32 len, u32 *addr)
{
	struct ipvr_heap *heap = container_of(store, struct ipvr_heap, store);
	int err = 0;

	while (!err && ipvr_pool_alloc(heap->pool, len, addr))
		err = draft_renew(heap);
	return err;
}

static void heap_free(struct ipvr_store *store, u32 addr, u32 len)
{
	struct ipvr_heap *heap = container_of(store, struct ipvr_heap, store);

	bitmap_set(arena_dead(heap->draft), addr, len);
	heap->dead += len;
}

/* Allocates nothing.  Lookups find 0 until the first update or rebuild. */
void ipvr_heap_init(struct ipvr_heap *heap, const struct ipvr_table *table,
		    u8 key_len)
{
	*heap = (struct ipvr_heap){
		.key_len = key_len,
		.store = { .alloc = heap_alloc, .free = heap_free },
		.trie = { .store = &heap->store, .table = table },
	};
}

/* Returns to the state after ipvr_heap_init(), without waiting for lookups. */
void ipvr_heap_clear(struct ipvr_heap *heap)
{
	draft_drop(heap);
	publish(heap, NULL);
}

static bool table_is_empty(const struct ipvr_table *table)
{
	return !table->guards->count && !table->routes.count;
}

static u8 best_root_bits(const struct ipvr_heap *heap)
{
	return ipvr_trie_root_bits(heap->trie.table, heap->key_len,
				   heap->draft ? heap->draft->root_bits : 0);
}

/**
 * ipvr_heap_rebuild() - compile the whole table, and switch lookups to it
 * @heap: the heap
 *
 * Return: 0, or a negative errno with the heap cleared.
 */
int ipvr_heap_rebuild(struct ipvr_heap *heap)
{
	u8 root_bits = best_root_bits(heap);
	size_t bytes = ARENA_MIN_BYTES;
	int err = 0;

	if (table_is_empty(heap->trie.table))
		goto out_clear;

	while (arena_size(bytes) < BIT(root_bits))
		bytes *= 2;

	draft_drop(heap);
	draft_set(heap, arena_create(bytes, root_bits), bytes);
	heap->pool = ipvr_pool_create(arena_size(bytes));
	if (!heap->draft || !heap->pool) {
		err = -ENOMEM;
		goto out_clear;
	}

	/* The root is the empty pool's first range, and so starts at 0. */
	err = ipvr_trie_build(&heap->trie, root_bits);
	if (err)
		goto out_clear;

	publish(heap, heap->draft);
	return 0;

out_clear:
	ipvr_heap_clear(heap);
	return err;
}

static bool needs_rebuild(const struct ipvr_heap *heap)
{
	if (!heap->draft || table_is_empty(heap->trie.table) ||
	    best_root_bits(heap) != heap->draft->root_bits)
		return true;

	/* Blocks cannot move, so only a rebuild gives memory back. */
	return heap->bytes > ARENA_MIN_BYTES &&
	       ipvr_pool_used(heap->pool) - heap->dead < heap->draft->size / 8;
}

/**
 * ipvr_heap_update() - follow a change to one prefix, as ipvr_trie_update() does
 * @heap: the heap
 * @key: the prefix's bits
 * @len: how many there are
 *
 * Return: 0, or a negative errno with the heap cleared, so that no lookup finds
 * a stale leaf.  The next update then compiles the whole table.
 */
int ipvr_heap_update(struct ipvr_heap *heap, const u8 *key, u8 len)
{
	int err;

	if (needs_rebuild(heap))
		return ipvr_heap_rebuild(heap);

	err = ipvr_trie_update(&heap->trie, key, len);
	if (err)
		ipvr_heap_clear(heap);
	return err;
}

/* As ipvr_trie_check().  A heap that lacks its trie lacks all the routes. */
void ipvr_heap_check(const struct ipvr_heap *heap, struct ipvr_tally *tally)
{
	if (heap->draft) {
		ipvr_trie_check(&heap->trie, heap->draft->size, tally);
		return;
	}
	tally->checked += heap->trie.table->routes.count;
	tally->wrong += heap->trie.table->routes.count;
}

/* Bytes allocated, less the arenas that RCU is about to free. */
size_t ipvr_heap_memory(const struct ipvr_heap *heap)
{
	return heap->pool ? heap->bytes + ipvr_pool_memory(heap->pool) : 0;
}
