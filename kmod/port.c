// SPDX-License-Identifier: GPL-2.0
/* Ports, and the addresses that their interfaces take.  All under RTNL. */

#include <linux/etherdevice.h>
#include <linux/if_arp.h>
#include <linux/rtnetlink.h>

#include "offload.h"
#include "overlay.h"
#include "xdp.h"

struct ipvr_port *ipvr_port_of(const struct net_device *dev)
{
	if (rcu_access_pointer(dev->rx_handler) != ipvr_receive)
		return NULL;
	return rtnl_dereference(dev->rx_handler_data);
}

/* Whether an interface has a seat with this address.  Needs no lock. */
bool ipvr_port_has(struct ipvr_port *port, u16 vlan, const u8 *mac)
{
	bool found;

	rcu_read_lock();
	found = ipvr_port_lookup(port, vlan, mac);
	rcu_read_unlock();
	return found;
}

static struct ipvr_port *ipvr_port_create(struct net_device *dev)
{
	struct ipvr_port *port = kvzalloc(sizeof(*port), GFP_KERNEL);
	unsigned long i;
	int err;

	if (!port)
		return ERR_PTR(-ENOMEM);
	port->dev = dev;
	INIT_LIST_HEAD(&port->seats);
	ipvr_backlog_init(&port->flood, system_unbound_wq, ipvr_flood_deliver);
	port->hash_factor = get_random_u64() | 1;
	for (i = 0; i < ARRAY_SIZE(port->by_address); i++)
		INIT_HLIST_NULLS_HEAD(&port->by_address[i], i);
	ipvr_xdp_review(port);

	err = netdev_rx_handler_register(dev, ipvr_receive, port);
	if (err) {
		kvfree(port);
		return ERR_PTR(err);
	}
	/* What LRO has merged can't be forwarded, nor cut into frames again. */
	dev_disable_lro(dev);
	return port;
}

void ipvr_port_destroy_if_unused(struct ipvr_port *port)
{
	if (!list_empty(&port->seats) || port->pinned)
		return;

	/* This waits for every packet that may still be using the port. */
	netdev_rx_handler_unregister(port->dev);
	ipvr_backlog_destroy(&port->flood);
	kvfree(port);
}

static int ipvr_port_check_device(struct net_device *dev, u16 vlan,
				  struct netlink_ext_ack *extack)
{
	bool vlan_taken;

	if (dev->type != ARPHRD_ETHER || dev->addr_len != ETH_ALEN) {
		NL_SET_ERR_MSG(extack, "The port is not an Ethernet device");
		return -EINVAL;
	}
	if (ipvr_iface_of(dev)) {
		NL_SET_ERR_MSG(extack, "A router's interface cannot be a port");
		return -EINVAL;
	}
	if (!ipvr_port_of(dev) &&
	    (netdev_is_rx_handler_busy(dev) || dev->priv_flags & IFF_NO_RX_HANDLER)) {
		NL_SET_ERR_MSG(extack, "The port is busy with a bridge, bond, macvlan or the like");
		return -EBUSY;
	}

	/* A VLAN device would get the frames first. */
	rcu_read_lock();
	vlan_taken = vlan && __vlan_find_dev_deep_rcu(dev, htons(ETH_P_8021Q), vlan);
	rcu_read_unlock();
	if (vlan_taken) {
		NL_SET_ERR_MSG(extack, "The port has a device for this VLAN; use that as the port");
		return -EBUSY;
	}
	return 0;
}

static bool ipvr_port_address_taken(struct ipvr_port *port, u16 vlan,
				    const u8 *mac)
{
	return ipvr_port_has(port, vlan, mac) ||
	       (!vlan && ether_addr_equal_unaligned(mac, port->dev->dev_addr));
}

static struct hlist_nulls_head *ipvr_seat_chain(const struct ipvr_seat *seat)
{
	return &seat->port->by_address[ipvr_port_hash(seat->port, seat->key)];
}

static void ipvr_port_insert(struct ipvr_seat *seat, const u8 *mac)
{
	WRITE_ONCE(seat->key, ipvr_port_key(seat->iface->vlan, mac));
	hlist_nulls_add_head_rcu(&seat->address_node, ipvr_seat_chain(seat));
}

/* The oldest seat of an overlay stands for them all in the port's table. */
static int ipvr_port_take_address(struct ipvr_seat *seat, struct netlink_ext_ack *extack)
{
	struct ipvr_iface *iface = seat->iface;
	const u8 *mac = iface->dev->dev_addr;
	struct ipvr_seat *holder;
	int err;

	rcu_read_lock();
	holder = ipvr_port_lookup(seat->port, iface->vlan, mac);
	rcu_read_unlock();
	if (holder && holder->iface->overlay && iface->prefix.len) {
		seat->key = holder->key;
		return ipvr_overlay_join(holder->iface->overlay, seat, extack);
	}
	if (ipvr_port_address_taken(seat->port, iface->vlan, mac)) {
		NL_SET_ERR_MSG(extack, "The MAC address is already in use on this port and VLAN");
		return -EADDRINUSE;
	}

	err = iface->prefix.len ? ipvr_overlay_start(seat, extack) : 0;
	if (!err)
		ipvr_port_insert(seat, mac);
	return err;
}

