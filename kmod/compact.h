/* SPDX-License-Identifier: GPL-2.0 */
/* Moves the blocks of a store's tries together, while lookups run.
 *
 * Add the tries, slide, let the store reuse what was freed, and finish.  Roots
 * stay where they are, and so does whatever belongs to no trie that was added.
 */
#ifndef _IPVR_COMPACT_H
#define _IPVR_COMPACT_H

#include "trie.h"

/**
 * struct ipvr_compactor - one compaction
 * @store: the store, whose allocator takes the lowest words that fit
 * @size: its words
 * @owners: for each word that starts a block, the address of its node plus 1
 */
struct ipvr_compactor {
	struct ipvr_store *store;
	u32 size;
	u32 *owners;
};

int ipvr_compactor_init(struct ipvr_compactor *compactor, struct ipvr_store *store,
			u32 size);
void ipvr_compactor_add(struct ipvr_compactor *compactor, const struct ipvr_trie *trie);
void ipvr_compactor_slide(struct ipvr_compactor *compactor);
void ipvr_compactor_finish(struct ipvr_compactor *compactor);

#endif /* _IPVR_COMPACT_H */
