// SPDX-License-Identifier: GPL-2.0

#include <linux/sched/signal.h>

#include "audit.h"
#include "label.h"
#include "offload_priv.h"

static void ipvr_audit_tries(struct ipvr_router *router, struct ipvr_audit *audit)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);
	struct ipvr_card_usage usage = {};
	enum ipvr_family family;
	struct ipvr_fib *fib;
	unsigned long id;

	audit->on_card = ipvr_offload_active(router);
	if (audit->on_card)
		ipvr_card_usage(router->offload.card, &usage);

	xa_for_each(&router->fibs, id, fib) {
		for (family = 0; family < IPVR_FAMILIES; family++) {
			ipvr_heap_check(&fib->heaps[family], &audit->sw);
			if (audit->on_card && fib->offload)
				ipvr_trie_check(&fib->offload->tries[family].trie, usage.sram.size,
						&audit->hw);
		}
	}
	if (labels && labels->compiled)
		ipvr_heap_check(&labels->heap, &audit->sw);
	if (audit->on_card && ipvr_card_labels_trie(router))
		ipvr_trie_check(ipvr_card_labels_trie(router), usage.sram.size, &audit->hw);
}

/* The sync brings the IPv6 routes in line, some of whose changes Linux never announces. */
static int ipvr_audit_once(struct ipvr_router *router, struct ipvr_audit *audit)
{
	int err = ipvr_mirror_sync(router);

	*audit = (struct ipvr_audit){};
	if (err || READ_ONCE(router->mirror.shed))
		return err;

	/* A walk beside changes to the kernel's trie may stumble, but hardly twice. */
	err = ipvr_audit_routes4(router, &audit->routes);
	if (!err && audit->routes.wrong)
		err = ipvr_audit_routes4(router, &audit->routes);
	if (err)
		return err;

	mutex_lock(&ipvr_lock);
	audit->mirrored = router->mirror.compiled;
	if (audit->mirrored)
		ipvr_audit_tries(router, audit);
	mutex_unlock(&ipvr_lock);
	return 0;
}

static bool ipvr_audit_is_clean(const struct ipvr_audit *audit)
{
	return !audit->routes.wrong && !audit->sw.wrong && !audit->hw.wrong;
}

/* A repair trusts none of the copies: the router punts while all are made afresh. */
int ipvr_audit_router(struct ipvr_router *router, bool repair, struct ipvr_audit *audit)
{
	int err = ipvr_audit_once(router, audit);
	struct ipvr_audit after;

	if (err || ipvr_audit_is_clean(audit))
		return err;
	pr_warn_ratelimited("ipvr: router %s: audit found %u routes and %u ranges wrong\n",
			    router->name, audit->routes.wrong, audit->sw.wrong + audit->hw.wrong);
	if (!repair)
		return 0;

	mutex_lock(&ipvr_lock);
	if (ipvr_labels_of(router))
		ipvr_labels_discard(router);
	ipvr_mirror_commit(router);
	mutex_unlock(&ipvr_lock);
	ipvr_mirror_lose(router);

	err = ipvr_audit_once(router, &after);
	audit->repaired = !err && ipvr_audit_is_clean(&after);
	return err;
}

/* Lets go of ipvr_lock between pieces.  No move can leave words staged meanwhile, and the
 * card can't be suspended, since both need ipvr_admin_lock.
 */
int ipvr_audit_sram(struct ipvr_card *card, bool repair, struct ipvr_tally *tally)
{
	struct ipvr_card_usage usage;
	u32 addr = 0;
	int err = 0;

	lockdep_assert_held(&ipvr_admin_lock);

	*tally = (struct ipvr_tally){};
	ipvr_card_read_usage(card, &usage);
	while (!err && addr < usage.sram_span) {
		mutex_lock(&ipvr_lock);
		err = ipvr_sram_verify_piece(card, &addr, usage.sram_span, repair, tally);
		mutex_unlock(&ipvr_lock);
		ipvr_card_progress(card, IPVR_STEP_KIND_READING, addr, usage.sram_span);
		if (fatal_signal_pending(current))
			err = -EINTR;
		cond_resched();
	}
	if (tally->wrong)
		dev_warn_ratelimited(card->dev, "audit found %u words of the SRAM wrong\n",
				     tally->wrong);
	return err;
}
