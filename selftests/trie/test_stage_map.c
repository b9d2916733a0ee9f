// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <ipvr/stages.h>

#include "stage_map.h"
#include "test.h"

#define MAX_SLICES	6
#define MAX_RUNS	60

static struct ipvr_stage_map map;
static bool taken[IPVR_MAX_GRANULES];
static u32 size;

static void create(u32 stages, u32 granules)
{
	size = stages * granules;
	map.stages = stages;
	map.granules = granules;
	map.taken = kvcalloc(BITS_TO_LONGS(size), sizeof(long), GFP_KERNEL);
	memset(taken, false, sizeof(taken));
}

/* How many are free from @first on, in its stage. */
static u32 free_from(u32 first)
{
	u32 len = 0;

	while (first % map.granules + len < map.granules && !taken[first + len])
		len++;
	return len;
}

static u32 count_runs(u32 len)
{
	u32 runs = 0;

	for (u32 i = 0; i < size; i++) {
		if (free_from(i) >= len) {
			runs++;
			i += len - 1;
		}
	}
	return runs;
}

static int tightest(u32 len)
{
	for (u32 hole = len; hole <= map.granules; hole++) {
		for (u32 i = 0; i < size; i++) {
			if ((i % map.granules == 0 || taken[i - 1]) && free_from(i) == hole)
				return i;
		}
	}
	return -ENOSPC;
}

static void expect_same_bits(void)
{
	for (u32 i = 0; i < size; i++)
		expect_eq(find_next_bit(map.taken, i + 1, i) == i, taken[i]);
}

static int take(u32 wanted, u32 slices, u16 *first)
{
	int len = min(wanted, map.granules);

	while (len && count_runs(len) < slices)
		len--;
	expect_eq(ipvr_stage_take(&map, wanted, slices, first), len ?: -ENOSPC);
	for (u32 i = 0; len && i < slices; i++) {
		expect_eq(first[i], tightest(len));
		memset(&taken[first[i]], true, len);
	}
	expect_same_bits();
	return len;
}

static void give(u32 first, u32 len)
{
	ipvr_stage_give(&map, first, len);
	memset(&taken[first], false, len);
}

static void churn(void)
{
	u16 firsts[MAX_RUNS], lens[MAX_RUNS] = {};

	for (unsigned int step = 0; step < 300; step++) {
		u32 slices = 1 + random_below(random_below(2) ? 2 : MAX_SLICES);
		u32 wanted = 1 + random_below(1 + random_below(2 * map.granules));
		u32 at = random_below(MAX_RUNS - slices + 1), len;

		for (u32 i = at; i < at + slices; i++) {
			if (lens[i])
				give(firsts[i], lens[i]);
		}
		len = random_below(3) ? take(wanted, slices, &firsts[at]) : 0;
		for (u32 i = at; i < at + slices; i++)
			lens[i] = len;
	}
}

static void matches_model(void)
{
	for (unsigned int shape = 0; shape < 100; shape++) {
		create(1 + random_below(12), 1 + random_below(shape % 10 ? 20 : 128));
		churn();
		kvfree(map.taken);
	}
}

static void uses_every_granule(void)
{
	u32 granules = IPVR_MAX_STAGE_ROWS / IPVR_GRANULE;

	for (u32 slices = 1; slices <= MAX_SLICES; slices++) {
		u16 first[MAX_SLICES];
		u32 left = 0;
		int len;

		create(IPVR_MAX_GRANULES / granules, granules);
		for (u32 i = 0; i < size; i++) {
			if (random_below(slices + 1))
				left++;
			else
				bitmap_set(map.taken, i, 1);
		}
		while ((len = ipvr_stage_take(&map, UINT32_MAX, slices, first)) > 0)
			left -= len * slices;
		expect_eq(len, -ENOSPC);
		expect(left < slices);
		kvfree(map.taken);
	}
}

static void refuses_misuse(void)
{
	u16 first;

	create(3, 10);
	expect_eq(take(5, 1, &first), 5);
	expect_eq(ipvr_stage_take(&map, 1, UINT32_MAX, &first), -ENOSPC);

	expect_eq(ipvr_stage_take(&map, 0, 1, &first), -EINVAL);
	expect_eq(ipvr_stage_take(&map, 1, 0, &first), -EINVAL);
	ipvr_stage_give(&map, 3, 3);
	ipvr_stage_give(&map, 31, 1);
	ipvr_stage_give(&map, 3, UINT32_MAX);
	expect_eq(shim.warnings, 5);
	expect_same_bits();
	shim.warnings = 0;
	kvfree(map.taken);
}

const struct test stage_map_tests[] = {
	{ "stages: always gives the longest part, in the tightest holes", matches_model },
	{ "stages: fails only with fewer granules free than slices", uses_every_granule },
	{ "stages: refuses empty parts and bad frees", refuses_misuse },
	{}
};
