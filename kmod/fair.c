// SPDX-License-Identifier: GPL-2.0
/* Deficit round robin among tenants, with a dynamic threshold on what each may hold.
 *
 * A frame is paid for after it has left, since its cost may be the time that it takes.
 * Frames are refused on arrival and never pushed out, so that whoever offers one can
 * count its fate.
 */

#include <linux/slab.h>

#include "fair.h"

/* Vital frames that may overtake before a plain one has its turn. */
#define IPVR_FAIR_STREAK	4

/* The most turns that one frame can cost, which bounds the search for the next. */
#define IPVR_FAIR_MAX_TURNS	256

void ipvr_fair_init(struct ipvr_fair *fair, unsigned int quantum)
{
	INIT_LIST_HEAD(&fair->round);
	fair->held = 0;
	fair->quantum = quantum;
	INIT_HLIST_NODE(&fair->builtin.hash_node);
	hash_init(fair->shares);
}

static struct ipvr_share *ipvr_share_get(struct ipvr_fair *fair, u32 tenant)
{
	struct ipvr_share *share;

	hash_for_each_possible(fair->shares, share, hash_node, tenant)
		if (share->tenant == tenant)
			return share;

	share = &fair->builtin;
	if (hash_hashed(&share->hash_node))
		share = kmalloc(sizeof(*share), GFP_ATOMIC | __GFP_NOWARN);
	if (!share)
		return &fair->builtin;

	*share = (struct ipvr_share){ .tenant = tenant, .credit = fair->quantum };
	__skb_queue_head_init(&share->plain.frames);
	__skb_queue_head_init(&share->vital.frames);
	hash_add(fair->shares, &share->hash_node, tenant);
	list_add_tail(&share->turn_node, &fair->round);
	return share;
}

static void ipvr_share_free(struct ipvr_fair *fair, struct ipvr_share *share)
{
	hash_del(&share->hash_node);
	list_del(&share->turn_node);
	if (share != &fair->builtin)
		kfree(share);
}

/* Frees every frame, and all else that the queue has allocated. */
void ipvr_fair_reset(struct ipvr_fair *fair)
{
	struct ipvr_share *share, *next;

	list_for_each_entry_safe(share, next, &fair->round, turn_node) {
		__skb_queue_purge(&share->plain.frames);
		__skb_queue_purge(&share->vital.frames);
		ipvr_share_free(fair, share);
	}
	fair->held = 0;
}

/**
 * ipvr_fair_enqueue - offer a frame
 * @fair: the queue
 * @skb: the frame
 * @tenant: whose it is
 * @vital: it takes the tenant's lane for vital frames
 * @limit: the queue's size, in bytes of memory
 *
 * A lane may hold as much as is still free.  So n floods settle at 1/(n + 1) of @limit
 * each, and leave as much for the lanes that hold less.  An empty lane may go beyond
 * @limit, up to twice that, since a few large buffers can use up what the rule leaves.
 *
 * Return: whether the queue has taken @skb.
 */
bool ipvr_fair_enqueue(struct ipvr_fair *fair, struct sk_buff *skb, u32 tenant, bool vital,
		       size_t limit)
{
	struct ipvr_share *share;
	struct ipvr_lane *lane;

	if (fair->held / 2 > limit)
		return false;
	share = ipvr_share_get(fair, tenant);
	lane = vital ? &share->vital : &share->plain;
	if (lane->held && lane->held + skb->truesize + fair->held > limit)
		return false;

	__skb_queue_tail(&lane->frames, skb);
	lane->held += skb->truesize;
	fair->held += skb->truesize;
	return true;
}

static void ipvr_lane_unlink(struct ipvr_fair *fair, struct ipvr_lane *lane, struct sk_buff *skb)
{
	__skb_unlink(skb, &lane->frames);
	lane->held -= skb->truesize;
	fair->held -= skb->truesize;
}

static struct ipvr_lane *ipvr_share_next_lane(struct ipvr_share *share)
{
	if (skb_queue_empty(&share->plain.frames))
		return &share->vital;
	if (!skb_queue_empty(&share->vital.frames) && share->streak++ < IPVR_FAIR_STREAK)
		return &share->vital;
	share->streak = 0;
	return &share->plain;
}

/* Returns the next frame, which the caller must charge for before it asks again, or NULL. */
struct sk_buff *ipvr_fair_dequeue(struct ipvr_fair *fair)
{
	struct ipvr_share *share;
	struct ipvr_lane *lane;
	struct sk_buff *skb;

	while (!list_empty(&fair->round)) {
		share = list_first_entry(&fair->round, struct ipvr_share, turn_node);
		if (share->credit <= 0) {
			share->credit += fair->quantum;
			list_move_tail(&share->turn_node, &fair->round);
			continue;
		}
		lane = ipvr_share_next_lane(share);
		skb = skb_peek(&lane->frames);
		if (skb) {
			ipvr_lane_unlink(fair, lane, skb);
			return skb;
		}
		ipvr_share_free(fair, share);
	}
	return NULL;
}

/* Charges the tenant of the frame that was last dequeued. */
void ipvr_fair_charge(struct ipvr_fair *fair, u64 cost)
{
	struct ipvr_share *share = list_first_entry(&fair->round, struct ipvr_share, turn_node);

	share->credit -= min_t(u64, cost, fair->quantum * IPVR_FAIR_MAX_TURNS);
}

static void ipvr_lane_extract(struct ipvr_fair *fair, struct ipvr_lane *lane,
			      const struct net_device *dev, struct sk_buff_head *list)
{
	struct sk_buff *skb, *next;

	skb_queue_walk_safe(&lane->frames, skb, next) {
		if (skb->dev != dev)
			continue;
		ipvr_lane_unlink(fair, lane, skb);
		__skb_queue_tail(list, skb);
	}
}

/* Moves the frames of @dev to @list. */
void ipvr_fair_extract(struct ipvr_fair *fair, const struct net_device *dev,
		       struct sk_buff_head *list)
{
	struct ipvr_share *share;

	list_for_each_entry(share, &fair->round, turn_node) {
		ipvr_lane_extract(fair, &share->plain, dev, list);
		ipvr_lane_extract(fair, &share->vital, dev, list);
	}
}
