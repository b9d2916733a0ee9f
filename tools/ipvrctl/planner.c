// SPDX-License-Identifier: GPL-2.0
/* What the card doesn't carry is left to the software plane, so the best plan puts
 * the most traffic on the card.  That is a knapsack with a dimension for each resource.
 */

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "planner.h"

#define ROUNDING	(4096 * DBL_EPSILON)
#define PRICE_ROUNDS	24
/* The search varies so many tenants, those on the edge of getting in, for so long. */
#define CORE		40
#define SEARCH_STEPS	2000000

/* A tenant in some order of preference.  Its cost is its needs at the current prices. */
struct rank {
	struct tenant *tenant;
	double score;
	double cost;
	bool taken;
};

/**
 * struct planner - the state of one plan
 * @problem: its tenants hold the best choice so far
 * @best: what that choice is worth
 * @ranks: the choice that is being made
 * @left: the room that this leaves
 * @worth: what it is worth
 * @prices: of a unit of each resource
 * @steps: those that the search has left
 */
struct planner {
	struct problem *problem;
	double best;
	struct rank *ranks;
	__u64 left[RESOURCES];
	double worth;
	double prices[RESOURCES];
	long steps;
};

static double worth_of(const struct tenant *tenant)
{
	return tenant->rate * (1 + tenant->bonus);
}

static double cost_of(const struct planner *planner, const __u64 *amounts)
{
	double cost = 0;

	for (int i = 0; i < RESOURCES; i++)
		cost += planner->prices[i] * amounts[i];
	return cost;
}

/* The highest score comes first, and among equals whoever need not move. */
static int compare_ranks(const void *first, const void *second)
{
	const struct rank *a = first, *b = second;

	if (a->score != b->score)
		return a->score > b->score ? -1 : 1;
	if (a->tenant->on_card != b->tenant->on_card)
		return a->tenant->on_card ? -1 : 1;
	return a->tenant < b->tenant ? -1 : 1;
}

static bool take(struct planner *planner, struct rank *rank)
{
	for (int i = 0; i < RESOURCES; i++)
		if (rank->tenant->needs[i] > planner->left[i])
			return false;
	for (int i = 0; i < RESOURCES; i++)
		planner->left[i] -= rank->tenant->needs[i];
	planner->worth += worth_of(rank->tenant);
	rank->taken = true;
	return true;
}

static void put_back(struct planner *planner, struct rank *rank)
{
	for (int i = 0; i < RESOURCES; i++)
		planner->left[i] += rank->tenant->needs[i];
	planner->worth -= worth_of(rank->tenant);
	rank->taken = false;
}

/* Begins a choice, with the tenants in order of rate or else of worth for their cost. */
static void begin(struct planner *planner, bool by_rate)
{
	struct problem *problem = planner->problem;

	for (size_t i = 0; i < problem->count; i++) {
		struct rank *rank = &planner->ranks[i];

		*rank = (struct rank){ .tenant = &problem->tenants[i] };
		rank->cost = cost_of(planner, rank->tenant->needs);
		rank->score = by_rate ? rank->tenant->rate :
					worth_of(rank->tenant) / (rank->cost ?: FLT_MIN);
	}
	qsort(planner->ranks, problem->count, sizeof(*planner->ranks), compare_ranks);
	memcpy(planner->left, problem->room, sizeof(planner->left));
	planner->worth = 0;
}

/* Takes each of the first @count that still fits. */
static void fill(struct planner *planner, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!planner->ranks[i].taken)
			take(planner, &planner->ranks[i]);
}

static void adopt(struct planner *planner)
{
	planner->best = planner->worth;
	for (size_t i = 0; i < planner->problem->count; i++)
		planner->ranks[i].tenant->chosen = planner->ranks[i].taken;
}

/* A gain that may be a rounding error is no reason to move. */
static bool beats_best(const struct planner *planner, double worth)
{
	return worth > planner->best * (1 + ROUNDING);
}

static void consider(struct planner *planner)
{
	if (beats_best(planner, planner->worth))
		adopt(planner);
}

