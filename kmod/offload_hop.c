// SPDX-License-Identifier: GPL-2.0
/* Next hops on the card.  Each has one slot, which its routes' leaves name for
 * as long as it exists.  The slot forwards to a gateway, leads to an
 * interface's neighbours, leads to a group of further slots, or adds an outer header.
 */

#include "offload_priv.h"
#include "tunnel.h"

/* A group with more paths or buckets than this is left to the software plane. */
#define IPVR_MAX_MEMBERS	512

#define IPVR_HASH_BITS		16
#define IPVR_HASH_END		BIT(IPVR_HASH_BITS)

/**
 * struct ipvr_group - the slots among which a hop shares its flows
 * @by_hash: leads from a flow's hash to a member
 * @count: the length of @members
 * @members: each has the hashes from the previous one's end up to its own
 */
struct ipvr_group {
	struct ipvr_slot_trie by_hash;
	unsigned int count;
	struct {
		struct ipvr_slot slot;
		u32 end;
	} members[];
};

/* A hop's paths as they are now, copied out of RCU.  Under ipvr_lock. */
static struct ipvr_plan {
	unsigned int count;
	bool hashed;
	bool connected;
	bool tunnel;
	enum ipvr_fit fit;
	struct {
		struct ipvr_target target;
		u32 end;
		bool used;
	} members[IPVR_MAX_MEMBERS];
} ipvr_plan;

static void ipvr_plan_add(struct ipvr_plan *plan, const struct ipvr_hop *hop,
			  const struct fib_nh_common *path, u32 end)
{
	struct ipvr_target *target = &plan->members[plan->count].target;
	struct ipvr_iface *iface;
	enum ipvr_reason reason;
	bool into_vrf;
	u32 mtu;

	plan->members[plan->count++].end = end;
	memset(target, 0, sizeof(*target));
	reason = ipvr_gate_path(hop->router, hop, path, &iface);
	if (reason == IPVR_REASON_ROUTE_TYPE || reason == IPVR_REASON_FOREIGN_DEVICE ||
	    !iface->offload)
		return;

	/* On its way into a VRF, a packet's source is checked in the VRF's table. */
	into_vrf = hop->fi && hop->fi->fib_tb_id == RT_TABLE_MAIN &&
		   netif_is_l3_slave(iface->dev);
	if (!into_vrf)
		plan->fit = IPVR_FIT_CARD;
	if (reason)
		return;
	target->iface = iface;
	if (into_vrf)
		return;
	/* A group must know of each member that will punt. */
	if (plan->hashed && (ipvr_gate_egress(hop->router, iface->dev, hop->family, &mtu) ||
			     ipvr_gate_card_port(hop->router, iface->port_dev)))
		return;

	target->af = ipvr_path_gateway(hop, path);
	memcpy(&target->addr, &path->nhc_gw, sizeof(target->addr));
	plan->connected = !target->af;
}

/* The kernel's bounds are inclusive, of 31 bits, and -1 for a dead path. */
static u32 ipvr_bound_to_end(const atomic_t *bound)
{
	return DIV_ROUND_CLOSEST_ULL((u32)atomic_read(bound) + 1,
				     BIT(31 - IPVR_HASH_BITS));
}

static struct nh_res_table *ipvr_hop_buckets(const struct ipvr_hop *hop)
{
	struct nh_group *group;

	if (!hop->nh || !hop->nh->is_group)
		return NULL;
	group = rcu_dereference(hop->nh->nh_grp);
	return group->resilient ? rcu_dereference(group->res_table) : NULL;
}

static void ipvr_plan_buckets(struct ipvr_plan *plan, const struct ipvr_hop *hop,
			      struct nh_res_table *table)
{
	unsigned int i, count = table->num_nh_buckets;
	struct nh_grp_entry *entry;

