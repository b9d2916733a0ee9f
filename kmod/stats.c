// SPDX-License-Identifier: GPL-2.0

#include "router.h"
#include "trace.h"

/* The caller holds ipvr_lock. */
void ipvr_stats_read(struct ipvr_router *router, struct ipvr_totals *totals)
{
	struct ipvr_count fates[IPVR_FATE_HW];
	u64 punts[ARRAY_SIZE(totals->punts)];
	unsigned int start, i;
	int cpu;

	ipvr_offload_wait(router);
	ipvr_offload_harvest(router);
	ipvr_mirror_commit(router);

	memset(totals, 0, sizeof(*totals));
	totals->fates[IPVR_FATE_HW] = router->offload.forwarded;
	totals->fates[IPVR_FATE_DROP] = router->offload.dropped;

	for_each_possible_cpu(cpu) {
		const struct ipvr_router_stats *stats;

		stats = per_cpu_ptr(router->stats, cpu);
		do {
			start = u64_stats_fetch_begin(&stats->syncp);
			for (i = 0; i < ARRAY_SIZE(fates); i++) {
				fates[i].packets = u64_stats_read(&stats->fates[i].packets);
				fates[i].bytes = u64_stats_read(&stats->fates[i].bytes);
			}
			for (i = 0; i < ARRAY_SIZE(punts); i++)
				punts[i] = u64_stats_read(&stats->punts[i]);
		} while (u64_stats_fetch_retry(&stats->syncp, start));

		for (i = 0; i < ARRAY_SIZE(fates); i++)
			ipvr_count_add(&totals->fates[i], &fates[i]);
		for (i = 0; i < ARRAY_SIZE(punts); i++)
			totals->punts[i] += punts[i];
	}
	ipvr_count_add(&totals->fates[IPVR_FATE_SW], &totals->fates[IPVR_FATE_XDP]);
}

/* With bottom halves off. */
void ipvr_stats_drop(struct ipvr_router *router, enum ipvr_drop why, unsigned int len)
{
	ipvr_stats_count(router->stats, IPVR_FATE_DROP, IPVR_REASON_NONE, len);
	trace_ipvr_drop(router, why, 1, len);
}

/* Under ipvr_lock. */
void ipvr_stats_card_drops(struct ipvr_router *router, const struct ipvr_count *count)
{
	ipvr_count_add(&router->offload.dropped, count);
	if (count->packets)
		trace_ipvr_drop(router, IPVR_DROP_CARD, count->packets, count->bytes);
}
