// SPDX-License-Identifier: GPL-2.0
#include "model.h"
#include "test.h"

static bool key_bit(const struct key *key, unsigned int bit)
{
	return key->bytes[bit / 8] & 0x80 >> bit % 8;
}

static void key_flip(struct key *key, unsigned int bit)
{
	key->bytes[bit / 8] ^= 0x80 >> bit % 8;
}

static bool covers(const struct prefix *prefix, const struct key *key)
{
	unsigned int i;

	for (i = 0; i < prefix->len / 8; i++) {
		if (prefix->key.bytes[i] != key->bytes[i])
			return false;
	}
	return !(prefix->len % 8) ||
	       !((prefix->key.bytes[i] ^ key->bytes[i]) >> (8 - prefix->len % 8));
}

/* Edges 0 and 1 are the first and last address; 2 and 3 lie just outside. */
struct key prefix_edge(const struct prefix *prefix, unsigned int edge)
{
	struct key key = prefix->key;
	bool fill = edge % 2;
	unsigned int bit;

	for (bit = prefix->len; bit % 8; bit++) {
		if (key_bit(&key, bit) != fill)
			key_flip(&key, bit);
	}
	memset(key.bytes + bit / 8, fill ? 0xff : 0, KEY_BYTES - bit / 8);

	for (unsigned int i = KEY_BYTES; edge >= 2 && i--;) {
		if (fill ? ++key.bytes[i] : key.bytes[i]--)
			break;
	}
	return key;
}

u16 list_set(struct list *list, const struct prefix *prefix)
{
	u16 old = 0;

	for (unsigned int i = 0; i < list->count && !old; i++) {
		struct prefix *entry = &list->prefixes[i];

		if (entry->len == prefix->len && covers(entry, &prefix->key)) {
			old = entry->leaf;
			*entry = list->prefixes[--list->count];
		}
	}
	expect(list->count < LIST_MAX);
	if (prefix->leaf)
		list->prefixes[list->count++] = *prefix;
	return old;
}

const struct prefix *list_match(const struct list *list, const struct key *key,
				u8 key_len)
{
	const struct prefix *best = NULL;

	for (unsigned int i = 0; i < list->count; i++) {
		const struct prefix *entry = &list->prefixes[i];

		if (entry->len <= key_len && (!best || entry->len > best->len) &&
		    covers(entry, key))
			best = entry;
	}
	return best;
}

struct model *model_create(u8 key_len, u16 leaves, unsigned int target)
{
	struct model *model = calloc(1, sizeof(*model));

	expect(model);
	model->table.guards = &model->guard_rib;
	model->key_len = key_len;
	model->leaves = leaves;
	model->target = target;
	return model;
}

void model_destroy(struct model *model)
{
	ipvr_rib_clear(&model->guard_rib);
	ipvr_rib_clear(&model->table.routes);
	free(model);
}

u16 model_lookup(const struct model *model, const struct key *key)
{
	const struct prefix *best;

	best = list_match(&model->guards, key, model->key_len) ?:
	       list_match(&model->routes, key, model->key_len);
	return best ? best->leaf : 0;
}

static const struct prefix *list_random(const struct list *list)
{
	return list->count ? &list->prefixes[random_below(list->count)] : NULL;
}

/* Mostly on or near the edge of a prefix, so that prefixes nest and abut. */
struct key model_random_key(const struct model *model)
{
	const struct prefix *near;
	struct key key;

	near = list_random(random_below(4) ? &model->routes : &model->guards);
	if (!near || !random_below(16)) {
		for (unsigned int i = 0; i < KEY_BYTES; i++)
			key.bytes[i] = random_below(256);
		return key;
	}

	key = random_below(2) ? near->key : prefix_edge(near, random_below(EDGES));
	for (unsigned int flips = random_below(3); flips; flips--)
		key_flip(&key, random_below(model->key_len));
	return key;
}

struct change model_random_change(const struct model *model)
{
	struct change change = { .guard = !random_below(6) };
	const struct list *list = change.guard ? &model->guards : &model->routes;
	unsigned int target = change.guard ? model->target / 16 : model->target;

	if (list->count && random_below(4) < (list->count > target ? 3 : 1)) {
		change.prefix = *list_random(list);
		change.prefix.leaf = 0;
		if (random_below(4))
			return change;
	} else {
		change.prefix.key = model_random_key(model);
		change.prefix.len = random_below(model->key_len + 1);
		/* Short guards would hide all the routes most of the time. */
		if (change.guard && random_below(4))
			change.prefix.len = model->key_len - change.prefix.len / 2;
	}
	if (model->target)
		change.prefix.leaf = 1 + random_below(model->leaves);
	return change;
}

void model_apply(struct model *model, const struct change *change)
{
	const struct prefix *prefix = &change->prefix;
	struct list *list = change->guard ? &model->guards : &model->routes;
	struct ipvr_rib *rib = change->guard ? &model->guard_rib :
					       &model->table.routes;

	expect_eq(ipvr_rib_set(rib, prefix->key.bytes, prefix->len, prefix->leaf),
		  list_set(list, prefix));
	expect_eq(rib->count, list->count);
}

struct change model_step(struct model *model)
{
	struct change change = model_random_change(model);

	model_apply(model, &change);
	return change;
}
