// SPDX-License-Identifier: GPL-2.0
/* The netlink commands for labels and the pointer cache.  A router's own root may use them. */

#include <linux/etherdevice.h>
#include <linux/rtnetlink.h>

#include "iface.h"
#include "label.h"
#include "netlink.h"
#include "router.h"

/* Runs @change under ipvr_lock, and if the request names an interface under RTNL too. */
static int ipvr_nl_change_labels(struct sk_buff *skb, struct genl_info *info,
				 int (*change)(struct ipvr_router *router, struct genl_info *info))
{
	bool names_link = info->attrs[IPVR_A_LINK];
	struct ipvr_router *router;
	int err;

	if (!netlink_net_capable(skb, CAP_NET_ADMIN))
		return -EPERM;
	if (mutex_lock_killable(&ipvr_admin_lock))
		return -EINTR;
	if (names_link)
		rtnl_lock();
	mutex_lock(&ipvr_lock);

	router = ipvr_nl_router(skb, info);
	err = PTR_ERR_OR_ZERO(router) ?: change(router, info);
	if (!IS_ERR(router))
		ipvr_mirror_commit(router);

	mutex_unlock(&ipvr_lock);
	if (names_link)
		rtnl_unlock();
	mutex_unlock(&ipvr_admin_lock);
	return err;
}

static int ipvr_nl_label_add(struct ipvr_router *router, struct genl_info *info)
{
	struct nlattr *mac = info->attrs[IPVR_A_LLADDR];
	bool cached = info->attrs[IPVR_A_CACHED];
	struct ipvr_iface *iface = NULL;

	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_LABEL))
		return -EINVAL;
	if (cached || mac || info->attrs[IPVR_A_LINK]) {
		if (GENL_REQ_ATTR_CHECK(info, IPVR_A_LLADDR))
			return -EINVAL;
		if (!is_valid_ether_addr(nla_data(mac))) {
			NL_SET_ERR_MSG_ATTR(info->extack, mac, "The MAC is not a unicast one");
			return -EADDRNOTAVAIL;
		}
		iface = ipvr_nl_iface(router, info);
		if (IS_ERR(iface))
			return PTR_ERR(iface);
	}
	return ipvr_label_add(router, nla_get_u64(info->attrs[IPVR_A_LABEL]), cached, iface,
			      mac ? nla_data(mac) : NULL, info->extack);
}

int ipvr_nl_label_add_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_change_labels(skb, info, ipvr_nl_label_add);
}

static int ipvr_nl_label_del(struct ipvr_router *router, struct genl_info *info)
{
	bool cached = info->attrs[IPVR_A_CACHED];

	if (cached && !info->attrs[IPVR_A_LABEL]) {
		ipvr_cache_flush(router);
		return 0;
	}
	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_LABEL))
		return -EINVAL;
	return ipvr_label_del(router, nla_get_u64(info->attrs[IPVR_A_LABEL]), cached, info->extack);
}

int ipvr_nl_label_del_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_change_labels(skb, info, ipvr_nl_label_del);
}

static int ipvr_nl_cache_set(struct ipvr_router *router, struct genl_info *info)
{
	struct nlattr *size = info->attrs[IPVR_A_CACHE_SIZE];

	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_CACHE_SIZE))
		return -EINVAL;
	if (nla_get_u32(size) > IPVR_LABELS_MAX) {
		NL_SET_ERR_MSG_ATTR(info->extack, size, "A cache holds at most 65536 labels");
		return -ERANGE;
	}
	return ipvr_cache_resize(router, nla_get_u32(size));
}

int ipvr_nl_cache_set_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_change_labels(skb, info, ipvr_nl_cache_set);
}

struct ipvr_label_reply {
	const struct ipvr_router *router;
	const struct ipvr_label *label;
};

static int ipvr_nl_fill_label(struct sk_buff *msg, void *object)
{
	const struct ipvr_label_reply *reply = object;
	const struct ipvr_label *label = reply->label;
	const struct ipvr_way *way = label->way;

	return nla_put_string(msg, IPVR_A_ROUTER, reply->router->name) ||
	       nla_put_u64_64bit(msg, IPVR_A_LABEL, label->value, IPVR_A_PAD) ||
	       (ipvr_label_is_cached(label) && nla_put_flag(msg, IPVR_A_CACHED)) ||
	       (way && (nla_put_string(msg, IPVR_A_LINK, way->iface->dev->name) ||
			nla_put(msg, IPVR_A_LLADDR, ETH_ALEN, way->mac)));
}

static int ipvr_nl_label_get(struct ipvr_router *router, struct genl_info *info)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);
	struct ipvr_label_reply reply = { .router = router };

	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_LABEL))
		return -EINVAL;
	if (labels)
		reply.label = ipvr_label_closest(labels, nla_get_u64(info->attrs[IPVR_A_LABEL]));
	if (reply.label)
		return ipvr_nl_reply(info, ipvr_nl_fill_label, &reply);
	GENL_SET_ERR_MSG(info, "The router has no labels");
	return -ENOENT;
}

/* RTNL keeps interfaces' names. */
int ipvr_nl_label_get_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct ipvr_router *router;
	int err;

	rtnl_lock();
	mutex_lock(&ipvr_lock);
	router = ipvr_nl_router(skb, info);
	err = PTR_ERR_OR_ZERO(router) ?: ipvr_nl_label_get(router, info);
	mutex_unlock(&ipvr_lock);
	rtnl_unlock();
	return err;
}

/* Once cb->args[1] is set, the next two hold the label that did not fit in the last message. */
static int ipvr_nl_dump_labels(struct sk_buff *msg, struct netlink_callback *cb,
			       struct ipvr_router *router)
{
	u64 from = cb->args[1] ? (u64)cb->args[2] << 32 | (u32)cb->args[3] : 0;
	struct ipvr_labels *labels = ipvr_labels_of(router);
	struct ipvr_label_reply reply = { .router = router };
	struct ipvr_label *label;

	label = labels ? ipvr_label_closest(labels, from) : NULL;
	if (label && label->value > from)
		label = ipvr_label_at(rb_first(&labels->tree));

	for (; label; label = ipvr_label_at(rb_next(&label->node))) {
		reply.label = label;
		if (label->value < from ||
		    !ipvr_nl_dump_one(msg, cb, IPVR_CMD_LABEL_GET, ipvr_nl_fill_label, &reply))
			continue;
		cb->args[1] = true;
		cb->args[2] = upper_32_bits(label->value);
		cb->args[3] = lower_32_bits(label->value);
		return -EMSGSIZE;
	}
	return 0;
}

int ipvr_nl_label_get_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	int ret;

	rtnl_lock();
	ret = ipvr_nl_dump_routers(msg, cb, ipvr_nl_dump_labels);
	rtnl_unlock();
	return ret;
}
