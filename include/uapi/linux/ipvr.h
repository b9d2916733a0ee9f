/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* Generated from docs/netlink/ipvr.yaml by tools/netlink-gen; do not edit. */
/* Management of ipvr's routers, their interfaces and the cards they run on. */
#ifndef _UAPI_LINUX_IPVR_H
#define _UAPI_LINUX_IPVR_H

#define IPVR_FAMILY_NAME	"ipvr"
#define IPVR_FAMILY_VERSION	1

/* Bytes in a router's name, without the NUL. */
#define IPVR_ROUTER_NAME_MAX	63

/* The highest VLAN of an interface. */
#define IPVR_VLAN_MAX	4094

/* Flat labels in a router, and as many again in its cache. */
#define IPVR_LABELS_MAX	65536

/* Bytes in the name of a program's table, without the NUL. */
#define IPVR_TABLE_NAME_MAX	15

/* Where packets are forwarded. */
enum ipvr_plane {
	/* By the kernel module. */
	IPVR_PLANE_SW = 0,
	/* By a card. */
	IPVR_PLANE_HW = 1,

	__IPVR_PLANE_MAX,
	IPVR_PLANE_MAX = (__IPVR_PLANE_MAX - 1)
};

/* Why a packet goes to the router's Linux stack. */
enum ipvr_reason {
	/* The plane forwards the packet. */
	IPVR_REASON_NONE = 0,
	/* The frame holds neither IPv4 nor IPv6; ARP, for example. */
	IPVR_REASON_NOT_IP = 1,
	/* The frame or the packet is multicast or broadcast. */
	IPVR_REASON_MULTICAST = 2,
	/* The IP header is truncated or corrupt. */
	IPVR_REASON_HEADER = 3,
	/* The packet has IPv4 options or an IPv6 hop-by-hop header. */
	IPVR_REASON_OPTIONS = 4,
	/* The TTL or hop limit runs out here. */
	IPVR_REASON_TTL = 5,
	/* The source or destination is one that Linux must judge. */
	IPVR_REASON_MARTIAN = 6,
	/* The packet is for the router itself. */
	IPVR_REASON_LOCAL = 7,
	/* No route covers the destination. */
	IPVR_REASON_NO_ROUTE = 8,
	/* The route is of a kind that the plane leaves to Linux. */
	IPVR_REASON_ROUTE_TYPE = 9,
	/* The next hop has no usable link-layer address. */
	IPVR_REASON_NEIGHBOUR = 10,
	/* The packet is too long for its route or interface. */
	IPVR_REASON_MTU = 11,
	/* The packet would leave by the interface it came in on. */
	IPVR_REASON_REDIRECT = 12,
	/* The source does not pass the plane's reverse-path check. */
	IPVR_REASON_REVERSE_PATH = 13,
	/* Forwarding is turned off. */
	IPVR_REASON_FORWARDING_OFF = 14,
	/* A netfilter hook must see the packet. */
	IPVR_REASON_NETFILTER = 15,
	/* A queueing discipline or a tc filter must see the packet. */
	IPVR_REASON_TC = 16,
	/* The router has IPsec policies. */
	IPVR_REASON_IPSEC = 17,
	/* The router has routing rules that the plane does not model. */
	IPVR_REASON_RULES = 18,
	/* Another device is stacked on the interface, or is its master. */
	IPVR_REASON_UPPER_DEVICE = 19,
	/* The route leaves by a device that the plane cannot send on. */
	IPVR_REASON_FOREIGN_DEVICE = 20,
	/* An interface on the packet's way is down or has no carrier. */
	IPVR_REASON_LINK_DOWN = 21,
	/* Linux may have learnt a path MTU or a redirect for the route. */
	IPVR_REASON_EXCEPTION = 22,
	/* The router answers neighbour discovery for other hosts. */
	IPVR_REASON_PROXY_NDP = 23,
	/* The packet carries kernel state that can affect its routing. */
	IPVR_REASON_METADATA = 24,
	/* The plane's tables are catching up with the kernel's. */
	IPVR_REASON_RESYNC = 25,
	/* The plane's tables are full, or an allocation failed. */
	IPVR_REASON_NO_MEMORY = 26,
	/* The router has more routes, next hops or SRAM than its quota. */
	IPVR_REASON_QUOTA = 27,
	/* The card's plane lacks a feature that the router uses. */
	IPVR_REASON_IMAGE = 28,
	/* The packet enters or leaves a tunnel in a way that the plane
	 * leaves to Linux.
	 */
	IPVR_REASON_TUNNEL = 29,
	/* The program sends the packet to Linux or a handler, or has no room
	 * on the card.
	 */
	IPVR_REASON_PROGRAM = 30,
	/* The frame is for another unicast MAC than the interface's. */
	IPVR_REASON_OTHER_HOST = 31,

