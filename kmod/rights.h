/* SPDX-License-Identifier: GPL-2.0 */
/* Who may do what, and as whom an interface may speak: see docs/security.md. */
#ifndef _IPVR_RIGHTS_H
#define _IPVR_RIGHTS_H

#include <linux/netdevice.h>

#include "iface.h"

#define IPVR_HOST_ONLY	"Only the host's administrator may do this, from outside any router"

bool ipvr_net_is_hosts(const struct net *net);
bool ipvr_caller_is_admin(void);

/* A claim records that an interface has a MAC.  These need RTNL. */
struct ipvr_claim *ipvr_claim_make(struct net_device *dev, const u8 *mac);
void ipvr_claim_drop(struct ipvr_claim *claim);
bool ipvr_may_take_mac(const struct ipvr_iface *iface, const u8 *mac);
bool ipvr_may_take_vlan(const struct ipvr_iface *iface, u16 vlan);

/* These need RCU. */
bool ipvr_vlan_is_foreign(const struct ipvr_port *port, const struct ipvr_iface *iface,
			  u16 vlan);
bool ipvr_may_send(const struct ipvr_iface *iface, const struct sk_buff *skb);

#endif /* _IPVR_RIGHTS_H */
