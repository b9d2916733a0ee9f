// SPDX-License-Identifier: GPL-2.0
/* The netlink command that explains what would become of a packet. */

#include "lookup.h"
#include "netlink.h"
#include "program.h"
#include "tunnel.h"

struct ipvr_route_query {
	struct ipvr_router *router;
	enum ipvr_family family;
	union ipvr_addr src;
	union ipvr_addr dst;
	int iif;
	bool off_card;	/* the incoming interface is not the card's */
};

static int ipvr_nl_put_decision(struct sk_buff *msg, const struct ipvr_decision *to)
{
	u8 mac[ETH_ALEN];

	if (to->neighbour)
		neigh_ha_snapshot(mac, to->neighbour, to->out->dev);
	return (to->out && nla_put_string(msg, IPVR_A_LINK, to->out->dev->name)) ||
	       (to->gateway && nla_put(msg, IPVR_A_GATEWAY,
				       to->gateway_family == AF_INET ? 4 : 16, to->gateway)) ||
	       (to->neighbour && nla_put(msg, IPVR_A_LLADDR, ETH_ALEN, mac));
}

/* Needs RCU.  Returns the table that gave @leaf, or else the main one. */
static struct ipvr_fib *ipvr_route_query_leaf(const struct ipvr_route_query *query, u16 *leaf)
{
	const struct ipvr_rule_query flow = {
		.src = &query->src,
		.dst = &query->dst,
		.iif = query->iif,
	};
	struct ipvr_router *router = query->router;

	*leaf = ipvr_fib_lookup(&router->main, query->family, &query->dst);
	if (ipvr_leaf_is_own(*leaf) || !READ_ONCE(router->mirror.policy[query->family]) ||
	    (query->family == IPVR_V6 && !ipv6_mod_enabled()))
		return &router->main;
	return ipvr_rules_walk(router, query->family, &flow, leaf) ?: &router->main;
}

static int ipvr_nl_put_prefix(struct sk_buff *msg, const struct ipvr_route_query *query,
			      const struct ipvr_fib *fib)
{
	const struct ipvr_table *table = &fib->tables[query->family];
	u8 key_len = ipvr_key_len(query->family), len;
	u32 id = fib->id;
	u16 guard;

	guard = ipvr_rib_match(table->guards, query->dst.key, key_len, &len);
	if (guard)
		id = guard == IPVR_GUARD_MAIN ? RT_TABLE_MAIN :
		     guard == IPVR_GUARD_DEFAULT ? RT_TABLE_DEFAULT : RT_TABLE_LOCAL;
	else if (!ipvr_rib_match(&table->routes, query->dst.key, key_len, &len))
		return 0;
	return nla_put_u8(msg, IPVR_A_PREFIX_LEN, len) || nla_put_u32(msg, IPVR_A_TABLE, id);
}

/* Asks as for a packet that is in no VRF, and is fine in every other way. */
static int ipvr_nl_fill_route(struct sk_buff *msg, void *object)
{
	const struct ipvr_route_query *query = object;
	struct ipvr_router *router = query->router;
	enum ipvr_reason reason, gate;
	const struct net_device *tunnel;
	struct ipvr_decision to = {};
	struct ipvr_outer outer;
	struct ipvr_fib *fib;
	bool by_card;
	u16 leaf;
	int err;

	if (ipvr_nl_put_router(msg, router, router->offload.card) ||
	    nla_put(msg, IPVR_A_DST, ipvr_key_len(query->family) / 8, &query->dst))
		return -EMSGSIZE;

	rcu_read_lock();
	fib = ipvr_route_query_leaf(query, &leaf);
	gate = ipvr_gate_router(router, query->family);
	reason = ipvr_check_destination(query->family, &query->dst) ?:
		 ipvr_follow(router, leaf, query->family, &query->dst, NULL, &to);
	tunnel = query->family == IPVR_V4 ? ipvr_tunnel_of_path(router, to.path) : NULL;
	if (tunnel)
		reason = ipvr_tunnel_route(router, NULL, query->dst.v4, &to, &outer, NULL);
	err = ipvr_nl_put_decision(msg, &to) ||
	      (tunnel && nla_put_string(msg, IPVR_A_TUNNEL, tunnel->name));
	rcu_read_unlock();

	if (err || (leaf && ipvr_nl_put_prefix(msg, query, fib)))
		return -EMSGSIZE;
	if (gate || reason)
		return nla_put_u32(msg, IPVR_A_REASON, gate ?: reason);
	by_card = !query->off_card && !ipvr_has_program(router) &&
		  ipvr_fib_flags(router, fib, leaf).offload;
	return nla_put_u32(msg, IPVR_A_FORWARDER, by_card ? IPVR_PLANE_HW : IPVR_PLANE_SW);
}

static int ipvr_route_query_iif(struct ipvr_route_query *query, struct genl_info *info)
{
	struct net_device *dev;
	const char *name;

	if (!info->attrs[IPVR_A_IIF])
		return 0;
	name = ipvr_nl_string(info, IPVR_A_IIF);
	if (!name)
		return -EINVAL;

	rcu_read_lock();
	dev = dev_get_by_name_rcu(query->router->net, name);
	query->iif = dev ? dev->ifindex : 0;
	query->off_card = dev && ipvr_iface_of(dev) && !ipvr_iface_of(dev)->offload;
	rcu_read_unlock();
	if (dev)
		return 0;
	NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[IPVR_A_IIF],
			    "The router has no such interface");
	return -ENODEV;
}

int ipvr_nl_route_get_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct nlattr *src = info->attrs[IPVR_A_SRC], *dst = info->attrs[IPVR_A_DST];
	struct ipvr_route_query query = {};
	int err;

	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_DST))
		return -EINVAL;
	if (nla_len(dst) != sizeof(query.dst.v4) && nla_len(dst) != sizeof(query.dst.v6)) {
		NL_SET_ERR_MSG_ATTR(info->extack, dst, "The address has neither 4 nor 16 bytes");
		return -EINVAL;
	}
	if (src && nla_len(src) != nla_len(dst)) {
		NL_SET_ERR_MSG_ATTR(info->extack, src, "The two addresses differ in family");
		return -EINVAL;
	}
	if (src)
		nla_memcpy(&query.src, src, sizeof(query.src));
	query.family = nla_len(dst) == sizeof(query.dst.v4) ? IPVR_V4 : IPVR_V6;
	nla_memcpy(&query.dst, dst, sizeof(query.dst));

	mutex_lock(&ipvr_lock);
	query.router = ipvr_nl_router(skb, info);
	err = PTR_ERR_OR_ZERO(query.router) ?: ipvr_route_query_iif(&query, info) ?:
	      ipvr_nl_reply(info, ipvr_nl_fill_route, &query);
	mutex_unlock(&ipvr_lock);
	return err;
}
