// SPDX-License-Identifier: GPL-2.0
/* When a router's program goes to its card, and when it leaves.  While it isn't there, the
 * router's interfaces pass all their frames to the host.
 */

#include <linux/etherdevice.h>

#include "compile.h"
#include "offload_priv.h"
#include "port.h"

/* A program with no more flows is compiled after every change. */
#define IPVR_FEW_FLOWS		64

/* One that changes faster than it may be compiled waits for such a pause. */
#define IPVR_PROGRAM_PAUSE	(HZ / 2)

/* The passes that a minimal frame has time for at line rate. */
#define IPVR_PASS_SLOTS		10

/* A failure of the card loses what its rows have counted in about so long. */
#define IPVR_HARVEST_PERIOD	(5 * HZ)

/**
 * struct ipvr_card_program - a router's program, as far as its card is concerned
 * @node: in ipvr_card_programs
 * @router: that router
 * @compiled: what the interfaces run, or NULL
 * @outdated: the program has changed since that was compiled
 * @refused: the last try found no room or no memory, or too many passes
 * @flow_quota: the router's, at that try
 * @try_at: the time, in jiffies, before which there is no next try
 * @rested_at: that at which the last try's share of a CPU is paid off
 * @harvest_at: that at which the watch next reads the counts
 * @siblings: those that @compiled allows for
 */
struct ipvr_card_program {
	struct list_head node;
	struct ipvr_router *router;
	struct ipvr_compiled *compiled;
	bool outdated;
	bool refused;
	u32 flow_quota;
	unsigned long try_at;
	unsigned long rested_at;
	unsigned long harvest_at;
	struct ipvr_siblings siblings;
};

static LIST_HEAD(ipvr_card_programs);

/* Past the limit, one address stands for all that have its bits in common. */
static void ipvr_siblings_add(struct ipvr_siblings *siblings, const u8 *address)
{
	u64 mac = ether_addr_to_u64(address);
	unsigned int i;

	for (i = 0; i < siblings->count; i++)
		if (siblings->macs[i] == mac)
			return;
	if (!siblings->ignored && siblings->count < IPVR_MAX_SIBLINGS) {
		siblings->macs[siblings->count++] = mac;
		return;
	}
	for (i = 0; i < siblings->count; i++)
		siblings->ignored |= siblings->macs[i] ^ mac;
	siblings->count = 1;
}

/* They are compared as bytes, so their holes are zero. */
static void ipvr_siblings_read(struct ipvr_router *router, struct ipvr_siblings *siblings)
{
	const struct ipvr_iface *iface;
	const struct ipvr_seat *seat;

	memset(siblings, 0, sizeof(*siblings));
	rcu_read_lock();
	list_for_each_entry(iface, &router->ifaces, router_node) {
		if (!iface->offload || iface->promisc || !ipvr_vlan_has_others(iface))
			continue;
		siblings->groups = true;
		list_for_each_entry_rcu(seat, &iface->port->seats, port_node)
			if (seat->iface != iface && seat->iface->vlan == iface->vlan)
				ipvr_siblings_add(siblings, seat->iface->dev->dev_addr);
	}
	rcu_read_unlock();
}

static bool ipvr_siblings_changed(struct ipvr_card_program *copy)
{
	static struct ipvr_siblings now;

	lockdep_assert_held(&ipvr_lock);
	if (!copy->compiled->outputs)
		return false;
	ipvr_siblings_read(copy->router, &now);
	return memcmp(&now, &copy->siblings, sizeof(now));
}

/* Some interface has come to a port, or has a new address. */
void ipvr_card_programs_recheck(void)
{
	struct ipvr_card_program *copy;

	list_for_each_entry(copy, &ipvr_card_programs, node)
		if (copy->compiled && copy->compiled->outputs)
			ipvr_mirror_request(copy->router, IPVR_CHORE_REFRESH);
}

