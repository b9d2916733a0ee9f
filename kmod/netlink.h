/* SPDX-License-Identifier: GPL-2.0 */
/* The generic netlink family, which docs/netlink/ipvr.yaml specifies. */
#ifndef _IPVR_NETLINK_H
#define _IPVR_NETLINK_H

#include "netlink_gen.h"

struct ipvr_iface;
struct ipvr_router;

extern struct genl_family ipvr_nl_family;

const char *ipvr_nl_string(struct genl_info *info, int type);
bool ipvr_nl_is_host(const struct sk_buff *request);
bool ipvr_nl_may_see(const struct sk_buff *request, const struct ipvr_router *router);
struct ipvr_router *ipvr_nl_router(struct sk_buff *skb, struct genl_info *info);
struct ipvr_iface *ipvr_nl_iface(struct ipvr_router *router, struct genl_info *info);
int ipvr_nl_router_set(struct ipvr_router *router, struct genl_info *info);

#endif /* _IPVR_NETLINK_H */
