// SPDX-License-Identifier: GPL-2.0
/* The index of a table with many masks.  For each value of a few of the key's bytes it has a
 * bitmap of the flows that allow it.  Only the flows that are in all of a packet's bitmaps are
 * compared with its key, the best first.
 */

#include <linux/sort.h>

#include "flow.h"

#define IPVR_INDEX_MIN_MASKS	3
#define IPVR_INDEX_MAX_FLOWS	4096
#define IPVR_BYTE_VALUES	256

/* After so many flows that differ in other bytes, the hashes are the surer way. */
#define IPVR_INDEX_PATIENCE	32

static __always_inline const u64 *ipvr_index_row(const struct ipvr_flow_index *index,
						 unsigned int i, u8 value)
{
	return &index->rows[(i * IPVR_BYTE_VALUES + value) * index->words];
}

struct ipvr_flow *ipvr_flow_index_search(const struct ipvr_flow_table *table,
					 const struct ipvr_flow_index *index,
					 const union ipvr_value *value)
{
	const u64 *a = ipvr_index_row(index, 0, value->bytes[index->bytes[0]]);
	const u64 *b = ipvr_index_row(index, 1, value->bytes[index->bytes[1]]);
	const u64 *c = ipvr_index_row(index, 2, value->bytes[index->bytes[2]]);
	const u64 *d = ipvr_index_row(index, 3, value->bytes[index->bytes[3]]);
	const u64 *e = ipvr_index_row(index, 4, value->bytes[index->bytes[4]]);
	size_t word, words = index->words, misses = 0;
	struct ipvr_flow *flow;
	u64 bits;

	BUILD_BUG_ON(IPVR_INDEX_BYTES != 5);

	for (word = 0; word < words; word++) {
		bits = a[word] & b[word] & c[word] & d[word] & e[word];
		for (; bits; bits &= bits - 1) {
			flow = index->flows[word * IPVR_WORD_BITS + __ffs64(bits)];
			if (ipvr_value_matches(value->words, flow->match, flow->mask->bits.words,
					       table->key.words))
				return flow;
			if (++misses == IPVR_INDEX_PATIENCE)
				return ipvr_flow_search(table, value);
		}
	}
	return NULL;
}

/* This comes before any change to the table's flows. */
void ipvr_flow_index_drop(struct ipvr_flow_table *table)
{
	struct ipvr_flow_index *index;

	table->unindexed = true;
	index = rcu_replace_pointer(table->index, NULL, lockdep_is_held(&ipvr_lock));
	if (!index)
		return;
	table->memory -= index->memory;
	kvfree_rcu(index, rcu);
}

static int ipvr_flow_compare(const void *a, const void *b)
{
	struct ipvr_flow * const *one = a, * const *other = b;

	return ipvr_flow_beats(*other, *one) - ipvr_flow_beats(*one, *other);
}

static u8 ipvr_flow_byte(const struct ipvr_flow *flow, unsigned int byte)
{
	return ((const u8 *)flow->match)[byte];
}

/* Steps through the values that @flow allows in a byte, from its own on.  Returns -1 after them. */
static int ipvr_flow_next_value(const struct ipvr_flow *flow, unsigned int byte, u8 value)
{
	u8 mask = flow->mask->bits.bytes[byte], open = ((value | mask) + 1) & ~mask;

	return open ? ipvr_flow_byte(flow, byte) | open : -1;
}

/* How many flows a byte would leave in all, if each flow had a packet. */
static u32 ipvr_index_leaves(const struct ipvr_flow_index *index, u32 nr_flows, unsigned int byte)
{
	u16 allowing[IPVR_BYTE_VALUES] = {};
	u32 blind = 0, sum = 0, i;
	struct ipvr_flow *flow;
	int value;

	for (i = 0; i < nr_flows; i++) {
		flow = index->flows[i];
		value = flow->mask->bits.bytes[byte] ? ipvr_flow_byte(flow, byte) : -1;
		blind += value < 0;
		for (; value >= 0; value = ipvr_flow_next_value(flow, byte, value))
			allowing[value]++;
	}
	for (i = 0; i < nr_flows; i++)
		sum += blind + allowing[ipvr_flow_byte(index->flows[i], byte)];
	return sum;
}

/* Picks the bytes that tell most flows apart.  A short key's are taken more than once. */
static void ipvr_index_choose(struct ipvr_flow_index *index, const struct ipvr_flow_table *table)
{
	u32 leaves[IPVR_KEY_BYTES_MAX];
	unsigned int i, byte, best;

	for (byte = 0; byte < table->key.len; byte++) {
		leaves[byte] = ipvr_index_leaves(index, table->nr_flows, byte);
		cond_resched();
	}
	for (i = 0; i < IPVR_INDEX_BYTES; i++) {
		for (best = 0, byte = 1; byte < table->key.len; byte++)
			if (leaves[byte] < leaves[best])
				best = byte;
		index->bytes[i] = best;
		leaves[best] = U32_MAX;
	}
}

static void ipvr_index_fill(struct ipvr_flow_index *index, u32 nr_flows, unsigned int i)
{
	u64 *rows = &index->rows[i * IPVR_BYTE_VALUES * index->words];
	unsigned int byte = index->bytes[i], rank;
	struct ipvr_flow *flow;
	int value;

	for (rank = 0; rank < nr_flows; rank++) {
		flow = index->flows[rank];
		for (value = ipvr_flow_byte(flow, byte); value >= 0;
		     value = ipvr_flow_next_value(flow, byte, value))
			rows[value * index->words + rank / IPVR_WORD_BITS] |=
				BIT_ULL(rank % IPVR_WORD_BITS);
	}
}

/* Gives the table an index, if one is worth having and there is memory for it. */
void ipvr_flow_index_build(struct ipvr_flow_table *table)
{
	u32 words = BITS_TO_U64(table->nr_flows), count = 0, i;
	size_t all = IPVR_INDEX_BYTES * IPVR_BYTE_VALUES * words, memory;
	struct ipvr_flow_index *index;
	struct ipvr_flow *flow;
	unsigned long age;

	table->unindexed = false;
	if (table->nr_masks < IPVR_INDEX_MIN_MASKS || table->nr_flows > IPVR_INDEX_MAX_FLOWS)
		return;
	memory = struct_size(index, rows, all) + table->nr_flows * sizeof(*index->flows);
	index = kvzalloc(memory, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (!index)
		return;

	index->words = words;
	index->memory = memory;
	index->flows = (struct ipvr_flow **)&index->rows[all];
	xa_for_each(&table->flows, age, flow)
		index->flows[count++] = flow;
	sort(index->flows, count, sizeof(*index->flows), ipvr_flow_compare, NULL);
	ipvr_index_choose(index, table);
	for (i = 0; i < IPVR_INDEX_BYTES; i++)
		ipvr_index_fill(index, count, i);

	table->memory += memory;
	rcu_assign_pointer(table->index, index);
}
