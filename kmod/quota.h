/* SPDX-License-Identifier: GPL-2.0 */
/* Quotas.  They bound what ipvr holds for a router, and never refuse a route. */
#ifndef _IPVR_QUOTA_H
#define _IPVR_QUOTA_H

#include <linux/types.h>

struct ipvr_router;

/**
 * struct ipvr_quota - a router's quotas, each 0 for none
 * @routes: in the mirror, and apart from that, labels in tries
 * @hops: in the mirror, and apart from that, slots for hops on a card
 * @sram: bytes on a card
 * @flows: the sum of the sizes of its tables, when one is added
 */
struct ipvr_quota {
	u32 routes;
	u32 hops;
	u64 sram;
	u32 flows;
};

/* These three need ipvr_lock. */
bool ipvr_quota_exceeded(struct ipvr_router *router);
bool ipvr_quota_has_hops(const struct ipvr_router *router);
bool ipvr_quota_has_slot(const struct ipvr_router *router);
bool ipvr_quota_has_words(const struct ipvr_router *router, u64 words, u32 word_bits);

/* This needs no lock. */
bool ipvr_quota_has_labels(const struct ipvr_router *router, u32 count);

/* These two need ipvr_admin_lock, and not ipvr_lock. */
void ipvr_quota_store(struct ipvr_router *router, const struct ipvr_quota *quota);
void ipvr_quota_enforce(struct ipvr_router *router, const struct ipvr_quota *old);

#endif /* _IPVR_QUOTA_H */
