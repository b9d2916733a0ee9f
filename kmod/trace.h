/* SPDX-License-Identifier: GPL-2.0 */
/* Tracepoints for the packets that a router counts as punted or dropped. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM ipvr

#if !defined(_IPVR_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _IPVR_TRACE_H

#include <linux/netdevice.h>
#include <linux/tracepoint.h>

#include "router.h"
#include "trace_gen.h"

TRACE_DEFINE_ENUM(IPVR_DROP_RATE);
TRACE_DEFINE_ENUM(IPVR_DROP_BACKLOG);
TRACE_DEFINE_ENUM(IPVR_DROP_TRANSMIT);
TRACE_DEFINE_ENUM(IPVR_DROP_CARD);
TRACE_DEFINE_ENUM(IPVR_DROP_PROGRAM);
TRACE_DEFINE_ENUM(IPVR_DROP_HANDLER);

#define ipvr_drop_symbol(reason) __print_symbolic(reason, \
	{ IPVR_DROP_RATE, "rate" }, \
	{ IPVR_DROP_BACKLOG, "backlog" }, \
	{ IPVR_DROP_TRANSMIT, "transmit" }, \
	{ IPVR_DROP_CARD, "card" }, \
	{ IPVR_DROP_PROGRAM, "program" }, \
	{ IPVR_DROP_HANDLER, "handler" })

/* @dev is the interface that the frame came by. */
TRACE_EVENT(ipvr_punt,
	    TP_PROTO(const struct ipvr_router *router, const struct net_device *dev,
		     enum ipvr_reason reason, unsigned int len),
	    TP_ARGS(router, dev, reason, len),
	    TP_STRUCT__entry(__array(char, router, IPVR_ROUTER_NAME_MAX + 1)
			     __array(char, link, IFNAMSIZ)
			     __field(u32, reason)
			     __field(u32, bytes)),
	    TP_fast_assign(strscpy_pad(__entry->router, router->name, sizeof(__entry->router));
			   strscpy_pad(__entry->link, dev->name, sizeof(__entry->link));
			   __entry->reason = reason;
			   __entry->bytes = len;),
	    TP_printk("router=%s link=%s reason=%s bytes=%u", __entry->router, __entry->link,
		      ipvr_reason_symbol(__entry->reason), __entry->bytes)
);

/* A card's drops are known only as counts, so one event can stand for many. */
TRACE_EVENT(ipvr_drop,
	    TP_PROTO(const struct ipvr_router *router, enum ipvr_drop reason, u64 packets,
		     u64 bytes),
	    TP_ARGS(router, reason, packets, bytes),
	    TP_STRUCT__entry(__array(char, router, IPVR_ROUTER_NAME_MAX + 1)
			     __field(u64, packets)
			     __field(u64, bytes)
			     __field(u32, reason)),
	    TP_fast_assign(strscpy_pad(__entry->router, router->name, sizeof(__entry->router));
			   __entry->packets = packets;
			   __entry->bytes = bytes;
			   __entry->reason = reason;),
	    TP_printk("router=%s reason=%s packets=%llu bytes=%llu", __entry->router,
		      ipvr_drop_symbol(__entry->reason), __entry->packets, __entry->bytes)
);

#endif /* _IPVR_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
