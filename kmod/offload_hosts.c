// SPDX-License-Identifier: GPL-2.0
/* The mirror of an interface's neighbours, for connected routes on the card. */

#include <net/arp.h>
#include <net/ndisc.h>

#include "iface.h"
#include "offload_priv.h"

struct ipvr_host {
	struct ipvr_slot slot;
	struct ipvr_target target;
};

/* Queues a look at @neighbour if its router is on a card, and is @only or that
 * is NULL.
 */
void ipvr_offload_neighbour_notify(struct neighbour *neighbour, void *only)
{
	struct ipvr_event event = { .type = IPVR_EVENT_NEIGHBOUR };
	struct ipvr_iface *iface = ipvr_iface_of(neighbour->dev);
	struct ipvr_router *router;

	if (!iface || (neighbour->tbl != &arp_tbl && neighbour->tbl != &nd_tbl))
		return;

	rcu_read_lock();
	router = rcu_dereference(iface->router);
	if (router && READ_ONCE(router->offload.card) && (!only || router == only)) {
		event.ifindex = neighbour->dev->ifindex;
		event.family = neighbour->tbl == &arp_tbl ? IPVR_V4 : IPVR_V6;
		memcpy(&event.addr, neighbour->primary_key, neighbour->tbl->key_len);
		ipvr_mirror_queue(router, &event);
	}
	rcu_read_unlock();
}

void ipvr_card_hosts_read(struct ipvr_router *router)
{
	neigh_for_each(&arp_tbl, ipvr_offload_neighbour_notify, router);
	if (ipv6_mod_enabled())
		neigh_for_each(&nd_tbl, ipvr_offload_neighbour_notify, router);
}

static int ipvr_hosts_set(struct ipvr_slot_trie *hosts, enum ipvr_family family,
			  const union ipvr_addr *addr, u16 leaf)
{
	u8 len = ipvr_key_len(family);
	int err = ipvr_rib_set(&hosts->table.routes, addr->key, len, leaf);

	return err < 0 ? err : ipvr_trie_update(&hosts->trie, addr->key, len);
}

static void ipvr_host_free(struct ipvr_router *router,
			   struct ipvr_card_iface *copy, struct ipvr_host *host)
{
	xa_erase(&copy->neighbours, host->slot.id);
	ipvr_slot_free(&host->slot);
	ipvr_offload_free(router, host, sizeof(*host));
}

/* A neighbour that gets no slot is left to the software plane. */
static void ipvr_host_add(struct ipvr_router *router, struct ipvr_iface *iface,
			  enum ipvr_family family, const union ipvr_addr *addr)
{
	struct ipvr_card_iface *copy = iface->offload;
	struct ipvr_host *host = ipvr_offload_alloc(router, sizeof(*host));

	if (!host)
		return;
	if (ipvr_slot_alloc(router, &host->slot)) {
		ipvr_offload_free(router, host, sizeof(*host));
		return;
	}
	if (ipvr_offload_check(router, xa_insert(&copy->neighbours, host->slot.id, host,
						 GFP_KERNEL))) {
		ipvr_host_free(router, copy, host);
		return;
	}

	host->target.iface = iface;
	host->target.addr = *addr;
	host->target.af = family == IPVR_V4 ? AF_INET : AF_INET6;
	ipvr_slot_point(&host->slot, &host->target, false);
	ipvr_offload_check(router, ipvr_hosts_set(&copy->hosts[family], family, addr,
						  host->slot.id));
}

/* Whether the card could be asked to forward to this neighbour as a host. */
static bool ipvr_host_wanted(struct net_device *dev, enum ipvr_family family,
			     const union ipvr_addr *addr)
{
	struct neighbour *neighbour;
	bool valid;

	if (family == IPVR_V4 ? ipv4_is_multicast(addr->v4) :
	    ipv6_addr_type(&addr->v6) & (IPV6_ADDR_LINKLOCAL | IPV6_ADDR_MULTICAST))
		return false;

	neighbour = neigh_lookup(family == IPVR_V4 ? &arp_tbl : &nd_tbl, addr, dev);
	if (!neighbour)
		return false;
	valid = READ_ONCE(neighbour->nud_state) & NUD_VALID;
	neigh_release(neighbour);
	return valid;
}

/* Follows a change to one neighbour, which may be a gateway too. */
void ipvr_offload_neighbour(struct ipvr_router *router, int ifindex,
			    enum ipvr_family family, const union ipvr_addr *addr)
{
	struct ipvr_iface *iface = NULL;
	struct ipvr_slot_trie *hosts;
	struct net_device *dev;
	struct ipvr_host *host;
	u16 leaf;

	if (!ipvr_offload_active(router) || !ipvr_card_forwards(router->offload.card, family))
		return;

	/* ipvr_lock keeps an interface for as long as it is the router's. */
	rcu_read_lock();
	dev = dev_get_by_index_rcu(router->net, ifindex);
	if (dev)
		iface = ipvr_iface_of(dev);
	if (iface && rcu_access_pointer(iface->router) != router)
		iface = NULL;
	rcu_read_unlock();
	if (!iface || !iface->offload)
		return;

	hosts = &iface->offload->hosts[family];
	leaf = ipvr_rib_get(&hosts->table.routes, addr->key, ipvr_key_len(family));
	host = leaf ? xa_load(&iface->offload->neighbours, leaf) : NULL;

	if (!ipvr_host_wanted(dev, family, addr)) {
		if (host && !ipvr_offload_check(router, ipvr_hosts_set(hosts, family, addr, 0)))
			ipvr_host_free(router, iface->offload, host);
	} else if (!host) {
		ipvr_host_add(router, iface, family, addr);
	}
	ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
}

void ipvr_card_hosts_refresh(struct ipvr_iface *iface, bool age)
{
	struct ipvr_host *host;
	unsigned long id;

	if (iface->offload)
		xa_for_each(&iface->offload->neighbours, id, host)
			ipvr_slot_point(&host->slot, &host->target, age);
}

void ipvr_card_hosts_free(struct ipvr_router *router, struct ipvr_card_iface *copy)
{
	struct ipvr_host *host;
	unsigned long id;

	ipvr_slot_trie_destroy(&copy->hosts[IPVR_V4]);
	ipvr_slot_trie_destroy(&copy->hosts[IPVR_V6]);
	xa_for_each(&copy->neighbours, id, host)
		ipvr_host_free(router, copy, host);
}