	__IPVR_REASON_MAX,
	IPVR_REASON_MAX = (__IPVR_REASON_MAX - 1)
};

/* Why a router that belongs on a card is on the software plane. */
enum ipvr_displaced {
	/* It is where it was put. */
	IPVR_DISPLACED_NONE = 0,
	/* The card has no room for it. */
	IPVR_DISPLACED_CARD_FULL = 1,
	/* The card is being loaded. */
	IPVR_DISPLACED_CARD_LOADING = 2,
	/* The card has failed, or has no plane. */
	IPVR_DISPLACED_CARD_FAILED = 3,
	/* The card, or its driver, has gone. */
	IPVR_DISPLACED_CARD_REMOVED = 4,
	/* It needs more SRAM than its quota. */
	IPVR_DISPLACED_QUOTA = 5,

	__IPVR_DISPLACED_MAX,
	IPVR_DISPLACED_MAX = (__IPVR_DISPLACED_MAX - 1)
};

/* What keeps a port's frames off the XDP path. */
enum ipvr_xdp_bar {
	/* Nothing does. */
	IPVR_XDP_BAR_NONE = 0,
	/* The kernel is older than 6.12, or has no BTF for modules. */
	IPVR_XDP_BAR_KERNEL = 1,
	/* The port's driver can't redirect frames, or can't now send
	 * redirected ones.
	 */
	IPVR_XDP_BAR_DRIVER = 2,
	/* Frames may arrive without their VLAN tag or their checksum. */
	IPVR_XDP_BAR_OFFLOADS = 3,
	/* A qdisc, tc, netfilter or generic XDP is set on the port. */
	IPVR_XDP_BAR_HOOKS = 4,
	/* Somebody is capturing on the port. */
	IPVR_XDP_BAR_CAPTURE = 5,
	/* The port is down or has no carrier. */
	IPVR_XDP_BAR_LINK_DOWN = 6,

	__IPVR_XDP_BAR_MAX,
	IPVR_XDP_BAR_MAX = (__IPVR_XDP_BAR_MAX - 1)
};

/* What a notification tells of. */
enum ipvr_happening {
	/* A router has been added. */
	IPVR_HAPPENING_ADDED = 0,
	/* A router has gone. */
	IPVR_HAPPENING_DELETED = 1,
	/* A router has changed its plane, or its reason for being off its
	 * card.
	 */
	IPVR_HAPPENING_MOVED = 2,
	/* The reasons that keep a router's traffic off its plane have
	 * changed.
	 */
	IPVR_HAPPENING_BLOCKED = 3,
	/* A table had no room for something of a router's. */
	IPVR_HAPPENING_FULL = 4,
	/* A card has changed its state. */
	IPVR_HAPPENING_CARD = 5,
	/* A card has misbehaved. */
	IPVR_HAPPENING_FAULT = 6,

	__IPVR_HAPPENING_MAX,
	IPVR_HAPPENING_MAX = (__IPVR_HAPPENING_MAX - 1)
};

