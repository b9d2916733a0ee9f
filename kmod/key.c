// SPDX-License-Identifier: GPL-2.0

#include <linux/netlink.h>

#include "key.h"

int ipvr_field_check(const struct ipvr_field *field, unsigned int max_bits,
		     struct netlink_ext_ack *extack)
{
	if (field->base >= IPVR_BASES || field->flags & ~IPVR_FIELD_F_OPTIONAL || field->reserved)
		NL_SET_ERR_MSG(extack, "A field has an unknown base or flag");
	else if (!field->bits)
		NL_SET_ERR_MSG(extack, "A field has no bits");
	else if (field->bits > IPVR_FIELD_BITS_MAX)
		NL_SET_ERR_MSG(extack, "A field has at most 128 bits");
	else if (field->bits > max_bits)
		NL_SET_ERR_MSG(extack, "A field is too wide for its action");
	else if (field->offset + field->bits > U16_MAX)
		NL_SET_ERR_MSG(extack, "A field ends at most 65535 bits from its base");
	else if (field->base == IPVR_BASE_META && ipvr_field_end(field) > sizeof(struct ipvr_meta))
		NL_SET_ERR_MSG(extack, "The metadata has only 128 bits");
	else
		return 0;
	return -EINVAL;
}

/* All of a field's pieces but the first are whole, so that they meet at bytes of the value. */
static void ipvr_key_add(struct ipvr_key *key, unsigned int number)
{
	const struct ipvr_field *field = &key->fields[number];
	bool optional = field->flags & IPVR_FIELD_F_OPTIONAL;
	u32 bit = field->offset, end = bit + field->bits, bits;
	unsigned int origin = ipvr_origin(field->base);
	u8 *full = key->full.bytes + key->len;

	if (!optional) {
		key->bases |= BIT(field->base);
		key->reach[origin] = max_t(u32, key->reach[origin], ipvr_field_end(field));
	}
	memset(full, U8_MAX, BITS_TO_BYTES(field->bits));
	*full >>= -field->bits & (BITS_PER_BYTE - 1);

	for (; bit < end; bit += bits) {
		bits = (end - bit - 1) % IPVR_PIECE_BITS + 1;
		key->pieces[key->nr_pieces++] = (struct ipvr_piece){
			.byte = bit / BITS_PER_BYTE,
			.origin = origin,
			.to = key->len,
			.skip = bit % BITS_PER_BYTE,
			.drop = IPVR_WORD_BITS - bits,
			.lift = IPVR_WORD_BITS - round_up(bits, BITS_PER_BYTE),
			.optional = optional ? number + 1 : 0,
		};
		key->len += BITS_TO_BYTES(bits);
	}
}

/* Fills in @key, which is zeroed, from @size bytes of fields. */
int ipvr_key_compile(struct ipvr_key *key, const void *fields, size_t size,
		     struct netlink_ext_ack *extack)
{
	unsigned int i;
	int err;

	if (size % sizeof(*key->fields) || size > sizeof(key->fields)) {
		NL_SET_ERR_MSG(extack, "A key is a list of at most 16 fields");
		return -EINVAL;
	}
	memcpy(key->fields, fields, size);
	key->nr_fields = size / sizeof(*key->fields);

	for (i = 0; i < key->nr_fields; i++) {
		err = ipvr_field_check(&key->fields[i], IPVR_FIELD_BITS_MAX, extack);
		if (err)
			return err;
		if (key->len + BITS_TO_BYTES(key->fields[i].bits) > IPVR_KEY_BYTES_MAX) {
			NL_SET_ERR_MSG(extack, "A key has at most 64 bytes");
			return -E2BIG;
		}
		ipvr_key_add(key, i);
	}
	key->words = DIV_ROUND_UP(key->len, sizeof(u64));
	return 0;
}
