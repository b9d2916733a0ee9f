// SPDX-License-Identifier: GPL-2.0

#include <linux/rtnetlink.h>
#include <net/fib_notifier.h>
#include <net/nexthop.h>

#include "card.h"
#include "gate.h"
#include "label.h"
#include "program.h"
#include "rules.h"

/* Changes that one router may apply before the next has its turn. */
#define IPVR_BATCH		256
/* After a batch this long, more changes are likely, and worth gathering. */
#define IPVR_BURST		4
#define IPVR_BURST_MS		20
/* Failures come from a lack of memory or a flood of changes: let them pass. */
#define IPVR_REREAD_DELAY	HZ
/* Tables that were past a quota are tried again no more often than this. */
#define IPVR_RETRY_DELAY	(5UL * HZ)
/* A move lets go of ipvr_lock this often. */
#define IPVR_YIELD_MS		5

static void ipvr_apply_work_fn(struct work_struct *work);
static void ipvr_reread_work_fn(struct work_struct *work);
static void ipvr_retry_work_fn(struct work_struct *work);
static void ipvr_settle_work_fn(struct work_struct *work);

struct workqueue_struct *ipvr_wq;

static struct kmem_cache *ipvr_event_cache;
static DEFINE_SPINLOCK(ipvr_queue_lock);
static LIST_HEAD(ipvr_pending);
static DECLARE_DELAYED_WORK(ipvr_apply_work, ipvr_apply_work_fn);
static DECLARE_DELAYED_WORK(ipvr_reread_work, ipvr_reread_work_fn);
static DECLARE_DELAYED_WORK(ipvr_retry_work, ipvr_retry_work_fn);
static DECLARE_WORK(ipvr_settle_work, ipvr_settle_work_fn);

static bool ipvr_mirror_listens(const struct ipvr_mirror *mirror)
{
	u8 state = READ_ONCE(mirror->state);

	return state == IPVR_MIRROR_READING || state == IPVR_MIRROR_LIVE;
}

/* This and the next two run under the queue lock. */
static void ipvr_mirror_set_state(struct ipvr_mirror *mirror,
				  enum ipvr_mirror_state state)
{
	enum ipvr_family family;

	WRITE_ONCE(mirror->state, state);
	if (state == IPVR_MIRROR_LIVE)
		WRITE_ONCE(mirror->shed, false);
	for (family = 0; family < IPVR_FAMILIES; family++) {
		const int *rules = mirror->rules[family];
		enum ipvr_reason reason = IPVR_REASON_NONE;

		if (state != IPVR_MIRROR_LIVE)
			reason = mirror->shed ? IPVR_REASON_QUOTA : IPVR_REASON_RESYNC;
		else if (rules[IPVR_RULE_OTHER])
			reason = IPVR_REASON_RULES;
		WRITE_ONCE(mirror->policy[family],
			   rules[IPVR_RULE_POLICY] || !rules[IPVR_RULE_MAIN]);
		WRITE_ONCE(mirror->blocked[family], reason);
	}
}

/* Each batch costs a wake-up, and on a card a doorbell.  So the worker starts a
 * tick later, and during a burst of changes waits a little longer.
 */
static void ipvr_mirror_wake(struct ipvr_mirror *mirror)
{
	unsigned long burst = msecs_to_jiffies(IPVR_BURST_MS);

	if (mirror->state == IPVR_MIRROR_CLOSED || !list_empty(&mirror->pending))
		return;
	list_add_tail(&mirror->pending, &ipvr_pending);
	queue_delayed_work(ipvr_wq, &ipvr_apply_work,
			   jiffies - mirror->burst_at < burst ? burst : 1);
}

static void __ipvr_mirror_lose(struct ipvr_mirror *mirror)
{
	if (!ipvr_mirror_listens(mirror))
		return;
	WRITE_ONCE(mirror->shed, false);
	ipvr_mirror_set_state(mirror, IPVR_MIRROR_STALE);
	ipvr_mirror_wake(mirror);
	queue_delayed_work(ipvr_wq, &ipvr_reread_work, IPVR_REREAD_DELAY);
}

