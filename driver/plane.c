// SPDX-License-Identifier: GPL-2.0
/* The plane operations, which include/ipvr/plane.h specifies. */
#include <net/devlink.h>

#include "card.h"

static_assert(IPVR_REG_CAP_FEATURES_IPV4 == IPVR_IMAGE_F_IPV4);
static_assert(IPVR_REG_CAP_FEATURES_IPV6 == IPVR_IMAGE_F_IPV6);
static_assert(IPVR_REG_CAP_FEATURES_RULES == IPVR_IMAGE_F_RULES);
static_assert(IPVR_REG_CAP_FEATURES_LABELS == IPVR_IMAGE_F_LABELS);
static_assert(IPVR_REG_CAP_FEATURES_TUNNELS == IPVR_IMAGE_F_TUNNELS);
static_assert(IPVR_REG_CAP_FEATURES_MULTICAST == IPVR_IMAGE_F_MULTICAST);
static_assert(IPVR_REG_CAP_FEATURES_LIMITS == IPVR_IMAGE_F_LIMITS);
static_assert(IPVR_REG_CAP_FEATURES_PROGRAMS == IPVR_IMAGE_F_PROGRAMS);
static_assert(IPVR_HW_MAX_STEPS == IPVR_MAX_STEPS);
static_assert(IPVR_HW_MAX_COPIES == IPVR_MAX_COPIES);

/* The card keeps a limit's slack in units of 2^12 ns, and takes charges below this. */
#define IPVR_SLACK_UNIT		BIT(12 + IPVR_TIME_SHIFT)
#define IPVR_MAX_CHARGE		(BIT_ULL(52) - 1)

static struct ipvr_pci *ipvr_card_pci(struct ipvr_card *card)
{
	return container_of(card, struct ipvr_pci, card);
}

static void ipvr_plane_router_set(struct ipvr_card *card, u32 router,
				  enum ipvr_family family,
				  const struct ipvr_root *root)
{
	ipvr_cmd_write(ipvr_card_pci(card), IPVR_HW_OP_ROUTER,
		       2 * router + (family == IPVR_V6), ipvr_root_word(root));
}

static void ipvr_plane_limit_set(struct ipvr_card *card, u32 tenant,
				 const struct ipvr_limit_config *config)
{
	const u64 words[] = {
		FIELD_PREP(IPVR_HW_RATE_COST, config->cost) |
		FIELD_PREP(IPVR_HW_RATE_PACKETS, config->packets),
		FIELD_PREP(IPVR_HW_BURST_SLACK, DIV_ROUND_UP_ULL(config->slack, IPVR_SLACK_UNIT)),
	};

	ipvr_cmd_queue(ipvr_card_pci(card), IPVR_HW_OP_LIMIT, tenant, 1, words, ARRAY_SIZE(words));
}

static void ipvr_plane_limit_charge(struct ipvr_card *card, u32 tenant, u64 time)
{
	ipvr_cmd_write(ipvr_card_pci(card), IPVR_HW_OP_CHARGE, tenant, min(time, IPVR_MAX_CHARGE));
}

static int ipvr_plane_slot_alloc(struct ipvr_card *card,
				 enum ipvr_slot_kind kind)
{
	struct ipvr_pci *pci = ipvr_card_pci(card);
	int slot = ipvr_slots_get(pci, kind);

	if (slot < 0)
		return slot;

	if (kind == IPVR_SLOT_HOP)
		ipvr_hops_clear(pci, slot);
	else if (kind == IPVR_SLOT_IFACE)
		ipvr_cmd_queue(pci, IPVR_HW_OP_CLEAR_COUNTS, slot, 1, NULL, 0);
	return slot;
}

/* A free router or interface is as a reset leaves it, ready for its next use. */
static void ipvr_plane_slot_free(struct ipvr_card *card,
				 enum ipvr_slot_kind kind, u32 slot)
{
	struct ipvr_pci *pci = ipvr_card_pci(card);
	const struct ipvr_limit_config no_limit = {};
	const struct ipvr_root none = {};

	if (kind == IPVR_SLOT_IFACE) {
		ipvr_classifier_clear(pci, slot);
	} else if (kind == IPVR_SLOT_ROUTER) {
		ipvr_plane_router_set(card, slot, IPVR_V4, &none);
		ipvr_plane_router_set(card, slot, IPVR_V6, &none);
		if (card->caps.features & IPVR_IMAGE_F_LIMITS)
			ipvr_plane_limit_set(card, slot, &no_limit);
	}
	ipvr_slots_put(pci, kind, slot);
}

