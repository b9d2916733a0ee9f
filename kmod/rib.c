// SPDX-License-Identifier: GPL-2.0
/* A tree bitmap with the tries' stride, so that a trie's node is compiled from
 * one node of each rib.  No node but the top one is ever empty.
 */

#include <linux/errno.h>
#include <linux/minmax.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "rib.h"

#define RIB_LEVELS	(IPVR_KEY_MAX_BITS / IPVR_STRIDE)

/* The depth of the node that holds a prefix of @len bits, which isn't 0. */
static unsigned int home_depth(u8 len)
{
	return (len - 1) / IPVR_STRIDE * IPVR_STRIDE;
}

static unsigned int prefix_bit(const u8 *key, u8 len)
{
	unsigned int depth = home_depth(len);

	return (IPVR_SLOTS + ipvr_key_slot(key, depth)) >>
	       (depth + IPVR_STRIDE - len);
}

static size_t child_offset(const struct ipvr_rib_node *node, unsigned int slot)
{
	return ipvr_rank(node->children, slot) * sizeof(*node);
}

static size_t leaf_offset(const struct ipvr_rib_node *node, unsigned int bit)
{
	return hweight16(node->children) * sizeof(*node) +
	       ipvr_rank(node->prefixes, bit) * sizeof(u16);
}

static size_t block_size(const struct ipvr_rib_node *node)
{
	return hweight16(node->children) * sizeof(*node) +
	       hweight32(node->prefixes) * sizeof(u16);
}

/* Moves the first @keep bytes of the block to one that holds @size. */
static int block_resize(struct ipvr_rib *rib, struct ipvr_rib_node *node,
			size_t size, size_t keep)
{
	void *block = NULL;

	if (size) {
		size = kmalloc_size_roundup(size);
		block = kmalloc(size, GFP_KERNEL | __GFP_NOWARN);
		if (!block)
			return -ENOMEM;
		if (keep)
			memcpy(block, node->block, keep);
	}
	kfree(node->block);
	rib->memory += size - node->capacity;
	node->block = block;
	node->capacity = size;
	return 0;
}

/* Opens a gap of zeroes.  The caller then sets the bit that accounts for it. */
static int block_insert(struct ipvr_rib *rib, struct ipvr_rib_node *node,
			size_t offset, size_t len)
{
	size_t size = block_size(node);
	u8 *gap;

	if (size + len > node->capacity &&
	    block_resize(rib, node, size + len, size))
		return -ENOMEM;

	gap = (u8 *)node->block + offset;
	memmove(gap + len, gap, size - offset);
	memset(gap, 0, len);
	return 0;
}

/* Closes a gap.  The caller has cleared the bit that accounted for it. */
static void block_remove(struct ipvr_rib *rib, struct ipvr_rib_node *node,
			 size_t offset, size_t len)
{
	u8 *gap = (u8 *)node->block + offset;
	size_t size = block_size(node);

	memmove(gap, gap + len, size - offset);

	/* If no smaller block can be had, the large one still serves. */
	if (!size || kmalloc_size_roundup(size) <= node->capacity / 2)
		block_resize(rib, node, size, size);
}

/* Removes the empty nodes at the end of a path that runs to @depth. */
static void prune(struct ipvr_rib *rib, struct ipvr_rib_node **path,
		  const u8 *key, unsigned int depth)
{
	while (depth && !path[depth / IPVR_STRIDE]->block) {
		struct ipvr_rib_node *parent;
		unsigned int slot;

		depth -= IPVR_STRIDE;
		parent = path[depth / IPVR_STRIDE];
		slot = ipvr_key_slot(key, depth);
		parent->children &= ~BIT(slot);
		block_remove(rib, parent, child_offset(parent, slot),
			     sizeof(*parent));
	}
}

static int set_prefix(struct ipvr_rib *rib, const u8 *key, u8 len, u16 leaf)
{
	struct ipvr_rib_node *path[RIB_LEVELS], *node = &rib->top;
	unsigned int depth, bit = prefix_bit(key, len);
	int old = 0;

	path[0] = node;
	for (depth = 0; depth < home_depth(len); depth += IPVR_STRIDE) {
		unsigned int slot = ipvr_key_slot(key, depth);

		if (!(node->children & BIT(slot))) {
			if (!leaf)
				return 0;
			if (block_insert(rib, node, child_offset(node, slot),
					 sizeof(*node)))
				goto err_prune;
			node->children |= BIT(slot);
		}
		node = ipvr_rib_child(node, slot);
		path[depth / IPVR_STRIDE + 1] = node;
	}

	if (node->prefixes & BIT(bit))
		old = *ipvr_rib_leaf(node, bit);

	if (leaf) {
		if (!old && block_insert(rib, node, leaf_offset(node, bit),
					 sizeof(leaf)))
			goto err_prune;
		node->prefixes |= BIT(bit);
		*ipvr_rib_leaf(node, bit) = leaf;
	} else if (old) {
		node->prefixes &= ~BIT(bit);
		block_remove(rib, node, leaf_offset(node, bit), sizeof(leaf));
		prune(rib, path, key, depth);
	}
	return old;

err_prune:
	prune(rib, path, key, depth);
	return -ENOMEM;
}