/* The tables are past a quota: free them, and punt everything until they fit. */
void ipvr_mirror_shed(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;

	ipvr_notify_full(router, ipvr_quota_has_hops(router) ? IPVR_RESOURCE_ROUTE_QUOTA :
							       IPVR_RESOURCE_HOP_QUOTA);
	spin_lock_bh(&ipvr_queue_lock);
	if (ipvr_mirror_listens(mirror)) {
		WRITE_ONCE(mirror->shed, true);
		ipvr_mirror_set_state(mirror, IPVR_MIRROR_STALE);
		ipvr_mirror_wake(mirror);
		queue_delayed_work(ipvr_wq, &ipvr_retry_work, IPVR_RETRY_DELAY);
	}
	spin_unlock_bh(&ipvr_queue_lock);
}

/* A change can't be followed: punt everything until the tables are reread. */
void ipvr_mirror_lose(struct ipvr_router *router)
{
	spin_lock_bh(&ipvr_queue_lock);
	__ipvr_mirror_lose(&router->mirror);
	spin_unlock_bh(&ipvr_queue_lock);
}

void ipvr_mirror_request(struct ipvr_router *router, u8 chores)
{
	spin_lock_bh(&ipvr_queue_lock);
	router->mirror.chores |= chores;
	ipvr_mirror_wake(&router->mirror);
	spin_unlock_bh(&ipvr_queue_lock);
}

/* Queues a copy of @event, which takes over the reference in @event->fi. */
void ipvr_mirror_queue(struct ipvr_router *router,
		       const struct ipvr_event *event)
{
	struct ipvr_mirror *mirror = &router->mirror;
	struct ipvr_event *copy = NULL;
	s64 backlog = 0;

	spin_lock_bh(&ipvr_queue_lock);
	/* A reading or an audit comes all at once, and the table bounds it. */
	if (mirror->state == IPVR_MIRROR_LIVE)
		backlog = mirror->queued - max(mirror->taken, mirror->audited);
	if (ipvr_mirror_listens(mirror) && backlog < IPVR_MAX_BACKLOG)
		copy = kmem_cache_alloc(ipvr_event_cache, GFP_ATOMIC | __GFP_NOWARN);
	if (copy) {
		*copy = *event;
		list_add_tail(&copy->list, &mirror->events);
		mirror->queued++;
		mirror->peak = max(mirror->peak, backlog + 1);
		ipvr_mirror_wake(mirror);
	} else {
		__ipvr_mirror_lose(mirror);
	}
	spin_unlock_bh(&ipvr_queue_lock);

	if (!copy && event->fi)
		fib_info_put(event->fi);
}

/* Returns how many changes wait. */
u32 ipvr_mirror_backlog(struct ipvr_router *router, u32 *peak)
{
	struct ipvr_mirror *mirror = &router->mirror;
	u32 backlog;

	spin_lock_bh(&ipvr_queue_lock);
	backlog = mirror->queued - mirror->taken;
	*peak = mirror->peak;
	spin_unlock_bh(&ipvr_queue_lock);
	return backlog;
}

/* Shows @fn each change that waits.  Returns false if some have been lost instead. */
bool ipvr_mirror_peek(struct ipvr_router *router,
		      void (*fn)(void *arg, const struct ipvr_event *event), void *arg)
{
	struct ipvr_event *event;
	bool live;

	spin_lock_bh(&ipvr_queue_lock);
	live = router->mirror.state == IPVR_MIRROR_LIVE;
	list_for_each_entry(event, &router->mirror.events, list)
		fn(arg, event);
	spin_unlock_bh(&ipvr_queue_lock);
	return live;
}

static struct ipvr_event *ipvr_mirror_take(struct ipvr_mirror *mirror)
{
	struct ipvr_event *event;

