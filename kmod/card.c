// SPDX-License-Identifier: GPL-2.0
/* Cards as they come, go, and are taken out of use for a while. */

#include <linux/bitmap.h>
#include <linux/device.h>
#include <linux/rtnetlink.h>

#include "offload_priv.h"
#include "port.h"

LIST_HEAD(ipvr_cards);
DEFINE_MUTEX(ipvr_load_lock);	/* keeps cards registered during a load */

/* Returns the number of the card's port @dev, or -ENODEV. */
int ipvr_card_port(const struct ipvr_card *card, const struct net_device *dev)
{
	unsigned int port;

	for (port = 0; port < card->nr_ports; port++)
		if (card->ports[port] == dev)
			return port;
	return -ENODEV;
}

/* The card that a router is on, or that has a port of its; any, if it has no port. */
struct ipvr_card *ipvr_card_for(const struct ipvr_router *router)
{
	struct ipvr_iface *iface;
	struct ipvr_card *card;

	if (router->offload.card)
		return router->offload.card;
	if (list_empty(&router->ifaces))
		return list_first_entry_or_null(&ipvr_cards, struct ipvr_card, list);
	list_for_each_entry(iface, &router->ifaces, router_node)
		list_for_each_entry(card, &ipvr_cards, list)
			if (ipvr_card_port(card, iface->home->port->dev) >= 0)
				return card;
	return NULL;
}

static void ipvr_card_stage_usage(const struct ipvr_card *card, struct ipvr_card_usage *usage)
{
	const struct ipvr_shape *shape = &card->shape;
	u32 rows = shape->stages * shape->stage_rows;

	usage->rows.size = rows;
	usage->rows.used = bitmap_weight(card->granules, rows / IPVR_GRANULE) * IPVR_GRANULE;
	usage->instructions.size = shape->instructions - 1;
	usage->instructions.used = bitmap_weight(card->instructions, shape->instructions);
}

void ipvr_card_usage(struct ipvr_card *card, struct ipvr_card_usage *usage)
{
	memset(usage, 0, sizeof(*usage));
	if (card->suspended)
		return;

	card->ops->usage(card, usage);
	if (card->shape.stages)
		ipvr_card_stage_usage(card, usage);
}

void ipvr_card_read_usage(struct ipvr_card *card, struct ipvr_card_usage *usage)
{
	mutex_lock(&ipvr_lock);
	ipvr_card_usage(card, usage);
	mutex_unlock(&ipvr_lock);
}
EXPORT_SYMBOL_GPL(ipvr_card_read_usage);

/* A displaced router's interfaces may have left the card since it did. */
static bool ipvr_card_concerns(const struct ipvr_card *card, const struct ipvr_router *router)
{
	return ipvr_card_for(router) == card ||
	       (router->offload.displaced && router->offload.last_card == card);
}

static bool ipvr_card_loses(struct ipvr_card *card, struct ipvr_router *router)
{
	u8 displaced;
	bool loses;

	mutex_lock(&ipvr_lock);
	displaced = router->offload.displaced;
	loses = ipvr_card_concerns(card, router) &&
		(router->offload.card || (displaced && !ipvr_lacks_room(displaced)));
	mutex_unlock(&ipvr_lock);
	return loses;
}

static void ipvr_card_tell(struct ipvr_card *card, enum ipvr_displaced why)
{
	static const u8 states[] = {
		[IPVR_DISPLACED_NONE] = IPVR_CARD_STATE_READY,
		[IPVR_DISPLACED_CARD_LOADING] = IPVR_CARD_STATE_LOADING,
		[IPVR_DISPLACED_CARD_FAILED] = IPVR_CARD_STATE_FAILED,
		[IPVR_DISPLACED_CARD_REMOVED] = IPVR_CARD_STATE_REMOVED,
	};

	if (card->suspended != why)
		ipvr_notify_card(card, states[why]);
}

static void ipvr_card_evacuate(struct ipvr_card *card, enum ipvr_displaced why)
{
	struct ipvr_router *router;
	unsigned long id;

	lockdep_assert_held(&ipvr_admin_lock);

	ipvr_card_tell(card, why);
	xa_for_each(&ipvr_routers, id, router)
		if (ipvr_card_loses(card, router))
			ipvr_displace(router, why);

	mutex_lock(&ipvr_lock);
	ipvr_sram_keep_spare(card, false);
	card->suspended = why;
	mutex_unlock(&ipvr_lock);
}

