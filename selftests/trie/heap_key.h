/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _HEAP_KEY_H
#define _HEAP_KEY_H

#include "heap.h"
#include "model.h"

/* Looks a key up as the software plane does, in the family of @key_len. */
static inline u16 heap_lookup(const struct ipvr_heap *heap, u8 key_len,
			      const struct key *key)
{
	struct in6_addr addr;

	memcpy(&addr, key, sizeof(addr));
	return key_len == 32 ? ipvr_heap_lookup4(heap, addr.s6_addr32[0]) :
			       ipvr_heap_lookup6(heap, &addr);
}

#endif /* _HEAP_KEY_H */