	spin_lock_bh(&ipvr_queue_lock);
	event = list_first_entry_or_null(&mirror->events, struct ipvr_event, list);
	if (event) {
		list_del(&event->list);
		mirror->taken++;
	}
	spin_unlock_bh(&ipvr_queue_lock);
	return event;
}

static void ipvr_event_free(struct ipvr_event *event)
{
	if (event->fi)
		fib_info_put(event->fi);
	kmem_cache_free(ipvr_event_cache, event);
}

static int ipvr_event_apply(struct ipvr_router *router,
			    const struct ipvr_event *event)
{
	switch (event->type) {
	case IPVR_EVENT_ROUTE4:
		return ipvr_route4_apply(router, event);
	case IPVR_EVENT_ROUTE6:
		return ipvr_route6_apply(router, event);
	case IPVR_EVENT_ADDRESS:
		return ipvr_fibs_guard(router, IPVR_V4, event->addr.key, 32,
				       IPVR_GUARD_ADDRESS, event->present);
	default:
		ipvr_offload_neighbour(router, event->ifindex, event->family,
				       &event->addr);
		return 0;
	}
}

/* Empties the mirror, which no longer listens, and enters @state. */
static void ipvr_mirror_reset(struct ipvr_router *router,
			      enum ipvr_mirror_state state)
{
	struct ipvr_mirror *mirror = &router->mirror;
	struct ipvr_event *event;

	lockdep_assert_held(&ipvr_lock);

	ipvr_offload_stop(router);
	while ((event = ipvr_mirror_take(mirror))) {
		ipvr_event_free(event);
		cond_resched();
	}
	if (check_net(router->net)) {
		ipvr_route4_unflag(router);
		ipvr_route6_unflag(router);
	}
	ipvr_fibs_clear(router);
	mirror->compiled = false;

	spin_lock_bh(&ipvr_queue_lock);
	memset(mirror->rules, 0, sizeof(mirror->rules));
	ipvr_mirror_set_state(mirror, state);
	list_del_init(&mirror->pending);
	spin_unlock_bh(&ipvr_queue_lock);
}

/* Takes ipvr_lock for a move, which on a large table is long.  Until the thaw the
 * router's changes wait, so its tables stay as they are even while the mover
 * yields the lock to other routers.  The caller holds ipvr_admin_lock.
 */
void ipvr_mirror_freeze(struct ipvr_router *router)
{
	lockdep_assert_held(&ipvr_admin_lock);

	mutex_lock(&ipvr_lock);
	router->mirror.mover = current;
	router->mirror.held_since = jiffies;
}

static bool ipvr_mirror_frozen(const struct ipvr_mirror *mirror)
{
	return mirror->mover && mirror->mover != current;
}

/* Does nothing but in the task that has frozen @router. */
void ipvr_mirror_yield(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;

	if (mirror->mover != current ||
	    jiffies - mirror->held_since < msecs_to_jiffies(IPVR_YIELD_MS))
		return;
	mutex_unlock(&ipvr_lock);
	cond_resched();
	mutex_lock(&ipvr_lock);
	mirror->held_since = jiffies;
}

void ipvr_mirror_thaw(struct ipvr_router *router)
{
	ipvr_mirror_commit(router);
	router->mirror.mover = NULL;
	ipvr_mirror_request(router, 0);
	mutex_unlock(&ipvr_lock);
}

/* Ends a series of changes that were made under one hold of ipvr_lock. */
void ipvr_mirror_commit(struct ipvr_router *router)
{
	struct ipvr_fib *fib;
	unsigned long id;

	ipvr_offload_commit(router);
	if (ipvr_mirror_frozen(&router->mirror))
		return;
	xa_for_each(&router->fibs, id, fib) {
		if (!fib->reflag)
			continue;
		fib->reflag = false;
		ipvr_route4_reflag(router, fib);
		ipvr_mirror_request(router, IPVR_CHORE_AUDIT);
	}
	ipvr_fibs_prune(router);
	ipvr_notify_changes(router);
}

