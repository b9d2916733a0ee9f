/* SPDX-License-Identifier: GPL-2.0 */
/* The commands that show what ipvr is doing: see docs/observing.md. */
#ifndef IPVRCTL_OBSERVE_H
#define IPVRCTL_OBSERVE_H

#include "ipvrctl.h"

extern const struct object monitor_object, top_object, audit_object, metrics_object;

/* On success the caller frees @replies->data. */
static inline int fetch_all(__u8 cmd, struct replies *replies)
{
	struct request req;

	request_init(&req, cmd, NLM_F_DUMP);
	return request_fetch(&req, replies);
}

/* Declares "reply". */
#define for_each_reply(replies) \
	for (struct reply reply = {}; replies_next(replies, &reply);)

#endif /* IPVRCTL_OBSERVE_H */
