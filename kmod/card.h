/* SPDX-License-Identifier: GPL-2.0 */
/* The cards that drivers have registered. */
#ifndef _IPVR_CARD_H
#define _IPVR_CARD_H

#include <ipvr/plane.h>
#include <linux/miscdevice.h>
#include <linux/mutex.h>

struct ipvr_router;

/* ipvr_load_lock, ipvr_admin_lock or ipvr_lock keeps the list as it is. */
extern struct list_head ipvr_cards;
extern struct mutex ipvr_load_lock;

extern struct miscdevice ipvr_chardev;

int ipvr_card_port(const struct ipvr_card *card, const struct net_device *dev);

/* These two need ipvr_lock. */
struct ipvr_card *ipvr_card_for(const struct ipvr_router *router);
void ipvr_card_usage(struct ipvr_card *card, struct ipvr_card_usage *usage);

#endif /* _IPVR_CARD_H */
