/* SPDX-License-Identifier: GPL-2.0 */
/* A trie in host memory, which the software plane reads under RCU. */
#ifndef _IPVR_HEAP_H
#define _IPVR_HEAP_H

#include <asm/byteorder.h>
#include <linux/in6.h>
#include <linux/prefetch.h>
#include <linux/rcupdate.h>
#include <linux/string.h>

#include "trie.h"

#define IPVR_LOOKUP_BATCH	64

/**
 * struct ipvr_arena - the memory of one trie
 * @rcu: frees it once it has been replaced
 * @size: how many @words there are
 * @root_bits: the size of the root, which starts at word 0
 * @words: the store, followed by a bitmap of its dead words
 */
struct ipvr_arena {
	struct rcu_head rcu;
	u32 size;
	u32 root_bits;
	u64 words[];
};

/**
 * struct ipvr_heap - a trie that manages its own memory and root
 * @arena: what lookups read, or NULL if they all find 0
 * @draft: what the builder writes; differs from @arena only during a rebuild
 * @pool: which of @draft's words are taken, dead ones included
 * @bytes: allocated for @draft
 * @dead: words that the trie has freed, but that lookups may still hold
 * @key_len: bits in a key
 * @store: the builder's view of @draft
 * @trie: the builder's state
 *
 * All but @arena belong to the writer, whom the caller serializes.
 */
struct ipvr_heap {
	struct ipvr_arena __rcu *arena;
	struct ipvr_arena *draft;
	struct ipvr_pool *pool;
	size_t bytes;
	u32 dead;
	u8 key_len;
	struct ipvr_store store;
	struct ipvr_trie trie;
};

void ipvr_heap_init(struct ipvr_heap *heap, const struct ipvr_table *table,
		    u8 key_len);
int ipvr_heap_update(struct ipvr_heap *heap, const u8 *key, u8 len);
int ipvr_heap_rebuild(struct ipvr_heap *heap);
void ipvr_heap_clear(struct ipvr_heap *heap);
void ipvr_heap_check(const struct ipvr_heap *heap, struct ipvr_tally *tally);
size_t ipvr_heap_memory(const struct ipvr_heap *heap);

/* The words that the trie takes, as it would on a card. */
static inline u32 ipvr_heap_words(const struct ipvr_heap *heap)
{
	return heap->pool ? ipvr_pool_used(heap->pool) - heap->dead : 0;
}

/* The word of the root for a @key of at least two bytes. */
static __always_inline u32 ipvr_root_index(const u8 *key, unsigned int root_bits)
{
	return (u32)be16_to_cpu(*(const __be16 *)key) << root_bits >> IPVR_ROOT_MAX_BITS;
}

static __always_inline u16 ipvr_heap_lookup4(const struct ipvr_heap *heap, __be32 addr)
{
	const struct ipvr_arena *arena = rcu_dereference(heap->arena);
	unsigned int shift;
	u64 node, shifted;
	u32 key;

	if (unlikely(!arena))
		return IPVR_LEAF_NONE;

	shifted = (u64)be32_to_cpu(addr) << arena->root_bits;
	node = READ_ONCE(arena->words[shifted >> 32]);
	key = shifted;
	do {
		shift = ipvr_slot_shift(key >> (32 - IPVR_STRIDE));
		key <<= IPVR_STRIDE;
	} while (ipvr_shift_descend(arena->words, &node, shift));

	return ipvr_shift_leaf(arena->words, node, shift);
}

static __always_inline u16 ipvr_heap_lookup6(const struct ipvr_heap *heap,
					     const struct in6_addr *addr)
{
	const struct ipvr_arena *arena = rcu_dereference(heap->arena);
	const u8 *key = addr->s6_addr;
	unsigned int shift;
	u64 node;

	if (unlikely(!arena))
		return IPVR_LEAF_NONE;

	node = READ_ONCE(arena->words[ipvr_root_index(key, arena->root_bits)]);
	/* A byte is two levels, and the root may end in the middle of one. */
	key += arena->root_bits / 8;
	if (arena->root_bits % 8)
		goto low_half;
	do {
		shift = ipvr_slot_shift(*key >> IPVR_STRIDE);
		if (!ipvr_shift_descend(arena->words, &node, shift))
			break;
low_half:
		shift = ipvr_slot_shift(*key++);
	} while (ipvr_shift_descend(arena->words, &node, shift));

	return ipvr_shift_leaf(arena->words, node, shift);
}

/**
 * struct ipvr_batch - lookups that go down a trie together, a level at a time
 * @walking: a bit for each that has yet to reach its last node
 * @nodes: the last node that each has read
 * @next: where its next node is, which is being prefetched
 * @shifts: its slot in @nodes
 *
 * No branch depends on one key, and no load waits for another key's.
 */
