// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

MODULE_DESCRIPTION("Isolated IP routers with a fast forwarding plane");
MODULE_LICENSE("GPL");
