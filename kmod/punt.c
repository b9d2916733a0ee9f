// SPDX-License-Identifier: GPL-2.0
/* A frame's way to its router's Linux stack.
 *
 * A punt normally goes on at once, in the receive softirq.  If that falls behind, the
 * port's ring overflows and every router loses frames.  So a CPU that is strained puts
 * its punts in a backlog instead, where a router's excess costs little to drop.
 *
 * Frames whose tables could hold the softirq for too long are postponed in the same backlog.
 */

#include <linux/interrupt.h>
#include <linux/kernel_stat.h>

#include "backlog.h"
#include "port.h"
#include "punt.h"
#include "router.h"
#include "trace.h"

/* A softirq that keeps up finds fewer frames than this in a run, on average. */
#define IPVR_EASY_RUN	(NAPI_POLL_WEIGHT * 3 / 4)

/* The frames beyond that which make a CPU strained. */
#define IPVR_STRAINED	(NAPI_POLL_WEIGHT * 8)

/**
 * struct ipvr_punts - a CPU's punts
 * @strain: the frames that it has lately received beyond IPVR_EASY_RUN for each run
 * @frames: its count of received frames, at the last punt
 * @runs: its count of receive softirqs, likewise
 * @time: that punt's jiffies
 * @backlog: the punts that wait.  They hold no reference to their interfaces.
 */
struct ipvr_punts {
	unsigned int strain;
	unsigned int frames;
	unsigned int runs;
	unsigned long time;
	struct ipvr_backlog backlog;
};

static struct ipvr_punts __percpu *ipvr_punts __read_mostly;
static struct workqueue_struct *ipvr_punt_wq;

static void ipvr_punt_count(struct ipvr_iface *iface, enum ipvr_reason reason, unsigned int len)
{
	struct ipvr_router *router = rcu_dereference(iface->router);

	if (router) {
		ipvr_stats_count(router->stats, IPVR_FATE_PUNT, reason, len);
		trace_ipvr_punt(router, iface->dev, reason, len);
	}
	dev_sw_netstats_rx_add(iface->dev, len);
}

/* Counts a frame that @iface has received, and that goes neither on nor to Linux. */
void ipvr_count_refused(struct ipvr_iface *iface, enum ipvr_drop why, unsigned int len)
{
	struct ipvr_router *router = rcu_dereference(iface->router);

	if (router)
		ipvr_stats_drop(router, why, len);
	dev_sw_netstats_rx_add(iface->dev, len);
}

static void ipvr_punt_ready(struct ipvr_iface *iface, struct sk_buff *skb)
{
	if (iface->vlan)
		__vlan_hwaccel_clear_tag(skb);
	if (skb->pkt_type == PACKET_OTHERHOST && ipvr_is_addressed(iface, skb))
		skb->pkt_type = PACKET_HOST;
	skb->dev = iface->dev;
}

/* Readies @skb for @iface's Linux stack, and counts it. */
void ipvr_punt(struct ipvr_iface *iface, struct sk_buff *skb,
	       enum ipvr_reason reason)
{
	ipvr_punt_count(iface, reason, skb->len + ETH_HLEN);
	ipvr_punt_ready(iface, skb);
}

/* A softirq that is behind finds a full poll of frames in run after run, however fast
 * the CPU and whatever the frames cost.  time_squeeze won't do: one busy queue seldom
 * raises it, since a run polls each queue only once.  NAPI threads make no runs, so
 * there ticks stand in.
 */
static bool ipvr_cpu_is_strained(struct ipvr_punts *punts)
{
	unsigned int runs = kstat_softirqs_cpu(NET_RX_SOFTIRQ, smp_processor_id());
	unsigned int frames = __this_cpu_read(softnet_data.processed);
	unsigned long now = jiffies;
	unsigned int elapsed;
	s64 strain;

	elapsed = in_serving_softirq() ? runs - punts->runs : now - punts->time;
	/* Workers' frames are in the count too, and belong to no run. */
	strain = punts->strain + min_t(unsigned int, frames - punts->frames, NAPI_POLL_WEIGHT);
	strain -= (s64)elapsed * IPVR_EASY_RUN;

	punts->strain = clamp_t(s64, strain, 0, IPVR_STRAINED);
	punts->frames = frames;
	punts->runs = runs;
	punts->time = now;
	return punts->strain == IPVR_STRAINED;
}

/* Consumes @skb, and returns whether it waits.  Otherwise it has been counted as a drop. */
static bool ipvr_punts_add(struct ipvr_punts *punts, struct ipvr_iface *iface, struct sk_buff *skb)
{
	skb_dst_force(skb);
	if (netif_running(iface->dev) &&
	    ipvr_backlog_add(&punts->backlog, skb, READ_ONCE(iface->tenant)))
		return true;
	ipvr_count_refused(iface, IPVR_DROP_BACKLOG, skb->len + ETH_HLEN);
	kfree_skb_reason(skb, SKB_DROP_REASON_CPU_BACKLOG);
	return false;
}

