// SPDX-License-Identifier: GPL-2.0
/* The netlink commands that change something. */

#include <linux/etherdevice.h>
#include <linux/inetdevice.h>
#include <linux/module.h>
#include <linux/rtnetlink.h>

#include "netlink.h"
#include "port.h"
#include "router.h"

/* Returns a required string attribute, or NULL having said what is wrong. */
const char *ipvr_nl_string(struct genl_info *info, int type)
{
	struct nlattr *attr = info->attrs[type];

	if (GENL_REQ_ATTR_CHECK(info, type))
		return NULL;
	if (strlen(nla_data(attr)) != nla_len(attr) - 1) {
		NL_SET_ERR_MSG_ATTR(info->extack, attr, "The name has a NUL inside it");
		return NULL;
	}
	return nla_data(attr);
}

bool ipvr_nl_is_host(const struct sk_buff *request)
{
	const struct net *net = sock_net(request->sk);

	return net_eq(net, &init_net) ||
	       (ipvr_net_is_hosts(net) && netlink_capable(request, CAP_NET_ADMIN));
}

/* For a sender with CAP_NET_ADMIN.  Only a sync is for a router's own root too. */
static int ipvr_nl_check_rights(const struct sk_buff *request, struct genl_info *info)
{
	if (info->genlhdr->cmd == IPVR_CMD_ROUTER_SYNC || ipvr_nl_is_host(request))
		return 0;
	GENL_SET_ERR_MSG(info, IPVR_HOST_ONLY);
	return -EPERM;
}

/* The host sees every router; anyone else, only the one that they are in. */
bool ipvr_nl_may_see(const struct sk_buff *request, const struct ipvr_router *router)
{
	return net_eq(sock_net(request->sk), router->net) || ipvr_nl_is_host(request);
}

/* The caller holds ipvr_admin_lock or ipvr_lock. */
struct ipvr_router *ipvr_nl_router(struct sk_buff *skb, struct genl_info *info)
{
	const char *name = ipvr_nl_string(info, IPVR_A_ROUTER);
	struct ipvr_router *router;

	if (!name)
		return ERR_PTR(-EINVAL);
	router = ipvr_router_by_name(name);
	if (!router || !ipvr_nl_may_see(skb, router)) {
		NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[IPVR_A_ROUTER],
				    "No such router");
		return ERR_PTR(-ENODEV);
	}
	return router;
}

/* The caller holds RTNL. */
struct ipvr_iface *ipvr_nl_iface(struct ipvr_router *router, struct genl_info *info)
{
	const char *name = ipvr_nl_string(info, IPVR_A_LINK);
	struct net_device *dev;

	if (!name)
		return ERR_PTR(-EINVAL);
	dev = __dev_get_by_name(router->net, name);
	if (!dev || !ipvr_iface_of(dev)) {
		NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[IPVR_A_LINK],
				    "The router has no such interface");
		return ERR_PTR(-ENODEV);
	}
	return ipvr_iface_of(dev);
}

/* Runs @command on the router that the request names. */
static int ipvr_nl_on_router(struct sk_buff *skb, struct genl_info *info,
			     int (*command)(struct ipvr_router *router,
					    struct genl_info *info))
{
	struct ipvr_router *router;
	int err;

	err = ipvr_nl_check_rights(skb, info);
	if (err)
		return err;
	if (mutex_lock_killable(&ipvr_admin_lock))
		return -EINTR;
	router = ipvr_nl_router(skb, info);
	err = PTR_ERR_OR_ZERO(router) ?: command(router, info);
	mutex_unlock(&ipvr_admin_lock);
	return err;
}

int ipvr_nl_router_add_doit(struct sk_buff *skb, struct genl_info *info)
{
	const char *name = ipvr_nl_string(info, IPVR_A_ROUTER);
	struct net *net;
	int err;

	if (!name || GENL_REQ_ATTR_CHECK(info, IPVR_A_NETNS_FD))
		return -EINVAL;
	err = ipvr_nl_check_rights(skb, info);
	if (err)
		return err;
	net = get_net_ns_by_fd(nla_get_u32(info->attrs[IPVR_A_NETNS_FD]));
	if (IS_ERR(net)) {
		NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[IPVR_A_NETNS_FD],
				    "The file is not a network namespace");
		return PTR_ERR(net);
	}

	err = mutex_lock_killable(&ipvr_admin_lock);
	if (!err) {
		err = ipvr_router_add(net, name, info->extack);
		mutex_unlock(&ipvr_admin_lock);
	}
	put_net(net);
	return err;
}

