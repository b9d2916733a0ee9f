// SPDX-License-Identifier: GPL-2.0
/* Races ipvr's lookups against DPDK's on a table of "PREFIX HOP" lines, checks
 * that their answers agree, and prints a line of JSON for each and each family.
 */

#include <arpa/inet.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#include "contender.h"

#define MAX_ROUTES	2000000
#define KEYS		(1 << 21)
#define ROUNDS		9
#define CONTENDERS	2
#define COLLAPSE	25	/* MADV_COLLAPSE, since Linux 6.1 */

static const struct contender *const contenders[CONTENDERS] = {
	&ipvr_contender, &dpdk_contender
};

static bool small_pages;

/* DPDK is meant to have them, and the kernel's own memory is mapped with them. */
void prefer_huge_pages(const void *start, size_t bytes)
{
	uintptr_t first = ((uintptr_t)start + HUGE_PAGE - 1) & -HUGE_PAGE;
	uintptr_t end = ((uintptr_t)start + bytes) & -HUGE_PAGE;

	if (first < end && madvise((void *)first, end - first, COLLAPSE))
		small_pages = true;
}

static void *allocate(size_t count, size_t size)
{
	void *array = calloc(count, size);

	if (!array)
		err(EXIT_FAILURE, "calloc");
	return array;
}

static void read_routes(struct race *race, const char *name)
{
	FILE *file = fopen(name, "r");
	char line[80];

	if (!file)
		err(EXIT_FAILURE, "%s", name);
	race->routes = allocate(MAX_ROUTES, sizeof(*race->routes));
	while (fgets(line, sizeof(line), file)) {
		struct route *route = &race->routes[race->nr_routes];
		char *rest = strchr(line, '/');

		if (!rest || race->nr_routes == MAX_ROUTES)
			errx(EXIT_FAILURE, "%s: not a table, or too long", name);
		*rest++ = '\0';
		if (inet_pton(race->key_bytes == 4 ? AF_INET : AF_INET6, line, route->key) != 1)
			continue;
		route->len = strtoul(rest, &rest, 10);
		route->leaf = 1 + strtoul(rest, NULL, 10);
		race->nr_routes++;
	}
	fclose(file);
	if (!race->nr_routes)
		errx(EXIT_FAILURE, "%s: a family has no routes", name);
}

/* Each is a random address in a random route. */
static void choose_keys(struct race *race)
{
	race->nr_keys = KEYS;
	race->keys = allocate(KEYS, race->key_bytes);
	for (size_t i = 0; i < KEYS; i++) {
		const struct route *route = &race->routes[lrand48() % race->nr_routes];
		uint8_t *key = &race->keys[i * race->key_bytes];

		memcpy(key, route->key, race->key_bytes);
		for (size_t bit = route->len; bit < race->key_bytes * 8; bit += 8 - bit % 8)
			key[bit / 8] |= lrand48() & 0xff >> bit % 8;
	}
}

static double cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * 1e9 + now.tv_nsec;
}

/* Nanoseconds per lookup, once a first pass has warmed the caches. */
static double lap(const struct contender *contender, const struct race *race, enum pace pace,
		  const uint16_t *wanted)
{
	static uint16_t leaves[KEYS];
	double start, ns;

	contender->run(race, BATCHED, leaves);
	memset(leaves, 0xff, sizeof(leaves));
	start = cpu_ns();
	contender->run(race, pace, leaves);
	ns = cpu_ns() - start;
	if (memcmp(leaves, wanted, sizeof(leaves)))
		errx(EXIT_FAILURE, "%s's answers differ from DPDK's first", contender->name);
	return ns / race->nr_keys;
}

static void run_race(const char *table, size_t key_bytes)
{
	struct race race = { .key_bytes = key_bytes };
	struct footprint memory[CONTENDERS];
	double best[CONTENDERS][PACES];
	static uint16_t wanted[KEYS];

	read_routes(&race, table);
	choose_keys(&race);
	for (int i = 0; i < CONTENDERS; i++)
		memory[i] = contenders[i]->load(&race);
	dpdk_contender.run(&race, SINGLE, wanted);

	for (int round = 0; round < ROUNDS; round++) {
		for (enum pace pace = 0; pace < PACES; pace++) {
			for (int i = 0; i < CONTENDERS; i++) {
				double ns = lap(contenders[i], &race, pace, wanted);

				if (!round || ns < best[i][pace])
					best[i][pace] = ns;
			}
		}
	}

	for (int i = 0; i < CONTENDERS; i++) {
		printf("{\"name\": \"%s\", \"bits\": %zu, \"huge_pages\": %s, ",
		       contenders[i]->name, key_bytes * 8, small_pages ? "false" : "true");
		printf("\"single\": %.2f, \"chained\": %.2f, \"batched\": %.2f, ",
		       best[i][SINGLE], best[i][CHAINED], best[i][BATCHED]);
		printf("\"lookup\": %zu, \"total\": %zu}\n", memory[i].lookup, memory[i].total);
	}
	free(race.routes);
	free(race.keys);
}

int main(int argc, char **argv)
{
	if (argc != 2)
		errx(EXIT_FAILURE, "usage: speed TABLE");
	run_race(argv[1], 4);
	run_race(argv[1], 16);
	return EXIT_SUCCESS;
}
