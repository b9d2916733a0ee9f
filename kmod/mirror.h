/* SPDX-License-Identifier: GPL-2.0 */
/* The mirror: notifiers queue the kernel's changes, and a worker applies them
 * to a router's tables.
 */
#ifndef _IPVR_MIRROR_H
#define _IPVR_MIRROR_H

#include <ipvr/plane.h>
#include <linux/in6.h>
#include <linux/notifier.h>
#include <linux/workqueue.h>
#include <net/inet_dscp.h>

struct fib_notifier_info;
struct ipvr_fib;
struct ipvr_router;

/* With more changes than this waiting, the tables are read afresh instead. */
#define IPVR_MAX_BACKLOG	262144

union ipvr_addr {
	__be32 v4;
	struct in6_addr v6;
	u8 key[sizeof(struct in6_addr)];
};

enum ipvr_event_type {
	IPVR_EVENT_ROUTE4,
	IPVR_EVENT_ROUTE6,
	IPVR_EVENT_ADDRESS,
	IPVR_EVENT_NEIGHBOUR,
};

/**
 * struct ipvr_event - one change
 * @list: in the router's queue
 * @addr: the prefix, address or neighbour that changed
 * @fi: a reference to the prefix's best IPv4 route, or NULL if it has none
 * @table: a route's table
 * @ifindex: a neighbour's interface
 * @type: an enum ipvr_event_type
 * @len: the prefix's length
 * @family: a neighbour's enum ipvr_family
 * @present: whether the router has the address now
 * @dscp: the traffic class of @fi's route
 */
struct ipvr_event {
	struct list_head list;
	union ipvr_addr addr;
	struct fib_info *fi;
	union {
		u32 table;
		int ifindex;
	};
	u8 type;
	union {
		u8 len;
		u8 family;
		bool present;
	};
	dscp_t dscp;
};

/* The routing rules that the planes model.  Any other makes its family punt. */
enum ipvr_rule_kind {
	IPVR_RULE_MAIN,
	IPVR_RULE_VRF,		/* leads to a VRF's table, at the usual priority */
	IPVR_RULE_VRF_LATE,	/* the same, perhaps after an IPVR_RULE_VRF_END */
	IPVR_RULE_VRF_END,	/* refuses what a VRF's table has no route for */
	IPVR_RULE_HARMLESS,
	IPVR_RULE_POLICY,	/* makes packets walk the rules */
	IPVR_RULE_OTHER,
	IPVR_RULE_KINDS
};

/* Whether a VRF's packets surely get to its table, given these @rules. */
static inline bool ipvr_rules_reach_vrfs(const int *rules)
{
	return READ_ONCE(rules[IPVR_RULE_VRF]) ||
	       (READ_ONCE(rules[IPVR_RULE_VRF_LATE]) && !READ_ONCE(rules[IPVR_RULE_VRF_END]));
}

enum ipvr_mirror_state {
	IPVR_MIRROR_STALE,	/* changes were lost; punt until read afresh */
	IPVR_MIRROR_READING,	/* the kernel's tables are being read */
	IPVR_MIRROR_LIVE,
	IPVR_MIRROR_CLOSED,	/* the router is on its way out */
};

/* Work that is asked for without an event. */
#define IPVR_CHORE_REFRESH	BIT(0)	/* compare the card with the kernel */
#define IPVR_CHORE_AUDIT	BIT(1)	/* compare the IPv6 routes too */

/**
 * struct ipvr_mirror - how far a router's tables follow the kernel's
 * @blocked: why a whole family punts, or IPVR_REASON_NONE; packets read it
 * @policy: a family's packets must walk the rules; packets read it
 * @rules: how many rules of each kind there are; packets read it
 * @state: an enum ipvr_mirror_state
 * @chores: IPVR_CHORE_* bits
 * @events: the changes that wait
 * @queued: how many there have ever been
 * @taken: how many of those have left @events
 * @peak: the most that have waited, those of readings and audits apart
 * @audited: what @queued was when the last audit ended; S64_MAX during one
 * @burst_at: the time, in jiffies, of the last long batch
 * @shed: the tables were past a quota, and have not been read whole since
 * @pending: in the list of routers that wait for the worker
 * @compiled: the tries match the ribs, and follow them from now on
 * @audit_stamp: a digest of the IPv6 tables' state at the last audit
 * @audit_found: how many of the mirror's prefixes that audit found in the kernel
 * @audit_after: the time, in jiffies, before which no audit starts unasked
 * @vet_after: the same for a reading of the IPv4 exceptions
 * @mover: the task that is moving the router, if any
 * @held_since: when, in jiffies, that task last took ipvr_lock
 * @exceptions: some IPv4 path has exceptions; packets set it
 * @redirected: Linux may hold an IPv6 redirect; packets read it
 * @unsettled: a nexthop object, a rule or a multicast route is being changed
 * @read_stamp: a digest of the kernel's tables at the last reading
 * @changed: a route has been announced since; the notifier sets it
 * @fib_nb: hears of routes and rules
 * @nexthop_nb: hears of nexthop objects
 * @registered: whether the two are
 *
 * The queue lock guards @blocked to @pending, ipvr_lock the next seven, and
 * ipvr_admin_lock the last five.
 */