static int ipvr_plane_iface_set(struct ipvr_card *card, u32 iface,
				const struct ipvr_iface_config *config)
{
	return ipvr_classifier_set(ipvr_card_pci(card), iface, config);
}

static void ipvr_plane_hop_set(struct ipvr_card *card, u32 hop,
			       const struct ipvr_hop_config *config)
{
	ipvr_hops_set(ipvr_card_pci(card), hop, config);
}

static bool ipvr_plane_hop_used(struct ipvr_card *card, u32 hop)
{
	return ipvr_hops_used(ipvr_card_pci(card), hop);
}

static int ipvr_plane_iface_counts(struct ipvr_card *card, u32 iface,
				   struct ipvr_iface_counts *counts)
{
	const __le64 *words;

	words = ipvr_cmd_read(ipvr_card_pci(card), IPVR_HW_OP_READ_COUNTS,
			      iface, 1);
	if (!words)
		return -EIO;

	counts->rx.packets = le64_to_cpu(words[IPVR_HW_COUNT_RX_PACKETS]);
	counts->rx.bytes = le64_to_cpu(words[IPVR_HW_COUNT_RX_BYTES]);
	counts->drop.packets = le64_to_cpu(words[IPVR_HW_COUNT_DROP_PACKETS]);
	counts->drop.bytes = le64_to_cpu(words[IPVR_HW_COUNT_DROP_BYTES]);
	counts->tx.packets = le64_to_cpu(words[IPVR_HW_COUNT_TX_PACKETS]);
	counts->tx.bytes = le64_to_cpu(words[IPVR_HW_COUNT_TX_BYTES]);
	return 0;
}

static void ipvr_plane_rows_set(struct ipvr_card *card, u32 granule, const struct ipvr_row *rows)
{
	ipvr_rows_set(ipvr_card_pci(card), granule, rows);
}

static void ipvr_plane_instruction_set(struct ipvr_card *card, u32 number,
				       const struct ipvr_instruction *instruction)
{
	ipvr_instruction_set(ipvr_card_pci(card), number, instruction);
}

static void ipvr_plane_entry_set(struct ipvr_card *card, u32 iface, u32 link, u16 start)
{
	ipvr_entry_set(ipvr_card_pci(card), iface, link, start);
}

static int ipvr_plane_row_counts(struct ipvr_card *card, u32 first, u32 len,
				 struct ipvr_count *counts)
{
	return ipvr_rows_read_counts(ipvr_card_pci(card), first, len, counts);
}

static void ipvr_plane_stage(struct ipvr_card *card, u32 addr, u32 len)
{
	ipvr_sram_stage(ipvr_card_pci(card), addr, len);
}

static void ipvr_plane_flush(struct ipvr_card *card)
{
	ipvr_sram_flush(ipvr_card_pci(card));
}

static void ipvr_plane_discard(struct ipvr_card *card, u32 addr, u32 len)
{
	ipvr_sram_discard(ipvr_card_pci(card), addr, len);
}

static int ipvr_plane_kick(struct ipvr_card *card)
{
	return ipvr_cmd_kick(ipvr_card_pci(card));
}

static int ipvr_plane_sync(struct ipvr_card *card)
{
	return ipvr_reclaim_sync(ipvr_card_pci(card));
}

static void ipvr_plane_usage(struct ipvr_card *card,
			     struct ipvr_card_usage *usage)
{
	struct ipvr_pci *pci = ipvr_card_pci(card);
	unsigned int kind;

	for (kind = 0; kind < IPVR_SLOT_KINDS; kind++)
		usage->slots[kind] = pci->slots[kind].usage;
	ipvr_sram_usage(pci, usage);
}

static int ipvr_plane_verify(struct ipvr_card *card, u32 addr, u32 len, bool repair,
			     struct ipvr_tally *tally)
{
	return ipvr_sram_verify(ipvr_card_pci(card), addr, len, repair, tally);
}

static int ipvr_plane_load(struct ipvr_card *card, const void *file, size_t len,
			   struct ipvr_load_result *result)
{
	struct ipvr_pci *pci = ipvr_card_pci(card);
	int err;

	devl_lock(pci->devlink);
	err = ipvr_load(pci, file, len, result);
	devl_unlock(pci->devlink);
	return err;
}

