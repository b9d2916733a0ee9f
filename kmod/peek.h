/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _IPVR_PEEK_H
#define _IPVR_PEEK_H

#include <linux/compiler.h>

/* Reads a word that is only tested, and never followed or read again.  A torn read does
 * no harm there, and without READ_ONCE() the load becomes part of the test.
 */
#define ipvr_peek(word)	((__force unsigned long)data_race(word))

#endif /* _IPVR_PEEK_H */
