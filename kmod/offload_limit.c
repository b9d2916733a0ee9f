// SPDX-License-Identifier: GPL-2.0
/* A router's rate limit on its card.
 *
 * The host polices all that reaches it, and the card all that it classifies.  The
 * card is also charged for what only the host has seen, so that the sum keeps the limit.
 */

#include "offload_priv.h"

/* If so, the card must leave all the router's packets to the host. */
bool ipvr_offload_lacks_limit(const struct ipvr_router *router)
{
	return router->offload.card && !ipvr_card_polices(router->offload.card) &&
	       ipvr_limit_is_set(router->limit);
}

static bool ipvr_offload_policed(const struct ipvr_router *router)
{
	return ipvr_offload_active(router) && ipvr_card_polices(router->offload.card);
}

/* The main table's number is the tenant's.  Its bucket is full only if the administrator
 * has @asked for this, since a tenant can have its copy rebuilt at will.
 */
void ipvr_offload_limit(struct ipvr_router *router, bool asked)
{
	const struct ipvr_limit_config *config = ipvr_limit_config(router->limit);
	struct ipvr_card *card = router->offload.card;

	if (!ipvr_offload_policed(router))
		return;
	atomic64_set(&router->limit->unseen, asked ? 0 : config->slack);
	card->ops->limit_set(card, router->main.offload->id, config);
	ipvr_offload_charge(router);
}

/* Needs no commit.  A card that fails here fails the next one too. */
void ipvr_offload_charge(struct ipvr_router *router)
{
	struct ipvr_card *card = router->offload.card;

	if (!atomic64_read(&router->limit->unseen) || !ipvr_offload_policed(router))
		return;
	card->ops->limit_charge(card, router->main.offload->id,
				atomic64_xchg(&router->limit->unseen, 0));
	card->ops->kick(card);
}
