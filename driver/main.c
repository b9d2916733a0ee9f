// SPDX-License-Identifier: GPL-2.0
/* The PCI driver of the ipvr card.  docs/driver.md is its manual. */
#include <linux/module.h>
#include <linux/pci.h>
#include <net/devlink.h>

#include "card.h"

/* From the range that the vendor leaves free for experimental devices. */
#define IPVR_PCI_VENDOR		PCI_VENDOR_ID_REDHAT_QUMRANET
#define IPVR_PCI_DEVICE		0x10f2

static int ipvr_pci_enable(struct pci_dev *pdev, struct ipvr_pci *pci)
{
	int err;

	err = pcim_enable_device(pdev);
	if (err)
		return err;

	if (!(pci_resource_flags(pdev, 0) & IORESOURCE_MEM) ||
	    pci_resource_len(pdev, 0) < IPVR_HW_BAR_SIZE)
		return dev_err_probe(pci->dev, -ENODEV,
				     "BAR 0 cannot hold the registers\n");
	err = pcim_iomap_regions(pdev, BIT(0), KBUILD_MODNAME);
	if (err)
		return err;
	pci->regs = pcim_iomap_table(pdev)[0];

	return dma_set_mask_and_coherent(pci->dev, DMA_BIT_MASK(64));
}

static int ipvr_pci_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	struct ipvr_pci *pci;
	int err;

	pci = devm_kzalloc(&pdev->dev, sizeof(*pci), GFP_KERNEL);
	if (!pci)
		return -ENOMEM;
	pci->dev = &pdev->dev;
	spin_lock_init(&pci->lock);
	/* Nothing may use the card until it is started. */
	pci->failed = BIT(IPVR_FAILED_PLANE) | BIT(IPVR_FAILED_SHELL);
	pci_set_drvdata(pdev, pci);

	err = ipvr_pci_enable(pdev, pci);
	if (err)
		return err;
	err = ipvr_devlink_init(pci);
	if (err)
		return err;
	err = ipvr_health_init(pci);
	if (err)
		return err;
	err = ipvr_shell_init(pci);
	if (err)
		return err;
	err = ipvr_ports_init(pci);
	if (err)
		return err;
	err = ipvr_rx_init(pci);
	if (err)
		return err;
	err = ipvr_plane_init(pci);
	if (err)
		goto free_rx;
	err = ipvr_shell_connect(pci);
	if (err)
		goto free_plane;
	ipvr_shell_start(pci);
	err = ipvr_fpga_couple(pci) ?: ipvr_ports_register(pci);
	if (err)
		goto stop_shell;

	dev_info(pci->dev, "%u ports, %u routers, %u words of SRAM\n",
		 pci->caps.ports, pci->card.caps.routers, pci->caps.sram_words);
	ipvr_health_want_plane(pci);
	ipvr_card_register(&pci->card);
	ipvr_devlink_register(pci);
	ipvr_health_start(pci);
	return 0;

stop_shell:
	ipvr_shell_disconnect(pci);
	ipvr_ports_fini(pci);
free_plane:
	ipvr_plane_fini(pci);
free_rx:
	ipvr_rx_fini(pci);
	return err;
}

static void ipvr_pci_remove(struct pci_dev *pdev)
{
	struct ipvr_pci *pci = pci_get_drvdata(pdev);

	ipvr_health_stop(pci);
	if (!pci_device_is_present(pdev))
		ipvr_shell_fail(pci, IPVR_FAILED_SHELL, "the card is gone");

	devlink_unregister(pci->devlink);
	ipvr_card_unregister(&pci->card);
	ipvr_card_vacate_ports(&pci->card, !ipvr_failed(pci, IPVR_FAILED_SHELL));
	/* Stop first, so that NAPI holds no frame of a port that has gone. */
	ipvr_shell_disconnect(pci);
	ipvr_ports_fini(pci);
	ipvr_plane_fini(pci);
	ipvr_rx_fini(pci);
}

/* Left alone, the card would go on forwarding by a dead kernel's tables. */
static void ipvr_pci_shutdown(struct pci_dev *pdev)
{
	struct ipvr_pci *pci = pci_get_drvdata(pdev);

	ipvr_health_stop(pci);
	devl_lock(pci->devlink);
	ipvr_shell_stop(pci);
	devl_unlock(pci->devlink);
}

static const struct pci_device_id ipvr_pci_ids[] = {
	{ PCI_DEVICE(IPVR_PCI_VENDOR, IPVR_PCI_DEVICE) },
	{}
};
MODULE_DEVICE_TABLE(pci, ipvr_pci_ids);

static struct pci_driver ipvr_pci_driver = {
	.name		= KBUILD_MODNAME,
	.id_table	= ipvr_pci_ids,
	.probe		= ipvr_pci_probe,
	.remove		= ipvr_pci_remove,
	.shutdown	= ipvr_pci_shutdown,
};
module_pci_driver(ipvr_pci_driver);

MODULE_DESCRIPTION("Driver for the ipvr router card");
MODULE_LICENSE("GPL");
