// SPDX-License-Identifier: GPL-2.0
/* The mirror's IPv4 routes, compared with the kernel's while those go on changing.
 *
 * A module can list the kernel's routes only from atomic context, and can't ask for one
 * prefix.  So prefixes are hashed into buckets, to which the kernel's routes add a digest
 * and from which the mirror's take it.  The mirror stands still meanwhile, and a bucket
 * is excused if a change to one of its prefixes is waiting.
 */

#include <ipvr/compat.h>
#include <linux/jhash.h>
#include <linux/rtnetlink.h>
#include <net/fib_notifier.h>
#include <net/ip_fib.h>

#include "audit.h"
#include "router.h"

#define IPVR_MIN_BUCKETS	4096U
#define IPVR_MAX_BUCKETS	1048576U

struct ipvr_bucket {
	u32 balance;
	bool excused;
};

/**
 * struct ipvr_ledger - a comparison
 * @nb: hears the kernel's list
 * @task: the one that asks for it
 * @listed: the kernel has given it once, and is repeating it since a route has changed
 * @router: whose routes they are
 * @table: the one that is being walked
 * @routes: how many the kernel has listed
 * @nr_buckets: a power of two
 * @buckets: the sums
 */
struct ipvr_ledger {
	struct notifier_block nb;
	struct task_struct *task;
	bool listed;
	struct ipvr_router *router;
	u32 table;
	u32 routes;
	u32 nr_buckets;
	struct ipvr_bucket buckets[];
};

static u32 ipvr_prefix_hash(u32 table, const u8 *key, u8 len)
{
	return jhash_3words(table, get_unaligned_be32(key), len, 0);
}

static struct ipvr_bucket *ipvr_ledger_bucket(struct ipvr_ledger *ledger, u32 prefix)
{
	return &ledger->buckets[prefix & (ledger->nr_buckets - 1)];
}

/* Of the local table, the mirror keeps only the prefixes. */
static void ipvr_ledger_enter(struct ipvr_ledger *ledger, int sign, u32 table, const u8 *key,
			      u8 len, const struct fib_info *fi, dscp_t dscp)
{
	u32 prefix = ipvr_prefix_hash(table, key, len), digest = prefix;

	if (table != RT_TABLE_LOCAL)
		digest = jhash(&fi, sizeof(fi), prefix + inet_dscp_to_dsfield(dscp));
	ipvr_ledger_bucket(ledger, prefix)->balance += sign * (digest | 1);
}

static int ipvr_ledger_event(struct notifier_block *nb, unsigned long event, void *ptr)
{
	struct ipvr_ledger *ledger = container_of(nb, struct ipvr_ledger, nb);
	struct fib_entry_notifier_info *route;
	struct fib_notifier_info *info = ptr;
	__be32 dst;

	/* For a moment it hears real changes too, which it must not refuse. */
	if (!in_task() || current != ledger->task)
		return NOTIFY_DONE;
	if (ledger->listed)
		return notifier_from_errno(-ECANCELED);
	if (info->family != AF_INET || event != FIB_EVENT_ENTRY_REPLACE)
		return NOTIFY_DONE;

	route = container_of(info, struct fib_entry_notifier_info, info);
	dst = htonl(route->dst);
	ipvr_ledger_enter(ledger, 1, route->tb_id, (u8 *)&dst, route->dst_len, route->fi,
			  route->dscp);
	ledger->routes++;
	return NOTIFY_DONE;
}

static void ipvr_ledger_listed(struct notifier_block *nb)
{
	container_of(nb, struct ipvr_ledger, nb)->listed = true;
}

/* RTNL is held from the first sign of a change to the last, so passing through it leaves
 * none half made.
 */
static int ipvr_ledger_credit(struct ipvr_ledger *ledger)
{
	struct net *net = ledger->router->net;
	int err;

	rtnl_lock();
	rtnl_unlock();
	err = register_fib_notifier(net, &ledger->nb, ipvr_ledger_listed, NULL);
	if (!err)
		unregister_fib_notifier(net, &ledger->nb);
	rtnl_lock();
	rtnl_unlock();
	return ledger->listed ? 0 : err;
}

static void ipvr_ledger_excuse(struct ipvr_ledger *ledger, u32 table, const u8 *key, u8 len)
{
	ipvr_ledger_bucket(ledger, ipvr_prefix_hash(table, key, len))->excused = true;
}

static void ipvr_ledger_debit_route(void *arg, const u8 *key, u8 len, u16 leaf)
{
	struct ipvr_ledger *ledger = arg;
	const struct ipvr_hop *hop = ipvr_hop_of(&ledger->router->hops, leaf);

	if (leaf == IPVR_LEAF_FULL)
		ipvr_ledger_excuse(ledger, ledger->table, key, len);
	else
		ipvr_ledger_enter(ledger, -1, ledger->table, key, len, hop ? hop->fi : NULL,
				  hop ? hop->dscp : inet_dsfield_to_dscp(0));
	ipvr_mirror_yield(ledger->router);
}

static void ipvr_ledger_debit_guard(void *arg, const u8 *key, u8 len, u16 causes)
{
	if (causes & IPVR_GUARD_LOCAL_TABLE)
		ipvr_ledger_enter(arg, -1, RT_TABLE_LOCAL, key, len, NULL, inet_dsfield_to_dscp(0));
}

static void ipvr_ledger_waiting(void *arg, const struct ipvr_event *event)
{
	if (event->type == IPVR_EVENT_ROUTE4)
		ipvr_ledger_excuse(arg, event->table, event->addr.key, event->len);
}

static int ipvr_ledger_balance(struct ipvr_ledger *ledger, struct ipvr_tally *tally)
{
	struct ipvr_router *router = ledger->router;
	struct ipvr_fib *fib;
	unsigned long i;

	if (!ipvr_mirror_peek(router, ipvr_ledger_waiting, ledger))
		return -EBUSY;
	ipvr_rib_walk(&router->guards[IPVR_V4], ipvr_ledger_debit_guard, ledger);
	xa_for_each(&router->fibs, i, fib) {
		ledger->table = fib->id;
		ipvr_rib_walk(&fib->tables[IPVR_V4].routes, ipvr_ledger_debit_route, ledger);
	}

	*tally = (struct ipvr_tally){ .checked = ledger->routes };
	for (i = 0; i < ledger->nr_buckets; i++)
		tally->wrong += ledger->buckets[i].balance && !ledger->buckets[i].excused;
	return 0;
}

/* Prefixes that differ and share a bucket count once.  Returns -EBUSY if changes were lost. */
int ipvr_audit_routes4(struct ipvr_router *router, struct ipvr_tally *tally)
{
	struct ipvr_ledger *ledger;
	int err = -ENOMEM;
	u32 size;

	ipvr_mirror_freeze(router);
	size = clamp(ipvr_fibs_count(router, IPVR_V4), IPVR_MIN_BUCKETS, IPVR_MAX_BUCKETS);
	size = roundup_pow_of_two(size);
	mutex_unlock(&ipvr_lock);

	ledger = kvzalloc(struct_size(ledger, buckets, size), GFP_KERNEL);
	if (ledger) {
		ledger->nb.notifier_call = ipvr_ledger_event;
		ledger->task = current;
		ledger->router = router;
		ledger->nr_buckets = size;
		err = ipvr_ledger_credit(ledger);
	}

	mutex_lock(&ipvr_lock);
	err = err ?: ipvr_ledger_balance(ledger, tally);
	ipvr_mirror_thaw(router);
	kvfree(ledger);
	return err;
}
