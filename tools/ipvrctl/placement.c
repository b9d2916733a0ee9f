// SPDX-License-Identifier: GPL-2.0
/* ipvrctl placement */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>
#include <unistd.h>

#include "census.h"

#define MAX_INTERVAL	3600
/* A router that the card had no room for, against the plan, waits so many rounds. */
#define BARRED_ROUNDS	30

/**
 * struct settings - how to place
 * @plan: the policy
 * @software: the packets a second that the software plane can forward
 * @interval: seconds over which rates are measured
 * @hysteresis: by what share a measured rate must exceed another to displace it
 */
struct settings {
	int (*plan)(struct problem *problem);
	double software;
	double interval;
	double hysteresis;
};

static const struct settings defaults = {
	.plan = plan_weighted,
	.software = 1e6,
	.interval = 1,
	.hysteresis = 0.05,
};

static bool postponed, review_owed;

static int parse_policy(const char *word, struct settings *settings)
{
	if (!strcasecmp(word, "greedy"))
		settings->plan = plan_greedy;
	else if (strcasecmp(word, "weighted"))
		return fail("unknown policy \"%s\"; use weighted or greedy", word);
	return 0;
}

static int parse_software(const char *word, struct settings *settings)
{
	struct rate rate;

	if (parse_rate("software", word, &rate))
		return -1;
	if (rate.bits)
		return fail("software \"%s\" is invalid: give it in packets, as 2mpps", word);
	settings->software = rate.value;
	return 0;
}

static int parse_settings(struct args *args, struct settings *settings)
{
	const char *policy = NULL, *software = NULL, *interval = NULL, *hysteresis = NULL;
	const struct key keys[] = {
		{ "policy", &policy, false },
		{ "software", &software, false },
		{ "interval", &interval, false },
		{ "hysteresis", &hysteresis, false },
	};
	double percent = 100 * defaults.hysteresis;

	*settings = defaults;
	if (args_keys(args, keys, ARRAY_SIZE(keys)) ||
	    (policy && parse_policy(policy, settings)) ||
	    (software && parse_software(software, settings)) ||
	    (interval && parse_number("interval", interval, "s", 0.1, MAX_INTERVAL,
				      &settings->interval)) ||
	    (hysteresis && parse_number("hysteresis", hysteresis, "%", 0, 1000, &percent)))
		return -1;
	settings->hysteresis = percent / 100;
	return 0;
}

static bool is_candidate(const struct citizen *router, const char *card)
{
	return router->automatic && !router->barred && !strcmp(router->card, card);
}

/* Fills in the problem of one card, for which @problem->tenants has room. */
static void pose(struct problem *problem, const struct census *census,
		 const struct vacancy *card, const struct settings *settings)
{
	problem->count = 0;
	problem->software = settings->software;
	memcpy(problem->room, card->room, sizeof(problem->room));

	for (size_t i = 0; i < census->nr_routers; i++) {
		const struct citizen *router = &census->routers[i];
		struct tenant *tenant = &problem->tenants[problem->count];

		if (!is_candidate(router, card->card)) {
			problem->software -= router->tenant.chosen ? 0 : router->tenant.rate;
			continue;
		}
		*tenant = router->tenant;
		tenant->bonus = tenant->on_card && !router->declared ? settings->hysteresis : 0;
		for (int r = 0; tenant->on_card && r < RESOURCES; r++)
			problem->room[r] += tenant->needs[r];
		problem->count++;
	}
}

/* Sets each router's @tenant.chosen. */
static int make_plan(struct census *census, const struct settings *settings)
{
	struct problem problem = {};
	int err = 0;

	for (size_t i = 0; i < census->nr_routers; i++)
		census->routers[i].tenant.chosen = census->routers[i].tenant.on_card;

	problem.tenants = calloc(census->nr_routers + 1, sizeof(*problem.tenants));
	for (size_t c = 0; problem.tenants && !err && c < census->nr_cards; c++) {
		const struct tenant *answer = problem.tenants;

		pose(&problem, census, &census->cards[c], settings);
		err = settings->plan(&problem);
		for (size_t i = 0; i < census->nr_routers; i++)
			if (is_candidate(&census->routers[i], census->cards[c].card))
				census->routers[i].tenant.chosen = answer++->chosen;
	}
	if (err || !problem.tenants)
		err = fail("out of memory");
	free(problem.tenants);
	return err;
}

static const char *plane_of(bool on_card)
{
	return plane_name(on_card ? IPVR_PLANE_HW : IPVR_PLANE_SW);
}

static void show_citizen(const struct citizen *router)
{
	print_open_object(NULL, "");
	print_string("name", "", router->name);
	print_string("plane", ": plane ", plane_of(router->tenant.on_card));
	print_string("plan", " plan ", plane_of(router->tenant.chosen));
	print_uint("pps", " pps ", router->tenant.rate + 0.5);
	print_bool("declared", router->declared ? " declared" : " measured", router->declared);
	print_uint("sram", " sram ", router->tenant.needs[RES_SRAM]);
	print_text("\n");
	print_close_object();
}

