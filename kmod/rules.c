// SPDX-License-Identifier: GPL-2.0
/* Routing rules.  With the ones that a namespace starts with, and the two that go
 * with VRFs, a packet's interface alone picks its table.  With any more that select by
 * source, destination and interface, each packet walks them.
 *
 * The local table is never walked.  All its routes are guards, and are in every table.
 */

#include <net/ip6_route.h>
#include <net/l3mdev.h>
#include <net/netlink.h>

#include "router.h"
#include "rules.h"

#define IPVR_PREF_VRF	1000
#define IPVR_PREF_MAIN	0x7ffe

/* Room for the attributes that a family gives a rule. */
#define IPVR_RULE_ATTRS_SIZE	128

/* Judges the parts of a rule that both families have. */
static bool ipvr_rule_is_simple(const struct fib_rule *rule)
{
	return !(rule->flags & FIB_RULE_INVERT) && rule->action != FR_ACT_GOTO &&
	       !READ_ONCE(rule->oifindex) && !rule->mark_mask && !rule->tun_id && !rule->ip_proto &&
	       !fib_rule_port_range_set(&rule->sport_range) &&
	       !fib_rule_port_range_set(&rule->dport_range) &&
	       !__kuid_val(rule->uid_range.start) && !uid_valid(rule->uid_range.end) &&
	       rule->suppress_prefixlen == -1 && rule->suppress_ifgroup == -1;
}

/**
 * ipvr_rule_read - find a rule's prefixes
 * @net: its namespace
 * @family: its family
 * @rule: the rule
 * @prefixes: the answer
 *
 * A family's part of a rule is private, so this reads it as user space would.
 *
 * Return: 0, -EOPNOTSUPP if the planes don't model the rule, or -ENOMEM.
 */
int ipvr_rule_read(const struct net *net, enum ipvr_family family, struct fib_rule *rule,
		   struct ipvr_rule_prefixes *prefixes)
{
	struct fib_rule_hdr header = {};
	struct nlattr *attr;
	struct sk_buff *skb;
	bool modelled;
	int left;

	if (!ipvr_rule_is_simple(rule))
		return -EOPNOTSUPP;
	skb = alloc_skb(IPVR_RULE_ATTRS_SIZE, GFP_ATOMIC);
	if (!skb)
		return -ENOMEM;

	modelled = !ipvr_rules_of(net, family)->fill(rule, skb, &header) && !header.tos;
	memset(prefixes, 0, sizeof(*prefixes));
	prefixes->src_len = header.src_len;
	prefixes->dst_len = header.dst_len;
	nla_for_each_attr(attr, (struct nlattr *)skb->data, skb->len, left) {
		if (nla_type(attr) == FRA_SRC)
			nla_memcpy(&prefixes->src, attr, sizeof(prefixes->src));
		else if (nla_type(attr) == FRA_DST)
			nla_memcpy(&prefixes->dst, attr, sizeof(prefixes->dst));
		else
			modelled = false;
	}
	consume_skb(skb);
	return modelled ? 0 : -EOPNOTSUPP;
}

static enum ipvr_rule_kind ipvr_vrf_rule_classify(const struct fib_rule *rule)
{
	switch (rule->action) {
	case FR_ACT_TO_TBL:
		if (rule->pref <= IPVR_PREF_VRF)
			return IPVR_RULE_VRF;
		return rule->pref < IPVR_PREF_MAIN ? IPVR_RULE_VRF_LATE : IPVR_RULE_OTHER;
	case FR_ACT_BLACKHOLE:
	case FR_ACT_UNREACHABLE:
	case FR_ACT_PROHIBIT:
		return rule->pref > IPVR_PREF_VRF ? IPVR_RULE_VRF_END : IPVR_RULE_OTHER;
	default:
		return IPVR_RULE_OTHER;
	}
}

/* Returns an enum ipvr_rule_kind, or -ENOMEM. */
int ipvr_rule_classify(const struct net *net, enum ipvr_family family, struct fib_rule *rule)
{
	struct ipvr_rule_prefixes prefixes;
	int err = ipvr_rule_read(net, family, rule, &prefixes);

	if (err)
		return err == -ENOMEM ? err : IPVR_RULE_OTHER;
	if (prefixes.src_len || prefixes.dst_len || rule->iifname[0])
		return IPVR_RULE_POLICY;
	if (rule->l3mdev)
		return ipvr_vrf_rule_classify(rule);
	if (rule->action != FR_ACT_TO_TBL)
		return IPVR_RULE_POLICY;
	if (rule->table == RT_TABLE_MAIN && rule->pref == IPVR_PREF_MAIN)
		return IPVR_RULE_MAIN;
	/* The default table sees only packets that found no route, and punted. */
	if (rule->table == RT_TABLE_LOCAL ||
	    (rule->table == RT_TABLE_DEFAULT && rule->pref > IPVR_PREF_MAIN))
		return IPVR_RULE_HARMLESS;
	return IPVR_RULE_POLICY;
}

static void ipvr_flow_fill(struct flowi *key, enum ipvr_family family,
			   const struct ipvr_rule_query *flow)
{
	memset(key, 0, sizeof(*key));
	if (family == IPVR_V4) {
		memcpy(&key->u.ip4.saddr, flow->src, sizeof(__be32));
		memcpy(&key->u.ip4.daddr, flow->dst, sizeof(__be32));
	} else {
		memcpy(&key->u.ip6.saddr, flow->src, sizeof(struct in6_addr));
		memcpy(&key->u.ip6.daddr, flow->dst, sizeof(struct in6_addr));
	}
}

/**
 * ipvr_rules_walk - look a destination up as the kernel's rules say, under RCU
 * @router: the router
 * @family: the packet's family
 * @flow: the packet
 * @leaf: what was found: IPVR_LEAF_NONE if no table has a route or a rule refuses
 *	the packet, and IPVR_LEAF_SPECIAL if only Linux can tell
 *
 * Return: the table that has @leaf, or NULL.
 */
struct ipvr_fib *ipvr_rules_walk(struct ipvr_router *router, enum ipvr_family family,
				 const struct ipvr_rule_query *flow, u16 *leaf)
{
	struct fib_rules_ops *ops = ipvr_rules_of(router->net, family);
	struct fib_rule *rule;
	struct ipvr_fib *fib;
	struct flowi key;
	int iif;

	ipvr_flow_fill(&key, family, flow);
	list_for_each_entry_rcu(rule, &ops->rules_list, list) {
		iif = READ_ONCE(rule->iifindex);
		*leaf = IPVR_LEAF_SPECIAL;
		if (unlikely(!ipvr_rule_is_simple(rule)))
			return NULL;
		if (rule->action == FR_ACT_NOP || (rule->l3mdev && !flow->vrf) ||
		    (iif && iif != flow->iif && !(flow->vrf && iif == flow->vrf->ifindex)) ||
		    !ops->match(rule, &key, RT6_LOOKUP_F_HAS_SADDR))
			continue;
		/* Whether a VRF or its member counts as the way in varies by family and kernel. */
		if (iif && flow->vrf)
			return NULL;
		if (rule->action != FR_ACT_TO_TBL)
			break;

		fib = xa_load(&router->fibs,
			      rule->l3mdev ? l3mdev_fib_table_rcu(flow->vrf) : rule->table);
		*leaf = fib ? ipvr_fib_lookup(fib, family, flow->dst) : IPVR_LEAF_NONE;
		if (!ipvr_leaf_falls_through(&router->hops, *leaf))
			return fib;
	}
	*leaf = IPVR_LEAF_NONE;
	return NULL;
}
