// SPDX-License-Identifier: GPL-2.0
/* devlink: the card's versions, its loading, and its tables as resources. */
#include <linux/firmware.h>
#include <net/devlink.h>

#include <ipvr/compat.h>

#include "card.h"

enum ipvr_resource_id {
	IPVR_DEVLINK_ROUTERS = 1,
	IPVR_DEVLINK_LINKS,
	IPVR_DEVLINK_HOPS,
	IPVR_DEVLINK_SRAM,
	IPVR_DEVLINK_ROWS,
	IPVR_DEVLINK_INSTRUCTIONS,
};

static struct ipvr_pci *ipvr_devlink_pci(struct devlink *devlink)
{
	return *(struct ipvr_pci **)devlink_priv(devlink);
}

static struct ipvr_usage ipvr_resource_usage(struct ipvr_pci *pci, enum ipvr_resource_id id)
{
	struct ipvr_card_usage usage;

	ipvr_card_read_usage(&pci->card, &usage);
	switch (id) {
	case IPVR_DEVLINK_ROUTERS:
		return usage.slots[IPVR_SLOT_ROUTER];
	case IPVR_DEVLINK_LINKS:
		return usage.slots[IPVR_SLOT_IFACE];
	case IPVR_DEVLINK_HOPS:
		return usage.slots[IPVR_SLOT_HOP];
	case IPVR_DEVLINK_ROWS:
		return usage.rows;
	case IPVR_DEVLINK_INSTRUCTIONS:
		return usage.instructions;
	default:
		return usage.sram;
	}
}

static u64 ipvr_routers_used(void *pci)
{
	return ipvr_resource_usage(pci, IPVR_DEVLINK_ROUTERS).used;
}

static u64 ipvr_links_used(void *pci)
{
	return ipvr_resource_usage(pci, IPVR_DEVLINK_LINKS).used;
}

static u64 ipvr_hops_in_use(void *pci)
{
	return ipvr_resource_usage(pci, IPVR_DEVLINK_HOPS).used;
}

static u64 ipvr_sram_used(void *pci)
{
	return ipvr_resource_usage(pci, IPVR_DEVLINK_SRAM).used;
}

static u64 ipvr_rows_used(void *pci)
{
	return ipvr_resource_usage(pci, IPVR_DEVLINK_ROWS).used;
}

static u64 ipvr_instructions_used(void *pci)
{
	return ipvr_resource_usage(pci, IPVR_DEVLINK_INSTRUCTIONS).used;
}

static void ipvr_resource_add(struct ipvr_pci *pci, const char *name,
			      enum ipvr_resource_id id, devlink_resource_occ_get_t *used)
{
	u32 size = ipvr_resource_usage(pci, id).size;
	struct devlink_resource_size_params params;

	devlink_resource_size_params_init(&params, size, size, 1,
					  DEVLINK_RESOURCE_UNIT_ENTRY);
	if (devl_resource_register(pci->devlink, name, size, id,
				   DEVLINK_RESOURCE_ID_PARENT_TOP, &params))
		dev_warn(pci->dev, "no memory for the devlink resource %s\n", name);
	else
		devl_resource_occ_get_register(pci->devlink, id, used, pci);
}

/* A resource's size is fixed, so each plane gets new ones. */
void ipvr_devlink_resize(struct ipvr_pci *pci)
{
	devl_resources_unregister(pci->devlink);
	ipvr_resource_add(pci, "routers", IPVR_DEVLINK_ROUTERS, ipvr_routers_used);
	ipvr_resource_add(pci, "links", IPVR_DEVLINK_LINKS, ipvr_links_used);
	ipvr_resource_add(pci, "hops", IPVR_DEVLINK_HOPS, ipvr_hops_in_use);
	ipvr_resource_add(pci, "sram", IPVR_DEVLINK_SRAM, ipvr_sram_used);
	if (!pci->card.shape.stages)
		return;

	ipvr_resource_add(pci, "rows", IPVR_DEVLINK_ROWS, ipvr_rows_used);
	ipvr_resource_add(pci, "instructions", IPVR_DEVLINK_INSTRUCTIONS, ipvr_instructions_used);
}

static int ipvr_devlink_info(struct devlink *devlink, struct devlink_info_req *req,
			     struct netlink_ext_ack *extack)
{
	struct ipvr_card *card = &ipvr_devlink_pci(devlink)->card;
	char idcode[11], shell[11];
	int err;

	snprintf(idcode, sizeof(idcode), "0x%08x", card->idcode);
	snprintf(shell, sizeof(shell), "%u", card->shell);
	err = ipvr_devlink_put_driver(req, KBUILD_MODNAME) ?:
	      devlink_info_version_fixed_put(req, DEVLINK_INFO_VERSION_GENERIC_ASIC_ID, idcode) ?:
	      devlink_info_version_running_put(req, "fw.shell", shell);
	if (err || !card->plane_name[0])
		return err;
	return devlink_info_version_running_put(req, DEVLINK_INFO_VERSION_GENERIC_FW_APP,
						card->plane_name);
}

static int ipvr_devlink_flash(struct devlink *devlink,
			      struct devlink_flash_update_params *params,
			      struct netlink_ext_ack *extack)
{
	struct ipvr_load_result result = {};
	int err;

	err = ipvr_load_claim(&result);
	if (!err) {
		err = ipvr_load(ipvr_devlink_pci(devlink), params->fw->data,
				params->fw->size, &result);
		ipvr_load_release();
	}

	/* A cause is a constant, and NL_SET_ERR_MSG() takes only literals. */
	if (err && extack)
		extack->_msg = result.cause;
	else if (result.left)
		NL_SET_ERR_MSG(extack, "Some routers do not fit the plane, and stay in software");
	else if (result.cut_off)
		NL_SET_ERR_MSG(extack, "Some interfaces had no standby port, and lost their link");
	return err;
}

static const struct devlink_ops ipvr_devlink_ops = {
	.info_get	= ipvr_devlink_info,
	.flash_update	= ipvr_devlink_flash,
};

static void ipvr_devlink_free(void *devlink)
{
	devlink_resources_unregister(devlink);
	devlink_free(devlink);
}

int ipvr_devlink_init(struct ipvr_pci *pci)
{
	pci->devlink = devlink_alloc(&ipvr_devlink_ops, sizeof(pci), pci->dev);
	if (!pci->devlink)
		return -ENOMEM;
	*(struct ipvr_pci **)devlink_priv(pci->devlink) = pci;
	return devm_add_action_or_reset(pci->dev, ipvr_devlink_free, pci->devlink);
}

/* The card is registered with ipvr.ko. */
void ipvr_devlink_register(struct ipvr_pci *pci)
{
	devl_lock(pci->devlink);
	ipvr_devlink_resize(pci);
	devl_unlock(pci->devlink);
	devlink_register(pci->devlink);
}
