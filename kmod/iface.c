// SPDX-License-Identifier: GPL-2.0

#include <linux/etherdevice.h>
#include <linux/ethtool.h>
#include <linux/rtnetlink.h>

#include "label.h"
#include "port.h"
#include "rights.h"
#include "router.h"
#include "transmit.h"

/* The port's own transmit path does in software whatever the port can't. */
#define IPVR_FEATURES	(NETIF_F_SG | NETIF_F_FRAGLIST | NETIF_F_HW_CSUM | \
			 NETIF_F_HIGHDMA | NETIF_F_GSO_SOFTWARE)

static struct net_device *ipvr_port_dev(const struct net_device *dev)
{
	const struct ipvr_iface *iface = netdev_priv(dev);

	return READ_ONCE(iface->port_dev);
}

static int ipvr_iface_open(struct net_device *dev)
{
	return ipvr_seats_open(netdev_priv(dev));
}

static int ipvr_iface_stop(struct net_device *dev)
{
	ipvr_seats_close(netdev_priv(dev));
	return 0;
}

/* For frames from the interface's own stack, or a packet socket. */
static netdev_tx_t ipvr_iface_xmit(struct sk_buff *skb, struct net_device *dev)
{
	struct ipvr_iface *iface = netdev_priv(dev);

	rcu_read_lock();
	if (likely(pskb_may_pull(skb, ETH_HLEN) && ipvr_may_send(iface, skb))) {
		ipvr_transmit(iface, skb);
	} else {
		dev_core_stats_tx_dropped_inc(dev);
		kfree_skb(skb);
	}
	rcu_read_unlock();
	return NETDEV_TX_OK;
}

/* Promiscuity stays with the interface: other routers' frames are not its own. */
static void ipvr_iface_change_rx_flags(struct net_device *dev, int change)
{
	struct ipvr_iface *iface = netdev_priv(dev);
	struct ipvr_seat *seat;

	if (dev->flags & IFF_UP && change & IFF_ALLMULTI)
		list_for_each_entry(seat, &iface->seats, iface_node)
			dev_set_allmulti(seat->port->dev, dev->flags & IFF_ALLMULTI ? 1 : -1);
}

static void ipvr_iface_set_rx_mode(struct net_device *dev)
{
	DECLARE_BITMAP(filter, 1 << IPVR_MULTICAST_ORDER) = {};
	struct ipvr_iface *iface = netdev_priv(dev);
	struct netdev_hw_addr *ha;
	struct ipvr_router *router;

	/* A card must give the host a group that it has joined. */
	rcu_read_lock();
	router = rcu_dereference(iface->router);
	if (router && READ_ONCE(router->offload.mroutes))
		ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
	rcu_read_unlock();

	ipvr_seats_sync_groups(iface);
	if (dev->flags & (IFF_PROMISC | IFF_ALLMULTI))
		bitmap_fill(filter, 1 << IPVR_MULTICAST_ORDER);
	__set_bit(ipvr_multicast_bit(dev->broadcast), filter);
	netdev_for_each_mc_addr(ha, dev)
		__set_bit(ipvr_multicast_bit(ha->addr), filter);
	bitmap_copy(iface->multicast, filter, 1 << IPVR_MULTICAST_ORDER);
}

/* A card must stop matching the old MAC before another router can take it. */
static void ipvr_iface_release_address(struct ipvr_iface *iface)
{
	struct ipvr_router *router = rtnl_dereference(iface->router);

	if (!router)
		return;
	mutex_lock(&ipvr_lock);
	ipvr_offload_gates(router);
	ipvr_offload_wait(router);
	ipvr_mirror_commit(router);
	mutex_unlock(&ipvr_lock);
}