/* What the previous audit found has been applied. */
static void ipvr_mirror_audit(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;

	spin_lock_bh(&ipvr_queue_lock);
	mirror->audited = S64_MAX;
	mirror->chores &= ~IPVR_CHORE_AUDIT;
	spin_unlock_bh(&ipvr_queue_lock);

	ipvr_route6_audit(router);

	spin_lock_bh(&ipvr_queue_lock);
	mirror->audited = mirror->queued;
	spin_unlock_bh(&ipvr_queue_lock);
}

/* Applies one batch of changes, then the chores if the queue is empty. */
static void ipvr_mirror_run(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;
	struct ipvr_event *event;
	unsigned int i;
	u8 chores;

	if (ipvr_mirror_frozen(mirror))
		return;

	for (i = 0; i < IPVR_BATCH && ipvr_mirror_listens(mirror); i++) {
		event = ipvr_mirror_take(mirror);
		if (!event)
			break;
		if (ipvr_event_apply(router, event))
			ipvr_mirror_lose(router);
		ipvr_event_free(event);
	}
	if (i && ipvr_quota_exceeded(router))
		ipvr_mirror_shed(router);
	if (!ipvr_mirror_listens(mirror)) {
		if (READ_ONCE(mirror->state) == IPVR_MIRROR_STALE)
			ipvr_mirror_reset(router, IPVR_MIRROR_STALE);
		ipvr_notify_changes(router);
		return;
	}

	spin_lock_bh(&ipvr_queue_lock);
	if (i >= IPVR_BURST)
		mirror->burst_at = jiffies;
	chores = mirror->chores;
	/* An audit would find, and queue again, every change that waits. */
	if (!list_empty(&mirror->events)) {
		chores &= ~IPVR_CHORE_AUDIT;
		ipvr_mirror_wake(mirror);
	}
	mirror->chores &= ~chores;
	spin_unlock_bh(&ipvr_queue_lock);

	if (chores & IPVR_CHORE_REFRESH)
		ipvr_offload_refresh(router, false);
	if (chores & IPVR_CHORE_AUDIT)
		ipvr_mirror_audit(router);
	ipvr_mirror_commit(router);
}

static void ipvr_apply_work_fn(struct work_struct *work)
{
	struct ipvr_mirror *mirror;

	do {
		mutex_lock(&ipvr_lock);
		spin_lock_bh(&ipvr_queue_lock);
		mirror = list_first_entry_or_null(&ipvr_pending,
						  struct ipvr_mirror, pending);
		if (mirror)
			list_del_init(&mirror->pending);
		spin_unlock_bh(&ipvr_queue_lock);

		if (mirror)
			ipvr_mirror_run(container_of(mirror, struct ipvr_router, mirror));
		mutex_unlock(&ipvr_lock);
		cond_resched();
	} while (mirror);
}

/* Applies all that is queued now, and returns with ipvr_lock held. */
static void ipvr_mirror_drain_and_lock(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;
	u64 goal;

	spin_lock_bh(&ipvr_queue_lock);
	goal = mirror->queued;
	spin_unlock_bh(&ipvr_queue_lock);

	for (;;) {
		mutex_lock(&ipvr_lock);
		/* Only holders of ipvr_lock take events, or audit. */
		if (mirror->taken >= max(goal, mirror->audited))
			return;
		ipvr_mirror_run(router);
		mutex_unlock(&ipvr_lock);
		cond_resched();
	}
}

/* For a change that is announced before it is made.  A router in software may be on a
 * card by then.
 */
static void ipvr_mirror_refresh_later(struct ipvr_router *router)
{
	if (list_empty(&ipvr_cards))
		return;
	WRITE_ONCE(router->mirror.unsettled, true);
	queue_work(ipvr_wq, &ipvr_settle_work);
}

