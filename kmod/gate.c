// SPDX-License-Identifier: GPL-2.0

#include <linux/kallsyms.h>
#include <net/netfilter/nf_tables.h>

#include "gate.h"
#include "label.h"
#include "qdisc.h"

/* AppArmor hooks postrouting in every namespace, but passes all packets that
 * have no socket, as forwarded ones don't.  Its name is the only way to know it.
 */
const void *ipvr_harmless_hook __read_mostly;

void __init ipvr_gate_init(void)
{
#ifdef CONFIG_NETFILTER
	const struct nf_hook_entries *hooks;
	char name[KSYM_SYMBOL_LEN];
	unsigned int i;

	rcu_read_lock();
	hooks = rcu_dereference(init_net.nf.hooks_ipv4[NF_INET_POST_ROUTING]);
	for (i = 0; hooks && i < hooks->num_hook_entries; i++) {
		sprint_symbol_no_offset(name, (unsigned long)hooks->hooks[i].hook);
		if (!strcmp(name, "apparmor_ip_postroute"))
			ipvr_harmless_hook = hooks->hooks[i].hook;
	}
	rcu_read_unlock();
#endif
}

#ifdef CONFIG_NETFILTER
/* Distributions ship such chains, at every hook, and iptables-restore makes
 * them.  A rule is listed before it takes effect, and until after it has ceased to.
 */
static bool ipvr_hook_is_empty_chain(const struct nf_hook_ops *ops)
{
#if IS_ENABLED(CONFIG_NF_TABLES)
	const struct nft_base_chain *base;

	if (ops->hook_ops_type != NF_HOOK_OP_NF_TABLES)
		return false;
	base = nft_base_chain(ops->priv);
	return READ_ONCE(base->policy) == NF_ACCEPT && list_empty(&base->chain.rules);
#else
	return false;
#endif
}

/* Whether any of @hooks may do something to a forwarded packet. */
bool ipvr_hooks_act(const struct nf_hook_entries *hooks)
{
	unsigned int i;

	for (i = 0; hooks && i < hooks->num_hook_entries; i++)
		if (READ_ONCE(hooks->hooks[i].hook) != ipvr_harmless_hook &&
		    !ipvr_hook_is_empty_chain(READ_ONCE(nf_hook_entries_get_hook_ops(hooks)[i])))
			return true;
	return false;
}
#endif

/* The end of ipvr_gate_ingress() for a device that has a layer 3 master. */
enum ipvr_reason ipvr_gate_vrf(struct ipvr_router *router, struct net_device *dev,
			       enum ipvr_family family, struct ipvr_fib **fib)
{
	struct net_device *vrf = netdev_master_upper_dev_get_rcu(dev);

	if (!vrf || !netif_is_l3_master(vrf))
		return IPVR_REASON_UPPER_DEVICE;
	if (!(vrf->flags & IFF_UP))
		return IPVR_REASON_LINK_DOWN;
	*fib = NULL;
	if (READ_ONCE(router->mirror.policy[family]))
		return IPVR_REASON_NONE;
	if (!ipvr_rules_reach_vrfs(router->mirror.rules[family]))
		return IPVR_REASON_RULES;

	*fib = xa_load(&router->fibs, l3mdev_fib_table_rcu(vrf));
	return *fib ? IPVR_REASON_NONE : IPVR_REASON_NO_ROUTE;
}

/* The hooks on what a card's port sends.  Its own fair queues stand in for the qdisc "ipvr". */
enum ipvr_reason ipvr_gate_card_port(const struct ipvr_router *router,
				     const struct net_device *port)
{
	if (router->offload.card->caps.features & IPVR_IMAGE_F_LIMITS &&
	    ipvr_qdisc_is_ours(rcu_dereference(port->qdisc)))
		return __ipvr_gate_tx_hooks(port, false);
	return ipvr_gate_tx_hooks(port);
}

/* Returns a bit for each reason that now closes a gate.  Under ipvr_lock. */
u32 ipvr_gate_survey(struct ipvr_router *router)
{
	enum ipvr_family family;
	struct ipvr_iface *iface;
	struct ipvr_fib *fib;
	u32 reasons = 0, mtu;

	BUILD_BUG_ON(BITS_PER_TYPE(reasons) <= IPVR_REASON_MAX);

	rcu_read_lock();
	for (family = 0; family < IPVR_FAMILIES; family++) {
		reasons |= BIT(ipvr_gate_router(router, family));
		list_for_each_entry(iface, &router->ifaces, router_node) {
			if (!(iface->dev->flags & IFF_UP))
				continue;
			reasons |= BIT(ipvr_gate_ingress(router, iface->dev, family, &fib));
			reasons |= BIT(ipvr_gate_egress(router, iface->dev, family, &mtu));
			if (iface->offload)
				reasons |= BIT(ipvr_gate_rx_hooks(iface->port_dev)) |
					   BIT(ipvr_gate_card_port(router, iface->port_dev));
		}
	}
	rcu_read_unlock();

	if (router->offload.displaced == IPVR_DISPLACED_CARD_FULL)
		reasons |= BIT(IPVR_REASON_NO_MEMORY);
	if (router->offload.displaced == IPVR_DISPLACED_QUOTA ||
	    (router->offload.running && !ipvr_quota_has_slot(router)))
		reasons |= BIT(IPVR_REASON_QUOTA);
	reasons |= BIT(ipvr_labels_blocked(router, ipvr_labels_of(router)));
	reasons |= ipvr_offload_survey(router);
	return reasons & ~BIT(IPVR_REASON_NONE);
}