	for (i = 0; count <= IPVR_MAX_MEMBERS && i < count; i++) {
		entry = rcu_dereference(table->nh_buckets[i].nh_entry);
		ipvr_plan_add(plan, hop, entry ? nexthop_fib_nhc(entry->nh, 0) : NULL,
			      (i + 1) * IPVR_HASH_END / count);
		plan->members[i].target.watched = true;
	}
}

static void ipvr_plan_group(struct ipvr_plan *plan, const struct ipvr_hop *hop)
{
	struct nh_group *group = rcu_dereference(hop->nh->nh_grp);
	unsigned int i, count = READ_ONCE(group->num_nh);

	for (i = 0; count <= IPVR_MAX_MEMBERS && i < count; i++)
		ipvr_plan_add(plan, hop, nexthop_fib_nhc(group->nh_entries[i].nh, 0),
			      ipvr_bound_to_end(&group->nh_entries[i].hthr.upper_bound));
}

/* Whether @hop has one path, and that leads into a tunnel.  Needs RCU. */
static bool ipvr_hop_is_tunnel(const struct ipvr_hop *hop)
{
	return hop->family == IPVR_V4 && !ipvr_hop_hashes(hop) &&
	       ipvr_tunnel_of_path(hop->router, ipvr_hop_path(hop, 0));
}

/* The plan has no members if the card can't take the hop. */
static void ipvr_plan_make(struct ipvr_plan *plan, const struct ipvr_hop *hop)
{
	const struct fib_nh_common *path;
	struct nh_res_table *buckets;
	unsigned int i, count;

	plan->count = 0;
	plan->connected = false;
	plan->fit = IPVR_FIT_HOST;

	rcu_read_lock();
	count = ipvr_hop_paths(hop);
	buckets = ipvr_hop_buckets(hop);
	plan->hashed = ipvr_hop_hashes(hop);
	plan->tunnel = ipvr_hop_is_tunnel(hop);
	if (!plan->hashed) {
		ipvr_plan_add(plan, hop, ipvr_hop_path(hop, 0), IPVR_HASH_END);
	} else if (buckets) {
		ipvr_plan_buckets(plan, hop, buckets);
	} else if (hop->nh) {
		ipvr_plan_group(plan, hop);
	} else {
		for (i = 0; count <= IPVR_MAX_MEMBERS && i < count; i++) {
			path = ipvr_hop_path(hop, i);
			ipvr_plan_add(plan, hop, path,
				      ipvr_bound_to_end(&path->nhc_upper_bound));
		}
	}
	rcu_read_unlock();
}

/* Linux moves only idle buckets, so it must hear of the busy ones. */
static void ipvr_plan_report(const struct ipvr_plan *plan,
			     const struct ipvr_hop *hop)
{
	struct nh_res_table *table;
	unsigned int i;

	rcu_read_lock();
	table = ipvr_hop_buckets(hop);
	if (table && table->num_nh_buckets == plan->count)
		for (i = 0; i < plan->count; i++)
			if (plan->members[i].used)
				atomic_long_set(&table->nh_buckets[i].used_time, jiffies);
	rcu_read_unlock();
}

static void ipvr_group_destroy(struct ipvr_router *router, struct ipvr_group *group)
{
	unsigned int i;

	if (!group)
		return;
	ipvr_slot_trie_destroy(&group->by_hash);
	for (i = 0; i < group->count; i++)
		if (group->members[i].slot.id)
			ipvr_slot_free(&group->members[i].slot);
	ipvr_offload_free(router, group, struct_size(group, members, group->count));
}

/* Covers the hashes from @start up to @end with as few prefixes as can be. */
static int ipvr_group_cover(struct ipvr_group *group, u32 start, u32 end, u16 leaf)
{
	unsigned int order;
	__be16 key;
	int err;

	for (; start < end; start += BIT(order)) {
		order = min_t(unsigned int, __ffs(start | IPVR_HASH_END),
			      ilog2(end - start));
		key = htons(start);
		err = ipvr_rib_set(&group->by_hash.table.routes, (u8 *)&key,
				   IPVR_HASH_BITS - order, leaf);
		if (err < 0)
			return err;
	}
	return 0;
}

