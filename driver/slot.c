// SPDX-License-Identifier: GPL-2.0
/* The numbers of routers, interfaces and hops. */
#include <linux/bitmap.h>

#include "card.h"

int ipvr_slots_init(struct ipvr_pci *pci)
{
	const u32 most[IPVR_SLOT_KINDS] = {
		[IPVR_SLOT_ROUTER]	= IPVR_MAX_ROUTER_SLOTS,
		[IPVR_SLOT_IFACE]	= IPVR_MAX_IFACE_SLOTS,
		[IPVR_SLOT_HOP]		= IPVR_MAX_HOP_SLOTS,
	};
	unsigned int kind;

	for (kind = 0; kind < IPVR_SLOT_KINDS; kind++) {
		pci->slots[kind].taken = devm_bitmap_zalloc(pci->dev, most[kind],
							    GFP_KERNEL);
		if (!pci->slots[kind].taken)
			return -ENOMEM;
	}
	return 0;
}

/* None is in use, or waits for a fence. */
void ipvr_slots_resize(struct ipvr_pci *pci, enum ipvr_slot_kind kind, u32 count)
{
	u32 reserved = kind == IPVR_SLOT_HOP && count ? IPVR_LEAF_LOCAL + 1 : 0;
	struct ipvr_slots *slots = &pci->slots[kind];

	WARN_ON(slots->usage.used);
	bitmap_set(slots->taken, 0, reserved);
	slots->count = count;
	slots->next = 0;
	slots->usage.size = count - reserved;
}

/* Numbers go round in turn, since reusing a hop soon costs a wait for the card. */
int ipvr_slots_get(struct ipvr_pci *pci, enum ipvr_slot_kind kind)
{
	struct ipvr_slots *slots = &pci->slots[kind];
	u32 size = slots->count;
	u32 slot;

	if (slots->usage.used == slots->usage.size)
		return -ENOSPC;

	ipvr_reclaim_poll(pci);
	if (bitmap_full(slots->taken, size))
		ipvr_reclaim_drain(pci);

	slot = find_next_zero_bit(slots->taken, size, slots->next);
	if (slot == size)
		slot = find_first_zero_bit(slots->taken, size);
	__set_bit(slot, slots->taken);
	slots->next = slot + 1;
	slots->usage.used++;
	return slot;
}

static void ipvr_slots_release(struct ipvr_pci *pci, u32 slot, u32 kind)
{
	__clear_bit(slot, pci->slots[kind].taken);
	if (kind == IPVR_SLOT_HOP)
		ipvr_hops_released(pci, slot);
}

void ipvr_slots_put(struct ipvr_pci *pci, enum ipvr_slot_kind kind, u32 slot)
{
	pci->slots[kind].usage.used--;
	ipvr_reclaim_defer(pci, ipvr_slots_release, slot, kind);
}
