// SPDX-License-Identifier: GPL-2.0
/* Generated from docs/netlink/ipvr.yaml by tools/netlink-gen; do not edit. */

#include <linux/if.h>

#include "netlink_gen.h"

static const struct nla_policy ipvr_nl_router_add_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_NETNS_FD] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_router_del_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
};

static const struct nla_policy ipvr_nl_router_set_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_PLANE] = NLA_POLICY_MAX(NLA_U32, IPVR_PLANE_MAX),
	[IPVR_A_AUTO] = { .type = NLA_FLAG },
	[IPVR_A_DEMAND_PPS] = { .type = NLA_U64 },
	[IPVR_A_DEMAND_BPS] = { .type = NLA_U64 },
	[IPVR_A_RATE_PPS] = { .type = NLA_U64 },
	[IPVR_A_RATE_BPS] = { .type = NLA_U64 },
	[IPVR_A_BURST] = { .type = NLA_U64 },
	[IPVR_A_ROUTE_QUOTA] = { .type = NLA_U32 },
	[IPVR_A_HOP_QUOTA] = { .type = NLA_U32 },
	[IPVR_A_SRAM_QUOTA] = { .type = NLA_U64 },
	[IPVR_A_FLOW_QUOTA] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_router_sync_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
};

static const struct nla_policy ipvr_nl_router_get_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
};

static const struct nla_policy ipvr_nl_link_add_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_LINK] = { .type = NLA_NUL_STRING, .len = IFNAMSIZ - 1 },
	[IPVR_A_PORT_IFINDEX] = NLA_POLICY_MIN(NLA_U32, 1),
	[IPVR_A_ADDRESS] = NLA_POLICY_EXACT_LEN(6),
	[IPVR_A_VLAN] = NLA_POLICY_RANGE(NLA_U16, 1, IPVR_VLAN_MAX),
	[IPVR_A_STANDBY_IFINDEX] = { .type = NLA_U32 },
	[IPVR_A_OVERLAY] = NLA_POLICY_EXACT_LEN(4),
	[IPVR_A_OVERLAY_LEN] = NLA_POLICY_RANGE(NLA_U8, 1, 32),
	[IPVR_A_PROMISC] = { .type = NLA_FLAG },
};

static const struct nla_policy ipvr_nl_link_del_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_LINK] = { .type = NLA_NUL_STRING, .len = IFNAMSIZ - 1 },
};

static const struct nla_policy ipvr_nl_link_get_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_LINK] = { .type = NLA_NUL_STRING, .len = IFNAMSIZ - 1 },
};

static const struct nla_policy ipvr_nl_route_get_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_DST] = NLA_POLICY_RANGE(NLA_BINARY, 4, 16),
	[IPVR_A_SRC] = NLA_POLICY_RANGE(NLA_BINARY, 4, 16),
	[IPVR_A_IIF] = { .type = NLA_NUL_STRING, .len = IFNAMSIZ - 1 },
};

static const struct nla_policy ipvr_nl_link_set_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_LINK] = { .type = NLA_NUL_STRING, .len = IFNAMSIZ - 1 },
	[IPVR_A_PORT_IFINDEX] = NLA_POLICY_MIN(NLA_U32, 1),
	[IPVR_A_STANDBY_IFINDEX] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_label_add_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_LINK] = { .type = NLA_NUL_STRING, .len = IFNAMSIZ - 1 },
	[IPVR_A_LLADDR] = NLA_POLICY_EXACT_LEN(6),
	[IPVR_A_LABEL] = { .type = NLA_U64 },
	[IPVR_A_CACHED] = { .type = NLA_FLAG },
};

static const struct nla_policy ipvr_nl_label_del_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_LABEL] = { .type = NLA_U64 },
	[IPVR_A_CACHED] = { .type = NLA_FLAG },
};

static const struct nla_policy ipvr_nl_label_get_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_LABEL] = { .type = NLA_U64 },
};

static const struct nla_policy ipvr_nl_cache_set_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_CACHE_SIZE] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_port_get_policy[] = {
	[IPVR_A_PORT_IFINDEX] = NLA_POLICY_MIN(NLA_U32, 1),
};