/* Begins with the best choice so far, and fills the room that it leaves. */
static void top_up(struct planner *planner)
{
	size_t count = planner->problem->count;

	begin(planner, false);
	for (size_t i = 0; i < count; i++)
		if (planner->ranks[i].tenant->chosen)
			take(planner, &planner->ranks[i]);
	fill(planner, count);
	adopt(planner);
}

/* The slowest go to software for as long as it can carry them. */
static void choose_greedily(struct planner *planner)
{
	double software = planner->problem->software;
	size_t rest = planner->problem->count;

	begin(planner, true);
	while (rest && planner->ranks[rest - 1].tenant->rate <= software)
		software -= planner->ranks[--rest].tenant->rate;
	fill(planner, rest);
}

/* Makes dearer the resources that the last choice used up, compared with the rest. */
static void reprice(struct planner *planner, int round)
{
	const __u64 *room = planner->problem->room;

	for (int i = 0; i < RESOURCES; i++) {
		double spare = room[i] ? (double)planner->left[i] / room[i] : 0;

		planner->prices[i] *= 1 - spare / (1.1 + round / 8.0);
	}
}

/* No choice from ranks @from to @end adds more than this, as if cost were all that
 * mattered and tenants could be split.
 */
static double bound(const struct planner *planner, size_t from, size_t end)
{
	double budget = cost_of(planner, planner->left), worth = 0;

	for (const struct rank *rank = &planner->ranks[from]; from < end; from++, rank++) {
		if (rank->cost > budget)
			return worth + budget * rank->score;
		budget -= rank->cost;
		worth += worth_of(rank->tenant);
	}
	return worth;
}

static void search(struct planner *planner, size_t from, size_t end)
{
	if (from == end) {
		consider(planner);
		return;
	}
	if (planner->steps-- <= 0 ||
	    !beats_best(planner, planner->worth + bound(planner, from, end)))
		return;

	if (take(planner, &planner->ranks[from])) {
		search(planner, from + 1, end);
		put_back(planner, &planner->ranks[from]);
	}
	search(planner, from + 1, end);
}

/* Branch and bound around the first tenant that doesn't fit. */
static void search_core(struct planner *planner)
{
	size_t count = planner->problem->count, edge = 0, from, end;

	begin(planner, false);
	while (edge < count && take(planner, &planner->ranks[edge]))
		edge++;
	end = edge + CORE / 2 > CORE ? edge + CORE / 2 : CORE;
	end = end < count ? end : count;
	from = end > CORE ? end - CORE : 0;
	while (edge > from)
		put_back(planner, &planner->ranks[--edge]);

	planner->steps = SEARCH_STEPS;
	search(planner, from, end);
}

static int planner_init(struct planner *planner, struct problem *problem)
{
	*planner = (struct planner){ .problem = problem };
	for (int i = 0; i < RESOURCES; i++)
		planner->prices[i] = 1.0 / (problem->room[i] ?: 1);
	planner->ranks = calloc(problem->count + 1, sizeof(*planner->ranks));
	return planner->ranks ? 0 : -1;
}

int plan_greedy(struct problem *problem)
{
	struct planner planner;

	if (planner_init(&planner, problem))
		return -1;
	choose_greedily(&planner);
	adopt(&planner);
	free(planner.ranks);
	return 0;
}

int plan_weighted(struct problem *problem)
{
	struct planner planner;

	if (planner_init(&planner, problem))
		return -1;

	/* Only a better choice replaces an earlier one, so ties move nobody. */
	for (size_t i = 0; i < problem->count; i++)
		problem->tenants[i].chosen = problem->tenants[i].on_card;
	top_up(&planner);

	choose_greedily(&planner);
	fill(&planner, problem->count);
	consider(&planner);

	for (int round = 0; round < PRICE_ROUNDS; round++) {
		begin(&planner, false);
		fill(&planner, problem->count);
		consider(&planner);
		reprice(&planner, round);
	}
	search_core(&planner);
	top_up(&planner);

	free(planner.ranks);
	return 0;
}
