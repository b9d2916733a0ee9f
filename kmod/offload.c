// SPDX-License-Identifier: GPL-2.0
/* Cards, and routers' moves to and from them. */

#include <linux/device.h>

#include "iface.h"
#include "offload_priv.h"

/* Both change under ipvr_lock; the cards also under ipvr_admin_lock. */
LIST_HEAD(ipvr_cards);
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

	if (slot < 0)
		return NULL;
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

/* Returns the number of the card's port @dev, or -ENODEV. */
int ipvr_card_port(const struct ipvr_card *card, const struct net_device *dev)
{
	unsigned int port;

	for (port = 0; port < card->nr_ports; port++)
		if (card->ports[port] == dev)
			return port;
	return -ENODEV;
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

	ipvr_card_hops_refresh(router, age);
	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_card_hosts_refresh(iface, age);

	xa_for_each(&router->fibs, id, fib)
		if (fib->offload)
			fib->offload->used = fib == &router->main;
	ipvr_offload_gates(router);
	xa_for_each(&router->fibs, id, fib)
		if (ipvr_offload_active(router) && fib->offload && !fib->offload->used)
			ipvr_card_fib_del(router, fib);
}

/* Builds the copy.  The gates open last, once all that they lead to is there. */
void ipvr_offload_start(struct ipvr_router *router)
{
	struct ipvr_iface *iface;
	struct ipvr_hop *hop;
	unsigned long leaf;

	if (!router->offload.card || !router->mirror.compiled)
		return;
	router->offload.running = true;

	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_offload_iface_add(router, iface);
	ipvr_for_each_hop(&router->hops, leaf, hop)
		ipvr_offload_hop_add(router, hop);
	ipvr_card_fib_add(router, &router->main);
	ipvr_card_hosts_read(router);
	ipvr_offload_gates(router);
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

	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_card_iface_close(router, iface);
	card->ops->sync(card);

	xa_for_each(&router->fibs, id, fib)
		ipvr_card_fib_del(router, fib);
	ipvr_for_each_hop(&router->hops, id, hop)
		ipvr_offload_hop_del(router, hop);
	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_card_iface_free(router, iface);
	card->ops->kick(card);

	router->offload.running = false;
	router->offload.err = 0;
	WARN_ON(router->offload.memory);
}

/* Puts the router on the software plane. */
void ipvr_offload_leave(struct ipvr_router *router)
{
	if (!router->offload.card)
		return;
	ipvr_offload_stop(router);
	list_del(&router->offload.node);
	WRITE_ONCE(router->offload.card, NULL);
}

static void ipvr_offload_set_overflowed(struct ipvr_router *router, bool overflowed)
{
	if (router->offload.overflowed == overflowed)
		return;
	router->offload.overflowed = overflowed;
	ipvr_fibs_reflag(router);
}

void ipvr_offload_commit(struct ipvr_router *router)
{
	struct ipvr_card *card = router->offload.card;
	int err;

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
		 err == -ENOSPC ? "the card is full" : "the card has failed");
	ipvr_offload_leave(router);
	ipvr_offload_set_overflowed(router, err == -ENOSPC);
}

/* Waits until all changes so far hold on the card. */
void ipvr_offload_wait(struct ipvr_router *router)
{
	struct ipvr_card *card = router->offload.card;

	if (ipvr_offload_active(router))
		ipvr_offload_check(router, card->ops->sync(card));
}

/* The card that has a port of the router's; any, for a router without ports. */
static struct ipvr_card *ipvr_card_choose(const struct ipvr_router *router)
{
	struct ipvr_iface *iface;
	struct ipvr_card *card;

	if (list_empty(&router->ifaces))
		return list_first_entry(&ipvr_cards, struct ipvr_card, list);
	list_for_each_entry(iface, &router->ifaces, router_node)
		list_for_each_entry(card, &ipvr_cards, list)
			if (ipvr_card_port(card, iface->port_dev) >= 0)
				return card;
	return NULL;
}

static int ipvr_offload_place(struct ipvr_router *router,
			      struct netlink_ext_ack *extack)
{
	struct ipvr_card *card;
	int err;

	if (router->offload.card)
		return 0;
	if (list_empty(&ipvr_cards)) {
		NL_SET_ERR_MSG(extack, "No card is present");
		return -ENODEV;
	}
	card = ipvr_card_choose(router);
	if (!card) {
		NL_SET_ERR_MSG(extack, "None of the router's interfaces is on a card's port");
		return -ENODEV;
	}

	WRITE_ONCE(router->offload.card, card);
	list_add_tail(&router->offload.node, &ipvr_card_routers);
	ipvr_offload_start(router);
	ipvr_offload_wait(router);

	err = router->offload.err;
	if (err == -ENOSPC)
		NL_SET_ERR_MSG(extack, "The card has no room for the router");
	else if (err == -EIO)
		NL_SET_ERR_MSG(extack, "The card has failed");
	if (err)
		ipvr_offload_leave(router);
	return err;
}

/* Returns when the move is complete.  A failure leaves the router where it was. */
int ipvr_offload_move(struct ipvr_router *router, enum ipvr_plane plane,
		      struct netlink_ext_ack *extack)
{
	int err = 0;

	mutex_lock(&ipvr_lock);
	if (plane == IPVR_PLANE_HW)
		err = ipvr_offload_place(router, extack);
	else
		ipvr_offload_leave(router);
	if (!err)
		ipvr_offload_set_overflowed(router, false);
	ipvr_mirror_commit(router);
	mutex_unlock(&ipvr_lock);
	if (err)
		return err;

	/* If this fails the router punts, and then resumes on its new plane. */
	ipvr_mirror_sync(router);
	if (plane == IPVR_PLANE_HW && !READ_ONCE(router->offload.card)) {
		NL_SET_ERR_MSG(extack, "The card has no room for the router, or has failed");
		return -ENOSPC;
	}
	return 0;
}

void ipvr_card_register(struct ipvr_card *card)
{
	mutex_lock(&ipvr_admin_lock);
	mutex_lock(&ipvr_lock);
	list_add_tail(&card->list, &ipvr_cards);
	mutex_unlock(&ipvr_lock);
	mutex_unlock(&ipvr_admin_lock);
}
EXPORT_SYMBOL_GPL(ipvr_card_register);

void ipvr_card_unregister(struct ipvr_card *card)
{
	struct ipvr_router *router, *next;

	mutex_lock(&ipvr_admin_lock);
	mutex_lock(&ipvr_lock);
	list_for_each_entry_safe(router, next, &ipvr_card_routers, offload.node) {
		if (router->offload.card != card)
			continue;
		ipvr_offload_leave(router);
		ipvr_mirror_commit(router);
	}
	list_del(&card->list);
	mutex_unlock(&ipvr_lock);
	mutex_unlock(&ipvr_admin_lock);
}
EXPORT_SYMBOL_GPL(ipvr_card_unregister);
