// SPDX-License-Identifier: GPL-2.0
/* Runs the tests whose names contain the argument, or all, and prints TAP. */

#include <sys/wait.h>
#include <unistd.h>

#include "test.h"

static const struct test *const suites[] = {
	rib_tests, pool_tests, trie_tests, heap_tests, compact_tests, stage_map_tests,
	mix_tests, real_tests, NULL
};

void expect_at(bool holds, const char *text, const char *file, int line)
{
	if (holds)
		return;
	printf("# %s:%d: expected %s\n", file, line, text);
	_exit(EXIT_FAILURE);
}

void expect_eq_at(long a, long b, const char *text, const char *file, int line)
{
	if (a != b)
		printf("# %ld is not %ld\n", a, b);
	expect_at(a == b, text, file, line);
}

u32 random_below(u32 limit)
{
	return lrand48() % limit;
}

static int run(const struct test *test, long seed)
{
	pid_t child = fork();
	int status;

	if (!child) {
		srand48(seed);
		test->run();
		rcu_barrier();
		expect_eq(shim.bytes, 0);
		expect_eq(shim.warnings, 0);
		exit(EXIT_SUCCESS);
	}
	if (child < 0 || waitpid(child, &status, 0) < 0 || !WIFEXITED(status))
		return EXIT_FAILURE;
	return WEXITSTATUS(status);
}

int main(int argc, char **argv)
{
	long seed = strtol(getenv("SEED") ?: "1", NULL, 0);
	unsigned int count = 0, failures = 0;

	setlinebuf(stdout);
	printf("TAP version 13\n# SEED=%ld\n", seed);
	for (const struct test *const *suite = suites; *suite; suite++) {
		for (const struct test *test = *suite; test->name; test++) {
			int status;

			if (argc > 1 && !strstr(test->name, argv[1]))
				continue;
			status = run(test, seed);
			if (status == EXIT_SKIP) {
				printf("ok %u %s # SKIP REAL_TABLE names no file\n",
				       ++count, test->name);
				continue;
			}
			failures += !!status;
			printf("%s %u %s\n", status ? "not ok" : "ok", ++count,
			       test->name);
		}
	}
	printf("1..%u\n", count);
	return failures || !count ? EXIT_FAILURE : EXIT_SUCCESS;
}
