// SPDX-License-Identifier: GPL-2.0
/* A frame's way to its router's Linux stack. */

#include "port.h"
#include "punt.h"
#include "router.h"

/* Readies @skb for @iface's Linux stack, and counts it. */
void ipvr_punt(struct ipvr_iface *iface, struct sk_buff *skb,
	       enum ipvr_reason reason)
{
	struct ipvr_router *router = rcu_dereference(iface->router);
	unsigned int len = skb->len + ETH_HLEN;

	if (router)
		ipvr_stats_count(router->stats, IPVR_FATE_PUNT, reason, len);
	dev_sw_netstats_rx_add(iface->dev, len);

	if (iface->vlan)
		__vlan_hwaccel_clear_tag(skb);
	if (skb->pkt_type == PACKET_OTHERHOST)
		skb->pkt_type = PACKET_HOST;
	skb->dev = iface->dev;
}

/* Ends the port's receive hook for a frame that the plane has not taken. */
rx_handler_result_t ipvr_punt_received(struct ipvr_iface *iface, struct sk_buff *skb,
				       enum ipvr_reason reason)
{
	ipvr_punt(iface, skb, reason);
	return RX_HANDLER_ANOTHER;
}
