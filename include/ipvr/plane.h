/* SPDX-License-Identifier: GPL-2.0 */
/* The contract between ipvr.ko and the driver of a card.
 *
 * ipvr.ko decides what a card's tables hold; the driver decides how they get
 * there.  docs/tables.md has the format of the tries.
 */
#ifndef _IPVR_PLANE_H
#define _IPVR_PLANE_H

#include <linux/if_ether.h>
#include <linux/types.h>
#include <uapi/linux/ipvr.h>

#include <ipvr/image.h>
#include <ipvr/stages.h>

struct device;
struct net_device;

enum ipvr_family {
	IPVR_V4,
	IPVR_V6,
	IPVR_FAMILIES
};

/* The kinds of packet whose walks on a card can begin with a step: the families, and these. */
enum ipvr_kind {
	IPVR_KIND_LABEL = IPVR_FAMILIES,
	IPVR_KIND_GROUP4,
	IPVR_KIND_GROUP6,
	IPVR_KIND_TUNNEL,	/* IPIP with two sound headers; any other is plain IPv4 */
	IPVR_KINDS
};

/* Leaves that name no next hop.  All punt when the destination finds them. */
#define IPVR_LEAF_NONE		0	/* no route */
#define IPVR_LEAF_LOCAL		1	/* punts as an IPv4 source too */
#define IPVR_LEAF_PUNT		0xffff	/* a route that has no hop on the card */

/* A pool hands out ranges of [0, size), and knows nothing of what they hold.
 * Its callers serialize, and may sleep.  Freed neighbours coalesce.
 */
struct ipvr_pool;

struct ipvr_pool *ipvr_pool_create(u32 size);
void ipvr_pool_destroy(struct ipvr_pool *pool);
int ipvr_pool_alloc(struct ipvr_pool *pool, u32 len, u32 *addr);
void ipvr_pool_free(struct ipvr_pool *pool, u32 addr, u32 len);
u32 ipvr_pool_used(const struct ipvr_pool *pool);
u32 ipvr_pool_span(const struct ipvr_pool *pool);

/**
 * struct ipvr_store - memory that holds tries, in 64-bit words
 * @words: the host's copy, indexed by word address
 * @alloc: reserves @len words in a row, or returns -ENOSPC
 * @free: gives them back; they are reused only when no lookup can hold them
 * @written: passes changed words on to lookups.  Calls take effect in order,
 *	and each word changes at once.  NULL where lookups read @words itself.
 */
struct ipvr_store {
	u64 *words;
	int (*alloc)(struct ipvr_store *store, u32 len, u32 *addr);
	void (*free)(struct ipvr_store *store, u32 addr, u32 len);
	void (*written)(struct ipvr_store *store, u32 addr, u32 len);
};

/**
 * struct ipvr_root - where a lookup starts
 * @addr: word address of the first of (1 << @bits) nodes
 * @bits: leading key bits that choose among them: 0, 4, 8, 12 or 16
 * @valid: if false there is no trie, and every lookup punts
 */
struct ipvr_root {
	u32 addr;
	u8 bits;
	bool valid;
};

/* What the IPv4 source must find in the router's trie, or the packet punts. */
enum ipvr_source_check {
	IPVR_SOURCE_ANY,	/* any leaf but IPVR_LEAF_LOCAL */
	IPVR_SOURCE_LOOSE,	/* a routed hop */
	IPVR_SOURCE_STRICT,	/* a routed hop out of the ingress interface */
};

