// SPDX-License-Identifier: GPL-2.0
/* Reads and writes a frame's fields, and keeps track of what that does to its checksums. */

#include <ipvr/compat.h>
#include <linux/icmp.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/tcp.h>
#include <linux/udp.h>

#include "view.h"

/* Sums in one's complement are equal modulo this. */
#define IPVR_CHECKSUM_MODULUS	0xffff

/* A buffer keeps its headers' offsets in 16 bits, so a pop can't move them on without end. */
#define IPVR_MAX_HEADROOM	1024

/* @field has at most 64 bits. */
bool ipvr_view_get(struct ipvr_view *view, const struct ipvr_field *field, u64 *value)
{
	u32 bit = field->offset, end = bit + field->bits;
	const u8 *bytes;

	*value = 0;
	if (!ipvr_view_holds(view, field))
		return field->flags & IPVR_FIELD_F_OPTIONAL;

	bytes = view->start[ipvr_origin(field->base)];
	while (bit < end) {
		if (bit % BITS_PER_BYTE || end - bit < BITS_PER_BYTE) {
			*value = *value << 1 | ipvr_bit_at(bytes, bit++);
		} else {
			*value = *value << BITS_PER_BYTE | bytes[bit / BITS_PER_BYTE];
			bit += BITS_PER_BYTE;
		}
	}
	return true;
}

/* Whatever a NIC has said of the frame's checksums no longer holds. */
static bool ipvr_view_own(struct ipvr_view *view, u32 headroom)
{
	struct sk_buff *skb = view->skb;

	if (view->changed && skb_headroom(skb) >= headroom)
		return true;
	if (skb_cow(skb, headroom)) {
		view->failed = true;
		return false;
	}
	view->changed = true;
	skb->ip_summed = CHECKSUM_NONE;
	skb_clear_hash(skb);
	ipvr_view_locate(view);
	return true;
}

/* The offset in the frame of the transport's checksum, or 0. */
static u32 ipvr_view_l4_checksum(const struct ipvr_view *view)
{
	if (view->bases & BIT(IPVR_BASE_TCP))
		return view->l4 + offsetof(struct tcphdr, check);
	if (view->bases & BIT(IPVR_BASE_UDP))
		return view->l4 + offsetof(struct udphdr, check);
	if (view->bases & BIT(IPVR_BASE_ICMP))
		return view->l4 + offsetof(struct icmphdr, checksum);
	return 0;
}

static bool ipvr_view_in_pseudo_header(const struct ipvr_view *view, u32 at)
{
	if (view->bases & BIT(IPVR_BASE_IPV6))
		return at - view->l3 - offsetof(struct ipv6hdr, saddr) <
		       2 * sizeof(struct in6_addr);
	return !(view->bases & BIT(IPVR_BASE_ICMP)) &&
	       at - view->l3 - offsetof(struct iphdr, saddr) < 2 * sizeof(__be32);
}

/* The byte @at has grown by @change.  Every header starts at an even offset. */
static void ipvr_view_note(struct ipvr_view *view, u32 at, int change)
{
	u32 checksum = ipvr_view_l4_checksum(view);

	if (at < view->l3)
		return;
	change *= at % 2 ? 1 : BIT(BITS_PER_BYTE);
	if (view->bases & BIT(IPVR_BASE_IPV4) && at < view->l4 &&
	    round_down(at, 2) != view->l3 + offsetof(struct iphdr, check))
		view->ip_change = (view->ip_change + change) % IPVR_CHECKSUM_MODULUS;
	if (checksum && round_down(at, 2) != checksum &&
	    (at >= view->l4 ? at < view->ip_end : ipvr_view_in_pseudo_header(view, at)))
		view->l4_change = (view->l4_change + change) % IPVR_CHECKSUM_MODULUS;
}