struct ipvr_mirror {
	u8 blocked[IPVR_FAMILIES];
	bool policy[IPVR_FAMILIES];
	int rules[IPVR_FAMILIES][IPVR_RULE_KINDS];
	u8 state;
	u8 chores;
	struct list_head events;
	u64 queued;
	u64 taken;
	s64 peak;
	u64 audited;
	unsigned long burst_at;
	bool shed;
	struct list_head pending;

	bool compiled;
	u64 audit_stamp;
	u32 audit_found;
	unsigned long audit_after;
	unsigned long vet_after;
	struct task_struct *mover;
	unsigned long held_since;

	bool exceptions;
	bool redirected;
	bool unsettled;
	u64 read_stamp;
	bool changed;
	struct notifier_block fib_nb;
	struct notifier_block nexthop_nb;
	bool registered;
};

extern struct workqueue_struct *ipvr_wq;

int ipvr_mirror_init(void);
void ipvr_mirror_exit(void);
void ipvr_mirror_setup(struct ipvr_router *router);
void ipvr_mirror_stop(struct ipvr_router *router);
int ipvr_mirror_sync(struct ipvr_router *router);
void ipvr_mirror_shed(struct ipvr_router *router);
void ipvr_mirror_commit(struct ipvr_router *router);
u32 ipvr_mirror_backlog(struct ipvr_router *router, u32 *peak);
bool ipvr_mirror_peek(struct ipvr_router *router,
		      void (*fn)(void *arg, const struct ipvr_event *event), void *arg);

void ipvr_mirror_freeze(struct ipvr_router *router);
void ipvr_mirror_yield(struct ipvr_router *router);
void ipvr_mirror_thaw(struct ipvr_router *router);

/* These three may be called from any context but a hard interrupt. */
void ipvr_mirror_queue(struct ipvr_router *router,
		       const struct ipvr_event *event);
void ipvr_mirror_request(struct ipvr_router *router, u8 chores);
void ipvr_mirror_lose(struct ipvr_router *router);

/* route4.c */
void ipvr_route4_notify(struct ipvr_router *router, bool present,
			struct fib_notifier_info *info);
int ipvr_route4_apply(struct ipvr_router *router, const struct ipvr_event *event);
void ipvr_route4_reflag(struct ipvr_router *router, struct ipvr_fib *fib);
void ipvr_route4_unflag(struct ipvr_router *router);
void ipvr_address_added(struct ipvr_router *router,
			const struct net_device *dev, __be32 addr);
void ipvr_address_recheck(struct ipvr_router *router, __be32 addr);
void ipvr_addresses_read(struct ipvr_router *router);

/* route6.c */
void ipvr_route6_notify(struct ipvr_router *router,
			struct fib_notifier_info *info);
int ipvr_route6_apply(struct ipvr_router *router, const struct ipvr_event *event);
u64 ipvr_route6_stamp(const struct net *net);
bool ipvr_route6_audit_due(struct ipvr_router *router);
void ipvr_route6_audit(struct ipvr_router *router);
void ipvr_route6_unflag(struct ipvr_router *router);

/* exception.c */
bool ipvr_exceptions_due(struct ipvr_router *router);
void ipvr_exceptions_vet(struct ipvr_router *router);

/* watch.c */
void ipvr_watch_start(void);
void ipvr_watch_stop(void);
unsigned long ipvr_watch_rest(unsigned long start);

#endif /* _IPVR_MIRROR_H */