/* What a router can run out of. */
enum ipvr_resource {
	/* The card's slots for routers. */
	IPVR_RESOURCE_CARD_ROUTERS = 0,
	/* The card's slots for interfaces. */
	IPVR_RESOURCE_CARD_LINKS = 1,
	/* The card's slots for next hops. */
	IPVR_RESOURCE_CARD_HOPS = 2,
	/* The card's SRAM. */
	IPVR_RESOURCE_CARD_SRAM = 3,
	/* The next hops of one router in the host. */
	IPVR_RESOURCE_HOPS = 4,
	/* Its quota of routes. */
	IPVR_RESOURCE_ROUTE_QUOTA = 5,
	/* Its quota of next hops. */
	IPVR_RESOURCE_HOP_QUOTA = 6,
	/* Its quota of SRAM. */
	IPVR_RESOURCE_SRAM_QUOTA = 7,
	/* The card's rows and instructions for programs. */
	IPVR_RESOURCE_CARD_STAGES = 8,

	__IPVR_RESOURCE_MAX,
	IPVR_RESOURCE_MAX = (__IPVR_RESOURCE_MAX - 1)
};

/* Whether a card can take routers. */
enum ipvr_card_state {
	/* It can, if it has a plane. */
	IPVR_CARD_STATE_READY = 0,
	/* It is being loaded. */
	IPVR_CARD_STATE_LOADING = 1,
	/* It has failed, and is not yet recovered. */
	IPVR_CARD_STATE_FAILED = 2,
	/* It has gone, or its driver has. */
	IPVR_CARD_STATE_REMOVED = 3,

	__IPVR_CARD_STATE_MAX,
	IPVR_CARD_STATE_MAX = (__IPVR_CARD_STATE_MAX - 1)
};

/* A long part of a move or a load. */
enum ipvr_step_kind {
	/* A router's tries are built in the SRAM. It counts words. */
	IPVR_STEP_KIND_BUILDING = 0,
	/* They are freed. It counts words. */
	IPVR_STEP_KIND_FREEING = 1,
	/* A table's IPv4 routes get the flags that "ip route" shows. It
	 * counts routes.
	 */
	IPVR_STEP_KIND_FLAGGING = 2,
	/* A bitstream goes to the FPGA. It counts bytes. */
	IPVR_STEP_KIND_CONFIGURING = 3,
	/* An audit reads the SRAM back. It counts words. */
	IPVR_STEP_KIND_READING = 4,

	__IPVR_STEP_KIND_MAX,
	IPVR_STEP_KIND_MAX = (__IPVR_STEP_KIND_MAX - 1)
};

/* How a program's table matches. */
enum ipvr_table_kind {
	/* A flow has no mask. */
	IPVR_TABLE_KIND_EXACT = 0,
	/* A flow's mask leaves out some low bits of the last field, and the
	 * longest wins.
	 */
	IPVR_TABLE_KIND_LPM = 1,
	/* A flow has any mask, and the highest priority wins. */
	IPVR_TABLE_KIND_TERNARY = 2,

	__IPVR_TABLE_KIND_MAX,
	IPVR_TABLE_KIND_MAX = (__IPVR_TABLE_KIND_MAX - 1)
};

