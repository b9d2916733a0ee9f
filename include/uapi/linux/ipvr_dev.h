/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* /dev/ipvr.  To load a card, call IPVR_IOC_LOAD_START, write an image, and call
 * IPVR_IOC_LOAD_FINISH.  Nothing touches the card before that last call.
 */
#ifndef _UAPI_LINUX_IPVR_DEV_H
#define _UAPI_LINUX_IPVR_DEV_H

#include <linux/ioctl.h>
#include <linux/types.h>

/**
 * struct ipvr_load - the argument of both calls, which they fill even on failure
 * @card: in, to start: the card's name, or "" for the only one
 * @flags: in, to start: 0
 * @moved: out: routers that are back on the card
 * @left: out: routers that wait for room on it, and stay in software
 * @cut_off: out: interfaces that were left without a link while the card restarted
 * @cause: out: a sentence that explains a failure, or ""
 */
struct ipvr_load {
	char card[32];
	__u32 flags;
	__u32 moved;
	__u32 left;
	__u32 cut_off;
	char cause[144];
};

#define IPVR_IOC_LOAD_START	_IOWR(0xbe, 0, struct ipvr_load)
#define IPVR_IOC_LOAD_FINISH	_IOR(0xbe, 1, struct ipvr_load)

#endif /* _UAPI_LINUX_IPVR_DEV_H */
