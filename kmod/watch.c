// SPDX-License-Identifier: GPL-2.0
/* The watch: a timer that looks for the changes that no notifier announces. */

#include "label.h"
#include "program.h"

#define IPVR_WATCH_PERIOD_MS	100

/* The gates of routers on a card are checked more often, at a bounded cost. */
#define IPVR_GATE_PERIOD_US	10000
#define IPVR_GATE_ROUTER_US	100

/* So many routers on a card have their full refresh in each period. */
#define IPVR_REFRESH_ROUTERS	8

/* So many routers have their gates surveyed for listeners in each period. */
#define IPVR_SURVEY_ROUTERS	128

/* A walk that nobody asked for takes at most one part in this many of a CPU. */
#define IPVR_WATCH_DUTY		20

static void ipvr_watch_work_fn(struct work_struct *work);

static DECLARE_DELAYED_WORK(ipvr_watch_work, ipvr_watch_work_fn);

/* Returns when a walk that began at @start, and has just ended, may run again. */
unsigned long ipvr_watch_rest(unsigned long start)
{
	return start + (jiffies - start) * IPVR_WATCH_DUTY;
}

static void ipvr_watch_routes(void)
{
	struct ipvr_router *router;
	unsigned long id;

	xa_for_each(&ipvr_routers, id, router) {
		if (ipvr_route6_audit_due(router))
			ipvr_mirror_request(router, IPVR_CHORE_AUDIT);
		if (ipvr_exceptions_due(router))
			ipvr_exceptions_vet(router);
		ipvr_program_index(ipvr_program_of(router), false);
		if (ipvr_labels_due(router)) {
			ipvr_labels_settle(router);
			ipvr_mirror_commit(router);
		}
	}
}

static void ipvr_watch_surveys(void)
{
	static unsigned long next;
	struct ipvr_router *router;
	unsigned int count = 0;
	unsigned long id;

	xa_for_each_start(&ipvr_routers, id, router, next) {
		if (count++ == IPVR_SURVEY_ROUTERS)
			break;
		if (!router->mirror.mover)
			ipvr_notify_changes(router);
	}
	next = router ? id : 0;
}

/* A tenant can make its refresh long, so one that takes much of a period earns a rest. */
static void ipvr_watch_refresh(struct ipvr_router *router)
{
	unsigned long start = jiffies;

	ipvr_offload_refresh(router, true);
	if (jiffies - start < msecs_to_jiffies(IPVR_WATCH_PERIOD_MS / 2))
		router->offload.refresh_after = start;
	else
		router->offload.refresh_after = ipvr_watch_rest(start);
}

static void ipvr_watch_card_routers(void)
{
	struct ipvr_router *router, *first = NULL;
	unsigned int i;

	for (i = 0; i < IPVR_REFRESH_ROUTERS; i++) {
		router = list_first_entry_or_null(&ipvr_card_routers,
						  struct ipvr_router, offload.node);
		if (!router || router == first)
			return;
		first = first ?: router;
		list_move_tail(&router->offload.node, &ipvr_card_routers);
		/* A move ends with all of this, and polling would add to its register accesses. */
		if (router->mirror.mover || READ_ONCE(router->offload.arriving))
			continue;

		if (time_after_eq(jiffies, router->offload.refresh_after))
			ipvr_watch_refresh(router);
		ipvr_offload_harvest(router);
		ipvr_offload_flows_harvest(router, false);
		ipvr_mirror_commit(router);
	}
}

/* Returns how many routers are on a card. */
static unsigned int ipvr_watch_gates(void)
{
	struct ipvr_router *router, *next;
	unsigned int count = 0;

	list_for_each_entry_safe(router, next, &ipvr_card_routers, offload.node) {
		ipvr_offload_charge(router);
		if (ipvr_offload_gates(router) || ipvr_offload_tunnels_changed(router)) {
			ipvr_offload_refresh(router, false);
			ipvr_mirror_commit(router);
		}
		count++;
	}
	return count;
}

static void ipvr_watch_work_fn(struct work_struct *work)
{
	unsigned long period = msecs_to_jiffies(IPVR_WATCH_PERIOD_MS);
	static unsigned long last;
	unsigned int on_card, us;

	mutex_lock(&ipvr_lock);
	on_card = ipvr_watch_gates();
	if (jiffies - last >= period) {
		last = jiffies;
		ipvr_watch_routes();
		ipvr_watch_card_routers();
		ipvr_watch_surveys();
	}

	if (on_card) {
		us = max_t(unsigned int, on_card * IPVR_GATE_ROUTER_US,
			   IPVR_GATE_PERIOD_US);
		period = min(period, usecs_to_jiffies(us));
	}
	if (!xa_empty(&ipvr_routers))
		queue_delayed_work(ipvr_wq, &ipvr_watch_work, period);
	mutex_unlock(&ipvr_lock);
}

/* The watch ends by itself with the last router. */
void ipvr_watch_start(void)
{
	queue_delayed_work(ipvr_wq, &ipvr_watch_work, 0);
}

void ipvr_watch_stop(void)
{
	cancel_delayed_work_sync(&ipvr_watch_work);
}
