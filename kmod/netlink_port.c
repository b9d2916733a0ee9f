// SPDX-License-Identifier: GPL-2.0
/* The netlink command that describes the ports in the sender's namespace. */

#include <linux/rtnetlink.h>
#include <net/sock.h>

#include "netlink.h"
#include "xdp.h"

static int ipvr_nl_fill_port(struct sk_buff *msg, void *object)
{
	const struct ipvr_port *port = object;
	const struct ipvr_seat *seat;
	enum ipvr_xdp_bar rx, tx;
	u32 links = 0;

	list_for_each_entry(seat, &port->seats, port_node)
		links++;
	rcu_read_lock();
	rx = ipvr_xdp_rx_bar(port);
	tx = ipvr_xdp_tx_bar(port);
	rcu_read_unlock();

	return nla_put_string(msg, IPVR_A_PORT, port->dev->name) ||
	       nla_put_u32(msg, IPVR_A_PORT_IFINDEX, port->dev->ifindex) ||
	       nla_put_u32(msg, IPVR_A_LINKS, links) ||
	       (rx && nla_put_u32(msg, IPVR_A_XDP_RX_BAR, rx)) ||
	       (tx && nla_put_u32(msg, IPVR_A_XDP_TX_BAR, tx));
}

int ipvr_nl_port_get_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct nlattr *attr = info->attrs[IPVR_A_PORT_IFINDEX];
	struct ipvr_port *port;
	struct net_device *dev;
	int err = -ENODEV;

	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_PORT_IFINDEX))
		return -EINVAL;

	rtnl_lock();
	dev = __dev_get_by_index(genl_info_net(info), nla_get_u32(attr));
	port = dev ? ipvr_port_of(dev) : NULL;
	if (port)
		err = ipvr_nl_reply(info, ipvr_nl_fill_port, port);
	else
		NL_SET_ERR_MSG_ATTR(info->extack, attr, "No router has an interface on it");
	rtnl_unlock();
	return err;
}

/* cb->args[0] is how many of the namespace's devices have been passed. */
int ipvr_nl_port_get_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct ipvr_port *port;
	struct net_device *dev;
	long index = 0;
	int err = 0;

	rtnl_lock();
	for_each_netdev(sock_net(cb->skb->sk), dev) {
		if (index++ < cb->args[0])
			continue;
		port = ipvr_port_of(dev);
		if (port)
			err = ipvr_nl_dump_one(msg, cb, IPVR_CMD_PORT_GET, ipvr_nl_fill_port, port);
		if (err)
			break;
		cb->args[0] = index;
	}
	rtnl_unlock();
	return msg->len ?: err;
}
