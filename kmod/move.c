// SPDX-License-Identifier: GPL-2.0
/* A router's moves between planes, and what it needs on a card. */

#include <net/l3mdev.h>

#include "iface.h"
#include "label.h"
#include "offload_priv.h"

void ipvr_set_displaced(struct ipvr_router *router, enum ipvr_displaced why)
{
	/* Routes show whether their router found no room. */
	if (ipvr_lacks_room(router->offload.displaced) != ipvr_lacks_room(why))
		ipvr_fibs_reflag(router);
	router->offload.displaced = why;
}

/* Why a router is in software, if its copy on a card has failed with @err. */
enum ipvr_displaced ipvr_displaced_by(int err)
{
	switch (err) {
	case -EDQUOT:
		return IPVR_DISPLACED_QUOTA;
	case -ENOSPC:
	case -ENOMEM:
		return IPVR_DISPLACED_CARD_FULL;
	case -EBUSY:
		return IPVR_DISPLACED_CARD_LOADING;
	case -ENODEV:
		return IPVR_DISPLACED_CARD_REMOVED;
	default:
		return IPVR_DISPLACED_CARD_FAILED;
	}
}

/* Returns 0 if @card, which may be NULL, is in a state to take routers. */
static int ipvr_card_check(const struct ipvr_card *card, struct netlink_ext_ack *extack)
{
	if (list_empty(&ipvr_cards)) {
		NL_SET_ERR_MSG(extack, "No card is present");
		return -ENODEV;
	}
	if (!card) {
		NL_SET_ERR_MSG(extack, "None of the router's interfaces is on a card's port");
		return -ENODEV;
	}
	if (card->suspended == IPVR_DISPLACED_CARD_LOADING) {
		NL_SET_ERR_MSG(extack, "The card is being loaded");
		return -EBUSY;
	}
	if (card->suspended) {
		NL_SET_ERR_MSG(extack, "The card has failed");
		return -EIO;
	}
	if (!card->caps.features) {
		NL_SET_ERR_MSG(extack, "The card has no plane: load an image");
		return -EIO;
	}
	return 0;
}

static int ipvr_move_to_card(struct ipvr_router *router, struct netlink_ext_ack *extack)
{
	struct ipvr_card *card = ipvr_card_for(router);
	int err;

	if (router->offload.card)
		return 0;
	err = ipvr_card_check(card, extack);
	if (err)
		return err;

	WRITE_ONCE(router->offload.card, card);
	list_add_tail(&router->offload.node, &ipvr_card_routers);
	ipvr_offload_start(router);
	ipvr_offload_repack(router);
	ipvr_offload_wait(router);

	err = router->offload.err;
	if (err == -ENOSPC)
		NL_SET_ERR_MSG(extack, "The card has no room for the router");
	else if (err == -EDQUOT)
		NL_SET_ERR_MSG(extack, "The router needs more SRAM than its quota");
	else if (err == -EIO)
		NL_SET_ERR_MSG(extack, "The card has failed");
	if (err)
		ipvr_offload_leave(router);
	return err;
}

/* Returns when the move is complete.  A failure leaves the router where it was. */
int ipvr_move(struct ipvr_router *router, enum ipvr_plane plane,
	      struct netlink_ext_ack *extack)
{
	int err = 0;

	ipvr_mirror_freeze(router);
	if (plane == IPVR_PLANE_HW)
		err = ipvr_move_to_card(router, extack);
	else
		ipvr_offload_leave(router);
	if (!err)
		ipvr_set_displaced(router, IPVR_DISPLACED_NONE);
	router->offload.arriving = !err;
	ipvr_mirror_thaw(router);
	if (err)
		return err;

	/* If this fails the router punts, and then resumes on its new plane. */
	ipvr_mirror_sync(router);
	WRITE_ONCE(router->offload.arriving, false);
	if (plane == IPVR_PLANE_SW || READ_ONCE(router->offload.card))
		return 0;
	if (router->offload.displaced == IPVR_DISPLACED_CARD_FULL) {
		NL_SET_ERR_MSG(extack, "The router outgrew the card while it was moving");
		return -ENOSPC;
	}
	if (router->offload.displaced == IPVR_DISPLACED_QUOTA) {
		NL_SET_ERR_MSG(extack, "The router outgrew its SRAM quota while it was moving");
		return -EDQUOT;
	}
	NL_SET_ERR_MSG(extack, "The card has failed");
	return -EIO;
}

