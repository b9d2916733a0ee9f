/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _IPVR_PCI_RING_H
#define _IPVR_PCI_RING_H

#include <linux/compiler.h>
#include <linux/types.h>

struct ipvr_pci;

struct ipvr_desc {
	__le64 addr;
	__le64 info;
};

/**
 * struct ipvr_ring - entries that the host fills and the card consumes
 * @descs: the entries of a receive or transmit ring
 * @words: those of the command ring
 * @dma: their bus address
 * @size: their number, a power of two
 * @id: which of the card's rings this is
 * @head: index after the last entry that the host knows to be finished
 * @posted: index after the last entry that the card was told of
 * @tail: index after the last entry that the host has filled
 *
 * Indices run freely, and wrap as the card's do.
 */
struct ipvr_ring {
	union {
		struct ipvr_desc *descs;
		__le64 *words;
	};
	dma_addr_t dma;
	u16 size;
	u16 id;
	u16 head;
	u16 posted;
	u16 tail;
};

int ipvr_ring_init(struct ipvr_pci *pci, struct ipvr_ring *ring, u16 id,
		   u16 size, size_t entry_size);
void ipvr_ring_enable(struct ipvr_pci *pci, struct ipvr_ring *ring);
void ipvr_ring_start(struct ipvr_pci *pci, struct ipvr_ring *ring);
void ipvr_ring_post(struct ipvr_pci *pci, struct ipvr_ring *ring);
int ipvr_ring_finished(struct ipvr_ring *ring, const __le64 *status);

/* Empties the ring, which the card has at @index. */
static inline void ipvr_ring_rewind(struct ipvr_ring *ring, u16 index)
{
	WRITE_ONCE(ring->head, index);
	WRITE_ONCE(ring->posted, index);
	WRITE_ONCE(ring->tail, index);
}

static inline u16 ipvr_ring_slot(const struct ipvr_ring *ring, u16 index)
{
	return index & (ring->size - 1);
}

static inline u16 ipvr_ring_room(const struct ipvr_ring *ring)
{
	return ring->size - (u16)(READ_ONCE(ring->tail) - READ_ONCE(ring->head));
}

static inline u16 ipvr_ring_unposted(const struct ipvr_ring *ring)
{
	return ring->tail - ring->posted;
}

#endif /* _IPVR_PCI_RING_H */