/* Has the interfaces run @new, which may be NULL, and frees the old one with its last count. */
static void ipvr_card_program_switch(struct ipvr_card_program *copy, struct ipvr_compiled *new)
{
	struct ipvr_compiled *old = copy->compiled;
	struct ipvr_router *router = copy->router;
	struct ipvr_card *card = router->offload.card;
	struct ipvr_iface *iface;

	copy->compiled = new;
	copy->outdated = false;
	router->offload.footprint = new ? new->footprint : (struct ipvr_footprint){};
	if (new)
		ipvr_offload_gates(router);
	if (!old)
		return;

	/* After a failure the gates stay as they were. */
	if (!new || router->offload.err)
		list_for_each_entry(iface, &router->ifaces, router_node)
			if (iface->offload && iface->offload->config.program)
				ipvr_card_iface_close(router, iface);
	ipvr_offload_check(router, card->ops->sync(card) ?: ipvr_compiled_harvest(old));
	ipvr_compiled_destroy(old);
}

static unsigned long ipvr_later(unsigned long a, unsigned long b)
{
	return time_after(a, b) ? a : b;
}

/* Whether compiling it again now would take more than its share of a CPU, and of ipvr_lock. */
static bool ipvr_card_program_is_tired(struct ipvr_card_program *copy)
{
	struct ipvr_program *program = ipvr_program_of(copy->router);

	return program && ipvr_program_flows(program) > IPVR_FEW_FLOWS &&
	       time_before(jiffies, copy->rested_at);
}

static void ipvr_card_program_pause(struct ipvr_card_program *copy)
{
	ipvr_card_program_switch(copy, NULL);
	copy->rested_at = ipvr_later(copy->rested_at, jiffies + IPVR_PROGRAM_PAUSE);
	copy->try_at = copy->rested_at;
}

/* The card polices a frame after its passes, so a limit holds only if those cost nobody else. */
static bool ipvr_compiled_is_too_long(const struct ipvr_router *router,
				      const struct ipvr_compiled *compiled)
{
	return compiled->footprint.passes > IPVR_PASS_SLOTS && ipvr_limit_is_set(router->limit);
}

static void ipvr_card_program_try(struct ipvr_card_program *copy)
{
	struct ipvr_router *router = copy->router;
	unsigned long start = jiffies;
	struct ipvr_compiled *new;

	copy->flow_quota = router->quota.flows;
	ipvr_siblings_read(router, &copy->siblings);
	new = ipvr_compile(router, &copy->siblings);
	if (new == ERR_PTR(-ENOSPC) && copy->compiled) {
		ipvr_card_program_switch(copy, NULL);
		new = ipvr_compile(router, &copy->siblings);
	}
	if (new == ERR_PTR(-ENOSPC))
		ipvr_notify_full(router, IPVR_RESOURCE_CARD_STAGES);
	if (!IS_ERR(new) && ipvr_compiled_is_too_long(router, new)) {
		ipvr_compiled_destroy(new);
		new = NULL;
	}

	copy->refused = IS_ERR_OR_NULL(new);
	ipvr_card_program_switch(copy, copy->refused ? NULL : new);
	copy->harvest_at = jiffies + IPVR_HARVEST_PERIOD;
	copy->rested_at = ipvr_watch_rest(start);
	copy->try_at = jiffies;
	if (copy->refused)
		copy->try_at = ipvr_later(ipvr_retry_time(false), copy->rested_at);
}

static bool ipvr_card_runs_programs(const struct ipvr_router *router)
{
	return router->offload.card->shape.stages;
}

void ipvr_card_program_refresh(struct ipvr_router *router)
{
	struct ipvr_card_program *copy = router->offload.program;

	if (!ipvr_offload_active(router) || !ipvr_card_runs_programs(router))
		return;
	if (!ipvr_program_of(router) || !ipvr_has_card_iface(router)) {
		/* Interfaces that have no program any longer need not close meanwhile. */
		if (copy)
			ipvr_offload_gates(router);
		ipvr_card_program_free(router);
		return;
	}

	if (!copy) {
		copy = ipvr_offload_alloc(router, sizeof(*copy));
		if (!copy)
			return;
		copy->router = router;
		copy->try_at = jiffies;
		copy->rested_at = jiffies;
		list_add(&copy->node, &ipvr_card_programs);
		router->offload.program = copy;
	}
	if (copy->flow_quota != router->quota.flows) {
		ipvr_card_program_try(copy);
	} else if (!copy->compiled) {
		if (time_after_eq(jiffies, copy->try_at))
			ipvr_card_program_try(copy);
	} else if (copy->outdated || ipvr_compiled_is_too_long(router, copy->compiled)) {
		ipvr_card_program_try(copy);
	} else if (ipvr_siblings_changed(copy)) {
		if (ipvr_card_program_is_tired(copy))
			ipvr_card_program_pause(copy);
		else
			ipvr_card_program_try(copy);
	}
}