static int ipvr_iface_set_mac(struct net_device *dev, void *arg)
{
	struct ipvr_iface *iface = netdev_priv(dev);
	const u8 *mac = ((struct sockaddr *)arg)->sa_data;
	u8 old[ETH_ALEN] __aligned(2);
	struct ipvr_claim *claim;
	int err;

	if (!is_valid_ether_addr(mac))
		return -EADDRNOTAVAIL;
	if (ether_addr_equal(mac, dev->dev_addr))
		return 0;
	if (iface->overlay)
		return -EBUSY;
	if (!ipvr_may_take_mac(iface, mac))
		return -EADDRINUSE;
	claim = ipvr_claim_make(dev, mac);
	if (!claim)
		return -ENOMEM;
	err = ipvr_seats_readdress(iface, mac);
	if (!err)
		swap(claim, iface->claim);
	ipvr_claim_drop(claim);
	if (err)
		return err;

	ether_addr_copy(old, dev->dev_addr);
	eth_hw_addr_set(dev, mac);
	ipvr_iface_release_address(iface);
	ipvr_offload_address_changed(old);
	ipvr_offload_address_changed(dev->dev_addr);
	return 0;
}

static int ipvr_iface_change_mtu(struct net_device *dev, int mtu)
{
	struct ipvr_iface *iface = netdev_priv(dev);
	struct ipvr_seat *seat;

	list_for_each_entry(seat, &iface->seats, iface_node)
		if (mtu > seat->port->dev->mtu)
			return -EINVAL;
	WRITE_ONCE(dev->mtu, mtu);
	return 0;
}

static void ipvr_iface_get_stats(struct net_device *dev,
				 struct rtnl_link_stats64 *stats)
{
	struct ipvr_iface *iface = netdev_priv(dev);
	const struct ipvr_iface_counts *card = &iface->card_counts;

	dev_get_tstats64(dev, stats);

	spin_lock_bh(&iface->card_lock);
	stats->rx_packets += card->rx.packets + card->drop.packets;
	stats->rx_bytes += card->rx.bytes + card->drop.bytes;
	stats->tx_packets += card->tx.packets;
	stats->tx_bytes += card->tx.bytes;
	spin_unlock_bh(&iface->card_lock);
}

/* sysfs calls this with no lock, and the interface can outlive its port. */
static int ipvr_iface_get_iflink(const struct net_device *dev)
{
	int ifindex;

	rcu_read_lock();
	ifindex = READ_ONCE(ipvr_port_dev(dev)->ifindex);
	rcu_read_unlock();
	return ifindex;
}

static int ipvr_iface_init(struct net_device *dev)
{
	struct ipvr_iface *iface = netdev_priv(dev);

	netdev_lockdep_set_classes(dev);
	dev->tstats = netdev_alloc_pcpu_stats(struct pcpu_sw_netstats);
	if (!dev->tstats)
		return -ENOMEM;
	netdev_hold(iface->port_dev, &iface->port_tracker, GFP_KERNEL);
	return 0;
}

/* The interface is down. */
static void ipvr_iface_detach(struct ipvr_iface *iface)
{
	struct ipvr_seat *seat, *next;

	ipvr_claim_drop(iface->claim);
	iface->claim = NULL;
	ipvr_iface_settled(iface);
	list_for_each_entry_safe(seat, next, &iface->seats, iface_node) {
		list_del(&seat->iface_node);
		ipvr_port_detach(seat);
	}
}

static void ipvr_iface_uninit(struct net_device *dev)
{
	ipvr_iface_detach(netdev_priv(dev));
	ipvr_offload_address_changed(dev->dev_addr);
}

static void ipvr_iface_free(struct net_device *dev)
{
	struct ipvr_iface *iface = netdev_priv(dev);

	free_percpu(dev->tstats);
	ipvr_limit_put(rcu_replace_pointer(iface->limit, NULL, true));
	netdev_put(iface->port_dev, &iface->port_tracker);
}

const struct net_device_ops ipvr_netdev_ops = {
	.ndo_init = ipvr_iface_init,
	.ndo_uninit = ipvr_iface_uninit,
	.ndo_open = ipvr_iface_open,
	.ndo_stop = ipvr_iface_stop,
	.ndo_start_xmit = ipvr_iface_xmit,
	.ndo_change_rx_flags = ipvr_iface_change_rx_flags,
	.ndo_set_rx_mode = ipvr_iface_set_rx_mode,
	.ndo_set_mac_address = ipvr_iface_set_mac,
	.ndo_validate_addr = eth_validate_addr,
	.ndo_change_mtu = ipvr_iface_change_mtu,
	.ndo_get_stats64 = ipvr_iface_get_stats,
	.ndo_get_iflink = ipvr_iface_get_iflink,
	.ndo_features_check = passthru_features_check,
};

