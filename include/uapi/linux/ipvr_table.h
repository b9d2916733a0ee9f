/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* Keys and actions, as the netlink family carries them: see docs/programs.md.
 *
 * A field's value is big-endian, at the right of as few bytes as hold it.  A key's value is
 * those of its fields in a row.  Whatever a struct doesn't use must be 0.
 */
#ifndef _UAPI_LINUX_IPVR_TABLE_H
#define _UAPI_LINUX_IPVR_TABLE_H

#include <linux/types.h>

#define IPVR_TABLES_MAX		32	/* in a program */
#define IPVR_FLOWS_MAX		1048576	/* the sum of their sizes */
#define IPVR_MASKS_MAX		256	/* different ones in a table */
#define IPVR_KEY_FIELDS_MAX	16
#define IPVR_KEY_BYTES_MAX	64
#define IPVR_FIELD_BITS_MAX	128
#define IPVR_ACTIONS_MAX	16	/* of a flow */
#define IPVR_GROUP_MAX		8	/* interfaces in an output */
#define IPVR_PUSH_MAX		32	/* bytes */
#define IPVR_REGISTERS		4096
#define IPVR_HANDLERS		16

/* Where a field counts from.  Only packets of its kind have a base after the first four. */
enum ipvr_base {
	IPVR_BASE_L2,
	IPVR_BASE_L3,
	IPVR_BASE_L4,
	IPVR_BASE_META,
	IPVR_BASE_IPV4,
	IPVR_BASE_IPV6,
	IPVR_BASE_ARP,
	IPVR_BASE_TCP,
	IPVR_BASE_UDP,
	IPVR_BASE_ICMP,
	IPVR_BASE_PORTS,	/* TCP or UDP */

	IPVR_BASES
};

/* A packet that lacks the field has 0 for it. */
#define IPVR_FIELD_F_OPTIONAL	1

/**
 * struct ipvr_field - a range of bits
 * @base: an enum ipvr_base
 * @flags: IPVR_FIELD_F_ bits
 * @offset: the bits before it, from the highest of the base's first byte
 * @bits: how many it has; 0 for no field
 * @reserved: 0
 */
struct ipvr_field {
	__u8 base;
	__u8 flags;
	__u16 offset;
	__u16 bits;
	__u16 reserved;
};

/**
 * struct ipvr_meta - what IPVR_BASE_META holds.  Actions may write from @queue on.
 * @link: the index of the interface that the frame came by
 * @len: the frame's bytes as it arrived
 * @vlan: the VLAN of its outer tag, or 0
 * @proto: the transport protocol of an IP packet, or 0
 * @queue: unless 0, the priority with which it goes on
 * @a: for the program's own use
 * @b: likewise
 */
struct ipvr_meta {
	__be32 link;
	__be16 len;
	__be16 vlan;
	__u8 proto;
	__u8 queue;
	__be16 a;
	__be32 b;
};

/**
 * enum ipvr_op - what an action does, and the members that it uses
 * @IPVR_OP_DROP: drops the packet at once
 * @IPVR_OP_ROUTE: makes its fate that of a router without tables
 * @IPVR_OP_PUNT: makes it the router's Linux stack
 * @IPVR_OP_OUTPUT: makes it the @len interfaces in @links, or else the one in @from, of at
 *	most 32 bits.  In @links, 0 is the interface that it came by.
 * @IPVR_OP_FLOOD: makes it all the other interfaces
 * @IPVR_OP_HANDLER: makes it the handler @number
 * @IPVR_OP_GOTO: goes on at the later @table
 * @IPVR_OP_NEXT: goes on at the next table, though the flow has set a fate
 * @IPVR_OP_STOP: goes to no further table, though it has set none
 * @IPVR_OP_SET: gives @field the value of @from, or else that in @bytes.  With @from, and in
 *	all the other actions, a field has at most 64 bits.
 * @IPVR_OP_ADD: adds that value to @field
 * @IPVR_OP_SUB: takes it from @field
 * @IPVR_OP_CHECKSUM: adjusts the checksums for what has been written
 * @IPVR_OP_PUSH: puts @len @bytes into the frame, after its first @number
 * @IPVR_OP_POP: takes @len bytes out there
 * @IPVR_OP_COUNT: counts the packet for the flow
 * @IPVR_OP_METER: drops it if it is over @meter, which is in packets if @number is 1, and
 *	otherwise in bits with a burst in bytes.  A burst of 0 is the default.
 * @IPVR_OP_LOAD: gives @field the value of the register @number, plus @from if there is one
 * @IPVR_OP_STORE: gives that register the value of @field
 * @IPVR_OP_INCREMENT: adds @field to that register, or else 1
 * @IPVR_OP_COPY: gives the handler @number a copy of the packet
 * @IPVR_OPS: how many there are
 */
enum ipvr_op {
	IPVR_OP_DROP,
	IPVR_OP_ROUTE,
	IPVR_OP_PUNT,
	IPVR_OP_OUTPUT,
	IPVR_OP_FLOOD,
	IPVR_OP_HANDLER,
	IPVR_OP_GOTO,
	IPVR_OP_NEXT,
	IPVR_OP_STOP,
	IPVR_OP_SET,
	IPVR_OP_ADD,
	IPVR_OP_SUB,
	IPVR_OP_CHECKSUM,
	IPVR_OP_PUSH,
	IPVR_OP_POP,
	IPVR_OP_COUNT,
	IPVR_OP_METER,
	IPVR_OP_LOAD,
	IPVR_OP_STORE,
	IPVR_OP_INCREMENT,
	IPVR_OP_COPY,

	IPVR_OPS
};

struct ipvr_action {
	__u16 op;
	__u16 len;
	__u32 number;
	struct ipvr_field field;
	struct ipvr_field from;
	union {
		__u8 bytes[IPVR_PUSH_MAX];
		char table[16];
		__u32 links[IPVR_GROUP_MAX];
		struct {
			__aligned_u64 per_second;
			__aligned_u64 burst;
		} meter;
	};
};

#endif /* _UAPI_LINUX_IPVR_TABLE_H */
