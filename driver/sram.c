// SPDX-License-Identifier: GPL-2.0
/* The SRAM, as one store for the tries of all routers. */
#include <linux/bitmap.h>
#include <linux/highmem.h>
#include <linux/vmalloc.h>

#include "card.h"

#define IPVR_PAGE_WORDS		((u32)(PAGE_SIZE / sizeof(u64)))

/* The part of a READ_SRAM's index that is not the address. */
#define IPVR_READ_WHICH		GENMASK(31, 24)

/* The words from @first up to @end take in all of a page's that are staged. */
struct ipvr_sram_page {
	u32 first;
	u32 end;
	dma_addr_t dma;
};

static u32 ipvr_sram_nr_pages(struct ipvr_pci *pci)
{
	return DIV_ROUND_UP(pci->caps.sram_words, IPVR_PAGE_WORDS);
}

static struct ipvr_pci *ipvr_store_pci(struct ipvr_store *store)
{
	return container_of(store, struct ipvr_pci, card.store);
}

static int ipvr_sram_alloc(struct ipvr_store *store, u32 len, u32 *addr)
{
	struct ipvr_pci *pci = ipvr_store_pci(store);
	struct ipvr_sram *sram = &pci->sram;
	int err;

	ipvr_reclaim_poll(pci);
	err = ipvr_pool_alloc(sram->pool, len, addr);
	if (err && ipvr_reclaim_drain(pci))
		err = ipvr_pool_alloc(sram->pool, len, addr);
	if (err)
		return err;

	bitmap_set(sram->live, *addr, len);
	return 0;
}

