// SPDX-License-Identifier: GPL-2.0
/* An interface's seats, and the ports' address filters.  All under RTNL.
 *
 * An idle seat is as ready as the active one, so that changing to it can't fail.
 */

#include "port.h"

/* The groups are counted by hand, since dev_mc_sync() allows an interface only one
 * port, and dev_mc_sync_multiple() a port only one interface.  These four need the
 * interface's address lock, and not RTNL.
 */
static int ipvr_group_join(struct net_device *dev, const u8 *group)
{
	struct ipvr_iface *iface = netdev_priv(dev);
	struct ipvr_seat *seat;
	int err;

	list_for_each_entry(seat, &iface->seats, iface_node) {
		err = dev_mc_add(seat->port->dev, group);
		if (err)
			goto err_leave;
	}
	return 0;

err_leave:
	list_for_each_entry_continue_reverse(seat, &iface->seats, iface_node)
		dev_mc_del(seat->port->dev, group);
	return err;
}

static int ipvr_group_leave(struct net_device *dev, const u8 *group)
{
	struct ipvr_iface *iface = netdev_priv(dev);
	struct ipvr_seat *seat;

	list_for_each_entry(seat, &iface->seats, iface_node)
		dev_mc_del(seat->port->dev, group);
	return 0;
}

/* Leaves the groups that the other seats are in, up to @end if that is not NULL. */
static void ipvr_seat_leave_groups(struct ipvr_seat *seat, const struct netdev_hw_addr *end)
{
	struct netdev_hw_addr *ha;

	netdev_for_each_mc_addr(ha, seat->iface->dev) {
		if (ha == end)
			break;
		if (ha->sync_cnt)
			dev_mc_del(seat->port->dev, ha->addr);
	}
}

static int ipvr_seat_join_groups(struct ipvr_seat *seat)
{
	struct netdev_hw_addr *ha;
	int err;

	netdev_for_each_mc_addr(ha, seat->iface->dev) {
		err = ha->sync_cnt ? dev_mc_add(seat->port->dev, ha->addr) : 0;
		if (err) {
			ipvr_seat_leave_groups(seat, ha);
			return err;
		}
	}
	return 0;
}

/* Follows the interface's list of groups, under its address lock. */
void ipvr_seats_sync_groups(struct ipvr_iface *iface)
{
	__dev_mc_sync(iface->dev, ipvr_group_join, ipvr_group_leave);
}

static int ipvr_seat_open(struct ipvr_seat *seat)
{
	struct net_device *dev = seat->iface->dev, *port = seat->port->dev;
	int err = dev_uc_add(port, dev->dev_addr);

	if (err)
		return err;
	err = dev->flags & IFF_ALLMULTI ? dev_set_allmulti(port, 1) : 0;
	if (err)
		goto err_del;
	err = seat->iface->promisc ? dev_set_promiscuity(port, 1) : 0;
	if (!err)
		return 0;

	if (dev->flags & IFF_ALLMULTI)
		dev_set_allmulti(port, -1);
err_del:
	dev_uc_del(port, dev->dev_addr);
	return err;
}

static void ipvr_seat_close(struct ipvr_seat *seat)
{
	struct net_device *dev = seat->iface->dev, *port = seat->port->dev;

	if (seat->iface->promisc)
		dev_set_promiscuity(port, -1);
	if (dev->flags & IFF_ALLMULTI)
		dev_set_allmulti(port, -1);
	dev_uc_del(port, dev->dev_addr);
}

int ipvr_seats_open(struct ipvr_iface *iface)
{
	struct ipvr_seat *seat;
	int err;

	list_for_each_entry(seat, &iface->seats, iface_node) {
		err = ipvr_seat_open(seat);
		if (err)
			goto err_close;
	}
	return 0;

err_close:
	list_for_each_entry_continue_reverse(seat, &iface->seats, iface_node)
		ipvr_seat_close(seat);
	return err;
}

