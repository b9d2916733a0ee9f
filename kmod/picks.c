// SPDX-License-Identifier: GPL-2.0

#include <linux/ip.h>
#include <linux/ipv6.h>

#include "picks.h"

/* A frame that has a base has at least so many bytes from there. */
static const u8 ipvr_sure_bytes[IPVR_BASES] = {
	[IPVR_BASE_L2]		= ETH_HLEN,
	[IPVR_BASE_META]	= sizeof(struct ipvr_meta),
	[IPVR_BASE_IPV4]	= sizeof(struct iphdr),
	[IPVR_BASE_IPV6]	= sizeof(struct ipv6hdr),
};

static const struct ipvr_pick ipvr_no_pick = { .base = IPVR_BASES };

static u32 ipvr_first_halfword(const struct ipvr_field *field)
{
	return field->offset / IPVR_PICK_BITS;
}

static u32 ipvr_last_halfword(const struct ipvr_field *field)
{
	return (field->offset + field->bits - 1) / IPVR_PICK_BITS;
}

static u32 ipvr_halfwords(const struct ipvr_field *field)
{
	return ipvr_last_halfword(field) - ipvr_first_halfword(field) + 1;
}

/* The bits of its last halfword that follow @field. */
static u32 ipvr_spare_bits(const struct ipvr_field *field)
{
	return (ipvr_last_halfword(field) + 1) * IPVR_PICK_BITS - field->offset - field->bits;
}

static bool ipvr_field_is_sure(const struct ipvr_field *field)
{
	return ipvr_field_end(field) <= ipvr_sure_bytes[field->base];
}

/* What halfword @at is in a frame where @field has @value, and all else is 0. */
static u16 ipvr_halfword_of(const struct ipvr_field *field, const u8 *value, u32 at)
{
	u32 padding = round_up(field->bits, BITS_PER_BYTE) - field->bits, i, bit;
	u16 halfword = 0;

	for (i = 0; i < IPVR_PICK_BITS; i++) {
		bit = at * IPVR_PICK_BITS + i - field->offset;
		halfword <<= 1;
		if (bit < field->bits)
			halfword |= ipvr_bit_at(value, padding + bit);
	}
	return halfword;
}

static struct ipvr_pick ipvr_pick_of(const struct ipvr_field *field, u32 at)
{
	return (struct ipvr_pick){
		.base = field->base,
		.offset = at,
		.half = ipvr_field_end(field) == 2 * at + 1,
		.optional = field->flags & IPVR_FIELD_F_OPTIONAL,
	};
}

/* Where no frame can be too short, the flags make no difference, so more fields share a pick. */
static struct ipvr_pick ipvr_key_pick(const struct ipvr_field *field, u32 at)
{
	if (ipvr_field_is_sure(field))
		return (struct ipvr_pick){ .base = field->base, .offset = at };
	return ipvr_pick_of(field, at);
}

/* Returns @picks->count if there is none. */
static unsigned int ipvr_picks_find(const struct ipvr_picks *picks, struct ipvr_pick pick)
{
	unsigned int i;

	for (i = 0; i < picks->count; i++)
		if (!memcmp(&picks->pick[i], &pick, sizeof(pick)))
			break;
	return i;
}

/* Sets @reach to the bytes that a frame is then known to have from the base, unless it has more. */
static bool ipvr_picks_take(struct ipvr_picks *picks, const struct ipvr_field *field, u32 at,
			    u8 *present, u32 *reach)
{
	struct ipvr_pick pick = ipvr_key_pick(field, at);
	unsigned int i = ipvr_picks_find(picks, pick);

	if (at >= IPVR_PICK_OFFSETS)
		return false;
	if (i == picks->count)
		picks->pick[picks->count++] = pick;
	if (field->flags & IPVR_FIELD_F_OPTIONAL)
		return true;
	present[i / IPVR_PICKS] |= BIT(i % IPVR_PICKS);
	*reach = max3(*reach, 2 * at + 2 - pick.half, (u32)ipvr_sure_bytes[field->base]);
	return true;
}

/**
 * ipvr_picks_add - add the picks that a key needs
 * @picks: those so far, of at most one other key
 * @key: the key
 * @care: the bits of its value that any mask has
 * @present: gains a bit for each pick that a frame has if it has the key
 *
 * Return: whether the card can reach them all.
 */
bool ipvr_picks_add(struct ipvr_picks *picks, const struct ipvr_key *key, const u8 *care,
		    u8 *present)
{
	const struct ipvr_field *field, *end = key->fields + key->nr_fields;
	const struct ipvr_field *farthest[IPVR_BASES] = {};
	u32 reach[IPVR_BASES] = {}, at, base;
	bool ok = true, cared;

	reach[IPVR_BASE_L2] = ipvr_sure_bytes[IPVR_BASE_L2];
	reach[IPVR_BASE_META] = ipvr_sure_bytes[IPVR_BASE_META];

	for (field = key->fields; field < end; care += BITS_TO_BYTES(field->bits), field++) {
		base = field->base;
		cared = false;
		for (at = ipvr_first_halfword(field); at <= ipvr_last_halfword(field); at++) {
			if (!ipvr_halfword_of(field, care, at))
				continue;
			ok &= ipvr_picks_take(picks, field, at, present, &reach[base]);
			cared = true;
		}

		if (!(field->flags & IPVR_FIELD_F_OPTIONAL)) {
			if (!farthest[base] ||
			    ipvr_field_end(farthest[base]) < ipvr_field_end(field))
				farthest[base] = field;
		} else if (cared && !ipvr_field_is_sure(field)) {
			/* All of it reads as 0 if only its end is lacking. */
			at = ipvr_last_halfword(field);
			ok &= ipvr_picks_take(picks, field, at, present, NULL);
		}
	}

	/* A key misses if a field is lacking, whatever the masks. */
	for (base = 0; base < IPVR_BASES; base++) {
		field = farthest[base];
		if (field && reach[base] < ipvr_field_end(field))
			ok &= ipvr_picks_take(picks, field, ipvr_last_halfword(field), present,
					      &reach[base]);
	}
	return ok;
}

