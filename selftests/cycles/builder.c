// SPDX-License-Identifier: GPL-2.0
#include <err.h>

#include "builder.h"
#include "trie.h"

struct builder {
	struct ipvr_store store;
	struct ipvr_pool *pool;
	struct ipvr_rib no_guards;
	struct ipvr_table tables[2];
	struct ipvr_trie tries[2];
	struct builder_sink sink;
};

static int builder_alloc(struct ipvr_store *store, u32 len, u32 *addr)
{
	return ipvr_pool_alloc(container_of(store, struct builder, store)->pool, len, addr);
}

static void builder_free(struct ipvr_store *store, u32 addr, u32 len)
{
	struct builder *builder = container_of(store, struct builder, store);

	if (builder->sink.freed)
		builder->sink.freed(builder->sink.arg, addr, len);
	else
		builder_release(builder, addr, len);
}

static void builder_written(struct ipvr_store *store, u32 addr, u32 len)
{
	struct builder *builder = container_of(store, struct builder, store);

	if (builder->sink.written)
		builder->sink.written(builder->sink.arg, addr, len);
}

struct builder *builder_create(uint64_t *words, uint32_t size, uint32_t reserved)
{
	struct builder *builder = calloc(1, sizeof(*builder));
	u32 addr;

	if (!builder)
		err(1, "cannot allocate the builder");
	builder->store = (struct ipvr_store){
		.words = (u64 *)words,
		.alloc = builder_alloc,
		.free = builder_free,
		.written = builder_written,
	};
	builder->pool = ipvr_pool_create(size);
	if (!builder->pool || ipvr_pool_alloc(builder->pool, reserved, &addr))
		errx(1, "cannot allocate the SRAM's pool");

	for (int v6 = 0; v6 < 2; v6++) {
		builder->tables[v6].guards = &builder->no_guards;
		builder->tries[v6].store = &builder->store;
		builder->tries[v6].table = &builder->tables[v6];
	}
	return builder;
}

void builder_set(struct builder *builder, bool v6, const uint8_t *key, uint8_t len,
		 uint16_t leaf)
{
	struct ipvr_trie *trie = &builder->tries[v6];

	if (ipvr_rib_set(&builder->tables[v6].routes, key, len, leaf) < 0 ||
	    (trie->root.valid && ipvr_trie_update(trie, key, len)))
		errx(1, "no room for a route");
}

void builder_build(struct builder *builder, const struct builder_sink *sink)
{
	for (int v6 = 0; v6 < 2; v6++) {
		u8 bits = ipvr_trie_root_bits(&builder->tables[v6], v6 ? 128 : 32, 0);

		if (ipvr_trie_build(&builder->tries[v6], bits))
			errx(1, "the table doesn't fit the SRAM");
	}
	builder->sink = *sink;
}

void builder_release(struct builder *builder, uint32_t addr, uint32_t len)
{
	ipvr_pool_free(builder->pool, addr, len);
}

uint32_t builder_root_addr(const struct builder *builder, bool v6)
{
	return builder->tries[v6].root.addr;
}

uint32_t builder_root_bits(const struct builder *builder, bool v6)
{
	return builder->tries[v6].root.bits;
}

uint32_t builder_span(const struct builder *builder)
{
	return ipvr_pool_span(builder->pool);
}
