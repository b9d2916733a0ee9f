/* SPDX-License-Identifier: GPL-2.0 */
/* Frames that a program or a handler sends out of interfaces of its choice. */
#ifndef _IPVR_OUTPUT_H
#define _IPVR_OUTPUT_H

#include <linux/skbuff.h>

/**
 * struct ipvr_output - where a frame comes from
 * @router: only its interfaces are ever used
 * @in: the one that the frame came by
 * @from_host: another interface on that one's port sent it
 */
struct ipvr_output {
	struct ipvr_router *router;
	struct ipvr_iface *in;
	bool from_host;
};

/* These consume @skb, which starts at its Ethernet header, and return whether any copy left.
 * They need RCU, and bottom halves off.
 */
bool ipvr_output_links(const struct ipvr_output *output, struct sk_buff *skb, const u32 *links,
		       unsigned int count);
bool ipvr_output_flood(const struct ipvr_output *output, struct sk_buff *skb);

#endif /* _IPVR_OUTPUT_H */
