/* SPDX-License-Identifier: GPL-2.0 */
/* A frame as a program sees it: its bases, its metadata, and the fields in them.
 *
 * The buffer's data starts at the destination MAC meanwhile.  Only fields that
 * ipvr_field_check() has passed may be used.
 */
#ifndef _IPVR_VIEW_H
#define _IPVR_VIEW_H

#include <linux/if_ether.h>
#include <linux/ipvr_table.h>
#include <linux/skbuff.h>

/* The first bases are the places that fields count from.  The others stand for one of them. */
#define IPVR_ORIGINS	(IPVR_BASE_META + 1)

/**
 * struct ipvr_view - a frame on its way through the tables
 * @skb: its buffer, which is not shared
 * @start: where each origin is
 * @room: how many bytes of each are in the buffer's head
 * @bases: a bit for each that the frame has
 * @l3: that base's offset in the frame
 * @l4: the offset after the IP headers, if it has any
 * @ip_end: that after the IP packet, as its header says
 * @ip_change: what writes have added to the words that the IPv4 checksum covers
 * @l4_change: the same for the transport's
 * @changed: the buffer is the program's own, and may have been written
 * @failed: there was no memory to read or write it, so it must be dropped
 * @meta: its metadata
 * @padding: lets a key read eight bytes from anywhere in @meta
 */
struct ipvr_view {
	struct sk_buff *skb;
	u8 *start[IPVR_ORIGINS];
	u32 room[IPVR_ORIGINS];
	u32 bases;
	u32 l3;
	u32 l4;
	u32 ip_end;
	s32 ip_change;
	s32 l4_change;
	bool changed;
	bool failed;
	struct ipvr_meta meta;
	u64 padding;
};

static inline unsigned int ipvr_origin(unsigned int base)
{
	if (base < IPVR_ORIGINS)
		return base;
	return base < IPVR_BASE_TCP ? IPVR_BASE_L3 : IPVR_BASE_L4;
}

static inline u32 ipvr_field_end(const struct ipvr_field *field)
{
	return BITS_TO_BYTES(field->offset + field->bits);
}

static inline u8 ipvr_bit_at(const u8 *bytes, u32 bit)
{
	return bytes[bit / BITS_PER_BYTE] >> (~bit % BITS_PER_BYTE) & 1;
}

bool ipvr_view_gather(struct ipvr_view *view);

/* Whether @bytes from an origin on can be read.  It may move the frame. */
static inline bool ipvr_view_has(struct ipvr_view *view, unsigned int origin, u32 bytes)
{
	return likely(bytes <= view->room[origin]) ||
	       (skb_is_nonlinear(view->skb) && ipvr_view_gather(view) &&
		bytes <= view->room[origin]);
}

/* Whether the frame has all of @field, optional or not. */
static inline bool ipvr_view_holds(struct ipvr_view *view, const struct ipvr_field *field)
{
	return view->bases & BIT(field->base) &&
	       ipvr_view_has(view, ipvr_origin(field->base), ipvr_field_end(field));
}

void ipvr_view_open(struct ipvr_view *view, struct sk_buff *skb, int ifindex);

/* view_edit.c.  The first returns false for a field that is lacking, and the rest do nothing. */
bool ipvr_view_get(struct ipvr_view *view, const struct ipvr_field *field, u64 *value);
void ipvr_view_put(struct ipvr_view *view, const struct ipvr_field *field, u64 value);
void ipvr_view_put_bytes(struct ipvr_view *view, const struct ipvr_field *field, const u8 *value);
void ipvr_view_checksum(struct ipvr_view *view);
void ipvr_view_push(struct ipvr_view *view, u32 offset, const u8 *bytes, u32 len);
void ipvr_view_pop(struct ipvr_view *view, u32 offset, u32 len);

/* For view_edit.c, once the frame has moved or changed its shape. */
void ipvr_view_locate(struct ipvr_view *view);
void ipvr_view_parse(struct ipvr_view *view);

#endif /* _IPVR_VIEW_H */
