// SPDX-License-Identifier: GPL-2.0
/* Multicast routes on the card.  An entry beside each input interface takes its frames with
 * group addresses.  That leads to a trie of groups, those to tries of sources, and those to
 * lists of copies.  Any change makes a new graph, whose entries hide the old ones.
 *
 * The card gives the host none of what it forwards, and sends no copy to the port's other
 * interfaces.  So it takes a route only if nobody else is in the VLANs that it touches.
 */

#include <linux/sort.h>

#include "gate.h"
#include "mroute.h"
#include "offload_priv.h"
#include "program.h"
#include "port.h"

/* The software plane takes the packets of any more. */
#define IPVR_MAX_CARD_MROUTES	256

static_assert(MAXVIFS <= IPVR_MAX_COPIES);

/**
 * struct ipvr_mroute - a route.  It is compared as bytes, so its holes are zero.
 * @in: its input interface
 * @channel: its source and group
 * @first: the interface of its first copy
 * @vifs: as in &struct ipvr_fanout
 * @mtu: likewise
 * @ttl: likewise
 * @count: likewise
 * @out: the numbers of the copies' interfaces
 *
 * The graph is freed before any of the router's interfaces changes on the card.
 */
struct ipvr_mroute {
	struct ipvr_iface *in;
	struct ipvr_channel channel;
	struct ipvr_iface *first;
	u32 vifs;
	u16 mtu;
	u8 ttl;
	u8 count;
	u16 out[MAXVIFS];
};

/**
 * struct ipvr_card_mroute - a route in a graph
 * @route: what it was made from
 * @counter: the number of a double of the first copy's interface, or -1 if the route did not
 *	fit.  The card counts by interface, and this gives it a count for each route.
 * @entry: for an interface's first route, the number that takes its groups; or else -1
 * @counts: of @counter, as last read
 */
struct ipvr_card_mroute {
	struct ipvr_mroute route;
	int counter;
	int entry;
	struct ipvr_iface_counts counts;
};

/**
 * struct ipvr_card_mroutes - the graph
 * @node: in the list of those in use
 * @router: whose it is
 * @steps: all of them
 * @partial: some part did not fit
 * @retry_at: when in jiffies to try again, if so
 * @count: the length of @routes
 * @routes: by interface, family, group and source
 */
struct ipvr_card_mroutes {
	struct list_head node;
	struct ipvr_router *router;
	struct list_head steps;
	bool partial;
	unsigned long retry_at;
	u32 count;
	struct ipvr_card_mroute routes[];
};

static LIST_HEAD(ipvr_all_mroutes);

/* The routes as they are now, copied out of RCU.  Under ipvr_lock. */
static struct ipvr_mroute ipvr_mroutes_now[IPVR_MAX_CARD_MROUTES];

/* This and the next two need RCU. */
bool ipvr_vlan_has_others(const struct ipvr_iface *iface)
{
	const struct ipvr_seat *seat;
	const struct ipvr_iface *other;

	list_for_each_entry_rcu(seat, &iface->port->seats, port_node) {
		other = seat->iface;
		if (other != iface &&
		    (other->vlan == iface->vlan ||
		     (!other->vlan &&
		      __vlan_find_dev_deep_rcu(other->dev, htons(ETH_P_8021Q), iface->vlan))))
			return true;
	}
	return false;
}

/* Whether none but @iface would get the packets of @channel in its VLAN. */
static bool ipvr_iface_is_alone(const struct ipvr_iface *iface, const struct ipvr_channel *channel)
{
	struct in_device *host = __in_dev_get_rcu(iface->port_dev);
	struct ipvr_card_iface *copy = iface->offload;

	if (!copy->alone_known)
		copy->alone = !ipvr_vlan_has_others(iface);
	copy->alone_known = true;
	if (!copy->alone)
		return false;
	if (iface->vlan)
		return true;
	if (channel->family == IPVR_V4 ? host && IN_DEV_MFORWARD(host) :
					 !!ipvr_mroute_table(dev_net(iface->port_dev), IPVR_V6))
		return false;
	return !ipvr_has_joined(iface->port_dev, channel);
}