static int ipvr_nl_router_del(struct ipvr_router *router, struct genl_info *info)
{
	ipvr_router_del(router);
	return 0;
}

int ipvr_nl_router_del_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_on_router(skb, info, ipvr_nl_router_del);
}

int ipvr_nl_router_set_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_on_router(skb, info, ipvr_nl_router_set);
}

int ipvr_nl_router_audit_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_on_router(skb, info, ipvr_nl_router_audit);
}

int ipvr_nl_card_audit_doit(struct sk_buff *skb, struct genl_info *info)
{
	int err = ipvr_nl_check_rights(skb, info) ?: mutex_lock_killable(&ipvr_admin_lock);

	if (err)
		return err;
	err = ipvr_nl_card_audit(info);
	mutex_unlock(&ipvr_admin_lock);
	return err;
}

static int ipvr_nl_router_sync(struct ipvr_router *router, struct genl_info *info)
{
	int err = ipvr_mirror_sync(router);

	if (err == -EBUSY)
		GENL_SET_ERR_MSG(info, "Routes change too fast to read; the router punts for now");
	else if (err)
		GENL_SET_ERR_MSG(info, "No memory for the tables; the router punts for now");
	return err;
}

int ipvr_nl_router_sync_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct ipvr_router *router;
	unsigned long id;
	int err = 0;

	if (!netlink_net_capable(skb, CAP_NET_ADMIN))
		return -EPERM;
	if (info->attrs[IPVR_A_ROUTER])
		return ipvr_nl_on_router(skb, info, ipvr_nl_router_sync);

	if (mutex_lock_killable(&ipvr_admin_lock))
		return -EINTR;
	xa_for_each(&ipvr_routers, id, router)
		if (ipvr_nl_may_see(skb, router))
			err = ipvr_nl_router_sync(router, info) ?: err;
	mutex_unlock(&ipvr_admin_lock);
	return err;
}

/* Sets @dev to the port that an attribute names, if it is there.  0 names none. */
static int ipvr_nl_port(struct genl_info *info, int type, struct net_device **dev)
{
	struct nlattr *attr = info->attrs[type];

	if (!attr)
		return 0;
	*dev = __dev_get_by_index(genl_info_net(info), nla_get_u32(attr));
	if (*dev || !nla_get_u32(attr))
		return 0;
	NL_SET_ERR_MSG_ATTR(info->extack, attr, "No such port");
	return -ENODEV;
}

static int ipvr_nl_overlay(struct genl_info *info, struct ipvr_prefix *prefix)
{
	struct nlattr *addr = info->attrs[IPVR_A_OVERLAY];

	if (!addr && !info->attrs[IPVR_A_OVERLAY_LEN])
		return 0;
	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_OVERLAY) ||
	    GENL_REQ_ATTR_CHECK(info, IPVR_A_OVERLAY_LEN))
		return -EINVAL;

	prefix->addr = nla_get_in_addr(addr);
	prefix->len = nla_get_u8(info->attrs[IPVR_A_OVERLAY_LEN]);
	if (!(prefix->addr & ~inet_make_mask(prefix->len)))
		return 0;
	NL_SET_ERR_MSG_ATTR(info->extack, addr, "The prefix has bits set beyond its length");
	return -EINVAL;
}