void ipvr_seats_close(struct ipvr_iface *iface)
{
	struct ipvr_seat *seat;

	netif_addr_lock_bh(iface->dev);
	__dev_mc_unsync(iface->dev, ipvr_group_leave);
	netif_addr_unlock_bh(iface->dev);
	list_for_each_entry(seat, &iface->seats, iface_node)
		ipvr_seat_close(seat);
}

/* Makes @iface receive at @mac instead of at its device's address. */
int ipvr_seats_readdress(struct ipvr_iface *iface, const u8 *mac)
{
	struct ipvr_seat *seat;
	int err = 0;

	if (!netif_running(iface->dev))
		return ipvr_port_readdress(iface, mac);

	list_for_each_entry(seat, &iface->seats, iface_node) {
		err = dev_uc_add(seat->port->dev, mac);
		if (err)
			break;
	}
	err = err ?: ipvr_port_readdress(iface, mac);
	list_for_each_entry_continue_reverse(seat, &iface->seats, iface_node)
		dev_uc_del(seat->port->dev, err ? mac : iface->dev->dev_addr);
	return err;
}

/* The port has come to another namespace, and its filter was emptied on the way. */
void ipvr_seat_port_moved(struct ipvr_seat *seat)
{
	struct net_device *dev = seat->iface->dev;
	int err;

	if (!netif_running(dev))
		return;
	netif_addr_lock_bh(dev);
	err = ipvr_seat_join_groups(seat);
	netif_addr_unlock_bh(dev);
	if (dev_uc_add(seat->port->dev, dev->dev_addr) || err)
		netdev_err(dev, "out of memory; set the interface down and up\n");
}

/* Returns the seat of a registered @iface on @port, which is new if need be. */
struct ipvr_seat *ipvr_seat_get(struct ipvr_iface *iface, struct net_device *port,
				struct netlink_ext_ack *extack)
{
	struct net_device *dev = iface->dev;
	struct ipvr_seat *seat;
	int err;

	list_for_each_entry(seat, &iface->seats, iface_node)
		if (seat->port->dev == port)
			return seat;

	if (port->mtu < dev->mtu) {
		NL_SET_ERR_MSG(extack, "The port's MTU is less than the interface's");
		return ERR_PTR(-EINVAL);
	}
	seat = ipvr_port_attach(iface, port, extack);
	if (IS_ERR(seat))
		return seat;
	err = netdev_upper_dev_link(port, dev, extack);
	if (err == -EEXIST)
		NL_SET_ERR_MSG(extack, "Another of the interface's ports is stacked on this one");
	else if (err == -EBUSY || err == -EMLINK)
		NL_SET_ERR_MSG(extack, "The port is stacked on the interface, or too deeply");
	if (err)
		goto err_detach;
	err = netif_running(dev) ? ipvr_seat_open(seat) : 0;
	if (err)
		goto err_unlink;

	netif_addr_lock_bh(dev);
	err = ipvr_seat_join_groups(seat);
	if (!err)
		list_add_tail(&seat->iface_node, &iface->seats);
	netif_addr_unlock_bh(dev);
	if (!err)
		return seat;

	if (netif_running(dev))
		ipvr_seat_close(seat);
err_unlink:
	netdev_upper_dev_unlink(port, dev);
err_detach:
	ipvr_port_detach(seat);
	return ERR_PTR(err);
}

/* Takes an idle seat from an interface that stays. */
void ipvr_seat_drop(struct ipvr_seat *seat)
{
	struct net_device *dev = seat->iface->dev;

	netif_addr_lock_bh(dev);
	list_del(&seat->iface_node);
	ipvr_seat_leave_groups(seat, NULL);
	netif_addr_unlock_bh(dev);

	if (netif_running(dev))
		ipvr_seat_close(seat);
	netdev_upper_dev_unlink(seat->port->dev, dev);
	ipvr_port_detach(seat);
}
