// SPDX-License-Identifier: GPL-2.0
/* The card as a whole: capabilities, reset, the interrupt and failure. */
#include <linux/if_vlan.h>
#include <linux/interrupt.h>
#include <linux/iopoll.h>
#include <linux/pci.h>

#include "card.h"

/* These bound what a lying card can make the driver allocate. */
#define IPVR_MAX_BUCKETS	BIT(16)
#define IPVR_MAX_SRAM_WORDS	(FIELD_MAX(IPVR_HW_ROOT_ADDR) + 1)

/* A leaf is 16 bits wide. */
#define IPVR_MAX_HOPS		BIT(16)

#define IPVR_NAPI_IRQS		(BIT(IPVR_HW_IRQ_PACKET) | BIT(IPVR_HW_IRQ_STATE))

static bool ipvr_cap_ok(struct ipvr_pci *pci, const char *name, u32 val,
			u32 min, u32 max)
{
	if (val >= min && val <= max)
		return true;
	dev_err(pci->dev, "the card reports %u %s, outside %u to %u\n", val,
		name, min, max);
	return false;
}

static bool ipvr_caps_ok(struct ipvr_pci *pci, const struct ipvr_caps *caps)
{
	if (!is_power_of_2(caps->buckets)) {
		dev_err(pci->dev, "the card reports %u buckets, not a power of two\n",
			caps->buckets);
		return false;
	}

	return ipvr_cap_ok(pci, "ports", caps->ports, 1, IPVR_CARD_MAX_PORTS) &&
	       ipvr_cap_ok(pci, "bytes in a frame", caps->max_frame,
			   VLAN_ETH_FRAME_LEN, FIELD_MAX(IPVR_HW_DESC_LEN)) &&
	       ipvr_cap_ok(pci, "routers", caps->slots[IPVR_SLOT_ROUTER], 1,
			   FIELD_MAX(IPVR_HW_IFACE_ROUTER) + 1) &&
	       ipvr_cap_ok(pci, "interfaces", caps->slots[IPVR_SLOT_IFACE], 1,
			   FIELD_MAX(IPVR_HW_HOP_IFACE) + 1) &&
	       ipvr_cap_ok(pci, "hops", caps->slots[IPVR_SLOT_HOP],
			   IPVR_LEAF_LOCAL + 2, IPVR_MAX_HOPS) &&
	       ipvr_cap_ok(pci, "buckets", caps->buckets, 1, IPVR_MAX_BUCKETS) &&
	       ipvr_cap_ok(pci, "SRAM words", caps->sram_words,
			   caps->slots[IPVR_SLOT_HOP] + 1, IPVR_MAX_SRAM_WORDS) &&
	       ipvr_cap_ok(pci, "bits in an SRAM word", caps->sram_word_bits,
			   64, U8_MAX);
}

static int ipvr_shell_identify(struct ipvr_pci *pci)
{
	struct ipvr_caps *caps = &pci->caps;
	u32 val;

	val = ipvr_rd(pci, IPVR_REG_MAGIC);
	if (val != IPVR_HW_MAGIC) {
		dev_err(pci->dev, "not an ipvr card: its magic is %#x\n", val);
		return -ENODEV;
	}
	val = ipvr_rd(pci, IPVR_REG_VERSION);
	if (val != IPVR_HW_VERSION) {
		dev_err(pci->dev, "the card is of version %u, and the driver of %u\n",
			val, IPVR_HW_VERSION);
		return -ENODEV;
	}

	val = ipvr_rd(pci, IPVR_REG_CAP_PORTS);
	caps->ports = FIELD_GET(IPVR_REG_CAP_PORTS_COUNT, val);
	caps->max_frame = FIELD_GET(IPVR_REG_CAP_PORTS_MAX_FRAME, val);
	caps->slots[IPVR_SLOT_ROUTER] = ipvr_rd(pci, IPVR_REG_CAP_ROUTERS);
	caps->slots[IPVR_SLOT_IFACE] = ipvr_rd(pci, IPVR_REG_CAP_IFACES);
	caps->slots[IPVR_SLOT_HOP] = ipvr_rd(pci, IPVR_REG_CAP_HOPS);
	caps->buckets = ipvr_rd(pci, IPVR_REG_CAP_BUCKETS);
	caps->sram_words = ipvr_rd(pci, IPVR_REG_CAP_SRAM_WORDS);
	val = ipvr_rd(pci, IPVR_REG_CAP_SRAM);
	caps->sram_word_bits = FIELD_GET(IPVR_REG_CAP_SRAM_WORD_BITS, val);

	return ipvr_caps_ok(pci, caps) ? 0 : -ENODEV;
}

/* Ends all DMA and forwarding, and empties the card's tables. */
static int ipvr_shell_reset(struct ipvr_pci *pci)
{
	u32 val;
	int err;

	ipvr_wr(pci, IPVR_REG_RESET, IPVR_REG_RESET_BUSY);
	err = readl_poll_timeout(pci->regs + IPVR_REG_RESET, val,
				 !(val & IPVR_REG_RESET_BUSY) || val == U32_MAX,
				 USEC_PER_MSEC, IPVR_TIMEOUT_SECS * USEC_PER_SEC);
	if (!err && val == U32_MAX)
		err = -ENODEV;
	if (err)
		dev_err(pci->dev, "the card did not reset: %pe\n", ERR_PTR(err));
	return err;
}

int ipvr_shell_init(struct ipvr_pci *pci)
{
	size_t words;
	int err;

	err = ipvr_shell_identify(pci);
	if (err)
		return err;

	words = IPVR_HW_STATUS_TX_HEAD + pci->caps.ports;
	pci->status = dmam_alloc_coherent(pci->dev, words * sizeof(__le64),
					  &pci->status_dma, GFP_KERNEL);
	if (!pci->status)
		return -ENOMEM;

	return ipvr_shell_reset(pci);
}

