/* SPDX-License-Identifier: GPL-2.0 */
/* A router: a network namespace that ipvr mirrors.
 *
 * Locks nest in this order:
 *
 *   ipvr_load_lock   keeps cards registered while /dev/ipvr loads one.
 *   a card's devlink lock, which its driver holds for a load or a recovery.
 *   ipvr_admin_lock  keeps routers in existence.  It is held wherever a router
 *                    is added, removed, moved, or its notifiers registered.
 *   RTNL             guards ports, and which router an interface belongs to.
 *   ipvr_lock        guards every router's tables, in the host and on a card.
 *   the queue lock   of mirror.c guards what notifiers touch.
 *
 * The mirror's worker releases the devices that next hops hold, and whoever
 * drops RTNL may wait for that.  So it takes no lock before ipvr_lock.
 * Packets take no lock: they read everything under RCU.
 */
#ifndef _IPVR_ROUTER_H
#define _IPVR_ROUTER_H

#include <linux/mutex.h>
#include <linux/netlink.h>
#include <linux/rhashtable-types.h>
#include <linux/xarray.h>
#include <uapi/linux/ipvr.h>

#include "fib.h"
#include "hop.h"
#include "limit.h"
#include "mirror.h"
#include "notify.h"
#include "offload.h"
#include "quota.h"
#include "sieve.h"
#include "stats.h"

#define IPVR_MAX_ROUTERS	65536

/**
 * struct ipvr_placement - what a program that places routers is to know
 * @automatic: the program chooses this router's plane
 * @pps: its declared demand in packets a second, or 0
 * @bps: the same in bits
 */
struct ipvr_placement {
	bool automatic;
	u64 pps;
	u64 bps;
};

/**
 * struct ipvr_router - a router
 * @net: its namespace.  No reference is held: the router goes first.
 * @stats: what the host did with its packets
 * @main: its main table
 * @hops: the next hops that its tables' leaves name
 * @mirror: how far the tables follow the kernel's
 * @sieve: a summary of the IPv4 @guards
 * @fibs: all its tables, @main among them, by the kernel's number
 * @guards: prefixes that punt in every table, whatever its routes say
 * @ifaces: its interfaces; changing the list takes both RTNL and ipvr_lock, and RCU reads it
 * @offload: its state on a card
 * @placement: changes under both ipvr_admin_lock and ipvr_lock
 * @quota: likewise
 * @limit: its rate limit
 * @ipip: one of its ipip devices, by which the others are found; under RTNL
 * @tunnel_rivals: another kind of device may take its IPIP packets first; likewise
 * @labels: its flat labels, or NULL if it has never had any
 * @program: its tables, or NULL if it has none
 * @draft: a program that is being loaded, or NULL; under ipvr_lock
 * @draft_number: what its loader calls that
 * @told: what listeners last heard of it; under ipvr_lock
 * @name: unique on the host, padded with zeroes
 * @name_node: in the table of names
 * @id: its index in ipvr_routers
 * @rcu: frees it
 */
struct ipvr_router {
	struct net *net;
	struct ipvr_router_stats __percpu *stats;
	struct ipvr_fib main;
	struct ipvr_hops hops;
	struct ipvr_mirror mirror;
	struct ipvr_sieve sieve;
	struct xarray fibs;
	struct ipvr_rib guards[IPVR_FAMILIES];
	struct list_head ifaces;
	struct ipvr_offload offload;
	struct ipvr_placement placement;
	struct ipvr_quota quota;
	struct ipvr_limit *limit;
	struct net_device __rcu *ipip;
	bool tunnel_rivals;
	struct ipvr_labels __rcu *labels;
	struct ipvr_program __rcu *program;
	struct ipvr_program *draft;
	u32 draft_number;
	struct ipvr_told told;
	char name[IPVR_ROUTER_NAME_MAX + 1];
	struct rhash_head name_node;
	u32 id;
	struct rcu_head rcu;
};

extern struct mutex ipvr_admin_lock;

/* In order of creation.  ipvr_admin_lock, RTNL or ipvr_lock keeps it as it is. */
extern struct xarray ipvr_routers;

int ipvr_routers_init(void);
void ipvr_routers_exit(void);

int ipvr_router_add(struct net *net, const char *name,
		    struct netlink_ext_ack *extack);
void ipvr_router_del(struct ipvr_router *router);
struct ipvr_router *ipvr_router_by_name(const char *name);
struct ipvr_router *ipvr_router_of(const struct net *net);
bool ipvr_name_is_valid(const char *name);
size_t ipvr_router_memory(struct ipvr_router *router);

#endif /* _IPVR_ROUTER_H */
