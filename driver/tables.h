/* SPDX-License-Identifier: GPL-2.0 */
/* The plane's tables.  ipvr.ko serializes all calls, so nothing here locks.
 * Memory is device-managed unless there is a _fini function.  It suffices for
 * the largest plane, so that a load allocates nothing and can't fail halfway.
 */
#ifndef _IPVR_PCI_TABLES_H
#define _IPVR_PCI_TABLES_H

#include <linux/bitfield.h>
#include <linux/completion.h>

#include <ipvr/plane.h>

#include "regs.h"
#include "ring.h"

#define IPVR_MAX_ROUTER_SLOTS	(FIELD_MAX(IPVR_HW_IFACE_ROUTER) + 1)
#define IPVR_MAX_IFACE_SLOTS	(FIELD_MAX(IPVR_HW_HOP_IFACE) + 1)
#define IPVR_MAX_HOP_SLOTS	BIT(16)	/* a leaf is 16 bits wide */
#define IPVR_MAX_BUCKETS	BIT(16)

/**
 * struct ipvr_cmd - the command ring
 * @ring: its words
 * @queued: words ever put in it, which names a position that never wraps
 * @done: words that the card is known to have finished
 * @interrupt: completed by each interrupt
 * @reply: where the card puts what a command reads
 * @reply_dma: its bus address
 */
struct ipvr_cmd {
	struct ipvr_ring ring;
	u64 queued;
	u64 done;
	struct completion interrupt;
	__le64 *reply;
	dma_addr_t reply_dma;
};

#define IPVR_CMD_MAX_WORDS	1024

int ipvr_cmd_init(struct ipvr_pci *pci);
void ipvr_cmd_queue(struct ipvr_pci *pci, enum ipvr_hw_op op, u32 index,
		    u16 count, const u64 *words, u32 nr_words);
void ipvr_cmd_restart(struct ipvr_pci *pci, u16 index);
int ipvr_cmd_kick(struct ipvr_pci *pci);
u64 ipvr_cmd_progress(struct ipvr_pci *pci);
int ipvr_cmd_wait(struct ipvr_pci *pci, u64 position);
const __le64 *ipvr_cmd_read(struct ipvr_pci *pci, enum ipvr_hw_op op, u32 index,
			    u16 count);

static inline void ipvr_cmd_write(struct ipvr_pci *pci, enum ipvr_hw_op op,
				  u32 index, u64 word)
{
	ipvr_cmd_queue(pci, op, index, 1, &word, 1);
}

typedef void ipvr_release_fn(struct ipvr_pci *pci, u32 what, u32 detail);

/**
 * struct ipvr_reclaim - a queue of things that lookups may still hold
 * @entries: the queue
 * @head: index of the oldest
 * @fenced: index of the oldest that no fence follows yet
 * @tail: index after the newest
 */
struct ipvr_reclaim {
	struct ipvr_retired *entries;
	u32 head;
	u32 fenced;
	u32 tail;
};

int ipvr_reclaim_init(struct ipvr_pci *pci);
void ipvr_reclaim_defer(struct ipvr_pci *pci, ipvr_release_fn *release,
			u32 what, u32 detail);
void ipvr_reclaim_poll(struct ipvr_pci *pci);
int ipvr_reclaim_sync(struct ipvr_pci *pci);
bool ipvr_reclaim_drain(struct ipvr_pci *pci);

/**
 * struct ipvr_sram - the SRAM, which holds the hops and then the tries
 * @pool: its words
 * @hops: how many of the first are the hops'
 * @live: a bit for each word that is allocated and not yet freed
 * @pages: what is staged in each page of the host's copy
 */
struct ipvr_sram {
	struct ipvr_pool *pool;
	u32 hops;
	unsigned long *live;
	struct ipvr_sram_page *pages;
};

int ipvr_sram_init(struct ipvr_pci *pci);
void ipvr_sram_resize(struct ipvr_pci *pci, u32 hops);
void ipvr_sram_stage(struct ipvr_pci *pci, u32 addr, u32 len);
void ipvr_sram_flush(struct ipvr_pci *pci);
void ipvr_sram_discard(struct ipvr_pci *pci, u32 addr, u32 len);
void ipvr_sram_set(struct ipvr_pci *pci, u32 addr, u64 word);
int ipvr_sram_verify(struct ipvr_pci *pci, u32 addr, u32 len, bool repair,
		     struct ipvr_tally *tally);
