// SPDX-License-Identifier: GPL-2.0
/* What happens to devices, their addresses and their neighbours. */

#include <linux/inetdevice.h>
#include <linux/rtnetlink.h>
#include <net/arp.h>
#include <net/ndisc.h>
#include <net/netevent.h>

#include "port.h"
#include "router.h"
#include "tunnel.h"
#include "xdp.h"

/* An interface goes with its port, unless it has a standby. */
static void ipvr_port_remove_ifaces(struct ipvr_port *port)
{
	struct ipvr_seat *seat, *next;
	LIST_HEAD(doomed);

	port->pinned = true;
	/* Some may be going in the same batch as the port. */
	list_for_each_entry_safe(seat, next, &port->seats, port_node)
		if (seat->iface->dev->reg_state == NETREG_REGISTERED && !ipvr_seat_lose(seat))
			ipvr_iface_delete(seat->iface, &doomed);
	port->pinned = false;
	ipvr_port_destroy_if_unused(port);
	unregister_netdevice_many(&doomed);
}

/* A VLAN device would take its VLAN's frames away from the interfaces. */
static int ipvr_port_check_upper(struct ipvr_port *port,
				 struct netdev_notifier_changeupper_info *info)
{
	struct net_device *upper = info->upper_dev;
	struct ipvr_seat *seat;

	if (!info->linking || !is_vlan_dev(upper) ||
	    vlan_dev_vlan_proto(upper) != htons(ETH_P_8021Q))
		return 0;

	list_for_each_entry(seat, &port->seats, port_node) {
		if (seat->iface->vlan && seat->iface->vlan == vlan_dev_vlan_id(upper)) {
			NL_SET_ERR_MSG(info->info.extack,
				       "A router's interface has this VLAN on the port");
			return -EBUSY;
		}
	}
	return 0;
}

static int ipvr_iface_check_upper(struct ipvr_iface *iface,
				  struct netdev_notifier_changeupper_info *info)
{
	if (!info->linking || !is_vlan_dev(info->upper_dev) ||
	    ipvr_may_take_vlan(iface, vlan_dev_vlan_id(info->upper_dev)))
		return 0;
	NL_SET_ERR_MSG(info->info.extack, "Another router, or the host, has this VLAN on the port");
	return -EBUSY;
}

/* A card keeps the port's own MAC from promiscuous interfaces. */
static void ipvr_port_readdressed(struct ipvr_port *port)
{
	struct ipvr_router *router;
	struct ipvr_seat *seat;

	mutex_lock(&ipvr_lock);
	list_for_each_entry(seat, &port->seats, port_node) {
		router = rtnl_dereference(seat->iface->router);
		if (!seat->iface->promisc || !router || !router->offload.card)
			continue;
		ipvr_offload_gates(router);
		ipvr_offload_wait(router);
		ipvr_mirror_commit(router);
	}
	mutex_unlock(&ipvr_lock);
}

static int ipvr_port_event(struct ipvr_port *port, unsigned long event,
			   void *ptr)
{
	struct netdev_notifier_pre_changeaddr_info *address = ptr;
	struct net_device *dev = port->dev;
	struct ipvr_seat *seat;

	switch (event) {
	case NETDEV_UP:
	case NETDEV_DOWN:
	case NETDEV_CHANGE:
		list_for_each_entry(seat, &port->seats, port_node)
			ipvr_iface_follow_ports(seat->iface);
		break;
	case NETDEV_CHANGEMTU:
		list_for_each_entry(seat, &port->seats, port_node)
			if (seat->iface->dev->mtu > dev->mtu)
				dev_set_mtu(seat->iface->dev, dev->mtu);
		break;
	case NETDEV_PRE_CHANGEADDR:
		if (!ipvr_port_has(port, 0, address->dev_addr))
			break;
		NL_SET_ERR_MSG(address->info.extack,
			       "A router's interface has this MAC address on the port");
		return -EADDRINUSE;
	case NETDEV_CHANGEADDR:
		ipvr_port_readdressed(port);
		break;
	case NETDEV_PRECHANGEUPPER:
		return ipvr_port_check_upper(port, ptr);
	case NETDEV_PRE_TYPE_CHANGE:
		return -EBUSY;
	case NETDEV_UNREGISTER:
		/* A port that only changes namespace keeps its interfaces. */
		if (dev->reg_state == NETREG_UNREGISTERING)
			ipvr_port_remove_ifaces(port);
		break;
	case NETDEV_REGISTER:
		list_for_each_entry(seat, &port->seats, port_node)
			ipvr_seat_port_moved(seat);
		break;
	}
	return 0;
}

/* A move between namespaces is announced as the one and then the other. */
static int ipvr_iface_event(struct notifier_block *nb, unsigned long event,
			    void *ptr)
{
	struct ipvr_iface *iface = ipvr_iface_of(netdev_notifier_info_to_dev(ptr));
	struct ipvr_router *router;

	if (!iface)
		return NOTIFY_DONE;

	router = rtnl_dereference(iface->router);
	if (event == NETDEV_REGISTER && !router) {
		router = ipvr_router_of(dev_net(iface->dev));
		if (!router)
			return NOTIFY_DONE;
		mutex_lock(&ipvr_lock);
		ipvr_iface_bind(iface, router);
	} else if (event == NETDEV_UNREGISTER && router) {
		mutex_lock(&ipvr_lock);
		ipvr_iface_unbind(iface);
	} else {
		return NOTIFY_DONE;
	}
	ipvr_mirror_commit(router);
	mutex_unlock(&ipvr_lock);
	return NOTIFY_OK;
}

