// SPDX-License-Identifier: GPL-2.0
/* Interfaces on the card: their gates and their counters. */

#include <linux/etherdevice.h>

#include "gate.h"
#include "label.h"
#include "offload_priv.h"
#include "program.h"

bool ipvr_has_card_iface(struct ipvr_router *router)
{
	struct ipvr_iface *iface;

	list_for_each_entry(iface, &router->ifaces, router_node)
		if (iface->offload)
			return true;
	return false;
}

/* Gives @iface a number, if its port is the card's.  It matches nothing yet. */
void ipvr_offload_iface_add(struct ipvr_router *router, struct ipvr_iface *iface)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_iface *copy;
	u16 id;

	if (!ipvr_offload_active(router) || ipvr_card_port(card, iface->port_dev) < 0)
		return;
	copy = ipvr_offload_claim(router, IPVR_SLOT_IFACE, sizeof(*copy), &id);
	if (!copy)
		return;

	ipvr_card_program_withdraw(router);
	copy->id = id;
	copy->entry = -ENOENT;
	xa_init(&copy->neighbours);
	iface->offload = copy;
	if (ipvr_offload_check(router, ipvr_card_overlay_join(router, iface) ?:
				       ipvr_slot_trie_build(router, &copy->hosts[IPVR_V4]) ?:
				       ipvr_slot_trie_build(router, &copy->hosts[IPVR_V6])))
		ipvr_card_iface_free(router, iface);
}

/* @config is compared as bytes, so its holes are zero.  Returns if it was new. */
static bool ipvr_card_iface_write(struct ipvr_router *router, struct ipvr_iface *iface,
				  const struct ipvr_iface_config *config)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_iface *copy = iface->offload;

	if (!memcmp(&copy->config, config, sizeof(*config)))
		return false;
	/* They repeat its settings, and a copy that it refused would be lost, not punted. */
	ipvr_card_mroutes_free(router);
	memcpy(&copy->config, config, sizeof(*config));
	if (ipvr_offload_check(router, card->ops->iface_set(card, copy->id, config)))
		ipvr_notify_full(router, IPVR_RESOURCE_CARD_LINKS);
	ipvr_card_overlay_write(router, iface);
	return true;
}

/* Makes all packets to and from @iface punt. */
void ipvr_card_iface_close(struct ipvr_router *router, struct ipvr_iface *iface)
{
	struct ipvr_iface_config config;

	if (!iface->offload)
		return;
	memcpy(&config, &iface->offload->config, sizeof(config));
	memset(config.rx, 0, sizeof(config.rx));
	memset(config.mtu, 0, sizeof(config.mtu));
	config.steps = 0;
	config.program = false;
	ipvr_card_strays_free(router, iface->offload);
	ipvr_card_iface_write(router, iface, &config);
}

/* The card passes the port's own hooks by, so they are gates for it too.  This sets
 * @first to the leaf of each kind of packet that begins with a step.
 */
static struct ipvr_fib *ipvr_card_iface_gates(struct ipvr_router *router,
					      const struct ipvr_iface *iface,
					      struct ipvr_iface_config *config, u16 *first)
{
	struct ipvr_fib *fib = &router->main, *found;
	struct net_device *dev = iface->dev;
	struct in_device *in_dev;
	enum ipvr_family family;
	bool rx, tx;
	u32 mtu;

	rcu_read_lock();
	rx = dev->flags & IFF_UP && netif_running(iface->port_dev) &&
	     !ipvr_gate_rx_hooks(iface->port_dev) && !ipvr_offload_lacks_limit(router);
	if (ipvr_program_of(router)) {
		rx = rx && ipvr_card_program_start(router) >= 0 && !ipvr_gate_frames(dev);
		config->program = rx;
	}
	config->promisc = iface->promisc;
	tx = !ipvr_gate_card_port(router, iface->port_dev);

	in_dev = __in_dev_get_rcu(dev);
	if (in_dev)
		config->source = ipvr_source_check(in_dev);

