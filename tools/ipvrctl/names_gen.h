/* SPDX-License-Identifier: GPL-2.0 */
/* Generated from docs/netlink/ipvr.yaml by tools/netlink-gen; do not edit. */
#ifndef IPVRCTL_NAMES_GEN_H
#define IPVRCTL_NAMES_GEN_H

#define PLANE_NAMES { \
	[IPVR_PLANE_SW] = "sw", \
	[IPVR_PLANE_HW] = "hw", \
}

#define REASON_NAMES { \
	[IPVR_REASON_NONE] = "none", \
	[IPVR_REASON_NOT_IP] = "not-ip", \
	[IPVR_REASON_MULTICAST] = "multicast", \
	[IPVR_REASON_HEADER] = "header", \
	[IPVR_REASON_OPTIONS] = "options", \
	[IPVR_REASON_TTL] = "ttl", \
	[IPVR_REASON_MARTIAN] = "martian", \
	[IPVR_REASON_LOCAL] = "local", \
	[IPVR_REASON_NO_ROUTE] = "no-route", \
	[IPVR_REASON_ROUTE_TYPE] = "route-type", \
	[IPVR_REASON_NEIGHBOUR] = "neighbour", \
	[IPVR_REASON_MTU] = "mtu", \
	[IPVR_REASON_REDIRECT] = "redirect", \
	[IPVR_REASON_REVERSE_PATH] = "reverse-path", \
	[IPVR_REASON_FORWARDING_OFF] = "forwarding-off", \
	[IPVR_REASON_NETFILTER] = "netfilter", \
	[IPVR_REASON_TC] = "tc", \
	[IPVR_REASON_IPSEC] = "ipsec", \
	[IPVR_REASON_RULES] = "rules", \
	[IPVR_REASON_UPPER_DEVICE] = "upper-device", \
	[IPVR_REASON_FOREIGN_DEVICE] = "foreign-device", \
	[IPVR_REASON_LINK_DOWN] = "link-down", \
	[IPVR_REASON_EXCEPTION] = "exception", \
	[IPVR_REASON_PROXY_NDP] = "proxy-ndp", \
	[IPVR_REASON_METADATA] = "metadata", \
	[IPVR_REASON_RESYNC] = "resync", \
	[IPVR_REASON_NO_MEMORY] = "no-memory", \
	[IPVR_REASON_QUOTA] = "quota", \
	[IPVR_REASON_IMAGE] = "image", \
	[IPVR_REASON_TUNNEL] = "tunnel", \
	[IPVR_REASON_PROGRAM] = "program", \
	[IPVR_REASON_OTHER_HOST] = "other-host", \
}

#define DISPLACED_NAMES { \
	[IPVR_DISPLACED_NONE] = "none", \
	[IPVR_DISPLACED_CARD_FULL] = "card-full", \
	[IPVR_DISPLACED_CARD_LOADING] = "card-loading", \
	[IPVR_DISPLACED_CARD_FAILED] = "card-failed", \
	[IPVR_DISPLACED_CARD_REMOVED] = "card-removed", \
	[IPVR_DISPLACED_QUOTA] = "quota", \
}

#define XDP_BAR_NAMES { \
	[IPVR_XDP_BAR_NONE] = "none", \
	[IPVR_XDP_BAR_KERNEL] = "kernel", \
	[IPVR_XDP_BAR_DRIVER] = "driver", \
	[IPVR_XDP_BAR_OFFLOADS] = "offloads", \
	[IPVR_XDP_BAR_HOOKS] = "hooks", \
	[IPVR_XDP_BAR_CAPTURE] = "capture", \
	[IPVR_XDP_BAR_LINK_DOWN] = "link-down", \
}

#define HAPPENING_NAMES { \
	[IPVR_HAPPENING_ADDED] = "added", \
	[IPVR_HAPPENING_DELETED] = "deleted", \
	[IPVR_HAPPENING_MOVED] = "moved", \
	[IPVR_HAPPENING_BLOCKED] = "blocked", \
	[IPVR_HAPPENING_FULL] = "full", \
	[IPVR_HAPPENING_CARD] = "card", \
	[IPVR_HAPPENING_FAULT] = "fault", \
}

#define RESOURCE_NAMES { \
	[IPVR_RESOURCE_CARD_ROUTERS] = "card-routers", \
	[IPVR_RESOURCE_CARD_LINKS] = "card-links", \
	[IPVR_RESOURCE_CARD_HOPS] = "card-hops", \
	[IPVR_RESOURCE_CARD_SRAM] = "card-sram", \
	[IPVR_RESOURCE_HOPS] = "hops", \
	[IPVR_RESOURCE_ROUTE_QUOTA] = "route-quota", \
	[IPVR_RESOURCE_HOP_QUOTA] = "hop-quota", \
	[IPVR_RESOURCE_SRAM_QUOTA] = "sram-quota", \
	[IPVR_RESOURCE_CARD_STAGES] = "card-stages", \
}

