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
void ipvr_trie_check(const struct ipvr_trie *trie, u32 size, struct ipvr_tally *tally);
void ipvr_trie_destroy(struct ipvr_trie *trie);

/* x86 patches hweight_long() into the instruction, but User-Mode Linux can't. */
static __always_inline size_t ipvr_popcount(u32 bits)
{
#ifdef __POPCNT__
	return __builtin_popcountl(bits);
#else
	return hweight_long(bits);
#endif
}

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

/* Lookups name a slot by its shift, which is 31 less the slot: shifting a bitmap
 * left by that drops the later slots and makes this one's bit the sign.  This
 * takes the slot from the low bits of @key.
 */
static __always_inline unsigned int ipvr_slot_shift(unsigned int key)
{
	return key % IPVR_SLOTS ^ 31;
}

/* If the slot has a child, steps @node down to it. */
static __always_inline bool ipvr_shift_descend(const u64 *words, u64 *node,
					       unsigned int shift)
{
	u32 prior = (u32)*node << shift;

	if ((s32)prior >= 0)
		return false;
	*node = READ_ONCE(words[ipvr_node_base(*node) + ipvr_popcount(prior) - 1]);
	return true;
}

/* Which run the slot is in, counted from 1; or 0 before the first. */
static __always_inline size_t ipvr_shift_run(u64 node, unsigned int shift)
{
	return ipvr_popcount((u32)(node >> IPVR_SLOTS) << shift);
}

/* Leaf number @run, counted from 1, of the two in a node's base; or 0. */
static __always_inline u16 ipvr_inline_leaf(u64 node, unsigned int run)
{
	return node >> 32 << IPVR_LEAF_BITS >> (run * IPVR_LEAF_BITS);
}

/* Leaf number @run, counted from 1, of those that start at word @addr. */
static __always_inline const u16 *ipvr_block_leaf(const u64 *words, size_t addr, size_t run)
{
	run--;
#ifdef __BIG_ENDIAN_BITFIELD
	run ^= IPVR_WORD_LEAVES - 1;
#endif
	return (const u16 *)&words[addr] + run;
}

/* The leaf of a slot that has no child. */
static __always_inline u16 ipvr_shift_leaf(const u64 *words, u64 node,
					   unsigned int shift)
{
	size_t run = ipvr_shift_run(node, shift);
	size_t addr = ipvr_node_base(node);

	if (ipvr_node_children(node))
		addr += ipvr_popcount(ipvr_node_children(node));
	else if (ipvr_popcount(node) <= IPVR_INLINE_LEAVES)
		return ipvr_inline_leaf(node, run);
	return likely(run) ? *ipvr_block_leaf(words, addr, run) : IPVR_LEAF_NONE;
}

static inline bool ipvr_node_descend(const u64 *words, u64 *node, unsigned int slot)
{
	return ipvr_shift_descend(words, node, ipvr_slot_shift(slot));
}

static inline u16 ipvr_node_leaf(const u64 *words, u64 node, unsigned int slot)
{
	return ipvr_shift_leaf(words, node, ipvr_slot_shift(slot));
}

#endif /* _IPVR_TRIE_H */
