/* SPDX-License-Identifier: GPL-2.0 */
/* One write to /dev/injector is a struct injection, and then the frames' heads. */
#ifndef _INJECTOR_H
#define _INJECTOR_H

#include <linux/types.h>

#define INJECTOR_HEAD	80

/**
 * struct injection - frames to send
 * @ifindex: the netdev that sends them
 * @len: the bytes in each, of which those after the first INJECTOR_HEAD are zeros
 */
struct injection {
	__u32 ifindex;
	__u32 len;
};

#endif /* _INJECTOR_H */