/* Puts the router in software, to return to its card when that is resumed. */
void ipvr_displace(struct ipvr_router *router, enum ipvr_displaced why)
{
	ipvr_mirror_freeze(router);
	ipvr_offload_leave(router);
	ipvr_set_displaced(router, why);
	ipvr_mirror_thaw(router);
}

/* Moves a displaced router back to its card, or notes why it must wait. */
int ipvr_readmit(struct ipvr_router *router, struct netlink_ext_ack *extack)
{
	int err = ipvr_move(router, IPVR_PLANE_HW, extack);

	if (err)
		ipvr_displace(router, ipvr_displaced_by(err));
	return err;
}

/* Whether an interface on @card might route by @fib. */
static bool ipvr_fib_wanted(struct ipvr_router *router, const struct ipvr_fib *fib,
			    const struct ipvr_card *card)
{
	bool wanted = fib == &router->main || READ_ONCE(router->mirror.policy[IPVR_V4]) ||
		      READ_ONCE(router->mirror.policy[IPVR_V6]);
	struct ipvr_iface *iface;

	rcu_read_lock();
	list_for_each_entry(iface, &router->ifaces, router_node)
		wanted |= l3mdev_fib_table_rcu(iface->dev) == fib->id &&
			  ipvr_card_port(card, iface->port_dev) >= 0;
	rcu_read_unlock();
	return wanted;
}

/**
 * ipvr_needs_of - tell what a router takes of its card, or would
 * @router: the router
 * @needs: the answer.  For a router in software it leaves out the neighbours.
 *
 * Return: false if no card could take the router now, or not within its quota.
 */
bool ipvr_needs_of(struct ipvr_router *router, struct ipvr_needs *needs)
{
	struct ipvr_card *card = ipvr_card_for(router);
	struct ipvr_labels *labels = ipvr_labels_of(router);
	enum ipvr_family family;
	struct ipvr_iface *iface;
	struct ipvr_fib *fib;
	struct ipvr_hop *hop;
	unsigned long id, slot;
	void *host;

	if (ipvr_card_check(card, NULL))
		return false;
	*needs = (struct ipvr_needs){ .card = card };

	xa_for_each(&router->fibs, id, fib) {
		if (!ipvr_fib_wanted(router, fib, card))
			continue;
		needs->slots[IPVR_SLOT_ROUTER]++;
		for (family = 0; family < IPVR_FAMILIES; family++)
			if (ipvr_card_forwards(card, family))
				needs->words += max(ipvr_heap_words(&fib->heaps[family]), 1U);
	}
	ipvr_for_each_hop(&router->hops, id, hop)
		if (ipvr_card_forwards(card, hop->family))
			needs->slots[IPVR_SLOT_HOP] += ipvr_card_hop_slots(hop);
	list_for_each_entry(iface, &router->ifaces, router_node) {
		if (ipvr_card_port(card, iface->port_dev) < 0)
			continue;
		needs->slots[IPVR_SLOT_IFACE] += 1 + !!iface->overlay;
		needs->words += IPVR_FAMILIES;
		if (iface->offload)
			xa_for_each(&iface->offload->neighbours, slot, host)
				needs->slots[IPVR_SLOT_HOP]++;
	}

	if (labels && labels->compiled && labels->count &&
	    card->caps.features & IPVR_IMAGE_F_LABELS) {
		needs->slots[IPVR_SLOT_HOP] += labels->nr_ways + 1;
		needs->words += ipvr_heap_words(&labels->heap);
	}

	if (router->quota.hops)
		needs->slots[IPVR_SLOT_HOP] = min(needs->slots[IPVR_SLOT_HOP], router->quota.hops);
	if (ipvr_offload_active(router))
		needs->words = router->offload.words;
	return ipvr_quota_has_words(router, needs->words, card->sram_word_bits);
}
