/* SPDX-License-Identifier: GPL-2.0 */
/* Generated from docs/netlink/ipvr.yaml by tools/netlink-gen; do not edit. */
#ifndef _IPVR_TRACE_GEN_H
#define _IPVR_TRACE_GEN_H

#define ipvr_reason_symbol(reason) __print_symbolic(reason, \
	{ 0, "none" }, \
	{ 1, "not-ip" }, \
	{ 2, "multicast" }, \
	{ 3, "header" }, \
	{ 4, "options" }, \
	{ 5, "ttl" }, \
	{ 6, "martian" }, \
	{ 7, "local" }, \
	{ 8, "no-route" }, \
	{ 9, "route-type" }, \
	{ 10, "neighbour" }, \
	{ 11, "mtu" }, \
	{ 12, "redirect" }, \
	{ 13, "reverse-path" }, \
	{ 14, "forwarding-off" }, \
	{ 15, "netfilter" }, \
	{ 16, "tc" }, \
	{ 17, "ipsec" }, \
	{ 18, "rules" }, \
	{ 19, "upper-device" }, \
	{ 20, "foreign-device" }, \
	{ 21, "link-down" }, \
	{ 22, "exception" }, \
	{ 23, "proxy-ndp" }, \
	{ 24, "metadata" }, \
	{ 25, "resync" }, \
	{ 26, "no-memory" }, \
	{ 27, "quota" }, \
	{ 28, "image" }, \
	{ 29, "tunnel" }, \
	{ 30, "program" }, \
	{ 31, "other-host" })

#endif /* _IPVR_TRACE_GEN_H */