static void ipvr_router_event(struct ipvr_router *router,
			      struct net_device *dev, unsigned long event)
{
	struct in_device *in_dev = __in_dev_get_rtnl(dev);
	const struct in_ifaddr *ifa;

	switch (event) {
	case NETDEV_CHANGEUPPER:
		if (in_dev)
			in_dev_for_each_ifa_rtnl(ifa, in_dev)
				ipvr_address_recheck(router, ifa->ifa_local);
		ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
		break;
	case NETDEV_REGISTER:
	case NETDEV_CHANGENAME:
		/* Rules name their interfaces. */
		ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
		break;
	case NETDEV_UP:
	case NETDEV_DOWN:
	case NETDEV_CHANGE:
	case NETDEV_CHANGEMTU:
	case NETDEV_UNREGISTER:
		/* These change IPv6 routes' shares and MTUs, unannounced. */
		ipvr_mirror_request(router, IPVR_CHORE_REFRESH | IPVR_CHORE_AUDIT);
		break;
	}
}

static int ipvr_netdev_event(struct notifier_block *nb, unsigned long event,
			     void *ptr)
{
	struct net_device *dev = netdev_notifier_info_to_dev(ptr);
	struct ipvr_router *router = NULL;
	struct ipvr_port *port;

	ipvr_tunnel_event(dev, event);
	ipvr_xdp_event(event, ptr);
	/* A dead namespace's router is gone, or soon will be. */
	if (check_net(dev_net(dev)))
		router = ipvr_router_of(dev_net(dev));
	if (router)
		ipvr_router_event(router, dev, event);
	if (event == NETDEV_PRECHANGEUPPER && ipvr_iface_of(dev))
		return notifier_from_errno(ipvr_iface_check_upper(ipvr_iface_of(dev), ptr));

	port = ipvr_port_of(dev);
	return notifier_from_errno(port ? ipvr_port_event(port, event, ptr) : 0);
}

static int ipvr_inetaddr_event(struct notifier_block *nb, unsigned long event,
			       void *ptr)
{
	const struct in_ifaddr *ifa = ptr;
	struct net_device *dev = ifa->ifa_dev->dev;
	struct ipvr_router *router = ipvr_router_of(dev_net(dev));

	if (!router)
		return NOTIFY_DONE;
	if (event == NETDEV_UP)
		ipvr_address_added(router, dev, ifa->ifa_local);
	else
		ipvr_address_recheck(router, ifa->ifa_local);
	return NOTIFY_DONE;
}

static void ipvr_redirect_event(const struct netevent_redirect *redirect)
{
	struct ipvr_router *router;

	rcu_read_lock();
	router = ipvr_router_of(dev_net(redirect->neigh->dev));
	if (router)
		WRITE_ONCE(router->mirror.redirected, true);
	rcu_read_unlock();
}

static int ipvr_netevent(struct notifier_block *nb, unsigned long event,
			 void *ptr)
{
	if (event == NETEVENT_NEIGH_UPDATE)
		ipvr_offload_neighbour_notify(ptr, NULL);
	else if (event == NETEVENT_REDIRECT)
		ipvr_redirect_event(ptr);
	return NOTIFY_DONE;
}

static struct notifier_block ipvr_iface_nb = {
	.notifier_call = ipvr_iface_event,
	/* First, since a move goes ahead even if a notifier fails and ends the chain. */
	.priority = INT_MAX,
};

static struct notifier_block ipvr_netdev_nb = {
	.notifier_call = ipvr_netdev_event,
	/* After IPv4 and IPv6, so that their routes have already changed. */
	.priority = -100,
};

static struct notifier_block ipvr_inetaddr_nb = {
	.notifier_call = ipvr_inetaddr_event,
};

static struct notifier_block ipvr_netevent_nb = {
	.notifier_call = ipvr_netevent,
};

int __init ipvr_netdev_events_init(void)
{
	int err = register_netdevice_notifier(&ipvr_iface_nb);

	if (err)
		return err;
	err = register_netdevice_notifier(&ipvr_netdev_nb);
	if (err)
		goto err_iface;
	err = register_inetaddr_notifier(&ipvr_inetaddr_nb);
	if (err)
		goto err_netdev;
	err = register_netevent_notifier(&ipvr_netevent_nb);
	if (err)
		goto err_inetaddr;
	return 0;

err_inetaddr:
	unregister_inetaddr_notifier(&ipvr_inetaddr_nb);
err_netdev:
	unregister_netdevice_notifier(&ipvr_netdev_nb);
err_iface:
	unregister_netdevice_notifier(&ipvr_iface_nb);
	return err;
}

void ipvr_netdev_events_exit(void)
{
	unregister_netevent_notifier(&ipvr_netevent_nb);
	unregister_inetaddr_notifier(&ipvr_inetaddr_nb);
	unregister_netdevice_notifier(&ipvr_netdev_nb);
	unregister_netdevice_notifier(&ipvr_iface_nb);
}
