/* SPDX-License-Identifier: GPL-2.0 */
/* A trie in host memory, which the software plane reads under RCU. */
#ifndef _IPVR_HEAP_H
#define _IPVR_HEAP_H

#include <asm/byteorder.h>
#include <linux/in6.h>
#include <linux/rcupdate.h>
#include <linux/string.h>

#include "trie.h"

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
size_t ipvr_heap_memory(const struct ipvr_heap *heap);

/* The words that the trie takes, as it would on a card. */
static inline u32 ipvr_heap_words(const struct ipvr_heap *heap)
{
	return heap->pool ? ipvr_pool_used(heap->pool) - heap->dead : 0;
}

static inline u16 ipvr_heap_lookup4(const struct ipvr_heap *heap, __be32 addr)
{
	const struct ipvr_arena *arena = rcu_dereference(heap->arena);
	unsigned int slot;
	u64 node, shifted;
	u32 key;

	if (unlikely(!arena))
		return IPVR_LEAF_NONE;

	shifted = (u64)be32_to_cpu(addr) << arena->root_bits;
	node = READ_ONCE(arena->words[shifted >> 32]);
	key = shifted;
	do {
		slot = key >> (32 - IPVR_STRIDE);
		key <<= IPVR_STRIDE;
	} while (ipvr_node_descend(arena->words, &node, slot));

	return ipvr_node_leaf(arena->words, node, slot);
}

static inline u16 ipvr_heap_lookup6(const struct ipvr_heap *heap,
				    const struct in6_addr *addr)
{
	const struct ipvr_arena *arena = rcu_dereference(heap->arena);
	unsigned int slot, bits;
	u64 node, high, low;
	__be64 halves[2];

	if (unlikely(!arena))
		return IPVR_LEAF_NONE;

	memcpy(halves, addr, sizeof(halves));
	high = be64_to_cpu(halves[0]);
	low = be64_to_cpu(halves[1]);

	/* Shifts come in two steps because the root may have no bits. */
	bits = arena->root_bits;
	node = READ_ONCE(arena->words[high >> 1 >> (63 - bits)]);
	high = high << bits | low >> 1 >> (63 - bits);
	low <<= bits;
	for (;;) {
		slot = high >> (64 - IPVR_STRIDE);
		if (!ipvr_node_descend(arena->words, &node, slot))
			return ipvr_node_leaf(arena->words, node, slot);
		high = high << IPVR_STRIDE | low >> (64 - IPVR_STRIDE);
		low <<= IPVR_STRIDE;
	}
}

#endif /* _IPVR_HEAP_H */
