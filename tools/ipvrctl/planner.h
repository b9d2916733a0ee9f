/* SPDX-License-Identifier: GPL-2.0 */
/* Chooses which routers go on one card.  docs/placement.md has the policies. */
#ifndef IPVRCTL_PLANNER_H
#define IPVRCTL_PLANNER_H

#include <stdbool.h>
#include <stddef.h>
#include <linux/types.h>

enum resource { RES_ROUTERS, RES_LINKS, RES_HOPS, RES_SRAM, RESOURCES };

/**
 * struct tenant - a router that could be on the card
 * @rate: its traffic, in packets a second
 * @bonus: the share by which the weighted policy overrates that
 * @needs: what it takes of the card
 * @on_card: it is there now
 * @chosen: the answer
 */
struct tenant {
	double rate;
	double bonus;
	__u64 needs[RESOURCES];
	bool on_card;
	bool chosen;
};

/**
 * struct problem - one card's tenants
 * @tenants: the routers to place
 * @count: how many there are
 * @room: what the card has for them
 * @software: the packets a second that the software plane has for them
 */
struct problem {
	struct tenant *tenants;
	size_t count;
	__u64 room[RESOURCES];
	double software;
};

/* Both return -1 if memory is short, and otherwise 0. */
int plan_greedy(struct problem *problem);
int plan_weighted(struct problem *problem);

#endif /* IPVRCTL_PLANNER_H */
