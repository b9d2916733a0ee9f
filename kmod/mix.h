/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _IPVR_MIX_H
#define _IPVR_MIX_H

#include <linux/math64.h>

/* One step of a hash of words that a tenant or a sender chooses.  @factor is a random secret.
 *
 * It keeps both halves of the product.  In the low one alone, a word's top bit would change
 * only itself, whatever the factor, and the next word could undo that.
 */
static __always_inline u64 ipvr_mix(u64 hash, u64 word, u64 factor)
{
	hash ^= word;
	return hash * factor ^ mul_u64_u64_shr(hash, factor, 64);
}

#endif /* _IPVR_MIX_H */