static const struct ipvr_card_ops ipvr_plane_ops = {
	.slot_alloc	= ipvr_plane_slot_alloc,
	.slot_free	= ipvr_plane_slot_free,
	.router_set	= ipvr_plane_router_set,
	.limit_set	= ipvr_plane_limit_set,
	.limit_charge	= ipvr_plane_limit_charge,
	.iface_set	= ipvr_plane_iface_set,
	.hop_set	= ipvr_plane_hop_set,
	.hop_used	= ipvr_plane_hop_used,
	.iface_counts	= ipvr_plane_iface_counts,
	.rows_set	= ipvr_plane_rows_set,
	.instruction_set = ipvr_plane_instruction_set,
	.entry_set	= ipvr_plane_entry_set,
	.row_counts	= ipvr_plane_row_counts,
	.stage		= ipvr_plane_stage,
	.flush		= ipvr_plane_flush,
	.discard	= ipvr_plane_discard,
	.kick		= ipvr_plane_kick,
	.sync		= ipvr_plane_sync,
	.usage		= ipvr_plane_usage,
	.verify		= ipvr_plane_verify,
	.load		= ipvr_plane_load,
};

static void ipvr_plane_resize(struct ipvr_pci *pci, const struct ipvr_plane_caps *caps)
{
	pci->card.caps = *caps;
	ipvr_slots_resize(pci, IPVR_SLOT_ROUTER, caps->routers);
	ipvr_slots_resize(pci, IPVR_SLOT_IFACE, caps->ifaces);
	ipvr_slots_resize(pci, IPVR_SLOT_HOP, min_t(u32, caps->hops, IPVR_LEAF_PUNT));
	ipvr_sram_resize(pci, caps->hops);
}

/* Takes the card's plane into use, if it has a usable one.  Its tables are empty. */
int ipvr_plane_attach(struct ipvr_pci *pci)
{
	const struct ipvr_plane_caps caps = {
		.features	= ipvr_rd(pci, IPVR_REG_CAP_FEATURES),
		.routers	= ipvr_rd(pci, IPVR_REG_CAP_ROUTERS),
		.ifaces		= ipvr_rd(pci, IPVR_REG_CAP_IFACES),
		.buckets	= ipvr_rd(pci, IPVR_REG_CAP_BUCKETS),
		.hops		= ipvr_rd(pci, IPVR_REG_CAP_HOPS),
	};

	if (caps.features && ipvr_plane_caps_ok(pci, &caps)) {
		ipvr_plane_resize(pci, &caps);
		ipvr_hops_reset(pci);
		if (caps.features & IPVR_IMAGE_F_PROGRAMS)
			ipvr_shape_read(pci);

		spin_lock_bh(&pci->lock);
		if (!ipvr_failed(pci, IPVR_FAILED_PLANE))
			ipvr_wr(pci, IPVR_REG_CONTROL, IPVR_REG_CONTROL_PLANE);
		spin_unlock_bh(&pci->lock);
	}
	return ipvr_reclaim_sync(pci);
}

/* Forgets the plane, which no router is on, and leaves no command waiting. */
void ipvr_plane_detach(struct ipvr_pci *pci)
{
	const struct ipvr_plane_caps none = {};

	ipvr_reclaim_sync(pci);
	ipvr_plane_resize(pci, &none);
	memset(&pci->card.shape, 0, sizeof(pci->card.shape));
}

int ipvr_plane_init(struct ipvr_pci *pci)
{
	struct ipvr_card *card = &pci->card;
	unsigned int i;

	card->ops = &ipvr_plane_ops;
	card->dev = pci->dev;
	card->sram_word_bits = pci->caps.sram_word_bits;
	card->nr_ports = pci->caps.ports;
	for (i = 0; i < card->nr_ports; i++)
		card->ports[i] = pci->ports[i]->netdev;

	return ipvr_cmd_init(pci) ?: ipvr_reclaim_init(pci) ?:
	       ipvr_slots_init(pci) ?: ipvr_hops_init(pci) ?:
	       ipvr_classifier_init(pci) ?: ipvr_sram_init(pci);
}

/* The card must be stopped. */
void ipvr_plane_fini(struct ipvr_pci *pci)
{
	ipvr_plane_detach(pci);
	ipvr_load_forget(pci);
	ipvr_sram_fini(pci);
}
