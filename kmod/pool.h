/* SPDX-License-Identifier: GPL-2.0 */
/* What ipvr.ko needs of a pool beyond what plane.h offers to drivers. */
#ifndef _IPVR_POOL_H
#define _IPVR_POOL_H

#include <ipvr/plane.h>

int ipvr_pool_grow(struct ipvr_pool *pool, u32 size);
size_t ipvr_pool_memory(const struct ipvr_pool *pool);

#endif /* _IPVR_POOL_H */
