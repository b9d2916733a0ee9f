// SPDX-License-Identifier: GPL-2.0
/* The receive ring, which brings the host every frame that the card punts. */
#include <linux/etherdevice.h>
#include <linux/sizes.h>

#include <ipvr/compat.h>

#include "card.h"

#define IPVR_RX_BUFFER_SIZE	SZ_4K

/* This much of a frame is copied.  That aligns its headers, which the card
 * can't, and lets a short frame leave its buffer in the ring.
 */
#define IPVR_RX_COPY		256

/* Buffers go back to the card in batches, each for one register write. */
#define IPVR_RX_BATCH		64

/* Offers the next descriptor's buffer. */
static void ipvr_rx_offer(struct ipvr_rx *rx)
{
	u16 slot = ipvr_ring_slot(&rx->ring, rx->ring.tail++);
	struct ipvr_desc *desc = &rx->ring.descs[slot];

	desc->addr = cpu_to_le64(page_pool_get_dma_addr(rx->pages[slot]));
	desc->info = le64_encode_bits(IPVR_RX_BUFFER_SIZE, IPVR_HW_DESC_LEN);
}

static bool ipvr_rx_desc_ok(struct ipvr_pci *pci, u32 port, u32 len, bool more)
{
	const struct ipvr_rx *rx = &pci->rx;

	if (rx->len ? port != rx->port : len < ETH_HLEN)
		return false;
	if (more ? len != IPVR_RX_BUFFER_SIZE : len > IPVR_RX_BUFFER_SIZE)
		return false;
	return len && port < pci->caps.ports &&
	       rx->len + len <= pci->caps.max_frame;
}

/* Adds a buffer's bytes to the frame.  A page leaves the ring only when another
 * takes its place, so a lack of memory drops frames but never starves the ring.
 */
static int ipvr_rx_append(struct ipvr_pci *pci, struct page **page, u32 len)
{
	dma_addr_t dma = page_pool_get_dma_addr(*page);
	struct ipvr_rx *rx = &pci->rx;
	struct page *fresh = NULL;
	u32 copied = 0;

	dma_sync_single_for_cpu(pci->dev, dma, len, DMA_FROM_DEVICE);
	if (!rx->len) {
		copied = min_t(u32, len, IPVR_RX_COPY);
		skb_put_data(rx->skb, page_address(*page), copied);
	}

	if (len > copied)
		fresh = page_pool_dev_alloc_pages(rx->pool);
	if (!fresh) {
		dma_sync_single_for_device(pci->dev, dma, len, DMA_FROM_DEVICE);
		return len > copied ? -ENOMEM : 0;
	}

	skb_add_rx_frag(rx->skb, skb_shinfo(rx->skb)->nr_frags, *page, copied,
			len - copied, PAGE_SIZE);
	skb_mark_for_recycle(rx->skb);
	*page = fresh;
	return 0;
}

static void ipvr_rx_deliver(struct ipvr_pci *pci)
{
	struct ipvr_pci_port *port = pci->ports[pci->rx.port];
	struct sk_buff *skb = pci->rx.skb;

	pci->rx.skb = NULL;
	pci->rx.len = 0;

	if (!skb) {
		atomic_long_inc(&port->rx_no_memory);
	} else if (!netif_running(port->netdev)) {
		dev_kfree_skb_any(skb);
	} else {
		skb->protocol = eth_type_trans(skb, port->netdev);
		napi_gro_receive(&pci->napi, skb);
	}
}

