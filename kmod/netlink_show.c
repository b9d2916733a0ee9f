// SPDX-License-Identifier: GPL-2.0
/* The netlink commands that describe something. */

#include <linux/rtnetlink.h>

#include "card.h"
#include "gate.h"
#include "label.h"
#include "netlink.h"
#include "port.h"
#include "program.h"

int ipvr_nl_reply(struct genl_info *info, ipvr_nl_fill_fn *fill, void *object)
{
	struct sk_buff *msg = genlmsg_new(NLMSG_DEFAULT_SIZE, GFP_KERNEL);
	void *header;

	if (!msg)
		return -ENOMEM;
	header = genlmsg_put_reply(msg, info, &ipvr_nl_family, 0, info->genlhdr->cmd);
	if (!header || fill(msg, object)) {
		nlmsg_free(msg);
		return -EMSGSIZE;
	}
	genlmsg_end(msg, header);
	return genlmsg_reply(msg, info);
}

int ipvr_nl_dump_one(struct sk_buff *msg, struct netlink_callback *cb, u8 cmd,
		     ipvr_nl_fill_fn *fill, void *object)
{
	void *header = genlmsg_put(msg, NETLINK_CB(cb->skb).portid,
				   cb->nlh->nlmsg_seq, &ipvr_nl_family,
				   NLM_F_MULTI, cmd);

	if (!header)
		return -EMSGSIZE;
	if (fill(msg, object)) {
		genlmsg_cancel(msg, header);
		return -EMSGSIZE;
	}
	genlmsg_end(msg, header);
	return 0;
}

