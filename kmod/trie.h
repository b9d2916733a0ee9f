/* SPDX-License-Identifier: GPL-2.0 */
/* The builder of both planes' tries.  docs/tables.md has the format. */
#ifndef _IPVR_TRIE_H
#define _IPVR_TRIE_H

#include <ipvr/plane.h>
#include <linux/math.h>

#include "rib.h"

#define IPVR_ROOT_MAX_BITS	16
#define IPVR_LEAF_BITS		16
#define IPVR_WORD_LEAVES	4
#define IPVR_INLINE_LEAVES	2

/**
 * struct ipvr_trie - a table, compiled into a store
 * @store: where it is written; @store->alloc may move @store->words
 * @table: what it is compiled from
 * @map: translates each non-zero leaf as it is written, or is NULL.  Its
 *	answer for a leaf must not change while the trie holds that leaf.
 * @root: where lookups start
 * @guards_version: of the guards when the trie last matched the table
 *
 * The caller fills in the first three and zeroes the rest.  It serializes all
 * calls, which may sleep, with changes to the table.
 */
struct ipvr_trie {
	struct ipvr_store *store;
	const struct ipvr_table *table;
	u16 (*map)(const struct ipvr_trie *trie, u16 leaf);
	struct ipvr_root root;
	u32 guards_version;
};

u8 ipvr_trie_root_bits(const struct ipvr_table *table, u8 key_len,
		       u8 current_bits);
int ipvr_trie_build(struct ipvr_trie *trie, u8 root_bits);
int ipvr_trie_update(struct ipvr_trie *trie, const u8 *key, u8 len);
void ipvr_trie_destroy(struct ipvr_trie *trie);

static inline u32 ipvr_node_children(u64 node)
{
	return (u16)node;
}

static inline u32 ipvr_node_runs(u64 node)
{
	return (u32)node >> IPVR_SLOTS;
}

static inline u32 ipvr_node_base(u64 node)
{
	return node >> 32;
}

/* Whether @node's leaves stand in place of its base. */
static inline bool ipvr_node_is_inline(u64 node)
{
	return !ipvr_node_children(node) &&
	       hweight32(ipvr_node_runs(node)) <= IPVR_INLINE_LEAVES;
}

/* Words in the block of a @node that is not inline. */
static inline u32 ipvr_block_len(u64 node)
{
	return hweight32(ipvr_node_children(node)) +
	       DIV_ROUND_UP(hweight32(ipvr_node_runs(node)), IPVR_WORD_LEAVES);
}

/* If @slot has a child, steps @node down to it. */
static __always_inline bool ipvr_node_descend(const u64 *words, u64 *node,
					      unsigned int slot)
{
	/* One shift drops the later slots and makes this one's bit the sign. */
	u32 prior = (u32)*node << (31 - slot);

	if ((s32)prior >= 0)
		return false;
	*node = READ_ONCE(words[ipvr_node_base(*node) + hweight32(prior) - 1]);
	return true;
}

/* The leaf of a @slot that has no child. */
static __always_inline u16 ipvr_node_leaf(const u64 *words, u64 node,
					  unsigned int slot)
{
	unsigned int run = hweight32(ipvr_node_runs(node) << (31 - slot));

	if (!run--)
		return IPVR_LEAF_NONE;
	if (ipvr_node_is_inline(node))
		return ipvr_node_base(node) >> (run * IPVR_LEAF_BITS);

	words += ipvr_node_base(node) + hweight32(ipvr_node_children(node));
#ifdef __BIG_ENDIAN_BITFIELD
	run ^= IPVR_WORD_LEAVES - 1;
#endif
	return ((const u16 *)words)[run];
}

#endif /* _IPVR_TRIE_H */
