/* SPDX-License-Identifier: GPL-2.0 */
/* Fields as a card reads them: whole halfwords, with the values and masks shifted to suit. */
#ifndef _IPVR_PICKS_H
#define _IPVR_PICKS_H

#include <ipvr/stages.h>

#include "key.h"

/* For a key and a condition.  A field touches at most two more halfwords than it fills. */
#define IPVR_MAX_PICKS		(2 * (IPVR_KEY_BYTES_MAX / 2 + 2 * IPVR_KEY_FIELDS_MAX))
#define IPVR_MAX_SLICES		(IPVR_MAX_PICKS / IPVR_PICKS)

/* What a table reads.  Each IPVR_PICKS of them are a slice, which takes a search of its own. */
struct ipvr_picks {
	unsigned int count;
	struct ipvr_pick pick[IPVR_MAX_PICKS];
};

/**
 * struct ipvr_pattern - a row, through all the slices
 * @never: fields that overlap disagree, so nothing matches
 * @present: a bit for each pick that the frame must have
 * @value: what each must be
 * @mask: in these bits
 */
struct ipvr_pattern {
	bool never;
	u8 present[IPVR_MAX_SLICES];
	u16 value[IPVR_MAX_PICKS];
	u16 mask[IPVR_MAX_PICKS];
};

static inline unsigned int ipvr_picks_slices(const struct ipvr_picks *picks)
{
	return DIV_ROUND_UP(picks->count, IPVR_PICKS) ?: 1;
}

bool ipvr_picks_add(struct ipvr_picks *picks, const struct ipvr_key *key, const u8 *care,
		    u8 *present);
void ipvr_picks_slice(const struct ipvr_picks *picks, unsigned int slice, struct ipvr_pick *out);
void ipvr_pattern_add(struct ipvr_pattern *pattern, const struct ipvr_picks *picks,
		      const struct ipvr_key *key, const u8 *value, const u8 *mask);
void ipvr_pattern_slice(const struct ipvr_pattern *pattern, unsigned int slice,
			struct ipvr_row *row);

unsigned int ipvr_write_pieces(const struct ipvr_action *action);
void ipvr_write_blank(struct ipvr_instruction *instruction);
void ipvr_write_piece(const struct ipvr_action *action, unsigned int piece,
		      struct ipvr_instruction *instruction);

#endif /* _IPVR_PICKS_H */