static void ipvr_sram_release(struct ipvr_pci *pci, u32 addr, u32 len)
{
	ipvr_pool_free(pci->sram.pool, addr, len);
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

void ipvr_sram_set(struct ipvr_pci *pci, u32 addr, u64 word)
{
	pci->card.store.words[addr] = word;
	ipvr_sram_written(&pci->card.store, addr, 1);
}

void ipvr_sram_discard(struct ipvr_pci *pci, u32 addr, u32 len)
{
	bitmap_clear(pci->sram.live, addr, len);
	ipvr_sram_release(pci, addr, len);
}

void ipvr_sram_stage(struct ipvr_pci *pci, u32 addr, u32 len)
{
	u32 end = addr + len, stop;

	for (; addr < end; addr = stop) {
		struct ipvr_sram_page *page = &pci->sram.pages[addr / IPVR_PAGE_WORDS];

		stop = min(end, round_up(addr + 1, IPVR_PAGE_WORDS));
		page->first = page->end ? min(page->first, addr) : addr;
		page->end = max(page->end, stop);
	}
}

/* Has the card fetch a page's words, if it can read them where they are. */
static bool ipvr_sram_lend(struct ipvr_pci *pci, struct ipvr_sram_page *page)
{
	u64 *words = &pci->card.store.words[page->first], source;
	u32 count = page->end - page->first;

	if (IS_ENABLED(CONFIG_CPU_BIG_ENDIAN))
		return false;
	flush_kernel_vmap_range(words, count * sizeof(*words));
	page->dma = dma_map_page(pci->dev, vmalloc_to_page(words), offset_in_page(words),
				 count * sizeof(*words), DMA_TO_DEVICE);
	if (dma_mapping_error(pci->dev, page->dma))
		return false;
	source = page->dma;
	ipvr_cmd_queue(pci, IPVR_HW_OP_SRAM_COPY, page->first, count, &source, 1);
	return true;
}

/* The words between staged ones are written too.  Lookups can't tell, since the
 * card has them already, and the host's copy stands still until this returns.
 */
void ipvr_sram_flush(struct ipvr_pci *pci)
{
	struct ipvr_sram_page *page, *end = pci->sram.pages + ipvr_sram_nr_pages(pci);

	for (page = pci->sram.pages; page < end; page++) {
		if (!page->end || ipvr_sram_lend(pci, page))
			continue;
		ipvr_sram_written(&pci->card.store, page->first, page->end - page->first);
		page->end = 0;
	}
	ipvr_cmd_wait(pci, pci->cmd.queued);

	for (page = pci->sram.pages; page < end; page++) {
		if (page->end)
			dma_unmap_page(pci->dev, page->dma,
				       (page->end - page->first) * sizeof(u64), DMA_TO_DEVICE);
		page->end = 0;
	}
}

static bool ipvr_sram_in_use(struct ipvr_pci *pci, u32 addr)
{
	return test_bit(addr, addr < pci->sram.hops ? pci->slots[IPVR_SLOT_HOP].taken :
						      pci->sram.live);
}

/* A read follows every earlier write down the ring, so it needs no fence. */
int ipvr_sram_verify(struct ipvr_pci *pci, u32 addr, u32 len, bool repair,
		     struct ipvr_tally *tally)
{
	struct ipvr_store *store = &pci->card.store;
	DECLARE_BITMAP(wrong, IPVR_VERIFY_WORDS) = {};
	const __le64 *words;
	u32 sram, i;

	if (!pci->caps.readable_srams)
		return -EOPNOTSUPP;
	while (len && !ipvr_sram_in_use(pci, addr + len - 1))
		len--;

	for (sram = 0; len && sram < pci->caps.readable_srams; sram++) {
		words = ipvr_cmd_read(pci, IPVR_HW_OP_READ_SRAM,
				      FIELD_PREP(IPVR_READ_WHICH, sram) | addr, len);
		if (!words)
			return -EIO;
		for (i = 0; i < len; i++)
			if (le64_to_cpu(READ_ONCE(words[i])) != store->words[addr + i])
				__set_bit(i, wrong);
	}

	for (i = 0; i < len; i++) {
		if (!ipvr_sram_in_use(pci, addr + i))
			continue;
		tally->checked++;
		tally->wrong += test_bit(i, wrong);
		if (repair && test_bit(i, wrong))
			ipvr_sram_written(store, addr + i, 1);
	}
	return ipvr_cmd_kick(pci);
}

void ipvr_sram_usage(struct ipvr_pci *pci, struct ipvr_card_usage *usage)
{
	u32 size = pci->caps.sram_words;

	usage->sram.size = size;
	usage->sram.used = bitmap_weight(pci->sram.live, size);
	usage->sram_span = usage->sram.used ? find_last_bit(pci->sram.live, size) + 1 : 0;
}

int ipvr_sram_init(struct ipvr_pci *pci)
{
	struct ipvr_store *store = &pci->card.store;
	struct ipvr_sram *sram = &pci->sram;
	u32 size = pci->caps.sram_words;

	sram->live = devm_bitmap_zalloc(pci->dev, size, GFP_KERNEL);
	sram->pages = devm_kcalloc(pci->dev, ipvr_sram_nr_pages(pci), sizeof(*sram->pages),
				   GFP_KERNEL);
	if (!sram->live || !sram->pages)
		return -ENOMEM;

	store->words = vzalloc(array_size(size, sizeof(*store->words)));
	if (!store->words)
		return -ENOMEM;

	sram->pool = ipvr_pool_create(size);
	if (!sram->pool) {
		vfree(store->words);
		return -ENOMEM;
	}

	store->alloc = ipvr_sram_alloc;
	store->free = ipvr_sram_free;
	store->written = ipvr_sram_written;
	return 0;
}

/* A hop's number is its address, so the hops take the first words.  There is no
 * trie in the SRAM.
 */
void ipvr_sram_resize(struct ipvr_pci *pci, u32 hops)
{
	struct ipvr_sram *sram = &pci->sram;
	u32 addr;

	if (sram->hops)
		ipvr_pool_free(sram->pool, 0, sram->hops);
	WARN_ON(ipvr_pool_used(sram->pool));
	if (hops)
		WARN_ON(ipvr_pool_alloc(sram->pool, hops, &addr) || addr);

	bitmap_clear(sram->live, 0, sram->hops);
	bitmap_set(sram->live, 0, hops);
	sram->hops = hops;
}

void ipvr_sram_fini(struct ipvr_pci *pci)
{
	ipvr_pool_destroy(pci->sram.pool);
	vfree(pci->card.store.words);
}