/* Returns 0, or the errno with which the kernel refused. */
int placement_move(const char *name, __u32 plane)
{
	struct request req;

	request_init(&req, IPVR_CMD_ROUTER_SET, 0);
	request_put_name(&req, IPVR_A_ROUTER, "router", name);
	request_put(&req, IPVR_A_PLANE, &plane, sizeof(plane), NULL, NULL);
	request_put(&req, IPVR_A_AUTO, "", 0, NULL, NULL);
	return request_try(&req);
}

/* Makes the plan's moves to one plane.  Returns how many found no room, or -1. */
static int move_all(struct census *census, bool to_card, bool show)
{
	int refused = 0;

	for (size_t i = 0; i < census->nr_routers; i++) {
		struct citizen *router = &census->routers[i];
		int error;

		if (router->tenant.chosen != to_card || router->tenant.on_card == to_card)
			continue;
		error = placement_move(router->name, to_card ? IPVR_PLANE_HW : IPVR_PLANE_SW);
		if (!error && show)
			show_citizen(router);
		router->admitted = to_card && !error;
		if (error == ENOSPC || error == EDQUOT) {
			router->barred = BARRED_ROUNDS;
			refused++;
		} else if (error == EPERM && geteuid()) {
			return fail(NEEDS_ROOT);
		} else if (error) {
			/* The router or the card has changed since the census. */
			fail("warning: router \"%s\" was not moved: %s", router->name,
			     strerror(error));
		}
	}
	return refused;
}

/* A need is an estimate.  Where the card refuses a router, others get its room. */
static int apply(struct census *census, const struct settings *settings, bool show)
{
	int refused;

	for (;;) {
		if (make_plan(census, settings) || move_all(census, false, show) < 0)
			return -1;
		refused = move_all(census, true, show);
		if (refused <= 0)
			return refused;
		if (census_update(census))
			return -1;
	}
}

static void pause_for(double seconds)
{
	struct timespec time = { .tv_sec = seconds };

	time.tv_nsec = (seconds - time.tv_sec) * 1e9;
	nanosleep(&time, NULL);
}

/* Takes a census in which every rate that a plan needs is known. */
static int survey(struct census *census, const struct settings *settings)
{
	bool placeable = false, unknown = false;

	if (census_update(census))
		return -1;
	for (size_t i = 0; i < census->nr_routers; i++) {
		placeable |= census->routers[i].automatic;
		unknown |= !census->routers[i].declared;
	}
	if (!placeable || !unknown)
		return 0;
	pause_for(settings->interval);
	return census_update(census);
}

static int placement_plan(struct args *args)
{
	struct settings settings;
	struct census census = {};
	int err;

	err = parse_settings(args, &settings) ?: survey(&census, &settings) ?:
	      make_plan(&census, &settings);
	if (!err) {
		print_open_array(NULL);
		for (size_t i = 0; i < census.nr_routers; i++)
			if (census.routers[i].automatic)
				show_citizen(&census.routers[i]);
		print_close_array();
	}
	census_free(&census);
	return err;
}

static int apply_once(const struct settings *settings, bool show)
{
	struct census census = {};
	int err = survey(&census, settings);

	if (!err && show)
		print_open_array(NULL);
	if (!err) {
		err = apply(&census, settings, show);
		if (show)
			print_close_array();
	}
	census_free(&census);
	return err;
}

/* Places all "auto" routers with the default settings. */
int placement_review(void)
{
	return apply_once(&defaults, false);
}

/* Finds a plane for a router that has just become "auto". */
int placement_admit(const char *name)
{
	int error = placement_move(name, IPVR_PLANE_HW);

	/* With no card to be had, software is its place. */
	if (error != ENOSPC)
		return 0;
	review_owed = true;
	return placement_postpone(postponed);
}

/* A review takes a census and an interval, so a run of admissions can share one at its end. */
int placement_postpone(bool postpone)
{
	postponed = postpone;
	if (postponed || !review_owed)
		return 0;
	review_owed = false;
	return placement_review();
}

static int placement_apply(struct args *args)
{
	struct settings settings;

	return parse_settings(args, &settings) ?: apply_once(&settings, true);
}

/* A router that the card has thrown out again is one that it refused. */
static void age_bars(struct census *census)
{
	for (size_t i = 0; i < census->nr_routers; i++) {
		struct citizen *router = &census->routers[i];

		if (router->admitted && !router->tenant.on_card && *router->card)
			router->barred = BARRED_ROUNDS;
		else if (router->barred)
			router->barred--;
		router->admitted = false;
	}
}

static int placement_watch(struct args *args)
{
	struct settings settings;
	struct census census = {};
	int err = parse_settings(args, &settings) ?: census_update(&census);

	while (!err) {
		pause_for(settings.interval);
		err = census_update(&census);
		if (err)
			break;
		age_bars(&census);
		err = apply(&census, &settings, true) ?: print_flush();
	}
	census_free(&census);
	return err;
}

#define SETTINGS "[policy weighted|greedy] [software RATE] [interval SECONDS] [hysteresis PERCENT]"

static const struct verb verbs[] = {
	{ "plan", placement_plan, "plan " SETTINGS,
	  "Say where each router whose plane is auto should be." },
	{ "apply", placement_apply, "apply [SETTING]...",
	  "Move them there, with the same settings, and list the moves." },
	{ "watch", placement_watch, "watch [SETTING]...",
	  "Keep doing that, once an interval." },
	{}
};

const struct object placement_object = { "placement", verbs };
