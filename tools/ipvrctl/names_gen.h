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

#define EVENT_NAMES { \
	[IPVR_EVENT_ADDED] = "added", \
	[IPVR_EVENT_DELETED] = "deleted", \
	[IPVR_EVENT_MOVED] = "moved", \
	[IPVR_EVENT_BLOCKED] = "blocked", \
	[IPVR_EVENT_FULL] = "full", \
	[IPVR_EVENT_CARD] = "card", \
	[IPVR_EVENT_FAULT] = "fault", \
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
}

#define CARD_STATE_NAMES { \
	[IPVR_CARD_STATE_READY] = "ready", \
	[IPVR_CARD_STATE_LOADING] = "loading", \
	[IPVR_CARD_STATE_FAILED] = "failed", \
	[IPVR_CARD_STATE_REMOVED] = "removed", \
}

#define STEP_NAMES { \
	[IPVR_STEP_BUILDING] = "building", \
	[IPVR_STEP_FREEING] = "freeing", \
	[IPVR_STEP_FLAGGING] = "flagging", \
	[IPVR_STEP_CONFIGURING] = "configuring", \
	[IPVR_STEP_READING] = "reading", \
}

#endif /* IPVRCTL_NAMES_GEN_H */
