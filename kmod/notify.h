/* SPDX-License-Identifier: GPL-2.0 */
/* Netlink notifications.  These need ipvr_lock, and cost little while nobody listens. */
#ifndef _IPVR_NOTIFY_H
#define _IPVR_NOTIFY_H

#include <linux/types.h>
#include <uapi/linux/ipvr.h>

struct ipvr_card;
struct ipvr_router;

/**
 * struct ipvr_told - what listeners last heard of a router
 * @begun: its tables have had their first reading, during which it punts as a matter of course
 * @on_card: it was on a card
 * @displaced: an enum ipvr_displaced
 * @full: a bit for each resource that it has lacked since @full_at
 * @blocked: a bit for each reason that closed a gate
 * @full_at: a time, in jiffies
 */
struct ipvr_told {
	bool begun;
	bool on_card;
	u8 displaced;
	u16 full;
	u32 blocked;
	unsigned long full_at;
};

void ipvr_notify_life(struct ipvr_router *router, enum ipvr_happening what);
void ipvr_notify_changes(struct ipvr_router *router);
void ipvr_notify_full(struct ipvr_router *router, enum ipvr_resource resource);
void ipvr_notify_step(struct ipvr_router *router, enum ipvr_step_kind step, u32 done, u32 total);

/* These two don't.  The last comes before the family is unregistered. */
void ipvr_notify_card(struct ipvr_card *card, enum ipvr_card_state state);
void ipvr_notify_stop(void);

#endif /* _IPVR_NOTIFY_H */
