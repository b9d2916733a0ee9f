// SPDX-License-Identifier: GPL-2.0
/* How a router's tunnels receive on the card.  An IPIP packet's destination picks a trie of
 * sources, whose leaves enter tunnels; with any other destination it is routed as it is.
 *
 * Which tunnel has which pair of addresses is for Linux's own lookup to say.  Any change to
 * the answers makes a new graph, to which the interfaces then switch.
 */

#include "offload_priv.h"
#include "tunnel.h"

/* Past either of these, the software plane takes the packets to further addresses. */
#define IPVR_MAX_LOCALS		64
#define IPVR_MAX_ENDS		1024

/* No packet's source is this, so it finds the tunnel of those that no other names. */
#define IPVR_NO_REMOTE		htonl(INADDR_BROADCAST)

/**
 * struct ipvr_end - what becomes of some outer packets.  It is compared as bytes.
 * @local: their destination
 * @remote: their source, or IPVR_NO_REMOTE for all that no other end has
 * @ifindex: their tunnel, or 0 if they punt
 * @id: its number on the card
 * @source: its enum ipvr_source_check
 * @hairpin: it sends no redirects
 */
struct ipvr_end {
	__be32 local;
	__be32 remote;
	int ifindex;
	u16 id;
	u8 source;
	bool hairpin;
};

/**
 * struct ipvr_decap - the graph
 * @steps: all of them; none if they did not fit
 * @first: the leaf at which IPIP packets start, or IPVR_LEAF_NONE
 * @count: the length of @ends
 * @ends: what it was made from, with those of each destination together
 */
struct ipvr_decap {
	struct list_head steps;
	u16 first;
	u32 count;
	struct ipvr_end ends[];
};

/* The ends as they are now, copied out of RCU.  Under ipvr_lock. */
static struct ipvr_survey {
	struct ipvr_router *router;
	struct ip_tunnel_net *table;
	bool by_link;
	u32 nr_locals;
	__be32 locals[IPVR_MAX_LOCALS];
	u32 count;
	struct ipvr_end ends[IPVR_MAX_ENDS];
} ipvr_survey;

/* The tunnel that these addresses find, if they find the same one on every interface. */
static struct ip_tunnel *ipvr_survey_lookup(const struct ipvr_survey *survey, __be32 remote,
					    __be32 local)
{
	struct ip_tunnel *tunnel = NULL, *found;
	struct ipvr_iface *iface;

	list_for_each_entry(iface, &survey->router->ifaces, router_node) {
		if (!iface->offload)
			continue;
		found = ipvr_tunnel_lookup(survey->table, iface->dev->ifindex, remote, local);
		if (!found || (tunnel && tunnel != found))
			return NULL;
		tunnel = found;
		if (!survey->by_link)
			break;
	}
	return tunnel;
}

static bool ipvr_survey_end(struct ipvr_survey *survey, __be32 remote, __be32 local)
{
	struct ip_tunnel *tunnel = ipvr_survey_lookup(survey, remote, local);
	struct ipvr_router *router = survey->router;
	struct in_device *in_dev;
	struct ipvr_fib *fib;
	struct ipvr_end *end;

	if (survey->count == IPVR_MAX_ENDS)
		return false;
	end = &survey->ends[survey->count++];
	*end = (struct ipvr_end){ .local = local, .remote = remote };

	in_dev = tunnel ? __in_dev_get_rcu(tunnel->dev) : NULL;
	if (!in_dev || READ_ONCE(tunnel->parms.iph.daddr) == IPVR_NO_REMOTE ||
	    ipvr_gate_from_tunnel(router, tunnel->dev, &fib) || fib != &router->main)
		return true;
	end->ifindex = tunnel->dev->ifindex;
	end->source = ipvr_source_check(in_dev);
	end->hairpin = !IN_DEV_TX_REDIRECTS(in_dev);
	return true;
}

/* The card does not see which traffic class a local route is for. */
static bool ipvr_always_local(struct net *net, __be32 local)
{
	struct iphdr outer = { .daddr = local };

	do {
		if (!ipvr_is_local4(net, &outer, LOOPBACK_IFINDEX))
			return false;
		outer.tos += INET_ECN_MASK + 1;
	} while (outer.tos);
	return true;
}

