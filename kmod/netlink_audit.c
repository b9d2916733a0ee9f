// SPDX-License-Identifier: GPL-2.0
/* The netlink commands that audit.  The caller holds ipvr_admin_lock. */

#include <linux/device.h>

#include "audit.h"
#include "card.h"
#include "netlink.h"
#include "router.h"

struct ipvr_nl_audit {
	struct ipvr_router *router;
	struct ipvr_card *card;
	struct ipvr_audit results;
	struct ipvr_tally sram;
};

static int ipvr_nl_put_tally(struct sk_buff *msg, int type, const struct ipvr_tally *tally)
{
	struct nlattr *nest = nla_nest_start(msg, type);

	if (!nest || nla_put_u32(msg, IPVR_A_AUDIT_CHECKED, tally->checked) ||
	    nla_put_u32(msg, IPVR_A_AUDIT_WRONG, tally->wrong))
		return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

static int ipvr_nl_fill_audit(struct sk_buff *msg, void *object)
{
	const struct ipvr_nl_audit *audit = object;
	const struct ipvr_audit *results = &audit->results;

	if ((audit->card && nla_put_string(msg, IPVR_A_CARD, dev_name(audit->card->dev))) ||
	    (results->repaired && nla_put_flag(msg, IPVR_A_REPAIR)))
		return -EMSGSIZE;
	if (!audit->router)
		return ipvr_nl_put_tally(msg, IPVR_A_SRAM_AUDIT, &audit->sram);

	return ipvr_nl_put_router(msg, audit->router, audit->card) ||
	       (results->mirrored &&
		(ipvr_nl_put_tally(msg, IPVR_A_ROUTES_AUDIT, &results->routes) ||
		 ipvr_nl_put_tally(msg, IPVR_A_SW_AUDIT, &results->sw))) ||
	       (results->on_card && ipvr_nl_put_tally(msg, IPVR_A_HW_AUDIT, &results->hw));
}

int ipvr_nl_router_audit(struct ipvr_router *router, struct genl_info *info)
{
	struct ipvr_nl_audit audit = { .router = router };
	int err = ipvr_audit_router(router, info->attrs[IPVR_A_REPAIR], &audit.results);

	if (err == -EBUSY)
		GENL_SET_ERR_MSG(info, "Routes change too fast to compare");
	audit.card = READ_ONCE(router->offload.card);
	return err ?: ipvr_nl_reply(info, ipvr_nl_fill_audit, &audit);
}

static struct ipvr_card *ipvr_nl_card(struct genl_info *info)
{
	const char *name = ipvr_nl_string(info, IPVR_A_CARD);
	struct ipvr_card *card;

	if (!name)
		return ERR_PTR(-EINVAL);
	list_for_each_entry(card, &ipvr_cards, list)
		if (!strcmp(dev_name(card->dev), name))
			return card;
	NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[IPVR_A_CARD], "No such card");
	return ERR_PTR(-ENODEV);
}

int ipvr_nl_card_audit(struct genl_info *info)
{
	struct ipvr_nl_audit audit = { .card = ipvr_nl_card(info) };
	bool repair = info->attrs[IPVR_A_REPAIR];
	struct ipvr_tally after;
	int err;

	if (IS_ERR(audit.card))
		return PTR_ERR(audit.card);
	if (audit.card->suspended == IPVR_DISPLACED_CARD_LOADING) {
		GENL_SET_ERR_MSG(info, "The card is being loaded");
		return -EBUSY;
	}

	err = audit.card->suspended ? -EIO : ipvr_audit_sram(audit.card, repair, &audit.sram);
	if (!err && repair && audit.sram.wrong) {
		err = ipvr_audit_sram(audit.card, false, &after);
		audit.results.repaired = !after.wrong;
	}
	if (err == -EIO)
		GENL_SET_ERR_MSG(info, "The card has failed");
	else if (err == -EOPNOTSUPP)
		GENL_SET_ERR_MSG(info, "The card's shell can't read its SRAM back");
	return err ?: ipvr_nl_reply(info, ipvr_nl_fill_audit, &audit);
}
