// SPDX-License-Identifier: GPL-2.0
/* A hash set of rules, so that checking a file takes time in proportion to its length. */

#include <stdlib.h>
#include <string.h>

#include "program.h"

#define FNV_BASIS	0xcbf29ce484222325ULL
#define FNV_PRIME	0x100000001b3ULL

static size_t hash(const struct ruleset *set, const struct rule *rule, size_t bytes)
{
	__u64 sum = FNV_BASIS;

	for (size_t i = 0; i < bytes; i++) {
		sum = (sum ^ rule->mask[i]) * FNV_PRIME;
		sum = (sum ^ (set->by_mask ? 0 : rule->value[i])) * FNV_PRIME;
	}
	return sum ^ sum >> 32;
}

static bool alike(const struct ruleset *set, const struct rule *a, const struct rule *b,
		  size_t bytes)
{
	if (memcmp(a->mask, b->mask, bytes))
		return false;
	return set->by_mask ||
	       (a->named_fields == b->named_fields && !memcmp(a->value, b->value, bytes));
}

static const struct rule **find_slot(const struct ruleset *set, const struct rule *rule,
				     size_t bytes)
{
	for (size_t at = hash(set, rule, bytes);; at++) {
		const struct rule **slot = &set->slots[at & (set->room - 1)];

		if (!*slot || alike(set, *slot, rule, bytes))
			return slot;
	}
}

static int grow(struct ruleset *set, size_t bytes)
{
	struct ruleset bigger = *set;

	bigger.room = 2 * set->room ?: 16;
	bigger.slots = calloc(bigger.room, sizeof(*bigger.slots));
	if (!bigger.slots)
		return fail("out of memory");
	for (size_t i = 0; i < set->room; i++)
		if (set->slots[i])
			*find_slot(&bigger, set->slots[i], bytes) = set->slots[i];
	free(set->slots);
	*set = bigger;
	return 0;
}

/* Returns @rule, whose key has @bytes, or its like that was there already. */
const struct rule *ruleset_add(struct ruleset *set, const struct rule *rule, size_t bytes)
{
	const struct rule **slot;

	if (2 * set->count >= set->room && grow(set, bytes))
		return NULL;
	slot = find_slot(set, rule, bytes);
	if (!*slot) {
		*slot = rule;
		set->count++;
	}
	return *slot;
}

void ruleset_free(struct ruleset *set)
{
	free(set->slots);
	*set = (struct ruleset){ .by_mask = set->by_mask };
}
