// SPDX-License-Identifier: GPL-2.0
/* Best fit over a bitmap, for tables that can be cut into parts.
 *
 * Every part costs a frame passes, so each is as long as the holes allow.  Its
 * runs then go into the tightest holes, which saves the long ones for later
 * tables.  The runs of a part may share a stage, since a pass can search any.
 */

#include <linux/bitmap.h>
#include <linux/bug.h>
#include <linux/errno.h>
#include <linux/minmax.h>

#include "stage_map.h"

/* Free granules in a row, within one stage. */
struct stage_hole {
	u32 start;
	u32 len;
};

/* Moves @hole, which begins as all zeroes, on to the next if there is one. */
static bool next_hole(const struct ipvr_stage_map *map, struct stage_hole *hole)
{
	u32 size = map->stages * map->granules, start, end;

	start = find_next_zero_bit(map->taken, size, hole->start + hole->len);
	if (start >= size)
		return false;

	end = start - start % map->granules + map->granules;
	hole->start = start;
	hole->len = find_next_bit(map->taken, end, start) - start;
	return true;
}

/* The length of the longest hole, or @limit if that is less. */
static u32 longest_hole(const struct ipvr_stage_map *map, u32 limit)
{
	struct stage_hole hole = {};
	u32 longest = 0;

	while (longest < limit && next_hole(map, &hole))
		longest = max(longest, hole.len);
	return min(longest, limit);
}

static bool runs_fit(const struct ipvr_stage_map *map, u32 len, u32 slices)
{
	struct stage_hole hole = {};
	u32 runs = 0;

	while (runs < slices && next_hole(map, &hole))
		runs += hole.len / len;
	return runs >= slices;
}

/* The greatest length up to @wanted of which @slices runs fit, or 0. */
static u32 part_len(const struct ipvr_stage_map *map, u32 wanted, u32 slices)
{
	u32 high = longest_hole(map, min(wanted, map->granules));
	u32 low = high / slices;	/* that hole alone holds these */

	while (low < high) {
		u32 len = high - (high - low) / 2;

		if (runs_fit(map, len, slices))
			low = len;
		else
			high = len - 1;
	}
	return low;
}

/* The start of the first of the shortest holes that hold @len.  One must. */
static u32 best_fit(const struct ipvr_stage_map *map, u32 len)
{
	struct stage_hole hole = {}, best = {};

	while (best.len != len && next_hole(map, &hole)) {
		if (hole.len >= len && (!best.len || hole.len < best.len))
			best = hole;
	}
	return best.start;
}

int ipvr_stage_take(struct ipvr_stage_map *map, u32 wanted, u32 slices, u16 *first)
{
	u32 len, i;

	if (WARN_ON_ONCE(!wanted || !slices))
		return -EINVAL;

	len = part_len(map, wanted, slices);
	if (!len)
		return -ENOSPC;

	/* Whichever hole a run starts, it leaves room for just one run fewer. */
	for (i = 0; i < slices; i++) {
		first[i] = best_fit(map, len);
		bitmap_set(map->taken, first[i], len);
	}
	return len;
}

/* Any granules that are taken may be given back together. */
void ipvr_stage_give(struct ipvr_stage_map *map, u32 first, u32 len)
{
	u32 size = map->stages * map->granules;

	if (WARN_ON_ONCE(first > size || len > size - first ||
			 find_next_zero_bit(map->taken, first + len, first) <
			 first + len))
		return;

	bitmap_clear(map->taken, first, len);
}