	for (family = 0; family < IPVR_FAMILIES; family++) {
		if (!ipvr_card_forwards(router->offload.card, family))
			continue;
		if (rx && !ipvr_gate_ingress(router, dev, family, &found)) {
			if (!found)
				first[family] = ipvr_card_rules_start(router, dev, family,
								      config->source);
			config->rx[family] = found ? !config->rx[IPVR_V4] || found == fib :
						     first[family];
			if (found && config->rx[family])
				fib = found;
		}
		/* Rules would check the source of a packet that enters a VRF in its own way. */
		if (netif_is_l3_slave(dev) && READ_ONCE(router->mirror.policy[family]))
			continue;
		if (tx && !ipvr_gate_egress(router, dev, family, &mtu))
			config->mtu[family] = min_t(u32, mtu, U16_MAX);
	}
	if (config->rx[IPVR_V4] && !first[IPVR_V4] && !netif_is_l3_slave(dev))
		first[IPVR_KIND_TUNNEL] = ipvr_card_tunnels_start(router);
	if (rx && !ipvr_gate_frames(dev))
		first[IPVR_KIND_LABEL] = ipvr_card_labels_start(router);
	rcu_read_unlock();
	return fib;
}

/* Writes the @first steps to an interface's @start, and returns whether any was new.  A
 * kind that no longer has one punts until @config has been written.
 */
bool ipvr_card_iface_start(struct ipvr_router *router, struct ipvr_slot_trie *start,
			   const u16 *first, struct ipvr_iface_config *config)
{
	bool changed = false;
	unsigned int kind;
	int err;
	u8 key;

	for (kind = 0; kind < IPVR_KINDS; kind++) {
		key = kind << IPVR_STRIDE;
		config->steps |= !!first[kind] << kind;
		if (ipvr_rib_get(&start->table.routes, &key, IPVR_STRIDE) == first[kind])
			continue;

		changed = true;
		err = ipvr_rib_set(&start->table.routes, &key, IPVR_STRIDE, first[kind]);
		if (err >= 0 && start->trie.root.valid)
			err = ipvr_trie_update(&start->trie, &key, IPVR_STRIDE);
		else if (err >= 0)
			err = ipvr_slot_trie_build(router, start);
		if (ipvr_offload_check(router, err))
			break;
	}
	config->start = start->trie.root.addr;
	return changed;
}

/* Points @iface at the router's program, and returns whether it was not yet. */
static bool ipvr_card_iface_enter(struct ipvr_router *router, struct ipvr_iface *iface)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_iface *copy = iface->offload;
	int start = ipvr_card_program_start(router);

	if (start < 0 || start == copy->entry)
		return false;
	copy->entry = start;
	card->ops->entry_set(card, copy->id, iface->dev->ifindex, start);
	return true;
}

static bool ipvr_card_iface_refresh(struct ipvr_router *router,
				    struct ipvr_iface *iface)
{
	struct ipvr_iface_config config;
	u16 first[IPVR_KINDS] = {};
	struct ipvr_fib *fib;
	bool changed, written;

	if (!iface->offload || !ipvr_offload_active(router))
		return false;

	memset(&config, 0, sizeof(config));
	fib = ipvr_card_iface_gates(router, iface, &config, first);
	changed = ipvr_card_iface_start(router, &iface->offload->start, first, &config);
	if (!fib->offload)
		ipvr_card_fib_add(router, fib);
	if (router->offload.err)
		return true;
	fib->offload->used = true;

	config.router = fib->offload->id;
	config.tenant = router->main.offload->id;
	config.port = ipvr_card_port(router->offload.card, iface->port_dev);
	config.vlan = iface->vlan;
	config.role = iface->overlay ? IPVR_ROLE_SENDER : IPVR_ROLE_OWN;
	memcpy(config.mac, iface->dev->dev_addr, ETH_ALEN);
	WRITE_ONCE(iface->metered, ipvr_card_polices(router->offload.card));
	changed |= ipvr_card_iface_enter(router, iface);
	written = ipvr_card_iface_write(router, iface, &config);
	return ipvr_card_strays_refresh(router, iface, written) || changed;
}

/* Brings the interfaces up to date, and returns whether a commit is due. */
bool ipvr_offload_gates(struct ipvr_router *router)
{
	struct ipvr_iface *iface;
	bool changed = false;

	list_for_each_entry(iface, &router->ifaces, router_node)
		changed |= ipvr_card_iface_refresh(router, iface);
	return changed;
}

