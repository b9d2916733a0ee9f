/* SPDX-License-Identifier: GPL-2.0 */
/* What became of the packets that a router received. */
#ifndef _IPVR_STATS_H
#define _IPVR_STATS_H

#include <ipvr/plane.h>
#include <linux/percpu.h>
#include <linux/u64_stats_sync.h>
#include <uapi/linux/ipvr.h>

struct ipvr_router;

enum ipvr_fate {
	IPVR_FATE_SW,
	IPVR_FATE_PUNT,
	IPVR_FATE_DROP,
	IPVR_FATE_XDP,		/* in the totals, a part of IPVR_FATE_SW */
	IPVR_FATE_HW,
	IPVR_FATES
};

/* Why a packet counts as dropped.  Traces show these numbers, so add only at the end. */
enum ipvr_drop {
	IPVR_DROP_RATE,		/* it is over the router's limit */
	IPVR_DROP_BACKLOG,	/* it is a punt that can't wait */
	IPVR_DROP_TRANSMIT,	/* the port refused it, or there was no memory to rewrite it */
	IPVR_DROP_CARD,		/* a card's limit or queue dropped it */
	IPVR_DROP_PROGRAM,	/* a flow's action or meter did */
	IPVR_DROP_HANDLER,	/* its handler is not there, or has no room */
};

/* One for each CPU, written with bottom halves off.  A card counts its own. */
struct ipvr_router_stats {
	struct {
		u64_stats_t packets;
		u64_stats_t bytes;
	} fates[IPVR_FATE_HW];
	struct u64_stats_sync syncp;
	u64_stats_t punts[IPVR_REASON_MAX + 1];
};

struct ipvr_totals {
	struct ipvr_count fates[IPVR_FATES];
	u64 punts[IPVR_REASON_MAX + 1];
};

/* @reason is IPVR_REASON_NONE unless @fate is a punt. */
static inline void ipvr_stats_count(struct ipvr_router_stats __percpu *all,
				    enum ipvr_fate fate,
				    enum ipvr_reason reason, unsigned int len)
{
	struct ipvr_router_stats *stats = this_cpu_ptr(all);

	u64_stats_update_begin(&stats->syncp);
	u64_stats_inc(&stats->fates[fate].packets);
	u64_stats_add(&stats->fates[fate].bytes, len);
	if (reason)
		u64_stats_inc(&stats->punts[reason]);
	u64_stats_update_end(&stats->syncp);
}

/* Returns by how much @now exceeds @last, and makes them equal. */
static inline struct ipvr_count ipvr_count_advance(struct ipvr_count *last,
						   const struct ipvr_count *now)
{
	struct ipvr_count change = {
		.packets = now->packets - last->packets,
		.bytes = now->bytes - last->bytes,
	};

	*last = *now;
	return change;
}

static inline void ipvr_count_add(struct ipvr_count *sum,
				  const struct ipvr_count *count)
{
	sum->packets += count->packets;
	sum->bytes += count->bytes;
}

void ipvr_stats_drop(struct ipvr_router *router, enum ipvr_drop why, unsigned int len);
void ipvr_stats_card_drops(struct ipvr_router *router, const struct ipvr_count *count);
void ipvr_stats_read(struct ipvr_router *router, struct ipvr_totals *totals);

#endif /* _IPVR_STATS_H */