/**
 * enum ipvr_hop_kind - what a hop does.  From IPVR_HOP_LOOKUP on, they are the steps and
 *	their parts, each of which comes with the features that need it.
 * @IPVR_HOP_PUNT: punts
 * @IPVR_HOP_FORWARD: sends the packet to @dmac
 * @IPVR_HOP_CONNECTED: looks the destination up again in @hosts, and forwards only if that
 *	finds an IPVR_HOP_FORWARD
 * @IPVR_HOP_GROUP: the same with 16 evenly spread bits of a hash of the two addresses
 * @IPVR_HOP_LOOKUP: looks the destination up in @hosts, and goes on to any kind of hop, or
 *	to @next for IPVR_LEAF_NONE.  The source check swaps the two addresses.
 * @IPVR_HOP_LOOKUP_SOURCE: the same with the source
 * @IPVR_HOP_ENTER: takes the outer header off, and goes on to @next as from @iface
 * @IPVR_HOP_ENCAP: sends the packet into the tunnel @iface, whose header is at @next
 * @IPVR_HOP_OUTER: such a header, and at @next the IPVR_HOP_FORWARD that it leaves by
 * @IPVR_HOP_ADDRS: its addresses
 * @IPVR_HOP_COPY: sends a multicast packet out of @iface, and goes on to @next unless that is
 *	0.  The first one punts unless the TTL is above @ttl; the others' @ttl and @mtu are unused.
 */
enum ipvr_hop_kind {
	IPVR_HOP_PUNT,
	IPVR_HOP_FORWARD,
	IPVR_HOP_CONNECTED,
	IPVR_HOP_GROUP,
	IPVR_HOP_LOOKUP,
	IPVR_HOP_LOOKUP_SOURCE,
	IPVR_HOP_ENTER,
	IPVR_HOP_ENCAP,
	IPVR_HOP_OUTER,
	IPVR_HOP_ADDRS,
	IPVR_HOP_COPY,
};

/* A walk that would take more lookups and entries punts. */
#define IPVR_MAX_STEPS		15
#define IPVR_MAX_COPIES		32

/**
 * struct ipvr_hop_config - what a leaf of a card's trie names
 * @kind: what it does
 * @routed: the hop stands for a unicast route out of @iface, whatever @kind
 *	is, so that a source which finds it can pass the reverse-path check
 * @ttl: a threshold, or an outer header's TTL with 0 for the inner packet's
 * @iface: the egress interface.  A tunnel's is only a number, with counts, that is never set.
 * @dmac: the neighbour's address
 * @hosts: the trie to look in
 * @enter: the check on inner sources, and whether packets may go back into the tunnel
 * @outer: the hop with the addresses; the DSCP, unless it is to be inherited; and whether DF
 *	is set always, or if the inner packet has it
 * @addrs: the two addresses
 * @mtu: longer packets punt.  With a second lookup, 0 is no limit beyond the interface's.
 * @next: another hop
 * @ports: a group's hash also covers the protocol and, in TCP and UDP packets
 *	that are not fragments, the two ports
 * @spread: a group leaves by several interfaces, so @iface means nothing and no
 *	source that finds the hop passes IPVR_SOURCE_STRICT
 */
struct ipvr_hop_config {
	enum ipvr_hop_kind kind;
	bool routed;
	u8 ttl;
	u16 iface;
	u8 dmac[ETH_ALEN];
	union {
		struct ipvr_root hosts;
		struct {
			enum ipvr_source_check source;
			bool hairpin;
		} enter;
		struct {
			u16 addrs;
			u8 dscp;
			bool inherit;
			bool df;
			bool copy_df;
		} outer;
		struct {
			__be32 source;
			__be32 destination;
		} addrs;
	};
	u16 mtu;
	u16 next;
	bool ports;
	bool spread;
};

/**
 * enum ipvr_iface_role - which frames of its port and VLAN an interface takes
 * @IPVR_ROLE_OWN: those for its MAC
 * @IPVR_ROLE_SENDER: none
 * @IPVR_ROLE_SHARED: those for its MAC, which punt unless a member takes them
 * @IPVR_ROLE_MEMBER: of the IPIP packets of the interface @shared, those whose inner
 *	destinations are in @prefix
 * @IPVR_ROLE_GROUPS: those with a group address
 * @IPVR_ROLE_STRAYS: the unicast frames that no other takes.  It needs IPVR_IMAGE_F_PROGRAMS.
 *
 * The frames of the last three count as those of the interface @ingress.  Of two interfaces that
 * would take a frame, the one that was first set later does.
 */
enum ipvr_iface_role {
	IPVR_ROLE_OWN,
	IPVR_ROLE_SENDER,
	IPVR_ROLE_SHARED,
	IPVR_ROLE_MEMBER,
	IPVR_ROLE_GROUPS,
	IPVR_ROLE_STRAYS,
};

