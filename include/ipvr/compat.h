/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that differs between the supported kernels, 6.1 and 6.12. */
#ifndef _IPVR_COMPAT_H
#define _IPVR_COMPAT_H

#include <linux/mroute_base.h>
#include <linux/netdevice.h>
#include <linux/version.h>
#include <net/devlink.h>
#include <net/genetlink.h>
#include <net/ip_fib.h>
#include <net/ip_tunnels.h>

/* checkpatch allows the mixed-case names that it finds under include/. */
struct Qdisc;
struct Qdisc_ops;

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 12, 0)

#include <linux/unaligned.h>
#include <net/gso.h>
#include <net/page_pool/helpers.h>
#include <net/tcx.h>

/* A program can call a module's kfunc only if the module has BTF. */
#ifdef CONFIG_DEBUG_INFO_BTF_MODULES
#define IPVR_HAS_XDP
#endif

/* Not 0 if tc may act in that direction; ipvr_tc_acts() says whether it does. */
static __always_inline unsigned long ipvr_tc_hook(const struct net_device *dev, bool ingress)
{
#ifdef CONFIG_NET_XGRESS
	/* It is only compared with 0. */
	return (__force unsigned long)data_race(ingress ? dev->tcx_ingress : dev->tcx_egress);
#else
	return 0;
#endif
}

/* Whether @dev has a tc filter or program in that direction.  Needs RCU. */
static __always_inline bool ipvr_tc_acts(const struct net_device *dev, bool ingress)
{
#ifdef CONFIG_NET_XGRESS
	struct bpf_mprog_entry *entry = ingress ? rcu_dereference(dev->tcx_ingress) :
						  rcu_dereference(dev->tcx_egress);

	return unlikely(entry) && (rcu_access_pointer(tcx_entry(entry)->miniq) ||
				   READ_ONCE(entry->fp_items[0].prog));
#else
	return false;
#endif
}

static inline void ipvr_netdev_set_lltx(struct net_device *dev)
{
	dev->lltx = true;
}

static inline struct nlattr **ipvr_dump_attrs(struct netlink_callback *cb)
{
	return genl_info_dump(cb)->attrs;
}

static inline u32 ipvr_hash_flow_keys(const struct net *net,
				      struct flow_keys *keys)
{
	return fib_multipath_hash_from_keys(net, keys);
}

/* The core names the driver by itself. */
static inline int ipvr_devlink_put_driver(struct devlink_info_req *req, const char *name)
{
	return 0;
}

static inline int ipvr_fmsg_put_string(struct devlink_fmsg *fmsg, const char *name,
				       const char *value)
{
	devlink_fmsg_string_pair_put(fmsg, name, value);
	return 0;
}

static inline struct ip_tunnel *ipvr_call_tunnel_lookup(typeof(ip_tunnel_lookup) *lookup,
							struct ip_tunnel_net *table, int link,
							__be32 remote, __be32 local)
{
	IP_TUNNEL_DECLARE_FLAGS(flags) = {};

	__set_bit(IP_TUNNEL_NO_KEY_BIT, flags);
	return lookup(table, link, flags, remote, local, 0);
}

static inline bool ipvr_tunnel_key_sets_df(const struct ip_tunnel_key *key)
{
	return test_bit(IP_TUNNEL_DONT_FRAGMENT_BIT, key->tun_flags);
}

static inline void ipvr_mfc_count(struct mr_mfc *route, unsigned long packets, unsigned long bytes)
{
	atomic_long_add(packets, &route->mfc_un.res.pkt);
	atomic_long_add(bytes, &route->mfc_un.res.bytes);
}

#else

#include <asm/unaligned.h>
#include <net/page_pool.h>

#define MODULE_ALIAS_NET_SCH(id)	MODULE_ALIAS("sch_" id)

#ifndef __flatten
#define __flatten			__attribute__((flatten))
#ifndef __uninitialized
#define __uninitialized			__attribute__((uninitialized))
#endif
#endif

static __always_inline bool ipvr_tc_acts(const struct net_device *dev, bool ingress)
{
#ifdef CONFIG_NET_CLS_ACT
	return ingress ? rcu_access_pointer(dev->miniq_ingress) :
			 rcu_access_pointer(dev->miniq_egress);
#else
	return false;
#endif
}

static __always_inline unsigned long ipvr_tc_hook(const struct net_device *dev, bool ingress)
{
	return ipvr_tc_acts(dev, ingress);
}

static inline void ipvr_netdev_set_lltx(struct net_device *dev)
{
	dev->features |= NETIF_F_LLTX;
}

static inline struct nlattr **ipvr_dump_attrs(struct netlink_callback *cb)
{
	return genl_dumpit_info(cb)->attrs;
}

static inline u32 ipvr_hash_flow_keys(const struct net *net,
				      struct flow_keys *keys)
{
	return flow_hash_from_keys(keys);
}

static inline int ipvr_devlink_put_driver(struct devlink_info_req *req, const char *name)
{
	return devlink_info_driver_name_put(req, name);
}

static inline int ipvr_fmsg_put_string(struct devlink_fmsg *fmsg, const char *name,
				       const char *value)
{
	return devlink_fmsg_string_pair_put(fmsg, name, value);
}

static inline struct ip_tunnel *ipvr_call_tunnel_lookup(typeof(ip_tunnel_lookup) *lookup,
							struct ip_tunnel_net *table, int link,
							__be32 remote, __be32 local)
{
	return lookup(table, link, TUNNEL_NO_KEY, remote, local, 0);
}

static inline bool ipvr_tunnel_key_sets_df(const struct ip_tunnel_key *key)
{
	return key->tun_flags & TUNNEL_DONT_FRAGMENT;
}

static inline void ipvr_mfc_count(struct mr_mfc *route, unsigned long packets, unsigned long bytes)
{
	route->mfc_un.res.pkt += packets;
	route->mfc_un.res.bytes += bytes;
}

#endif

#endif /* _IPVR_COMPAT_H */
