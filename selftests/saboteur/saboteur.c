// SPDX-License-Identifier: GPL-2.0
/* Makes a router miss changes, as a bug would, so that an audit has something to find.
 *
 * The damage lasts while the module is loaded, and is to the router that it is loaded in.
 * That router must be quiet at both times, and must outlast the module.
 */

#include <linux/module.h>
#include <linux/nsproxy.h>
#include <linux/rtnetlink.h>

#include "../../kmod/iface.h"
#include "../../kmod/router.h"

static bool deaf;
module_param(deaf, bool, 0);
MODULE_PARM_DESC(deaf, "Changes miss the mirror, and not only the tries");

static struct ipvr_router *victim;
static notifier_fn_t listener;

static int ignore(struct notifier_block *nb, unsigned long event, void *info)
{
	return NOTIFY_DONE;
}

static int __init saboteur_init(void)
{
	struct net_device *dev;

	rtnl_lock();
	for_each_netdev(current->nsproxy->net_ns, dev) {
		const struct ipvr_iface *iface = netdev_priv(dev);

		if (dev->rtnl_link_ops && !strcmp(dev->rtnl_link_ops->kind, "ipvr"))
			victim = rtnl_dereference(iface->router);
	}
	rtnl_unlock();
	if (!victim)
		return -ENODEV;

	listener = victim->mirror.fib_nb.notifier_call;
	if (deaf)
		WRITE_ONCE(victim->mirror.fib_nb.notifier_call, ignore);
	else
		WRITE_ONCE(victim->mirror.compiled, false);
	return 0;
}

static void __exit saboteur_exit(void)
{
	WRITE_ONCE(victim->mirror.fib_nb.notifier_call, listener);
	WRITE_ONCE(victim->mirror.compiled, true);
	synchronize_rcu();
}

module_init(saboteur_init);
module_exit(saboteur_exit);

MODULE_DESCRIPTION("Damages an ipvr router's tables, for tests");
MODULE_LICENSE("GPL");
