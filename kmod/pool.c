// SPDX-License-Identifier: GPL-2.0
/* First fit over a bitmap, which packs a trie's small blocks tightly.
 *
 * genalloc does the same, but scans from the start for every block.  Here a
 * tree over the bitmap leads straight to the first hole that is large enough.
 */

#include <linux/bitmap.h>
#include <linux/bug.h>
#include <linux/errno.h>
#include <linux/export.h>
#include <linux/log2.h>
#include <linux/math.h>
#include <linux/minmax.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "pool.h"

#define POOL_MAX_SIZE	BIT(30)
#define POOL_CHUNK	64U	/* words under one leaf of the tree */
#define POOL_LONG_HOLE	16U	/* the longest block; longer holes count as this */

/**
 * struct ipvr_pool - an allocator of ranges
 * @map: a bit for each word, set if it is in use
 * @holes: a binary tree, in which node n has the children 2n and 2n + 1.  Leaf
 *	@leaves + c has the length of the longest free range that starts in
 *	chunk c, and any other node has the greater of its children's.
 * @leaves: a power of two
 * @size: words in all
 * @used: words in use
 */
struct ipvr_pool {
	unsigned long *map;
	u8 *holes;
	u32 leaves;
	u32 size;
	u32 used;
};

static size_t map_bytes(u32 size)
{
	return BITS_TO_LONGS(size) * sizeof(long);
}

static u8 longest_hole(const struct ipvr_pool *pool, u32 chunk)
{
	u32 start = chunk * POOL_CHUNK, longest = 0;
	u32 end = min(start + POOL_CHUNK, pool->size);
	u32 limit = min(end + POOL_LONG_HOLE, pool->size);

	while ((start = find_next_zero_bit(pool->map, end, start)) < end) {
		u32 stop = find_next_bit(pool->map, limit, start);

		longest = max(longest, stop - start);
		start = stop;
	}
	return min(longest, POOL_LONG_HOLE);
}

/* Updates the tree after these words changed hands. */
static void holes_update(struct ipvr_pool *pool, u32 addr, u32 len)
{
	u32 chunk = (addr - min(addr, POOL_LONG_HOLE)) / POOL_CHUNK;

	for (; chunk * POOL_CHUNK < addr + len; chunk++) {
		u8 hole = longest_hole(pool, chunk);
		u32 node = pool->leaves + chunk;

		for (; node && pool->holes[node] != hole; node /= 2) {
			pool->holes[node] = hole;
			hole = max(hole, pool->holes[node ^ 1]);
		}
	}
}

/* Extends the pool to @size words, or fails and leaves it as it was. */
int ipvr_pool_grow(struct ipvr_pool *pool, u32 size)
{
	unsigned long *map;
	u32 leaves;

	if (size <= pool->size || size > POOL_MAX_SIZE)
		return -EINVAL;

	leaves = roundup_pow_of_two(DIV_ROUND_UP(size, POOL_CHUNK));
	map = kvzalloc(map_bytes(size) + 2 * leaves, GFP_KERNEL | __GFP_NOWARN);
	if (!map)
		return -ENOMEM;
	if (pool->map)
		memcpy(map, pool->map, map_bytes(pool->size));
	kvfree(pool->map);

	pool->map = map;
	pool->holes = (u8 *)map + map_bytes(size);
	pool->leaves = leaves;
	pool->size = size;
	holes_update(pool, 0, size);
	return 0;
}

/* Returns a pool of 1 to 2^30 words, or NULL. */
struct ipvr_pool *ipvr_pool_create(u32 size)
{
	struct ipvr_pool *pool = kzalloc(sizeof(*pool), GFP_KERNEL);

	if (pool && ipvr_pool_grow(pool, size)) {
		kfree(pool);
		return NULL;
	}
	return pool;
}
EXPORT_SYMBOL_GPL(ipvr_pool_create);

/* @pool may be NULL, or have ranges in use. */
void ipvr_pool_destroy(struct ipvr_pool *pool)
{
	if (pool)
		kvfree(pool->map);
	kfree(pool);
}
EXPORT_SYMBOL_GPL(ipvr_pool_destroy);

/* Takes the lowest @len free words in a row, or returns -ENOSPC. */
int ipvr_pool_alloc(struct ipvr_pool *pool, u32 len, u32 *addr)
{
	u32 hole = min(len, POOL_LONG_HOLE), node = 1;
	unsigned long start;

	if (WARN_ON_ONCE(!len))
		return -EINVAL;
	if (len > pool->size - pool->used || pool->holes[node] < hole)
		return -ENOSPC;

	while (node < pool->leaves)
		node = 2 * node + (pool->holes[2 * node] < hole);

	/* Only the search for a root can go on past this chunk. */
	start = bitmap_find_next_zero_area(pool->map, pool->size,
					   (node - pool->leaves) * POOL_CHUNK,
					   len, 0);
	if (start >= pool->size)
		return -ENOSPC;

	bitmap_set(pool->map, start, len);
	holes_update(pool, start, len);
	pool->used += len;
	*addr = start;
	return 0;
}
EXPORT_SYMBOL_GPL(ipvr_pool_alloc);

/* Any words in use may be freed together, however they were allocated. */
void ipvr_pool_free(struct ipvr_pool *pool, u32 addr, u32 len)
{
	if (WARN_ON_ONCE(addr > pool->size || len > pool->size - addr ||
			 find_next_zero_bit(pool->map, addr + len, addr) <
			 addr + len))
		return;

	bitmap_clear(pool->map, addr, len);
	holes_update(pool, addr, len);
	pool->used -= len;
}
EXPORT_SYMBOL_GPL(ipvr_pool_free);

u32 ipvr_pool_used(const struct ipvr_pool *pool)
{
	return pool->used;
}
EXPORT_SYMBOL_GPL(ipvr_pool_used);

/* One past the highest word in use. */
u32 ipvr_pool_span(const struct ipvr_pool *pool)
{
	return pool->used ? find_last_bit(pool->map, pool->size) + 1 : 0;
}
EXPORT_SYMBOL_GPL(ipvr_pool_span);

/* Bytes of host memory that the pool's own records take. */
size_t ipvr_pool_memory(const struct ipvr_pool *pool)
{
	return kmalloc_size_roundup(sizeof(*pool)) +
	       kmalloc_size_roundup(map_bytes(pool->size) + 2 * pool->leaves);
}
