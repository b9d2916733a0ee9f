// SPDX-License-Identifier: GPL-2.0
/* The card as a whole: capabilities, reset, the interrupt and failure. */
#include <linux/delay.h>
#include <linux/if_vlan.h>
#include <linux/interrupt.h>
#include <linux/pci.h>

#include "card.h"

/* This bounds what a lying card can make the driver allocate. */
#define IPVR_MAX_SRAM_WORDS	(FIELD_MAX(IPVR_HW_ROOT_ADDR) + 1)

#define IPVR_NAPI_IRQS		(BIT(IPVR_HW_IRQ_PACKET) | BIT(IPVR_HW_IRQ_STATE))

static bool ipvr_cap_ok(struct ipvr_pci *pci, const char *name, u32 val,
			u32 min, u32 max)
{
	if (val >= min && val <= max)
		return true;
	dev_err(pci->dev, "%u %s is outside the limits of %u to %u\n", val,
		name, min, max);
	return false;
}

static bool ipvr_caps_ok(struct ipvr_pci *pci, const struct ipvr_caps *caps)
{
	return ipvr_cap_ok(pci, "ports", caps->ports, 1, IPVR_CARD_MAX_PORTS) &&
	       ipvr_cap_ok(pci, "bytes in a frame", caps->max_frame,
			   VLAN_ETH_FRAME_LEN, FIELD_MAX(IPVR_HW_DESC_LEN)) &&
	       ipvr_cap_ok(pci, "SRAM words", caps->sram_words, 1,
			   IPVR_MAX_SRAM_WORDS) &&
	       ipvr_cap_ok(pci, "bits in an SRAM word", caps->sram_word_bits,
			   64, U8_MAX);
}

/* Whether the driver can use such a plane.  If not, the log says why. */
bool ipvr_plane_caps_ok(struct ipvr_pci *pci, const struct ipvr_plane_caps *caps)
{
	if (!is_power_of_2(caps->buckets)) {
		dev_err(pci->dev, "%u buckets is not a power of two\n", caps->buckets);
		return false;
	}

	return ipvr_cap_ok(pci, "address families",
			   hweight32(caps->features & (IPVR_IMAGE_F_IPV4 | IPVR_IMAGE_F_IPV6)),
			   1, IPVR_FAMILIES) &&
	       ipvr_cap_ok(pci, "routers", caps->routers, 1, IPVR_MAX_ROUTER_SLOTS) &&
	       ipvr_cap_ok(pci, "interfaces", caps->ifaces, 1, IPVR_MAX_IFACE_SLOTS) &&
	       ipvr_cap_ok(pci, "hops", caps->hops, IPVR_LEAF_LOCAL + 2,
			   min_t(u32, IPVR_MAX_HOP_SLOTS, pci->caps.sram_words - 1)) &&
	       ipvr_cap_ok(pci, "buckets", caps->buckets, 1, IPVR_MAX_BUCKETS);
}

static int ipvr_shell_identify(struct ipvr_pci *pci, struct ipvr_caps *caps)
{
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
	caps->sram_words = ipvr_rd(pci, IPVR_REG_CAP_SRAM_WORDS);
	val = ipvr_rd(pci, IPVR_REG_CAP_SRAM);
	caps->sram_word_bits = FIELD_GET(IPVR_REG_CAP_SRAM_WORD_BITS, val);
	caps->readable_srams = FIELD_GET(IPVR_REG_CAP_SRAM_READABLE, val);
	pci->card.shell = ipvr_rd(pci, IPVR_REG_SHELL_ID);

	return ipvr_caps_ok(pci, caps) ? 0 : -ENODEV;
}

/* Checks that a shell that has restarted still suits the netdevs and the memory. */
int ipvr_shell_recognize(struct ipvr_pci *pci)
{
	struct ipvr_caps caps;
	int err = ipvr_shell_identify(pci, &caps);

	/* Nothing is sized by this, and a newer shell may differ in it. */
	if (!err)
		pci->caps.readable_srams = caps.readable_srams;
	if (err || !memcmp(&caps, &pci->caps, sizeof(caps)))
		return err;
	dev_err(pci->dev, "the shell's ports or SRAM have changed: bind the driver again\n");
	return -ENODEV;
}

/* Waits for a register's @busy bit to clear.  Returns its low half, or an errno. */
int ipvr_shell_await(struct ipvr_pci *pci, u32 reg, u32 busy)
{
	unsigned int looks;
	u32 val;

	for (looks = 0; looks < IPVR_TIMEOUT_MS; looks++) {
		val = ipvr_rd(pci, reg);
		if (val == U32_MAX)
			return -ENODEV;
		if (!(val & busy))
			return lower_16_bits(val);
		usleep_range(USEC_PER_MSEC, USEC_PER_MSEC + 100);
	}
	return -ETIMEDOUT;
}

/* Ends all DMA and forwarding, and empties the card's tables. */
int ipvr_shell_reset(struct ipvr_pci *pci)
{
	int err;

	ipvr_wr(pci, IPVR_REG_RESET, IPVR_REG_RESET_BUSY);
	err = min(ipvr_shell_await(pci, IPVR_REG_RESET, IPVR_REG_RESET_BUSY), 0);
	pci->wedged = err == -ETIMEDOUT;
	if (pci->wedged)
		dev_err(pci->dev, "the card's reset did not end\n");
	return err;
}

static size_t ipvr_status_bytes(struct ipvr_pci *pci)
{
	return (IPVR_HW_STATUS_TX_HEAD + pci->caps.ports) * sizeof(*pci->status);
}

