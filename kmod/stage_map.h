/* SPDX-License-Identifier: GPL-2.0 */
/* Packs tables into a card's stages.  It is plain C, which the tests compile too. */
#ifndef _IPVR_STAGE_MAP_H
#define _IPVR_STAGE_MAP_H

#include <linux/types.h>

/**
 * struct ipvr_stage_map - which granules are taken
 * @taken: a bit for each, stage after stage
 * @stages: how many stages there are
 * @granules: and how many granules in each
 */
struct ipvr_stage_map {
	unsigned long *taken;
	u32 stages;
	u32 granules;
};

/* Takes room for the next part of a table that has @wanted granules to go, and whose key is
 * @slices stages wide: so many runs of one length, each within a stage, which start at @first[].
 * Returns that length, from 1 to @wanted, or -ENOSPC having taken nothing.
 */
int ipvr_stage_take(struct ipvr_stage_map *map, u32 wanted, u32 slices, u16 *first);
void ipvr_stage_give(struct ipvr_stage_map *map, u32 first, u32 len);

#endif /* _IPVR_STAGE_MAP_H */