static void ipvr_iface_get_drvinfo(struct net_device *dev,
				   struct ethtool_drvinfo *info)
{
	strscpy(info->driver, KBUILD_MODNAME, sizeof(info->driver));
}

static int ipvr_iface_get_link_ksettings(struct net_device *dev,
					 struct ethtool_link_ksettings *settings)
{
	return __ethtool_get_link_ksettings(ipvr_port_dev(dev), settings);
}

static const struct ethtool_ops ipvr_ethtool_ops = {
	.get_drvinfo = ipvr_iface_get_drvinfo,
	.get_link = ethtool_op_get_link,
	.get_link_ksettings = ipvr_iface_get_link_ksettings,
};

static void ipvr_iface_setup(struct net_device *dev)
{
	struct ipvr_iface *iface = netdev_priv(dev);

	ether_setup(dev);
	dev->max_mtu = ETH_MAX_MTU;
	dev->priv_flags &= ~IFF_TX_SKB_SHARING;
	dev->priv_flags |= IFF_NO_QUEUE | IFF_LIVE_ADDR_CHANGE;
	dev->features |= IPVR_FEATURES;
	dev->hw_features |= IPVR_FEATURES;
	dev->vlan_features |= IPVR_FEATURES;
	ipvr_netdev_set_lltx(dev);
	netif_keep_dst(dev);

	dev->netdev_ops = &ipvr_netdev_ops;
	dev->ethtool_ops = &ipvr_ethtool_ops;
	dev->needs_free_netdev = true;
	dev->priv_destructor = ipvr_iface_free;

	iface->dev = dev;
	INIT_LIST_HEAD(&iface->seats);
	INIT_LIST_HEAD(&iface->settle_node);
	spin_lock_init(&iface->card_lock);
}

/* On failure the caller frees @dev, unless it is being unregistered. */
static int ipvr_iface_register(struct net_device *dev, struct net_device *port,
			       struct netlink_ext_ack *extack)
{
	struct ipvr_iface *iface = netdev_priv(dev);
	int err;

	dev->needed_headroom = port->needed_headroom + (iface->vlan ? VLAN_HLEN : 0);
	dev->needed_tailroom = port->needed_tailroom;
	netif_inherit_tso_max(dev, port);

	iface->home = ipvr_port_attach(iface, port, extack);
	if (IS_ERR(iface->home))
		return PTR_ERR(iface->home);
	list_add(&iface->home->iface_node, &iface->seats);
	iface->port = iface->home->port;
	iface->port_dev = port;
	WRITE_ONCE(iface->home->active, true);

	iface->claim = ipvr_claim_make(dev, dev->dev_addr);
	err = iface->claim ? register_netdevice(dev) : -ENOMEM;
	if (err) {
		/* It may have failed before it had anything to uninit. */
		ipvr_iface_detach(iface);
		/* Frames for its address may have found it meanwhile. */
		synchronize_net();
		return err;
	}

	err = netdev_upper_dev_link(port, dev, extack);
	if (err) {
		unregister_netdevice(dev);
		return err;
	}
	ipvr_iface_follow_ports(iface);
	linkwatch_fire_event(dev);
	ipvr_offload_address_changed(dev->dev_addr);
	return 0;
}

/* Makes an interface in @net, under RTNL. */
int ipvr_iface_create(struct net *net, const struct ipvr_iface_spec *spec,
		      struct netlink_ext_ack *extack)
{
	struct net_device *port = spec->port, *standby = spec->standby;
	struct ipvr_iface *iface;
	struct net_device *dev;
	int err;

	dev = alloc_netdev(sizeof(*iface), spec->name, NET_NAME_USER, ipvr_iface_setup);
	if (!dev)
		return -ENOMEM;
	dev_net_set(dev, net);
	dev->rtnl_link_ops = &ipvr_link_ops;
	dev->mtu = standby ? min(port->mtu, standby->mtu) : port->mtu;
	if (spec->mac) {
		eth_hw_addr_set(dev, spec->mac);
		dev->addr_assign_type = NET_ADDR_SET;
	} else {
		eth_hw_addr_random(dev);
	}
	iface = netdev_priv(dev);
	iface->vlan = spec->vlan;
	iface->prefix = spec->prefix;
	iface->promisc = spec->promisc;

