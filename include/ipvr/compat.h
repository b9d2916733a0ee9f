/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that differs between the supported kernels, 6.1 and 6.12. */
#ifndef _IPVR_COMPAT_H
#define _IPVR_COMPAT_H

#include <linux/netdevice.h>
#include <linux/version.h>
#include <net/genetlink.h>
#include <net/ip_fib.h>

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 12, 0)

#include <linux/unaligned.h>
#include <net/gso.h>
#include <net/page_pool/helpers.h>

#define IPVR_TC_INGRESS		tcx_ingress
#define IPVR_TC_EGRESS		tcx_egress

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

#else

#include <asm/unaligned.h>
#include <net/page_pool.h>

#define IPVR_TC_INGRESS		miniq_ingress
#define IPVR_TC_EGRESS		miniq_egress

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

#endif

#endif /* _IPVR_COMPAT_H */