void ipvr_sram_fini(struct ipvr_pci *pci);
void ipvr_sram_usage(struct ipvr_pci *pci, struct ipvr_card_usage *usage);

/**
 * struct ipvr_slots - the numbers of one table
 * @taken: a bit for each that is reserved, in use or waiting for a fence
 * @count: how many there are, with the reserved ones
 * @next: where the search for a free one starts
 * @usage: how many are in use, of how many
 */
struct ipvr_slots {
	unsigned long *taken;
	u32 count;
	u32 next;
	struct ipvr_usage usage;
};

int ipvr_slots_init(struct ipvr_pci *pci);
void ipvr_slots_resize(struct ipvr_pci *pci, enum ipvr_slot_kind kind, u32 count);
int ipvr_slots_get(struct ipvr_pci *pci, enum ipvr_slot_kind kind);
void ipvr_slots_put(struct ipvr_pci *pci, enum ipvr_slot_kind kind, u32 slot);

/**
 * struct ipvr_hop_use - the driver's copy of the card's bitmap of used hops
 * @used: hops that forwarded a packet, and have not been asked about since
 * @stale: hops for which the copy must be refreshed before it is believed
 * @expires: when that becomes so for all, in jiffies
 */
struct ipvr_hop_use {
	unsigned long *used;
	unsigned long *stale;
	unsigned long expires;
};

int ipvr_hops_init(struct ipvr_pci *pci);
void ipvr_hops_reset(struct ipvr_pci *pci);
void ipvr_hops_clear(struct ipvr_pci *pci, u32 hop);
void ipvr_hops_released(struct ipvr_pci *pci, u32 hop);
void ipvr_hops_set(struct ipvr_pci *pci, u32 hop,
		   const struct ipvr_hop_config *config);
bool ipvr_hops_used(struct ipvr_pci *pci, u32 hop);

/**
 * struct ipvr_classifier - a copy of the card's hash table of interfaces
 * @buckets: each bucket's chain, in the card's order
 * @entries: each interface's place
 */
struct ipvr_classifier {
	struct hlist_head *buckets;
	struct ipvr_classifier_entry *entries;
};

int ipvr_classifier_init(struct ipvr_pci *pci);
int ipvr_classifier_set(struct ipvr_pci *pci, u32 iface,
			const struct ipvr_iface_config *config);
void ipvr_classifier_clear(struct ipvr_pci *pci, u32 iface);

/* A row's counts are its packets, and then its bytes. */
#define IPVR_ROW_COUNT_WORDS	2

void ipvr_shape_read(struct ipvr_pci *pci);
void ipvr_rows_set(struct ipvr_pci *pci, u32 granule, const struct ipvr_row *rows);
int ipvr_rows_read_counts(struct ipvr_pci *pci, u32 first, u32 len, struct ipvr_count *counts);
void ipvr_instruction_set(struct ipvr_pci *pci, u32 number,
			  const struct ipvr_instruction *instruction);
void ipvr_entry_set(struct ipvr_pci *pci, u32 iface, u32 link, u16 start);

int ipvr_plane_init(struct ipvr_pci *pci);
int ipvr_plane_attach(struct ipvr_pci *pci);
void ipvr_plane_detach(struct ipvr_pci *pci);
void ipvr_plane_fini(struct ipvr_pci *pci);

static inline u8 ipvr_source_field(enum ipvr_source_check check)
{
	static const u8 fields[] = {
		[IPVR_SOURCE_ANY]	= IPVR_HW_SOURCE_ANY,
		[IPVR_SOURCE_LOOSE]	= IPVR_HW_SOURCE_LOOSE,
		[IPVR_SOURCE_STRICT]	= IPVR_HW_SOURCE_STRICT,
	};

	return fields[check];
}

static inline u64 ipvr_root_word(const struct ipvr_root *root)
{
	if (!root->valid)
		return 0;
	return FIELD_PREP(IPVR_HW_ROOT_ADDR, root->addr) |
	       FIELD_PREP(IPVR_HW_ROOT_BITS, root->bits) | IPVR_HW_ROOT_VALID;
}

#endif /* _IPVR_PCI_TABLES_H */
