/* SPDX-License-Identifier: GPL-2.0 */
/* A frame's way from an interface to its port. */
#ifndef _IPVR_TRANSMIT_H
#define _IPVR_TRANSMIT_H

#include <linux/etherdevice.h>

#include "port.h"
#include "qdisc.h"

/* Without @local, no interface in the host gets the frame.  Nor does any get a promiscuous
 * one's, whose source would not show that it had turned back.
 */
static __always_inline bool __ipvr_transmit(struct ipvr_iface *iface, struct sk_buff *skb,
					    bool local)
{
	const struct ethhdr *eth = (struct ethhdr *)skb->data;
	struct ipvr_port *port = READ_ONCE(iface->port);
	unsigned int len = skb->len;
	int status;
	bool sent;

	if (iface->vlan)
		__vlan_hwaccel_put_tag(skb, htons(ETH_P_8021Q), iface->vlan);

	if (local && unlikely(is_multicast_ether_addr(eth->h_dest))) {
		if (!iface->promisc)
			ipvr_flood(port, skb, iface);
	} else if (local && unlikely(ipvr_port_serves(port, iface->vlan, eth->h_dest)) &&
		   !iface->promisc) {
		/* No switch sends a frame back out of the port it came in on. */
		sent = dev_forward_skb(port->dev, skb) == NET_RX_SUCCESS;
		goto count;
	}
	skb->dev = port->dev;
	ipvr_set_sender(skb, iface);
	status = dev_queue_xmit(skb);
	sent = !net_xmit_eval(status);

count:
	if (likely(sent))
		dev_sw_netstats_tx_add(iface->dev, 1, len);
	else
		dev_core_stats_tx_dropped_inc(iface->dev);
	return sent;
}

/* Sends a frame of @iface, and returns whether the port took it. */
static __always_inline bool ipvr_transmit(struct ipvr_iface *iface, struct sk_buff *skb)
{
	return __ipvr_transmit(iface, skb, true);
}

#endif /* _IPVR_TRANSMIT_H */
