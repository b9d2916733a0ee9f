// SPDX-License-Identifier: GPL-2.0
/* The index of a table with many masks: aggregated bit vectors, as in Baboescu and Varghese,
 * "Scalable Packet Classification", with a key's bytes as its dimensions.
 */

#include <linux/sort.h>

#include "flow.h"

#define IPVR_INDEX_MIN_MASKS	3
#define IPVR_INDEX_MAX_FLOWS	(IPVR_WORD_BITS * IPVR_WORD_BITS)
#define IPVR_INDEX_MAX_BYTES	SZ_1M
#define IPVR_BYTE_VALUES	256

struct ipvr_flow *ipvr_flow_index_search(const struct ipvr_flow_index *index,
					 const union ipvr_value *value)
{
	u32 rows[IPVR_KEY_BYTES_MAX] __uninitialized;
	u32 count = index->nr_bytes, i;
	u64 summary = U64_MAX, bits;
	const u64 *column;

	for (i = 0; i < count; i++) {
		rows[i] = (i * IPVR_BYTE_VALUES + value->bytes[index->bytes[i]]) * index->stride;
		summary &= index->rows[rows[i]];
	}
	for (; summary; summary &= summary - 1) {
		column = &index->rows[1 + __ffs64(summary)];
		bits = U64_MAX;
		for (i = 0; bits && i < count; i++)
			bits &= column[rows[i]];
		if (bits)
			return index->flows[__ffs64(summary) * IPVR_WORD_BITS + __ffs64(bits)];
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

static void ipvr_flow_index_fill(struct ipvr_flow_index *index, u32 nr_flows, u32 dimension)
{
	u64 *rows = &index->rows[dimension * IPVR_BYTE_VALUES * index->stride], *row;
	u32 byte = index->bytes[dimension], rank, word;
	u8 match, open, extra;

	for (rank = 0; rank < nr_flows; rank++) {
		match = ((u8 *)index->flows[rank]->match)[byte];
		open = ~index->flows[rank]->mask->bits.bytes[byte];
		word = rank / IPVR_WORD_BITS;
		/* Each subset of the bits that the mask leaves open, ending with none. */
		extra = 0;
		do {
			extra = (extra - open) & open;
			row = &rows[(match | extra) * index->stride];
			row[0] |= BIT_ULL(word);
			row[1 + word] |= BIT_ULL(rank % IPVR_WORD_BITS);
		} while (extra);
	}
}

/* A search ends soonest if it begins with the bytes that most flows look at. */
static u32 ipvr_flow_index_choose(const struct ipvr_flow_table *table, u8 *bytes)
{
	u32 weights[IPVR_KEY_BYTES_MAX] = {}, count, i, best;
	const struct ipvr_mask *mask;

	list_for_each_entry(mask, &table->masks, node)
		for (i = 0; i < table->key.len; i++)
			weights[i] += mask->users * hweight8(mask->bits.bytes[i]);

	for (count = 0; count < table->key.len; count++) {
		for (best = 0, i = 1; i < table->key.len; i++)
			if (weights[i] >= weights[best])
				best = i;
		if (!weights[best])
			break;
		bytes[count] = best;
		weights[best] = 0;
	}
	return count;
}

/* Gives the table an index, if one is worth having and there is memory for it. */
void ipvr_flow_index_build(struct ipvr_flow_table *table)
{
	u32 stride = 1 + BITS_TO_U64(table->nr_flows), count = 0, nr_bytes, i;
	struct ipvr_flow_index *index;
	u8 bytes[IPVR_KEY_BYTES_MAX];
	struct ipvr_flow *flow;
	size_t words, memory;
	unsigned long age;

	table->unindexed = false;
	if (table->nr_masks < IPVR_INDEX_MIN_MASKS || table->nr_flows > IPVR_INDEX_MAX_FLOWS)
		return;
	nr_bytes = ipvr_flow_index_choose(table, bytes);
	words = nr_bytes * IPVR_BYTE_VALUES * stride;
	memory = struct_size(index, rows, words) + table->nr_flows * sizeof(*index->flows);
	index = memory > IPVR_INDEX_MAX_BYTES ? NULL :
						kvzalloc(memory, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (!index)
		return;

	index->stride = stride;
	index->nr_bytes = nr_bytes;
	memcpy(index->bytes, bytes, nr_bytes);
	index->memory = memory;
	index->flows = (struct ipvr_flow **)&index->rows[words];
	xa_for_each(&table->flows, age, flow)
		index->flows[count++] = flow;
	sort(index->flows, count, sizeof(*index->flows), ipvr_flow_compare, NULL);
	for (i = 0; i < nr_bytes; i++) {
		ipvr_flow_index_fill(index, count, i);
		cond_resched();
	}

	table->memory += memory;
	rcu_assign_pointer(table->index, index);
}
