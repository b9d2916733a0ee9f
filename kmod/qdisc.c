// SPDX-License-Identifier: GPL-2.0
/* Each router gets an equal share of the bytes, and so does the host.  There are no
 * options, since tc can give none to a qdisc that it doesn't know.
 */

#include <ipvr/compat.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <net/pkt_sched.h>

#include "fair.h"
#include "qdisc.h"
#include "rights.h"
#include "vital.h"

/* The memory allowed for each frame of the device's txqueuelen. */
#define IPVR_QDISC_FRAME	SZ_2K

static int ipvr_qdisc_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free)
{
	size_t limit = size_mul(READ_ONCE(qdisc_dev(sch)->tx_queue_len), IPVR_QDISC_FRAME);
	u32 tenant = ipvr_sender(skb);

	if (!ipvr_fair_enqueue(qdisc_priv(sch), skb, tenant, ipvr_frame_is_vital(skb), limit))
		return qdisc_drop(skb, sch, to_free);

	/* Either would keep the router's namespace for as long as the frame waits. */
	if (tenant) {
		skb_orphan(skb);
		nf_reset_ct(skb);
	}
	qdisc_qstats_backlog_inc(sch, skb);
	sch->q.qlen++;
	return NET_XMIT_SUCCESS;
}

static struct sk_buff *ipvr_qdisc_dequeue(struct Qdisc *sch)
{
	struct ipvr_fair *fair = qdisc_priv(sch);
	struct sk_buff *skb = ipvr_fair_dequeue(fair);

	if (!skb)
		return NULL;
	ipvr_fair_charge(fair, qdisc_pkt_len(skb));
	qdisc_bstats_update(sch, skb);
	qdisc_qstats_backlog_dec(sch, skb);
	sch->q.qlen--;
	return skb;
}

static int ipvr_qdisc_init(struct Qdisc *sch, struct nlattr *opt, struct netlink_ext_ack *extack)
{
	/* The core resets even a qdisc that it has failed to make. */
	ipvr_fair_init(qdisc_priv(sch), ETH_FRAME_LEN);

	/* A tenant's would pin the module.  One without a handle is the host's default. */
	if (sch->handle && !ipvr_caller_is_admin()) {
		NL_SET_ERR_MSG(extack, IPVR_HOST_ONLY);
		return -EPERM;
	}
	if (opt && nla_len(opt)) {
		NL_SET_ERR_MSG_ATTR(extack, opt, "The ipvr qdisc has no options");
		return -EINVAL;
	}
	sch->flags |= TCQ_F_CAN_BYPASS;
	return 0;
}

static void ipvr_qdisc_reset(struct Qdisc *sch)
{
	ipvr_fair_reset(qdisc_priv(sch));
}

static struct Qdisc_ops ipvr_qdisc_ops __read_mostly = {
	.id = "ipvr",
	.priv_size = sizeof(struct ipvr_fair),
	.enqueue = ipvr_qdisc_enqueue,
	.dequeue = ipvr_qdisc_dequeue,
	.peek = qdisc_peek_dequeued,
	.init = ipvr_qdisc_init,
	.reset = ipvr_qdisc_reset,
	.owner = THIS_MODULE,
};
MODULE_ALIAS_NET_SCH("ipvr");

bool ipvr_qdisc_is_ours(const struct Qdisc *sch)
{
	return sch->ops == &ipvr_qdisc_ops;
}

int __init ipvr_qdisc_register(void)
{
	return register_qdisc(&ipvr_qdisc_ops);
}

void ipvr_qdisc_unregister(void)
{
	unregister_qdisc(&ipvr_qdisc_ops);
}