static const struct nla_policy ipvr_nl_router_audit_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_REPAIR] = { .type = NLA_FLAG },
};

static const struct nla_policy ipvr_nl_card_audit_policy[] = {
	[IPVR_A_CARD] = { .type = NLA_NUL_STRING, .len = 63 },
	[IPVR_A_REPAIR] = { .type = NLA_FLAG },
};

static const struct nla_policy ipvr_nl_table_add_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_TABLE_NAME] = { .type = NLA_NUL_STRING, .len = IPVR_TABLE_NAME_MAX },
	[IPVR_A_TABLE_KIND] = NLA_POLICY_MAX(NLA_U32, IPVR_TABLE_KIND_MAX),
	[IPVR_A_TABLE_SIZE] = { .type = NLA_U32 },
	[IPVR_A_BEFORE] = { .type = NLA_NUL_STRING, .len = IPVR_TABLE_NAME_MAX },
	[IPVR_A_KEY] = NLA_POLICY_RANGE(NLA_BINARY, 8, 128),
	[IPVR_A_CONDITION] = NLA_POLICY_RANGE(NLA_BINARY, 8, 128),
	[IPVR_A_UNLESS] = { .type = NLA_FLAG },
	[IPVR_A_MATCH] = NLA_POLICY_RANGE(NLA_BINARY, 1, 64),
	[IPVR_A_MASK] = NLA_POLICY_RANGE(NLA_BINARY, 1, 64),
	[IPVR_A_ACTIONS] = NLA_POLICY_RANGE(NLA_BINARY, 0, 896),
	[IPVR_A_DRAFT] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_table_set_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_TABLE_NAME] = { .type = NLA_NUL_STRING, .len = IPVR_TABLE_NAME_MAX },
	[IPVR_A_ACTIONS] = NLA_POLICY_RANGE(NLA_BINARY, 0, 896),
	[IPVR_A_DRAFT] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_table_del_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_TABLE_NAME] = { .type = NLA_NUL_STRING, .len = IPVR_TABLE_NAME_MAX },
	[IPVR_A_DRAFT] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_table_get_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
};

static const struct nla_policy ipvr_nl_flow_add_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_TABLE_NAME] = { .type = NLA_NUL_STRING, .len = IPVR_TABLE_NAME_MAX },
	[IPVR_A_MATCH] = NLA_POLICY_RANGE(NLA_BINARY, 1, 64),
	[IPVR_A_MASK] = NLA_POLICY_RANGE(NLA_BINARY, 1, 64),
	[IPVR_A_PRIORITY] = { .type = NLA_U32 },
	[IPVR_A_ACTIONS] = NLA_POLICY_RANGE(NLA_BINARY, 0, 896),
	[IPVR_A_REPLACE] = { .type = NLA_FLAG },
	[IPVR_A_DRAFT] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_flow_del_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_TABLE_NAME] = { .type = NLA_NUL_STRING, .len = IPVR_TABLE_NAME_MAX },
	[IPVR_A_MATCH] = NLA_POLICY_RANGE(NLA_BINARY, 1, 64),
	[IPVR_A_MASK] = NLA_POLICY_RANGE(NLA_BINARY, 1, 64),
	[IPVR_A_DRAFT] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_flow_get_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_TABLE_NAME] = { .type = NLA_NUL_STRING, .len = IPVR_TABLE_NAME_MAX },
};

static const struct nla_policy ipvr_nl_register_set_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_REGISTER] = NLA_POLICY_MAX(NLA_U32, 4095),
	[IPVR_A_VALUE] = { .type = NLA_U64 },
	[IPVR_A_DRAFT] = { .type = NLA_U32 },
};

static const struct nla_policy ipvr_nl_register_get_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
};

static const struct nla_policy ipvr_nl_program_begin_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
};

static const struct nla_policy ipvr_nl_program_end_policy[] = {
	[IPVR_A_ROUTER] = { .type = NLA_NUL_STRING, .len = IPVR_ROUTER_NAME_MAX },
	[IPVR_A_DRAFT] = { .type = NLA_U32 },
	[IPVR_A_COMMIT] = { .type = NLA_FLAG },
};