/* Gives up on the plane, or on the whole card.  Not for hard interrupts. */
void ipvr_shell_fail(struct ipvr_pci *pci, enum ipvr_failure part,
		     const char *why)
{
	if (test_and_set_bit(part, &pci->failed))
		return;

	set_bit(IPVR_FAILED_PLANE, &pci->failed);
	ipvr_wr(pci, IPVR_REG_CONTROL, 0);
	complete(&pci->cmd.interrupt);
	if (part == IPVR_FAILED_SHELL) {
		spin_lock_bh(&pci->lock);
		ipvr_wr(pci, IPVR_REG_PORT_ENABLE, 0);
		spin_unlock_bh(&pci->lock);
		ipvr_ports_set_links(pci, 0);
	}
	dev_err(pci->dev, "%s; %s until the driver is bound again\n", why,
		part == IPVR_FAILED_SHELL ? "its ports are down" :
					    "the host forwards everything");
}

/* Acts on the errors in the register STATE, or in its copy. */
void ipvr_shell_check(struct ipvr_pci *pci, u32 state)
{
	if (state == U32_MAX)
		ipvr_shell_fail(pci, IPVR_FAILED_SHELL, "the card is gone");
	else if (state & IPVR_HW_STATE_DMA_ERROR)
		ipvr_shell_fail(pci, IPVR_FAILED_SHELL, "the card's DMA failed");
	else if (state & IPVR_HW_STATE_CMD_ERROR)
		ipvr_shell_fail(pci, IPVR_FAILED_PLANE,
				"the card refused a command");
}

static void ipvr_shell_poll_state(struct ipvr_pci *pci)
{
	u32 state = le64_to_cpu(READ_ONCE(pci->status[IPVR_HW_STATUS_STATE]));
	u32 links = FIELD_GET(IPVR_HW_STATE_LINK, (u64)state);

	ipvr_shell_check(pci, state);
	if (links != READ_ONCE(pci->links))
		ipvr_ports_set_links(pci, links);
}

static int ipvr_shell_poll(struct napi_struct *napi, int budget)
{
	struct ipvr_pci *pci = container_of(napi, struct ipvr_pci, napi);
	unsigned int i;
	int done;

	for (i = 0; i < pci->caps.ports; i++)
		ipvr_tx_poll(pci->ports[i], budget);
	if (!budget)
		return 0;

	ipvr_shell_poll_state(pci);

	/* Frames that the host forwards meanwhile share one doorbell a port. */
	WRITE_ONCE(pci->poller, current);
	done = ipvr_rx_poll(pci, budget);
	WRITE_ONCE(pci->poller, NULL);
	for (i = 0; i < pci->caps.ports; i++)
		ipvr_tx_flush(pci->ports[i]);

	if (done < budget && napi_complete_done(napi, done) &&
	    !ipvr_failed(pci, IPVR_FAILED_SHELL))
		ipvr_wr(pci, IPVR_REG_IRQ_ARM, IPVR_NAPI_IRQS);
	return done;
}

/* All lines share the vector.  Waking both listeners costs less than reading
 * a register to learn which one is meant.
 */
static irqreturn_t ipvr_shell_interrupt(int irq, void *data)
{
	struct ipvr_pci *pci = data;

	napi_schedule(&pci->napi);
	complete(&pci->cmd.interrupt);
	return IRQ_HANDLED;
}

int ipvr_shell_start(struct ipvr_pci *pci)
{
	struct pci_dev *pdev = to_pci_dev(pci->dev);
	unsigned int i;
	int err;

	/* pcim_enable_device() has arranged for the vector to be freed. */
	err = pci_alloc_irq_vectors(pdev, 1, 1, PCI_IRQ_MSI);
	if (err < 0)
		return dev_err_probe(pci->dev, err, "no MSI vector\n");

	/* NAPI wants a netdev, and the first port lasts as long as any. */
	netif_napi_add(pci->ports[0]->netdev, &pci->napi, ipvr_shell_poll);
	err = request_irq(pci_irq_vector(pdev, 0), ipvr_shell_interrupt, 0,
			  KBUILD_MODNAME, pci);
	if (err) {
		netif_napi_del(&pci->napi);
		return err;
	}

	pci_set_master(pdev);
	ipvr_wr(pci, IPVR_REG_STATUS_LO, lower_32_bits(pci->status_dma));
	ipvr_wr(pci, IPVR_REG_STATUS_HI, upper_32_bits(pci->status_dma));
	ipvr_ring_start(pci, &pci->rx.ring);
	ipvr_ring_start(pci, &pci->cmd.ring);
	for (i = 0; i < pci->caps.ports; i++)
		ipvr_ring_start(pci, &pci->ports[i]->ring);
	ipvr_wr(pci, IPVR_REG_CONTROL, IPVR_REG_CONTROL_PLANE);

	napi_enable(&pci->napi);
	ipvr_wr(pci, IPVR_REG_IRQ_ARM, IPVR_NAPI_IRQS);
	return 0;
}

void ipvr_shell_stop(struct ipvr_pci *pci)
{
	struct pci_dev *pdev = to_pci_dev(pci->dev);

	set_bit(IPVR_FAILED_PLANE, &pci->failed);
	set_bit(IPVR_FAILED_SHELL, &pci->failed);
	ipvr_ports_set_links(pci, 0);
	napi_disable(&pci->napi);
	ipvr_shell_reset(pci);
	/* This keeps the card out of freed memory even if the reset failed. */
	pci_clear_master(pdev);
	free_irq(pci_irq_vector(pdev, 0), pci);
	netif_napi_del(&pci->napi);
}
