// SPDX-License-Identifier: GPL-2.0
/* The SRAM, as one store for the tries of all routers. */
#include <linux/bitmap.h>
#include <linux/slab.h>

#include "card.h"

static struct ipvr_pci *ipvr_store_pci(struct ipvr_store *store)
{
	return container_of(store, struct ipvr_pci, card.store);
}

static int ipvr_sram_alloc(struct ipvr_store *store, u32 len, u32 *addr)
{
	struct ipvr_pci *pci = ipvr_store_pci(store);
	struct ipvr_sram *sram = &pci->sram;
	u32 offset;
	int err;

	ipvr_reclaim_poll(pci);
	err = ipvr_pool_alloc(sram->pool, len, &offset);
	if (err && ipvr_reclaim_drain(pci))
		err = ipvr_pool_alloc(sram->pool, len, &offset);
	if (err)
		return err;

	*addr = sram->base + offset;
	bitmap_set(sram->live, *addr, len);
	return 0;
}

static void ipvr_sram_release(struct ipvr_pci *pci, u32 addr, u32 len)
{
	ipvr_pool_free(pci->sram.pool, addr - pci->sram.base, len);
}

static void ipvr_sram_free(struct ipvr_store *store, u32 addr, u32 len)
{
	struct ipvr_pci *pci = ipvr_store_pci(store);

	bitmap_clear(pci->sram.live, addr, len);
	ipvr_reclaim_defer(pci, ipvr_sram_release, addr, len);
}

static void ipvr_sram_written(struct ipvr_store *store, u32 addr, u32 len)
{
	while (len) {
		u32 count = min_t(u32, len, IPVR_CMD_MAX_WORDS);

		ipvr_cmd_queue(ipvr_store_pci(store), IPVR_HW_OP_SRAM, addr,
			       count, &store->words[addr], count);
		addr += count;
		len -= count;
	}
}

void ipvr_sram_usage(struct ipvr_pci *pci, struct ipvr_card_usage *usage)
{
	u32 size = pci->caps.sram_words;

	usage->sram.size = size;
	usage->sram.used = bitmap_weight(pci->sram.live, size);
	usage->sram_span = find_last_bit(pci->sram.live, size) + 1;
	usage->sram_word_bits = pci->caps.sram_word_bits;
}

int ipvr_sram_init(struct ipvr_pci *pci)
{
	struct ipvr_store *store = &pci->card.store;
	struct ipvr_sram *sram = &pci->sram;
	u32 size = pci->caps.sram_words;

	/* A hop's number is its address, so the hops' part is always in use. */
	sram->base = pci->caps.slots[IPVR_SLOT_HOP];
	sram->live = devm_bitmap_zalloc(pci->dev, size, GFP_KERNEL);
	if (!sram->live)
		return -ENOMEM;
	bitmap_set(sram->live, 0, sram->base);

	store->words = kvcalloc(size, sizeof(*store->words), GFP_KERNEL);
	if (!store->words)
		return -ENOMEM;

	sram->pool = ipvr_pool_create(size - sram->base);
	if (!sram->pool) {
		kvfree(store->words);
		return -ENOMEM;
	}

	store->alloc = ipvr_sram_alloc;
	store->free = ipvr_sram_free;
	store->written = ipvr_sram_written;
	return 0;
}

void ipvr_sram_fini(struct ipvr_pci *pci)
{
	WARN_ON(ipvr_pool_used(pci->sram.pool));
	ipvr_pool_destroy(pci->sram.pool);
	kvfree(pci->card.store.words);
}