/* Takes the next descriptor.  Returns false if the card has not filled it. */
static bool ipvr_rx_take(struct ipvr_pci *pci)
{
	struct ipvr_rx *rx = &pci->rx;
	u16 slot = ipvr_ring_slot(&rx->ring, rx->ring.head);
	u64 info = le64_to_cpu(READ_ONCE(rx->ring.descs[slot].info));
	u32 port = FIELD_GET(IPVR_HW_DESC_PORT, info);
	u32 len = FIELD_GET(IPVR_HW_DESC_LEN, info);
	bool more = info & IPVR_HW_DESC_MORE;

	if (!(info & IPVR_HW_DESC_DONE))
		return false;
	/* Read the buffer only after the descriptor that announces it. */
	dma_rmb();

	if (!ipvr_rx_desc_ok(pci, port, len, more)) {
		ipvr_shell_fail(pci, IPVR_FAILED_SHELL,
				"the card wrote a bad receive descriptor");
		return false;
	}

	if (!rx->len) {
		rx->port = port;
		rx->skb = napi_alloc_skb(&pci->napi, IPVR_RX_COPY);
	}
	if (rx->skb && ipvr_rx_append(pci, &rx->pages[slot], len)) {
		dev_kfree_skb_any(rx->skb);
		rx->skb = NULL;
	}
	rx->len += len;
	rx->ring.head++;
	ipvr_rx_offer(rx);

	if (!more)
		ipvr_rx_deliver(pci);
	return true;
}

/* Whether the card has filled the next descriptor.  Outside NAPI this is a hint. */
bool ipvr_rx_ready(struct ipvr_pci *pci)
{
	struct ipvr_ring *ring = &pci->rx.ring;
	struct ipvr_desc *desc = &ring->descs[ipvr_ring_slot(ring, READ_ONCE(ring->head))];

	return le64_to_cpu(READ_ONCE(desc->info)) & IPVR_HW_DESC_DONE;
}

/* Returns the number of descriptors taken. */
int ipvr_rx_poll(struct ipvr_pci *pci, int budget)
{
	int done = 0;

	if (ipvr_failed(pci, IPVR_FAILED_SHELL))
		return 0;

	while (done < budget && ipvr_rx_take(pci))
		done++;

	if (ipvr_ring_unposted(&pci->rx.ring) >= IPVR_RX_BATCH)
		ipvr_ring_post(pci, &pci->rx.ring);
	return done;
}

int ipvr_rx_init(struct ipvr_pci *pci)
{
	struct page_pool_params params = {
		.flags		= PP_FLAG_DMA_MAP | PP_FLAG_DMA_SYNC_DEV,
		.pool_size	= IPVR_RX_RING_SIZE,
		.nid		= dev_to_node(pci->dev),
		.dev		= pci->dev,
		.dma_dir	= DMA_FROM_DEVICE,
		.max_len	= IPVR_RX_BUFFER_SIZE,
	};
	struct ipvr_rx *rx = &pci->rx;
	unsigned int i;
	int err;

	/* The longest frame that a card may report fits one skb. */
	BUILD_BUG_ON(MAX_SKB_FRAGS * IPVR_RX_BUFFER_SIZE <
		     FIELD_MAX(IPVR_REG_CAP_PORTS_MAX_FRAME));

	err = ipvr_ring_init(pci, &rx->ring, IPVR_HW_RING_RX, IPVR_RX_RING_SIZE,
			     sizeof(struct ipvr_desc));
	if (err)
		return err;

	rx->pool = page_pool_create(&params);
	if (IS_ERR(rx->pool))
		return PTR_ERR(rx->pool);

	for (i = 0; i < IPVR_RX_RING_SIZE; i++) {
		rx->pages[i] = page_pool_alloc_pages(rx->pool, GFP_KERNEL);
		if (!rx->pages[i]) {
			ipvr_rx_fini(pci);
			return -ENOMEM;
		}
	}
	return 0;
}

/* Offers all the buffers afresh, to a card that has been reset. */
void ipvr_rx_restart(struct ipvr_pci *pci)
{
	struct ipvr_rx *rx = &pci->rx;

	dev_kfree_skb(rx->skb);
	rx->skb = NULL;
	rx->len = 0;
	ipvr_ring_rewind(&rx->ring, 0);
	while (ipvr_ring_room(&rx->ring))
		ipvr_rx_offer(rx);
}

void ipvr_rx_fini(struct ipvr_pci *pci)
{
	struct ipvr_rx *rx = &pci->rx;
	unsigned int i;

	dev_kfree_skb(rx->skb);
	for (i = 0; i < IPVR_RX_RING_SIZE && rx->pages[i]; i++)
		page_pool_put_full_page(rx->pool, rx->pages[i], false);
	page_pool_destroy(rx->pool);
}
