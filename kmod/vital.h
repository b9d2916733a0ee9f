/* SPDX-License-Identifier: GPL-2.0 */
/* Vital frames: those of routing and neighbour protocols. */
#ifndef _IPVR_VITAL_H
#define _IPVR_VITAL_H

#include <linux/skbuff.h>

bool ipvr_is_vital(const struct sk_buff *skb);
bool ipvr_frame_is_vital(const struct sk_buff *skb);

#endif /* _IPVR_VITAL_H */
