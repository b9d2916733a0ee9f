// SPDX-License-Identifier: GPL-2.0

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "census.h"
#include "clock.h"

/* How much of a rate comes from the last interval, and not from the ones before. */
#define SMOOTHING	0.3

/* A demand in bits counts in the smallest frames, until the router has shown its own. */
#define LEAST_FRAME	64

static __u64 member(const struct nlattr *nest, __u16 type)
{
	return attr_uint(attr_member(nest, type));
}

static void read_router(void *item, const struct reply *reply)
{
	const struct nlattr *const *attrs = reply->attrs, *needs = attrs[IPVR_A_NEEDS];
	const struct nlattr *hw = attr_member(attrs[IPVR_A_STATS], IPVR_A_STATS_HW);
	const struct nlattr *sw = attr_member(attrs[IPVR_A_STATS], IPVR_A_STATS_SW);
	struct citizen *router = item;
	struct tenant *tenant = &router->tenant;
	double frame = LEAST_FRAME;

	snprintf(router->name, sizeof(router->name), "%s", attr_string(attrs[IPVR_A_ROUTER]));
	snprintf(router->card, sizeof(router->card), "%s",
		 attr_string(attr_member(needs, IPVR_A_NEEDS_CARD)));
	router->automatic = attrs[IPVR_A_AUTO];
	router->declared = attrs[IPVR_A_DEMAND_PPS] || attrs[IPVR_A_DEMAND_BPS];
	/* What is punted costs the same on either plane. */
	router->packets = member(hw, IPVR_A_COUNT_PACKETS) + member(sw, IPVR_A_COUNT_PACKETS);
	router->bytes = member(hw, IPVR_A_COUNT_BYTES) + member(sw, IPVR_A_COUNT_BYTES);
	router->measured = -1;

	if (router->packets && router->bytes > router->packets * LEAST_FRAME)
		frame = (double)router->bytes / router->packets;
	tenant->rate = attr_uint(attrs[IPVR_A_DEMAND_PPS]) +
		       attr_uint(attrs[IPVR_A_DEMAND_BPS]) / (8 * frame);
	tenant->on_card = attr_uint(attrs[IPVR_A_PLANE]) == IPVR_PLANE_HW;
	tenant->needs[RES_ROUTERS] = member(needs, IPVR_A_NEEDS_ROUTERS);
	tenant->needs[RES_LINKS] = member(needs, IPVR_A_NEEDS_LINKS);
	tenant->needs[RES_HOPS] = member(needs, IPVR_A_NEEDS_HOPS);
	tenant->needs[RES_SRAM] = member(needs, IPVR_A_NEEDS_SRAM);
}

static void read_card(void *item, const struct reply *reply)
{
	static const __u16 types[RESOURCES] = {
		[RES_ROUTERS] = IPVR_A_CARD_ROUTERS,
		[RES_LINKS] = IPVR_A_CARD_LINKS,
		[RES_HOPS] = IPVR_A_CARD_HOPS,
		[RES_SRAM] = IPVR_A_CARD_SRAM,
	};
	struct vacancy *card = item;

	snprintf(card->card, sizeof(card->card), "%s", attr_string(reply->attrs[IPVR_A_CARD]));
	for (int i = 0; i < RESOURCES; i++)
		card->room[i] = member(reply->attrs[types[i]], IPVR_A_USAGE_SIZE) -
				member(reply->attrs[types[i]], IPVR_A_USAGE_USED);
}

/* Returns an array with an item of @size bytes for each object of a dump, or NULL. */
static void *read_all(__u8 cmd, size_t size, size_t *count,
		      void (*read)(void *item, const struct reply *reply))
{
	struct reply reply = {};
	struct replies replies;
	struct request req;
	char *items;

	request_init(&req, cmd, NLM_F_DUMP);
	if (request_fetch(&req, &replies))
		return NULL;
	for (*count = 0; replies_next(&replies, &reply);)
		++*count;

	items = calloc(*count + 1, size);
	if (!items)
		fail("out of memory");
	reply = (struct reply){};
	for (size_t i = 0; items && replies_next(&replies, &reply); i++)
		read(items + i * size, &reply);
	free(replies.data);
	return items;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct citizen *)a)->name, ((const struct citizen *)b)->name);
}

static void remember(struct citizen *router, const struct citizen *before, double seconds)
{
	double rate;

	/* A counter that has gone back is another router's, of the same name. */
	if (!before || router->packets < before->packets)
		return;
	rate = (router->packets - before->packets) / seconds;
	router->measured = before->measured < 0 ? rate :
			   before->measured + SMOOTHING * (rate - before->measured);
	router->barred = before->barred;
	router->admitted = before->admitted;
	if (!router->declared)
		router->tenant.rate = router->measured;
}

/* Reads the kernel's state, and measures rates since the last call. */
int census_update(struct census *census)
{
	struct census new = {};

	new.routers = read_all(IPVR_CMD_ROUTER_GET, sizeof(*new.routers), &new.nr_routers,
			       read_router);
	new.taken_at = clock_now();
	if (new.routers)
		new.cards = read_all(IPVR_CMD_CARD_GET, sizeof(*new.cards), &new.nr_cards,
				     read_card);
	if (!new.cards) {
		census_free(&new);
		return -1;
	}

	qsort(new.routers, new.nr_routers, sizeof(*new.routers), compare_names);
	for (size_t i = 0; census->routers && i < new.nr_routers; i++)
		remember(&new.routers[i],
			 bsearch(&new.routers[i], census->routers, census->nr_routers,
				 sizeof(*census->routers), compare_names),
			 new.taken_at - census->taken_at);
	census_free(census);
	*census = new;
	return 0;
}

void census_free(struct census *census)
{
	free(census->routers);
	free(census->cards);
}
