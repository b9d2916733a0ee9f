// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "sram.h"
#include "test.h"

static void sram_release(struct sram *sram, u32 addr)
{
	u32 len = sram->lengths[addr];

	sram->lengths[addr] = 0;
	memset(&sram->readable[addr], false, len);
	memset(&sram->store.words[addr], 0xa5, len * sizeof(u64));
	ipvr_pool_free(sram->pool, addr, len);
}

void sram_fence(struct sram *sram)
{
	while (sram->nr_waiting)
		sram_release(sram, sram->waiting[--sram->nr_waiting]);
}

static int sram_alloc(struct ipvr_store *store, u32 len, u32 *addr)
{
	struct sram *sram = container_of(store, struct sram, store);

	if (shim_should_fail())
		return -ENOSPC;
	if (ipvr_pool_alloc(sram->pool, len, addr)) {
		sram_fence(sram);
		if (ipvr_pool_alloc(sram->pool, len, addr))
			return -ENOSPC;
	}
	sram->lengths[*addr] = len;
	return 0;
}

static void sram_free(struct ipvr_store *store, u32 addr, u32 len)
{
	struct sram *sram = container_of(store, struct sram, store);

	expect_eq(sram->lengths[addr], len);
	sram->waiting[sram->nr_waiting++] = addr;
	if (sram->nr_waiting >= sram->fence_every)
		sram_fence(sram);
	if (sram->watch)
		sram->watch(sram);
}

static void sram_written(struct ipvr_store *store, u32 addr, u32 len)
{
	struct sram *sram = container_of(store, struct sram, store);

	for (; len; len--, addr++) {
		sram->visible[addr] = store->words[addr];
		sram->readable[addr] = true;
		sram->writes++;
		if (sram->watch)
			sram->watch(sram);
	}
}

void sram_init(struct sram *sram, u32 size)
{
	*sram = (struct sram){
		.store = {
			.words = calloc(size, sizeof(u64)),
			.alloc = sram_alloc,
			.free = sram_free,
			.written = sram_written,
		},
		.pool = ipvr_pool_create(size),
		.visible = calloc(size, sizeof(u64)),
		.readable = calloc(size, sizeof(bool)),
		.lengths = calloc(size, sizeof(u32)),
	};
}

void sram_exit(struct sram *sram)
{
	expect_eq(ipvr_pool_used(sram->pool), 0);
	ipvr_pool_destroy(sram->pool);
	free(sram->store.words);
	free(sram->visible);
	free(sram->readable);
	free(sram->lengths);
}

static u64 sram_read(const struct sram *sram, u32 addr)
{
	expect(sram->readable[addr]);
	return sram->visible[addr];
}

static u32 take_bits(const struct key *key, unsigned int *bit, unsigned int len)
{
	u32 value = 0;

	for (; len; len--, ++*bit)
		value = value * 2 + (key->bytes[*bit / 8] >> (7 - *bit % 8) & 1);
	return value;
}

/* The lookup of docs/tables.md, sharing no code with the builder. */
u16 sram_lookup(const struct sram *sram, const struct ipvr_root *root,
		const struct key *key)
{
	unsigned int bit = 0, run;
	u32 addr = root->addr + take_bits(key, &bit, root->bits);
	u16 children, runs, slot;
	u32 base;

	expect(root->valid);
	do {
		u64 node = sram_read(sram, addr);

		children = node;
		runs = node >> 16;
		base = node >> 32;
		slot = take_bits(key, &bit, 4);
		addr = base + hweight16(children & (BIT(slot) - 1));
	} while (children & BIT(slot));

	run = hweight16(runs & (BIT(slot + 1) - 1));
	if (!run--)
		return 0;
	if (!children && hweight16(runs) <= 2)
		return base >> 16 * run;
	return sram_read(sram, base + hweight16(children) + run / 4) >>
	       16 * (run % 4);
}
