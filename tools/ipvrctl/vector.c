// SPDX-License-Identifier: GPL-2.0

#include <stdlib.h>
#include <string.h>

#include "ipvrctl.h"
#include "vector.h"

static bool make_room(struct vector *vector)
{
	size_t room = 2 * vector->room + 1;
	void **items;

	if (vector->count < vector->room)
		return true;
	items = reallocarray(vector->items, room, sizeof(*items));
	if (!items)
		return false;
	vector->items = items;
	vector->room = room;
	return true;
}

/* Appends a copy of @model, and returns that. */
void *vector_add(struct vector *vector, const void *model, size_t size)
{
	void *item = make_room(vector) ? malloc(size) : NULL;

	if (!item) {
		fail("out of memory");
		return NULL;
	}
	vector->items[vector->count++] = item;
	return memcpy(item, model, size);
}

/* Takes back the last vector_add(). */
void vector_drop(struct vector *vector)
{
	free(vector->items[--vector->count]);
}

static int compare_items(const void *a, const void *b, void *order)
{
	return (*(vector_order_fn **)order)(*(void *const *)a, *(void *const *)b);
}

void vector_sort(struct vector *vector, vector_order_fn *order)
{
	if (vector->count)
		qsort_r(vector->items, vector->count, sizeof(void *), compare_items, &order);
}

/* In a sorted vector, the index of the first object that is not before @key. */
size_t vector_bound(const struct vector *vector, const void *key, vector_order_fn *order)
{
	size_t low = 0, high = vector->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (order(vector->items[middle], key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

void *vector_find(const struct vector *vector, const void *key, vector_order_fn *order)
{
	void *item = vector_at(vector, vector_bound(vector, key, order));

	return item && !order(item, key) ? item : NULL;
}

void vector_free(struct vector *vector)
{
	for (size_t i = 0; i < vector->count; i++)
		free(vector->items[i]);
	free(vector->items);
	*vector = (struct vector){};
}