/* Returns whether the card can do all that Linux would for @route->channel. */
static bool ipvr_mroute_read(struct ipvr_router *router, struct ipvr_mroute *route)
{
	enum ipvr_family family = route->channel.family;
	struct ipvr_fanout fanout;
	struct ipvr_iface *out;
	unsigned int i;

	if (!ipvr_fanout_make(router, &route->channel, U8_MAX, 0, &fanout) ||
	    !fanout.in->offload || !fanout.in->offload->config.rx[family] ||
	    !ipvr_iface_is_alone(fanout.in, &route->channel))
		return false;

	for (i = 0; i < fanout.count; i++) {
		out = fanout.out[i];
		if (out == fanout.in || !out->offload || !out->offload->config.mtu[family] ||
		    !ipvr_iface_is_alone(out, &route->channel))
			return false;
		fanout.mtu = min_t(u32, fanout.mtu, out->offload->config.mtu[family]);
		route->out[i] = out->offload->id;
	}
	route->in = fanout.in;
	route->first = fanout.out[0];
	route->vifs = fanout.vifs;
	route->mtu = fanout.mtu;
	route->ttl = fanout.ttl;
	route->count = fanout.count;
	return true;
}

/* Rules check an IPv4 source, and a traffic class may route a copy, in ways of their own.
 * The card runs no program for a group's frames.
 */
static struct mr_table *ipvr_card_mroute_table(struct ipvr_router *router, enum ipvr_family family)
{
	if (!ipvr_card_has(router, IPVR_IMAGE_F_MULTICAST) || ipvr_program_of(router) ||
	    !ipvr_card_may_ask_linux(router, family) ||
	    (family == IPVR_V4 &&
	     (READ_ONCE(router->mirror.policy[IPVR_V4]) || READ_ONCE(router->hops.for_tos))))
		return NULL;
	return ipvr_mroute_table(router->net, family);
}

static int ipvr_mroute_compare(const void *a, const void *b)
{
	const struct ipvr_mroute *x = a, *y = b;

	return x->in->offload->id - y->in->offload->id ?: x->channel.family - y->channel.family ?:
	       memcmp(&x->channel.group, &y->channel.group, sizeof(x->channel.group)) ?:
	       memcmp(&x->channel.source, &y->channel.source, sizeof(x->channel.source));
}

/* Fills in @routes, and returns how many there are. */
static u32 ipvr_mroutes_read(struct ipvr_router *router, struct ipvr_mroute *routes)
{
	u32 count = 0, budget = 4 * IPVR_MAX_CARD_MROUTES;
	enum ipvr_family family;
	struct ipvr_iface *iface;
	struct mr_table *table;
	struct mr_mfc *mfc;

	list_for_each_entry(iface, &router->ifaces, router_node)
		if (iface->offload)
			iface->offload->alone_known = false;

	rcu_read_lock();
	for (family = 0; family < IPVR_FAMILIES; family++) {
		table = ipvr_card_mroute_table(router, family);
		if (!table)
			continue;
		list_for_each_entry_rcu(mfc, &table->mfc_cache_list, list) {
			if (count == IPVR_MAX_CARD_MROUTES || !budget)
				break;
			budget--;
			memset(&routes[count], 0, sizeof(*routes));
			ipvr_channel_of(mfc, family, &routes[count].channel);
			if (ipvr_mroute_find(table, &routes[count].channel) == mfc)
				count += ipvr_mroute_read(router, &routes[count]);
		}
	}
	rcu_read_unlock();
	sort(routes, count, sizeof(*routes), ipvr_mroute_compare, NULL);
	return count;
}

/* Returns the leaf of the route's first copy. */
static int ipvr_compile_copies(struct ipvr_card_mroutes *graph, struct ipvr_card_mroute *copy)
{
	struct ipvr_iface_config sender = copy->route.first->offload->config;
	struct ipvr_card *card = graph->router->offload.card;
	struct ipvr_hop_config config;
	unsigned int i;
	int leaf;

	leaf = ipvr_spare_iface_alloc(graph->router);
	if (leaf < 0)
		return leaf;
	copy->counter = leaf;
	sender.role = IPVR_ROLE_SENDER;
	leaf = card->ops->iface_set(card, copy->counter, &sender);

	memset(&config, 0, sizeof(config));
	config.kind = IPVR_HOP_COPY;
	config.ttl = copy->route.ttl;
	config.mtu = copy->route.mtu;
	for (i = copy->route.count; i-- && leaf >= 0;) {
		config.iface = i ? copy->route.out[i] : copy->counter;
		config.next = leaf;
		leaf = ipvr_step_add(graph->router, &graph->steps, &config);
	}
	return leaf;
}

