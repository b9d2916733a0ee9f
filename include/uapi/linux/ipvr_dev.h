/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* /dev/ipvr.  To load a card, call IPVR_IOC_LOAD_START, write an image, and call
 * IPVR_IOC_LOAD_FINISH.  Nothing touches the card before that last call.
 *
 * To be a router's handler instead, call IPVR_IOC_ATTACH, then read and write records.
 *
 * After the administrator's IPVR_IOC_HOLD, and until that file is closed, tenants wait if they
 * add or delete a table, or begin or end a draft.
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

/**
 * struct ipvr_attach - which handler a file is to be, until it is closed
 * @router: the router's name, or "" for the one that the caller is in
 * @number: the handler's, below IPVR_HANDLERS
 * @flags: 0
 */
struct ipvr_attach {
	char router[64];
	__u32 number;
	__u32 flags;
};

/* What is to become of a frame that a handler writes. */
enum ipvr_verdict {
	IPVR_VERDICT_LINUX,	/* the router's stack gets it, as from the interface */
	IPVR_VERDICT_OUTPUT,	/* it leaves by the interface */
	IPVR_VERDICT_FLOOD,	/* it leaves by all the others */
};

/**
 * struct ipvr_packet - the head of a record.  The frame follows, and is padded to 8 bytes.
 * @len: the frame's bytes, from 14 to 65535
 * @link: an interface's index; when read, the one that the frame came by
 * @b: when read, the frame's meta.b
 * @a: and its meta.a
 * @vlan: and its meta.vlan.  IPVR_VERDICT_LINUX gives an untagged interface's frame that tag.
 * @verdict: to write, an enum ipvr_verdict
 * @reserved: 0
 *
 * A read with no room for the first record fails with EMSGSIZE.  A write stops before a
 * record that is faulty, and fails if that is the first: with ENODEV for an interface that
 * the router doesn't have.
 */
struct ipvr_packet {
	__u32 len;
	__u32 link;
	__u32 b;
	__u16 a;
	__u16 vlan;
	__u32 verdict;
	__u32 reserved;
};

#define IPVR_PACKET_SIZE(len)	(sizeof(struct ipvr_packet) + (((len) + 7) & ~7U))

#define IPVR_IOC_LOAD_START	_IOWR(0xbe, 0, struct ipvr_load)
#define IPVR_IOC_LOAD_FINISH	_IOR(0xbe, 1, struct ipvr_load)
#define IPVR_IOC_ATTACH		_IOW(0xbe, 2, struct ipvr_attach)
#define IPVR_IOC_HOLD		_IO(0xbe, 3)

#endif /* _UAPI_LINUX_IPVR_DEV_H */
