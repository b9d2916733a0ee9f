// SPDX-License-Identifier: GPL-2.0
/* The netlink command that sets a router's plane, demand, rate and quotas.
 * Whatever can fail comes first, so that a failure changes nothing.
 */

#include "netlink.h"
#include "router.h"

static u64 ipvr_nl_u64(const struct nlattr *attr)
{
	return attr ? nla_get_u64(attr) : 0;
}

static int ipvr_nl_check_set(const struct ipvr_router *router, struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;

	if (attrs[IPVR_A_DEMAND_PPS] && attrs[IPVR_A_DEMAND_BPS]) {
		NL_SET_ERR_MSG_ATTR(info->extack, attrs[IPVR_A_DEMAND_BPS],
				    "Give a demand in packets or in bits");
		return -EINVAL;
	}
	if (attrs[IPVR_A_RATE_PPS] && attrs[IPVR_A_RATE_BPS]) {
		NL_SET_ERR_MSG_ATTR(info->extack, attrs[IPVR_A_RATE_BPS],
				    "Give a rate in packets or in bits");
		return -EINVAL;
	}
	if (attrs[IPVR_A_PLANE] && attrs[IPVR_A_AUTO] && !router->placement.automatic) {
		GENL_SET_ERR_MSG(info, "The router's plane is no longer auto");
		return -EPERM;
	}
	return 0;
}

static struct ipvr_price *ipvr_nl_price(struct genl_info *info)
{
	struct nlattr *pps = info->attrs[IPVR_A_RATE_PPS];
	struct ipvr_rate rate = {
		.per_second = ipvr_nl_u64(pps ?: info->attrs[IPVR_A_RATE_BPS]),
		.burst = ipvr_nl_u64(info->attrs[IPVR_A_BURST]),
		.packets = pps,
	};

	return ipvr_price_create(&rate, info->extack);
}

/* Returns whether the request names a quota that holds for what the router has already. */
static bool ipvr_nl_read_quota(struct nlattr **attrs, struct ipvr_quota *quota)
{
	if (attrs[IPVR_A_ROUTE_QUOTA])
		quota->routes = nla_get_u32(attrs[IPVR_A_ROUTE_QUOTA]);
	if (attrs[IPVR_A_HOP_QUOTA])
		quota->hops = nla_get_u32(attrs[IPVR_A_HOP_QUOTA]);
	if (attrs[IPVR_A_SRAM_QUOTA])
		quota->sram = nla_get_u64(attrs[IPVR_A_SRAM_QUOTA]);
	if (attrs[IPVR_A_FLOW_QUOTA])
		quota->flows = nla_get_u32(attrs[IPVR_A_FLOW_QUOTA]);
	return attrs[IPVR_A_ROUTE_QUOTA] || attrs[IPVR_A_HOP_QUOTA] || attrs[IPVR_A_SRAM_QUOTA];
}

static void ipvr_nl_set_placement(struct ipvr_placement *placement, struct nlattr **attrs)
{
	if (attrs[IPVR_A_PLANE] || attrs[IPVR_A_AUTO])
		placement->automatic = attrs[IPVR_A_AUTO];
	if (attrs[IPVR_A_DEMAND_PPS] || attrs[IPVR_A_DEMAND_BPS]) {
		placement->pps = ipvr_nl_u64(attrs[IPVR_A_DEMAND_PPS]);
		placement->bps = ipvr_nl_u64(attrs[IPVR_A_DEMAND_BPS]);
	}
}

/* The caller holds ipvr_admin_lock. */
int ipvr_nl_router_set(struct ipvr_router *router, struct genl_info *info)
{
	struct ipvr_quota old = router->quota, quota = old;
	struct nlattr **attrs = info->attrs;
	bool rerate = attrs[IPVR_A_RATE_PPS] || attrs[IPVR_A_RATE_BPS];
	bool requota = ipvr_nl_read_quota(attrs, &quota);
	struct ipvr_price *price;
	int err;

	err = ipvr_nl_check_set(router, info);
	if (err)
		return err;
	price = ipvr_nl_price(info);
	if (IS_ERR(price))
		return PTR_ERR(price);

	ipvr_quota_store(router, &quota);
	if (attrs[IPVR_A_PLANE])
		err = ipvr_move(router, nla_get_u32(attrs[IPVR_A_PLANE]), info->extack);
	if (err) {
		ipvr_quota_store(router, &old);
		kfree(price);
		return err;
	}

	mutex_lock(&ipvr_lock);
	ipvr_nl_set_placement(&router->placement, attrs);
	if (rerate) {
		ipvr_limit_set(router->limit, price);
		ipvr_offload_limit(router, true);
	}
	if (rerate || attrs[IPVR_A_FLOW_QUOTA]) {
		ipvr_offload_program_bounds(router);
		ipvr_offload_gates(router);
		ipvr_offload_wait(router);
		ipvr_mirror_commit(router);
	}
	mutex_unlock(&ipvr_lock);

	if (requota)
		ipvr_quota_enforce(router, &old);
	return 0;
}
