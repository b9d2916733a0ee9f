// SPDX-License-Identifier: GPL-2.0
/* The numbers of routers, interfaces and hops. */
#include <linux/bitmap.h>

#include "card.h"

int ipvr_slots_init(struct ipvr_pci *pci)
{
	unsigned int kind;

	for (kind = 0; kind < IPVR_SLOT_KINDS; kind++) {
		u32 reserved = kind == IPVR_SLOT_HOP ? IPVR_LEAF_LOCAL + 1 : 0;
		struct ipvr_slots *slots = &pci->slots[kind];
		u32 size = pci->caps.slots[kind];

		slots->taken = devm_bitmap_zalloc(pci->dev, size, GFP_KERNEL);
		if (!slots->taken)
			return -ENOMEM;
		bitmap_set(slots->taken, 0, reserved);
		slots->usage.size = size - reserved;
	}
	return 0;
}

/* Numbers go round in turn, since reusing a hop soon costs a wait for the card. */
int ipvr_slots_get(struct ipvr_pci *pci, enum ipvr_slot_kind kind)
{
	struct ipvr_slots *slots = &pci->slots[kind];
	u32 size = pci->caps.slots[kind];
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
