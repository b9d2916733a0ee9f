/* SPDX-License-Identifier: GPL-2.0 */
/* The software plane.  All of it needs RCU, and bottom halves off. */
#ifndef _IPVR_FORWARD_H
#define _IPVR_FORWARD_H

#include "iface.h"

/* These return the reason to punt @skb, or IPVR_REASON_NONE having consumed it. */
enum ipvr_reason ipvr_forward4(struct ipvr_router *router, struct ipvr_iface *in,
			       struct sk_buff *skb);
enum ipvr_reason ipvr_forward6(struct ipvr_router *router, struct ipvr_iface *in,
			       struct sk_buff *skb);

void ipvr_tap_received(struct net_device *dev, struct sk_buff *skb);

#endif /* _IPVR_FORWARD_H */
