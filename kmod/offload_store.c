// SPDX-License-Identifier: GPL-2.0
/* A router's use of its card's SRAM. */

#include "compact.h"
#include "iface.h"
#include "offload_priv.h"

/* Words that are kept free, so that compaction always has room to begin. */
#define IPVR_SPARE_WORDS	256

/* A card counts as full when less than one part in this many is free. */
#define IPVR_FULL_SHARE		128

static struct ipvr_router *ipvr_store_router(struct ipvr_store *store)
{
	return container_of(store, struct ipvr_router, offload.store);
}

/* The software plane's tries tell about how large those on the card are. */
static void ipvr_sram_yield(struct ipvr_router *router, enum ipvr_step_kind step)
{
	u32 total = ipvr_heap_words(&router->main.heaps[IPVR_V4]) +
		    ipvr_heap_words(&router->main.heaps[IPVR_V6]);
	u32 done = min(router->offload.words, total);

	if (step == IPVR_STEP_KIND_FREEING)
		done = total - done;
	ipvr_notify_step(router, step, done, total);
	ipvr_mirror_yield(router);
}

/* A longer run is a root, for which a smaller one will do. */
static void ipvr_sram_refuse(struct ipvr_router *router, u32 len, enum ipvr_resource resource)
{
	router->offload.refused = len;
	if (len <= IPVR_SLOTS && !router->offload.stranded)
		ipvr_notify_full(router, resource);
}

static int ipvr_sram_alloc(struct ipvr_store *store, u32 len, u32 *addr)
{
	struct ipvr_router *router = ipvr_store_router(store);
	struct ipvr_offload *offload = &router->offload;
	struct ipvr_card *card = offload->card;
	struct ipvr_card_usage usage;
	int err;

	if (offload->bulk && offload->may_yield)
		ipvr_sram_yield(router, IPVR_STEP_KIND_BUILDING);
	if (!ipvr_quota_has_words(router, (u64)offload->words + len, card->sram_word_bits)) {
		ipvr_sram_refuse(router, len, IPVR_RESOURCE_SRAM_QUOTA);
		return -EDQUOT;
	}
	err = card->store.alloc(&card->store, len, addr);
	if (!err) {
		offload->words += len;
		return 0;
	}

	card->ops->usage(card, &usage);
	offload->stranded = len <= IPVR_SLOTS &&
			    usage.sram.size - usage.sram.used > usage.sram.size / IPVR_FULL_SHARE;
	ipvr_sram_refuse(router, len, IPVR_RESOURCE_CARD_SRAM);
	return err;
}

static void ipvr_sram_free(struct ipvr_store *store, u32 addr, u32 len)
{
	struct ipvr_router *router = ipvr_store_router(store);
	struct ipvr_card *card = router->offload.card;

	router->offload.words -= len;
	if (!router->offload.bulk) {
		card->store.free(&card->store, addr, len);
		return;
	}
	card->ops->discard(card, addr, len);
	if (router->offload.may_yield)
		ipvr_sram_yield(router, IPVR_STEP_KIND_FREEING);
}

static void ipvr_sram_written(struct ipvr_store *store, u32 addr, u32 len)
{
	struct ipvr_offload *offload = &ipvr_store_router(store)->offload;
	struct ipvr_card *card = offload->card;

	if (offload->bulk)
		card->ops->stage(card, addr, len);
	else
		card->store.written(&card->store, addr, len);
}

void ipvr_sram_setup(struct ipvr_router *router)
{
	router->offload.stranded = false;
	router->offload.store = (struct ipvr_store){
		.words = router->offload.card->store.words,
		.alloc = ipvr_sram_alloc,
		.free = ipvr_sram_free,
		.written = ipvr_sram_written,
	};
}

