// SPDX-License-Identifier: GPL-2.0
/* A restore's moves to the card and off it. */

#include <errno.h>

#include "restore.h"

/* @router may be NULL, for one that is to go. */
static __u64 placement_of(const struct config_router *router)
{
	return router ? router->settings[SETTING_PLANE].value : IPVR_PLANE_SW;
}

static void make_move(struct request *req, const char *name, __u32 plane)
{
	request_init(req, IPVR_CMD_ROUTER_SET, 0);
	request_put_name(req, IPVR_A_ROUTER, "router", name);
	if (plane == PLANE_AUTO)
		request_put(req, IPVR_A_AUTO, "", 0, "plane", "auto");
	else
		request_put(req, IPVR_A_PLANE, &plane, sizeof(plane), "plane", plane_name(plane));
}

static int move(const char *name, __u32 plane)
{
	struct request req;

	make_move(&req, name, plane);
	return request_send(&req);
}

/* Takes one router off the card: first those that are to leave it anyway, and then those that
 * may be anywhere.  Returns whether there was one.
 */
static bool make_room(struct seating *seating)
{
	const struct vector *routers = &seating->have->routers;

	while (seating->searched < 2 * routers->count) {
		__u64 sought = seating->searched < routers->count ? IPVR_PLANE_SW : PLANE_AUTO;
		const struct config_router *old;
		struct request req;

		old = routers->items[seating->searched++ % routers->count];
		if (!old->on_card ||
		    placement_of(config_find_router(seating->want, old->name)) != sought)
			continue;
		make_move(&req, old->name, IPVR_PLANE_SW);
		if (placement_of(old) == PLANE_AUTO)
			request_put(&req, IPVR_A_AUTO, "", 0, NULL, NULL);
		if (!request_try(&req))
			return true;
	}
	return false;
}

int seating_pin(struct seating *seating, const struct config_router *router)
{
	struct request req;
	int error;

	make_move(&req, router->name, IPVR_PLANE_HW);
	do {
		error = request_try(&req);
	} while (error == ENOSPC && make_room(seating));

	/* Once more, for the kernel's own words. */
	if (!error || !request_send(&req))
		return 0;
	seating->stranded++;
	return seating->lenient ? 0 : -1;
}

/* Offers the card to the routers that have become "auto", or may have had to make room.  One
 * plan then serves all that find none.  Wherever they end up, the file is obeyed.
 */
void seating_finish(const struct seating *seating)
{
	const struct config_router *router;

	if (seating->stranded)
		notice("warning: routers that stay in software for now: %zu", seating->stranded);
	vector_for_each(&seating->want->routers, router) {
		const struct config_router *old = config_find_router(seating->have, router->name);

		if (placement_of(router) != PLANE_AUTO ||
		    (placement_of(old) == PLANE_AUTO && !seating->searched))
			continue;
		if (placement_move(router->name, IPVR_PLANE_HW) == ENOSPC) {
			placement_review();
			return;
		}
	}
}

static int reinstate(const struct config_router *old, const struct config_router *router)
{
	int err = 0;

	/* No command makes a router displaced again. */
	if (!router || (placement_of(old) == IPVR_PLANE_HW && !old->on_card))
		return 0;
	if (old->on_card != router->on_card)
		err = move(old->name, old->on_card ? IPVR_PLANE_HW : IPVR_PLANE_SW);
	else if (placement_of(old) == placement_of(router))
		return 0;
	return placement_of(old) == PLANE_AUTO ? move(old->name, PLANE_AUTO) ?: err : err;
}

/* Puts each router back where it was, those that give up room first. */
int seating_reinstate(const struct config *before, const struct config *now)
{
	const struct config_router *old;
	int err = 0;

	for (int on_card = 0; on_card < 2; on_card++)
		vector_for_each(&before->routers, old)
			if (old->on_card == on_card)
				err |= reinstate(old, config_find_router(now, old->name));
	return err;
}