static void ipvr_rule_notify(struct ipvr_router *router, int change,
			     struct fib_notifier_info *info)
{
	enum ipvr_family family = info->family == AF_INET ? IPVR_V4 : IPVR_V6;
	struct ipvr_mirror *mirror = &router->mirror;
	struct fib_rule_notifier_info *rule_info;
	int kind;

	rule_info = container_of(info, struct fib_rule_notifier_info, info);
	kind = ipvr_rule_classify(router->net, family, rule_info->rule);

	/* A rule holds at once on the software plane, ahead of the queue. */
	spin_lock_bh(&ipvr_queue_lock);
	if (kind < 0) {
		__ipvr_mirror_lose(mirror);
	} else {
		WRITE_ONCE(mirror->rules[family][kind],
			   mirror->rules[family][kind] + change);
		ipvr_mirror_set_state(mirror, mirror->state);
	}
	spin_unlock_bh(&ipvr_queue_lock);
	ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
	ipvr_mirror_refresh_later(router);
}

/* Never vetoes a change: what can't be mirrored punts. */
static int ipvr_fib_event(struct notifier_block *nb, unsigned long event,
			  void *ptr)
{
	struct ipvr_router *router = container_of(nb, struct ipvr_router,
						  mirror.fib_nb);
	struct fib_notifier_info *info = ptr;

	/* The software plane reads multicast routes as they are; a card needs a copy. */
	if (info->family == RTNL_FAMILY_IPMR || info->family == RTNL_FAMILY_IP6MR)
		ipvr_mirror_refresh_later(router);
	if (info->family != AF_INET && info->family != AF_INET6)
		return NOTIFY_DONE;

	switch (event) {
	case FIB_EVENT_ENTRY_REPLACE:
	case FIB_EVENT_ENTRY_APPEND:
	case FIB_EVENT_ENTRY_ADD:
	case FIB_EVENT_ENTRY_DEL:
		/* A reading comes before the notifier counts as registered, and deletes nothing. */
		if (event == FIB_EVENT_ENTRY_DEL || READ_ONCE(router->mirror.registered))
			WRITE_ONCE(router->mirror.changed, true);
		if (info->family == AF_INET)
			ipvr_route4_notify(router, event != FIB_EVENT_ENTRY_DEL, info);
		else
			ipvr_route6_notify(router, info);
		break;
	case FIB_EVENT_RULE_ADD:
	case FIB_EVENT_RULE_DEL:
		ipvr_rule_notify(router, event == FIB_EVENT_RULE_ADD ? 1 : -1, info);
		break;
	}
	return NOTIFY_DONE;
}

/* The software plane reads nexthop objects as they are; a card needs a copy. */
static int ipvr_nexthop_event(struct notifier_block *nb, unsigned long event,
			      void *ptr)
{
	struct ipvr_router *router = container_of(nb, struct ipvr_router,
						  mirror.nexthop_nb);

	ipvr_mirror_refresh_later(router);
	return NOTIFY_DONE;
}

/* RTNL is held from such a change's announcement until it has been made. */
static void ipvr_settle_work_fn(struct work_struct *work)
{
	struct ipvr_router *router;
	unsigned long id;

	rtnl_lock();
	xa_for_each(&ipvr_routers, id, router) {
		if (!READ_ONCE(router->mirror.unsettled))
			continue;
		WRITE_ONCE(router->mirror.unsettled, false);
		ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
	}
	rtnl_unlock();
}

static void ipvr_mirror_unregister(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;

	if (!mirror->registered)
		return;
	unregister_nexthop_notifier(router->net, &mirror->nexthop_nb);
	unregister_fib_notifier(router->net, &mirror->fib_nb);
	WRITE_ONCE(mirror->registered, false);
}

