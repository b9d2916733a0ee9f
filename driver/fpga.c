// SPDX-License-Identifier: GPL-2.0
/* The FPGA's configuration: the plane's region, and restarts of the whole.
 * The card is suspended and has no plane attached, and the devlink lock is held.
 */
#include <linux/delay.h>
#include <linux/iopoll.h>
#include <linux/pci.h>

#include "card.h"

/* How long the FPGA may take to start a plane, once it has the last word. */
#define IPVR_STARTUP_MS		1000

/* How long it may take to leave the bus at a restart, and then to return. */
#define IPVR_LEAVE_MS		100
#define IPVR_RETURN_MS		10000

/* Words of the command ring in one CONFIG command. */
#define IPVR_CONFIG_WORDS	63

#define IPVR_BITSTREAM_NOOP	0x20000000

static int ipvr_region_set(struct ipvr_pci *pci, u32 request)
{
	int region;

	ipvr_wr(pci, IPVR_REG_REGION, request);
	region = ipvr_shell_await(pci, IPVR_REG_REGION, IPVR_REG_REGION_BUSY);
	if (region == -ENODEV)
		ipvr_shell_check(pci, U32_MAX);
	else if (region < 0)
		ipvr_shell_fail(pci, IPVR_FAILED_PLANE, "the plane's region stalled");
	return region < 0 ? -EIO : 0;
}

/* Whether the status block has heard that the command ring is empty and sound. */
static bool ipvr_status_clean(struct ipvr_pci *pci, u16 head)
{
	u64 state = le64_to_cpu(READ_ONCE(pci->status[IPVR_HW_STATUS_STATE]));

	return !(state & IPVR_HW_STATE_CMD_ERROR) &&
	       le64_to_cpu(READ_ONCE(pci->status[IPVR_HW_STATUS_CMD_HEAD])) == head;
}

/* Cuts the plane off.  That empties the command ring, and so ends any failure
 * that spared the shell.  Returns 0 or -EIO.
 */
int ipvr_fpga_decouple(struct ipvr_pci *pci)
{
	bool clean;
	u16 head;

	if (ipvr_failed(pci, IPVR_FAILED_SHELL) ||
	    ipvr_region_set(pci, IPVR_REG_REGION_DECOUPLE))
		return -EIO;

	head = ipvr_rd(pci, IPVR_REG_RING_HEAD(IPVR_HW_RING_CMD));
	if (read_poll_timeout(ipvr_status_clean, clean, clean, USEC_PER_MSEC,
			      IPVR_TIMEOUT_MS * USEC_PER_MSEC, false, pci, head)) {
		ipvr_shell_fail(pci, IPVR_FAILED_PLANE, "the card's command ring did not empty");
		return -EIO;
	}
	ipvr_cmd_restart(pci, head);
	ipvr_ring_enable(pci, &pci->cmd.ring);

	/* NAPI may be acting on the status block as it was. */
	if (ipvr_failed(pci, IPVR_FAILED_PLANE))
		synchronize_net();
	spin_lock_bh(&pci->lock);
	if (!ipvr_failed(pci, IPVR_FAILED_SHELL))
		clear_bit(IPVR_FAILED_PLANE, &pci->failed);
	spin_unlock_bh(&pci->lock);
	return ipvr_failed(pci, IPVR_FAILED_PLANE) ? -EIO : 0;
}

/* Gives a bitstream to the configuration port, after decoupling.  Returns 0,
 * -EBADMSG if the port refuses it, or -EIO.
 */
int ipvr_fpga_feed(struct ipvr_pci *pci, const struct ipvr_image *image)
{
	u32 region, verdict = IPVR_REG_REGION_ERROR | IPVR_REG_REGION_DONE;
	const __be32 noop = cpu_to_be32(IPVR_BITSTREAM_NOOP);
	const u8 *bytes = image->bitstream;
	size_t len = image->bitstream_len;

	while (len && !ipvr_failed(pci, IPVR_FAILED_PLANE)) {
		u64 words[IPVR_CONFIG_WORDS];
		size_t part = min(len, sizeof(words));
		u32 i, count = DIV_ROUND_UP(part, sizeof(*words));

		memcpy(words, bytes, part);
		if (part % sizeof(*words))
			memcpy((u8 *)words + part, &noop, sizeof(noop));
		for (i = 0; i < count; i++)
			le64_to_cpus(&words[i]);
		ipvr_cmd_queue(pci, IPVR_HW_OP_CONFIG, 0, count, words, count);
		bytes += part;
		len -= part;
		ipvr_card_progress(&pci->card, IPVR_STEP_KIND_CONFIGURING,
				   image->bitstream_len - len, image->bitstream_len);
		cond_resched();
	}
	if (ipvr_cmd_wait(pci, pci->cmd.queued))
		return -EIO;

	/* The whole FPGA's bitstream goes to the flash, and starts nothing yet. */
	if (image->kind == IPVR_IMAGE_KIND_CARD)
		return ipvr_rd(pci, IPVR_REG_REGION) & IPVR_REG_REGION_ERROR ? -EBADMSG : 0;
	readl_poll_timeout(pci->regs + IPVR_REG_REGION, region, region & verdict,
			   USEC_PER_MSEC, IPVR_STARTUP_MS * USEC_PER_MSEC);
	return (region & verdict) == IPVR_REG_REGION_DONE ? 0 : -EBADMSG;
}

/* Takes into use whichever plane the region holds, if any.  Returns 0 or -EIO. */
int ipvr_fpga_couple(struct ipvr_pci *pci)
{
	return ipvr_region_set(pci, 0) ?: ipvr_plane_attach(pci);
}

static void ipvr_config_restore(struct ipvr_pci *pci)
{
	struct pci_dev *pdev = to_pci_dev(pci->dev);

	if (pci->config)
		pci_load_saved_state(pdev, pci->config);
	pci_restore_state(pdev);
}

/* Has the FPGA configure itself from its flash, and leaves the card as a reset does. */
int ipvr_fpga_restart(struct ipvr_pci *pci)
{
	struct pci_dev *pdev = to_pci_dev(pci->dev);
	bool present;
	u16 command;

	ipvr_wr(pci, IPVR_REG_RESTART, IPVR_HW_RESTART_KEY);
	msleep(IPVR_LEAVE_MS);
	if (read_poll_timeout(pci_device_is_present, present, present, 10 * USEC_PER_MSEC,
			      IPVR_RETURN_MS * USEC_PER_MSEC, false, pdev)) {
		dev_err(pci->dev, "the card did not return from its restart\n");
		return -ENODEV;
	}
	pci_read_config_word(pdev, PCI_COMMAND, &command);
	if (command & PCI_COMMAND_MEMORY) {
		dev_err(pci->dev, "the card did not restart\n");
		return -EIO;
	}

	ipvr_config_restore(pci);
	return ipvr_shell_reset(pci);
}

/* Stops the shell and starts it again, with no plane attached.  The FPGA is
 * configured anew from its flash if @restart, or if a reset won't do.
 */
int ipvr_fpga_revive(struct ipvr_pci *pci, bool restart)
{
	struct pci_dev *pdev = to_pci_dev(pci->dev);
	int err = 0;

	ipvr_shell_stop(pci);
	if (!pci_device_is_present(pdev))
		return -ENODEV;

	ipvr_config_restore(pci);
	if (restart || pci->wedged || ipvr_shell_reset(pci))
		err = ipvr_fpga_restart(pci);
	err = err ?: ipvr_shell_recognize(pci);
	if (!err)
		ipvr_shell_start(pci);
	return err;
}