/* A mover yields only while none of the router's interfaces is on the card. */
static void ipvr_sram_begin_bulk(struct ipvr_router *router)
{
	struct ipvr_iface *iface;

	router->offload.bulk = true;
	router->offload.may_yield = true;
	list_for_each_entry(iface, &router->ifaces, router_node)
		if (iface->offload)
			router->offload.may_yield = false;
}

/* Like ipvr_trie_build(), but hands the card all the words at once. */
int ipvr_sram_build(struct ipvr_router *router, struct ipvr_trie *trie, u8 root_bits)
{
	struct ipvr_card *card = router->offload.card;
	int err;

	ipvr_sram_begin_bulk(router);
	err = ipvr_trie_build(trie, root_bits);
	card->ops->flush(card);
	router->offload.bulk = false;
	return err;
}

/* Like ipvr_trie_destroy(), for a trie that no packet in the card has reached. */
void ipvr_sram_discard(struct ipvr_router *router, struct ipvr_trie *trie)
{
	ipvr_sram_begin_bulk(router);
	ipvr_trie_destroy(trie);
	router->offload.bulk = false;
}

void ipvr_sram_keep_spare(struct ipvr_card *card, bool keep)
{
	if (card->spare)
		card->ops->discard(card, card->spare, IPVR_SPARE_WORDS);
	if (!keep || !card->caps.features ||
	    card->store.alloc(&card->store, IPVR_SPARE_WORDS, &card->spare))
		card->spare = 0;
}

/* Verifies a piece of the words from @addr up to @end, and moves @addr past it.  The spare
 * words hold nothing.
 */
int ipvr_sram_verify_piece(struct ipvr_card *card, u32 *addr, u32 end, bool repair,
			   struct ipvr_tally *tally)
{
	u32 start = *addr;

	if (card->spare && start - card->spare < IPVR_SPARE_WORDS) {
		*addr = card->spare + IPVR_SPARE_WORDS;
		return 0;
	}
	*addr = min(start + IPVR_VERIFY_WORDS, end);
	if (card->spare > start)
		*addr = min(*addr, card->spare);
	return card->ops->verify(card, start, *addr - start, repair, tally);
}

static void ipvr_sram_survey(struct ipvr_router *router, struct ipvr_compactor *compactor)
{
	enum ipvr_family family;
	struct ipvr_iface *iface;
	struct ipvr_fib *fib;
	struct ipvr_hop *hop;
	unsigned long id;

	for (family = 0; family < IPVR_FAMILIES; family++) {
		xa_for_each(&router->fibs, id, fib)
			if (fib->offload)
				ipvr_compactor_add(compactor, &fib->offload->tries[family].trie);
		list_for_each_entry(iface, &router->ifaces, router_node)
			if (iface->offload)
				ipvr_compactor_add(compactor, &iface->offload->hosts[family].trie);
	}
	ipvr_for_each_hop(&router->hops, id, hop)
		if (ipvr_card_hop_trie(hop))
			ipvr_compactor_add(compactor, ipvr_card_hop_trie(hop));
	if (ipvr_card_labels_trie(router))
		ipvr_compactor_add(compactor, ipvr_card_labels_trie(router));
}

/* Gathers the free words, if there is memory for that.  The card goes on forwarding. */
void ipvr_sram_compact(struct ipvr_card *card)
{
	struct ipvr_compactor compactor;
	struct ipvr_card_usage usage;
	struct ipvr_router *router;

	card->ops->usage(card, &usage);
	if (ipvr_compactor_init(&compactor, &card->store, usage.sram.size))
		return;
	list_for_each_entry(router, &ipvr_card_routers, offload.node)
		if (router->offload.card == card && ipvr_offload_active(router))
			ipvr_sram_survey(router, &compactor);

	ipvr_sram_keep_spare(card, false);
	ipvr_compactor_slide(&compactor);
	card->ops->sync(card);
	ipvr_compactor_finish(&compactor);
	card->ops->sync(card);
	ipvr_sram_keep_spare(card, true);
}
