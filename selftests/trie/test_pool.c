// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "pool.h"
#include "test.h"

#define MAX_SIZE	5000
#define MAX_RANGES	400

static int first_fit(const bool *taken, u32 size, u32 len)
{
	for (u32 addr = 0, run = 0; addr < size; addr++) {
		run = taken[addr] ? 0 : run + 1;
		if (run == len)
			return addr + 1 - len;
	}
	return -ENOSPC;
}

static void expect_usage(const struct ipvr_pool *pool, const bool *taken)
{
	u32 used = 0, span = 0;

	for (u32 addr = 0; addr < MAX_SIZE; addr++) {
		used += taken[addr];
		span = taken[addr] ? addr + 1 : span;
	}
	expect_eq(ipvr_pool_used(pool), used);
	expect_eq(ipvr_pool_span(pool), span);
	expect_eq(ipvr_pool_memory(pool), shim.bytes);
}

static void matches_first_fit(void)
{
	u32 size = 1, addrs[MAX_RANGES], lens[MAX_RANGES] = {};
	struct ipvr_pool *pool = ipvr_pool_create(size);
	bool taken[MAX_SIZE] = {};

	for (unsigned int step = 1; step < 40000; step++) {
		u32 i = random_below(MAX_RANGES);
		u32 len = 1 + random_below(random_below(20) ? 16 : 300);
		int want = first_fit(taken, size, len);

		shim.fail_all = true;
		if (lens[i]) {
			ipvr_pool_free(pool, addrs[i], lens[i]);
			memset(&taken[addrs[i]], false, lens[i]);
			lens[i] = 0;
		} else {
			expect_eq(ipvr_pool_alloc(pool, len, &addrs[i]) ?:
				  (int)addrs[i], want);
			if (want >= 0) {
				memset(&taken[want], true, len);
				lens[i] = len;
			}
		}

		if (step % 400)
			continue;
		size += 1 + random_below(49);
		expect_eq(ipvr_pool_grow(pool, size), -ENOMEM);
		shim.fail_all = false;
		expect_eq(ipvr_pool_grow(pool, size), 0);
		expect_usage(pool, taken);
	}
	ipvr_pool_destroy(pool);
}

static void serves_roots(void)
{
	struct ipvr_pool *pool = ipvr_pool_create(BIT(16));
	u32 addr;

	for (u32 i = 0; i < BIT(16); i++)
		expect_eq(ipvr_pool_alloc(pool, 1, &addr), 0);
	for (u32 i = 0; i < BIT(16); i += 2)
		ipvr_pool_free(pool, i, 1);
	expect_eq(ipvr_pool_alloc(pool, 2, &addr), -ENOSPC);
	for (u32 i = 1; i < BIT(16); i += 2)
		ipvr_pool_free(pool, i, 1);

	expect_eq(ipvr_pool_span(pool), 0);
	expect_eq(ipvr_pool_alloc(pool, BIT(16), &addr), 0);
	expect_eq(ipvr_pool_span(pool), BIT(16));
	ipvr_pool_destroy(pool);
}

static void refuses_misuse(void)
{
	struct ipvr_pool *pool = ipvr_pool_create(100);
	u32 addr;

	expect(!ipvr_pool_create(0));
	expect(!ipvr_pool_create(UINT32_MAX));
	expect_eq(ipvr_pool_alloc(pool, UINT32_MAX, &addr), -ENOSPC);
	expect_eq(ipvr_pool_alloc(pool, 10, &addr), 0);

	expect_eq(ipvr_pool_alloc(pool, 0, &addr), -EINVAL);
	ipvr_pool_free(pool, 5, 6);
	ipvr_pool_free(pool, 101, 1);
	ipvr_pool_free(pool, 5, UINT32_MAX);
	expect_eq(shim.warnings, 4);
	expect_eq(ipvr_pool_used(pool), 10);
	shim.warnings = 0;
	ipvr_pool_destroy(pool);
}

const struct test pool_tests[] = {
	{ "pool: always gives the lowest range that fits", matches_first_fit },
	{ "pool: freed words coalesce into the largest root", serves_roots },
	{ "pool: refuses bad sizes and frees", refuses_misuse },
	{}
};
