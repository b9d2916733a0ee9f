/* SPDX-License-Identifier: GPL-2.0 */
/* Keys: lists of fields, and their values in a frame. */
#ifndef _IPVR_KEY_H
#define _IPVR_KEY_H

#include <ipvr/compat.h>

#include "view.h"

struct netlink_ext_ack;

#define IPVR_WORD_BITS		64
#define IPVR_KEY_WORDS		(IPVR_KEY_BYTES_MAX / sizeof(u64))

/* At any alignment, one load of eight bytes holds so many bits. */
#define IPVR_PIECE_BITS		56
#define IPVR_KEY_PIECES		(IPVR_KEY_FIELDS_MAX + IPVR_KEY_BYTES_MAX * 8 / IPVR_PIECE_BITS)

/* A key's value or a mask.  The last word is for the last piece to spill into. */
union ipvr_value {
	u8 bytes[IPVR_KEY_BYTES_MAX];
	u64 words[IPVR_KEY_WORDS + 1];
};

/**
 * struct ipvr_piece - a field, or a part of a wide one
 * @byte: where it starts, from its origin
 * @origin: that origin
 * @to: where it goes in the value
 * @skip: the bits before it in its first byte
 * @drop: 64 less its bits
 * @lift: the bits of a word that its whole bytes leave over
 * @optional: its field's number plus 1, if that is optional
 */
struct ipvr_piece {
	u16 byte;
	u8 origin;
	u8 to;
	u8 skip;
	u8 drop;
	u8 lift;
	u8 optional;
};

/**
 * struct ipvr_key - a key; all zeroes is none
 * @bases: a bit for each that a frame must have
 * @reach: how many bytes it must have from each origin
 * @words: the words of a value
 * @len: its bytes
 * @nr_pieces: how many @pieces there are
 * @nr_fields: and how many @fields
 * @pieces: what is read
 * @fields: as they were given
 * @full: the bits that a value can have
 */
struct ipvr_key {
	u32 bases;
	u16 reach[IPVR_ORIGINS];
	u8 words;
	u8 len;
	u8 nr_pieces;
	u8 nr_fields;
	struct ipvr_piece pieces[IPVR_KEY_PIECES];
	struct ipvr_field fields[IPVR_KEY_FIELDS_MAX];
	union ipvr_value full;
};

int ipvr_field_check(const struct ipvr_field *field, unsigned int max_bits,
		     struct netlink_ext_ack *extack);
int ipvr_key_compile(struct ipvr_key *key, const void *fields, size_t size,
		     struct netlink_ext_ack *extack);

/* Returns false if the frame lacks a field.  Bytes of @value after the key's are left undefined.
 * A load may run past the buffer's head, into the shared info that always follows it.
 */
static __always_inline bool ipvr_key_read(const struct ipvr_key *key, struct ipvr_view *view,
					  union ipvr_value *value)
{
	const struct ipvr_piece *piece, *end = key->pieces + key->nr_pieces;
	u64 bits;

	if (key->bases & ~view->bases ||
	    !ipvr_view_has(view, IPVR_BASE_L2, key->reach[IPVR_BASE_L2]) ||
	    !ipvr_view_has(view, IPVR_BASE_L3, key->reach[IPVR_BASE_L3]) ||
	    !ipvr_view_has(view, IPVR_BASE_L4, key->reach[IPVR_BASE_L4]))
		return false;

	for (piece = key->pieces; piece < end; piece++) {
		if (unlikely(piece->optional) &&
		    !ipvr_view_holds(view, &key->fields[piece->optional - 1]))
			bits = 0;
		else
			bits = get_unaligned_be64(view->start[piece->origin] + piece->byte);
		put_unaligned_be64(bits << piece->skip >> piece->drop << piece->lift,
				   (u8 *)value->words + piece->to);
	}
	return true;
}

#endif /* _IPVR_KEY_H */
