/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's notifications.  These print nothing and share nothing, so any thread may call. */
#ifndef IPVRCTL_LISTEN_H
#define IPVRCTL_LISTEN_H

#include "ipvrctl.h"

/* Returns a socket that has joined @group, or NULL with errno set. */
struct mnl_socket *listen_open(const char *group);

/* Waits for a datagram, and passes each notification in it to @hear.  Returns 0, or a negative
 * errno: -ENOBUFS if some were lost, and -ESHUTDOWN if the module has gone.
 */
int listen_next(struct mnl_socket *sock, void (*hear)(const struct reply *reply, void *arg),
		void *arg);

#endif /* IPVRCTL_LISTEN_H */
