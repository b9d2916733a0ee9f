/* SPDX-License-Identifier: GPL-2.0 */
/* A queue that tenants share fairly.  Its user does the locking. */
#ifndef _IPVR_FAIR_H
#define _IPVR_FAIR_H

#include <linux/hashtable.h>
#include <linux/skbuff.h>

#define IPVR_FAIR_ORDER	8

/**
 * struct ipvr_lane - frames of one tenant and one kind
 * @frames: in order of arrival
 * @held: the memory that they take
 */
struct ipvr_lane {
	struct sk_buff_head frames;
	size_t held;
};

/**
 * struct ipvr_share - a tenant that has frames waiting, or a debt for earlier ones
 * @tenant: its number, which is only ever compared
 * @credit: what it may still spend in this turn
 * @streak: how many vital frames in a row have overtaken a plain one
 * @plain: its frames that are not vital
 * @vital: those that are
 * @hash_node: in the queue's table
 * @turn_node: in the queue's round
 */
struct ipvr_share {
	u32 tenant;
	int credit;
	unsigned int streak;
	struct ipvr_lane plain;
	struct ipvr_lane vital;
	struct hlist_node hash_node;
	struct list_head turn_node;
};

/**
 * struct ipvr_fair - a fair queue
 * @round: the shares, of which the first has its turn
 * @held: the memory that all frames take
 * @quantum: a share's credit for each turn, in the units of ipvr_fair_charge()
 * @builtin: spares a lone tenant an allocation, and takes in those whose allocation fails
 * @shares: the same as @round, by tenant
 */
struct ipvr_fair {
	struct list_head round;
	size_t held;
	unsigned int quantum;
	struct ipvr_share builtin;
	DECLARE_HASHTABLE(shares, IPVR_FAIR_ORDER);
};

void ipvr_fair_init(struct ipvr_fair *fair, unsigned int quantum);
void ipvr_fair_reset(struct ipvr_fair *fair);
bool ipvr_fair_enqueue(struct ipvr_fair *fair, struct sk_buff *skb, u32 tenant, bool vital,
		       size_t limit);
struct sk_buff *ipvr_fair_dequeue(struct ipvr_fair *fair);
void ipvr_fair_charge(struct ipvr_fair *fair, u64 cost);
void ipvr_fair_extract(struct ipvr_fair *fair, const struct net_device *dev,
		       struct sk_buff_head *list);

#endif /* _IPVR_FAIR_H */