/**
 * struct ipvr_iface_config - an interface on one of the card's ports
 * @router: whose tries its packets are looked up in
 * @tenant: the router whose limit, and share of the queues, its frames have
 * @port: the card's port
 * @vlan: 1 to 4094, or 0 for untagged frames
 * @mac: its own address
 * @source: the check on IPv4 sources
 * @rx: whether packets that arrive here may be forwarded
 * @mtu: the longest packet that may leave here; 0 punts them all
 * @steps: a bit for each kind whose walks begin at @start, and not in @router's trie.
 *	Labels have no other way, ignore @rx, and must fit IPv4's @mtu.
 * @start: word address of a trie's node, whose first slots stand for the kinds
 * @role: which frames it takes
 * @ingress: see &enum ipvr_iface_role
 * @shared: likewise
 * @prefix: likewise
 * @prefix_len: for IPVR_ROLE_SHARED, the length of all its members' prefixes
 * @program: its frames first run the program that its entry names, or that of @ingress
 * @promisc: frames that a program sends out of it keep their source.  They must fit IPv4's @mtu.
 *
 * A packet that would be routed out of the interface it came in on always punts.
 */
struct ipvr_iface_config {
	u16 router;
	u16 tenant;
	u8 port;
	u16 vlan;
	u8 mac[ETH_ALEN];
	enum ipvr_source_check source;
	bool rx[IPVR_FAMILIES];
	u16 mtu[IPVR_FAMILIES];
	u8 steps;
	u32 start;
	enum ipvr_iface_role role;
	u16 ingress;
	u16 shared;
	__be32 prefix;
	u8 prefix_len;
	bool program;
	bool promisc;
};

/* Times in a limit have this many bits below the nanosecond, and costs twice as many. */
#define IPVR_TIME_SHIFT		8

/**
 * struct ipvr_limit_config - a rate limit
 * @cost: the time that a byte takes, or 0 for no limit
 * @slack: how far ahead of the rate the router may be when a frame comes
 * @packets: @cost is for a packet instead
 */
struct ipvr_limit_config {
	u64 cost;
	u64 slack;
	bool packets;
};

/* Bytes run from the destination MAC to the frame's end, less any VLAN tag. */
struct ipvr_count {
	u64 packets;
	u64 bytes;
};

/**
 * struct ipvr_iface_counts - what the card did with an interface's packets
 * @rx: arrived here and were forwarded
 * @drop: arrived here, and were over their limit or found no room in a queue
 * @tx: were forwarded out of here
 *
 * Punts are in none of these: the host counts them when they reach it.
 */
struct ipvr_iface_counts {
	struct ipvr_count rx;
	struct ipvr_count drop;
	struct ipvr_count tx;
};

/* The card's numbered tables.  Hop numbers are leaves, so start at 2. */
enum ipvr_slot_kind {
	IPVR_SLOT_ROUTER,
	IPVR_SLOT_IFACE,
	IPVR_SLOT_HOP,
	IPVR_SLOT_KINDS
};

struct ipvr_usage {
	u32 used;
	u32 size;
};

/* What a comparison found. */
struct ipvr_tally {
	u32 checked;
	u32 wrong;
};

/**
 * struct ipvr_card_usage - occupancy, counting what waits to be reused as free
 * @slots: of each numbered table
 * @sram: in words, with everything that the card keeps there
 * @sram_span: words from address 0 to the highest one in use
 * @rows: of all stages, in whole granules.  ipvr.ko fills in this and the next.
 * @instructions: but for IPVR_END
 */
struct ipvr_card_usage {
	struct ipvr_usage slots[IPVR_SLOT_KINDS];
	struct ipvr_usage sram;
	u32 sram_span;
	struct ipvr_usage rows;
	struct ipvr_usage instructions;
};

/**
 * struct ipvr_load_result - how a load went; it starts zeroed
 * @cause: a constant sentence that explains a failure
 * @moved: routers that are back on the card
 * @left: routers that wait for room on it
 * @cut_off: interfaces that had no standby port to use while the card restarted
 */
