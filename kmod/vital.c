// SPDX-License-Identifier: GPL-2.0
/* Vital frames: those of routing and neighbour protocols, whose loss takes a router
 * off the network.  Any sender can make them, so they get only a bounded favour.
 */

#include <linux/etherdevice.h>
#include <linux/if_vlan.h>
#include <net/ip.h>
#include <net/ipv6.h>

#include "vital.h"

#define IPVR_PROTO_OSPF		89
#define IPVR_PROTO_VRRP		112

#define IPVR_PORT_BGP		179
#define IPVR_PORT_RIP		520
#define IPVR_PORT_RIPNG		521
#define IPVR_PORT_BFD		3784
#define IPVR_PORT_BFD_MULTIHOP	4784
#define IPVR_PORT_BABEL		6696

struct ipvr_ports {
	__be16 source;
	__be16 dest;
};

/* @ports is NULL if the transport header is not straight after a plain IP header. */
static bool ipvr_protocol_is_vital(u8 protocol, const struct ipvr_ports *ports)
{
	u16 dest = ports ? ntohs(ports->dest) : 0;

	switch (protocol) {
	case IPPROTO_IGMP:
	case IPVR_PROTO_OSPF:
	case IPPROTO_PIM:
	case IPVR_PROTO_VRRP:
		return true;
	case IPPROTO_TCP:
		return ports && (dest == IPVR_PORT_BGP || ports->source == htons(IPVR_PORT_BGP));
	case IPPROTO_UDP:
		return dest == IPVR_PORT_RIP || dest == IPVR_PORT_RIPNG || dest == IPVR_PORT_BFD ||
		       dest == IPVR_PORT_BFD_MULTIHOP || dest == IPVR_PORT_BABEL;
	}
	return false;
}

static bool ipvr_is_vital4(const struct sk_buff *skb, int offset)
{
	struct {
		struct iphdr ip;
		struct ipvr_ports ports;
	} buffer, *head = skb_header_pointer(skb, offset, sizeof(buffer), &buffer);
	bool plain;

	if (!head)
		return false;
	plain = head->ip.version == 4 && head->ip.ihl == 5 &&
		!(head->ip.frag_off & htons(IP_OFFSET));
	return ipvr_protocol_is_vital(head->ip.protocol, plain ? &head->ports : NULL);
}

/* Neighbour discovery has a hop limit of 255, and MLD one of 1 and a router alert. */
static bool ipvr_is_vital6(const struct sk_buff *skb, int offset)
{
	struct {
		struct ipv6hdr ip;
		struct ipvr_ports ports;
	} buffer, *head = skb_header_pointer(skb, offset, sizeof(buffer), &buffer);

	if (!head)
		return false;
	if (head->ip.nexthdr == NEXTHDR_ICMP)
		return head->ip.hop_limit == 255;
	if (head->ip.nexthdr == NEXTHDR_HOP)
		return head->ip.hop_limit == 1;
	return ipvr_protocol_is_vital(head->ip.nexthdr, &head->ports);
}

/* IS-IS has no EtherType. */
static bool ipvr_packet_is_vital(const struct sk_buff *skb, __be16 type, int offset)
{
	if (type == htons(ETH_P_IP))
		return ipvr_is_vital4(skb, offset);
	if (type == htons(ETH_P_IPV6))
		return ipvr_is_vital6(skb, offset);
	return type == htons(ETH_P_ARP) || !eth_proto_is_802_3(type);
}

/* The data of @skb begins after its Ethernet header. */
bool ipvr_is_vital(const struct sk_buff *skb)
{
	return ipvr_packet_is_vital(skb, skb->protocol, 0);
}

/* The data of @skb begins with its Ethernet header, which may have two tags. */
bool ipvr_frame_is_vital(const struct sk_buff *skb)
{
	const __be16 *type;
	__be16 buffer;
	int offset;

	for (offset = ETH_HLEN; offset <= ETH_HLEN + 2 * VLAN_HLEN; offset += VLAN_HLEN) {
		type = skb_header_pointer(skb, offset - ETH_TLEN, ETH_TLEN, &buffer);
		if (!type)
			break;
		if (!eth_type_vlan(*type))
			return ipvr_packet_is_vital(skb, *type, offset);
	}
	return false;
}