/* How much of their place in the graph two routes share. */
enum ipvr_kinship {
	IPVR_SAME_NOTHING,
	IPVR_SAME_INPUT,
	IPVR_SAME_FAMILY,
	IPVR_SAME_GROUP,
};

static enum ipvr_kinship ipvr_kinship(const struct ipvr_card_mroutes *graph, u32 a, u32 b)
{
	const struct ipvr_mroute *x = &graph->routes[a].route, *y = &graph->routes[b].route;

	if (b == graph->count || x->in != y->in)
		return IPVR_SAME_NOTHING;
	if (x->channel.family != y->channel.family)
		return IPVR_SAME_INPUT;
	return memcmp(&x->channel.group, &y->channel.group, sizeof(x->channel.group)) ?
	       IPVR_SAME_FAMILY : IPVR_SAME_GROUP;
}

/* Compiles a trie of groups, or @by_source one of a group's sources, from route *@next on.  A
 * part that does not fit is left out, and so punts.
 */
static int ipvr_compile_trie(struct ipvr_card_mroutes *graph, u32 *next, bool by_source)
{
	enum ipvr_kinship kinship = by_source ? IPVR_SAME_GROUP : IPVR_SAME_FAMILY;
	struct ipvr_step *step = ipvr_step_create(graph->router, &graph->steps);
	const struct ipvr_channel *channel;
	u32 first = *next;
	int leaf;

	while (ipvr_kinship(graph, first, *next) >= kinship) {
		channel = &graph->routes[*next].route.channel;
		leaf = by_source ? ipvr_compile_copies(graph, &graph->routes[(*next)++]) :
				   ipvr_compile_trie(graph, next, true);
		graph->partial |= leaf < 0;
		if (step && leaf > 0)
			ipvr_step_set(graph->router, step,
				      by_source ? channel->source.key : channel->group.key,
				      ipvr_key_len(channel->family), leaf);
	}
	return step ? ipvr_step_lookup(graph->router, step, by_source, IPVR_LEAF_NONE) : -ENOMEM;
}

/* Compiles the routes of one interface, from route *@next on, and sends its frames to them. */
static void ipvr_compile_input(struct ipvr_card_mroutes *graph, u32 *next)
{
	struct ipvr_card_mroute *head = &graph->routes[*next];
	struct ipvr_iface_config config = head->route.in->offload->config;
	struct ipvr_router *router = graph->router;
	struct ipvr_card *card = router->offload.card;
	u16 first[IPVR_KINDS] = {};
	struct ipvr_step *start;
	enum ipvr_kind kind;
	int leaf;

	head->entry = ipvr_spare_iface_alloc(router);
	while (ipvr_kinship(graph, head - graph->routes, *next) >= IPVR_SAME_INPUT) {
		kind = IPVR_KIND_GROUP4 + graph->routes[*next].route.channel.family;
		leaf = ipvr_compile_trie(graph, next, false);
		graph->partial |= leaf < 0 || head->entry < 0;
		first[kind] = max(leaf, IPVR_LEAF_NONE);
	}
	start = ipvr_step_create(router, &graph->steps);
	if (!start || head->entry < 0)
		return;

	config.role = IPVR_ROLE_GROUPS;
	config.ingress = head->route.in->offload->id;
	config.steps = 0;
	ipvr_card_iface_start(router, &start->trie, first, &config);
	if (!router->offload.err && card->ops->iface_set(card, head->entry, &config))
		graph->partial = true;
}

static struct ipvr_card_mroutes *ipvr_mroutes_create(struct ipvr_router *router,
						     const struct ipvr_mroute *routes, u32 count)
{
	struct ipvr_card_mroutes *graph;
	u32 i;

	graph = ipvr_offload_alloc(router, struct_size(graph, routes, count));
	if (!graph)
		return NULL;
	list_add(&graph->node, &ipvr_all_mroutes);
	graph->router = router;
	INIT_LIST_HEAD(&graph->steps);
	graph->retry_at = ipvr_retry_time(router->offload.mroutes);
	graph->count = count;
	for (i = 0; i < count; i++) {
		memcpy(&graph->routes[i].route, &routes[i], sizeof(*routes));
		graph->routes[i].counter = -1;
		graph->routes[i].entry = -1;
	}
	for (i = 0; i < count;)
		ipvr_compile_input(graph, &i);
	return graph;
}

