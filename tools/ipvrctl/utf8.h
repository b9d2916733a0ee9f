/* SPDX-License-Identifier: GPL-2.0 */
/* Which bytes of a user's text can be shown as they are. */
#ifndef IPVRCTL_UTF8_H
#define IPVRCTL_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <linux/types.h>

__u32 utf8_decode(const char *text, size_t *len);
bool utf8_is_visible(__u32 c);

#endif /* IPVRCTL_UTF8_H */