/* Validation is strict. A command with no policy refuses every attribute,
 * provided that the family sets neither a policy nor resv_start_op.
 */
const struct genl_ops ipvr_nl_ops[29] = {
	{
		.cmd = IPVR_CMD_ROUTER_ADD,
		.doit = ipvr_nl_router_add_doit,
		.policy = ipvr_nl_router_add_policy,
		.maxattr = IPVR_A_NETNS_FD,
		.flags = GENL_ADMIN_PERM,
	},
	{
		.cmd = IPVR_CMD_ROUTER_DEL,
		.doit = ipvr_nl_router_del_doit,
		.policy = ipvr_nl_router_del_policy,
		.maxattr = IPVR_A_ROUTER,
		.flags = GENL_ADMIN_PERM,
	},
	{
		.cmd = IPVR_CMD_ROUTER_SET,
		.doit = ipvr_nl_router_set_doit,
		.policy = ipvr_nl_router_set_policy,
		.maxattr = IPVR_A_FLOW_QUOTA,
		.flags = GENL_ADMIN_PERM,
	},
	{
		.cmd = IPVR_CMD_ROUTER_SYNC,
		.doit = ipvr_nl_router_sync_doit,
		.policy = ipvr_nl_router_sync_policy,
		.maxattr = IPVR_A_ROUTER,
	},
	{
		.cmd = IPVR_CMD_ROUTER_GET,
		.doit = ipvr_nl_router_get_doit,
		.dumpit = ipvr_nl_router_get_dumpit,
		.policy = ipvr_nl_router_get_policy,
		.maxattr = IPVR_A_ROUTER,
	},
	{
		.cmd = IPVR_CMD_LINK_ADD,
		.doit = ipvr_nl_link_add_doit,
		.policy = ipvr_nl_link_add_policy,
		.maxattr = IPVR_A_PROMISC,
		.flags = GENL_ADMIN_PERM,
	},
	{
		.cmd = IPVR_CMD_LINK_DEL,
		.doit = ipvr_nl_link_del_doit,
		.policy = ipvr_nl_link_del_policy,
		.maxattr = IPVR_A_LINK,
		.flags = GENL_ADMIN_PERM,
	},
	{
		.cmd = IPVR_CMD_LINK_GET,
		.doit = ipvr_nl_link_get_doit,
		.dumpit = ipvr_nl_link_get_dumpit,
		.policy = ipvr_nl_link_get_policy,
		.maxattr = IPVR_A_LINK,
	},
	{
		.cmd = IPVR_CMD_ROUTE_GET,
		.doit = ipvr_nl_route_get_doit,
		.policy = ipvr_nl_route_get_policy,
		.maxattr = IPVR_A_IIF,
	},
	{
		.cmd = IPVR_CMD_CARD_GET,
		.dumpit = ipvr_nl_card_get_dumpit,
	},
	{
		.cmd = IPVR_CMD_LINK_SET,
		.doit = ipvr_nl_link_set_doit,
		.policy = ipvr_nl_link_set_policy,
		.maxattr = IPVR_A_STANDBY_IFINDEX,
		.flags = GENL_ADMIN_PERM,
	},
	{
		.cmd = IPVR_CMD_LABEL_ADD,
		.doit = ipvr_nl_label_add_doit,
		.policy = ipvr_nl_label_add_policy,
		.maxattr = IPVR_A_CACHED,
	},
	{
		.cmd = IPVR_CMD_LABEL_DEL,
		.doit = ipvr_nl_label_del_doit,
		.policy = ipvr_nl_label_del_policy,
		.maxattr = IPVR_A_CACHED,
	},
	{
		.cmd = IPVR_CMD_LABEL_GET,
		.doit = ipvr_nl_label_get_doit,
		.dumpit = ipvr_nl_label_get_dumpit,
		.policy = ipvr_nl_label_get_policy,
		.maxattr = IPVR_A_LABEL,
	},
	{
		.cmd = IPVR_CMD_CACHE_SET,
		.doit = ipvr_nl_cache_set_doit,
		.policy = ipvr_nl_cache_set_policy,
		.maxattr = IPVR_A_CACHE_SIZE,
	},
	{
		.cmd = IPVR_CMD_PORT_GET,
		.doit = ipvr_nl_port_get_doit,
		.dumpit = ipvr_nl_port_get_dumpit,
		.policy = ipvr_nl_port_get_policy,
		.maxattr = IPVR_A_PORT_IFINDEX,
	},
	{
		.cmd = IPVR_CMD_ROUTER_AUDIT,
		.doit = ipvr_nl_router_audit_doit,
		.policy = ipvr_nl_router_audit_policy,
		.maxattr = IPVR_A_REPAIR,
		.flags = GENL_ADMIN_PERM,
	},
	{
		.cmd = IPVR_CMD_CARD_AUDIT,
		.doit = ipvr_nl_card_audit_doit,
		.policy = ipvr_nl_card_audit_policy,
		.maxattr = IPVR_A_REPAIR,
		.flags = GENL_ADMIN_PERM,
	},
	{
		.cmd = IPVR_CMD_TABLE_ADD,
		.doit = ipvr_nl_table_add_doit,
		.policy = ipvr_nl_table_add_policy,
		.maxattr = IPVR_A_DRAFT,
	},
	{
		.cmd = IPVR_CMD_TABLE_SET,
		.doit = ipvr_nl_table_set_doit,
		.policy = ipvr_nl_table_set_policy,
		.maxattr = IPVR_A_DRAFT,
	},
	{
		.cmd = IPVR_CMD_TABLE_DEL,
		.doit = ipvr_nl_table_del_doit,
		.policy = ipvr_nl_table_del_policy,
		.maxattr = IPVR_A_DRAFT,
	},
	{
		.cmd = IPVR_CMD_TABLE_GET,
		.dumpit = ipvr_nl_table_get_dumpit,
		.policy = ipvr_nl_table_get_policy,
		.maxattr = IPVR_A_ROUTER,
	},
	{
		.cmd = IPVR_CMD_FLOW_ADD,
		.doit = ipvr_nl_flow_add_doit,
		.policy = ipvr_nl_flow_add_policy,
		.maxattr = IPVR_A_DRAFT,
	},
	{
		.cmd = IPVR_CMD_FLOW_DEL,
		.doit = ipvr_nl_flow_del_doit,
		.policy = ipvr_nl_flow_del_policy,
		.maxattr = IPVR_A_DRAFT,
	},
	{
		.cmd = IPVR_CMD_FLOW_GET,
		.dumpit = ipvr_nl_flow_get_dumpit,
		.policy = ipvr_nl_flow_get_policy,
		.maxattr = IPVR_A_TABLE_NAME,
	},
	{
		.cmd = IPVR_CMD_REGISTER_SET,
		.doit = ipvr_nl_register_set_doit,
		.policy = ipvr_nl_register_set_policy,
		.maxattr = IPVR_A_DRAFT,
	},
	{
		.cmd = IPVR_CMD_REGISTER_GET,
		.dumpit = ipvr_nl_register_get_dumpit,
		.policy = ipvr_nl_register_get_policy,
		.maxattr = IPVR_A_ROUTER,
	},
	{
		.cmd = IPVR_CMD_PROGRAM_BEGIN,
		.doit = ipvr_nl_program_begin_doit,
		.policy = ipvr_nl_program_begin_policy,
		.maxattr = IPVR_A_ROUTER,
	},
	{
		.cmd = IPVR_CMD_PROGRAM_END,
		.doit = ipvr_nl_program_end_doit,
		.policy = ipvr_nl_program_end_policy,
		.maxattr = IPVR_A_COMMIT,
	},
};

const struct genl_multicast_group ipvr_nl_mcgrps[2] = {
	[IPVR_NLGRP_EVENTS] = { IPVR_MCGRP_EVENTS },
	[IPVR_NLGRP_PROGRESS] = { IPVR_MCGRP_PROGRESS },
};
