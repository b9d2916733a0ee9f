/* SPDX-License-Identifier: GPL-2.0 */
/* The express path under XDP: see docs/xdp.md. */
#ifndef _IPVR_XDP_H
#define _IPVR_XDP_H

#include "port.h"

#ifdef IPVR_HAS_XDP

struct xdp_md;

int ipvr_xdp_init(void);
u64 ipvr_xdp_forward(struct xdp_md *ctx);
void ipvr_xdp_review(struct ipvr_port *port);
void ipvr_xdp_event(unsigned long event, void *ptr);

/* Why the port's frames, coming in or going out, can't take the path.  These need RCU. */
enum ipvr_xdp_bar ipvr_xdp_rx_bar(const struct ipvr_port *port);
enum ipvr_xdp_bar ipvr_xdp_tx_bar(const struct ipvr_port *port);

#else

static inline int ipvr_xdp_init(void)
{
	return 0;
}

static inline void ipvr_xdp_review(struct ipvr_port *port)
{
}

static inline void ipvr_xdp_event(unsigned long event, void *ptr)
{
}

static inline enum ipvr_xdp_bar ipvr_xdp_rx_bar(const struct ipvr_port *port)
{
	return IPVR_XDP_BAR_KERNEL;
}

static inline enum ipvr_xdp_bar ipvr_xdp_tx_bar(const struct ipvr_port *port)
{
	return IPVR_XDP_BAR_KERNEL;
}

#endif

#endif /* _IPVR_XDP_H */
