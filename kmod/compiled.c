// SPDX-License-Identifier: GPL-2.0
/* What a compiled program holds of its card, and what its rows have counted. */

#include "compile.h"
#include "stage_map.h"

/* With a flow-quota, a program has so many rows for each flow of it, and so many instructions. */
#define IPVR_QUOTA_FACTOR	4
#define IPVR_QUOTA_FLOOR	64

/* It keeps @flow, which the program may have lost since.  @last is the row's, as last read. */
struct ipvr_row_counter {
	struct ipvr_flow *flow;
	struct ipvr_count last;
};

static struct ipvr_stage_map ipvr_card_stage_map(struct ipvr_card *card)
{
	return (struct ipvr_stage_map){
		.taken = card->granules,
		.stages = card->shape.stages,
		.granules = card->shape.stage_rows / IPVR_GRANULE,
	};
}

u32 ipvr_card_free_rows(struct ipvr_card *card)
{
	return card->shape.stages * card->shape.stage_rows -
	       bitmap_weight(card->granules, IPVR_MAX_GRANULES) * IPVR_GRANULE;
}

struct ipvr_compiled *ipvr_compiled_create(struct ipvr_card *card, u32 flow_quota)
{
	struct ipvr_compiled *compiled = kzalloc(sizeof(*compiled), GFP_KERNEL);

	if (!compiled)
		return NULL;
	compiled->card = card;
	compiled->footprint.present = true;
	compiled->quota = max_t(u32, min_t(u32, flow_quota ?: U32_MAX, IPVR_FLOWS_MAX) *
				     IPVR_QUOTA_FACTOR, IPVR_QUOTA_FLOOR);
	xa_init(&compiled->runs);
	xa_init(&compiled->instructions);
	xa_init(&compiled->counters);
	return compiled;
}

/* No frame is in @compiled, or can come to it. */
void ipvr_compiled_destroy(struct ipvr_compiled *compiled)
{
	struct ipvr_stage_map map = ipvr_card_stage_map(compiled->card);
	struct ipvr_row_counter *counter;
	unsigned long index;
	void *entry;

	xa_for_each(&compiled->runs, index, entry)
		ipvr_stage_give(&map, index, xa_to_value(entry));
	xa_for_each(&compiled->instructions, index, entry)
		__clear_bit(index, compiled->card->instructions);
	xa_for_each(&compiled->counters, index, counter) {
		ipvr_flow_put(counter->flow);
		kfree(counter);
	}
	xa_destroy(&compiled->runs);
	xa_destroy(&compiled->instructions);
	xa_destroy(&compiled->counters);
	kfree(compiled);
}

/* As ipvr_stage_take(), but for -EDQUOT and -ENOMEM. */
int ipvr_compiled_take(struct ipvr_compiled *compiled, u32 wanted, u32 slices, u16 *first)
{
	struct ipvr_stage_map map = ipvr_card_stage_map(compiled->card);
	int len = ipvr_stage_take(&map, wanted, slices, first), err = 0;
	unsigned int i;

	if (len < 0)
		return len;
	for (i = 0; i < slices; i++) {
		err = err ?: xa_insert(&compiled->runs, first[i], xa_mk_value(len), GFP_KERNEL);
		if (err)
			ipvr_stage_give(&map, first[i], len);
	}
	compiled->footprint.stages += slices;
	compiled->footprint.rows += slices * len * IPVR_GRANULE;
	if (compiled->footprint.rows > compiled->quota)
		return -EDQUOT;
	return err ?: len;
}

u32 ipvr_compiled_passes(struct ipvr_compiled *compiled, u16 instruction)
{
	return instruction == IPVR_END ? 0 :
	       xa_to_value(xa_load(&compiled->instructions, instruction));
}

/* Returns the new instruction's number, or a negative errno.  Its rows lead to at most so many
 * further @passes.
 */
int ipvr_compiled_emit(struct ipvr_compiled *compiled, const struct ipvr_instruction *instruction,
		       u32 passes)
{
	struct ipvr_card *card = compiled->card;
	u32 number = find_next_zero_bit(card->instructions, card->shape.instructions, IPVR_END + 1);
	int err;

	if (number >= card->shape.instructions)
		return -ENOSPC;
	if (compiled->footprint.instructions == compiled->quota)
		return -EDQUOT;
	passes = 1 + max(passes, ipvr_compiled_passes(compiled, instruction->next));
	err = xa_insert(&compiled->instructions, number, xa_mk_value(passes), GFP_KERNEL);
	if (err)
		return err;
	__set_bit(number, card->instructions);
	compiled->footprint.instructions++;
	card->ops->instruction_set(card, number, instruction);
	return number;
}

/* What @row counts is to be @flow's. */
int ipvr_compiled_count(struct ipvr_compiled *compiled, u32 row, struct ipvr_flow *flow)
{
	struct ipvr_row_counter *counter = kzalloc(sizeof(*counter), GFP_KERNEL);
	int err = counter ? xa_insert(&compiled->counters, row, counter, GFP_KERNEL) : -ENOMEM;

	if (err)
		kfree(counter);
	else
		counter->flow = ipvr_flow_get(flow);
	return err;
}

/* Adds what the rows have counted since the last call to their flows.  Returns 0 or -EIO. */
int ipvr_compiled_harvest(struct ipvr_compiled *compiled)
{
	static struct ipvr_count counts[IPVR_COUNTED_ROWS];
	struct ipvr_card *card = compiled->card;
	unsigned long first = 0, last, row;
	struct ipvr_row_counter *counter;
	struct ipvr_count change;
	int err;

	lockdep_assert_held(&ipvr_lock);

	for (; xa_find(&compiled->counters, &first, ULONG_MAX, XA_PRESENT); first = last + 1) {
		last = first;
		xa_for_each_range(&compiled->counters, row, counter, first,
				  first + IPVR_COUNTED_ROWS - 1)
			last = row;
		err = card->ops->row_counts(card, first, last - first + 1, counts);
		if (err)
			return err;

		xa_for_each_range(&compiled->counters, row, counter, first, last) {
			change = ipvr_count_advance(&counter->last, &counts[row - first]);
			local_bh_disable();
			ipvr_flow_count(counter->flow, change.packets, change.bytes);
			local_bh_enable();
		}
	}
	return 0;
}
