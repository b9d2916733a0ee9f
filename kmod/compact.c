// SPDX-License-Identifier: GPL-2.0
/* A block moves as it would be replaced: its copy is written, one word of its
 * node is swapped, and the old words are freed.
 */

#include <linux/errno.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "compact.h"

int ipvr_compactor_init(struct ipvr_compactor *compactor, struct ipvr_store *store,
			u32 size)
{
	compactor->store = store;
	compactor->size = size;
	compactor->owners = kvcalloc(size, sizeof(u32), GFP_KERNEL | __GFP_NOWARN);
	return compactor->owners ? 0 : -ENOMEM;
}

/* Records the blocks of @count nodes from @addr on, and with @deep all below them. */
static void note_owners(struct ipvr_compactor *compactor, u32 addr, u32 count, bool deep)
{
	for (; count; count--, addr++) {
		u64 node = compactor->store->words[addr];

		if (ipvr_node_is_inline(node))
			continue;
		compactor->owners[ipvr_node_base(node)] = addr + 1;
		if (deep)
			note_owners(compactor, ipvr_node_base(node),
				    hweight32(ipvr_node_children(node)), true);
	}
	cond_resched();
}

void ipvr_compactor_add(struct ipvr_compactor *compactor, const struct ipvr_trie *trie)
{
	if (trie->root.valid)
		note_owners(compactor, trie->root.addr, BIT(trie->root.bits), true);
}

/* The length of the block that starts at @addr, or 0. */
static u32 block_at(const struct ipvr_compactor *compactor, u32 addr)
{
	u32 owner = compactor->owners[addr];

	return owner ? ipvr_block_len(compactor->store->words[owner - 1]) : 0;
}

static void move_block(struct ipvr_compactor *compactor, u32 from, u32 to, u32 len)
{
	struct ipvr_store *store = compactor->store;
	u32 owner = compactor->owners[from] - 1;
	u64 node = store->words[owner];

	memcpy(&store->words[to], &store->words[from], len * sizeof(u64));
	store->written(store, to, len);
	store->words[owner] = (u64)to << 32 | (u32)node;
	store->written(store, owner, 1);
	store->free(store, from, len);

	compactor->owners[from] = 0;
	compactor->owners[to] = owner + 1;
	note_owners(compactor, to, hweight32(ipvr_node_children(node)), false);
}

/* Moves each block in turn to the first hole that fits, so that a gap forms and
 * swallows the holes on its way up.  While the gap is too small or not yet free,
 * that hole lies ahead, and the block has another turn.
 */
void ipvr_compactor_slide(struct ipvr_compactor *compactor)
{
	struct ipvr_store *store = compactor->store;
	u32 from, to, len;

	for (from = 0; from < compactor->size; from++) {
		len = block_at(compactor, from);
		if (len && !store->alloc(store, len, &to))
			move_block(compactor, from, to, len);
	}
}

/* Brings down the blocks that were left above the gap, and frees @compactor's memory. */
void ipvr_compactor_finish(struct ipvr_compactor *compactor)
{
	struct ipvr_store *store = compactor->store;
	u32 from, to, len, longest = IPVR_SLOTS;

	for (from = compactor->size; longest && from--;) {
		len = block_at(compactor, from);
		if (!len || len > longest)
			continue;
		if (store->alloc(store, len, &to)) {
			longest = len - 1;
		} else if (to > from) {
			store->free(store, to, len);
			longest = len - 1;
		} else {
			move_block(compactor, from, to, len);
		}
	}
	kvfree(compactor->owners);
}
