// SPDX-License-Identifier: GPL-2.0
/* Placement's policies, beside the optimum that trying every choice finds. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "planner.h"

#define MAX_TENANTS	2000
#define SRAM		4400000
/* With 64-byte packets, the paper's software plane carries 11 Mbit/s. */
#define PAPER_SOFTWARE	(11e6 / 512)
#define PAPER_LINE	(1e9 / 512)

static struct tenant tenants[MAX_TENANTS];
static struct problem problem = { .tenants = tenants };

/* Over the cases of one test: the default's traffic, as a share of the others'. */
static struct score {
	unsigned int cases;
	double least_of_greedy, sum_of_greedy, least_of_best;
	bool overfull;
} score;

static double between(double low, double high)
{
	return low * pow(high / low, drand48());
}

static double card_rate(void)
{
	__u64 taken[RESOURCES] = {};
	double rate = 0;

	for (size_t i = 0; i < problem.count; i++) {
		rate += tenants[i].chosen * tenants[i].rate;
		for (int r = 0; r < RESOURCES; r++) {
			taken[r] += tenants[i].chosen * tenants[i].needs[r];
			score.overfull |= taken[r] > problem.room[r];
		}
	}
	return rate;
}

static double carried(double on_card)
{
	double all = 0;

	for (size_t i = 0; i < problem.count; i++)
		all += tenants[i].rate;
	return on_card + fmin(all - on_card, problem.software);
}

static double best_rate(size_t from, const __u64 *room)
{
	__u64 left[RESOURCES];
	double without;

	if (from == problem.count)
		return 0;
	without = best_rate(from + 1, room);
	for (int r = 0; r < RESOURCES; r++) {
		if (tenants[from].needs[r] > room[r])
			return without;
		left[r] = room[r] - tenants[from].needs[r];
	}
	return fmax(without, tenants[from].rate + best_rate(from + 1, left));
}

static void compare(bool solve)
{
	double greedy, ours;

	plan_greedy(&problem);
	greedy = carried(card_rate());
	plan_weighted(&problem);
	ours = carried(card_rate());

	score.cases++;
	score.sum_of_greedy += ours / greedy;
	score.least_of_greedy = fmin(score.least_of_greedy, ours / greedy);
	if (solve)
		score.least_of_best = fmin(score.least_of_best,
					   ours / carried(best_rate(0, problem.room)));
}

static bool verdict(void)
{
	printf("# %u cases: at least %.3f times the greedy's traffic, %.3f on average\n",
	       score.cases, score.least_of_greedy, score.sum_of_greedy / score.cases);
	if (isfinite(score.least_of_best))
		printf("# and at least %.4f of the optimum\n", score.least_of_best);
	return !score.overfull && score.least_of_greedy > 0.999999999 &&
	       score.least_of_best >= 0.95;
}

static void set_room(__u64 routers, __u64 links, __u64 hops, double software)
{
	const __u64 room[RESOURCES] = { routers, links, hops, SRAM };

	memcpy(problem.room, room, sizeof(problem.room));
	problem.software = software;
}

static void make_equals(double rate)
{
	for (size_t i = 0; i < problem.count; i++)
		tenants[i] = (struct tenant){ .rate = rate, .needs = { 1, 2, 4, 900 } };
}

/* One to fifteen equal networks, of which the card holds three or four. */
static bool paper(void)
{
	for (__u64 slots = 3; slots <= 4; slots++) {
		for (problem.count = 1; problem.count <= 15; problem.count++) {
			for (double rate = 100; rate < 2 * PAPER_LINE; rate *= 2) {
				set_room(slots, 64, 4096, PAPER_SOFTWARE);
				make_equals(fmin(rate, PAPER_LINE));
				compare(true);
			}
		}
	}
	return verdict();
}

/* Any resource may be the scarce one.  In some cases the busy routers are the big
 * ones, which is the hard kind of knapsack.
 */