static void ipvr_mroute_harvest(struct ipvr_router *router, struct ipvr_card_mroute *copy)
{
	const struct ipvr_mroute *route = &copy->route;
	struct ipvr_iface_counts change;
	struct mr_table *table;
	struct mr_mfc *mfc;

	if (copy->counter < 0 ||
	    !ipvr_card_counts_read(router, copy->counter, &copy->counts, &change) ||
	    !change.tx.packets)
		return;
	ipvr_iface_count(route->first, &change);

	rcu_read_lock();
	table = ipvr_mroute_table(router->net, route->channel.family);
	mfc = table ? ipvr_mroute_find(table, &route->channel) : NULL;
	if (mfc)
		ipvr_mroute_count(table, mfc, route->vifs, change.tx.packets,
				  change.tx.bytes - change.tx.packets * ETH_HLEN);
	rcu_read_unlock();
}

void ipvr_card_mroutes_harvest(struct ipvr_router *router)
{
	struct ipvr_card_mroutes *graph = router->offload.mroutes;
	u32 i;

	for (i = 0; graph && i < graph->count; i++)
		ipvr_mroute_harvest(router, &graph->routes[i]);
}

/* Takes the graph off the card, having counted its last packet. */
static void ipvr_mroutes_destroy(struct ipvr_card_mroutes *graph)
{
	struct ipvr_router *router = graph->router;
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_mroute *copy;

	for (copy = graph->routes; copy < graph->routes + graph->count; copy++)
		if (copy->entry >= 0)
			ipvr_spare_iface_free(router, copy->entry);
	card->ops->sync(card);
	for (copy = graph->routes; copy < graph->routes + graph->count; copy++) {
		ipvr_mroute_harvest(router, copy);
		if (copy->counter >= 0)
			ipvr_spare_iface_free(router, copy->counter);
	}
	ipvr_steps_free(router, &graph->steps);
	list_del(&graph->node);
	ipvr_offload_free(router, graph, struct_size(graph, routes, graph->count));
}

static void ipvr_mroutes_replace(struct ipvr_router *router, struct ipvr_card_mroutes *graph)
{
	if (router->offload.mroutes)
		ipvr_mroutes_destroy(router->offload.mroutes);
	WRITE_ONCE(router->offload.mroutes, graph);
}

/* Leaves multicast to the software plane until the next refresh. */
void ipvr_card_mroutes_free(struct ipvr_router *router)
{
	ipvr_mroutes_replace(router, NULL);
}

static bool ipvr_mroutes_match(const struct ipvr_card_mroutes *graph,
			       const struct ipvr_mroute *routes, u32 count)
{
	u32 i;

	if (count != (graph ? graph->count : 0))
		return false;
	for (i = 0; i < count; i++)
		if (memcmp(&graph->routes[i].route, &routes[i], sizeof(*routes)))
			return false;
	return true;
}

/* The interfaces are up to date. */
void ipvr_card_mroutes_refresh(struct ipvr_router *router)
{
	struct ipvr_card_mroutes *old = router->offload.mroutes;
	struct ipvr_mroute *routes = ipvr_mroutes_now;
	u32 count;

	if (!ipvr_offload_active(router))
		return;
	if (old && old->partial && time_after_eq(jiffies, old->retry_at))
		ipvr_card_mroutes_free(router);
	count = ipvr_mroutes_read(router, routes);
	if (!ipvr_mroutes_match(router->offload.mroutes, routes, count))
		ipvr_mroutes_replace(router, count ? ipvr_mroutes_create(router, routes, count) :
						     NULL);
}

/* An interface has come to some port, where others may have been alone. */
void ipvr_offload_seat_taken(void)
{
	struct ipvr_card_mroutes *graph;

	mutex_lock(&ipvr_lock);
	list_for_each_entry(graph, &ipvr_all_mroutes, node)
		ipvr_mirror_request(graph->router, IPVR_CHORE_REFRESH);
	ipvr_card_programs_recheck();
	mutex_unlock(&ipvr_lock);
}

/* Whether there are multicast routes, and the card's plane has none. */
bool ipvr_card_lacks_mroutes(struct ipvr_router *router)
{
	const struct mr_table *table;
	enum ipvr_family family;
	bool found = false;

	rcu_read_lock();
	for (family = 0; family < IPVR_FAMILIES; family++) {
		table = ipvr_mroute_table(router->net, family);
		found |= table && !list_empty(&table->mfc_cache_list);
	}
	rcu_read_unlock();
	return found && !ipvr_card_has(router, IPVR_IMAGE_F_MULTICAST);
}