int ipvr_nl_put_count(struct sk_buff *msg, int type, const struct ipvr_count *count)
{
	struct nlattr *nest = nla_nest_start(msg, type);

	if (!nest ||
	    nla_put_u64_64bit(msg, IPVR_A_COUNT_PACKETS, count->packets, IPVR_A_COUNT_PAD) ||
	    nla_put_u64_64bit(msg, IPVR_A_COUNT_BYTES, count->bytes, IPVR_A_COUNT_PAD))
		return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

static int ipvr_nl_put_totals(struct sk_buff *msg, const struct ipvr_totals *totals)
{
	struct nlattr *nest = nla_nest_start(msg, IPVR_A_STATS);
	unsigned int reason;

	if (!nest ||
	    ipvr_nl_put_count(msg, IPVR_A_STATS_HW, &totals->fates[IPVR_FATE_HW]) ||
	    ipvr_nl_put_count(msg, IPVR_A_STATS_SW, &totals->fates[IPVR_FATE_SW]) ||
	    ipvr_nl_put_count(msg, IPVR_A_STATS_PUNT, &totals->fates[IPVR_FATE_PUNT]) ||
	    ipvr_nl_put_count(msg, IPVR_A_STATS_DROP, &totals->fates[IPVR_FATE_DROP]))
		return -EMSGSIZE;
	nla_nest_end(msg, nest);
	if (ipvr_nl_put_count(msg, IPVR_A_XDP, &totals->fates[IPVR_FATE_XDP]))
		return -EMSGSIZE;

	for (reason = 0; reason <= IPVR_REASON_MAX; reason++) {
		if (!totals->punts[reason])
			continue;
		nest = nla_nest_start(msg, IPVR_A_PUNTS);
		if (!nest || nla_put_u32(msg, IPVR_A_PUNT_REASON, reason) ||
		    nla_put_u64_64bit(msg, IPVR_A_PUNT_PACKETS, totals->punts[reason],
				      IPVR_A_PUNT_PAD))
			return -EMSGSIZE;
		nla_nest_end(msg, nest);
	}
	return 0;
}

int ipvr_nl_put_router(struct sk_buff *msg, const struct ipvr_router *router, bool on_card)
{
	return nla_put_string(msg, IPVR_A_ROUTER, router->name) ||
	       nla_put_u32(msg, IPVR_A_PLANE, on_card ? IPVR_PLANE_HW : IPVR_PLANE_SW);
}

static int ipvr_nl_put_needs(struct sk_buff *msg, const struct ipvr_needs *needs)
{
	struct nlattr *nest = nla_nest_start(msg, IPVR_A_NEEDS);
	u64 bytes = (u64)needs->words * needs->card->sram_word_bits / 8;

	if (!nest || nla_put_string(msg, IPVR_A_NEEDS_CARD, dev_name(needs->card->dev)) ||
	    nla_put_u32(msg, IPVR_A_NEEDS_ROUTERS, needs->slots[IPVR_SLOT_ROUTER]) ||
	    nla_put_u32(msg, IPVR_A_NEEDS_LINKS, needs->slots[IPVR_SLOT_IFACE]) ||
	    nla_put_u32(msg, IPVR_A_NEEDS_HOPS, needs->slots[IPVR_SLOT_HOP]) ||
	    nla_put_u64_64bit(msg, IPVR_A_NEEDS_SRAM, bytes, IPVR_A_NEEDS_PAD))
		return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

static int ipvr_nl_put_placement(struct sk_buff *msg, struct ipvr_router *router)
{
	const struct ipvr_placement *placement = &router->placement;
	u8 displaced = router->offload.displaced;
	struct ipvr_needs needs;

	return (placement->automatic && nla_put_flag(msg, IPVR_A_AUTO)) ||
	       (placement->pps &&
		nla_put_u64_64bit(msg, IPVR_A_DEMAND_PPS, placement->pps, IPVR_A_PAD)) ||
	       (placement->bps &&
		nla_put_u64_64bit(msg, IPVR_A_DEMAND_BPS, placement->bps, IPVR_A_PAD)) ||
	       (displaced && nla_put_u32(msg, IPVR_A_DISPLACED, displaced)) ||
	       (ipvr_needs_of(router, &needs) && ipvr_nl_put_needs(msg, &needs));
}

static int ipvr_nl_put_bounds(struct sk_buff *msg, const struct ipvr_router *router)
{
	struct ipvr_rate rate = ipvr_limit_rate(router->limit);
	const struct ipvr_quota *quota = &router->quota;

	if (rate.per_second &&
	    (nla_put_u64_64bit(msg, rate.packets ? IPVR_A_RATE_PPS : IPVR_A_RATE_BPS,
			       rate.per_second, IPVR_A_PAD) ||
	     nla_put_u64_64bit(msg, IPVR_A_BURST, rate.burst, IPVR_A_PAD)))
		return -EMSGSIZE;
	return (quota->routes && nla_put_u32(msg, IPVR_A_ROUTE_QUOTA, quota->routes)) ||
	       (quota->hops && nla_put_u32(msg, IPVR_A_HOP_QUOTA, quota->hops)) ||
	       (quota->flows && nla_put_u32(msg, IPVR_A_FLOW_QUOTA, quota->flows)) ||
	       (quota->sram && nla_put_u64_64bit(msg, IPVR_A_SRAM_QUOTA, quota->sram, IPVR_A_PAD));
}

static int ipvr_nl_put_labels(struct sk_buff *msg, const struct ipvr_labels *labels)
{
	return labels && (nla_put_u32(msg, IPVR_A_LABELS, labels->count - labels->cached) ||
			  nla_put_u32(msg, IPVR_A_LABELS_CACHED, labels->cached) ||
			  nla_put_u32(msg, IPVR_A_CACHE_SIZE, labels->cache_size));
}

static int ipvr_nl_put_footprint(struct sk_buff *msg, const struct ipvr_footprint *footprint)
{
	struct nlattr *nest;

	if (!footprint->present)
		return 0;

	nest = nla_nest_start(msg, IPVR_A_FOOTPRINT);
	if (!nest || nla_put_u32(msg, IPVR_A_FOOTPRINT_STAGES, footprint->stages) ||
	    nla_put_u32(msg, IPVR_A_FOOTPRINT_PASSES, footprint->passes) ||
	    nla_put_u32(msg, IPVR_A_FOOTPRINT_ROWS, footprint->rows) ||
	    nla_put_u32(msg, IPVR_A_FOOTPRINT_INSTRUCTIONS, footprint->instructions) ||
	    nla_put_u32(msg, IPVR_A_FOOTPRINT_HOST_FLOWS, footprint->host_flows))
		return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

int ipvr_nl_put_blocked(struct sk_buff *msg, unsigned long reasons)
{
	unsigned long reason;

	for_each_set_bit(reason, &reasons, IPVR_REASON_MAX + 1)
		if (nla_put_u32(msg, IPVR_A_BLOCKED, reason))
			return -EMSGSIZE;
	return 0;
}

static int ipvr_nl_fill_router(struct sk_buff *msg, void *object)
{
	struct ipvr_router *router = object;
	struct ipvr_program *program = ipvr_program_of(router);
	struct ipvr_totals totals;
	struct ipvr_iface *iface;
	struct ipvr_card *card;
	u32 links = 0, peak;

	ipvr_stats_read(router, &totals);
	card = router->offload.card;
	list_for_each_entry(iface, &router->ifaces, router_node)
		links++;

	if (ipvr_nl_put_router(msg, router, card) ||
	    (card && nla_put_string(msg, IPVR_A_CARD, dev_name(card->dev))) ||
	    nla_put_u64_64bit(msg, IPVR_A_NETNS_INODE, router->net->ns.inum, IPVR_A_PAD) ||
	    nla_put_u32(msg, IPVR_A_LINKS, links) ||
	    nla_put_u32(msg, IPVR_A_ROUTES4, ipvr_fibs_count(router, IPVR_V4)) ||
	    nla_put_u32(msg, IPVR_A_ROUTES6, ipvr_fibs_count(router, IPVR_V6)) ||
	    nla_put_u32(msg, IPVR_A_HOPS, router->hops.count) ||
	    nla_put_u64_64bit(msg, IPVR_A_MEMORY, ipvr_router_memory(router), IPVR_A_PAD) ||
	    nla_put_u32(msg, IPVR_A_BACKLOG, ipvr_mirror_backlog(router, &peak)) ||
	    nla_put_u32(msg, IPVR_A_BACKLOG_PEAK, peak) ||
	    ipvr_nl_put_placement(msg, router) || ipvr_nl_put_bounds(msg, router) ||
	    ipvr_nl_put_labels(msg, ipvr_labels_of(router)) ||
	    (program && nla_put_u32(msg, IPVR_A_TABLES, program->nr_tables)) ||
	    ipvr_nl_put_footprint(msg, &router->offload.footprint) ||
	    ipvr_nl_put_blocked(msg, ipvr_gate_survey(router)))
		return -EMSGSIZE;
	return ipvr_nl_put_totals(msg, &totals);
}

int ipvr_nl_router_get_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct ipvr_router *router;
	int err;

	mutex_lock(&ipvr_lock);
	router = ipvr_nl_router(skb, info);
	err = PTR_ERR_OR_ZERO(router) ?: ipvr_nl_reply(info, ipvr_nl_fill_router, router);
	mutex_unlock(&ipvr_lock);
	return err;
}

/* Calls @dump for each router that is asked for, from number cb->args[0] on. */
int ipvr_nl_dump_routers(struct sk_buff *msg, struct netlink_callback *cb,
			 int (*dump)(struct sk_buff *msg, struct netlink_callback *cb,
				     struct ipvr_router *router))
{
	struct nlattr **attrs = ipvr_dump_attrs(cb);
	unsigned long id, last = ULONG_MAX;
	struct ipvr_router *router;
	int err = 0;

	mutex_lock(&ipvr_lock);
	if (attrs && attrs[IPVR_A_ROUTER]) {
		router = ipvr_router_by_name(nla_data(attrs[IPVR_A_ROUTER]));
		if (!router || !ipvr_nl_may_see(cb->skb, router)) {
			err = -ENODEV;
			goto out;
		}
		last = router->id;
		cb->args[0] = max_t(unsigned long, cb->args[0], last);
	}

	xa_for_each_range(&ipvr_routers, id, router, cb->args[0], last) {
		if (id != cb->args[0])
			cb->args[1] = 0;
		cb->args[0] = id;
		if (ipvr_nl_may_see(cb->skb, router))
			err = dump(msg, cb, router);
		if (err)
			break;
		cb->args[0] = id + 1;
		cb->args[1] = 0;
	}
out:
	mutex_unlock(&ipvr_lock);
	return msg->len ?: err;
}

static int ipvr_nl_dump_router(struct sk_buff *msg, struct netlink_callback *cb,
			       struct ipvr_router *router)
{
	return ipvr_nl_dump_one(msg, cb, IPVR_CMD_ROUTER_GET, ipvr_nl_fill_router, router);
}

int ipvr_nl_router_get_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	return ipvr_nl_dump_routers(msg, cb, ipvr_nl_dump_router);
}

static int ipvr_nl_put_standby(struct sk_buff *msg, const struct ipvr_seat *seat)
{
	return nla_put_string(msg, IPVR_A_STANDBY, seat->port->dev->name) ||
	       nla_put_u32(msg, IPVR_A_STANDBY_IFINDEX, seat->port->dev->ifindex) ||
	       (seat->active && nla_put_flag(msg, IPVR_A_ON_STANDBY));
}

static int ipvr_nl_fill_link(struct sk_buff *msg, void *object)
{
	const struct ipvr_iface *iface = object;
	const struct net_device *port = iface->home->port->dev;
	const struct net_device *dev = iface->dev;

	return ipvr_nl_put_router(msg, rtnl_dereference(iface->router), iface->offload) ||
	       nla_put_string(msg, IPVR_A_LINK, dev->name) ||
	       nla_put_u32(msg, IPVR_A_IFINDEX, dev->ifindex) ||
	       nla_put_string(msg, IPVR_A_PORT, port->name) ||
	       nla_put_u32(msg, IPVR_A_PORT_IFINDEX, port->ifindex) ||
	       (iface->standby && ipvr_nl_put_standby(msg, iface->standby)) ||
	       nla_put(msg, IPVR_A_ADDRESS, ETH_ALEN, dev->dev_addr) ||
	       (iface->vlan && nla_put_u16(msg, IPVR_A_VLAN, iface->vlan)) ||
	       (dev->flags & IFF_UP && nla_put_flag(msg, IPVR_A_UP)) ||
	       (iface->promisc && nla_put_flag(msg, IPVR_A_PROMISC)) ||
	       (iface->overlay && (nla_put_in_addr(msg, IPVR_A_OVERLAY, iface->prefix.addr) ||
				   nla_put_u8(msg, IPVR_A_OVERLAY_LEN, iface->prefix.len)));
}

int ipvr_nl_link_get_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct ipvr_router *router;
	struct ipvr_iface *iface;
	int err;

	rtnl_lock();
	mutex_lock(&ipvr_lock);
	router = ipvr_nl_router(skb, info);
	iface = IS_ERR(router) ? ERR_CAST(router) : ipvr_nl_iface(router, info);
	err = PTR_ERR_OR_ZERO(iface) ?: ipvr_nl_reply(info, ipvr_nl_fill_link, iface);
	mutex_unlock(&ipvr_lock);
	rtnl_unlock();
	return err;
}