/* Also the kernel's call when a table changed while it was being read. */
static void ipvr_mirror_start_over(struct notifier_block *nb)
{
	struct ipvr_router *router = container_of(nb, struct ipvr_router,
						  mirror.fib_nb);

	mutex_lock(&ipvr_lock);
	spin_lock_bh(&ipvr_queue_lock);
	ipvr_mirror_set_state(&router->mirror, IPVR_MIRROR_STALE);
	spin_unlock_bh(&ipvr_queue_lock);
	ipvr_mirror_reset(router, IPVR_MIRROR_READING);
	mutex_unlock(&ipvr_lock);
}

static int ipvr_mirror_register(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;
	int err;

	err = register_fib_notifier(router->net, &mirror->fib_nb,
				    ipvr_mirror_start_over, NULL);
	if (err)
		return err;
	err = register_nexthop_notifier(router->net, &mirror->nexthop_nb, NULL);
	if (err) {
		unregister_fib_notifier(router->net, &mirror->fib_nb);
		return err;
	}
	WRITE_ONCE(mirror->registered, true);
	return 0;
}

/* Differs after any change to the routes that the kernel does not announce. */
static u64 ipvr_mirror_stamp(const struct net *net)
{
	return (ipv6_mod_enabled() ? ipvr_route6_stamp(net) : 0) + ((u64)rt_genid_ipv4(net) << 48);
}

/* Reads the kernel's tables afresh.  A failure is retried by the worker. */
static int ipvr_mirror_read(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;
	int err;

	WRITE_ONCE(mirror->changed, false);
	mirror->read_stamp = ipvr_mirror_stamp(router->net);
	ipvr_mirror_unregister(router);
	ipvr_mirror_start_over(&mirror->fib_nb);
	err = ipvr_mirror_register(router);
	if (err) {
		ipvr_mirror_lose(router);
		return err;
	}
	ipvr_addresses_read(router);

	ipvr_mirror_drain_and_lock(router);
	err = ipvr_fibs_build(router);
	mirror->compiled = !err;

	spin_lock_bh(&ipvr_queue_lock);
	if (err || mirror->state != IPVR_MIRROR_READING) {
		__ipvr_mirror_lose(mirror);
		ipvr_mirror_wake(mirror);
		err = -ENOMEM;
	} else {
		ipvr_mirror_set_state(mirror, IPVR_MIRROR_LIVE);
	}
	spin_unlock_bh(&ipvr_queue_lock);

	if (!err) {
		ipvr_offload_start(router);
		ipvr_mirror_commit(router);
	}
	mutex_unlock(&ipvr_lock);
	return err;
}

static bool ipvr_mirror_failed(const struct ipvr_mirror *mirror)
{
	return READ_ONCE(mirror->state) == IPVR_MIRROR_STALE && !READ_ONCE(mirror->shed);
}

static void ipvr_reread_work_fn(struct work_struct *work)
{
	struct ipvr_router *router;
	unsigned long id;

	mutex_lock(&ipvr_admin_lock);
	xa_for_each(&ipvr_routers, id, router)
		if (ipvr_mirror_failed(&router->mirror))
			ipvr_mirror_read(router);
	mutex_unlock(&ipvr_admin_lock);
}

/* However many routers are past their quotas, this takes a bounded share of a CPU. */
static void ipvr_retry_work_fn(struct work_struct *work)
{
	unsigned long start, next, id;
	struct ipvr_router *router;
	bool again = false;

	mutex_lock(&ipvr_admin_lock);
	start = jiffies;
	xa_for_each(&ipvr_routers, id, router) {
		struct ipvr_mirror *mirror = &router->mirror;

		if (READ_ONCE(mirror->shed) &&
		    (READ_ONCE(mirror->changed) ||
		     mirror->read_stamp != ipvr_mirror_stamp(router->net)))
			ipvr_mirror_read(router);
		again |= READ_ONCE(mirror->shed);
	}
	next = ipvr_watch_rest(start);
	if (again)
		mod_delayed_work(ipvr_wq, &ipvr_retry_work, max(next - start, IPVR_RETRY_DELAY));
	mutex_unlock(&ipvr_admin_lock);
}

