// SPDX-License-Identifier: GPL-2.0
/* A port's transmit ring.
 *
 * The ring outlives the port's going down: the card then discards what is in
 * it, and completes it as usual.  The queue stops only when the ring is full.
 */
#include "card.h"

#define IPVR_TX_WAKE_ROOM	(IPVR_TX_RING_SIZE / 4)

static struct netdev_queue *ipvr_tx_queue(struct ipvr_pci_port *port)
{
	return netdev_get_tx_queue(port->netdev, 0);
}

static int ipvr_tx_fill(struct ipvr_pci_port *port, struct sk_buff *skb)
{
	struct ipvr_ring *ring = &port->ring;
	u16 slot = ipvr_ring_slot(ring, ring->tail);
	struct ipvr_pci *pci = port->pci;
	dma_addr_t dma;

	if (skb->len > pci->caps.max_frame || !ipvr_ring_room(ring) ||
	    ipvr_failed(pci, IPVR_FAILED_SHELL))
		return -EIO;

	dma = dma_map_single(pci->dev, skb->data, skb->len, DMA_TO_DEVICE);
	if (dma_mapping_error(pci->dev, dma))
		return -ENOMEM;

	port->buffers[slot].skb = skb;
	port->buffers[slot].dma = dma;
	ring->descs[slot].addr = cpu_to_le64(dma);
	ring->descs[slot].info = le64_encode_bits(skb->len, IPVR_HW_DESC_LEN);
	WRITE_ONCE(ring->tail, ring->tail + 1);
	return 0;
}

netdev_tx_t ipvr_tx_xmit(struct sk_buff *skb, struct net_device *netdev)
{
	struct ipvr_pci_port *port = netdev_priv(netdev);
	struct netdev_queue *queue = ipvr_tx_queue(port);
	struct ipvr_ring *ring = &port->ring;

	if (ipvr_tx_fill(port, skb)) {
		atomic_long_inc(&port->tx_dropped);
		dev_kfree_skb_any(skb);
		ipvr_ring_post(port->pci, ring);
		return NETDEV_TX_OK;
	}
	skb_tx_timestamp(skb);

	if (!ipvr_ring_room(ring)) {
		netif_tx_stop_queue(queue);
		/* Pairs with ipvr_tx_poll(): it sees the stop, or we the room. */
		smp_mb__after_atomic();
		if (ipvr_ring_room(ring) >= IPVR_TX_WAKE_ROOM)
			netif_tx_start_queue(queue);
	}

	/* Within the card's own poll, ipvr_tx_flush() is still to come. */
	if (__netdev_tx_sent_queue(queue, skb->len, netdev_xmit_more()) &&
	    READ_ONCE(port->pci->poller) != current)
		ipvr_ring_post(port->pci, ring);
	return NETDEV_TX_OK;
}

void ipvr_tx_flush(struct ipvr_pci_port *port)
{
	struct netdev_queue *queue = ipvr_tx_queue(port);

	if (READ_ONCE(port->ring.tail) == READ_ONCE(port->ring.posted))
		return;

	__netif_tx_lock(queue, smp_processor_id());
	ipvr_ring_post(port->pci, &port->ring);
	__netif_tx_unlock(queue);
}

/* Takes the oldest frame out of the ring. */
static struct sk_buff *ipvr_tx_take(struct ipvr_pci_port *port)
{
	struct ipvr_ring *ring = &port->ring;
	struct ipvr_tx_buffer buffer;

	buffer = port->buffers[ipvr_ring_slot(ring, ring->head)];
	/* The slot may be filled again once the head has passed it. */
	smp_store_release(&ring->head, ring->head + 1);
	dma_unmap_single(port->pci->dev, buffer.dma, buffer.skb->len,
			 DMA_TO_DEVICE);
	return buffer.skb;
}

int ipvr_tx_finished(struct ipvr_pci_port *port)
{
	return ipvr_ring_finished(&port->ring,
				  &port->pci->status[IPVR_HW_STATUS_TX_HEAD + port->index]);
}

void ipvr_tx_poll(struct ipvr_pci_port *port, int budget)
{
	struct netdev_queue *queue = ipvr_tx_queue(port);
	struct ipvr_pci *pci = port->pci;
	unsigned int bytes = 0;
	int count, i;

	count = ipvr_tx_finished(port);
	/* Netpoll, which has no budget, may hold locks that failing takes. */
	if (count < 0 && budget)
		ipvr_shell_fail(pci, IPVR_FAILED_SHELL,
				"the card wrote a bad transmit index");
	if (count <= 0)
		return;

	for (i = 0; i < count; i++) {
		struct sk_buff *skb = ipvr_tx_take(port);

		bytes += skb->len;
		napi_consume_skb(skb, budget);
	}
	netdev_tx_completed_queue(queue, count, bytes);

	/* Pairs with ipvr_tx_xmit(). */
	smp_mb();
	if (netif_tx_queue_stopped(queue) &&
	    ipvr_ring_room(&port->ring) >= IPVR_TX_WAKE_ROOM)
		netif_tx_wake_queue(queue);
}

/* Frees what a stopped card never finished.  No more enters the ring. */
void ipvr_tx_purge(struct ipvr_pci_port *port)
{
	struct netdev_queue *queue = ipvr_tx_queue(port);

	__netif_tx_lock_bh(queue);
	while (port->ring.head != port->ring.tail) {
		atomic_long_inc(&port->tx_dropped);
		dev_kfree_skb_any(ipvr_tx_take(port));
	}
	ipvr_ring_rewind(&port->ring, 0);
	netdev_tx_reset_queue(queue);
	if (netif_running(port->netdev))
		netif_tx_wake_queue(queue);
	__netif_tx_unlock_bh(queue);
}
