// SPDX-License-Identifier: GPL-2.0
/* A router's labels on the card: a step that looks them up, and a hop for each way. */

#include "iface.h"
#include "label.h"
#include "offload_priv.h"

struct ipvr_card_labels {
	struct ipvr_router *router;
	struct ipvr_trie trie;
	struct ipvr_slot step;
};

static u16 ipvr_card_way_leaf(const struct ipvr_trie *trie, u16 leaf)
{
	struct ipvr_router *router = container_of(trie, struct ipvr_card_labels, trie)->router;
	const struct ipvr_way *way = xa_load(&ipvr_labels_of(router)->ways, leaf);

	return way && way->slot ? way->slot->id : IPVR_LEAF_PUNT;
}

static void ipvr_card_way_refresh(struct ipvr_way *way)
{
	struct ipvr_hop_config config;

	if (!way->slot)
		return;
	memset(&config, 0, sizeof(config));
	if (way->iface->offload) {
		config.iface = way->iface->offload->id;
		ipvr_slot_aim(&config, way->iface, way->mac);
	}
	ipvr_slot_write(way->slot, &config);
}

void ipvr_card_ways_refresh(struct ipvr_router *router)
{
	struct ipvr_way *way;
	unsigned long leaf;

	if (router->offload.labels)
		xa_for_each(&ipvr_labels_of(router)->ways, leaf, way)
			ipvr_card_way_refresh(way);
}

/* A way for which there is no hop is left to the software plane. */
void ipvr_offload_way_add(struct ipvr_router *router, struct ipvr_way *way)
{
	struct ipvr_slot *slot;

	if (!router->offload.labels || !ipvr_offload_active(router))
		return;
	slot = ipvr_offload_alloc(router, sizeof(*slot));
	if (!slot)
		return;
	if (ipvr_slot_alloc(router, slot)) {
		ipvr_offload_free(router, slot, sizeof(*slot));
		return;
	}
	way->slot = slot;
	ipvr_card_way_refresh(way);
}

void ipvr_offload_way_del(struct ipvr_router *router, struct ipvr_way *way)
{
	if (!way->slot)
		return;
	ipvr_slot_free(way->slot);
	ipvr_offload_free(router, way->slot, sizeof(*way->slot));
	way->slot = NULL;
}

/* Follows a change to one prefix. */
void ipvr_offload_label(struct ipvr_router *router, const u8 *key, u8 len)
{
	struct ipvr_card_labels *copy = router->offload.labels;

	if (copy && ipvr_offload_active(router))
		ipvr_offload_check(router, ipvr_trie_update(&copy->trie, key, len));
}

/* The root has no bits, and so never moves. */
static void ipvr_card_labels_create(struct ipvr_router *router, struct ipvr_labels *labels)
{
	struct ipvr_card_labels *copy = ipvr_offload_alloc(router, sizeof(*copy));
	struct ipvr_hop_config config;
	struct ipvr_way *way;
	unsigned long leaf;

	if (!copy)
		return;
	if (ipvr_slot_alloc(router, &copy->step)) {
		ipvr_offload_free(router, copy, sizeof(*copy));
		return;
	}
	router->offload.labels = copy;
	xa_for_each(&labels->ways, leaf, way)
		ipvr_offload_way_add(router, way);

	copy->router = router;
	copy->trie.store = &router->offload.store;
	copy->trie.table = &labels->table;
	copy->trie.map = ipvr_card_way_leaf;
	if (ipvr_offload_check(router, ipvr_sram_build(router, &copy->trie, 0)))
		return;

	memset(&config, 0, sizeof(config));
	config.kind = IPVR_HOP_LOOKUP;
	config.hosts = copy->trie.root;
	ipvr_slot_write(&copy->step, &config);
}

/* No interface leads to the labels any longer. */
void ipvr_card_labels_free(struct ipvr_router *router)
{
	struct ipvr_card_labels *copy = router->offload.labels;
	struct ipvr_way *way;
	unsigned long leaf;

	if (!copy)
		return;
	ipvr_slot_free(&copy->step);
	ipvr_trie_destroy(&copy->trie);
	xa_for_each(&ipvr_labels_of(router)->ways, leaf, way)
		ipvr_offload_way_del(router, way);
	ipvr_offload_free(router, copy, sizeof(*copy));
	router->offload.labels = NULL;
}

static bool ipvr_labels_fit_for_card(const struct ipvr_router *router)
{
	const struct ipvr_labels *labels = ipvr_labels_of(router);

	return labels && labels->compiled && labels->count;
}

/* The leaf at which labelled frames start, or IPVR_LEAF_NONE if they are to punt. */
u16 ipvr_card_labels_start(const struct ipvr_router *router)
{
	const struct ipvr_card_labels *copy = router->offload.labels;

	return copy && ipvr_labels_fit_for_card(router) ? copy->step.id : IPVR_LEAF_NONE;
}

const struct ipvr_trie *ipvr_card_labels_trie(const struct ipvr_router *router)
{
	return router->offload.labels ? &router->offload.labels->trie : NULL;
}

/* Makes or frees the copy, as the labels now need.  With an interface on the card, the
 * builder doesn't yield, and so no label can go meanwhile.
 */
void ipvr_offload_labels(struct ipvr_router *router)
{
	bool wanted;

	if (!ipvr_offload_active(router))
		return;
	wanted = ipvr_labels_fit_for_card(router) &&
		 router->offload.card->caps.features & IPVR_IMAGE_F_LABELS;
	if (wanted == !!router->offload.labels || (wanted && !ipvr_has_card_iface(router)))
		return;

	if (wanted)
		ipvr_card_labels_create(router, ipvr_labels_of(router));
	ipvr_offload_gates(router);
	if (!wanted && !router->offload.err)
		ipvr_card_labels_free(router);
}
