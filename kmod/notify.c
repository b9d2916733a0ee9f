// SPDX-License-Identifier: GPL-2.0

#include <linux/device.h>

#include "gate.h"
#include "netlink.h"
#include "notify.h"

/* A table that stays full is tried again and again, but told of only this often. */
#define IPVR_FULL_PERIOD	(10 * HZ)
#define IPVR_PROGRESS_PERIOD	(HZ / 10)

/* Room for two names, a cause, and every reason at once. */
#define IPVR_NOTICE_SIZE	1024

/**
 * struct ipvr_notice - a notification
 * @router: whom it is about, or NULL
 * @card: which card, or NULL
 * @what: for an event, its kind
 * @detail: its resource or the card's state; for progress, the step
 * @cause: a fault's
 * @done: of the step
 * @total: likewise; 0 makes this an event
 */
struct ipvr_notice {
	struct ipvr_router *router;
	struct ipvr_card *card;
	enum ipvr_happening what;
	u32 detail;
	const char *cause;
	u64 done;
	u64 total;
};

/* Routers outlast the family when the module goes.  Cards don't. */
static bool ipvr_notify_stopped;

static bool ipvr_listened_to(struct net *net, unsigned int group)
{
	return !READ_ONCE(ipvr_notify_stopped) && genl_has_listeners(&ipvr_nl_family, net, group);
}

static int ipvr_put_place(struct sk_buff *msg, const struct ipvr_told *told)
{
	return nla_put_u32(msg, IPVR_A_PLANE, told->on_card ? IPVR_PLANE_HW : IPVR_PLANE_SW) ||
	       (told->displaced && nla_put_u32(msg, IPVR_A_DISPLACED, told->displaced));
}

static int ipvr_put_event(struct sk_buff *msg, const struct ipvr_notice *notice)
{
	if (nla_put_u32(msg, IPVR_A_EVENT, notice->what))
		return -EMSGSIZE;

	switch (notice->what) {
	case IPVR_HAPPENING_MOVED:
		return ipvr_put_place(msg, &notice->router->told);
	case IPVR_HAPPENING_BLOCKED:
		return ipvr_nl_put_blocked(msg, notice->router->told.blocked);
	case IPVR_HAPPENING_FULL:
		return nla_put_u32(msg, IPVR_A_RESOURCE, notice->detail);
	case IPVR_HAPPENING_CARD:
		return nla_put_u32(msg, IPVR_A_CARD_STATE, notice->detail);
	case IPVR_HAPPENING_FAULT:
		return nla_put_string(msg, IPVR_A_CAUSE, notice->cause);
	default:
		return 0;
	}
}

static int ipvr_put_notice(struct sk_buff *msg, const struct ipvr_notice *notice)
{
	if ((notice->router && nla_put_string(msg, IPVR_A_ROUTER, notice->router->name)) ||
	    (notice->card && nla_put_string(msg, IPVR_A_CARD, dev_name(notice->card->dev))))
		return -EMSGSIZE;
	if (!notice->total)
		return ipvr_put_event(msg, notice);
	return nla_put_u32(msg, IPVR_A_STEP, notice->detail) ||
	       nla_put_u64_64bit(msg, IPVR_A_DONE, min(notice->done, notice->total), IPVR_A_PAD) ||
	       nla_put_u64_64bit(msg, IPVR_A_TOTAL, notice->total, IPVR_A_PAD);
}

/* Listeners learn of a notification that could not be made as of one that they had no room for. */
static void ipvr_tell(struct net *net, const struct ipvr_notice *notice)
{
	unsigned int group = notice->total ? IPVR_NLGRP_PROGRESS : IPVR_NLGRP_EVENTS;
	u8 cmd = notice->total ? IPVR_CMD_PROGRESS_NTF : IPVR_CMD_EVENT_NTF;
	struct sk_buff *msg;
	void *header;

	if (!ipvr_listened_to(net, group))
		return;
	msg = genlmsg_new(IPVR_NOTICE_SIZE, GFP_KERNEL);
	header = msg ? genlmsg_put(msg, 0, 0, &ipvr_nl_family, 0, cmd) : NULL;
	if (!header || ipvr_put_notice(msg, notice)) {
		nlmsg_free(msg);
		genl_set_err(&ipvr_nl_family, net, 0, group, -ENOBUFS);
		return;
	}
	genlmsg_end(msg, header);
	genlmsg_multicast_netns(&ipvr_nl_family, net, msg, 0, group, GFP_KERNEL);
}

