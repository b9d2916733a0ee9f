/* SPDX-License-Identifier: GPL-2.0 */
/* A store like a card's, whose lookups see only what was passed on to them. */
#ifndef _SRAM_H
#define _SRAM_H

#include "model.h"
#include "trie.h"

#define SRAM_MAX_WAITING	256

/**
 * struct sram - the store
 * @store: its operations and the host's copy
 * @pool: its allocator
 * @visible: the words as lookups see them
 * @readable: whether each is allocated, and has been written since
 * @lengths: of the block that starts at each word, or 0
 * @writes: words passed on so far
 * @fence_every: if not 0, freed words wait until there are so many blocks of them
 * @waiting: those blocks
 * @nr_waiting: how many there are
 * @watch: if set, is called after each word is written and each block freed
 */
struct sram {
	struct ipvr_store store;
	struct ipvr_pool *pool;
	u64 *visible;
	bool *readable;
	u32 *lengths;
	size_t writes;
	unsigned int fence_every;
	u32 waiting[SRAM_MAX_WAITING];
	unsigned int nr_waiting;
	void (*watch)(struct sram *sram);
};

void sram_init(struct sram *sram, u32 size);
void sram_fence(struct sram *sram);
void sram_exit(struct sram *sram);
u16 sram_lookup(const struct sram *sram, const struct ipvr_root *root,
		const struct key *key);

#endif /* _SRAM_H */
