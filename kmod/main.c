// SPDX-License-Identifier: GPL-2.0
/* Many isolated IP routers on one host: see docs/architecture.md. */

#include <linux/module.h>

#include "card.h"
#include "gate.h"
#include "hop.h"
#include "iface.h"
#include "label.h"
#include "mirror.h"
#include "netlink.h"
#include "program.h"
#include "punt.h"
#include "qdisc.h"
#include "router.h"
#include "xdp.h"

static int __init ipvr_init(void)
{
	int err;

	ipvr_gate_init();

	err = ipvr_xdp_init() ?: ipvr_hops_init();
	if (err)
		return err;
	err = ipvr_mirror_init();
	if (err)
		goto err_hops;
	err = ipvr_routers_init();
	if (err)
		goto err_mirror;
	err = ipvr_netdev_events_init();
	if (err)
		goto err_routers;
	err = ipvr_punts_init();
	if (err)
		goto err_netdev_events;
	err = rtnl_link_register(&ipvr_link_ops);
	if (err)
		goto err_punts;
	err = genl_register_family(&ipvr_nl_family);
	if (err)
		goto err_link_ops;
	err = misc_register(&ipvr_chardev);
	if (err)
		goto err_family;
	/* Last, since nothing takes a qdisc away from its users. */
	err = ipvr_qdisc_register();
	if (err)
		goto err_chardev;
	ipvr_labels_init();
	return 0;

err_chardev:
	misc_deregister(&ipvr_chardev);
err_family:
	ipvr_notify_stop();
	genl_unregister_family(&ipvr_nl_family);
err_link_ops:
	rtnl_link_unregister(&ipvr_link_ops);
	ipvr_standby_exit();
err_punts:
	ipvr_punts_exit();
err_netdev_events:
	ipvr_netdev_events_exit();
err_routers:
	ipvr_routers_exit();
err_mirror:
	ipvr_mirror_exit();
err_hops:
	ipvr_hops_exit();
	return err;
}

static void __exit ipvr_exit(void)
{
	ipvr_labels_exit();
	ipvr_qdisc_unregister();
	misc_deregister(&ipvr_chardev);
	ipvr_notify_stop();
	genl_unregister_family(&ipvr_nl_family);
	rtnl_link_unregister(&ipvr_link_ops);
	ipvr_standby_exit();
	ipvr_punts_exit();
	ipvr_netdev_events_exit();
	ipvr_routers_exit();
	ipvr_mirror_exit();
	ipvr_hops_exit();
	ipvr_programs_exit();
	rcu_barrier();
}

module_init(ipvr_init);
module_exit(ipvr_exit);

MODULE_DESCRIPTION("Isolated IP routers with a fast forwarding plane");
MODULE_LICENSE("GPL");
MODULE_ALIAS_RTNL_LINK("ipvr");
MODULE_ALIAS_GENL_FAMILY(IPVR_FAMILY_NAME);
