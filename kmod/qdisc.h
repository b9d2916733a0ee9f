/* SPDX-License-Identifier: GPL-2.0 */
/* The qdisc "ipvr", which shares a port's output among routers. */
#ifndef _IPVR_QDISC_H
#define _IPVR_QDISC_H

#include "iface.h"

/* A frame on its way to a port names its tenant in skb_iif, negated.  The index that
 * was there means nothing outside the router's namespace.  No socket, filter or program
 * can write the field, and no device has such an index.  It lasts through segmentation
 * and stacked devices, and is overwritten when the frame is next received.
 */
static inline void ipvr_set_sender(struct sk_buff *skb, const struct ipvr_iface *iface)
{
	skb->skb_iif = -READ_ONCE(iface->tenant);
}

/* Returns 0 for the host's own frames. */
static inline u32 ipvr_sender(const struct sk_buff *skb)
{
	return skb->skb_iif < 0 ? -(u32)skb->skb_iif : 0;
}

bool ipvr_qdisc_is_ours(const struct Qdisc *sch);
int ipvr_qdisc_register(void);
void ipvr_qdisc_unregister(void);

#endif /* _IPVR_QDISC_H */