int ipvr_shell_init(struct ipvr_pci *pci)
{
	int err;

	err = ipvr_shell_identify(pci, &pci->caps);
	if (err)
		return err;
	pci->card.idcode = ipvr_rd(pci, IPVR_REG_IDCODE);

	pci->status = dmam_alloc_coherent(pci->dev, ipvr_status_bytes(pci),
					  &pci->status_dma, GFP_KERNEL);
	if (!pci->status)
		return -ENOMEM;

	/* An earlier driver may have left the card stuck. */
	err = ipvr_shell_reset(pci);
	if (pci->wedged)
		err = pci_save_state(to_pci_dev(pci->dev)) ?: ipvr_fpga_restart(pci) ?:
		      ipvr_shell_recognize(pci);
	return err;
}

/* Commands that wait may name memory that is unmapped as soon as the failure is
 * seen, so the ring stops first.  The caller holds the card's lock.
 */
void ipvr_shell_halt(struct ipvr_pci *pci, enum ipvr_failure part)
{
	ipvr_wr(pci, IPVR_REG_CONTROL, 0);
	ipvr_wr(pci, IPVR_REG_RING_CONFIG(IPVR_HW_RING_CMD), 0);
	if (part == IPVR_FAILED_SHELL)
		ipvr_wr(pci, IPVR_REG_PORT_ENABLE, 0);
	ipvr_rd(pci, IPVR_REG_CONTROL);
	set_bit(part, &pci->failed);
	set_bit(IPVR_FAILED_PLANE, &pci->failed);
}

/* Stops the plane, or the whole card, until it is recovered.  Not for hard
 * interrupts.  @why is a constant.
 */
void ipvr_shell_fail(struct ipvr_pci *pci, enum ipvr_failure part,
		     const char *why)
{
	bool known;

	spin_lock_bh(&pci->lock);
	known = ipvr_failed(pci, part);
	if (!known)
		ipvr_shell_halt(pci, part);
	spin_unlock_bh(&pci->lock);
	if (known)
		return;

	complete(&pci->cmd.interrupt);
	if (part == IPVR_FAILED_SHELL)
		ipvr_ports_set_links(pci, 0);
	dev_err(pci->dev, "%s; %s\n", why,
		part == IPVR_FAILED_SHELL ? "its ports are down" : "the host forwards everything");
	ipvr_health_report(pci, why);
}

static const char *ipvr_shell_why_silent(struct pci_dev *pdev)
{
	u16 command;

	if (!pci_device_is_present(pdev))
		return "the card is gone";
	pci_read_config_word(pdev, PCI_COMMAND, &command);
	if (!(command & PCI_COMMAND_MEMORY))
		return "the card has lost its configuration space";
	return "the card's registers read as all ones";
}

/* Acts on the errors in the register STATE, or in its copy. */
void ipvr_shell_check(struct ipvr_pci *pci, u32 state)
{
	if (state == U32_MAX)
		ipvr_shell_fail(pci, IPVR_FAILED_SHELL,
				ipvr_shell_why_silent(to_pci_dev(pci->dev)));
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

	WRITE_ONCE(pci->health.polls, pci->health.polls + 1);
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

	WRITE_ONCE(pci->health.interrupts, pci->health.interrupts + 1);
	napi_schedule(&pci->napi);
	complete(&pci->cmd.interrupt);
	return IRQ_HANDLED;
}

/* Gives the card its interrupt, and saves that state for restarts.  It gets the bus
 * only at a start, when it has surely forgotten its old buffers.
 */
int ipvr_shell_connect(struct ipvr_pci *pci)
{
	struct pci_dev *pdev = to_pci_dev(pci->dev);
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

	err = pci_save_state(pdev);
	pci->config = pci_store_saved_state(pdev);
	if (!err && pci->config)
		return 0;
	ipvr_shell_disconnect(pci);
	return err ?: -ENOMEM;
}

void ipvr_shell_disconnect(struct ipvr_pci *pci)
{
	struct pci_dev *pdev = to_pci_dev(pci->dev);

	ipvr_shell_stop(pci);
	free_irq(pci_irq_vector(pdev, 0), pci);
	netif_napi_del(&pci->napi);
	kfree(pci->config);
}

/* Sets a card that has been reset to work as a plain NIC. */
void ipvr_shell_start(struct ipvr_pci *pci)
{
	unsigned int i;

	memset(pci->status, 0, ipvr_status_bytes(pci));
	ipvr_rx_restart(pci);
	ipvr_cmd_restart(pci, 0);

	pci_set_master(to_pci_dev(pci->dev));
	ipvr_wr(pci, IPVR_REG_STATUS_LO, lower_32_bits(pci->status_dma));
	ipvr_wr(pci, IPVR_REG_STATUS_HI, upper_32_bits(pci->status_dma));
	ipvr_ring_start(pci, &pci->rx.ring);
	ipvr_ring_start(pci, &pci->cmd.ring);
	for (i = 0; i < pci->caps.ports; i++)
		ipvr_ring_start(pci, &pci->ports[i]->ring);

	ipvr_watchdog_clear(pci);
	ipvr_ports_start(pci);
	napi_enable(&pci->napi);
	ipvr_wr(pci, IPVR_REG_IRQ_ARM, IPVR_NAPI_IRQS);
	pci->running = true;
}

/* The ports lose their carrier, and keep all else. */
void ipvr_shell_stop(struct ipvr_pci *pci)
{
	unsigned int i;

	if (!pci->running)
		return;
	pci->running = false;

	ipvr_ports_stop(pci);
	napi_disable(&pci->napi);
	ipvr_shell_reset(pci);
	/* This keeps the card out of freed memory even if the reset failed. */
	pci_clear_master(to_pci_dev(pci->dev));
	for (i = 0; i < pci->caps.ports; i++)
		ipvr_tx_purge(pci->ports[i]);
}