/* Adds all the ends of @local, or none. */
static void ipvr_survey_local(struct ipvr_survey *survey, __be32 local)
{
	const struct ip_tunnel *tunnel;
	u32 before = survey->count, i;
	__be32 saddr, daddr;
	bool whole;

	for (i = 0; i < survey->nr_locals; i++)
		if (survey->locals[i] == local)
			return;
	if (survey->nr_locals == IPVR_MAX_LOCALS || !ipvr_ordinary4(local))
		return;
	survey->locals[survey->nr_locals++] = local;
	if (!ipvr_always_local(survey->router->net, local))
		return;

	whole = ipvr_survey_end(survey, IPVR_NO_REMOTE, local);
	hash_for_each_rcu(survey->table->tunnels, i, tunnel, hash_node) {
		saddr = READ_ONCE(tunnel->parms.iph.saddr);
		daddr = READ_ONCE(tunnel->parms.iph.daddr);
		if (whole && tunnel->dev->flags & IFF_UP && daddr && (!saddr || saddr == local))
			whole = ipvr_survey_end(survey, daddr, local);
	}
	if (!whole)
		survey->count = before;
}

static void ipvr_survey_addresses(struct ipvr_survey *survey)
{
	const struct in_ifaddr *ifa;
	struct in_device *in_dev;
	struct net_device *dev;

	for_each_netdev_rcu(survey->router->net, dev) {
		in_dev = __in_dev_get_rcu(dev);
		if (in_dev)
			in_dev_for_each_ifa_rcu(ifa, in_dev)
				ipvr_survey_local(survey, ifa->ifa_local);
	}
}

/* Needs RCU.  With rules, the software plane routes what leaves a tunnel. */
static void ipvr_survey_make(struct ipvr_survey *survey, struct ipvr_router *router)
{
	const struct ip_tunnel *tunnel;
	bool any_local = false;
	unsigned int bucket;

	survey->router = router;
	survey->table = ipvr_tunnel_table(router);
	survey->by_link = false;
	survey->nr_locals = 0;
	survey->count = 0;
	if (!survey->table || !ipvr_card_has(router, IPVR_IMAGE_F_TUNNELS) ||
	    READ_ONCE(router->mirror.policy[IPVR_V4]) || ipvr_gate_tunnel_input(router))
		return;

	hash_for_each_rcu(survey->table->tunnels, bucket, tunnel, hash_node)
		survey->by_link |= READ_ONCE(tunnel->parms.link);
	hash_for_each_rcu(survey->table->tunnels, bucket, tunnel, hash_node) {
		if (!(tunnel->dev->flags & IFF_UP))
			continue;
		any_local |= !READ_ONCE(tunnel->parms.iph.saddr);
		ipvr_survey_local(survey, READ_ONCE(tunnel->parms.iph.saddr));
	}
	if (any_local)
		ipvr_survey_addresses(survey);
}

static void ipvr_survey_number(struct ipvr_survey *survey)
{
	struct ipvr_end *end;
	int id;

	for (end = survey->ends; end < survey->ends + survey->count; end++) {
		id = end->ifindex ? ipvr_card_tunnel_number(survey->router, end->ifindex) : -ENODEV;
		if (id < 0)
			end->ifindex = 0;
		else
			end->id = id;
	}
}

static int ipvr_compile_end(struct ipvr_router *router, struct ipvr_decap *decap,
			    const struct ipvr_end *end, u16 table)
{
	struct ipvr_hop_config config;

	if (!end->ifindex)
		return IPVR_LEAF_LOCAL;
	memset(&config, 0, sizeof(config));
	config.kind = IPVR_HOP_ENTER;
	config.iface = end->id;
	config.next = table;
	config.enter.source = end->source;
	config.enter.hairpin = end->hairpin;
	return ipvr_step_add(router, &decap->steps, &config);
}

