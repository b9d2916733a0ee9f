// SPDX-License-Identifier: GPL-2.0
/* A table's tries in the card's SRAM. */

#include "offload_priv.h"

/* What the card can't forward punts, and must not seem to be a miss: rules go on after one. */
static u16 ipvr_card_leaf(const struct ipvr_trie *trie, u16 leaf)
{
	struct ipvr_router *router = container_of(trie, struct ipvr_card_trie, trie)->router;
	const struct ipvr_hop *hop = ipvr_hop_of(&router->hops, leaf);

	if (ipvr_leaf_falls_through(&router->hops, leaf))
		return IPVR_LEAF_NONE;
	if (!hop || ipvr_hop_may_be_own(hop))
		return IPVR_LEAF_LOCAL;
	return hop->offload ? hop->offload->slot.id : IPVR_LEAF_PUNT;
}

/* Builds a trie beside the one in use, if there is one, and then switches. */
static int ipvr_card_trie_build(struct ipvr_card_fib *copy,
				enum ipvr_family family, u8 root_bits)
{
	struct ipvr_card_trie *current_trie = &copy->tries[family];
	struct ipvr_card *card = current_trie->router->offload.card;
	struct ipvr_card_trie new = *current_trie;
	int err;

	err = ipvr_sram_build(new.router, &new.trie, root_bits);
	if (err)
		return err;
	card->ops->router_set(card, copy->id, family, &new.trie.root);
	ipvr_steps_rebase(copy, family, &new.trie.root);
	ipvr_trie_destroy(&current_trie->trie);
	*current_trie = new;
	return 0;
}

/* Any root is correct, so one for which there is no room in a row makes do with less. */
static int ipvr_card_trie_create(struct ipvr_router *router, struct ipvr_fib *fib,
				 enum ipvr_family family)
{
	u8 bits = ipvr_trie_root_bits(&fib->tables[family], ipvr_key_len(family), 0);
	struct ipvr_card_trie *trie = &fib->offload->tries[family];
	int err;

	trie->router = router;
	trie->trie.store = &router->offload.store;
	trie->trie.table = &fib->tables[family];
	trie->trie.map = ipvr_card_leaf;
	for (;; bits -= IPVR_STRIDE) {
		err = ipvr_card_trie_build(fib->offload, family, bits);
		if ((err != -ENOSPC && err != -EDQUOT) || router->offload.refused <= IPVR_SLOTS)
			return err;
	}
}

void ipvr_card_fib_add(struct ipvr_router *router, struct ipvr_fib *fib)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_fib *copy;
	enum ipvr_family family;
	u16 id;

	if (!ipvr_offload_active(router))
		return;
	copy = ipvr_offload_claim(router, IPVR_SLOT_ROUTER, sizeof(*copy), &id);
	if (!copy)
		return;
	copy->id = id;
	INIT_LIST_HEAD(&copy->steps);
	fib->offload = copy;
	fib->reflag = true;

	for (family = 0; family < IPVR_FAMILIES; family++)
		if (ipvr_card_forwards(card, family) &&
		    ipvr_offload_check(router, ipvr_card_trie_create(router, fib, family)))
			return;
}

/* No interface on the card routes by @fib any longer.  If @synced, no packet that
 * did is left in the card.
 */
void ipvr_card_fib_del(struct ipvr_router *router, struct ipvr_fib *fib, bool synced)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_fib *copy = fib->offload;
	enum ipvr_family family;

	if (!copy)
		return;
	card->ops->slot_free(card, IPVR_SLOT_ROUTER, copy->id);
	for (family = 0; family < IPVR_FAMILIES; family++) {
		if (synced)
			ipvr_sram_discard(router, &copy->tries[family].trie);
		else
			ipvr_trie_destroy(&copy->tries[family].trie);
	}
	ipvr_offload_free(router, copy, sizeof(*copy));
	fib->offload = NULL;
	fib->reflag = true;
}

/* Follows a change to one prefix of @fib, or to a guard. */
void ipvr_offload_route(struct ipvr_router *router, struct ipvr_fib *fib,
			enum ipvr_family family, const u8 *key, u8 len)
{
	u32 count = fib->tables[family].routes.count;
	struct ipvr_card_trie *trie;
	u8 bits;

	if (!fib->offload || !ipvr_offload_active(router) ||
	    !ipvr_card_forwards(router->offload.card, family))
		return;

	trie = &fib->offload->tries[family];
	if (ipvr_offload_check(router, ipvr_trie_update(&trie->trie, key, len)))
		return;

	/* Any root is correct, so one that doesn't fit can wait a while. */
	bits = ipvr_trie_root_bits(trie->trie.table, ipvr_key_len(family),
				   trie->trie.root.bits);
	if (bits != trie->trie.root.bits &&
	    abs((int)(count - trie->resize_failed_at)) >= count / 8 &&
	    ipvr_card_trie_build(fib->offload, family, bits)) {
		trie->resize_failed_at = count;
		router->offload.stranded = false;
	}
}
