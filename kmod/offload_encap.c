// SPDX-License-Identifier: GPL-2.0
/* Next hops that lead into a tunnel, on the card. */

#include "offload_priv.h"
#include "tunnel.h"

/* What an outer header and its way out were made from.  It is compared as bytes. */
struct ipvr_encap_key {
	struct ipvr_outer outer;
	struct ipvr_target target;
};

/* Only @via changes, as its neighbour does.  So no packet sees half of a new header. */
struct ipvr_encap {
	struct ipvr_encap_key key;
	struct ipvr_slot outer;
	struct ipvr_slot addrs;
	struct ipvr_slot via;
};

void ipvr_encap_destroy(struct ipvr_router *router, struct ipvr_encap *encap)
{
	if (!encap)
		return;
	if (encap->outer.router)
		ipvr_slot_free(&encap->outer);
	if (encap->addrs.router)
		ipvr_slot_free(&encap->addrs);
	if (encap->via.router)
		ipvr_slot_free(&encap->via);
	ipvr_offload_free(router, encap, sizeof(*encap));
}

static struct ipvr_encap *ipvr_encap_create(struct ipvr_router *router,
					    const struct ipvr_encap_key *key)
{
	struct ipvr_encap *encap = ipvr_offload_alloc(router, sizeof(*encap));
	struct ipvr_hop_config config;

	if (!encap)
		return NULL;
	if (ipvr_slot_alloc(router, &encap->outer) || ipvr_slot_alloc(router, &encap->addrs) ||
	    ipvr_slot_alloc(router, &encap->via)) {
		ipvr_encap_destroy(router, encap);
		return NULL;
	}
	memcpy(&encap->key, key, sizeof(*key));

	memset(&config, 0, sizeof(config));
	config.kind = IPVR_HOP_ADDRS;
	config.addrs.source = key->outer.saddr;
	config.addrs.destination = key->outer.daddr;
	ipvr_slot_write(&encap->addrs, &config);

	memset(&config, 0, sizeof(config));
	config.kind = IPVR_HOP_OUTER;
	config.next = encap->via.id;
	config.ttl = key->outer.ttl;
	config.outer.addrs = encap->addrs.id;
	config.outer.dscp = key->outer.tos >> 2;
	config.outer.inherit = key->outer.inherit;
	config.outer.df = key->outer.df;
	config.outer.copy_df = key->outer.copy_df;
	ipvr_slot_write(&encap->outer, &config);
	return encap;
}

/* Returns the index of the tunnel that @hop surely leads into, or 0.  If the card can do the
 * rest too, this fills in @key and @mtu.  Needs RCU.
 */
static int ipvr_encap_read(struct ipvr_hop *hop, struct ipvr_encap_key *key, u32 *mtu)
{
	struct ipvr_decision to = { .hop = hop, .path = ipvr_hop_path(hop, 0) };
	struct net_device *dev = ipvr_tunnel_of_path(hop->router, to.path);
	enum ipvr_reason reason;

	memset(key, 0, sizeof(*key));
	if (!dev || !ipvr_path_alive(hop, to.path))
		return 0;
	if (!ipvr_card_may_ask_linux(hop->router, IPVR_V4))
		return dev->ifindex;
	reason = ipvr_tunnel_route(hop->router, NULL, 0, &to, &key->outer, NULL);
	if ((reason && reason != IPVR_REASON_NEIGHBOUR) || key->outer.by_packet || !to.out->offload)
		return dev->ifindex;

	key->target.iface = to.out;
	key->target.af = to.gateway_family ?: AF_INET;
	memcpy(&key->target.addr, to.gateway ?: &key->outer.daddr,
	       key->target.af == AF_INET ? sizeof(__be32) : sizeof(struct in6_addr));
	*mtu = to.mtu;
	return dev->ifindex;
}

/* Fills in @config for a hop with one path, into a tunnel.  Returns what the hop is to keep. */
struct ipvr_encap *ipvr_card_encap(struct ipvr_hop *hop, struct ipvr_hop_config *config,
				   enum ipvr_fit *fit, bool age)
{
	struct ipvr_encap *encap = hop->offload->encap;
	struct ipvr_router *router = hop->router;
	struct ipvr_encap_key key;
	int ifindex, id;
	u32 mtu = 0;

	if (!ipvr_card_has(router, IPVR_IMAGE_F_TUNNELS))
		return NULL;
	rcu_read_lock();
	ifindex = ipvr_encap_read(hop, &key, &mtu);
	rcu_read_unlock();
	if (!ifindex)
		return NULL;

	id = ipvr_card_tunnel_number(router, ifindex);
	if (mtu)
		*fit = IPVR_FIT_NO_ROOM;
	if (id < 0)
		return NULL;
	config->routed = true;
	config->iface = id;
	if (!mtu)
		return NULL;

	if (!encap || memcmp(&encap->key, &key, sizeof(key)))
		encap = ipvr_encap_create(router, &key);
	if (!encap)
		return NULL;
	ipvr_slot_point(&encap->via, &key.target, age);
	config->kind = IPVR_HOP_ENCAP;
	config->next = encap->outer.id;
	config->mtu = mtu;
	*fit = IPVR_FIT_CARD;
	return encap;
}