/* The table stops leading to an overlay before that is freed. */
static void ipvr_port_leave_address(struct ipvr_seat *seat)
{
	struct ipvr_seat *heir = seat->iface->overlay ? ipvr_overlay_heir(seat) : NULL;

	/* At the tail, a search that is under way finds the one or the other. */
	if (heir)
		hlist_nulls_add_tail_rcu(&heir->address_node, ipvr_seat_chain(seat));
	hlist_nulls_del_init_rcu(&seat->address_node);
	if (seat->iface->overlay)
		ipvr_overlay_leave(seat);
}

static bool ipvr_port_has_room(struct ipvr_port *port, const struct ipvr_iface *iface)
{
	const struct ipvr_seat *seat;

	if (!iface->promisc)
		return !ipvr_port_promisc(port, iface->vlan);
	list_for_each_entry(seat, &port->seats, port_node)
		if (seat->iface->vlan == iface->vlan)
			return false;
	return true;
}

static int ipvr_port_seat(struct ipvr_seat *seat, struct netlink_ext_ack *extack)
{
	struct ipvr_iface *iface = seat->iface;
	struct net_device *dev = seat->port->dev;
	int err;

	if (!ipvr_port_has_room(seat->port, iface)) {
		NL_SET_ERR_MSG(extack, "A promiscuous interface must be alone in its port's VLAN");
		return -EBUSY;
	}
	err = iface->vlan ? vlan_vid_add(dev, htons(ETH_P_8021Q), iface->vlan) : 0;
	if (err) {
		NL_SET_ERR_MSG(extack, "The port cannot receive this VLAN");
		return err;
	}
	err = ipvr_port_take_address(seat, extack);
	if (err && iface->vlan)
		vlan_vid_del(dev, htons(ETH_P_8021Q), iface->vlan);
	return err;
}

/* Gives @iface, whose VLAN and MAC are set, an idle seat on the port @dev.  The
 * caller puts it in the interface's list.
 */
struct ipvr_seat *ipvr_port_attach(struct ipvr_iface *iface, struct net_device *dev,
				   struct netlink_ext_ack *extack)
{
	struct ipvr_port *port;
	struct ipvr_seat *seat;
	int err;

	err = ipvr_port_check_device(dev, iface->vlan, extack);
	if (err)
		return ERR_PTR(err);
	port = ipvr_port_of(dev) ?: ipvr_port_create(dev);
	if (IS_ERR(port))
		return ERR_CAST(port);

	err = -ENOMEM;
	seat = kzalloc(sizeof(*seat), GFP_KERNEL);
	if (!seat)
		goto err_port;
	seat->iface = iface;
	seat->port = port;
	INIT_LIST_HEAD(&seat->iface_node);
	err = ipvr_port_seat(seat, extack);
	if (err)
		goto err_free;
	list_add_tail_rcu(&seat->port_node, &port->seats);
	if (iface->vlan)
		hash_add_rcu(port->by_vlan, &seat->vlan_node, iface->vlan);
	if (iface->promisc)
		hash_add_rcu(port->promisc, &seat->promisc_node, iface->vlan);
	ipvr_offload_seat_taken();
	return seat;

err_free:
	kfree(seat);
err_port:
	ipvr_port_destroy_if_unused(port);
	return ERR_PTR(err);
}

/* Packets may hold the seat's interface until a grace period has passed. */
void ipvr_port_detach(struct ipvr_seat *seat)
{
	struct ipvr_port *port = seat->port;

	ipvr_port_leave_address(seat);
	list_del_rcu(&seat->port_node);
	hash_del_rcu(&seat->promisc_node);
	if (seat->iface->vlan) {
		hash_del_rcu(&seat->vlan_node);
		vlan_vid_del(port->dev, htons(ETH_P_8021Q), seat->iface->vlan);
	}
	kfree_rcu(seat, rcu);
	ipvr_port_destroy_if_unused(port);
}

/* Makes @iface receive at @mac instead of at its device's address. */
int ipvr_port_readdress(struct ipvr_iface *iface, const u8 *mac)
{
	struct ipvr_seat *seat;

	list_for_each_entry(seat, &iface->seats, iface_node)
		if (ipvr_port_address_taken(seat->port, iface->vlan, mac))
			return -EADDRINUSE;

	list_for_each_entry(seat, &iface->seats, iface_node) {
		hlist_nulls_del_init_rcu(&seat->address_node);
		ipvr_port_insert(seat, mac);
	}
	return 0;
}
