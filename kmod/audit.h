/* SPDX-License-Identifier: GPL-2.0 */
/* Audits: whether each copy of a router's routes agrees with the one that it is made from. */
#ifndef _IPVR_AUDIT_H
#define _IPVR_AUDIT_H

#include <ipvr/plane.h>

struct ipvr_router;

/**
 * struct ipvr_audit - a router's results
 * @mirrored: it has tables; otherwise it punts everything, and the rest is 0
 * @on_card: it has them on a card too
 * @repaired: differences were found, and are gone
 * @routes: the mirror's IPv4 prefixes, against the kernel's
 * @sw: the ranges of addresses in the software plane's tries, against the mirror
 * @hw: the same for the host's copy of the card's tries
 */
struct ipvr_audit {
	bool mirrored;
	bool on_card;
	bool repaired;
	struct ipvr_tally routes;
	struct ipvr_tally sw;
	struct ipvr_tally hw;
};

/* These need ipvr_admin_lock, and not ipvr_lock. */
int ipvr_audit_router(struct ipvr_router *router, bool repair, struct ipvr_audit *audit);
int ipvr_audit_sram(struct ipvr_card *card, bool repair, struct ipvr_tally *tally);
int ipvr_audit_routes4(struct ipvr_router *router, struct ipvr_tally *tally);

#endif /* _IPVR_AUDIT_H */