struct ipvr_load_result {
	const char *cause;
	u32 moved;
	u32 left;
	u32 cut_off;
};

struct ipvr_card;

/**
 * struct ipvr_card_ops - the plane operations
 * @slot_alloc: returns a number, or -ENOSPC.  A new router or hop punts
 *	everything; a new interface matches nothing, and its counts are zero.
 * @slot_free: gives a number back, which no table names any longer.  An
 *	interface stops matching.  Reuse waits as it does for the store.
 * @router_set: points one family of a router at a trie
 * @limit_set: limits all frames to a tenant's interfaces, and fills its bucket.  This
 *	and the next need IPVR_IMAGE_F_LIMITS.  A new router has no limit.
 * @limit_charge: takes from that bucket the time of frames that the card has not seen
 * @iface_set: configures an interface; on -ENOSPC it matches nothing
 * @hop_set: configures a hop, at once as lookups see it
 * @hop_used: whether the hop forwarded a packet since the last such call
 * @iface_counts: reads the totals since @slot_alloc
 * @rows_set: writes the IPVR_GRANULE rows of a granule that no frame can be searching, and
 *	zeroes their counts.  This and the next three need IPVR_IMAGE_F_PROGRAMS.
 * @instruction_set: writes an instruction that no frame can reach
 * @entry_set: has an interface's frames start at an instruction, at once, with this meta.link
 * @row_counts: reads the totals of at most IPVR_COUNTED_ROWS rows, or returns -EIO.  Those of
 *	rows that don't count are undefined.
 * @stage: like the store's @written, for words that no lookup can reach yet.
 *	They get to the card at the next @flush, in no order.
 * @flush: writes the staged words, at a cost that is nearly the same for any number
 * @discard: like the store's @free, for words that no lookup can hold
 * @kick: starts the card on all changes so far, without waiting
 * @sync: waits until all changes so far hold, and until every packet that
 *	was looked up before them has been counted
 * @usage: reports occupancy
 * @verify: reads back the words in use among at most IPVR_VERIFY_WORDS, all of which have
 *	been written, and adds to @tally.  With @repair it writes the wrong ones again.
 *	Returns -EOPNOTSUPP if the card can't.
 * @load: gives the card the logic in an image.  A file that is no image
 *	for this card changes nothing.  Unlike the rest, it is called with no lock
 *	but the claim of ipvr_load_claim() and one that holds off unregistering.
 *
 * ipvr.ko serializes the rest and the store's operations across all cards.  All
 * may sleep, and none may take RTNL.  Changes take effect in the order of
 * their calls.  If the card stops answering, the driver turns its plane off so
 * that every packet comes to the host, ignores further changes, and returns
 * -EIO from @kick, @sync, @iface_counts and @verify.
 */
struct ipvr_card_ops {
	int (*slot_alloc)(struct ipvr_card *card, enum ipvr_slot_kind kind);
	void (*slot_free)(struct ipvr_card *card, enum ipvr_slot_kind kind,
			  u32 slot);
	void (*router_set)(struct ipvr_card *card, u32 router,
			   enum ipvr_family family,
			   const struct ipvr_root *root);
	void (*limit_set)(struct ipvr_card *card, u32 tenant,
			  const struct ipvr_limit_config *config);
	void (*limit_charge)(struct ipvr_card *card, u32 tenant, u64 time);
	int (*iface_set)(struct ipvr_card *card, u32 iface,
			 const struct ipvr_iface_config *config);
	void (*hop_set)(struct ipvr_card *card, u32 hop,
			const struct ipvr_hop_config *config);
	bool (*hop_used)(struct ipvr_card *card, u32 hop);
	int (*iface_counts)(struct ipvr_card *card, u32 iface,
			    struct ipvr_iface_counts *counts);
	void (*rows_set)(struct ipvr_card *card, u32 granule, const struct ipvr_row *rows);
	void (*instruction_set)(struct ipvr_card *card, u32 number,
				const struct ipvr_instruction *instruction);
	void (*entry_set)(struct ipvr_card *card, u32 iface, u32 link, u16 start);
	int (*row_counts)(struct ipvr_card *card, u32 first, u32 len, struct ipvr_count *counts);
	void (*stage)(struct ipvr_card *card, u32 addr, u32 len);
	void (*flush)(struct ipvr_card *card);
	void (*discard)(struct ipvr_card *card, u32 addr, u32 len);
	int (*kick)(struct ipvr_card *card);
	int (*sync)(struct ipvr_card *card);
	void (*usage)(struct ipvr_card *card, struct ipvr_card_usage *usage);
	int (*verify)(struct ipvr_card *card, u32 addr, u32 len, bool repair,
		      struct ipvr_tally *tally);
	int (*load)(struct ipvr_card *card, const void *file, size_t len,
		    struct ipvr_load_result *result);
};