static int ipvr_nl_link_create(struct ipvr_router *router, struct genl_info *info)
{
	const char *name = ipvr_nl_string(info, IPVR_A_LINK);
	struct nlattr *mac = info->attrs[IPVR_A_ADDRESS];
	struct nlattr *vlan = info->attrs[IPVR_A_VLAN];
	struct netlink_ext_ack *extack = info->extack;
	struct ipvr_iface_spec spec = {
		.name = name,
		.mac = mac ? nla_data(mac) : NULL,
		.vlan = vlan ? nla_get_u16(vlan) : 0,
		.promisc = info->attrs[IPVR_A_PROMISC],
	};

	if (!name || GENL_REQ_ATTR_CHECK(info, IPVR_A_PORT_IFINDEX) ||
	    ipvr_nl_overlay(info, &spec.prefix))
		return -EINVAL;
	if (spec.promisc && spec.prefix.len) {
		NL_SET_ERR_MSG(extack, "An interface in an overlay can't be promiscuous");
		return -EINVAL;
	}
	/* The kernel would take a name with a '%' for a pattern. */
	if (!dev_valid_name(name) || strchr(name, '%')) {
		NL_SET_ERR_MSG_ATTR(extack, info->attrs[IPVR_A_LINK],
				    "Invalid interface name");
		return -EINVAL;
	}
	if (mac && !is_valid_ether_addr(nla_data(mac))) {
		NL_SET_ERR_MSG_ATTR(extack, mac, "The MAC address is not a unicast one");
		return -EADDRNOTAVAIL;
	}
	/* Its devices may be gone already, and none may be added after them. */
	if (!check_net(router->net)) {
		NL_SET_ERR_MSG(extack, "The router's namespace is being removed");
		return -ENODEV;
	}
	if (netdev_name_in_use(router->net, name)) {
		NL_SET_ERR_MSG_ATTR(extack, info->attrs[IPVR_A_LINK],
				    "A device with this name already exists in the router");
		return -EEXIST;
	}
	if (ipvr_nl_port(info, IPVR_A_PORT_IFINDEX, &spec.port) ||
	    ipvr_nl_port(info, IPVR_A_STANDBY_IFINDEX, &spec.standby))
		return -ENODEV;
	return ipvr_iface_create(router->net, &spec, extack);
}

static int ipvr_nl_link_add(struct ipvr_router *router, struct genl_info *info)
{
	int err;

	rtnl_lock();
	err = ipvr_nl_link_create(router, info);
	rtnl_unlock();
	return err;
}

int ipvr_nl_link_add_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_on_router(skb, info, ipvr_nl_link_add);
}

static int ipvr_nl_link_del(struct ipvr_router *router, struct genl_info *info)
{
	struct ipvr_iface *iface;

	rtnl_lock();
	iface = ipvr_nl_iface(router, info);
	if (!IS_ERR(iface))
		ipvr_iface_delete(iface, NULL);
	rtnl_unlock();
	return PTR_ERR_OR_ZERO(iface);
}

int ipvr_nl_link_del_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_on_router(skb, info, ipvr_nl_link_del);
}

static int ipvr_nl_link_change(struct ipvr_iface *iface, struct genl_info *info)
{
	struct net_device *port = iface->home->port->dev, *standby = NULL;

	if (ipvr_nl_port(info, IPVR_A_PORT_IFINDEX, &port))
		return -ENODEV;
	if (iface->standby && iface->standby->port->dev != port)
		standby = iface->standby->port->dev;
	return ipvr_nl_port(info, IPVR_A_STANDBY_IFINDEX, &standby) ?:
	       ipvr_iface_set_ports(iface, port, standby, info->extack);
}

static int ipvr_nl_link_set(struct ipvr_router *router, struct genl_info *info)
{
	struct ipvr_iface *iface;
	int err;

	rtnl_lock();
	iface = ipvr_nl_iface(router, info);
	err = PTR_ERR_OR_ZERO(iface) ?: ipvr_nl_link_change(iface, info);
	rtnl_unlock();
	return err;
}

int ipvr_nl_link_set_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_on_router(skb, info, ipvr_nl_link_set);
}

struct genl_family ipvr_nl_family __ro_after_init = {
	.name = IPVR_FAMILY_NAME,
	.version = IPVR_FAMILY_VERSION,
	.module = THIS_MODULE,
	.netnsok = true,
	.parallel_ops = true,
	.ops = ipvr_nl_ops,
	.n_ops = ARRAY_SIZE(ipvr_nl_ops),
	.mcgrps = ipvr_nl_mcgrps,
	.n_mcgrps = ARRAY_SIZE(ipvr_nl_mcgrps),
};
