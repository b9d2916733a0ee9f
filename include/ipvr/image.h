/* SPDX-License-Identifier: GPL-2.0 */
/* The one reader of images.  It is plain C, which ipvrctl compiles too. */
#ifndef _IPVR_IMAGE_H
#define _IPVR_IMAGE_H

#include <linux/ipvr_image.h>
#include <linux/string.h>
#include <linux/types.h>

#define IPVR_IMAGE_TEXT		64

/* The bits of an IDCODE that name the part, and not its revision. */
#define IPVR_IDCODE_PART	0x0fffffff

/* What sets planes apart; as in &struct ipvr_image_header. */
struct ipvr_plane_caps {
	__u32 features;
	__u32 routers;
	__u32 ifaces;
	__u32 buckets;
	__u32 hops;
};

/**
 * struct ipvr_image - what a sound image holds
 * @version: of its format
 * @crc: its checksum
 * @kind: an IPVR_IMAGE_KIND_
 * @idcode: of the FPGA that it is for
 * @shell: the build of the shell that it is for, or that it holds
 * @registers: the version of that shell's register map
 * @caps: what it says of its plane
 * @name: the design's name.  These texts are printable ASCII, cut to fit.
 * @part: the FPGA's name
 * @date: when it was built, or ""
 * @time: likewise
 * @bitstream: what the configuration port takes; it points into the file
 * @bitstream_len: its bytes, a multiple of 4
 */
struct ipvr_image {
	__u32 version;
	__u32 crc;
	__u32 kind;
	__u32 idcode;
	__u32 shell;
	__u32 registers;
	struct ipvr_plane_caps caps;
	char name[IPVR_IMAGE_TEXT];
	char part[IPVR_IMAGE_TEXT];
	char date[IPVR_IMAGE_TEXT];
	char time[IPVR_IMAGE_TEXT];
	const __u8 *bitstream;
	size_t bitstream_len;
};

/* Returns NULL, or a sentence that says what is wrong with the file. */
const char *ipvr_image_parse(struct ipvr_image *image, const void *file, size_t len);

#endif /* _IPVR_IMAGE_H */
