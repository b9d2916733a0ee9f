// SPDX-License-Identifier: GPL-2.0
/* Which of its ports an interface uses.
 *
 * It keeps its MAC, so only the LAN's switches must learn of a change.  Until
 * they have, the interface is settling: it sends by the new port, announces
 * itself there, and takes what still comes by the old one.
 */

#include <linux/rtnetlink.h>

#include "port.h"
#include "router.h"

#define IPVR_SETTLE_TICK_MS	100
/* Announcements after the first, in case some are lost. */
#define IPVR_SETTLE_REPEATS	2
/* Settling ends after so many ticks with no straggler, or so many in all. */
#define IPVR_SETTLE_QUIET	4
#define IPVR_SETTLE_LIMIT	50

static void ipvr_settle_work_fn(struct work_struct *work);

static LIST_HEAD(ipvr_settling);	/* under RTNL */
static DECLARE_WAIT_QUEUE_HEAD(ipvr_all_settled);
static DECLARE_DELAYED_WORK(ipvr_settle_work, ipvr_settle_work_fn);

static void ipvr_settle_later(void)
{
	queue_delayed_work(ipvr_wq, &ipvr_settle_work, msecs_to_jiffies(IPVR_SETTLE_TICK_MS));
}

/* Sends a gratuitous ARP or an unsolicited NA for each address, and group reports. */
static void ipvr_iface_announce(struct ipvr_iface *iface)
{
	if (netif_running(iface->dev))
		__netdev_notify_peers(iface->dev);
}

void ipvr_iface_settled(struct ipvr_iface *iface)
{
	WRITE_ONCE(iface->settling, false);
	list_del_init(&iface->settle_node);
	if (list_empty(&ipvr_settling))
		wake_up_all(&ipvr_all_settled);
}

/* Drops the seats that the interface has given up, once nothing comes by them. */
static void ipvr_iface_prune(struct ipvr_iface *iface)
{
	struct ipvr_seat *seat, *next;

	if (iface->settling)
		return;
	list_for_each_entry_safe(seat, next, &iface->seats, iface_node)
		if (seat != iface->home && seat != iface->standby)
			ipvr_seat_drop(seat);
}

static void ipvr_iface_settle(struct ipvr_iface *iface)
{
	bool straggler = READ_ONCE(iface->straggler);

	WRITE_ONCE(iface->straggler, false);
	iface->quiet_ticks = straggler ? 0 : iface->quiet_ticks + 1;
	WRITE_ONCE(iface->ticks, iface->ticks + 1);
	if (iface->ticks <= IPVR_SETTLE_REPEATS || straggler)
		ipvr_iface_announce(iface);
	if (iface->quiet_ticks < IPVR_SETTLE_QUIET && iface->ticks < IPVR_SETTLE_LIMIT)
		return;
	ipvr_iface_settled(iface);
	ipvr_iface_prune(iface);
}

static void ipvr_settle_work_fn(struct work_struct *work)
{
	struct ipvr_iface *iface, *next;

	rtnl_lock();
	list_for_each_entry_safe(iface, next, &ipvr_settling, settle_node)
		ipvr_iface_settle(iface);
	if (!list_empty(&ipvr_settling))
		ipvr_settle_later();
	rtnl_unlock();
}

/* Waits until no interface is settling.  One that keeps changing can't hold it up. */
void ipvr_standby_wait(void)
{
	wait_event_timeout(ipvr_all_settled, list_empty_careful(&ipvr_settling),
			   msecs_to_jiffies(2 * IPVR_SETTLE_LIMIT * IPVR_SETTLE_TICK_MS));
}

/* No interface is left. */
void ipvr_standby_exit(void)
{
	cancel_delayed_work_sync(&ipvr_settle_work);
}

static void ipvr_iface_switch(struct ipvr_iface *iface, struct ipvr_seat *to)
{
	struct ipvr_router *router = rtnl_dereference(iface->router);
	struct net_device *port = to->port->dev, *dev = iface->dev;
	struct ipvr_seat *seat;

	WRITE_ONCE(iface->settling, true);
	WRITE_ONCE(iface->ticks, 0);
	iface->quiet_ticks = 0;
	list_move_tail(&iface->settle_node, &ipvr_settling);
	ipvr_settle_later();

	mutex_lock(&ipvr_lock);
	if (router)
		ipvr_offload_iface_del(router, iface);
	ipvr_offload_address_moves(dev->dev_addr);

	/* The old port stays for as long as it has the seat, and a grace period more. */
	netdev_put(iface->port_dev, &iface->port_tracker);
	netdev_hold(port, &iface->port_tracker, GFP_KERNEL);
	WRITE_ONCE(iface->port_dev, port);
	WRITE_ONCE(iface->port, to->port);
	list_for_each_entry(seat, &iface->seats, iface_node)
		/* Pairs with ipvr_classify(). */
		smp_store_release(&seat->active, seat == to);
	mutex_unlock(&ipvr_lock);

	dev->needed_headroom = port->needed_headroom + (iface->vlan ? VLAN_HLEN : 0);
	dev->needed_tailroom = port->needed_tailroom;
}