void ipvr_card_suspend(struct ipvr_card *card, bool failed)
{
	mutex_lock(&ipvr_admin_lock);
	ipvr_card_evacuate(card, failed ? IPVR_DISPLACED_CARD_FAILED :
					  IPVR_DISPLACED_CARD_LOADING);
	mutex_unlock(&ipvr_admin_lock);
}
EXPORT_SYMBOL_GPL(ipvr_card_suspend);

static unsigned int ipvr_card_set_vacated(struct ipvr_card *card, bool vacated)
{
	unsigned int remaining;

	rtnl_lock();
	remaining = ipvr_ports_vacate(card->ports, card->nr_ports, vacated);
	rtnl_unlock();
	return remaining;
}

unsigned int ipvr_card_vacate_ports(struct ipvr_card *card, bool wait)
{
	unsigned int remaining = ipvr_card_set_vacated(card, true);

	if (wait)
		ipvr_standby_wait();
	return remaining;
}
EXPORT_SYMBOL_GPL(ipvr_card_vacate_ports);

static void ipvr_card_readmit(struct ipvr_card *card, struct ipvr_router *router,
			      struct ipvr_load_result *result)
{
	struct netlink_ext_ack extack = {};
	int err = ipvr_readmit(router, &extack);

	router->offload.returning = false;
	if (!err) {
		result->moved++;
		return;
	}

	result->left++;
	dev_warn_ratelimited(card->dev, "router %s stays in software: %s\n",
			     router->name, extack._msg ?: "Out of memory");
}

void ipvr_card_resume(struct ipvr_card *card, struct ipvr_load_result *result)
{
	struct ipvr_router *router;
	unsigned long id;

	ipvr_card_set_vacated(card, false);

	mutex_lock(&ipvr_admin_lock);
	ipvr_card_tell(card, IPVR_DISPLACED_NONE);
	mutex_lock(&ipvr_lock);
	card->suspended = IPVR_DISPLACED_NONE;
	ipvr_sram_keep_spare(card, true);
	xa_for_each(&ipvr_routers, id, router)
		router->offload.returning = router->offload.displaced &&
					    ipvr_card_concerns(card, router);
	mutex_unlock(&ipvr_lock);

	/* Those that had a place go before those that had none. */
	xa_for_each(&ipvr_routers, id, router)
		if (router->offload.returning && !ipvr_lacks_room(router->offload.displaced))
			ipvr_card_readmit(card, router, result);
	xa_for_each(&ipvr_routers, id, router)
		if (router->offload.returning)
			ipvr_card_readmit(card, router, result);
	mutex_unlock(&ipvr_admin_lock);
}
EXPORT_SYMBOL_GPL(ipvr_card_resume);

void ipvr_card_register(struct ipvr_card *card)
{
	struct ipvr_load_result result = {};

	mutex_lock(&ipvr_load_lock);
	mutex_lock(&ipvr_admin_lock);
	mutex_lock(&ipvr_lock);
	card->suspended = IPVR_DISPLACED_CARD_LOADING;
	list_add_tail(&card->list, &ipvr_cards);
	mutex_unlock(&ipvr_lock);
	mutex_unlock(&ipvr_admin_lock);
	ipvr_card_resume(card, &result);
	mutex_unlock(&ipvr_load_lock);
}
EXPORT_SYMBOL_GPL(ipvr_card_register);

void ipvr_card_unregister(struct ipvr_card *card)
{
	mutex_lock(&ipvr_load_lock);
	mutex_lock(&ipvr_admin_lock);
	ipvr_card_evacuate(card, IPVR_DISPLACED_CARD_REMOVED);
	mutex_lock(&ipvr_lock);
	list_del(&card->list);
	mutex_unlock(&ipvr_lock);
	mutex_unlock(&ipvr_admin_lock);
	mutex_unlock(&ipvr_load_lock);
}
EXPORT_SYMBOL_GPL(ipvr_card_unregister);
