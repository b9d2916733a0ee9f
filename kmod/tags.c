// SPDX-License-Identifier: GPL-2.0
/* Priority tags, which have VLAN 0, in front of a frame's real tag.  Linux looks
 * behind them for a VLAN device only after a port's receive hook has run.
 */

#include "port.h"

/* Returns the 802.1Q VLAN behind the priority tags of @skb, or 0. */
u16 ipvr_hidden_vlan(const struct sk_buff *skb)
{
	__be16 type = skb->protocol;
	const struct vlan_hdr *tag;
	struct vlan_hdr buffer;
	unsigned int i;
	u16 vlan;

	if (!skb_vlan_tag_present(skb) || skb_vlan_tag_get_id(skb))
		return 0;

	for (i = 0; i < VLAN_MAX_DEPTH - 1 && eth_type_vlan(type); i++) {
		tag = skb_header_pointer(skb, i * VLAN_HLEN, VLAN_HLEN, &buffer);
		if (!tag)
			break;
		vlan = ntohs(tag->h_vlan_TCI) & VLAN_VID_MASK;
		if (vlan)
			return type == htons(ETH_P_8021Q) ? vlan : 0;
		type = tag->h_vlan_encapsulated_proto;
	}
	return 0;
}

/* Makes the hidden VLAN the frame's own.  Frees @skb if it returns NULL. */
struct sk_buff *ipvr_reveal_vlan(struct sk_buff *skb)
{
	while (skb && !skb_vlan_tag_get_id(skb)) {
		__vlan_hwaccel_clear_tag(skb);
		skb = skb_vlan_untag(skb);
	}
	return skb;
}
