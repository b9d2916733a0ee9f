/* SPDX-License-Identifier: GPL-2.0 */
/* A lookup structure in the race. */
#ifndef _CONTENDER_H
#define _CONTENDER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BATCH		64
#define HUGE_PAGE	(2UL << 20)

struct route {
	uint8_t key[16];
	uint8_t len;
	uint16_t leaf;
};

/**
 * struct race - one family's routes, and the addresses to look up
 * @key_bytes: 4 or 16
 * @routes: by first address, and then by length
 * @nr_routes: how many there are
 * @keys: packed, and in network order
 * @nr_keys: a multiple of BATCH
 */
struct race {
	size_t key_bytes;
	struct route *routes;
	size_t nr_routes;
	uint8_t *keys;
	size_t nr_keys;
};

/**
 * enum pace - how the lookups are asked for
 * @SINGLE: a call for each, which the CPU may overlap with the next
 * @CHAINED: the same, but no key is known until the last leaf is
 * @BATCHED: a call for each BATCH
 * @PACES: how many there are
 */
enum pace { SINGLE, CHAINED, BATCHED, PACES };

/**
 * struct footprint - bytes of memory
 * @lookup: in use by the structure that lookups read
 * @total: allocated, with its slack and the prefixes that updates need
 */
struct footprint {
	size_t lookup;
	size_t total;
};

/**
 * struct contender - its operations
 * @name: in the results
 * @load: builds the structure, in place of any earlier one
 * @run: finds the leaf of every key
 */
struct contender {
	const char *name;
	struct footprint (*load)(const struct race *race);
	void (*run)(const struct race *race, enum pace pace, uint16_t *leaves);
};

extern const struct contender ipvr_contender, dpdk_contender;

void prefer_huge_pages(const void *start, size_t bytes);

/* Zero, since leaves are small, but only once @leaf is known. */
static inline size_t after(uint16_t leaf)
{
	return leaf >> 15;
}

#endif /* _CONTENDER_H */