void ipvr_picks_slice(const struct ipvr_picks *picks, unsigned int slice, struct ipvr_pick *out)
{
	unsigned int i;

	for (i = slice * IPVR_PICKS; i < (slice + 1) * IPVR_PICKS; i++)
		*out++ = i < picks->count ? picks->pick[i] : ipvr_no_pick;
}

/* @picks has been given @key, and cares for all of @mask. */
void ipvr_pattern_add(struct ipvr_pattern *pattern, const struct ipvr_picks *picks,
		      const struct ipvr_key *key, const u8 *value, const u8 *mask)
{
	const struct ipvr_field *field, *end = key->fields + key->nr_fields;
	u16 bits, wanted;
	unsigned int i;
	u32 at;

	for (field = key->fields; field < end; field++) {
		for (at = ipvr_first_halfword(field); at <= ipvr_last_halfword(field); at++) {
			bits = ipvr_halfword_of(field, mask, at);
			if (!bits)
				continue;
			wanted = ipvr_halfword_of(field, value, at);
			i = ipvr_picks_find(picks, ipvr_key_pick(field, at));
			if ((pattern->value[i] ^ wanted) & pattern->mask[i] & bits)
				pattern->never = true;
			pattern->value[i] |= wanted;
			pattern->mask[i] |= bits;
		}
		value += BITS_TO_BYTES(field->bits);
		mask += BITS_TO_BYTES(field->bits);
	}
}

/* Sets all of @row but its result. */
void ipvr_pattern_slice(const struct ipvr_pattern *pattern, unsigned int slice,
			struct ipvr_row *row)
{
	row->used = !pattern->never;
	row->present = pattern->present[slice];
	memcpy(row->value, pattern->value + slice * IPVR_PICKS, sizeof(row->value));
	memcpy(row->mask, pattern->mask + slice * IPVR_PICKS, sizeof(row->mask));
}

/* How many instructions a set, an add or a sub takes, or 0 if the card can't do it. */
unsigned int ipvr_write_pieces(const struct ipvr_action *action)
{
	unsigned int pieces = DIV_ROUND_UP(ipvr_halfwords(&action->field), IPVR_FIELD_PICKS);
	const struct ipvr_field *from = &action->from;

	if (ipvr_last_halfword(&action->field) >= IPVR_PICK_OFFSETS)
		return 0;
	if (from->bits && (ipvr_last_halfword(from) >= IPVR_PICK_OFFSETS ||
			   ipvr_halfwords(from) > IPVR_FIELD_PICKS))
		return 0;
	return pieces == 1 || (action->op == IPVR_OP_SET && !from->bits) ? pieces : 0;
}

/* A write that changes nothing. */
void ipvr_write_blank(struct ipvr_instruction *instruction)
{
	unsigned int i;

	memset(instruction, 0, sizeof(*instruction));
	instruction->verb = IPVR_VERB_SET;
	for (i = 0; i < IPVR_PICKS; i++)
		instruction->picks[i] = ipvr_no_pick;
}

/* Pieces count from the field's end.  A frame that has only some of them goes to the host. */
void ipvr_write_piece(const struct ipvr_action *action, unsigned int piece,
		      struct ipvr_instruction *instruction)
{
	const struct ipvr_field *field = &action->field, *from = &action->from;
	u32 last = ipvr_last_halfword(field) - piece * IPVR_FIELD_PICKS, i;
	struct ipvr_write *write = &instruction->write;

	ipvr_write_blank(instruction);
	if (action->op != IPVR_OP_SET)
		instruction->verb = action->op == IPVR_OP_ADD ? IPVR_VERB_ADD : IPVR_VERB_SUB;
	write->low = piece ? 0 : ipvr_spare_bits(field);
	write->high = min_t(u32, (last + 1) * IPVR_PICK_BITS - field->offset, IPVR_WORD_BITS) - 1;

	for (i = 0; i < IPVR_FIELD_PICKS && i <= last - ipvr_first_halfword(field); i++) {
		instruction->picks[i] = ipvr_pick_of(field, last - i);
		write->argument |= (u64)ipvr_halfword_of(field, action->bytes, last - i) <<
				   i * IPVR_PICK_BITS;
	}
	if (!from->bits)
		return;

	write->from = true;
	write->shift = write->low - ipvr_spare_bits(from);
	write->argument = GENMASK_ULL(min(field->bits, from->bits) - 1, 0) << write->low;
	for (i = 0; i < ipvr_halfwords(from); i++)
		instruction->picks[IPVR_FIELD_PICKS + i] =
			ipvr_pick_of(from, ipvr_last_halfword(from) - i);
}
