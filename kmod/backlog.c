// SPDX-License-Identifier: GPL-2.0
/* Tenants are charged for the worker's time, since each decides what its frames cost. */

#include <linux/netdevice.h>
#include <linux/sizes.h>
#include <linux/timekeeping.h>

#include "backlog.h"
#include "vital.h"

/* A lone tenant may hold half of this, which is some thousands of frames. */
#define IPVR_BACKLOG_LIMIT	SZ_16M
#define IPVR_BACKLOG_QUANTUM	(50 * NSEC_PER_USEC)

/* Frames after which the worker queues itself anew, so that it can be cancelled. */
#define IPVR_BACKLOG_BUDGET	64

/* Returns false if there was no frame.  RCU covers a frame from the moment at which
 * ipvr_backlog_forget() can no longer find it.
 */
static bool ipvr_backlog_serve(struct ipvr_backlog *backlog)
{
	struct sk_buff *skb;
	u64 time;

	rcu_read_lock();
	spin_lock_bh(&backlog->lock);
	skb = ipvr_fair_dequeue(&backlog->fair);
	if (!skb)
		WRITE_ONCE(backlog->busy, false);
	spin_unlock_bh(&backlog->lock);

	if (skb) {
		time = ktime_get_ns();
		backlog->deliver(backlog, skb);
		time = ktime_get_ns() - time;

		spin_lock_bh(&backlog->lock);
		ipvr_fair_charge(&backlog->fair, time);
		spin_unlock_bh(&backlog->lock);
	}
	rcu_read_unlock();
	return skb;
}

static void ipvr_backlog_work(struct work_struct *work)
{
	struct ipvr_backlog *backlog = container_of(work, struct ipvr_backlog, work);
	unsigned int i;

	for (i = 0; i < IPVR_BACKLOG_BUDGET; i++) {
		if (!ipvr_backlog_serve(backlog))
			return;
		cond_resched();
	}
	queue_work(backlog->wq, work);
}

void ipvr_backlog_init(struct ipvr_backlog *backlog, struct workqueue_struct *wq,
		       ipvr_deliver_t *deliver)
{
	spin_lock_init(&backlog->lock);
	backlog->busy = false;
	backlog->deliver = deliver;
	backlog->wq = wq;
	INIT_WORK(&backlog->work, ipvr_backlog_work);
	ipvr_fair_init(&backlog->fair, IPVR_BACKLOG_QUANTUM);
}

/* Nothing may be adding frames any more. */
void ipvr_backlog_destroy(struct ipvr_backlog *backlog)
{
	cancel_work_sync(&backlog->work);
	ipvr_fair_reset(&backlog->fair);
}

/* Returns whether it has taken @skb, whose data begins after its Ethernet header. */
bool ipvr_backlog_add(struct ipvr_backlog *backlog, struct sk_buff *skb, u32 tenant)
{
	bool vital = ipvr_is_vital(skb);
	bool taken;

	spin_lock_bh(&backlog->lock);
	taken = ipvr_fair_enqueue(&backlog->fair, skb, tenant, vital, IPVR_BACKLOG_LIMIT);
	if (taken && !backlog->busy) {
		WRITE_ONCE(backlog->busy, true);
		queue_work(backlog->wq, &backlog->work);
	}
	spin_unlock_bh(&backlog->lock);
	return taken;
}

/* Frees the frames of @dev.  The worker may have one more until a grace period has passed. */
void ipvr_backlog_forget(struct ipvr_backlog *backlog, const struct net_device *dev)
{
	struct sk_buff_head doomed;

	__skb_queue_head_init(&doomed);
	spin_lock_bh(&backlog->lock);
	ipvr_fair_extract(&backlog->fair, dev, &doomed);
	spin_unlock_bh(&backlog->lock);
	__skb_queue_purge(&doomed);
}
