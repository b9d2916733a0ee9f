/* SPDX-License-Identifier: GPL-2.0 */
/* Generated from docs/netlink/ipvr.yaml by tools/netlink-gen; do not edit. */
#ifndef _IPVR_NETLINK_GEN_H
#define _IPVR_NETLINK_GEN_H

#include <net/genetlink.h>
#include <uapi/linux/ipvr.h>

int ipvr_nl_router_add_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_router_del_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_router_set_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_router_sync_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_router_get_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_router_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int ipvr_nl_link_add_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_link_del_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_link_get_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_link_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int ipvr_nl_route_get_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_card_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int ipvr_nl_link_set_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_label_add_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_label_del_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_label_get_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_label_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int ipvr_nl_cache_set_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_port_get_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_port_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int ipvr_nl_router_audit_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_card_audit_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_table_add_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_table_set_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_table_del_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_table_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int ipvr_nl_flow_add_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_flow_del_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_flow_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int ipvr_nl_register_set_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_register_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int ipvr_nl_program_begin_doit(struct sk_buff *skb, struct genl_info *info);
int ipvr_nl_program_end_doit(struct sk_buff *skb, struct genl_info *info);

enum {
	IPVR_NLGRP_EVENTS,
	IPVR_NLGRP_PROGRESS,
};

extern const struct genl_ops ipvr_nl_ops[29];
extern const struct genl_multicast_group ipvr_nl_mcgrps[2];

#endif /* _IPVR_NETLINK_GEN_H */