/* For when the router gains or loses an interface.  A refresh brings the program back. */
void ipvr_card_program_withdraw(struct ipvr_router *router)
{
	struct ipvr_card_program *copy = router->offload.program;

	if (!copy)
		return;
	if (ipvr_card_program_is_tired(copy))
		ipvr_card_program_pause(copy);
	else
		ipvr_card_program_switch(copy, NULL);
	ipvr_mirror_request(router, IPVR_CHORE_REFRESH);
}

void ipvr_card_program_free(struct ipvr_router *router)
{
	struct ipvr_card_program *copy = router->offload.program;

	if (!copy)
		return;
	ipvr_card_program_switch(copy, NULL);
	list_del(&copy->node);
	ipvr_offload_free(router, copy, sizeof(*copy));
	router->offload.program = NULL;
}

/* Returns the first instruction of the router's program, or -ENOENT if it isn't on the card. */
int ipvr_card_program_start(const struct ipvr_router *router)
{
	const struct ipvr_card_program *copy = router->offload.program;

	return copy && copy->compiled && ipvr_program_of(router) ? copy->compiled->start : -ENOENT;
}

/* Why the card can't run the router's program, if it has one. */
enum ipvr_reason ipvr_card_program_bar(const struct ipvr_router *router)
{
	const struct ipvr_card_program *copy = router->offload.program;

	if (!router->offload.card || !ipvr_program_of(router))
		return IPVR_REASON_NONE;
	if (!ipvr_card_runs_programs(router))
		return IPVR_REASON_IMAGE;
	return copy && copy->refused ? IPVR_REASON_PROGRAM : IPVR_REASON_NONE;
}

/* The next refresh brings the program to the card, however lately the last one tried. */
void ipvr_offload_program_due(struct ipvr_router *router)
{
	struct ipvr_card_program *copy = router->offload.program;

	if (!copy)
		return;
	copy->try_at = jiffies;
	copy->rested_at = jiffies;
}

/* The router's rate limit or flow-quota has been set, and either may bar its program. */
void ipvr_offload_program_bounds(struct ipvr_router *router)
{
	ipvr_offload_program_due(router);
	ipvr_card_program_refresh(router);
}

/* The running program has changed, or with @whole is another.  Returns when no frame can
 * meet it as it was.
 */
void ipvr_offload_program(struct ipvr_router *router, bool whole)
{
	struct ipvr_card_program *copy = router->offload.program;

	if (!copy)
		return;
	if (!ipvr_offload_active(router) || (!whole && ipvr_card_program_is_tired(copy))) {
		ipvr_card_program_pause(copy);
		return;
	}
	copy->outdated = true;
	copy->try_at = jiffies;
	ipvr_card_program_refresh(router);
}

/* Adds what the card has counted for the program's flows to their counts, if @asked or due. */
void ipvr_offload_flows_harvest(struct ipvr_router *router, bool asked)
{
	struct ipvr_card_program *copy = router->offload.program;
	unsigned long start = jiffies;

	if (!copy || !copy->compiled || xa_empty(&copy->compiled->counters) ||
	    (!asked && time_before(start, copy->harvest_at)))
		return;
	ipvr_offload_wait(router);
	ipvr_offload_check(router, ipvr_compiled_harvest(copy->compiled));
	copy->harvest_at = ipvr_watch_rest(start) + IPVR_HARVEST_PERIOD;
}
