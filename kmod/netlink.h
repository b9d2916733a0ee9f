/* SPDX-License-Identifier: GPL-2.0 */
/* The generic netlink family, which docs/netlink/ipvr.yaml specifies. */
#ifndef _IPVR_NETLINK_H
#define _IPVR_NETLINK_H

#include "netlink_gen.h"

struct ipvr_count;
struct ipvr_iface;
struct ipvr_router;

extern struct genl_family ipvr_nl_family;

/* Adds one object's attributes, and returns non-zero if they don't fit. */
typedef int ipvr_nl_fill_fn(struct sk_buff *msg, void *object);

int ipvr_nl_reply(struct genl_info *info, ipvr_nl_fill_fn *fill, void *object);
int ipvr_nl_dump_one(struct sk_buff *msg, struct netlink_callback *cb, u8 cmd,
		     ipvr_nl_fill_fn *fill, void *object);
int ipvr_nl_dump_routers(struct sk_buff *msg, struct netlink_callback *cb,
			 int (*dump)(struct sk_buff *msg, struct netlink_callback *cb,
				     struct ipvr_router *router));

const char *ipvr_nl_string(struct genl_info *info, int type);
bool ipvr_nl_is_host(const struct sk_buff *request);
bool ipvr_nl_may_see(const struct sk_buff *request, const struct ipvr_router *router);
struct ipvr_router *ipvr_nl_router(struct sk_buff *skb, struct genl_info *info);
struct ipvr_iface *ipvr_nl_iface(struct ipvr_router *router, struct genl_info *info);
int ipvr_nl_router_set(struct ipvr_router *router, struct genl_info *info);
int ipvr_nl_router_audit(struct ipvr_router *router, struct genl_info *info);
int ipvr_nl_card_audit(struct genl_info *info);
int ipvr_nl_put_router(struct sk_buff *msg, const struct ipvr_router *router, bool on_card);
int ipvr_nl_put_count(struct sk_buff *msg, int type, const struct ipvr_count *count);
int ipvr_nl_put_blocked(struct sk_buff *msg, unsigned long reasons);

#endif /* _IPVR_NETLINK_H */