struct ipvr_batch {
	u64 walking;
	u64 nodes[IPVR_LOOKUP_BATCH];
	u32 next[IPVR_LOOKUP_BATCH];
	u8 shifts[IPVR_LOOKUP_BATCH];
};

/* Reads lookup @i's next node.  Returns all ones if its slot there has a child, or 0. */
static __always_inline long ipvr_batch_step(struct ipvr_batch *batch, const u64 *words, size_t i,
					    unsigned int byte, unsigned int drop)
{
	u64 node = READ_ONCE(words[batch->next[i]]);
	unsigned int shift;
	u32 prior, next;

	/* Or the compiler works on a byte, and then has to widen it. */
	OPTIMIZER_HIDE_VAR(byte);
	shift = ipvr_slot_shift(byte >> drop);
	prior = (u32)node << shift;
	next = ipvr_node_base(node) + ipvr_popcount(prior) - 1;

	/* Without a child this is near the leaf, or nowhere if the node is inline. */
	prefetch(words + next);
	batch->nodes[i] = node;
	batch->next[i] = next;
	batch->shifts[i] = shift;
	return (s32)prior >> 31;
}

/* Each key's slot is @drop bits up in its byte of @bytes, which are @apart. */
static __always_inline void ipvr_batch_descend(struct ipvr_batch *batch, const u64 *words,
					       const u8 *bytes, size_t apart, unsigned int drop)
{
	u64 todo = batch->walking, walking = 0, rest;
	size_t i;

	/* Until the first lookup ends, there is no need to search the bitmap. */
	if (!(todo & (todo + 1))) {
		for (i = fls64(todo); i--;)
			walking = 2 * walking - ipvr_batch_step(batch, words, i, bytes[i * apart],
								drop);
		todo = 0;
	}
	for (; todo; todo = rest) {
		rest = todo & (todo - 1);
		i = __ffs64(todo);
		walking |= (todo ^ rest) & ipvr_batch_step(batch, words, i, bytes[i * apart], drop);
	}
	batch->walking = walking;
}

/* As ipvr_shift_leaf(), but it reads an inline leaf from the batch. */
static __always_inline u16 ipvr_batch_leaf(const struct ipvr_batch *batch, const u64 *words,
					   size_t i)
{
	u64 node = batch->nodes[i];
	size_t children = ipvr_popcount(ipvr_node_children(node));
	size_t run = ipvr_shift_run(node, batch->shifts[i]);
	const u16 *leaf, *own;

	if (unlikely(!run))
		return IPVR_LEAF_NONE;
	leaf = ipvr_block_leaf(words, ipvr_node_base(node) + children, run);
	own = ipvr_block_leaf(batch->nodes, i, IPVR_WORD_LEAVES - IPVR_INLINE_LEAVES + run);
	/* With both at hand, the compiler chooses without a branch. */
	OPTIMIZER_HIDE_VAR(leaf);
	OPTIMIZER_HIDE_VAR(own);
	return *(children * IPVR_INLINE_LEAVES + ipvr_popcount(node) > IPVR_INLINE_LEAVES ?
		 leaf : own);
}

/**
 * ipvr_heap_lookup_batch() - look several keys up, with their cache misses overlapped
 * @heap: the heap
 * @keys: one after another, in network order
 * @key_bytes: the size of each, which should be a constant
 * @leaves: receives their leaves
 * @count: from 1 to IPVR_LOOKUP_BATCH
 */
static __always_inline void ipvr_heap_lookup_batch(const struct ipvr_heap *heap, const u8 *keys,
						   size_t key_bytes, u16 *leaves, size_t count)
{
	const struct ipvr_arena *arena = rcu_dereference(heap->arena);
	struct ipvr_batch batch;
	size_t i, depth;

	if (unlikely(!arena)) {
		memset(leaves, IPVR_LEAF_NONE, count * sizeof(*leaves));
		return;
	}

	depth = arena->root_bits;
	for (i = 0; i < count; i++) {
		batch.next[i] = ipvr_root_index(&keys[i * key_bytes], depth);
		prefetch(&arena->words[batch.next[i]]);
	}
	for (batch.walking = ~0ULL >> (64 - count); batch.walking; depth += IPVR_STRIDE) {
		const u8 *bytes = &keys[depth / 8];

		if (depth % 8)
			ipvr_batch_descend(&batch, arena->words, bytes, key_bytes, 0);
		else
			ipvr_batch_descend(&batch, arena->words, bytes, key_bytes, IPVR_STRIDE);
	}
	for (i = 0; i < count; i++)
		leaves[i] = ipvr_batch_leaf(&batch, arena->words, i);
}

#endif /* _IPVR_HEAP_H */