/* cb->args[1] is how many of the router's interfaces have been sent. */
static int ipvr_nl_dump_links(struct sk_buff *msg, struct netlink_callback *cb,
			      struct ipvr_router *router)
{
	struct ipvr_iface *iface;
	long index = 0;

	list_for_each_entry(iface, &router->ifaces, router_node) {
		if (index++ < cb->args[1])
			continue;
		if (ipvr_nl_dump_one(msg, cb, IPVR_CMD_LINK_GET, ipvr_nl_fill_link, iface))
			return -EMSGSIZE;
		cb->args[1] = index;
	}
	return 0;
}

int ipvr_nl_link_get_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	int ret;

	rtnl_lock();
	ret = ipvr_nl_dump_routers(msg, cb, ipvr_nl_dump_links);
	rtnl_unlock();
	return ret;
}

/* Each of the resource's units is @bits / 8 of the attribute's. */
static int ipvr_nl_put_usage(struct sk_buff *msg, int type,
			     const struct ipvr_usage *usage, const u32 *span, u64 bits)
{
	struct nlattr *nest = nla_nest_start(msg, type);

	if (!nest ||
	    nla_put_u64_64bit(msg, IPVR_A_USAGE_USED, usage->used * bits / 8, IPVR_A_USAGE_PAD) ||
	    nla_put_u64_64bit(msg, IPVR_A_USAGE_SIZE, usage->size * bits / 8, IPVR_A_USAGE_PAD) ||
	    (span && nla_put_u64_64bit(msg, IPVR_A_USAGE_SPAN, *span * bits / 8, IPVR_A_USAGE_PAD)))
		return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

static int ipvr_nl_put_stages(struct sk_buff *msg, const struct ipvr_shape *shape,
			      const struct ipvr_card_usage *usage)
{
	return nla_put_u32(msg, IPVR_A_CARD_STAGES, shape->stages) ||
	       nla_put_u32(msg, IPVR_A_CARD_STAGE_ROWS, shape->stage_rows) ||
	       ipvr_nl_put_usage(msg, IPVR_A_CARD_ROWS, &usage->rows, NULL, 8) ||
	       ipvr_nl_put_usage(msg, IPVR_A_CARD_INSTRUCTIONS, &usage->instructions, NULL, 8);
}

static int ipvr_nl_put_logic(struct sk_buff *msg, struct ipvr_card *card)
{
	if (card->suspended)
		return nla_put_flag(msg, card->suspended == IPVR_DISPLACED_CARD_LOADING ?
					 IPVR_A_LOADING : IPVR_A_FAILED);

	return nla_put_u32(msg, IPVR_A_CARD_SHELL, card->shell) ||
	       nla_put_u32(msg, IPVR_A_CARD_FEATURES, card->caps.features) ||
	       (*card->plane_name && nla_put_string(msg, IPVR_A_CARD_IMAGE, card->plane_name)) ||
	       (card->ops->kick(card) && nla_put_flag(msg, IPVR_A_FAILED));
}

static int ipvr_nl_fill_card(struct sk_buff *msg, void *object)
{
	static const int types[IPVR_SLOT_KINDS] = {
		[IPVR_SLOT_ROUTER] = IPVR_A_CARD_ROUTERS,
		[IPVR_SLOT_IFACE] = IPVR_A_CARD_LINKS,
		[IPVR_SLOT_HOP] = IPVR_A_CARD_HOPS,
	};
	struct ipvr_card *card = object;
	struct ipvr_card_usage usage;
	unsigned int port, kind;

	if (nla_put_string(msg, IPVR_A_CARD, dev_name(card->dev)))
		return -EMSGSIZE;
	for (port = 0; port < card->nr_ports; port++)
		if (nla_put_string(msg, IPVR_A_CARD_PORTS, card->ports[port]->name))
			return -EMSGSIZE;

	ipvr_card_usage(card, &usage);
	for (kind = 0; kind < IPVR_SLOT_KINDS; kind++)
		if (ipvr_nl_put_usage(msg, types[kind], &usage.slots[kind], NULL, 8))
			return -EMSGSIZE;
	return ipvr_nl_put_usage(msg, IPVR_A_CARD_SRAM, &usage.sram, &usage.sram_span,
				 card->sram_word_bits) ||
	       (usage.rows.size && ipvr_nl_put_stages(msg, &card->shape, &usage)) ||
	       nla_put_u32(msg, IPVR_A_CARD_IDCODE, card->idcode) ||
	       ipvr_nl_put_logic(msg, card);
}

int ipvr_nl_card_get_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct ipvr_card *card;
	long index = 0;
	int err = 0;

	if (!ipvr_nl_is_host(cb->skb))
		return 0;

	rtnl_lock();
	mutex_lock(&ipvr_lock);
	list_for_each_entry(card, &ipvr_cards, list) {
		if (index++ < cb->args[0])
			continue;
		err = ipvr_nl_dump_one(msg, cb, IPVR_CMD_CARD_GET, ipvr_nl_fill_card, card);
		if (err)
			break;
		cb->args[0] = index;
	}
	mutex_unlock(&ipvr_lock);
	rtnl_unlock();
	return msg->len ?: err;
}