/* Attributes of all commands. */
enum {
	/* pad */
	IPVR_A_PAD = 1,
	/* string: A router's name: letters, digits, '_', '.' and '-',
	 * starting with neither '-' nor '.'.
	 */
	IPVR_A_ROUTER = 2,
	/* u32: An open file of the network namespace to adopt. */
	IPVR_A_NETNS_FD = 3,
	/* u64: The inode number of the router's network namespace. */
	IPVR_A_NETNS_INODE = 4,
	/* u32: Of a router, where it runs. Of an interface, where what it
	 * receives is forwarded. Of a route, the plane that was asked.
	 */
	IPVR_A_PLANE = 5,
	/* u32: How many interfaces the router or the port has. */
	IPVR_A_LINKS = 6,
	/* u32: IPv4 routes in the mirror. */
	IPVR_A_ROUTES4 = 7,
	/* u32: IPv6 routes in the mirror. */
	IPVR_A_ROUTES6 = 8,
	/* u32: Next hops in the mirror. */
	IPVR_A_HOPS = 9,
	/* u64: Bytes of host memory that ipvr holds for the router. */
	IPVR_A_MEMORY = 10,
	/* u32: What now keeps some or all of a router's traffic off its
	 * plane.
	 */
	IPVR_A_BLOCKED = 11,
	/* nest: What became of the packets that the router received. */
	IPVR_A_STATS = 12,
	/* nest: The punted packets, one nest for each reason that has any. */
	IPVR_A_PUNTS = 13,
	/* string: An interface's name in its router's namespace. */
	IPVR_A_LINK = 14,
	/* u32: An interface's index in its router's namespace. */
	IPVR_A_IFINDEX = 15,
	/* string: The name of an interface's port. */
	IPVR_A_PORT = 16,
	/* u32: The port's index; in a request, in the sender's namespace. */
	IPVR_A_PORT_IFINDEX = 17,
	/* binary: An interface's MAC address; random if link-add has none. */
	IPVR_A_ADDRESS = 18,
	/* u16: An interface's VLAN; absent for untagged frames. */
	IPVR_A_VLAN = 19,
	/* flag: The interface is administratively up. */
	IPVR_A_UP = 20,
	/* binary: A destination, 4 bytes for IPv4 or 16 for IPv6. */
	IPVR_A_DST = 21,
	/* u8: The length of the longest prefix that covers the destination. */
	IPVR_A_PREFIX_LEN = 22,
	/* binary: The next hop, 4 or 16 bytes whatever the destination's
	 * family.
	 */
	IPVR_A_GATEWAY = 23,
	/* binary: The next hop's MAC address. */
	IPVR_A_LLADDR = 24,
	/* u32: Why the plane would punt; absent if it would forward. */
	IPVR_A_REASON = 25,
	/* string: A card's PCI name. */
	IPVR_A_CARD = 26,
	/* string: The names of a card's ports, in order. */
	IPVR_A_CARD_PORTS = 27,
	/* nest: A card's slots for routers. */
	IPVR_A_CARD_ROUTERS = 28,
	/* nest: A card's slots for interfaces. */
	IPVR_A_CARD_LINKS = 29,
	/* nest: A card's slots for next hops. */
	IPVR_A_CARD_HOPS = 30,
	/* nest: A card's SRAM, in bytes. */
	IPVR_A_CARD_SRAM = 31,
	/* flag: The card has stopped answering. */
	IPVR_A_FAILED = 32,
	/* u32: Changes that wait to be applied to the router's tables. */
	IPVR_A_BACKLOG = 33,
	/* u32: The most that have waited, those from a reading of whole
	 * tables apart.
	 */
	IPVR_A_BACKLOG_PEAK = 34,
	/* flag: The card is being loaded, and its tables read as 0. */
	IPVR_A_LOADING = 35,
	/* u32: The JTAG IDCODE of a card's FPGA. */
	IPVR_A_CARD_IDCODE = 36,
	/* u32: The build of a card's shell. */
	IPVR_A_CARD_SHELL = 37,
	/* string: The name in the image of a card's plane; absent if none
	 * was loaded.
	 */
	IPVR_A_CARD_IMAGE = 38,
	/* u32: What a card's plane forwards, as the IPVR_IMAGE_F_ bits of
	 * linux/ipvr_image.h; 0 if it has no plane.
	 */
	IPVR_A_CARD_FEATURES = 39,
	/* flag: A program places the router. Setting a plane without this
	 * flag ends that; setting one with it fails with EPERM for any other
	 * router.
	 */
	IPVR_A_AUTO = 40,
	/* u64: The packets a second that a router is declared to need; 0 for
	 * none.
	 */
	IPVR_A_DEMAND_PPS = 41,
	/* u64: The same in bits a second. Setting either clears the other. */
	IPVR_A_DEMAND_BPS = 42,
	/* u32: Why a router has left its card; absent if it has not. */
	IPVR_A_DISPLACED = 43,
	/* nest: What a router takes of its card or, in software, is likely
	 * to; absent if no card could take it now.
	 */
	IPVR_A_NEEDS = 44,
	/* string: The name of an interface's standby port. */
	IPVR_A_STANDBY = 45,
	/* u32: Its index; in a request, in the sender's namespace, or 0 for
	 * none.
	 */
	IPVR_A_STANDBY_IFINDEX = 46,
	/* flag: The interface is using its standby port. */
	IPVR_A_ON_STANDBY = 47,
	/* u64: The packets a second that a router may receive; 0 for no
	 * limit.
	 */
	IPVR_A_RATE_PPS = 48,
	/* u64: The same in bits a second. Setting either clears the other. */
	IPVR_A_RATE_BPS = 49,
	/* u64: The packets, or for a rate in bits the bytes, that may come
	 * at once. It is set only with a rate; absent or 0, it is the
	 * default.
	 */
	IPVR_A_BURST = 50,
	/* u32: The routes that ipvr holds for a router at most; 0 for no
	 * quota.
	 */
	IPVR_A_ROUTE_QUOTA = 51,
	/* u32: The same for next hops. */
	IPVR_A_HOP_QUOTA = 52,
	/* u64: The same for bytes of a card's SRAM. */
	IPVR_A_SRAM_QUOTA = 53,
	/* binary: A source, for routing rules to see; as long as the
	 * destination.
	 */
	IPVR_A_SRC = 54,
	/* string: The incoming interface, for routing rules to see. */
	IPVR_A_IIF = 55,
	/* u64: A flat label. */
	IPVR_A_LABEL = 56,
	/* flag: The label is in its router's pointer cache. */
	IPVR_A_CACHED = 57,
	/* u32: How many labels a router's cache may hold. */
	IPVR_A_CACHE_SIZE = 58,
	/* u32: How many labels a router has, cached ones apart; absent if it
	 * never had any.
	 */
	IPVR_A_LABELS = 59,
	/* u32: How many are in its cache. */
	IPVR_A_LABELS_CACHED = 60,
	/* binary: The prefix of the inner destinations that select an
	 * interface whose MAC is shared.
	 */
	IPVR_A_OVERLAY = 61,
	/* u8: That prefix's length. */
	IPVR_A_OVERLAY_LEN = 62,
	/* string: The ipip device that a route leads into. */
	IPVR_A_TUNNEL = 63,
	/* nest: The part of a router's sw count that was forwarded under
	 * XDP.
	 */
	IPVR_A_XDP = 64,
	/* u32: What keeps the frames that a port receives off the XDP path;
	 * absent if nothing.
	 */
	IPVR_A_XDP_RX_BAR = 65,
	/* u32: The same for the frames that it is to send. */
	IPVR_A_XDP_TX_BAR = 66,
	/* u32: What has happened. */
	IPVR_A_EVENT = 67,
	/* u32: What was full. */
	IPVR_A_RESOURCE = 68,
	/* u32: A card's new state. */
	IPVR_A_CARD_STATE = 69,
	/* string: A card's fault, in words that may change between releases. */
	IPVR_A_CAUSE = 70,
	/* u32: What is being done. */
	IPVR_A_STEP = 71,
	/* u64: How much of it has been. */
	IPVR_A_DONE = 72,
	/* u64: How much there is, perhaps as an estimate. */
	IPVR_A_TOTAL = 73,
	/* flag: An audit is to correct what it finds or, in a reply, has
	 * done so.
	 */
	IPVR_A_REPAIR = 74,
	/* nest: The mirror's IPv4 prefixes, compared with the kernel's. */
	IPVR_A_ROUTES_AUDIT = 75,
	/* nest: The ranges of addresses in the software plane's tries,
	 * compared with the mirror.
	 */
	IPVR_A_SW_AUDIT = 76,
	/* nest: Those of the host's copy of the card's tries, likewise. */
	IPVR_A_HW_AUDIT = 77,
	/* nest: The words in use in a card's SRAM, read back and compared
	 * with the host's copy.
	 */
	IPVR_A_SRAM_AUDIT = 78,
	/* u32: The routing table that has the prefix. */
	IPVR_A_TABLE = 79,
	/* u32: The plane that would forward; a card leaves some routes to
	 * software.
	 */
	IPVR_A_FORWARDER = 80,
	/* flag: The interface has its port's VLAN to itself, and receives
	 * all its frames.
	 */
	IPVR_A_PROMISC = 81,
	/* u32: The most that the sizes of a router's tables may add up to; 0
	 * for no quota.
	 */
	IPVR_A_FLOW_QUOTA = 82,
	/* u32: How many tables a router's program has; absent if it has
	 * none.
	 */
	IPVR_A_TABLES = 83,
	/* string: The name of one of a program's tables. */
	IPVR_A_TABLE_NAME = 84,
	/* u32: Its kind; exact if table-add has none. */
	IPVR_A_TABLE_KIND = 85,
	/* u32: How many flows it may hold; 1024 if table-add has none, and 0
	 * without a key.
	 */
	IPVR_A_TABLE_SIZE = 86,
	/* u32: How many it holds. */
	IPVR_A_FLOWS = 87,
	/* string: The table that a new one goes before; without this it is
	 * the last.
	 */
	IPVR_A_BEFORE = 88,
	/* binary: A table's key, as an array of struct ipvr_field from
	 * linux/ipvr_table.h.
	 */
	IPVR_A_KEY = 89,
	/* binary: The fields of its condition, likewise. match and mask then
	 * belong to that.
	 */
	IPVR_A_CONDITION = 90,
	/* flag: The table runs if its condition does not match. */
	IPVR_A_UNLESS = 91,
	/* binary: A value of a key, with no bit set outside the mask. */
	IPVR_A_MATCH = 92,
	/* binary: The bits of it that count; all the fields' if absent. */
	IPVR_A_MASK = 93,
	/* u32: A ternary flow's; 0 if absent. */
	IPVR_A_PRIORITY = 94,
	/* binary: A flow's actions or a table's default, as an array of
	 * struct ipvr_action.
	 */
	IPVR_A_ACTIONS = 95,
	/* flag: A flow with the same match and mask, if there is one, gives
	 * way.
	 */
	IPVR_A_REPLACE = 96,
	/* nest: What a flow or a default has counted, if it has that action. */
	IPVR_A_COUNTED = 97,
	/* u32: A register's number. */
	IPVR_A_REGISTER = 98,
	/* u64: Its value. */
	IPVR_A_VALUE = 99,
	/* u32: The change is to the program that program-begin gave this
	 * number, and not to the running one.
	 */
	IPVR_A_DRAFT = 100,
	/* flag: The draft is to replace the running program, and not to be
	 * thrown away.
	 */
	IPVR_A_COMMIT = 101,
	/* u32: Differs after a router's program is replaced, or gains or
	 * loses a table.
	 */
	IPVR_A_GENERATION = 102,
	/* nest: What a router's program takes of its card; absent while it
	 * isn't there.
	 */
	IPVR_A_FOOTPRINT = 103,
	/* u32: How many stages a card has. This and the next three are
	 * absent unless it can now run programs.
	 */
	IPVR_A_CARD_STAGES = 104,
	/* u32: The rows in each. */
	IPVR_A_CARD_STAGE_ROWS = 105,
	/* nest: The rows of all its stages. */
	IPVR_A_CARD_ROWS = 106,
	/* nest: Its slots for programs' instructions. */
	IPVR_A_CARD_INSTRUCTIONS = 107,