/* Returns a bit for each reason that leaves to software what Linux need not see. */
u32 ipvr_offload_survey(struct ipvr_router *router)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_labels *labels = ipvr_labels_of(router);
	enum ipvr_family family;
	struct ipvr_iface *iface;
	u32 reasons = BIT(ipvr_card_program_bar(router)) & ~BIT(IPVR_REASON_NONE);

	if (ipvr_offload_lacks_limit(router) ||
	    (card && labels && labels->count && !(card->caps.features & IPVR_IMAGE_F_LABELS)))
		reasons |= BIT(IPVR_REASON_IMAGE);
	if (card && (ipvr_card_lacks_tunnels(router) || ipvr_card_lacks_mroutes(router)))
		reasons |= BIT(IPVR_REASON_IMAGE);
	list_for_each_entry(iface, &router->ifaces, router_node) {
		for (family = 0; iface->offload && family < IPVR_FAMILIES; family++) {
			if (!READ_ONCE(router->mirror.policy[family]))
				continue;
			if (!(card->caps.features & IPVR_IMAGE_F_RULES))
				reasons |= BIT(IPVR_REASON_IMAGE);
			else if (!ipvr_card_rules_start(router, iface->dev, family,
							iface->offload->config.source))
				reasons |= BIT(IPVR_REASON_RULES);
		}
	}
	return reasons;
}

/* Reads interface @id, and sets @change to what has come since it had the counts @last. */
bool ipvr_card_counts_read(struct ipvr_router *router, u16 id, struct ipvr_iface_counts *last,
			   struct ipvr_iface_counts *change)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_iface_counts now;

	if (ipvr_offload_check(router, card->ops->iface_counts(card, id, &now)))
		return false;
	change->rx = ipvr_count_advance(&last->rx, &now.rx);
	change->drop = ipvr_count_advance(&last->drop, &now.drop);
	change->tx = ipvr_count_advance(&last->tx, &now.tx);
	return true;
}

void ipvr_iface_count(struct ipvr_iface *iface, const struct ipvr_iface_counts *change)
{
	spin_lock_bh(&iface->card_lock);
	ipvr_count_add(&iface->card_counts.rx, &change->rx);
	ipvr_count_add(&iface->card_counts.drop, &change->drop);
	ipvr_count_add(&iface->card_counts.tx, &change->tx);
	spin_unlock_bh(&iface->card_lock);
}

static void ipvr_card_iface_harvest(struct ipvr_router *router,
				    struct ipvr_iface *iface)
{
	struct ipvr_card_iface *copy = iface->offload;
	struct ipvr_iface_counts change;

	if (!copy || !ipvr_card_counts_read(router, copy->id, &copy->counts, &change))
		return;
	ipvr_count_add(&router->offload.forwarded, &change.rx);
	ipvr_stats_card_drops(router, &change.drop);
	ipvr_iface_count(iface, &change);
}

/* Adds what the card has counted since the last call to the host's totals. */
void ipvr_offload_harvest(struct ipvr_router *router)
{
	struct ipvr_iface *iface;

	list_for_each_entry(iface, &router->ifaces, router_node)
		ipvr_card_iface_harvest(router, iface);
	ipvr_card_tunnels_harvest(router);
	ipvr_card_mroutes_harvest(router);
}

/* @iface is closed, and no hop leads to it. */
void ipvr_card_iface_free(struct ipvr_router *router, struct ipvr_iface *iface)
{
	struct ipvr_card_iface *copy = iface->offload;
	struct ipvr_card *card = router->offload.card;

	if (!copy)
		return;
	ipvr_card_iface_harvest(router, iface);
	ipvr_card_hosts_free(router, copy);
	ipvr_card_overlay_leave(router, iface);
	card->ops->slot_free(card, IPVR_SLOT_IFACE, copy->id);
	ipvr_slot_trie_destroy(&copy->start);
	ipvr_offload_free(router, copy, sizeof(*copy));
	WRITE_ONCE(iface->metered, false);
	iface->offload = NULL;
}

/* @iface is leaving the router, or its port. */
void ipvr_offload_iface_del(struct ipvr_router *router, struct ipvr_iface *iface)
{
	struct ipvr_card_iface *copy = iface->offload;

	if (!copy)
		return;
	ipvr_card_iface_close(router, iface);
	ipvr_card_program_withdraw(router);
	/* Hops turn away from an interface that has no copy. */
	iface->offload = NULL;
	ipvr_card_hops_refresh(router, false);
	ipvr_card_ways_refresh(router);
	iface->offload = copy;
	ipvr_offload_wait(router);
	ipvr_card_iface_free(router, iface);
}

/* @iface has come to another port, with its neighbours. */
void ipvr_offload_iface_moved(struct ipvr_router *router, struct ipvr_iface *iface)
{
	/* A move may have come between its leaving and this. */
	if (!iface->offload)
		ipvr_offload_iface_add(router, iface);
	if (iface->offload)
		ipvr_card_hosts_read(router);
}
