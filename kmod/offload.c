// SPDX-License-Identifier: GPL-2.0
/* A router's copy on a card: its beginning, its end and its failures. */

#include <linux/device.h>

#include "iface.h"
#include "offload_priv.h"

LIST_HEAD(ipvr_card_routers);

/* A failure is noted for the next commit. */
void *ipvr_offload_alloc(struct ipvr_router *router, size_t size)
{
	void *object = kvzalloc(size, GFP_KERNEL);

	if (object)
		router->offload.memory += kmalloc_size_roundup(size);
	else
		ipvr_offload_check(router, -ENOMEM);
	return object;
}

/* The same for an object that the router can't do without, and its @id on the card. */
void *ipvr_offload_claim(struct ipvr_router *router, enum ipvr_slot_kind kind,
			 size_t size, u16 *id)
{
	struct ipvr_card *card = router->offload.card;
	int slot = ipvr_offload_check(router, card->ops->slot_alloc(card, kind));
	void *object;

	if (slot < 0) {
		ipvr_notify_full(router, kind == IPVR_SLOT_ROUTER ? IPVR_RESOURCE_CARD_ROUTERS :
								    IPVR_RESOURCE_CARD_LINKS);
		return NULL;
	}
	object = ipvr_offload_alloc(router, size);
	if (!object)
		card->ops->slot_free(card, kind, slot);
	*id = slot;
	return object;
}

void ipvr_offload_free(struct ipvr_router *router, void *object, size_t size)
{
	router->offload.memory -= kmalloc_size_roundup(size);
	kvfree(object);
}

/* Brings all but the routes up to date.  With @age, tells Linux which of the
 * neighbours and buckets that it would give up on are in use.
 */
void ipvr_offload_refresh(struct ipvr_router *router, bool age)
{
	struct ipvr_iface *iface;
	struct ipvr_fib *fib;
	unsigned long id;

	if (!ipvr_offload_active(router))
		return;

	ipvr_card_tunnels_begin(router);
	ipvr_card_hops_refresh(router, age);
	ipvr_card_decap_refresh(router);
	if (!router->offload.err)
		ipvr_card_tunnels_prune(router);
	ipvr_offload_labels(router);
	ipvr_card_ways_refresh(router);
	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_card_hosts_refresh(iface, age);
	ipvr_card_program_refresh(router);

	xa_for_each(&router->fibs, id, fib)
		if (fib->offload)
			fib->offload->used = fib == &router->main;
	ipvr_card_rules_refresh(router);
	xa_for_each(&router->fibs, id, fib)
		if (ipvr_offload_active(router) && fib->offload && !fib->offload->used)
			ipvr_card_fib_del(router, fib, false);
	ipvr_card_mroutes_refresh(router);
}

/* Builds the copy.  Interfaces can come and go while the table is built, so they
 * follow it.  The gates open last, once all that they lead to is there.
 */
void ipvr_offload_start(struct ipvr_router *router)
{
	struct ipvr_iface *iface;
	struct ipvr_hop *hop;
	unsigned long leaf;

	if (!router->offload.card || !router->mirror.compiled)
		return;
	router->offload.running = true;
	router->offload.refresh_after = jiffies;
	ipvr_sram_setup(router);

	ipvr_for_each_hop(&router->hops, leaf, hop)
		ipvr_offload_hop_add(router, hop);
	ipvr_card_fib_add(router, &router->main);
	ipvr_offload_limit(router, router->mirror.mover == current);
	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_offload_iface_add(router, iface);
	ipvr_card_hosts_read(router);
	ipvr_offload_refresh(router, false);
}

/* Frees the copy, having counted its last packet.  The router stays placed. */
void ipvr_offload_stop(struct ipvr_router *router)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_iface *iface;
	struct ipvr_fib *fib;
	struct ipvr_hop *hop;
	unsigned long id;

	if (!router->offload.running)
		return;

	ipvr_card_mroutes_free(router);
	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_card_iface_close(router, iface);
	card->ops->sync(card);

	ipvr_card_program_free(router);
	ipvr_card_rules_free(router);
	ipvr_card_labels_free(router);
	ipvr_for_each_hop(&router->hops, id, hop)
		ipvr_offload_hop_del(router, hop);
	ipvr_card_decap_free(router);
	ipvr_card_tunnels_begin(router);
	ipvr_card_tunnels_prune(router);
	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_card_iface_free(router, iface);
	xa_for_each(&router->fibs, id, fib)
		ipvr_card_fib_del(router, fib, true);
	card->ops->kick(card);

	router->offload.running = false;
	router->offload.err = 0;
	WARN_ON(router->offload.memory || router->offload.words || router->offload.slots);
}

/* Puts the router on the software plane. */
void ipvr_offload_leave(struct ipvr_router *router)
{
	if (!router->offload.card)
		return;
	ipvr_offload_stop(router);
	list_del(&router->offload.node);
	router->offload.last_card = router->offload.card;
	WRITE_ONCE(router->offload.card, NULL);
}

/* If the copy has failed only because the free words are scattered, gathers them
 * and builds it again.
 */
void ipvr_offload_repack(struct ipvr_router *router)
{
	if (router->offload.err != -ENOSPC || !router->offload.stranded)
		return;
	dev_info(router->offload.card->dev, "compacting the SRAM for router %s\n", router->name);
	ipvr_offload_stop(router);
	ipvr_sram_compact(router->offload.card);
	ipvr_offload_start(router);
	router->offload.stranded = false;
}

void ipvr_offload_commit(struct ipvr_router *router)
{
	struct ipvr_card *card = router->offload.card;
	int err;

	if (router->offload.bulk)
		return;
	ipvr_offload_repack(router);
	if (ipvr_offload_active(router))
		ipvr_offload_check(router, card->ops->kick(card));
	err = router->offload.err;
	if (!err)
		return;

	/* A lack of memory passes, and the next reading builds the copy again. */
	if (err == -ENOMEM) {
		ipvr_offload_stop(router);
		ipvr_mirror_lose(router);
		return;
	}

	dev_warn(card->dev, "router %s moves to software: %s\n", router->name,
		 err == -EDQUOT ? "it is past its SRAM quota" :
		 err == -ENOSPC ? "the card is full" : "the card has failed");
	ipvr_offload_leave(router);
	ipvr_set_displaced(router, ipvr_displaced_by(err));
}

/* Waits until all changes so far hold on the card. */
void ipvr_offload_wait(struct ipvr_router *router)
{
	struct ipvr_card *card = router->offload.card;

	if (ipvr_offload_active(router))
		ipvr_offload_check(router, card->ops->sync(card));
}
