/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* The file that holds a plane, or all of a card's logic.  docs/images.md describes it. */
#ifndef _UAPI_LINUX_IPVR_IMAGE_H
#define _UAPI_LINUX_IPVR_IMAGE_H

#include <linux/types.h>

#define IPVR_IMAGE_MAGIC	"\x89ipvr\r\n\x1a"
#define IPVR_IMAGE_VERSION	1
#define IPVR_IMAGE_MAX_SIZE	(64 << 20)

#define IPVR_IMAGE_KIND_PLANE	0
#define IPVR_IMAGE_KIND_CARD	1

#define IPVR_IMAGE_F_IPV4	(1 << 0)
#define IPVR_IMAGE_F_IPV6	(1 << 1)
#define IPVR_IMAGE_F_RULES	(1 << 2)	/* routing by source and interface */
#define IPVR_IMAGE_F_TUNNELS	(1 << 3)	/* IPIP, and MACs that routers share */
#define IPVR_IMAGE_F_LABELS	(1 << 4)	/* flat labels */
#define IPVR_IMAGE_F_MULTICAST	(1 << 5)	/* multicast routes */
#define IPVR_IMAGE_F_LIMITS	(1 << 6)	/* rate limits, and a share of each queue */
#define IPVR_IMAGE_F_PROGRAMS	(1 << 7)	/* match-action tables */

/**
 * struct ipvr_image_header - the start of an image, which a .bit file follows
 * @magic: IPVR_IMAGE_MAGIC, without its NUL
 * @version: of the format; it fixes the meaning of all that follows
 * @crc: the CRC-32 of the rest of the file, as zlib computes it
 * @size: bytes in the whole file
 * @kind: an IPVR_IMAGE_KIND_
 * @idcode: the JTAG IDCODE of the FPGA that it is for
 * @shell: the build of the shell that it is for, or that it holds
 * @registers: the version of that shell's register map
 * @features: IPVR_IMAGE_F_ bits for what the plane forwards
 * @routers: the plane's slots for routers
 * @ifaces: its slots for interfaces
 * @buckets: its classifier's buckets
 * @hops: its hop numbers
 */
struct ipvr_image_header {
	__u8 magic[8];
	__be32 version;
	__be32 crc;
	__be32 size;
	__be32 kind;
	__be32 idcode;
	__be32 shell;
	__be32 registers;
	__be32 features;
	__be32 routers;
	__be32 ifaces;
	__be32 buckets;
	__be32 hops;
};

#endif /* _UAPI_LINUX_IPVR_IMAGE_H */