/**
 * ipvr_mirror_sync - make the router's plane reflect every earlier change
 * @router: the router, which ipvr_admin_lock keeps
 *
 * Return: 0, or -ENOMEM or -EBUSY if its tables could not be read.  It then
 * punts everything, and reads them again by itself.
 */
int ipvr_mirror_sync(struct ipvr_router *router)
{
	int err;

	lockdep_assert_held(&ipvr_admin_lock);

	ipvr_mirror_drain_and_lock(router);
	ipvr_mirror_audit(router);
	ipvr_labels_settle(router);
	ipvr_mirror_commit(router);
	mutex_unlock(&ipvr_lock);

	ipvr_mirror_drain_and_lock(router);
	mutex_unlock(&ipvr_lock);
	if (READ_ONCE(router->mirror.state) == IPVR_MIRROR_STALE) {
		err = ipvr_mirror_read(router);
		if (err)
			return READ_ONCE(router->mirror.shed) ? 0 : err;
	}

	mutex_lock(&ipvr_lock);
	ipvr_program_index(ipvr_program_of(router), true);
	ipvr_exceptions_vet(router);
	ipvr_offload_program_due(router);
	ipvr_offload_refresh(router, false);
	ipvr_offload_charge(router);
	ipvr_offload_wait(router);
	ipvr_offload_harvest(router);
	ipvr_mirror_commit(router);
	mutex_unlock(&ipvr_lock);
	return ipvr_mirror_failed(&router->mirror) ? -ENOMEM : 0;
}

void ipvr_mirror_setup(struct ipvr_router *router)
{
	struct ipvr_mirror *mirror = &router->mirror;

	INIT_LIST_HEAD(&mirror->events);
	INIT_LIST_HEAD(&mirror->pending);
	mirror->fib_nb.notifier_call = ipvr_fib_event;
	/* Last, since a change that another listener refuses is undone in silence. */
	mirror->fib_nb.priority = INT_MIN;
	mirror->nexthop_nb.notifier_call = ipvr_nexthop_event;
	mirror->audit_after = jiffies;
	mirror->vet_after = jiffies;
	mirror->redirected = ipvr_has_exceptions6(router->net);
	ipvr_mirror_set_state(mirror, IPVR_MIRROR_STALE);
}

/* Takes the router off its card, and lets go of all the kernel's objects. */
void ipvr_mirror_stop(struct ipvr_router *router)
{
	ipvr_mirror_unregister(router);

	mutex_lock(&ipvr_lock);
	spin_lock_bh(&ipvr_queue_lock);
	ipvr_mirror_set_state(&router->mirror, IPVR_MIRROR_CLOSED);
	spin_unlock_bh(&ipvr_queue_lock);
	ipvr_mirror_reset(router, IPVR_MIRROR_CLOSED);
	ipvr_offload_leave(router);
	mutex_unlock(&ipvr_lock);
}

int __init ipvr_mirror_init(void)
{
	ipvr_event_cache = KMEM_CACHE(ipvr_event, 0);
	if (!ipvr_event_cache)
		return -ENOMEM;
	ipvr_wq = alloc_workqueue("ipvr", WQ_UNBOUND, 0);
	if (!ipvr_wq) {
		kmem_cache_destroy(ipvr_event_cache);
		return -ENOMEM;
	}
	return 0;
}

/* No router is left, so nothing starts these again. */
void ipvr_mirror_exit(void)
{
	ipvr_watch_stop();
	cancel_delayed_work_sync(&ipvr_reread_work);
	cancel_delayed_work_sync(&ipvr_retry_work);
	cancel_delayed_work_sync(&ipvr_apply_work);
	destroy_workqueue(ipvr_wq);
	kmem_cache_destroy(ipvr_event_cache);
}