static void ipvr_notify_router(struct ipvr_router *router, enum ipvr_happening what, u32 detail)
{
	const struct ipvr_notice notice = {
		.router = router,
		.card = router->offload.card,
		.what = what,
		.detail = detail,
	};

	lockdep_assert_held(&ipvr_lock);

	ipvr_tell(&init_net, &notice);
	if (!net_eq(router->net, &init_net))
		ipvr_tell(router->net, &notice);
}

void ipvr_notify_life(struct ipvr_router *router, enum ipvr_happening what)
{
	ipvr_notify_router(router, what, 0);
}

/* Tells of a router's place and gates, if they are not as they were last told.  Gates are
 * surveyed only while somebody listens.
 */
void ipvr_notify_changes(struct ipvr_router *router)
{
	const struct ipvr_offload *offload = &router->offload;
	struct ipvr_told *told = &router->told;
	u32 blocked = 0;

	if (told->on_card != !!offload->card || told->displaced != offload->displaced) {
		told->on_card = offload->card;
		told->displaced = offload->displaced;
		ipvr_notify_router(router, IPVR_HAPPENING_MOVED, 0);
	}

	told->begun |= router->mirror.compiled || READ_ONCE(router->mirror.shed);
	if (told->begun && (ipvr_listened_to(&init_net, IPVR_NLGRP_EVENTS) ||
			    ipvr_listened_to(router->net, IPVR_NLGRP_EVENTS)))
		blocked = ipvr_gate_survey(router);
	if (told->blocked != blocked) {
		told->blocked = blocked;
		ipvr_notify_router(router, IPVR_HAPPENING_BLOCKED, 0);
	}
}

void ipvr_notify_full(struct ipvr_router *router, enum ipvr_resource resource)
{
	struct ipvr_told *told = &router->told;

	BUILD_BUG_ON(BITS_PER_TYPE(told->full) <= IPVR_RESOURCE_MAX);

	if (!told->full || jiffies - told->full_at >= IPVR_FULL_PERIOD) {
		told->full = 0;
		told->full_at = jiffies;
	}
	if (told->full & BIT(resource))
		return;
	told->full |= BIT(resource);
	ipvr_notify_router(router, IPVR_HAPPENING_FULL, resource);
}

static void ipvr_notify_progress(struct ipvr_router *router, struct ipvr_card *card,
				 enum ipvr_step_kind step, u64 done, u64 total)
{
	static unsigned long last[IPVR_STEP_KIND_MAX + 1];
	const struct ipvr_notice notice = {
		.router = router,
		.card = card,
		.detail = step,
		.done = done,
		.total = total ?: 1,
	};

	if (jiffies - READ_ONCE(last[step]) < IPVR_PROGRESS_PERIOD)
		return;
	WRITE_ONCE(last[step], jiffies);
	ipvr_tell(&init_net, &notice);
}

/* Does nothing but in the task that has frozen @router. */
void ipvr_notify_step(struct ipvr_router *router, enum ipvr_step_kind step, u32 done, u32 total)
{
	if (router->mirror.mover == current)
		ipvr_notify_progress(router, NULL, step, done, total);
}

void ipvr_card_progress(struct ipvr_card *card, enum ipvr_step_kind step, u64 done, u64 total)
{
	ipvr_notify_progress(NULL, card, step, done, total);
}
EXPORT_SYMBOL_GPL(ipvr_card_progress);

void ipvr_notify_card(struct ipvr_card *card, enum ipvr_card_state state)
{
	const struct ipvr_notice notice = {
		.card = card,
		.what = IPVR_HAPPENING_CARD,
		.detail = state,
	};

	ipvr_tell(&init_net, &notice);
}

void ipvr_card_fault(struct ipvr_card *card, const char *cause)
{
	const struct ipvr_notice notice = {
		.card = card,
		.what = IPVR_HAPPENING_FAULT,
		.cause = cause,
	};

	ipvr_tell(&init_net, &notice);
}
EXPORT_SYMBOL_GPL(ipvr_card_fault);

void ipvr_notify_stop(void)
{
	mutex_lock(&ipvr_lock);
	WRITE_ONCE(ipvr_notify_stopped, true);
	mutex_unlock(&ipvr_lock);
}