	__IPVR_A_MAX,
	IPVR_A_MAX = (__IPVR_A_MAX - 1)
};

/* Each packet that a router receives counts under exactly one of these. */
enum {
	/* nest: Forwarded by a card. */
	IPVR_A_STATS_HW = 1,
	/* nest: Forwarded by the kernel module. */
	IPVR_A_STATS_SW = 2,
	/* nest: Handed to the router's Linux stack. */
	IPVR_A_STATS_PUNT = 3,
	/* nest: Dropped by a plane, or for exceeding the rate. */
	IPVR_A_STATS_DROP = 4,

	__IPVR_A_STATS_MAX,
	IPVR_A_STATS_MAX = (__IPVR_A_STATS_MAX - 1)
};

/* A counter of traffic. */
enum {
	/* pad */
	IPVR_A_COUNT_PAD = 1,
	/* u64 */
	IPVR_A_COUNT_PACKETS = 2,
	/* u64 */
	IPVR_A_COUNT_BYTES = 3,

	__IPVR_A_COUNT_MAX,
	IPVR_A_COUNT_MAX = (__IPVR_A_COUNT_MAX - 1)
};

/* The packets punted for one reason. */
enum {
	/* pad */
	IPVR_A_PUNT_PAD = 1,
	/* u32 */
	IPVR_A_PUNT_REASON = 2,
	/* u64 */
	IPVR_A_PUNT_PACKETS = 3,

