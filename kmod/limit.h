/* SPDX-License-Identifier: GPL-2.0 */
/* A router's rate limit, which every frame that it receives must pass. */
#ifndef _IPVR_LIMIT_H
#define _IPVR_LIMIT_H

#include <ipvr/plane.h>
#include <linux/atomic.h>
#include <linux/cache.h>
#include <linux/refcount.h>
#include <linux/skbuff.h>

struct netlink_ext_ack;

/**
 * struct ipvr_rate - a limit as it was asked for
 * @per_second: bits or packets, or 0 for no limit
 * @burst: bytes or packets, or 0 for the default
 * @packets: the two count packets
 */
struct ipvr_rate {
	u64 per_second;
	u64 burst;
	bool packets;
};

/**
 * struct ipvr_limit - a limit, and how much of it is used
 * @price: what packets are charged by, or NULL if there is no limit
 * @users: its router, and the interfaces that are in that router or came from it
 * @rcu: frees it
 * @due: the time, in units of 2^-8 ns, at which all that has passed is paid for
 * @unseen: the time of the frames that have passed, but not through a card's bucket
 *
 * @price changes under both ipvr_admin_lock and ipvr_lock.
 */
struct ipvr_limit {
	struct ipvr_price __rcu *price;
	refcount_t users;
	struct rcu_head rcu;
	atomic64_t due ____cacheline_aligned_in_smp;
	atomic64_t unseen;
};

struct ipvr_limit *ipvr_limit_create(void);
struct ipvr_limit *ipvr_limit_get(struct ipvr_limit *limit);
void ipvr_limit_put(struct ipvr_limit *limit);

struct ipvr_price *ipvr_price_create(const struct ipvr_rate *rate,
				     struct netlink_ext_ack *extack);
void ipvr_limit_set(struct ipvr_limit *limit, struct ipvr_price *price);
struct ipvr_rate ipvr_limit_rate(const struct ipvr_limit *limit);
const struct ipvr_limit_config *ipvr_limit_config(const struct ipvr_limit *limit);
bool ipvr_limit_charge(struct ipvr_limit *limit, const struct sk_buff *skb, bool unseen);

/* A meter is a price and a time like @due, and spares no frame. */
void ipvr_meter_fill(atomic64_t *due);
bool ipvr_meter_charge(const struct ipvr_price *price, atomic64_t *due, unsigned int len);

static inline bool ipvr_limit_is_set(const struct ipvr_limit *limit)
{
	return limit && rcu_access_pointer(limit->price);
}

#endif /* _IPVR_LIMIT_H */
