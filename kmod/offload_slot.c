// SPDX-License-Identifier: GPL-2.0
/* The card's hops, and the neighbours that they forward to. */

#include <linux/etherdevice.h>
#include <net/arp.h>
#include <net/ndisc.h>

#include "offload_priv.h"
#include "port.h"

static LIST_HEAD(ipvr_slots);

static int ipvr_slot_refuse(struct ipvr_router *router, enum ipvr_resource resource)
{
	ipvr_notify_full(router, ipvr_quota_has_slot(router) ? resource : IPVR_RESOURCE_HOP_QUOTA);
	return -ENOSPC;
}

/* The new slot punts. */
int ipvr_slot_alloc(struct ipvr_router *router, struct ipvr_slot *slot)
{
	struct ipvr_card *card = router->offload.card;
	int id;

	id = ipvr_quota_has_slot(router) ? card->ops->slot_alloc(card, IPVR_SLOT_HOP) : -ENOSPC;
	if (id < 0)
		return ipvr_slot_refuse(router, IPVR_RESOURCE_CARD_HOPS);
	router->offload.slots++;
	memset(slot, 0, sizeof(*slot));
	slot->router = router;
	slot->id = id;
	list_add(&slot->node, &ipvr_slots);
	return 0;
}

void ipvr_slot_free(struct ipvr_slot *slot)
{
	struct ipvr_card *card = slot->router->offload.card;

	card->ops->slot_free(card, IPVR_SLOT_HOP, slot->id);
	slot->router->offload.slots--;
	list_del(&slot->node);
}

/* Returns an interface's number for a tunnel or a multicast route.  Tenants make those at
 * will, so they count as hops, and get none of the half that is kept for real interfaces.
 */
int ipvr_spare_iface_alloc(struct ipvr_router *router)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_usage usage;
	int id = -ENOSPC;

	card->ops->usage(card, &usage);
	if (ipvr_quota_has_slot(router) &&
	    usage.slots[IPVR_SLOT_IFACE].used < usage.slots[IPVR_SLOT_IFACE].size / 2)
		id = card->ops->slot_alloc(card, IPVR_SLOT_IFACE);
	if (id < 0)
		return ipvr_slot_refuse(router, IPVR_RESOURCE_CARD_LINKS);
	router->offload.slots++;
	return id;
}

void ipvr_spare_iface_free(struct ipvr_router *router, u16 id)
{
	struct ipvr_card *card = router->offload.card;

	card->ops->slot_free(card, IPVR_SLOT_IFACE, id);
	router->offload.slots--;
}

/* @config is compared as bytes, so its holes are zero. */
void ipvr_slot_write(struct ipvr_slot *slot, const struct ipvr_hop_config *config)
{
	struct ipvr_card *card = slot->router->offload.card;

	if (!memcmp(&slot->config, config, sizeof(*config)))
		return;
	memcpy(&slot->config, config, sizeof(*config));
	card->ops->hop_set(card, slot->id, config);
}

/* Linux never sees the card's packets, so it is told when a stale neighbour
 * gets one, and then probes it as it would have for a packet of its own.
 */
static bool ipvr_slot_age(struct ipvr_slot *slot, struct neighbour *neighbour,
			  bool watched)
{
	bool stale = READ_ONCE(neighbour->nud_state) & NUD_STALE;
	struct ipvr_card *card = slot->router->offload.card;
	bool used = (stale || watched) && card->ops->hop_used(card, slot->id);

	/* The first answer may be about the time before it went stale. */
	if (used && stale && slot->stale) {
		local_bh_disable();
		neigh_event_send(neighbour, NULL);
		local_bh_enable();
	}
	slot->stale = stale;
	return used;
}

/* Makes @config forward to @mac, unless only the host can: to other interfaces on the port. */
void ipvr_slot_aim(struct ipvr_hop_config *config, struct ipvr_iface *iface, const u8 *mac)
{
	memcpy(config->dmac, mac, ETH_ALEN);
	rcu_read_lock();
	if (!is_multicast_ether_addr(config->dmac) &&
	    !ipvr_port_serves(iface->port, iface->vlan, config->dmac))
		config->kind = IPVR_HOP_FORWARD;
	rcu_read_unlock();
}

/**
 * ipvr_slot_point - make a slot forward to a neighbour, or punt if it can't
 * @slot: the slot
 * @target: the neighbour
 * @age: whether to tell Linux if the neighbour is in use
 *
 * Return: with @age, whether a watched slot was used since it was last aged.
 */
bool ipvr_slot_point(struct ipvr_slot *slot, const struct ipvr_target *target,
		     bool age)
{
	struct ipvr_iface *iface = target->iface;
	struct neighbour *neighbour = NULL;
	struct ipvr_hop_config config;
	bool used = false;
	u8 mac[ETH_ALEN];

	memset(&config, 0, sizeof(config));
	if (iface) {
		config.routed = true;
		config.iface = iface->offload->id;
	}
	if (iface && target->af)
		neighbour = neigh_lookup(target->af == AF_INET ? &arp_tbl : &nd_tbl,
					 &target->addr, iface->dev);

	if (neighbour && READ_ONCE(neighbour->nud_state) & NUD_VALID) {
		neigh_ha_snapshot(mac, neighbour, iface->dev);
		ipvr_slot_aim(&config, iface, mac);
		if (age)
			used = ipvr_slot_age(slot, neighbour, target->watched);
		else if (!slot->stale && READ_ONCE(neighbour->nud_state) & NUD_STALE)
			ipvr_slot_age(slot, neighbour, false);
	}
	if (neighbour)
		neigh_release(neighbour);

	ipvr_slot_write(slot, &config);
	return used;
}

/* An interface has taken or given up @mac, which may be some slots' neighbour. */
void ipvr_offload_address_changed(const u8 *mac)
{
	struct ipvr_slot *slot;

	mutex_lock(&ipvr_lock);
	list_for_each_entry(slot, &ipvr_slots, node)
		if (ether_addr_equal_unaligned(slot->config.dmac, mac))
			ipvr_mirror_request(slot->router, IPVR_CHORE_REFRESH);
	ipvr_card_programs_recheck();
	mutex_unlock(&ipvr_lock);
}

/* The interface with @mac is about to change ports.  If it comes to the port of a
 * slot that leads to it, the switch will drop what the card sends.
 */
void ipvr_offload_address_moves(const u8 *mac)
{
	struct ipvr_hop_config config;
	struct ipvr_slot *slot;

	list_for_each_entry(slot, &ipvr_slots, node) {
		if (!ether_addr_equal_unaligned(slot->config.dmac, mac))
			continue;
		memcpy(&config, &slot->config, sizeof(config));
		config.kind = IPVR_HOP_PUNT;
		ipvr_slot_write(slot, &config);
		ipvr_offload_wait(slot->router);
		ipvr_mirror_request(slot->router, IPVR_CHORE_REFRESH);
	}
}

/* Compiles @slots->table.  The root stays where it is for the trie's life. */
int ipvr_slot_trie_build(struct ipvr_router *router, struct ipvr_slot_trie *slots)
{
	static const struct ipvr_rib no_guards;

	slots->table.guards = &no_guards;
	slots->trie.store = &router->offload.store;
	slots->trie.table = &slots->table;
	return ipvr_trie_build(&slots->trie, 0);
}

void ipvr_slot_trie_destroy(struct ipvr_slot_trie *slots)
{
	ipvr_trie_destroy(&slots->trie);
	ipvr_rib_clear(&slots->table.routes);
}
