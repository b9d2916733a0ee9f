/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* The frame that is routed by a flat label.  docs/labels.md describes it. */
#ifndef _UAPI_LINUX_IPVR_LABEL_H
#define _UAPI_LINUX_IPVR_LABEL_H

#include <linux/types.h>

/* IEEE 802's second EtherType for local experiments. */
#define IPVR_LABEL_ETHERTYPE	0x88b6
#define IPVR_LABEL_VERSION	1

/**
 * struct ipvr_label_header - what follows the Ethernet header
 * @version: IPVR_LABEL_VERSION
 * @reserved1: 0 from a sender, and passed on as it is
 * @payload_type: an EtherType
 * @payload_len: bytes after this header; any more are padding
 * @reserved2: as @reserved1
 * @hop_limit: one less at each router
 * @src: the sender's label
 * @dst: the label that the frame is for
 */
struct ipvr_label_header {
	__u8 version;
	__u8 reserved1;
	__be16 payload_type;
	__be16 payload_len;
	__u8 reserved2;
	__u8 hop_limit;
	__be64 src;
	__be64 dst;
};

#endif /* _UAPI_LINUX_IPVR_LABEL_H */
