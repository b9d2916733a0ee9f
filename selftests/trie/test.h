/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TEST_H
#define _TEST_H

#include <stdio.h>

#define EXIT_SKIP	4

/**
 * struct test - one line of TAP; each file's list ends with an empty one
 * @name: what it shows
 * @run: runs in a process of its own, and must free what it allocates
 */
struct test {
	const char *name;
	void (*run)(void);
};

extern const struct test rib_tests[], pool_tests[], trie_tests[], heap_tests[],
	compact_tests[], stage_map_tests[], mix_tests[], real_tests[];

#define expect(cond)	expect_at(cond, #cond, __FILE__, __LINE__)
#define expect_eq(a, b)	expect_eq_at(a, b, #a " == " #b, __FILE__, __LINE__)

void expect_at(bool holds, const char *text, const char *file, int line);
void expect_eq_at(long a, long b, const char *text, const char *file, int line);

/* From a sequence that the seed fixes, for the main thread only. */
u32 random_below(u32 limit);

#endif /* _TEST_H */
