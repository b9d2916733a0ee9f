/* SPDX-License-Identifier: GPL-2.0 */
/* What placement knows of the routers and the cards. */
#ifndef IPVRCTL_CENSUS_H
#define IPVRCTL_CENSUS_H

#include "ipvrctl.h"
#include "planner.h"

#define CARD_NAME_SIZE	64

/**
 * struct citizen - a router
 * @name: its name
 * @card: the card that could take it, or ""
 * @automatic: its plane is "auto"
 * @declared: its rate comes from its demand, and not from its counters
 * @packets: what the planes have forwarded for it
 * @bytes: the same in bytes
 * @measured: its smoothed rate, or -1 until it has been seen twice
 * @barred: for how many more rounds it is kept off the card, which refused it
 * @admitted: the last round moved it to the card
 * @tenant: its rate, needs and place
 */
struct citizen {
	char name[IPVR_ROUTER_NAME_MAX + 1];
	char card[CARD_NAME_SIZE];
	bool automatic;
	bool declared;
	__u64 packets;
	__u64 bytes;
	double measured;
	unsigned int barred;
	bool admitted;
	struct tenant tenant;
};

struct vacancy {
	char card[CARD_NAME_SIZE];
	__u64 room[RESOURCES];
};

/* The routers are in order of name.  It starts zeroed. */
struct census {
	struct citizen *routers;
	size_t nr_routers;
	struct vacancy *cards;
	size_t nr_cards;
	double taken_at;
};

int census_update(struct census *census);
void census_free(struct census *census);

#endif /* IPVRCTL_CENSUS_H */