/* This leaves the commit to the worker: it can take long, and others wait to switch. */
static void ipvr_iface_arrive(struct ipvr_iface *iface)
{
	struct ipvr_router *router = rtnl_dereference(iface->router);

	ipvr_iface_announce(iface);
	if (!router)
		return;
	mutex_lock(&ipvr_lock);
	ipvr_offload_iface_moved(router, iface);
	ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
	mutex_unlock(&ipvr_lock);
}

/* A port whose carrier has returned can't send until it is operationally up too. */
static bool ipvr_seat_usable(const struct ipvr_seat *seat)
{
	const struct net_device *port = seat->port->dev;

	return !seat->port->vacated && netif_running(port) && netif_carrier_ok(port) &&
	       netif_oper_up(port);
}

/* Chooses between the interface's ports, and takes on that port's state. */
void ipvr_iface_follow_ports(struct ipvr_iface *iface)
{
	struct ipvr_seat *seat = iface->home;
	bool switches;

	/* Its ports can be going in the same batch. */
	if (iface->dev->reg_state != NETREG_REGISTERED)
		return;

	if (iface->standby && !ipvr_seat_usable(seat) && ipvr_seat_usable(iface->standby))
		seat = iface->standby;
	switches = !seat->active;
	if (switches)
		ipvr_iface_switch(iface, seat);

	/* A port that is down has no carrier to give, whatever its own flag says. */
	if (netif_running(iface->port_dev))
		netif_stacked_transfer_operstate(iface->port_dev, iface->dev);
	else
		netif_carrier_off(iface->dev);
	if (switches)
		ipvr_iface_arrive(iface);
}

static void ipvr_iface_set_seats(struct ipvr_iface *iface, struct ipvr_seat *home,
				 struct ipvr_seat *standby)
{
	mutex_lock(&ipvr_lock);
	iface->home = home;
	iface->standby = standby;
	mutex_unlock(&ipvr_lock);
	ipvr_iface_follow_ports(iface);
}

/* @standby may be NULL.  A failure changes nothing. */
int ipvr_iface_set_ports(struct ipvr_iface *iface, struct net_device *port,
			 struct net_device *standby, struct netlink_ext_ack *extack)
{
	struct ipvr_seat *first, *second = NULL;
	int err;

	if (port == standby) {
		NL_SET_ERR_MSG(extack, "A port cannot be its own standby");
		return -EINVAL;
	}
	if (iface->overlay && (standby || port != iface->port_dev)) {
		NL_SET_ERR_MSG(extack, "An overlay's interface has one port, and no standby");
		return -EOPNOTSUPP;
	}

	first = ipvr_seat_get(iface, port, extack);
	if (standby && !IS_ERR(first))
		second = ipvr_seat_get(iface, standby, extack);
	err = PTR_ERR_OR_ZERO(first) ?: PTR_ERR_OR_ZERO(second);
	if (!err)
		ipvr_iface_set_seats(iface, first, second);
	ipvr_iface_prune(iface);
	return err;
}

/* The port of @seat is going.  Returns false if its interface has no other. */
bool ipvr_seat_lose(struct ipvr_seat *seat)
{
	struct ipvr_iface *iface = seat->iface;

	if (seat == iface->home && !iface->standby)
		return false;
	if (seat == iface->home)
		ipvr_iface_set_seats(iface, iface->standby, NULL);
	else if (seat == iface->standby)
		ipvr_iface_set_seats(iface, iface->home, NULL);
	ipvr_seat_drop(seat);
	return true;
}

static unsigned int ipvr_port_follow(struct ipvr_port *port)
{
	unsigned int remaining = 0;
	struct ipvr_seat *seat;

	list_for_each_entry(seat, &port->seats, port_node) {
		ipvr_iface_follow_ports(seat->iface);
		remaining += seat->active && netif_running(seat->iface->dev) &&
			     netif_carrier_ok(seat->iface->dev);
	}
	return remaining;
}

/* Returns how many working interfaces are using the ports afterwards.  All are
 * marked first, since one may be the standby of another.
 */
unsigned int ipvr_ports_vacate(struct net_device * const *devs, unsigned int count,
			       bool vacated)
{
	unsigned int i, remaining = 0;

	for (i = 0; i < count; i++)
		if (ipvr_port_of(devs[i]))
			ipvr_port_of(devs[i])->vacated = vacated;
	for (i = 0; i < count; i++)
		if (ipvr_port_of(devs[i]))
			remaining += ipvr_port_follow(ipvr_port_of(devs[i]));
	return remaining;
}
