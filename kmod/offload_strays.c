// SPDX-License-Identifier: GPL-2.0
/* Promiscuous interfaces on the card.  While one runs a program, an entry takes the unicast
 * frames of its VLAN that nobody is addressed by, and another keeps the port's own for the host.
 */

#include <linux/etherdevice.h>

#include "iface.h"
#include "offload_priv.h"

void ipvr_card_strays_free(struct ipvr_router *router, struct ipvr_card_iface *copy)
{
	if (!copy->has_strays)
		return;
	ipvr_spare_iface_free(router, copy->strays_id);
	ipvr_spare_iface_free(router, copy->host_id);
	copy->has_strays = false;
}

static bool ipvr_card_strays_alloc(struct ipvr_router *router, struct ipvr_card_iface *copy)
{
	int strays = ipvr_spare_iface_alloc(router);
	int host = strays < 0 ? strays : ipvr_spare_iface_alloc(router);

	if (host < 0) {
		if (strays >= 0)
			ipvr_spare_iface_free(router, strays);
		return false;
	}
	copy->strays_id = strays;
	copy->host_id = host;
	copy->has_strays = true;
	return true;
}

/* The card can't tell the frames of a VLAN device on an untagged interface from strays. */
static bool ipvr_card_strays_wanted(const struct ipvr_iface *iface)
{
	bool wanted = iface->offload->config.program && iface->promisc;

	rcu_read_lock();
	wanted = wanted && !ipvr_vlan_has_others(iface);
	rcu_read_unlock();
	return wanted;
}

/* Follows the interface's own entry, which may have just @changed.  Returns whether it wrote. */
bool ipvr_card_strays_refresh(struct ipvr_router *router, struct ipvr_iface *iface, bool changed)
{
	struct ipvr_card *card = router->offload.card;
	struct ipvr_card_iface *copy = iface->offload;
	struct ipvr_iface_config strays, host;

	if (!ipvr_card_strays_wanted(iface)) {
		changed = copy->has_strays;
		ipvr_card_strays_free(router, copy);
		return changed;
	}
	if (!copy->has_strays) {
		if (!ipvr_card_strays_alloc(router, copy))
			return false;
	} else if (!changed &&
		   ether_addr_equal_unaligned(copy->host_mac, iface->port_dev->dev_addr)) {
		return false;
	}

	strays = copy->config;
	strays.ingress = copy->id;
	/* It has no members, so all its frames punt. */
	host = (struct ipvr_iface_config){
		.role = IPVR_ROLE_SHARED,
		.port = strays.port,
		.vlan = strays.vlan,
		.prefix_len = 1,
	};
	memcpy(host.mac, iface->port_dev->dev_addr, ETH_ALEN);
	memcpy(copy->host_mac, host.mac, ETH_ALEN);

	/* The host's entry matches nothing while it changes, so nor may the other. */
	strays.role = IPVR_ROLE_SENDER;
	card->ops->iface_set(card, copy->strays_id, &strays);
	strays.role = IPVR_ROLE_STRAYS;
	/* If either finds no room, the host has those frames until the next change. */
	if (!card->ops->iface_set(card, copy->host_id, &host))
		card->ops->iface_set(card, copy->strays_id, &strays);
	return true;
}
