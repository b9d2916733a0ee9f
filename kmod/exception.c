// SPDX-License-Identifier: GPL-2.0
/* What Linux has learnt about IPv4 destinations from ICMP messages: redirects
 * and path MTUs.  It keeps them in a table for each path, whose hash key is its
 * secret, so a packet can't look its own up.  A path that has such a table punts
 * until the whole table has been read, and is read again from then on.
 */

#include <linux/if_arp.h>
#include <net/ip.h>

#include "router.h"

static bool ipvr_exception_holds(const struct net *net,
				 const struct fib_nh_exception *exception)
{
	unsigned long expires = READ_ONCE(exception->fnhe_expires);

	return READ_ONCE(exception->fnhe_genid) == fnhe_genid(net) &&
	       !(expires && time_after(jiffies, expires));
}

/* Lowers @mtu to what the table allows.  Returns false if it has a redirect. */
static bool ipvr_exceptions_read(const struct ipvr_hop *hop, const struct fib_nh_common *path,
				 const struct fnhe_hash_bucket *table, u32 *mtu)
{
	const struct net *net = hop->router->net;
	bool use_pmtu = READ_ONCE(net->ipv4.sysctl_ip_fwd_use_pmtu) ||
			ipvr_mtu_locked(hop->fi) || path->nhc_dev->type == ARPHRD_TUNNEL;
	const struct fib_nh_exception *exception;
	unsigned int i;

	for (i = 0; i < FNHE_HASH_SIZE; i++) {
		for (exception = rcu_dereference(table[i].chain); exception;
		     exception = rcu_dereference(exception->fnhe_next)) {
			if (!ipvr_exception_holds(net, exception))
				continue;
			if (READ_ONCE(exception->fnhe_gw))
				return false;
			/* Other path MTUs are for the router's own packets, and for tunnels. */
			if (use_pmtu || READ_ONCE(exception->fnhe_mtu_locked))
				*mtu = min_not_zero(*mtu, READ_ONCE(exception->fnhe_pmtu));
		}
	}
	return true;
}

/* Returns whether any path of @hop has a table. */
static bool ipvr_hop_vet(struct ipvr_hop *hop)
{
	const struct fnhe_hash_bucket *table;
	const struct fib_nh_common *path;
	bool found = false, vetted = true, redirected;
	u32 limit = hop->mtu;
	unsigned int i;

	rcu_read_lock();
	for (i = 0; i < ipvr_hop_paths(hop); i++) {
		path = ipvr_hop_path(hop, i);
		table = path ? rcu_dereference(path->nhc_exceptions) : NULL;
		if (!table)
			continue;
		found = true;
		vetted &= ipvr_exceptions_read(hop, path, table, &limit);
	}
	rcu_read_unlock();

	redirected = !vetted;
	vetted &= found;
	if (limit != hop->limit || vetted != hop->vetted || redirected != hop->redirected) {
		WRITE_ONCE(hop->redirected, redirected);
		WRITE_ONCE(hop->limit, limit);
		WRITE_ONCE(hop->vetted, vetted);
		ipvr_mirror_request(hop->router, IPVR_CHORE_REFRESH);
	}
	return found;
}

bool ipvr_exceptions_due(struct ipvr_router *router)
{
	return READ_ONCE(router->mirror.exceptions) &&
	       time_after_eq(jiffies, router->mirror.vet_after);
}

/* The caller holds ipvr_lock. */
void ipvr_exceptions_vet(struct ipvr_router *router)
{
	unsigned long leaf, start = jiffies;
	struct ipvr_hop *hop;
	bool found = false;

	ipvr_for_each_hop(&router->hops, leaf, hop) {
		if (hop->family == IPVR_V4 && !hop->reason)
			found |= ipvr_hop_vet(hop);
		cond_resched();
	}
	WRITE_ONCE(router->mirror.exceptions, found);
	router->mirror.vet_after = ipvr_watch_rest(start);
}
