// SPDX-License-Identifier: GPL-2.0
/* The generic cell rate algorithm.  A bucket is one number, so all CPUs share it
 * without a lock, and a frame that is refused writes nothing.
 */

#include <linux/if_ether.h>
#include <linux/math64.h>
#include <linux/netlink.h>
#include <linux/tcp.h>
#include <linux/timekeeping.h>
#include <linux/udp.h>

#include "router.h"
#include "vital.h"

#define IPVR_COST_SECOND	((u64)NSEC_PER_SEC << 2 * IPVR_TIME_SHIFT)

/* A time further ahead than this, about three days, has wrapped and is long past. */
#define IPVR_MAX_AHEAD		BIT_ULL(56)

#define IPVR_MIN_BITS		1000
#define IPVR_MAX_BITS		1000000000000ULL
#define IPVR_MAX_PACKETS	10000000000ULL
#define IPVR_MAX_BURST_SECONDS	3600

/* The default burst is the traffic of this part of a second, or at least these. */
#define IPVR_BURST_SHARE	20
#define IPVR_BURST_PACKETS	10
#define IPVR_BURST_BYTES	15000

/* Vital frames may go this far beyond the burst. */
#define IPVR_VITAL_PACKETS	64
#define IPVR_VITAL_BYTES	(128 * 1024)

/**
 * struct ipvr_price - a rate, worked out for packets
 * @config: as a card has it too
 * @reserve: how much more slack a vital frame has
 * @rate: what it was made from, with the burst filled in
 * @rcu: frees it
 */
struct ipvr_price {
	struct ipvr_limit_config config;
	u64 reserve;
	struct ipvr_rate rate;
	struct rcu_head rcu;
};

struct ipvr_limit *ipvr_limit_create(void)
{
	struct ipvr_limit *limit = kzalloc(sizeof(*limit), GFP_KERNEL);

	if (limit)
		refcount_set(&limit->users, 1);
	return limit;
}

struct ipvr_limit *ipvr_limit_get(struct ipvr_limit *limit)
{
	refcount_inc(&limit->users);
	return limit;
}

/* @limit may be NULL.  Its router has lifted it before letting go. */
void ipvr_limit_put(struct ipvr_limit *limit)
{
	if (limit && refcount_dec_and_test(&limit->users))
		kfree_rcu(limit, rcu);
}

static u64 ipvr_time_of(u64 cost, u64 units)
{
	return mul_u64_u64_shr(cost, units, IPVR_TIME_SHIFT);
}

static u64 ipvr_units_per_second(const struct ipvr_rate *rate)
{
	return rate->packets ? rate->per_second : rate->per_second / BITS_PER_BYTE;
}

static int ipvr_rate_check(const struct ipvr_rate *rate, struct netlink_ext_ack *extack)
{
	if (!rate->per_second && rate->burst) {
		NL_SET_ERR_MSG(extack, "A burst needs a rate");
		return -EINVAL;
	}
	if (!rate->per_second)
		return 0;
	if (rate->packets && rate->per_second > IPVR_MAX_PACKETS) {
		NL_SET_ERR_MSG(extack, "A rate in packets is at most 10gpps");
		return -ERANGE;
	}
	if (!rate->packets &&
	    (rate->per_second < IPVR_MIN_BITS || rate->per_second > IPVR_MAX_BITS)) {
		NL_SET_ERR_MSG(extack, "A rate in bits is from 1kbit to 1tbit");
		return -ERANGE;
	}
	if (rate->burst > ipvr_units_per_second(rate) * IPVR_MAX_BURST_SECONDS) {
		NL_SET_ERR_MSG(extack, "A burst is at most an hour's traffic at the rate");
		return -ERANGE;
	}
	return 0;
}

/* Returns NULL for no limit, or an error pointer.  kfree() frees a price that is not used. */
struct ipvr_price *ipvr_price_create(const struct ipvr_rate *rate,
				     struct netlink_ext_ack *extack)
{
	int err = ipvr_rate_check(rate, extack);
	struct ipvr_price *price;
	u64 burst, second, cost;

	if (err || !rate->per_second)
		return err ? ERR_PTR(err) : NULL;
	price = kmalloc(sizeof(*price), GFP_KERNEL_ACCOUNT);
	if (!price)
		return ERR_PTR(-ENOMEM);

	burst = max_t(u64, div_u64(ipvr_units_per_second(rate), IPVR_BURST_SHARE),
		      rate->packets ? IPVR_BURST_PACKETS : IPVR_BURST_BYTES);
	second = IPVR_COST_SECOND * (rate->packets ? 1 : BITS_PER_BYTE);