#define IPVR_CARD_MAX_PORTS	16
#define IPVR_VERIFY_WORDS	256
#define IPVR_COUNTED_ROWS	128

/**
 * struct ipvr_card - a card, as its driver offers it
 * @ops: its plane operations
 * @store: its SRAM
 * @dev: the device, which gives the card its name
 * @ports: the netdev of each port, registered for as long as the card is
 * @nr_ports: how many there are
 * @sram_word_bits: the SRAM's width, which may exceed the 64 bits in use
 * @idcode: its FPGA's JTAG IDCODE
 * @shell: the build of its shell
 * @caps: of its plane; all 0 if it has none
 * @shape: of that plane's memories for programs; all 0 if it has none
 * @plane_name: from the plane's image, or "" if the driver did not load it
 * @list: in ipvr_cards; this and the rest are private to ipvr.ko
 * @suspended: an enum ipvr_displaced, which says why no operation may be called
 * @spare: the address of the words that are kept for compaction, or 0
 * @granules: a bit for each that a program holds
 * @instructions: likewise
 */
struct ipvr_card {
	const struct ipvr_card_ops *ops;
	struct ipvr_store store;
	struct device *dev;
	struct net_device *ports[IPVR_CARD_MAX_PORTS];
	unsigned int nr_ports;
	u32 sram_word_bits;
	u32 idcode;
	u32 shell;
	struct ipvr_plane_caps caps;
	struct ipvr_shape shape;
	char plane_name[IPVR_IMAGE_TEXT];

	struct list_head list;
	u8 suspended;
	u32 spare;
	DECLARE_BITMAP(granules, IPVR_MAX_GRANULES);
	DECLARE_BITMAP(instructions, IPVR_MAX_INSTRUCTIONS);
};

/* Call both without RTNL.  Unregistering moves the card's routers to software
 * and frees all their slots and words; no operation is called afterwards.
 */
void ipvr_card_register(struct ipvr_card *card);
void ipvr_card_unregister(struct ipvr_card *card);

/* Calls the operation @usage in its turn.  All is 0 while the card is suspended. */
void ipvr_card_read_usage(struct ipvr_card *card, struct ipvr_card_usage *usage);

/* These tell listeners.  They take no lock, and may sleep. */
void ipvr_card_fault(struct ipvr_card *card, const char *cause);
void ipvr_card_progress(struct ipvr_card *card, enum ipvr_step_kind step, u64 done, u64 total);

/* A host runs one load at a time.  Claiming returns -EBUSY during another. */
int ipvr_load_claim(struct ipvr_load_result *result);
void ipvr_load_release(void);

/* The steps of a load or a recovery, all called without RTNL.
 *
 * Suspending moves the card's routers to software, and may be repeated.  Until
 * the card is resumed, which moves back those that fit, no operation is called,
 * and the driver may change @shell, @caps, @shape and @plane_name.
 */
void ipvr_card_suspend(struct ipvr_card *card, bool failed);
void ipvr_card_resume(struct ipvr_card *card, struct ipvr_load_result *result);

/* Sends the interfaces on the card's ports to their standby ports, until the card
 * is resumed.  With @wait, returns once their traffic has followed them.  Returns
 * how many had none to go to.
 */
unsigned int ipvr_card_vacate_ports(struct ipvr_card *card, bool wait);

#endif /* _IPVR_PLANE_H */