	__IPVR_A_PUNT_MAX,
	IPVR_A_PUNT_MAX = (__IPVR_A_PUNT_MAX - 1)
};

/* The occupancy of one of a card's resources. */
enum {
	/* pad */
	IPVR_A_USAGE_PAD = 1,
	/* u64 */
	IPVR_A_USAGE_USED = 2,
	/* u64 */
	IPVR_A_USAGE_SIZE = 3,
	/* u64: SRAM only. From address 0 to the last byte in use, gaps
	 * included.
	 */
	IPVR_A_USAGE_SPAN = 4,

	__IPVR_A_USAGE_MAX,
	IPVR_A_USAGE_MAX = (__IPVR_A_USAGE_MAX - 1)
};

/* A router's share of a card, in the units of the card's usage. */
enum {
	/* pad */
	IPVR_A_NEEDS_PAD = 1,
	/* string */
	IPVR_A_NEEDS_CARD = 2,
	/* u32 */
	IPVR_A_NEEDS_ROUTERS = 3,
	/* u32 */
	IPVR_A_NEEDS_LINKS = 4,
	/* u32 */
	IPVR_A_NEEDS_HOPS = 5,
	/* u64 */
	IPVR_A_NEEDS_SRAM = 6,

	__IPVR_A_NEEDS_MAX,
	IPVR_A_NEEDS_MAX = (__IPVR_A_NEEDS_MAX - 1)
};

