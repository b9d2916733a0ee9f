/* SPDX-License-Identifier: GPL-2.0 */
/* A router's copy on a card.
 *
 * The software plane stays complete while a router is on a card, and handles
 * whatever the card sends to the host.  So the card may always fall short, and
 * a move in either direction loses nothing.
 *
 * Unless noted, these need ipvr_lock and do nothing for a router that is not
 * on a card.  After any of them, ipvr_mirror_commit() is due before the lock
 * is dropped, or else a request to the worker: it starts the card on the changes or,
 * if one has failed, moves the router to software.
 */
#ifndef _IPVR_OFFLOAD_H
#define _IPVR_OFFLOAD_H

#include <ipvr/plane.h>
#include <uapi/linux/ipvr.h>

struct ipvr_fib;
struct ipvr_hop;
struct ipvr_iface;
struct ipvr_router;
struct ipvr_way;
struct neighbour;
struct netlink_ext_ack;
union ipvr_addr;

/**
 * struct ipvr_footprint - what a program takes of its card; all 0 while it isn't there
 * @present: it is there, though one that does nothing takes nothing
 * @stages: how many searches of a stage it has
 * @passes: the instructions on its longest path
 * @rows: in the granules that it holds
 * @instructions: how many it holds
 * @host_flows: its flows and defaults that leave their frames to the host
 */
struct ipvr_footprint {
	bool present;
	u32 stages;
	u32 passes;
	u32 rows;
	u32 instructions;
	u32 host_flows;
};

/**
 * struct ipvr_offload - a router's state on a card
 * @card: the card that it is placed on, or NULL on the software plane
 * @last_card: the one that it last left, which may be gone, so is only compared
 * @node: in ipvr_card_routers, while there is a @card
 * @running: its tables are there; false while the mirror is read afresh
 * @displaced: an enum ipvr_displaced
 * @returning: it is due a try at the card that is being resumed
 * @arriving: a move is in its last step, a sync
 * @refresh_after: the time, in jiffies, before which the watch leaves it unrefreshed
 * @err: the first failure since the last commit
 * @rules: its routing rules, if they are on the card
 * @labels: its flat labels, likewise
 * @tunnels: the tunnels that have numbers there, if any do
 * @decap: how its tunnels receive, if any can
 * @mroutes: its multicast routes, if any are there
 * @program: its program, if that has been tried there
 * @footprint: that program's
 * @store: the card's SRAM, as the router's tries use it
 * @words: how much of that they hold
 * @slots: how many of the card's hops and spare interfaces it holds
 * @refused: the length of the last allocation that it refused, or 0
 * @stranded: it had plenty of words free then, but not in a row
 * @bulk: a whole trie that no lookup can reach is being built or freed
 * @may_yield: the builder may yield ipvr_lock meanwhile.  Others that find @bulk
 *	set must leave the copy alone.
 * @memory: bytes of host memory that describe the copy
 * @forwarded: what cards have forwarded for it, as last read
 * @dropped: what they have dropped
 */
struct ipvr_offload {
	struct ipvr_card *card;
	const void *last_card;
	struct list_head node;
	bool running;
	u8 displaced;
	bool returning;
	bool arriving;
	unsigned long refresh_after;
	int err;
	struct ipvr_graph *rules;
	struct ipvr_card_labels *labels;
	struct ipvr_card_tunnels *tunnels;
	struct ipvr_decap *decap;
	struct ipvr_card_mroutes *mroutes;
	struct ipvr_card_program *program;
	struct ipvr_footprint footprint;
	struct ipvr_store store;
	u32 words;
	u32 slots;
	u32 refused;
	bool stranded;
	bool bulk;
	bool may_yield;
	size_t memory;
	struct ipvr_count forwarded;
	struct ipvr_count dropped;
};

/* What a router takes of a card. */
struct ipvr_needs {
	struct ipvr_card *card;
	u32 slots[IPVR_SLOT_KINDS];
	u32 words;
};

extern struct list_head ipvr_card_routers;

static inline bool ipvr_lacks_room(enum ipvr_displaced why)
{
	return why == IPVR_DISPLACED_CARD_FULL || why == IPVR_DISPLACED_QUOTA;
}

/* move.c.  For the first three the caller holds ipvr_admin_lock, and not ipvr_lock. */
int ipvr_move(struct ipvr_router *router, enum ipvr_plane plane,
	      struct netlink_ext_ack *extack);
void ipvr_displace(struct ipvr_router *router, enum ipvr_displaced why);
int ipvr_readmit(struct ipvr_router *router, struct netlink_ext_ack *extack);
enum ipvr_displaced ipvr_displaced_by(int err);
void ipvr_set_displaced(struct ipvr_router *router, enum ipvr_displaced why);
bool ipvr_needs_of(struct ipvr_router *router, struct ipvr_needs *needs);

void ipvr_offload_start(struct ipvr_router *router);
void ipvr_offload_stop(struct ipvr_router *router);
void ipvr_offload_leave(struct ipvr_router *router);
void ipvr_offload_commit(struct ipvr_router *router);
void ipvr_offload_wait(struct ipvr_router *router);
void ipvr_offload_refresh(struct ipvr_router *router, bool age);

bool ipvr_offload_lacks_limit(const struct ipvr_router *router);
void ipvr_offload_limit(struct ipvr_router *router, bool asked);
void ipvr_offload_charge(struct ipvr_router *router);

void ipvr_offload_program(struct ipvr_router *router, bool whole);
void ipvr_offload_program_due(struct ipvr_router *router);
void ipvr_offload_program_bounds(struct ipvr_router *router);
void ipvr_offload_flows_harvest(struct ipvr_router *router, bool asked);

void ipvr_offload_route(struct ipvr_router *router, struct ipvr_fib *fib,
			enum ipvr_family family, const u8 *key, u8 len);

void ipvr_offload_labels(struct ipvr_router *router);
void ipvr_offload_label(struct ipvr_router *router, const u8 *key, u8 len);
void ipvr_offload_way_add(struct ipvr_router *router, struct ipvr_way *way);
void ipvr_offload_way_del(struct ipvr_router *router, struct ipvr_way *way);

void ipvr_offload_hop_add(struct ipvr_router *router, struct ipvr_hop *hop);
void ipvr_offload_hop_del(struct ipvr_router *router, struct ipvr_hop *hop);

void ipvr_offload_iface_add(struct ipvr_router *router, struct ipvr_iface *iface);
void ipvr_offload_iface_del(struct ipvr_router *router, struct ipvr_iface *iface);
void ipvr_offload_iface_moved(struct ipvr_router *router, struct ipvr_iface *iface);
u32 ipvr_offload_survey(struct ipvr_router *router);
bool ipvr_offload_gates(struct ipvr_router *router);
bool ipvr_offload_tunnels_changed(struct ipvr_router *router);
void ipvr_offload_address_moves(const u8 *mac);
void ipvr_offload_harvest(struct ipvr_router *router);
void ipvr_offload_neighbour(struct ipvr_router *router, int ifindex,
			    enum ipvr_family family, const union ipvr_addr *addr);

/* These three are called without ipvr_lock; the first in any context. */
void ipvr_offload_neighbour_notify(struct neighbour *neighbour, void *only);
void ipvr_offload_address_changed(const u8 *mac);
void ipvr_offload_seat_taken(void);

#endif /* _IPVR_OFFLOAD_H */