static void invent(size_t count)
{
	bool correlated = drand48() < 0.4;
	double all = 0;

	problem.count = count;
	for (size_t i = 0; i < count; i++) {
		__u64 sram = between(SRAM / (30.0 * count), fmin(SRAM, 20.0 * SRAM / count));

		tenants[i] = (struct tenant){
			.rate = correlated ? sram * between(0.9, 1.1) + 1e4 : between(1e2, 1e7),
			.needs = { 1 + (drand48() < 0.2), between(1, 16), between(2, 2000), sram },
		};
		all += tenants[i].rate;
	}
	set_room(between(0.2, 2) * count + 1, between(1, 8) * count + 16,
		 between(60, 600) * count + 2000, all * between(0.001, 0.5));
}

static bool small(void)
{
	for (int i = 0; i < 2000; i++) {
		invent(2 + i % 19);
		compare(true);
	}
	return verdict();
}

static bool large(void)
{
	for (int i = 0; i < 60; i++) {
		invent(between(30, MAX_TENANTS));
		compare(false);
	}
	return verdict();
}

/* Makes the plan the present state, and returns how many moves that takes. */
static unsigned int follow(double hysteresis)
{
	unsigned int moves = 0;

	for (size_t i = 0; i < problem.count; i++)
		tenants[i].bonus = tenants[i].on_card * hysteresis;
	plan_weighted(&problem);
	for (size_t i = 0; i < problem.count; i++) {
		moves += tenants[i].on_card != tenants[i].chosen;
		tenants[i].on_card = tenants[i].chosen;
	}
	return moves;
}

static bool from_any_state(void)
{
	for (int i = 0; i < 300; i++) {
		invent(2 + i % 15);
		follow(0);
		if (follow(0))
			return false;
		for (size_t n = 0; n < problem.count; n++)
			tenants[n].rate *= between(0.3, 3);
		compare(true);
	}
	return verdict();
}

/* Equal routers whose measured rates wander by 2% either way. */
static unsigned int moves_under_noise(double hysteresis)
{
	unsigned int moves = 0;

	set_room(4, 64, 4096, PAPER_SOFTWARE);
	problem.count = 15;
	make_equals(1e5);
	follow(0);
	for (int round = 0; round < 200; round++) {
		for (size_t i = 0; i < problem.count; i++)
			tenants[i].rate = between(0.98e5, 1.02e5);
		moves += follow(hysteresis);
	}
	return moves;
}

static bool noise(void)
{
	unsigned int without = moves_under_noise(0), with = moves_under_noise(0.05);

	printf("# moves in 200 rounds: %u without hysteresis, %u with it\n", without, with);
	tenants[14].rate = 1.2e5;
	return without && !with && follow(0.05) == 2 && tenants[14].on_card;
}

/* Of 1, 2, 3, 4 and 5, software has room for 1 and 2, and the card for two more. */
static bool greedy(void)
{
	static const bool chosen[2][5] = { { 0, 0, 1, 1, 1 }, { 0, 0, 0, 1, 1 } };
	bool right = true;

	problem.count = 5;
	for (int tight = 0; tight < 2; tight++) {
		set_room(tight ? 2 : 5, 64, 4096, 5.5);
		for (size_t i = 0; i < problem.count; i++)
			tenants[i] = (struct tenant){ .rate = i + 1, .needs = { 1, 1, 1, 1 } };
		plan_greedy(&problem);
		for (size_t i = 0; i < problem.count; i++)
			right &= tenants[i].chosen == chosen[tight][i];
	}
	return right;
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		bool (*run)(void);
	} tests[] = {
		{ "greedy fills software with the slowest first", greedy },
		{ "the paper's workload", paper },
		{ "random cases of up to 20 routers", small },
		{ "random cases of up to 2000 routers", large },
		{ "a plan is stable, and follows declared rates from any state", from_any_state },
		{ "hysteresis ignores noise and follows a real change", noise },
	};
	const size_t count = sizeof(tests) / sizeof(*tests);
	bool all = true;

	printf("TAP version 13\n1..%zu\n", count);
	for (size_t i = 0; i < count; i++) {
		bool ok;

		srand48(argc > 1 ? atol(argv[1]) : 1);
		score = (struct score){ .least_of_greedy = INFINITY, .least_of_best = INFINITY };
		ok = tests[i].run();
		printf("%s %zu placement: %s\n", ok ? "ok" : "not ok", i + 1, tests[i].name);
		all &= ok;
	}
	return all ? EXIT_SUCCESS : EXIT_FAILURE;
}
