// SPDX-License-Identifier: GPL-2.0
/* Overlays on the card.  One entry has the MAC for them all, and another for each member that
 * is on the card has its prefix.  A member's own entry only sends.
 */

#include "offload_priv.h"
#include "overlay.h"

static int ipvr_card_overlay_start(struct ipvr_card *card, struct ipvr_iface *iface)
{
	struct ipvr_iface_config config = {
		.role = IPVR_ROLE_SHARED,
		.port = ipvr_card_port(card, iface->port_dev),
		.vlan = iface->vlan,
		.prefix_len = iface->overlay->len,
	};
	int id = card->ops->slot_alloc(card, IPVR_SLOT_IFACE), err;

	if (id < 0)
		return id;
	memcpy(config.mac, iface->dev->dev_addr, ETH_ALEN);
	err = card->ops->iface_set(card, id, &config);
	if (err)
		card->ops->slot_free(card, IPVR_SLOT_IFACE, id);
	iface->overlay->card_id = id;
	return err;
}

/* These three do nothing for an interface that has a MAC to itself. */
int ipvr_card_overlay_join(struct ipvr_router *router, struct ipvr_iface *iface)
{
	struct ipvr_card *card = router->offload.card;
	int id, err;

	if (!iface->overlay || !ipvr_card_has(router, IPVR_IMAGE_F_TUNNELS))
		return 0;
	id = card->ops->slot_alloc(card, IPVR_SLOT_IFACE);
	if (id < 0)
		return id;
	err = iface->overlay->on_card ? 0 : ipvr_card_overlay_start(card, iface);
	if (err) {
		card->ops->slot_free(card, IPVR_SLOT_IFACE, id);
		return err;
	}
	iface->overlay->on_card++;
	iface->offload->member_id = id;
	iface->offload->is_member = true;
	return 0;
}

/* Gives the member's entry the settings that its own has just had. */
void ipvr_card_overlay_write(struct ipvr_router *router, struct ipvr_iface *iface)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_iface *copy = iface->offload;
	struct ipvr_iface_config config = copy->config;

	if (!copy->is_member)
		return;
	config.role = IPVR_ROLE_MEMBER;
	config.ingress = copy->id;
	config.shared = iface->overlay->card_id;
	config.prefix = iface->prefix.addr;
	ipvr_offload_check(router, card->ops->iface_set(card, copy->member_id, &config));
}

void ipvr_card_overlay_leave(struct ipvr_router *router, struct ipvr_iface *iface)
{
	struct ipvr_card *card = router->offload.card;

	if (!iface->offload->is_member)
		return;
	card->ops->slot_free(card, IPVR_SLOT_IFACE, iface->offload->member_id);
	if (!--iface->overlay->on_card)
		card->ops->slot_free(card, IPVR_SLOT_IFACE, iface->overlay->card_id);
}