/**
 * ipvr_rib_set() - add, change or remove a prefix
 * @rib: the rib
 * @key: the prefix's bits
 * @len: how many there are, up to IPVR_KEY_MAX_BITS
 * @leaf: its new leaf, or 0 to remove it, which cannot fail
 *
 * Return: the old leaf, 0 if there was none, or -ENOMEM with nothing changed.
 */
int ipvr_rib_set(struct ipvr_rib *rib, const u8 *key, u8 len, u16 leaf)
{
	int old;

	if (len) {
		old = set_prefix(rib, key, len, leaf);
		if (old < 0)
			return old;
	} else {
		old = rib->fallback;
		rib->fallback = leaf;
	}

	rib->count += !!leaf - !!old;
	rib->version += leaf != old;
	return old;
}

/* The leaf of exactly this prefix, or 0. */
u16 ipvr_rib_get(const struct ipvr_rib *rib, const u8 *key, u8 len)
{
	const struct ipvr_rib_node *node = &rib->top;
	unsigned int depth, bit;

	if (!len)
		return rib->fallback;

	for (depth = 0; depth < home_depth(len); depth += IPVR_STRIDE) {
		node = ipvr_rib_child(node, ipvr_key_slot(key, depth));
		if (!node)
			return 0;
	}
	bit = prefix_bit(key, len);
	return node->prefixes & BIT(bit) ? *ipvr_rib_leaf(node, bit) : 0;
}

/* The leaf of the longest prefix of @key's first @key_len bits, or 0.  Its
 * length goes to @len, unless that is NULL.
 */
u16 ipvr_rib_match(const struct ipvr_rib *rib, const u8 *key, u8 key_len,
		   u8 *len)
{
	const struct ipvr_rib_node *node = &rib->top;
	unsigned int depth, longest = 0;
	u16 leaf = rib->fallback;

	for (depth = 0; node && depth < key_len; depth += IPVR_STRIDE) {
		unsigned int slot = ipvr_key_slot(key, depth);
		unsigned int bits;

		bits = min_t(unsigned int, key_len - depth, IPVR_STRIDE);
		bits = ipvr_rib_cover(node, slot, bits, &leaf);
		if (bits)
			longest = depth + bits;
		node = ipvr_rib_child(node, slot);
	}
	if (len)
		*len = longest;
	return leaf;
}

struct walk {
	void (*fn)(void *arg, const u8 *key, u8 len, u16 leaf);
	void *arg;
	u8 key[IPVR_KEY_MAX_BITS / 8];
};

/* Sets the stride at @depth, and zeroes what follows it in the same byte. */
static void key_set_slot(u8 *key, unsigned int depth, unsigned int slot)
{
	u8 *byte = &key[depth / 8];

	*byte = depth % 8 ? (*byte & 0xf0) | slot : slot << IPVR_STRIDE;
}

static void walk_node(struct walk *walk, const struct ipvr_rib_node *node,
		      unsigned int depth)
{
	u32 left;

	for (left = node->prefixes; left; left &= left - 1) {
		unsigned int bit = __ffs(left), bits = __fls(bit);

		key_set_slot(walk->key, depth,
			     (bit << (IPVR_STRIDE - bits)) % IPVR_SLOTS);
		walk->fn(walk->arg, walk->key, depth + bits,
			 *ipvr_rib_leaf(node, bit));
	}
	for (left = node->children; left; left &= left - 1) {
		key_set_slot(walk->key, depth, __ffs(left));
		walk_node(walk, ipvr_rib_child(node, __ffs(left)),
			  depth + IPVR_STRIDE);
	}
	key_set_slot(walk->key, depth, 0);
	cond_resched();
}

/* Calls @fn for each prefix, with a key of IPVR_KEY_MAX_BITS that is zero past
 * its length.  @fn may sleep, but must not change @rib.
 */
void ipvr_rib_walk(const struct ipvr_rib *rib,
		   void (*fn)(void *arg, const u8 *key, u8 len, u16 leaf),
		   void *arg)
{
	struct walk walk = { .fn = fn, .arg = arg };

	if (rib->fallback)
		fn(arg, walk.key, 0, rib->fallback);
	walk_node(&walk, &rib->top, 0);
}

static void free_blocks(struct ipvr_rib_node *node)
{
	unsigned int i;

	for (i = 0; i < hweight16(node->children); i++)
		free_blocks(&node->block[i]);
	kfree(node->block);
	cond_resched();
}

void ipvr_rib_clear(struct ipvr_rib *rib)
{
	free_blocks(&rib->top);
	*rib = (struct ipvr_rib){ .version = rib->version + 1 };
}
