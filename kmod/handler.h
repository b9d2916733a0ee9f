/* SPDX-License-Identifier: GPL-2.0 */
/* Handlers: processes that take frames from a router's tables, through /dev/ipvr. */
#ifndef _IPVR_HANDLER_H
#define _IPVR_HANDLER_H

#include <linux/ipvr_dev.h>
#include <linux/poll.h>

struct ipvr_handler;
struct ipvr_router;
struct ipvr_view;

/* These are for the file, and need no lock. */
struct ipvr_handler *ipvr_handler_attach(const struct ipvr_attach *attach,
					 wait_queue_head_t *readers);
void ipvr_handler_detach(struct ipvr_handler *handler);
ssize_t ipvr_handler_read(struct ipvr_handler *handler, char __user *bytes, size_t room, bool wait);
ssize_t ipvr_handler_write(struct ipvr_handler *handler, const char __user *bytes, size_t count);
__poll_t ipvr_handler_events(const struct ipvr_handler *handler);

/* Under ipvr_lock. */
void ipvr_handlers_orphan(struct ipvr_router *router);

/* Returns whether the handler has taken a copy.  Needs RCU, and bottom halves off. */
bool ipvr_handler_give(struct ipvr_router *router, unsigned int number,
		       const struct ipvr_view *view);

#endif /* _IPVR_HANDLER_H */
