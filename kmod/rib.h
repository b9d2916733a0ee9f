/* SPDX-License-Identifier: GPL-2.0 */
/* Prefixes and their leaves: the source that tries are compiled from.
 *
 * Keys are big-endian strings of up to 128 bits, and bits past a prefix's
 * length are ignored.  Callers serialize every access, and may sleep.
 */
#ifndef _IPVR_RIB_H
#define _IPVR_RIB_H

#include <linux/bitops.h>
#include <linux/types.h>

#define IPVR_KEY_MAX_BITS	128
#define IPVR_STRIDE		4
#define IPVR_SLOTS		16U

/**
 * struct ipvr_rib_node - the prefixes that end within one stride
 * @block: the children in slot order, then a u16 leaf for each of @prefixes
 * @prefixes: bit (1 << n) + v stands for the n further key bits v, n = 1 to 4
 * @children: bit s is set if longer prefixes lie under slot s
 * @capacity: bytes allocated for @block
 */
struct ipvr_rib_node {
	struct ipvr_rib_node *block;
	u32 prefixes;
	u16 children;
	u16 capacity;
};

/**
 * struct ipvr_rib - a set of prefixes; all zeroes is the empty one
 * @top: the first stride
 * @memory: bytes allocated for all blocks
 * @count: how many prefixes there are
 * @version: differs after every change
 * @fallback: the leaf of the prefix of length 0
 */
struct ipvr_rib {
	struct ipvr_rib_node top;
	size_t memory;
	u32 count;
	u32 version;
	u16 fallback;
};

/* An address that matches anything in @guards takes its longest match there,
 * however long its match in @routes is.  Tables may share their @guards, which
 * is never NULL.
 */
struct ipvr_table {
	const struct ipvr_rib *guards;
	struct ipvr_rib routes;
};

int ipvr_rib_set(struct ipvr_rib *rib, const u8 *key, u8 len, u16 leaf);
u16 ipvr_rib_get(const struct ipvr_rib *rib, const u8 *key, u8 len);
u16 ipvr_rib_match(const struct ipvr_rib *rib, const u8 *key, u8 key_len,
		   u8 *len);
void ipvr_rib_walk(const struct ipvr_rib *rib,
		   void (*fn)(void *arg, const u8 *key, u8 len, u16 leaf),
		   void *arg);
void ipvr_rib_clear(struct ipvr_rib *rib);

static inline size_t ipvr_rib_memory(const struct ipvr_rib *rib)
{
	return rib->memory;
}

/* The slot that @key takes in a node @depth bits down. */
static inline unsigned int ipvr_key_slot(const u8 *key, unsigned int depth)
{
	return (key[depth / 8] >> (IPVR_STRIDE - depth % 8)) % IPVR_SLOTS;
}

/* How many bits of @map are set below @bit. */
static inline unsigned int ipvr_rank(u32 map, unsigned int bit)
{
	return hweight32(map & ((1U << bit) - 1));
}

static inline struct ipvr_rib_node *
ipvr_rib_child(const struct ipvr_rib_node *node, unsigned int slot)
{
	if (!(node->children & BIT(slot)))
		return NULL;
	return &node->block[ipvr_rank(node->children, slot)];
}

static inline u16 *ipvr_rib_leaf(const struct ipvr_rib_node *node,
				 unsigned int bit)
{
	u16 *leaves = (u16 *)&node->block[hweight16(node->children)];

	return &leaves[ipvr_rank(node->prefixes, bit)];
}

/* Finds the longest of @node's own prefixes that covers @slot in at most @max
 * bits.  Returns those bits and sets @leaf, or returns 0 and leaves it alone.
 */
static inline unsigned int ipvr_rib_cover(const struct ipvr_rib_node *node,
					  unsigned int slot, unsigned int max,
					  u16 *leaf)
{
	unsigned int bit = (IPVR_SLOTS + slot) >> (IPVR_STRIDE - max);

	if (!node->prefixes)
		return 0;
	for (; max; max--, bit /= 2) {
		if (node->prefixes & BIT(bit)) {
			*leaf = *ipvr_rib_leaf(node, bit);
			break;
		}
	}
	return max;
}

#endif /* _IPVR_RIB_H */
