/* SPDX-License-Identifier: GPL-2.0 */
/* The naive model: lists of prefixes, searched from end to end. */
#ifndef _MODEL_H
#define _MODEL_H

#include "rib.h"

#define KEY_BYTES	(IPVR_KEY_MAX_BITS / 8)
#define LIST_MAX	4096
#define EDGES		4

struct key {
	u8 bytes[KEY_BYTES];
};

struct prefix {
	struct key key;
	u8 len;
	u16 leaf;
};

struct list {
	struct prefix prefixes[LIST_MAX];
	unsigned int count;
};

/**
 * struct model - a table, and what it should hold
 * @table: the ribs under test
 * @guard_rib: what @table points to
 * @guards: the same guards
 * @routes: the same routes
 * @key_len: bits in a key
 * @leaves: random leaves run from 1 to this; with few, many neighbours merge
 * @target: random changes keep the number of routes near this
 */
struct model {
	struct ipvr_table table;
	struct ipvr_rib guard_rib;
	struct list guards;
	struct list routes;
	u8 key_len;
	u16 leaves;
	unsigned int target;
};

struct change {
	struct prefix prefix;
	bool guard;
};

struct key prefix_edge(const struct prefix *prefix, unsigned int edge);

u16 list_set(struct list *list, const struct prefix *prefix);
const struct prefix *list_match(const struct list *list, const struct key *key,
				u8 key_len);

struct model *model_create(u8 key_len, u16 leaves, unsigned int target);
void model_destroy(struct model *model);
u16 model_lookup(const struct model *model, const struct key *key);
struct key model_random_key(const struct model *model);
struct change model_random_change(const struct model *model);
void model_apply(struct model *model, const struct change *change);
struct change model_step(struct model *model);

#endif /* _MODEL_H */