/* Compiles the ends of one destination, which begin at *@next, and moves that past them. */
static int ipvr_compile_local(struct ipvr_router *router, struct ipvr_decap *decap,
			      const struct ipvr_end **next, u16 table)
{
	const struct ipvr_end *end = *next, *first = end;
	struct ipvr_step *step = NULL;
	int rest, leaf;

	rest = ipvr_compile_end(router, decap, first, table);
	if (rest < 0)
		return rest;
	for (end++; end < decap->ends + decap->count && end->local == first->local; end++) {
		step = step ?: ipvr_step_create(router, &decap->steps);
		leaf = step ? ipvr_compile_end(router, decap, end, table) : -ENOMEM;
		if (leaf >= 0)
			leaf = ipvr_step_set(router, step, (const u8 *)&end->remote, 32, leaf);
		if (leaf < 0)
			return leaf;
	}
	*next = end;
	return step ? ipvr_step_lookup(router, step, true, rest) : rest;
}

static int ipvr_decap_compile(struct ipvr_router *router, struct ipvr_decap *decap)
{
	struct ipvr_step *routes = ipvr_step_create(router, &decap->steps);
	struct ipvr_step *locals = ipvr_step_create(router, &decap->steps);
	const struct ipvr_end *end = decap->ends;
	const __be32 *local;
	int table, leaf;

	if (!routes || !locals)
		return -ENOMEM;
	table = ipvr_step_table(router, routes, router->main.offload, IPVR_V4, IPVR_LEAF_NONE);
	if (table < 0)
		return table;
	while (end < decap->ends + decap->count) {
		local = &end->local;
		leaf = ipvr_compile_local(router, decap, &end, table);
		if (leaf >= 0)
			leaf = ipvr_step_set(router, locals, (const u8 *)local, 32, leaf);
		if (leaf < 0)
			return leaf;
	}
	return ipvr_step_lookup(router, locals, false, table);
}

static struct ipvr_decap *ipvr_decap_create(const struct ipvr_survey *survey)
{
	struct ipvr_router *router = survey->router;
	struct ipvr_decap *decap;
	int leaf;

	decap = ipvr_offload_alloc(router, struct_size(decap, ends, survey->count));
	if (!decap)
		return NULL;
	INIT_LIST_HEAD(&decap->steps);
	decap->count = survey->count;
	memcpy(decap->ends, survey->ends, flex_array_size(decap, ends, decap->count));

	leaf = ipvr_decap_compile(router, decap);
	if (leaf < 0)
		ipvr_steps_free(router, &decap->steps);
	else
		decap->first = leaf;
	return decap;
}

static void ipvr_decap_destroy(struct ipvr_router *router, struct ipvr_decap *decap)
{
	if (!decap)
		return;
	ipvr_steps_free(router, &decap->steps);
	ipvr_offload_free(router, decap, struct_size(decap, ends, decap->count));
}

void ipvr_card_decap_refresh(struct ipvr_router *router)
{
	struct ipvr_decap *old = router->offload.decap, *new;
	struct ipvr_survey *survey = &ipvr_survey;

	if (!ipvr_offload_active(router))
		return;
	rcu_read_lock();
	ipvr_survey_make(survey, router);
	rcu_read_unlock();
	ipvr_survey_number(survey);
	if (survey->count == (old ? old->count : 0) &&
	    (!old || !memcmp(old->ends, survey->ends, flex_array_size(old, ends, old->count))))
		return;

	new = survey->count ? ipvr_decap_create(survey) : NULL;
	router->offload.decap = new;
	ipvr_offload_gates(router);
	/* After a failure, some interface may lead to the old one until the copy stops. */
	if (router->offload.err && !new) {
		router->offload.decap = old;
		return;
	}
	if (router->offload.err && old)
		list_splice_init(&old->steps, &new->steps);
	ipvr_decap_destroy(router, old);
}

/* No interface leads to the graph any longer. */
void ipvr_card_decap_free(struct ipvr_router *router)
{
	ipvr_decap_destroy(router, router->offload.decap);
	router->offload.decap = NULL;
}

/* The leaf at which IPIP packets start, or IPVR_LEAF_NONE if they are like any others. */
u16 ipvr_card_tunnels_start(const struct ipvr_router *router)
{
	return router->offload.decap ? router->offload.decap->first : IPVR_LEAF_NONE;
}
