/* SPDX-License-Identifier: GPL-2.0 */
/* A growing array of objects, which it owns and which never move. */
#ifndef VECTOR_H
#define VECTOR_H

#include <stddef.h>

/* It starts zeroed. */
struct vector {
	void **items;
	size_t count;
	size_t room;
};

/* It gets the objects themselves. */
typedef int vector_order_fn(const void *a, const void *b);

#define vector_for_each(vector, item) \
	for (size_t item##_at = 0; ((item) = vector_at(vector, item##_at)); item##_at++)

static inline void *vector_at(const struct vector *vector, size_t index)
{
	return index < vector->count ? vector->items[index] : NULL;
}

void *vector_add(struct vector *vector, const void *model, size_t size);
void vector_drop(struct vector *vector);
void vector_sort(struct vector *vector, vector_order_fn *order);
size_t vector_bound(const struct vector *vector, const void *key, vector_order_fn *order);
void *vector_find(const struct vector *vector, const void *key, vector_order_fn *order);
void vector_free(struct vector *vector);

#endif /* VECTOR_H */
