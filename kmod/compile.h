/* SPDX-License-Identifier: GPL-2.0 */
/* Programs in a card's rows and instructions: see docs/stages.md.  All of it needs ipvr_lock. */
#ifndef _IPVR_COMPILE_H
#define _IPVR_COMPILE_H

#include "program.h"

#define IPVR_MAX_SIBLINGS	63

/**
 * struct ipvr_siblings - the destinations for which an output might turn back within the host
 * @groups: group addresses are among them
 * @count: how many @macs there are
 * @ignored: the bits of those that don't count
 * @macs: the rest
 */
struct ipvr_siblings {
	bool groups;
	u32 count;
	u64 ignored;
	u64 macs[IPVR_MAX_SIBLINGS];
};

/**
 * struct ipvr_compiled - a program as it was at one time, on a card
 * @card: that card
 * @quota: how many rows it may hold, and how many instructions
 * @start: its first instruction
 * @outputs: it sends frames out, so it depends on its router's siblings
 * @footprint: what it takes
 * @runs: the length of each run of granules that it holds, by the first
 * @instructions: for each that it holds, the most passes from there to the end
 * @counters: a struct ipvr_row_counter for each row that counts
 */
struct ipvr_compiled {
	struct ipvr_card *card;
	u32 quota;
	u16 start;
	bool outputs;
	struct ipvr_footprint footprint;
	struct xarray runs;
	struct xarray instructions;
	struct xarray counters;
};

/* compile.c */
struct ipvr_compiled *ipvr_compile(struct ipvr_router *router,
				   const struct ipvr_siblings *siblings);

/* compiled.c */
struct ipvr_compiled *ipvr_compiled_create(struct ipvr_card *card, u32 flow_quota);
void ipvr_compiled_destroy(struct ipvr_compiled *compiled);
u32 ipvr_card_free_rows(struct ipvr_card *card);
int ipvr_compiled_take(struct ipvr_compiled *compiled, u32 wanted, u32 slices, u16 *first);
int ipvr_compiled_emit(struct ipvr_compiled *compiled, const struct ipvr_instruction *instruction,
		       u32 passes);
u32 ipvr_compiled_passes(struct ipvr_compiled *compiled, u16 instruction);
int ipvr_compiled_count(struct ipvr_compiled *compiled, u32 row, struct ipvr_flow *flow);
int ipvr_compiled_harvest(struct ipvr_compiled *compiled);

#endif /* _IPVR_COMPILE_H */