/* @value is big-endian, at the right of as few bytes as hold it. */
void ipvr_view_put_bytes(struct ipvr_view *view, const struct ipvr_field *field, const u8 *value)
{
	u32 first = field->offset / BITS_PER_BYTE, last = ipvr_field_end(field) - 1;
	u32 shift = (last + 1) * BITS_PER_BYTE - field->offset - field->bits;
	u32 left = BITS_TO_BYTES(field->bits), carry = 0, i;
	unsigned int origin = ipvr_origin(field->base);
	u8 *bytes, mask, old;

	if (!ipvr_view_holds(view, field) || (origin != IPVR_BASE_META && !ipvr_view_own(view, 0)))
		return;

	bytes = view->start[origin];
	for (i = last + 1; i-- > first; carry >>= BITS_PER_BYTE) {
		mask = i == last ? U8_MAX << shift : U8_MAX;
		if (i == first)
			mask &= U8_MAX >> field->offset % BITS_PER_BYTE;
		if (left)
			carry |= value[--left] << shift;

		old = bytes[i];
		bytes[i] = (old & ~mask) | (carry & mask);
		if (origin != IPVR_BASE_META)
			ipvr_view_note(view, &bytes[i] - view->skb->data, bytes[i] - old);
	}
}

/* @field has at most 64 bits, and gets as many of @value's lowest. */
void ipvr_view_put(struct ipvr_view *view, const struct ipvr_field *field, u64 value)
{
	u8 bytes[sizeof(value)];

	put_unaligned_be64(value, bytes);
	ipvr_view_put_bytes(view, field, bytes + sizeof(bytes) - BITS_TO_BYTES(field->bits));
}

/* RFC 1624's equation 3.  UDP writes 0 for no checksum. */
static void ipvr_view_adjust(struct ipvr_view *view, u32 at, s32 change, bool udp)
{
	u8 *checksum;
	u32 sum;

	if (!change || !ipvr_view_has(view, IPVR_BASE_L2, at + sizeof(__sum16)))
		return;
	checksum = view->skb->data + at;
	if (udp && !get_unaligned_be16(checksum))
		return;

	sum = (u16)~get_unaligned_be16(checksum) + IPVR_CHECKSUM_MODULUS + change;
	sum = (u16)~(sum % IPVR_CHECKSUM_MODULUS ?: IPVR_CHECKSUM_MODULUS);
	put_unaligned_be16(udp && !sum ? U16_MAX : sum, checksum);
}

void ipvr_view_checksum(struct ipvr_view *view)
{
	ipvr_view_adjust(view, view->l3 + offsetof(struct iphdr, check), view->ip_change, false);
	ipvr_view_adjust(view, ipvr_view_l4_checksum(view), view->l4_change,
			 view->bases & BIT(IPVR_BASE_UDP));
	view->ip_change = 0;
	view->l4_change = 0;
}

void ipvr_view_push(struct ipvr_view *view, u32 offset, const u8 *bytes, u32 len)
{
	struct sk_buff *skb = view->skb;

	if (skb->len + len > U16_MAX || !ipvr_view_has(view, IPVR_BASE_L2, offset) ||
	    !ipvr_view_own(view, len))
		return;
	__skb_push(skb, len);
	memmove(skb->data, skb->data + len, offset);
	memcpy(skb->data + offset, bytes, len);
	ipvr_view_parse(view);
}

void ipvr_view_pop(struct ipvr_view *view, u32 offset, u32 len)
{
	struct sk_buff *skb = view->skb;

	if (!ipvr_view_has(view, IPVR_BASE_L2, max_t(u32, offset, ETH_HLEN) + len) ||
	    !ipvr_view_own(view, 0))
		return;
	if (skb_headroom(skb) + len <= IPVR_MAX_HEADROOM) {
		memmove(skb->data + len, skb->data, offset);
		__skb_pull(skb, len);
	} else if (ipvr_view_has(view, IPVR_BASE_L2, skb->len)) {
		memmove(skb->data + offset, skb->data + offset + len, skb->len - offset - len);
		__skb_trim(skb, skb->len - len);
	}
	ipvr_view_parse(view);
}
