// SPDX-License-Identifier: GPL-2.0

#include "mix.h"
#include "test.h"

#define TRIES	64

static u64 random_word(void)
{
	return (u64)random_below(1 << 22) << 44 ^ (u64)random_below(1 << 22) << 22 ^
	       random_below(1 << 22);
}

/* If a change to one word had the same effect under most secrets, the next word could undo it. */
static void no_change_has_a_foreseeable_effect(void)
{
	u64 effects[TRIES];

	for (int high = 0; high < 64; high++) {
		for (int low = 0; low <= high; low++) {
			int repeats = 0;

			for (int i = 0; i < TRIES; i++) {
				u64 seed = random_word(), factor = random_word() | 1;

				effects[i] = ipvr_mix(seed, 0, factor) ^
					     ipvr_mix(seed, 1ULL << high | 1ULL << low, factor);
				for (int j = 0; j < i; j++)
					repeats += effects[i] == effects[j];
			}
			expect_eq(repeats, 0);
		}
	}
}

const struct test mix_tests[] = {
	{ "mix: no change to a word has a foreseeable effect", no_change_has_a_foreseeable_effect },
	{}
};
