// SPDX-License-Identifier: GPL-2.0

#include "offload_priv.h"

/* Addresses and local routes are not among a router's routes, but take room too. */
#define IPVR_FREE_GUARDS	1024

/* Whether the mirror's next hops are within the quota. */
bool ipvr_quota_has_hops(const struct ipvr_router *router)
{
	return !router->quota.hops || router->hops.count <= router->quota.hops;
}

/* Whether the mirror holds more than it may. */
bool ipvr_quota_exceeded(struct ipvr_router *router)
{
	const struct ipvr_quota *quota = &router->quota;
	u64 routes, guards;

	if (!ipvr_quota_has_hops(router))
		return true;
	if (!quota->routes)
		return false;
	routes = (u64)ipvr_fibs_count(router, IPVR_V4) + ipvr_fibs_count(router, IPVR_V6);
	guards = (u64)router->guards[IPVR_V4].count + router->guards[IPVR_V6].count;
	return routes > quota->routes || guards > (u64)quota->routes + IPVR_FREE_GUARDS;
}

/* Whether the router may take one more of its card's hops. */
bool ipvr_quota_has_slot(const struct ipvr_router *router)
{
	return !router->quota.hops || router->offload.slots < router->quota.hops;
}

/* Whether it may hold so many @words of SRAM in all. */
bool ipvr_quota_has_words(const struct ipvr_router *router, u64 words, u32 word_bits)
{
	return !router->quota.sram || words * word_bits / BITS_PER_BYTE <= router->quota.sram;
}

bool ipvr_quota_has_labels(const struct ipvr_router *router, u32 count)
{
	u32 most = READ_ONCE(router->quota.routes);

	return !most || count <= most;
}

/* The quotas hold for what the router takes from now on. */
void ipvr_quota_store(struct ipvr_router *router, const struct ipvr_quota *quota)
{
	mutex_lock(&ipvr_lock);
	router->quota = *quota;
	mutex_unlock(&ipvr_lock);
}

/* Makes the copy on a card anew if it is too large, or was held back. */
static void ipvr_quota_refit(struct ipvr_router *router, const struct ipvr_quota *old)
{
	struct ipvr_offload *offload = &router->offload;

	if (!offload->running)
		return;
	if (ipvr_quota_has_words(router, offload->words, offload->card->sram_word_bits) &&
	    (router->quota.hops == old->hops ||
	     (ipvr_quota_has_slot(router) && !old->hops)))
		return;
	ipvr_offload_stop(router);
	ipvr_offload_start(router);
}

/* Takes back what exceeds the new quotas, and gives what the @old ones withheld. */
void ipvr_quota_enforce(struct ipvr_router *router, const struct ipvr_quota *old)
{
	bool readmit;

	ipvr_mirror_freeze(router);
	readmit = router->offload.displaced == IPVR_DISPLACED_QUOTA &&
		  router->quota.sram != old->sram;
	if (ipvr_quota_exceeded(router))
		ipvr_mirror_shed(router);
	else
		ipvr_quota_refit(router, old);
	ipvr_mirror_thaw(router);

	/* Either may fail, and the router then shows why it is slow. */
	ipvr_mirror_sync(router);
	if (readmit)
		ipvr_readmit(router, NULL);
}
