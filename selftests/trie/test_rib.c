// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "model.h"
#include "test.h"

static void expect_same_match(const struct model *model)
{
	const struct ipvr_rib *rib = &model->table.routes;
	u8 len, key_len = random_below(model->key_len + 1);
	struct key key = model_random_key(model);
	const struct prefix *best = list_match(&model->routes, &key, key_len);

	expect_eq(ipvr_rib_match(rib, key.bytes, key_len, &len),
		  best ? best->leaf : 0);
	expect_eq(len, best ? best->len : 0);
	expect_eq(ipvr_rib_get(rib, key.bytes, key_len),
		  best && best->len == key_len ? best->leaf : 0);
}

static size_t table_memory(const struct ipvr_table *table)
{
	return ipvr_rib_memory(table->guards) + ipvr_rib_memory(&table->routes);
}

static void matches_model(void)
{
	for (unsigned int key_len = 8; key_len <= 128; key_len *= 2) {
		struct model *model = model_create(key_len, UINT16_MAX, 200);

		for (unsigned int i = 0; i < 5000; i++) {
			model_step(model);
			for (unsigned int j = 0; j < 4; j++)
				expect_same_match(model);
			expect_eq(table_memory(&model->table), shim.bytes);
		}
		model_destroy(model);
	}
}

static void cross_off(void *list, const u8 *key, u8 len, u16 leaf)
{
	struct prefix prefix = { .len = len };
	struct key first;

	memcpy(&prefix.key, key, KEY_BYTES);
	first = prefix_edge(&prefix, 0);
	expect(!memcmp(&first, key, KEY_BYTES));
	expect(leaf);
	expect_eq(list_set(list, &prefix), leaf);
}

static void walks(void)
{
	struct model *model = model_create(128, UINT16_MAX, 200);

	for (unsigned int i = 1; i < 5000; i++) {
		model_step(model);
		if (i % 50 == 0) {
			struct list left = model->routes;

			ipvr_rib_walk(&model->table.routes, cross_off, &left);
			expect_eq(left.count, 0);
		}
	}
	model_destroy(model);
}

static void failed_insertion(void)
{
	struct model *model = model_create(128, UINT16_MAX, 200);
	struct ipvr_rib *rib = &model->table.routes;
	unsigned int failures = 0;

	for (unsigned int i = 0; i < 5000; i++) {
		struct prefix prefix = model_random_change(model).prefix;
		int old;

		shim.fail_in = 1 + random_below(8);
		old = ipvr_rib_set(rib, prefix.key.bytes, prefix.len, prefix.leaf);
		if (old == -ENOMEM)
			failures++;
		else
			expect_eq(old, list_set(&model->routes, &prefix));
		expect_eq(rib->count, model->routes.count);
		expect_same_match(model);
	}
	expect(failures > 100);

	/* Removal needs no memory, and finds no node left by the failures. */
	shim.fail_all = true;
	while (model->routes.count) {
		struct change change = { .prefix = model->routes.prefixes[0] };

		change.prefix.leaf = 0;
		model_apply(model, &change);
	}
	expect_eq(shim.bytes, 0);
	model_destroy(model);
}

const struct test rib_tests[] = {
	{ "rib: matches and counts its memory as the model does", matches_model },
	{ "rib: a walk meets each prefix once", walks },
	{ "rib: a failed insertion changes nothing", failed_insertion },
	{}
};
