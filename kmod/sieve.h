/* SPDX-License-Identifier: GPL-2.0 */
/* A counting filter over a router's IPv4 guards.  It shows most sources not to be
 * the router's own, which spares them a walk of the trie.
 */
#ifndef _IPVR_SIEVE_H
#define _IPVR_SIEVE_H

#include <linux/hash.h>
#include <linux/in.h>
#include <linux/limits.h>

#include "peek.h"

#define IPVR_SIEVE_ORDER	9

/**
 * struct ipvr_sieve - which IPv4 addresses may be under a guard
 * @prefixes: the guards that are shorter than an address, loopback's apart
 * @hosts: the others, by their hash.  A count that reaches its limit stays there.
 *
 * It changes under ipvr_lock, and packets read it.
 */
struct ipvr_sieve {
	u32 prefixes;
	u8 hosts[1 << IPVR_SIEVE_ORDER];
};

static inline u32 ipvr_sieve_hash(__be32 addr)
{
	return hash_32((__force u32)addr, IPVR_SIEVE_ORDER);
}

/* Whether @addr, which is not a loopback address, may be under a guard. */
static inline bool ipvr_sieve_holds(const struct ipvr_sieve *sieve, __be32 addr)
{
	return ipvr_peek(sieve->prefixes) || ipvr_peek(sieve->hosts[ipvr_sieve_hash(addr)]);
}

/* @change is 1 for a new guard, and -1 for one that has gone. */
static inline void ipvr_sieve_count(struct ipvr_sieve *sieve, __be32 prefix, u8 len, int change)
{
	u8 *count = &sieve->hosts[ipvr_sieve_hash(prefix)];

	if (len >= 8 && ipv4_is_loopback(prefix))
		return;
	if (len < 32)
		WRITE_ONCE(sieve->prefixes, sieve->prefixes + change);
	else if (*count < U8_MAX)
		WRITE_ONCE(*count, *count + change);
}

#endif /* _IPVR_SIEVE_H */
