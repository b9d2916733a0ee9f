// SPDX-License-Identifier: GPL-2.0
/* Routing rules.  The planes model the ones that a namespace starts with, the
 * two that go with VRFs, and the local rule at any priority: every route of the
 * local table is a guard, so where it is consulted makes no difference.
 */

#include <net/fib_rules.h>
#include <net/ip6_fib.h>
#include <net/ip_fib.h>

#include "mirror.h"

#define IPVR_PREF_VRF	1000
#define IPVR_PREF_MAIN	0x7ffe

/* Returns whether @rule selects by nothing but being in a VRF, or -ENOMEM. */
static int ipvr_rule_unconditional(const struct net *net,
				   enum ipvr_family family,
				   const struct fib_rule *rule)
{
	struct flowi marked = { .u.ip4.flowi4_tos = INET_DSCP_MASK };
	const struct fib_rules_ops *ops;
	struct fib_rule *copy;
	bool plain;

	/* The kernel's own test overlooks these selectors. */
	if (rule->ip_proto || rule->mark_mask)
		return false;

	/* It alone can see the family's selectors, but refuses all tables other
	 * than the usual three.  So it gets a copy that names the main one.
	 */
	ops = family == IPVR_V4 ? net->ipv4.rules_ops : net->ipv6.fib6_rules_ops;
	copy = kmemdup(rule, ops->rule_size, GFP_ATOMIC);
	if (!copy)
		return -ENOMEM;
	copy->l3mdev = 0;
	copy->action = FR_ACT_TO_TBL;
	copy->table = RT_TABLE_MAIN;
	plain = family == IPVR_V4 ? fib4_rule_default(copy) : fib6_rule_default(copy);
	/* It overlooks "dscp 0" too. */
	if (plain && family == IPVR_V4)
		plain = ops->match(copy, &marked, 0);
	kfree(copy);
	return plain;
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
int ipvr_rule_classify(const struct net *net, enum ipvr_family family,
		       const struct fib_rule *rule)
{
	int plain = ipvr_rule_unconditional(net, family, rule);

	if (plain <= 0)
		return plain ?: IPVR_RULE_OTHER;
	if (rule->l3mdev)
		return ipvr_vrf_rule_classify(rule);
	if (rule->action != FR_ACT_TO_TBL)
		return IPVR_RULE_OTHER;
	if (rule->table == RT_TABLE_MAIN && rule->pref == IPVR_PREF_MAIN)
		return IPVR_RULE_MAIN;
	/* The default table sees only packets that found no route, and punted. */
	if (rule->table == RT_TABLE_LOCAL ||
	    (rule->table == RT_TABLE_DEFAULT && rule->pref > IPVR_PREF_MAIN))
		return IPVR_RULE_HARMLESS;
	return IPVR_RULE_OTHER;
}
