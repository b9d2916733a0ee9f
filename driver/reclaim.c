// SPDX-License-Identifier: GPL-2.0
/* Deferred freeing: what RCU is to the software plane, fences are to the card. */
#include "card.h"

/* The queue is of fixed size so that freeing can't fail; if full, it waits. */
#define IPVR_RECLAIM_SIZE	4096

/* One fence serves this many entries. */
#define IPVR_RECLAIM_BATCH	256

struct ipvr_retired {
	u64 fence;	/* the command position after which it is free */
	ipvr_release_fn *release;
	u32 what;
	u32 detail;
};

static struct ipvr_retired *ipvr_retired(struct ipvr_reclaim *reclaim, u32 index)
{
	return &reclaim->entries[index % IPVR_RECLAIM_SIZE];
}

int ipvr_reclaim_init(struct ipvr_pci *pci)
{
	pci->reclaim.entries = devm_kcalloc(pci->dev, IPVR_RECLAIM_SIZE,
					    sizeof(struct ipvr_retired),
					    GFP_KERNEL);
	return pci->reclaim.entries ? 0 : -ENOMEM;
}

static void ipvr_reclaim_fence(struct ipvr_pci *pci)
{
	struct ipvr_reclaim *reclaim = &pci->reclaim;

	ipvr_cmd_queue(pci, IPVR_HW_OP_FENCE, 0, 0, NULL, 0);
	while (reclaim->fenced != reclaim->tail)
		ipvr_retired(reclaim, reclaim->fenced++)->fence = pci->cmd.queued;
}

/* Releases whatever the card has let go of, without waiting. */
void ipvr_reclaim_poll(struct ipvr_pci *pci)
{
	struct ipvr_reclaim *reclaim = &pci->reclaim;
	u64 done;

	if (reclaim->head == reclaim->fenced)
		return;

	done = ipvr_cmd_progress(pci);
	for (; reclaim->head != reclaim->fenced; reclaim->head++) {
		struct ipvr_retired *entry = ipvr_retired(reclaim, reclaim->head);

		if (entry->fence > done)
			break;
		entry->release(pci, entry->what, entry->detail);
	}
}

/* Calls @release once no frame can hold what the commands so far unlinked. */
void ipvr_reclaim_defer(struct ipvr_pci *pci, ipvr_release_fn *release,
			u32 what, u32 detail)
{
	struct ipvr_reclaim *reclaim = &pci->reclaim;

	if (reclaim->tail - reclaim->head == IPVR_RECLAIM_SIZE) {
		ipvr_cmd_wait(pci, ipvr_retired(reclaim, reclaim->head)->fence);
		ipvr_reclaim_poll(pci);
	}

	*ipvr_retired(reclaim, reclaim->tail++) = (struct ipvr_retired) {
		.release = release,
		.what = what,
		.detail = detail,
	};
	if (reclaim->tail - reclaim->fenced == IPVR_RECLAIM_BATCH)
		ipvr_reclaim_fence(pci);
}

/* Waits for all commands and a fence, and releases everything. */
int ipvr_reclaim_sync(struct ipvr_pci *pci)
{
	int err;

	ipvr_reclaim_fence(pci);
	err = ipvr_cmd_wait(pci, pci->cmd.queued);
	ipvr_reclaim_poll(pci);
	return err;
}

/* Releases everything.  Returns false at once if nothing waits. */
bool ipvr_reclaim_drain(struct ipvr_pci *pci)
{
	if (pci->reclaim.head == pci->reclaim.tail)
		return false;

	ipvr_reclaim_sync(pci);
	return true;
}