/* The result of a comparison. */
enum {
	/* u32 */
	IPVR_A_AUDIT_CHECKED = 1,
	/* u32 */
	IPVR_A_AUDIT_WRONG = 2,

	__IPVR_A_AUDIT_MAX,
	IPVR_A_AUDIT_MAX = (__IPVR_A_AUDIT_MAX - 1)
};

/* A program's share of a card. */
enum {
	/* u32: How many searches of a stage it has. */
	IPVR_A_FOOTPRINT_STAGES = 1,
	/* u32: The instructions on its longest path. */
	IPVR_A_FOOTPRINT_PASSES = 2,
	/* u32: The rows that it holds, in whole granules. */
	IPVR_A_FOOTPRINT_ROWS = 3,
	/* u32: The instructions that it holds. */
	IPVR_A_FOOTPRINT_INSTRUCTIONS = 4,
	/* u32: Its flows and defaults that leave their frames to the host. */
	IPVR_A_FOOTPRINT_HOST_FLOWS = 5,

	__IPVR_A_FOOTPRINT_MAX,
	IPVR_A_FOOTPRINT_MAX = (__IPVR_A_FOOTPRINT_MAX - 1)
};

enum {
	/* Make a network namespace a router, on the software plane. */
	IPVR_CMD_ROUTER_ADD = 1,
	/* Remove a router and its interfaces. The namespace stays. */
	IPVR_CMD_ROUTER_DEL = 2,
	/* Change a router. A move between planes is complete on return. */
	IPVR_CMD_ROUTER_SET = 3,
	/* Wait until the plane reflects every earlier change to a router, or
	 * to all that the sender sees if none is named. It needs
	 * CAP_NET_ADMIN in the sender's own namespace.
	 */
	IPVR_CMD_ROUTER_SYNC = 4,
	/* Describe one router, or all. Counters are current at the call. */
	IPVR_CMD_ROUTER_GET = 5,
	/* Give a router an interface on a port. */
	IPVR_CMD_LINK_ADD = 6,
	/* Remove an interface. */
	IPVR_CMD_LINK_DEL = 7,
	/* Describe one interface, those of one router, or all. */
	IPVR_CMD_LINK_GET = 8,
	/* Tell what a router's plane would do with a packet for a
	 * destination.
	 */
	IPVR_CMD_ROUTE_GET = 9,
	/* Describe all cards. */
	IPVR_CMD_CARD_GET = 10,
	/* Change an interface's port, its standby port, or both. A standby
	 * port that becomes the port is a standby no longer.
	 */
	IPVR_CMD_LINK_SET = 11,
	/* Give a router a label: its own, or with a link and an lladdr a
	 * pointer. It replaces a cached one of the same value. This, label-
	 * del and cache-set need CAP_NET_ADMIN in the sender's own
	 * namespace.
	 */
	IPVR_CMD_LABEL_ADD = 12,
	/* Remove a label. With cached and no label, empty the cache. */
	IPVR_CMD_LABEL_DEL = 13,
	/* Describe the closest label that does not pass the one given, or
	 * all the labels of one router or of all, in order.
	 */
	IPVR_CMD_LABEL_GET = 14,
	/* Bound a router's cache, which loses its oldest labels if need be. */
	IPVR_CMD_CACHE_SET = 15,
	/* Describe one of the ports in the sender's namespace, or all. */
	IPVR_CMD_PORT_GET = 16,
	/* Sync a router, then compare its mirror with the kernel's routes,
	 * and each plane's tries with the mirror. A router that has no
	 * tables, and so punts everything, gives no results.
	 */
	IPVR_CMD_ROUTER_AUDIT = 17,
	/* Read a card's SRAM back. */
	IPVR_CMD_CARD_AUDIT = 18,
	/* Something has happened. The host's first namespace hears
	 * everything, and a router's namespace hears of that router.
	 */
	IPVR_CMD_EVENT_NTF = 19,
	/* A move, a load or an audit goes on. The host's first namespace
	 * hears of each step at most ten times a second.
	 */
	IPVR_CMD_PROGRESS_NTF = 20,
	/* Add a table to a router's program. This and the commands below
	 * that change a program need CAP_NET_ADMIN in the sender's own
	 * namespace.
	 */
	IPVR_CMD_TABLE_ADD = 21,
	/* Replace a table's default. Without actions, it then has none. */
	IPVR_CMD_TABLE_SET = 22,
	/* Remove a table and its flows. */
	IPVR_CMD_TABLE_DEL = 23,
	/* Describe the tables of one router or of all, in the order in which
	 * they run.
	 */
	IPVR_CMD_TABLE_GET = 24,
	/* Add a flow to a table. */
	IPVR_CMD_FLOW_ADD = 25,
	/* Remove a flow or, without a match, all of a table's. */
	IPVR_CMD_FLOW_DEL = 26,
	/* List the flows of one router or of all, table by table and oldest
	 * first.
	 */
	IPVR_CMD_FLOW_GET = 27,
	/* Set a register of a program that has tables. */
	IPVR_CMD_REGISTER_SET = 28,
	/* List the registers that are not 0, of one router or of all. */
	IPVR_CMD_REGISTER_GET = 29,
	/* Start an empty draft of a router's program. A router has one
	 * draft, so an older one is thrown away, and changes to that fail
	 * with ESTALE.
	 */
	IPVR_CMD_PROGRAM_BEGIN = 30,
	/* Make a draft the running program, or throw it away. */
	IPVR_CMD_PROGRAM_END = 31,

	__IPVR_CMD_MAX,
	IPVR_CMD_MAX = (__IPVR_CMD_MAX - 1)
};

#define IPVR_MCGRP_EVENTS	"events"
#define IPVR_MCGRP_PROGRESS	"progress"

#endif /* _UAPI_LINUX_IPVR_H */