	price->rate = *rate;
	price->rate.burst = rate->burst ?: burst;
	cost = DIV64_U64_ROUND_CLOSEST(second, rate->per_second);
	price->config.cost = cost;
	price->config.slack = ipvr_time_of(cost, price->rate.burst - 1);
	price->config.packets = rate->packets;
	price->reserve = ipvr_time_of(cost, rate->packets ? IPVR_VITAL_PACKETS : IPVR_VITAL_BYTES);
	return price;
}

static u64 ipvr_limit_now(void)
{
	return ktime_get_ns() << IPVR_TIME_SHIFT;
}

/* Takes over @price, which may be NULL, and forgives what the router owes. */
void ipvr_limit_set(struct ipvr_limit *limit, struct ipvr_price *price)
{
	price = rcu_replace_pointer(limit->price, price, lockdep_is_held(&ipvr_lock));
	atomic64_set(&limit->due, ipvr_limit_now());
	if (price)
		kfree_rcu(price, rcu);
}

struct ipvr_rate ipvr_limit_rate(const struct ipvr_limit *limit)
{
	const struct ipvr_price *price;

	price = rcu_dereference_protected(limit->price, lockdep_is_held(&ipvr_lock));
	return price ? price->rate : (struct ipvr_rate){};
}

const struct ipvr_limit_config *ipvr_limit_config(const struct ipvr_limit *limit)
{
	static const struct ipvr_limit_config none;
	const struct ipvr_price *price;

	price = rcu_dereference_protected(limit->price, lockdep_is_held(&ipvr_lock));
	return price ? &price->config : &none;
}

/* Bytes of a merged buffer, from its network header on, that each segment repeats. */
static unsigned int ipvr_gso_headers(const struct sk_buff *skb)
{
	unsigned int offset = max(skb_transport_offset(skb), 0);
	const struct tcphdr *tcp;
	struct tcphdr buffer;

	if (!skb_is_gso_tcp(skb))
		return offset + sizeof(struct udphdr);
	tcp = skb_header_pointer(skb, offset, sizeof(buffer), &buffer);
	return offset + (tcp ? __tcp_hdrlen(tcp) : 0);
}

/* A merged buffer costs what its frames would have. */
static u64 ipvr_units_of(const struct sk_buff *skb, bool packets)
{
	unsigned int frames = 1, headers = 0;

	if (skb_is_gso(skb)) {
		headers = ipvr_gso_headers(skb);
		if (skb->len > headers)
			frames = DIV_ROUND_UP(skb->len - headers, skb_shinfo(skb)->gso_size);
	}
	return packets ? frames : skb->len + (u64)frames * (ETH_HLEN + headers) - headers;
}

/* Takes @cost from a bucket, if that allows it.  @skb may be NULL, and is then not vital. */
static __always_inline bool ipvr_pay(const struct ipvr_price *price, atomic64_t *bucket, u64 cost,
				     const struct sk_buff *skb)
{
	u64 now = ipvr_limit_now(), slack = price->config.slack, ahead;
	s64 due = atomic64_read(bucket);

	do {
		ahead = due - now;
		if (ahead >= IPVR_MAX_AHEAD)
			ahead = 0;
		if (ahead > slack &&
		    (ahead > slack + price->reserve || !skb || !ipvr_is_vital(skb)))
			return false;
	} while (!atomic64_try_cmpxchg_relaxed(bucket, &due, now + ahead + cost));
	return true;
}

void ipvr_meter_fill(atomic64_t *due)
{
	atomic64_set(due, ipvr_limit_now());
}

bool ipvr_meter_charge(const struct ipvr_price *price, atomic64_t *due, unsigned int len)
{
	return ipvr_pay(price, due, ipvr_time_of(price->config.cost, price->rate.packets ? 1 : len),
			NULL);
}

/* Returns whether @skb, whose data begins after its Ethernet header, may pass.  If it is
 * @unseen by the card that polices the router, that is to be charged too.  Needs RCU.
 */
bool ipvr_limit_charge(struct ipvr_limit *limit, const struct sk_buff *skb, bool unseen)
{
	const struct ipvr_price *price = rcu_dereference(limit->price);
	u64 cost;

	if (!price)
		return true;
	cost = ipvr_time_of(price->config.cost, ipvr_units_of(skb, price->rate.packets));
	if (!ipvr_pay(price, &limit->due, cost, skb))
		return false;
	if (unseen)
		atomic64_add(cost, &limit->unseen);
	return true;
}
