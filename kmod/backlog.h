/* SPDX-License-Identifier: GPL-2.0 */
/* Received frames that wait for a worker, whose time their tenants share. */
#ifndef _IPVR_BACKLOG_H
#define _IPVR_BACKLOG_H

#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include "fair.h"

struct ipvr_backlog;

/* Consumes a frame.  It is called under RCU, with bottom halves on. */
typedef void ipvr_deliver_t(struct ipvr_backlog *backlog, struct sk_buff *skb);

/**
 * struct ipvr_backlog - a fair queue and its worker
 * @lock: guards @fair, and changes to @busy
 * @busy: some frame has yet to be delivered in full, and @work will see to it
 * @deliver: takes the frames
 * @wq: runs @work
 * @work: drains @fair
 * @fair: the frames
 */
struct ipvr_backlog {
	spinlock_t lock;	/* taken with bottom halves off */
	bool busy;
	ipvr_deliver_t *deliver;
	struct workqueue_struct *wq;
	struct work_struct work;
	struct ipvr_fair fair;
};

static inline bool ipvr_backlog_is_busy(const struct ipvr_backlog *backlog)
{
	return READ_ONCE(backlog->busy);
}

void ipvr_backlog_init(struct ipvr_backlog *backlog, struct workqueue_struct *wq,
		       ipvr_deliver_t *deliver);
void ipvr_backlog_destroy(struct ipvr_backlog *backlog);
bool ipvr_backlog_add(struct ipvr_backlog *backlog, struct sk_buff *skb, u32 tenant);
void ipvr_backlog_forget(struct ipvr_backlog *backlog, const struct net_device *dev);

#endif /* _IPVR_BACKLOG_H */
