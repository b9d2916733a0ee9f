/* SPDX-License-Identifier: GPL-2.0 */
/* Punts. */
#ifndef _IPVR_PUNT_H
#define _IPVR_PUNT_H

#include "iface.h"
#include "stats.h"

int ipvr_punts_init(void);
void ipvr_punts_exit(void);

/* These need RCU, and bottom halves off. */
void ipvr_count_refused(struct ipvr_iface *iface, enum ipvr_drop why, unsigned int len);
void ipvr_punt(struct ipvr_iface *iface, struct sk_buff *skb,
	       enum ipvr_reason reason);
rx_handler_result_t ipvr_punt_received(struct ipvr_iface *iface, struct sk_buff *skb,
				       enum ipvr_reason reason);
void ipvr_postpone(struct ipvr_iface *iface, struct sk_buff *skb, bool overlay_copy);

#endif /* _IPVR_PUNT_H */
