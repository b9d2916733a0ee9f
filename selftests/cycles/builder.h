/* SPDX-License-Identifier: GPL-2.0 */
/* ipvr.ko's trie builder, behind an interface that C++ can include. */
#ifndef _BUILDER_H
#define _BUILDER_H

#include <stdbool.h>
#include <stdint.h>

/**
 * struct builder_sink - who hears of changes to the tries, once they are built
 * @written: is given words that have changed
 * @freed: is given words that stay taken until builder_release()
 * @arg: for both
 */
struct builder_sink {
	void (*written)(void *arg, uint32_t addr, uint32_t len);
	void (*freed)(void *arg, uint32_t addr, uint32_t len);
	void *arg;
};

struct builder;

/* The first @reserved of the @size @words are the caller's. */
struct builder *builder_create(uint64_t *words, uint32_t size, uint32_t reserved);
/* Leaf 0 removes the route. */
void builder_set(struct builder *builder, bool v6, const uint8_t *key, uint8_t len,
		 uint16_t leaf);
void builder_build(struct builder *builder, const struct builder_sink *sink);
void builder_release(struct builder *builder, uint32_t addr, uint32_t len);
uint32_t builder_root_addr(const struct builder *builder, bool v6);
uint32_t builder_root_bits(const struct builder *builder, bool v6);
uint32_t builder_span(const struct builder *builder);

#endif /* _BUILDER_H */