static struct ipvr_group *ipvr_group_create(struct ipvr_router *router,
					    const struct ipvr_plan *plan)
{
	struct ipvr_group *group;
	unsigned int i;
	u32 start = 0;

	group = ipvr_offload_alloc(router, struct_size(group, members, plan->count));
	if (!group)
		return NULL;
	group->count = plan->count;

	for (i = 0; i < plan->count; i++) {
		u32 end = plan->members[i].end;

		group->members[i].end = end;
		if (ipvr_slot_alloc(router, &group->members[i].slot) ||
		    ipvr_group_cover(group, start, end, group->members[i].slot.id))
			goto err;
		start = max(start, end);
	}
	if (ipvr_slot_trie_build(router, &group->by_hash))
		goto err;
	return group;

err:
	ipvr_group_destroy(router, group);
	return NULL;
}

static bool ipvr_group_matches(const struct ipvr_group *group,
			       const struct ipvr_plan *plan)
{
	unsigned int i;

	if (!group || group->count != plan->count)
		return false;
	for (i = 0; i < plan->count; i++)
		if (group->members[i].end != plan->members[i].end)
			return false;
	return true;
}

static void ipvr_config_lead_to(struct ipvr_hop_config *config,
				const struct ipvr_hop *hop, enum ipvr_hop_kind kind,
				const struct ipvr_slot_trie *slots)
{
	config->kind = kind;
	config->hosts.addr = slots->trie.root.addr;
	config->hosts.valid = true;
	config->mtu = min_t(u32, hop->limit, U16_MAX);
}

/* Fills in @config, and returns the group that the hop is to keep, if any. */
static struct ipvr_group *ipvr_card_hop_share(struct ipvr_hop *hop,
					      struct ipvr_plan *plan,
					      struct ipvr_hop_config *config, bool age)
{
	enum ipvr_hash_policy policy = IPVR_HASH_HOSTS;
	struct ipvr_group *group = hop->offload->group;
	struct ipvr_iface *iface;
	bool whole = true;
	unsigned int i;
	u32 start = 0;

	if (plan->hashed)
		policy = ipvr_multipath_policy(hop->router->net, hop->family);
	if (policy > IPVR_HASH_PORTS || (plan->count && plan->fit == IPVR_FIT_HOST)) {
		plan->fit = IPVR_FIT_HOST;
		return NULL;
	}
	if (!ipvr_group_matches(group, plan))
		group = plan->count ? ipvr_group_create(hop->router, plan) : NULL;
	if (!group) {
		plan->fit = IPVR_FIT_NO_ROOM;
		return NULL;
	}

	for (i = 0; i < plan->count; i++) {
		plan->members[i].used = ipvr_slot_point(&group->members[i].slot,
							&plan->members[i].target, age);
		if (plan->members[i].end > start) {
			start = plan->members[i].end;
			whole &= group->members[i].slot.config.kind == IPVR_HOP_FORWARD;
		}
		iface = plan->members[i].target.iface;
		if (!iface)
			continue;
		config->spread |= config->routed && config->iface != iface->offload->id;
		config->iface = iface->offload->id;
		config->routed = true;
	}
	if (age)
		ipvr_plan_report(plan, hop);

	/* The host would share one member's punts among all the members, by a
	 * hash of its own.  So the card takes all of a group's flows, or none.
	 */
	if (whole) {
		ipvr_config_lead_to(config, hop, IPVR_HOP_GROUP, &group->by_hash);
		config->ports = policy == IPVR_HASH_PORTS;
	} else if (config->spread) {
		memset(config, 0, sizeof(*config));
	}
	return group;
}

static enum ipvr_fit ipvr_card_hop_refresh(struct ipvr_hop *hop, bool age)
{
	struct ipvr_card_hop *copy = hop->offload;
	struct ipvr_plan *plan = &ipvr_plan;
	struct ipvr_group *group = NULL;
	struct ipvr_encap *encap = NULL;
	struct ipvr_card_iface *iface;
	struct ipvr_hop_config config;