#define CARD_STATE_NAMES { \
	[IPVR_CARD_STATE_READY] = "ready", \
	[IPVR_CARD_STATE_LOADING] = "loading", \
	[IPVR_CARD_STATE_FAILED] = "failed", \
	[IPVR_CARD_STATE_REMOVED] = "removed", \
}

#define STEP_KIND_NAMES { \
	[IPVR_STEP_KIND_BUILDING] = "building", \
	[IPVR_STEP_KIND_FREEING] = "freeing", \
	[IPVR_STEP_KIND_FLAGGING] = "flagging", \
	[IPVR_STEP_KIND_CONFIGURING] = "configuring", \
	[IPVR_STEP_KIND_READING] = "reading", \
}

#define TABLE_KIND_NAMES { \
	[IPVR_TABLE_KIND_EXACT] = "exact", \
	[IPVR_TABLE_KIND_LPM] = "lpm", \
	[IPVR_TABLE_KIND_TERNARY] = "ternary", \
}

#define REASON_MEANINGS { \
	[IPVR_REASON_NONE] = \
		"The plane forwards the packet.", \
	[IPVR_REASON_NOT_IP] = \
		"The frame holds neither IPv4 nor IPv6; ARP, for example.", \
	[IPVR_REASON_MULTICAST] = \
		"The frame or the packet is multicast or broadcast.", \
	[IPVR_REASON_HEADER] = \
		"The IP header is truncated or corrupt.", \
	[IPVR_REASON_OPTIONS] = \
		"The packet has IPv4 options or an IPv6 hop-by-hop header.", \
	[IPVR_REASON_TTL] = \
		"The TTL or hop limit runs out here.", \
	[IPVR_REASON_MARTIAN] = \
		"The source or destination is one that Linux must judge.", \
	[IPVR_REASON_LOCAL] = \
		"The packet is for the router itself.", \
	[IPVR_REASON_NO_ROUTE] = \
		"No route covers the destination.", \
	[IPVR_REASON_ROUTE_TYPE] = \
		"The route is of a kind that the plane leaves to Linux.", \
	[IPVR_REASON_NEIGHBOUR] = \
		"The next hop has no usable link-layer address.", \
	[IPVR_REASON_MTU] = \
		"The packet is too long for its route or interface.", \
	[IPVR_REASON_REDIRECT] = \
		"The packet would leave by the interface it came in on.", \
	[IPVR_REASON_REVERSE_PATH] = \
		"The source does not pass the plane's reverse-path check.", \
	[IPVR_REASON_FORWARDING_OFF] = \
		"Forwarding is turned off.", \
	[IPVR_REASON_NETFILTER] = \
		"A netfilter hook must see the packet.", \
	[IPVR_REASON_TC] = \
		"A queueing discipline or a tc filter must see the packet.", \
	[IPVR_REASON_IPSEC] = \
		"The router has IPsec policies.", \
	[IPVR_REASON_RULES] = \
		"The router has routing rules that the plane does not model.", \
	[IPVR_REASON_UPPER_DEVICE] = \
		"Another device is stacked on the interface, or is its master.", \
	[IPVR_REASON_FOREIGN_DEVICE] = \
		"The route leaves by a device that the plane cannot send on.", \
	[IPVR_REASON_LINK_DOWN] = \
		"An interface on the packet's way is down or has no carrier.", \
	[IPVR_REASON_EXCEPTION] = \
		"Linux may have learnt a path MTU or a redirect for the route.", \
	[IPVR_REASON_PROXY_NDP] = \
		"The router answers neighbour discovery for other hosts.", \
	[IPVR_REASON_METADATA] = \
		"The packet carries kernel state that can affect its routing.", \
	[IPVR_REASON_RESYNC] = \
		"The plane's tables are catching up with the kernel's.", \
	[IPVR_REASON_NO_MEMORY] = \
		"The plane's tables are full, or an allocation failed.", \
	[IPVR_REASON_QUOTA] = \
		"The router has more routes, next hops or SRAM than its quota.", \
	[IPVR_REASON_IMAGE] = \
		"The card's plane lacks a feature that the router uses.", \
	[IPVR_REASON_TUNNEL] = \
		"The packet enters or leaves a tunnel in a way that the plane leaves to Linux.", \
	[IPVR_REASON_PROGRAM] = \
		"The program sends the packet to Linux or a handler, or has no room on the card.", \
	[IPVR_REASON_OTHER_HOST] = \
		"The frame is for another unicast MAC than the interface's.", \
}

#endif /* IPVRCTL_NAMES_GEN_H */