	err = ipvr_iface_register(dev, port, extack);
	if (err) {
		free_netdev(dev);
		return err;
	}
	err = standby ? ipvr_iface_set_ports(iface, port, standby, extack) : 0;
	if (err)
		ipvr_iface_delete(iface, NULL);
	return err;
}

/* Queues @iface for unregister_netdevice_many(), or removes it now if NULL. */
void ipvr_iface_delete(struct ipvr_iface *iface, struct list_head *doomed)
{
	struct ipvr_seat *seat;

	list_for_each_entry(seat, &iface->seats, iface_node)
		netdev_upper_dev_unlink(seat->port->dev, iface->dev);
	unregister_netdevice_queue(iface->dev, doomed);
}

/* This and the next need both RTNL and ipvr_lock. */
void ipvr_iface_bind(struct ipvr_iface *iface, struct ipvr_router *router)
{
	/* A flood in its last router must not be led into this one's list. */
	if (iface->tenant)
		synchronize_net();
	list_add_tail_rcu(&iface->router_node, &router->ifaces);
	rcu_assign_pointer(iface->router, router);
	WRITE_ONCE(iface->tenant, router->id + 1);
	ipvr_limit_put(rcu_replace_pointer(iface->limit, ipvr_limit_get(router->limit),
					   lockdep_rtnl_is_held()));
	ipvr_offload_iface_add(router, iface);
}

void ipvr_iface_unbind(struct ipvr_iface *iface)
{
	struct ipvr_router *router = rtnl_dereference(iface->router);

	ipvr_labels_forget(router, iface);
	RCU_INIT_POINTER(iface->router, NULL);
	list_del_rcu(&iface->router_node);
	ipvr_offload_iface_del(router, iface);
}

static int ipvr_link_validate(struct nlattr *tb[], struct nlattr *data[],
			      struct netlink_ext_ack *extack)
{
	struct nlattr *mac = tb[IFLA_ADDRESS];

	if (mac && (nla_len(mac) != ETH_ALEN || !is_valid_ether_addr(nla_data(mac)))) {
		NL_SET_ERR_MSG_ATTR(extack, mac, "The MAC address is not a unicast one");
		return -EADDRNOTAVAIL;
	}
	return 0;
}

static int ipvr_link_new(struct net *link_net, struct net_device *dev,
			 struct nlattr *tb[], struct nlattr *data[],
			 struct netlink_ext_ack *extack)
{
	struct net_device *port;

	if (!ipvr_caller_is_admin()) {
		NL_SET_ERR_MSG(extack, IPVR_HOST_ONLY);
		return -EPERM;
	}
	if (!tb[IFLA_LINK]) {
		NL_SET_ERR_MSG(extack, "An ipvr interface needs a port: give \"link\"");
		return -EINVAL;
	}
	port = __dev_get_by_index(link_net, nla_get_u32(tb[IFLA_LINK]));
	if (!port) {
		NL_SET_ERR_MSG_ATTR(extack, tb[IFLA_LINK], "No such port");
		return -ENODEV;
	}

	if (!tb[IFLA_MTU]) {
		dev->mtu = port->mtu;
	} else if (dev->mtu > port->mtu) {
		NL_SET_ERR_MSG_ATTR(extack, tb[IFLA_MTU], "The MTU exceeds the port's");
		return -EINVAL;
	}
	if (!tb[IFLA_ADDRESS])
		eth_hw_addr_random(dev);
	return ipvr_iface_register(dev, port, extack);
}

static void ipvr_link_delete(struct net_device *dev, struct list_head *doomed)
{
	ipvr_iface_delete(netdev_priv(dev), doomed);
}

static struct net *ipvr_link_net(const struct net_device *dev)
{
	return dev_net(ipvr_port_dev(dev));
}

struct rtnl_link_ops ipvr_link_ops __read_mostly = {
	.kind = "ipvr",
	.priv_size = sizeof(struct ipvr_iface),
	.setup = ipvr_iface_setup,
	.validate = ipvr_link_validate,
	.newlink = ipvr_link_new,
	.dellink = ipvr_link_delete,
	.get_link_net = ipvr_link_net,
};
