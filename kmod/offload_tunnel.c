// SPDX-License-Identifier: GPL-2.0
/* Tunnels' numbers on the card, by which it checks sources and counts.  A tunnel has one for
 * as long as each refresh asks for it.  No device is held: they go by their indexes.
 */

#include <linux/jhash.h>

#include "offload_priv.h"
#include "tunnel.h"

/* The software plane takes the packets of any more. */
#define IPVR_MAX_CARD_TUNNELS	256

/**
 * struct ipvr_card_tunnel - a tunnel that has a number
 * @id: the number
 * @wanted: it has been asked for since the last refresh began
 * @gates: a digest of its gates then
 * @counts: as last read
 */
struct ipvr_card_tunnel {
	u16 id;
	bool wanted;
	u32 gates;
	struct ipvr_iface_counts counts;
};

/**
 * struct ipvr_card_tunnels - a router's tunnels that have numbers
 * @by_ifindex: each of them
 * @count: how many there are
 * @gates: a digest of what they all depend on, when the last refresh began
 */
struct ipvr_card_tunnels {
	struct xarray by_ifindex;
	u32 count;
	u32 gates;
};

/* This and the next two need RCU. */
static struct net_device *ipvr_tunnel_by_index(const struct ipvr_router *router, int ifindex)
{
	struct net_device *dev = dev_get_by_index_rcu(router->net, ifindex);

	return dev && ipvr_is_tunnel(router, dev) ? dev : NULL;
}

static u32 ipvr_tunnel_digest(struct ipvr_router *router, int ifindex)
{
	struct net_device *dev = ipvr_tunnel_by_index(router, ifindex);
	struct in_device *in_dev = dev ? __in_dev_get_rcu(dev) : NULL;
	struct ipvr_fib *fib;
	u32 mtu = 0, gates;

	if (!in_dev)
		return U32_MAX;
	gates = ipvr_gate_from_tunnel(router, dev, &fib) << 8;
	gates |= ipvr_gate_into_tunnel(router, dev, &mtu);
	return jhash_3words(gates, mtu,
			    ipvr_source_check(in_dev), !!IN_DEV_TX_REDIRECTS(in_dev));
}

/* Any change to a route may be one to an outer packet's. */
static u32 ipvr_tunnels_digest(const struct ipvr_router *router)
{
	return jhash_3words(ipvr_gate_tunnel_input(router), rt_genid_ipv4(router->net),
			    READ_ONCE(router->net->ipv4.sysctl_ip_fwd_use_pmtu), 0);
}

/* Whether a refresh is due for the sake of the tunnels. */
bool ipvr_offload_tunnels_changed(struct ipvr_router *router)
{
	struct ipvr_card_tunnels *tunnels = router->offload.tunnels;
	struct ipvr_card_tunnel *tunnel;
	unsigned long ifindex;
	bool changed;

	if (!tunnels || !ipvr_offload_active(router))
		return false;
	rcu_read_lock();
	changed = tunnels->gates != ipvr_tunnels_digest(router);
	xa_for_each(&tunnels->by_ifindex, ifindex, tunnel)
		changed |= tunnel->gates != ipvr_tunnel_digest(router, ifindex);
	rcu_read_unlock();
	return changed;
}

/* Comes before a refresh reads anything, so that no change escapes both it and the watch. */
void ipvr_card_tunnels_begin(struct ipvr_router *router)
{
	struct ipvr_card_tunnels *tunnels = router->offload.tunnels;
	struct ipvr_card_tunnel *tunnel;
	unsigned long ifindex;

	if (!tunnels)
		return;
	rcu_read_lock();
	tunnels->gates = ipvr_tunnels_digest(router);
	xa_for_each(&tunnels->by_ifindex, ifindex, tunnel) {
		tunnel->wanted = false;
		tunnel->gates = ipvr_tunnel_digest(router, ifindex);
	}
	rcu_read_unlock();
}

/* A new tunnel has no digest, so the watch looks at it once more. */
static struct ipvr_card_tunnel *ipvr_card_tunnel_create(struct ipvr_router *router,
							struct ipvr_card_tunnels *tunnels,
							int ifindex)
{
	struct ipvr_card_tunnel *tunnel;
	int id;

	id = tunnels->count < IPVR_MAX_CARD_TUNNELS ? ipvr_spare_iface_alloc(router) : -ENOSPC;
	if (id < 0)
		return NULL;
	tunnel = ipvr_offload_alloc(router, sizeof(*tunnel));
	if (!tunnel)
		goto err_id;
	if (ipvr_offload_check(router, xa_insert(&tunnels->by_ifindex, ifindex, tunnel,
						 GFP_KERNEL)))
		goto err_free;
	tunnel->id = id;
	tunnels->count++;
	return tunnel;

err_free:
	ipvr_offload_free(router, tunnel, sizeof(*tunnel));
err_id:
	ipvr_spare_iface_free(router, id);
	return NULL;
}

