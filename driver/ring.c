// SPDX-License-Identifier: GPL-2.0
/* What the receive, transmit and command rings have in common. */
#include "card.h"

static_assert(sizeof(struct ipvr_desc) == IPVR_HW_DESC_SIZE);

/* The memory lasts as long as the driver is bound. */
int ipvr_ring_init(struct ipvr_pci *pci, struct ipvr_ring *ring, u16 id,
		   u16 size, size_t entry_size)
{
	ring->id = id;
	ring->size = size;
	ring->words = dmam_alloc_coherent(pci->dev, size * entry_size,
					  &ring->dma, GFP_KERNEL);
	return ring->words ? 0 : -ENOMEM;
}

void ipvr_ring_enable(struct ipvr_pci *pci, struct ipvr_ring *ring)
{
	ipvr_wr(pci, IPVR_REG_RING_CONFIG(ring->id),
		FIELD_PREP(IPVR_REG_RING_CONFIG_ORDER, ilog2(ring->size)) |
		IPVR_REG_RING_CONFIG_ENABLE);
}

void ipvr_ring_start(struct ipvr_pci *pci, struct ipvr_ring *ring)
{
	ipvr_wr(pci, IPVR_REG_RING_BASE_LO(ring->id), lower_32_bits(ring->dma));
	ipvr_wr(pci, IPVR_REG_RING_BASE_HI(ring->id), upper_32_bits(ring->dma));
	ipvr_ring_enable(pci, ring);
	ipvr_ring_post(pci, ring);
}

/* Tells the card of the entries filled since the last call. */
void ipvr_ring_post(struct ipvr_pci *pci, struct ipvr_ring *ring)
{
	if (!ipvr_ring_unposted(ring))
		return;

	/* The register write orders this and the entries before itself. */
	WRITE_ONCE(ring->posted, ring->tail);
	ipvr_wr(pci, IPVR_REG_RING_TAIL(ring->id), ring->tail);
}

/* Returns how many entries from @ring->head on the card has finished, by its
 * word in the status block, or -EIO if it claims any that it was never given.
 */
int ipvr_ring_finished(struct ipvr_ring *ring, const __le64 *status)
{
	u16 count = le64_to_cpu(READ_ONCE(*status)) - ring->head;

	/* Read the card's index before anything that it vouches for. */
	dma_rmb();
	return count <= (u16)(READ_ONCE(ring->posted) - ring->head) ? count : -EIO;
}
