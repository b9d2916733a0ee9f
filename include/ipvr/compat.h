/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the kernels that ipvr supports. */
#ifndef _IPVR_COMPAT_H
#define _IPVR_COMPAT_H

#include <linux/version.h>

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 6, 0)
#include <net/page_pool/helpers.h>
#else
#include <net/page_pool.h>
#endif

#endif /* _IPVR_COMPAT_H */