/* Returns the number of a tunnel, which is new if need be, or -ENOSPC. */
int ipvr_card_tunnel_number(struct ipvr_router *router, int ifindex)
{
	struct ipvr_card_tunnels *tunnels = router->offload.tunnels;
	struct ipvr_card_tunnel *tunnel;

	if (!tunnels) {
		tunnels = ipvr_offload_alloc(router, sizeof(*tunnels));
		if (!tunnels)
			return -ENOSPC;
		xa_init(&tunnels->by_ifindex);
		router->offload.tunnels = tunnels;
	}
	tunnel = xa_load(&tunnels->by_ifindex, ifindex) ?:
		 ipvr_card_tunnel_create(router, tunnels, ifindex);
	if (!tunnel)
		return -ENOSPC;
	tunnel->wanted = true;
	return tunnel->id;
}

/* The card counts an Ethernet header, which a tunnel's packets don't have. */
static void ipvr_card_tunnel_harvest(struct ipvr_router *router, int ifindex,
				     struct ipvr_card_tunnel *tunnel)
{
	struct ipvr_iface_counts change;
	struct pcpu_sw_netstats *stats;
	struct net_device *dev;

	if (!ipvr_card_counts_read(router, tunnel->id, &tunnel->counts, &change))
		return;

	rcu_read_lock();
	dev = ipvr_tunnel_by_index(router, ifindex);
	if (dev) {
		local_bh_disable();
		stats = this_cpu_ptr(dev->tstats);
		u64_stats_update_begin(&stats->syncp);
		u64_stats_add(&stats->rx_packets, change.rx.packets);
		u64_stats_add(&stats->rx_bytes, change.rx.bytes - change.rx.packets * ETH_HLEN);
		u64_stats_add(&stats->tx_packets, change.tx.packets);
		u64_stats_add(&stats->tx_bytes, change.tx.bytes - change.tx.packets * ETH_HLEN);
		u64_stats_update_end(&stats->syncp);
		local_bh_enable();
	}
	rcu_read_unlock();
}

void ipvr_card_tunnels_harvest(struct ipvr_router *router)
{
	struct ipvr_card_tunnel *tunnel;
	unsigned long ifindex;

	if (router->offload.tunnels)
		xa_for_each(&router->offload.tunnels->by_ifindex, ifindex, tunnel)
			ipvr_card_tunnel_harvest(router, ifindex, tunnel);
}

/* Frees the numbers that are no longer wanted, and so are in no hop. */
void ipvr_card_tunnels_prune(struct ipvr_router *router)
{
	struct ipvr_card_tunnels *tunnels = router->offload.tunnels;
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_tunnel *tunnel;
	unsigned long ifindex;

	if (!tunnels)
		return;
	xa_for_each(&tunnels->by_ifindex, ifindex, tunnel) {
		if (tunnel->wanted)
			continue;
		card->ops->sync(card);
		ipvr_card_tunnel_harvest(router, ifindex, tunnel);
		ipvr_spare_iface_free(router, tunnel->id);
		xa_erase(&tunnels->by_ifindex, ifindex);
		ipvr_offload_free(router, tunnel, sizeof(*tunnel));
		tunnels->count--;
	}
	if (tunnels->count)
		return;
	xa_destroy(&tunnels->by_ifindex);
	ipvr_offload_free(router, tunnels, sizeof(*tunnels));
	router->offload.tunnels = NULL;
}

/* Whether a tunnel is up, and the card's plane has none. */
bool ipvr_card_lacks_tunnels(struct ipvr_router *router)
{
	const struct ip_tunnel_net *table;
	const struct ip_tunnel *tunnel;
	unsigned int bucket;
	bool up = false;

	if (ipvr_card_has(router, IPVR_IMAGE_F_TUNNELS))
		return false;
	rcu_read_lock();
	table = ipvr_tunnel_table(router);
	if (table)
		hash_for_each_rcu(table->tunnels, bucket, tunnel, hash_node)
			up |= tunnel->dev->flags & IFF_UP;
	rcu_read_unlock();
	return up;
}