	memset(&config, 0, sizeof(config));
	ipvr_plan_make(plan, hop);

	if (plan->tunnel) {
		encap = ipvr_card_encap(hop, &config, &plan->fit, age);
		ipvr_slot_write(&copy->slot, &config);
	} else if (!plan->hashed && plan->connected) {
		iface = plan->members[0].target.iface->offload;
		config.routed = true;
		config.iface = iface->id;
		ipvr_config_lead_to(&config, hop, IPVR_HOP_CONNECTED,
				    &iface->hosts[hop->family]);
		ipvr_slot_write(&copy->slot, &config);
	} else if (!plan->hashed && !hop->limit) {
		ipvr_slot_point(&copy->slot, &plan->members[0].target, age);
	} else {
		/* A gateway's slot has no room for an MTU; a group of one has. */
		group = ipvr_card_hop_share(hop, plan, &config, age);
		ipvr_slot_write(&copy->slot, &config);
	}

	if (group != copy->group)
		ipvr_group_destroy(hop->router, copy->group);
	copy->group = group;
	if (encap != copy->encap)
		ipvr_encap_destroy(hop->router, copy->encap);
	copy->encap = encap;
	return plan->fit;
}

void ipvr_card_hops_refresh(struct ipvr_router *router, bool age)
{
	struct ipvr_hop *hop;
	unsigned long leaf;
	enum ipvr_fit fit;

	ipvr_for_each_hop(&router->hops, leaf, hop) {
		if (!hop->offload)
			continue;
		fit = ipvr_card_hop_refresh(hop, age);
		if (hop->fit != fit)
			ipvr_fibs_reflag(router);
		hop->fit = fit;
	}
}

/* How many slots @hop has on a card, or would have. */
unsigned int ipvr_card_hop_slots(const struct ipvr_hop *hop)
{
	struct nh_res_table *buckets;
	unsigned int members = !!hop->limit;

	if (hop->reason)
		return 0;
	rcu_read_lock();
	buckets = ipvr_hop_buckets(hop);
	if (ipvr_hop_hashes(hop))
		members = buckets ? buckets->num_nh_buckets : ipvr_hop_paths(hop);
	if (ipvr_hop_is_tunnel(hop))
		members = IPVR_ENCAP_SLOTS;
	rcu_read_unlock();
	return 1 + (members <= IPVR_MAX_MEMBERS ? members : 0);
}

/* The trie of @hop's group, if it has one. */
const struct ipvr_trie *ipvr_card_hop_trie(const struct ipvr_hop *hop)
{
	return hop->offload && hop->offload->group ? &hop->offload->group->by_hash.trie : NULL;
}

/* A hop that gets no slot now never does: its routes' leaves would be wrong. */
void ipvr_offload_hop_add(struct ipvr_router *router, struct ipvr_hop *hop)
{
	struct ipvr_card_hop *copy;

	if (!ipvr_offload_active(router) || hop->reason)
		return;
	hop->fit = IPVR_FIT_HOST;
	if (!ipvr_card_forwards(router->offload.card, hop->family))
		return;
	hop->fit = IPVR_FIT_NO_ROOM;
	copy = ipvr_offload_alloc(router, sizeof(*copy));
	if (!copy)
		return;
	if (ipvr_slot_alloc(router, &copy->slot)) {
		ipvr_offload_free(router, copy, sizeof(*copy));
		return;
	}
	hop->offload = copy;
	hop->fit = ipvr_card_hop_refresh(hop, false);
}

void ipvr_offload_hop_del(struct ipvr_router *router, struct ipvr_hop *hop)
{
	struct ipvr_card_hop *copy = hop->offload;

	if (!copy)
		return;
	ipvr_slot_free(&copy->slot);
	ipvr_group_destroy(router, copy->group);
	ipvr_encap_destroy(router, copy->encap);
	ipvr_offload_free(router, copy, sizeof(*copy));
	hop->offload = NULL;
}