static void ipvr_punt_defer(struct ipvr_punts *punts, struct ipvr_iface *iface,
			    struct sk_buff *skb, enum ipvr_reason reason)
{
	unsigned int len = skb->len + ETH_HLEN;

	ipvr_punt_ready(iface, skb);
	/* A local sender's socket would keep its namespace. */
	skb_orphan(skb);
	if (ipvr_punts_add(punts, iface, skb))
		ipvr_punt_count(iface, reason, len);
}

/* Ends the port's receive hook for a frame that the plane has not taken. */
rx_handler_result_t ipvr_punt_received(struct ipvr_iface *iface, struct sk_buff *skb,
				       enum ipvr_reason reason)
{
	struct ipvr_punts *punts = this_cpu_ptr(ipvr_punts);

	/* No punt may overtake those that wait. */
	if (unlikely(ipvr_cpu_is_strained(punts) || ipvr_backlog_is_busy(&punts->backlog))) {
		ipvr_punt_defer(punts, iface, skb, reason);
		return RX_HANDLER_CONSUMED;
	}
	ipvr_punt(iface, skb, reason);
	return RX_HANDLER_ANOTHER;
}

struct ipvr_postponed_cb {
	bool overlay_copy;
};

static struct ipvr_postponed_cb *ipvr_postponed_cb(struct sk_buff *skb)
{
	return (struct ipvr_postponed_cb *)skb->cb;
}

/* This also tells a postponed frame from a punt. */
static void ipvr_postponed_destructor(struct sk_buff *skb)
{
	atomic_dec(&ipvr_iface_of(skb->dev)->postponed);
}

/* Consumes an admitted frame, which the worker gives to ipvr_receive_postponed(). */
void ipvr_postpone(struct ipvr_iface *iface, struct sk_buff *skb, bool overlay_copy)
{
	skb_orphan(skb);
	skb->dev = iface->dev;
	skb->destructor = ipvr_postponed_destructor;
	ipvr_postponed_cb(skb)->overlay_copy = overlay_copy;
	atomic_inc(&iface->postponed);
	ipvr_punts_add(this_cpu_ptr(ipvr_punts), iface, skb);
}

static void ipvr_postponed_resume(struct sk_buff *skb)
{
	struct ipvr_iface *iface = ipvr_iface_of(skb->dev);

	skb_orphan(skb);
	skb->dev = READ_ONCE(iface->port_dev);
	ipvr_receive_postponed(iface, skb, ipvr_postponed_cb(skb)->overlay_copy);
}

static void ipvr_punt_deliver(struct ipvr_backlog *backlog, struct sk_buff *skb)
{
	local_bh_disable();
	if (!netif_running(skb->dev))
		kfree_skb_reason(skb, SKB_DROP_REASON_DEV_READY);
	else if (skb->destructor == ipvr_postponed_destructor)
		ipvr_postponed_resume(skb);
	else
		netif_receive_skb(skb);
	local_bh_enable();
}

/* An interface that goes, or leaves its namespace, has been down for a grace period by
 * now.  So no punt of its own is being added or delivered.
 */
static int ipvr_punts_event(struct notifier_block *nb, unsigned long event, void *ptr)
{
	struct net_device *dev = netdev_notifier_info_to_dev(ptr);
	int cpu;

	if (event != NETDEV_UNREGISTER || !ipvr_iface_of(dev))
		return NOTIFY_DONE;
	for_each_possible_cpu(cpu)
		ipvr_backlog_forget(&per_cpu_ptr(ipvr_punts, cpu)->backlog, dev);
	return NOTIFY_OK;
}

static struct notifier_block ipvr_punts_nb = {
	.notifier_call = ipvr_punts_event,
};

int __init ipvr_punts_init(void)
{
	int cpu, err = -ENOMEM;

	/* Bound, so that a flood takes the time of no CPU but its own. */
	ipvr_punt_wq = alloc_workqueue("ipvr_punt", WQ_CPU_INTENSIVE, 0);
	if (!ipvr_punt_wq)
		return -ENOMEM;
	ipvr_punts = alloc_percpu(struct ipvr_punts);
	if (!ipvr_punts)
		goto err_destroy_wq;
	for_each_possible_cpu(cpu)
		ipvr_backlog_init(&per_cpu_ptr(ipvr_punts, cpu)->backlog, ipvr_punt_wq,
				  ipvr_punt_deliver);
	err = register_netdevice_notifier(&ipvr_punts_nb);
	if (err)
		goto err_free;
	return 0;

err_free:
	free_percpu(ipvr_punts);
err_destroy_wq:
	destroy_workqueue(ipvr_punt_wq);
	return err;
}

/* All interfaces have gone. */
void ipvr_punts_exit(void)
{
	int cpu;

	unregister_netdevice_notifier(&ipvr_punts_nb);
	for_each_possible_cpu(cpu)
		ipvr_backlog_destroy(&per_cpu_ptr(ipvr_punts, cpu)->backlog);
	free_percpu(ipvr_punts);
	destroy_workqueue(ipvr_punt_wq);
}
