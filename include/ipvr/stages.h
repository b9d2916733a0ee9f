/* SPDX-License-Identifier: GPL-2.0 */
/* A program as a card holds it: rows in shared stages, and instructions.  See docs/stages.md. */
#ifndef _IPVR_STAGES_H
#define _IPVR_STAGES_H

#include <linux/types.h>

#define IPVR_PICKS		8	/* halfwords in a stage's key */
#define IPVR_PICK_BITS		16
#define IPVR_PICK_OFFSETS	32
#define IPVR_FIELD_PICKS	4	/* in the field of a write, and in its source */
#define IPVR_GRANULE		8	/* rows */

#define IPVR_MAX_GRANULES	8192
#define IPVR_MAX_STAGE_ROWS	1024
#define IPVR_MAX_INSTRUCTIONS	65536

/* The number of the instruction that ends a program. */
#define IPVR_END		0

/* @instructions counts IPVR_END. */
struct ipvr_shape {
	u32 stages;
	u32 stage_rows;
	u32 instructions;
};

/**
 * struct ipvr_pick - a halfword of a frame.  One that the frame lacks reads as 0.
 * @base: an enum ipvr_base, or IPVR_BASES for none
 * @offset: the halfwords before it
 * @half: the frame need have only its first byte, and the second may be rubbish
 * @optional: it is part of an optional field
 */
struct ipvr_pick {
	u8 base;
	u8 offset;
	bool half;
	bool optional;
};

enum ipvr_verb {
	IPVR_VERB_MATCH,
	IPVR_VERB_SET,
	IPVR_VERB_ADD,
	IPVR_VERB_SUB,
};

/**
 * struct ipvr_search - the rows that a match searches
 * @granule: the first, counted through all stages
 * @granules: how many, all in one stage
 * @join: the nth row matches only if that of the last search did
 * @more: no row has a result, and the next instruction joins
 * @if_output: nothing matches unless the frame's fate is to leave by an interface
 */
struct ipvr_search {
	u16 granule;
	u8 granules;
	bool join;
	bool more;
	bool if_output;
};

/**
 * struct ipvr_write - a change to the 64 bits of the first picks, of which pick 0 is lowest
 * @argument: the value, in the field's place, or with @from its mask
 * @low: the field's lowest bit, below 16
 * @high: its highest
 * @shift: how far left the source moves, from -15 to 15
 * @from: the value is the source, which is the other picks
 * @checksum: adjust the checksums afterwards, even if the frame lacks a field
 */
struct ipvr_write {
	u64 argument;
	u8 low;
	u8 high;
	s8 shift;
	bool from;
	bool checksum;
};

/**
 * struct ipvr_instruction - what a frame does in one pass
 * @verb: an enum ipvr_verb
 * @next: the instruction after it, unless a row names one
 * @picks: what it reads
 * @search: for IPVR_VERB_MATCH
 * @write: for the others
 */
struct ipvr_instruction {
	u8 verb;
	u16 next;
	struct ipvr_pick picks[IPVR_PICKS];
	union {
		struct ipvr_search search;
		struct ipvr_write write;
	};
};

enum ipvr_row_fate {
	IPVR_ROW_KEEP,
	IPVR_ROW_ROUTE,
	IPVR_ROW_OUTPUT,
	IPVR_ROW_BACK,
	IPVR_ROW_DROP,
	IPVR_ROW_HOST,	/* unchanged and uncounted, for the host to run the whole program */
};

/**
 * struct ipvr_result - what a row does, if it is the first to match
 * @next: the instruction to go on at
 * @iface: for IPVR_ROW_OUTPUT
 * @fate: an enum ipvr_row_fate
 * @count: the row counts the frame, unless the host gets that
 */
struct ipvr_result {
	u16 next;
	u16 iface;
	u8 fate;
	bool count;
};

/**
 * struct ipvr_row - a row of a stage
 * @used: otherwise it matches nothing
 * @present: a bit for each pick that the frame must have
 * @value: what each pick must be
 * @mask: in these bits
 * @result: what it does
 */
struct ipvr_row {
	bool used;
	u8 present;
	u16 value[IPVR_PICKS];
	u16 mask[IPVR_PICKS];
	struct ipvr_result result;
};

#endif /* _IPVR_STAGES_H */
