// SPDX-License-Identifier: GPL-2.0
/* The hop table, and the card's record of which hops carry traffic. */
#include <linux/bitmap.h>
#include <linux/etherdevice.h>

#include "card.h"

/* One read of the card's bitmap serves a sweep over all hops, for this long. */
#define IPVR_HOPS_FRESH_MS	100

int ipvr_hops_init(struct ipvr_pci *pci)
{
	struct ipvr_hop_use *hops = &pci->hops;

	hops->used = devm_bitmap_zalloc(pci->dev, IPVR_MAX_HOP_SLOTS, GFP_KERNEL);
	hops->stale = devm_bitmap_zalloc(pci->dev, IPVR_MAX_HOP_SLOTS, GFP_KERNEL);
	return hops->used && hops->stale ? 0 : -ENOMEM;
}

/* For a new plane, which has used no hop. */
void ipvr_hops_reset(struct ipvr_pci *pci)
{
	bitmap_zero(pci->hops.used, IPVR_MAX_HOP_SLOTS);
	bitmap_zero(pci->hops.stale, IPVR_MAX_HOP_SLOTS);
	pci->hops.expires = jiffies;

	/* The SRAM powers up holding rubbish, in the reserved hops too. */
	ipvr_hops_clear(pci, IPVR_LEAF_NONE);
	ipvr_hops_clear(pci, IPVR_LEAF_LOCAL);
	if (pci->card.caps.hops > IPVR_LEAF_PUNT)
		ipvr_hops_clear(pci, IPVR_LEAF_PUNT);
}

/* Moves the card's bits into the copy. */
static void ipvr_hops_refresh(struct ipvr_pci *pci)
{
	u32 size = pci->card.caps.hops;
	struct ipvr_hop_use *hops = &pci->hops;
	const __le64 *words;
	u32 i;

	words = ipvr_cmd_read(pci, IPVR_HW_OP_READ_USED, 0, BITS_TO_U64(size));
	for (i = 0; words && i < BITS_TO_U64(size); i++) {
		u64 bits = le64_to_cpu(READ_ONCE(words[i]));

		for (; bits; bits &= bits - 1)
			__set_bit(i * 64 + __ffs64(bits), hops->used);
	}
	bitmap_zero(hops->stale, size);
	hops->expires = jiffies + msecs_to_jiffies(IPVR_HOPS_FRESH_MS);
}

bool ipvr_hops_used(struct ipvr_pci *pci, u32 hop)
{
	struct ipvr_hop_use *hops = &pci->hops;

	if (test_bit(hop, hops->stale) || time_after_eq(jiffies, hops->expires))
		ipvr_hops_refresh(pci);
	__set_bit(hop, hops->stale);
	return __test_and_clear_bit(hop, hops->used);
}

/* No frame holds @hop any more, but the card may still have it marked. */
void ipvr_hops_released(struct ipvr_pci *pci, u32 hop)
{
	__set_bit(hop, pci->hops.stale);
}

/* Makes a new hop punt, and keeps its number's past use from showing. */
void ipvr_hops_clear(struct ipvr_pci *pci, u32 hop)
{
	if (test_bit(hop, pci->hops.stale))
		ipvr_hops_refresh(pci);
	__clear_bit(hop, pci->hops.used);
	ipvr_sram_set(pci, hop, 0);
}

/* The fields of a hop that makes a second lookup. */
static u64 ipvr_hops_second(const struct ipvr_hop_config *config)
{
	return FIELD_PREP(IPVR_HW_HOP_HOSTS, ipvr_root_word(&config->hosts)) |
	       FIELD_PREP(IPVR_HW_HOP_MTU, config->mtu) |
	       FIELD_PREP(IPVR_HW_HOP_SPREAD, config->spread);
}

static u64 ipvr_hops_step(enum ipvr_hw_step step)
{
	return FIELD_PREP(IPVR_HW_HOP_KIND, IPVR_HW_KIND_PUNT) | FIELD_PREP(IPVR_HW_HOP_STEP, step);
}

void ipvr_hops_set(struct ipvr_pci *pci, u32 hop,
		   const struct ipvr_hop_config *config)
{
	u64 word = FIELD_PREP(IPVR_HW_HOP_IFACE, config->iface) |
		   FIELD_PREP(IPVR_HW_HOP_ROUTED, config->routed);

	switch (config->kind) {
	case IPVR_HOP_PUNT:
		word |= FIELD_PREP(IPVR_HW_HOP_KIND, IPVR_HW_KIND_PUNT) |
			FIELD_PREP(IPVR_HW_HOP_SPREAD, config->spread);
		break;
	case IPVR_HOP_FORWARD:
		word |= FIELD_PREP(IPVR_HW_HOP_KIND, IPVR_HW_KIND_FORWARD) |
			FIELD_PREP(IPVR_HW_HOP_DMAC,
				   ether_addr_to_u64(config->dmac));
		break;
	case IPVR_HOP_CONNECTED:
		word |= FIELD_PREP(IPVR_HW_HOP_KIND, IPVR_HW_KIND_CONNECTED) |
			ipvr_hops_second(config);
		break;
	case IPVR_HOP_GROUP:
		word |= FIELD_PREP(IPVR_HW_HOP_KIND, IPVR_HW_KIND_GROUP) |
			FIELD_PREP(IPVR_HW_HOP_PORTS, config->ports) |
			ipvr_hops_second(config);
		break;
	case IPVR_HOP_LOOKUP:
	case IPVR_HOP_LOOKUP_SOURCE:
		word |= ipvr_hops_step(IPVR_HW_STEP_LOOKUP) |
			FIELD_PREP(IPVR_HW_LOOKUP_ADDR, config->hosts.addr) |
			FIELD_PREP(IPVR_HW_LOOKUP_NIBBLES, config->hosts.bits / 4) |
			FIELD_PREP(IPVR_HW_LOOKUP_SOURCE, config->kind == IPVR_HOP_LOOKUP_SOURCE) |
			FIELD_PREP(IPVR_HW_LOOKUP_MISS, config->next);
		break;
	case IPVR_HOP_ENTER:
		word |= ipvr_hops_step(IPVR_HW_STEP_ENTER) |
			FIELD_PREP(IPVR_HW_ENTER_NEXT, config->next) |
			FIELD_PREP(IPVR_HW_ENTER_SOURCE, ipvr_source_field(config->enter.source)) |
			FIELD_PREP(IPVR_HW_ENTER_HAIRPIN, config->enter.hairpin);
		break;
	case IPVR_HOP_ENCAP:
		word |= ipvr_hops_step(IPVR_HW_STEP_ENCAP) |
			FIELD_PREP(IPVR_HW_ENCAP_OUTER, config->next) |
			FIELD_PREP(IPVR_HW_ENCAP_MTU, config->mtu);
		break;
	case IPVR_HOP_OUTER:
		word = FIELD_PREP(IPVR_HW_OUTER_ADDRS, config->outer.addrs) |
		       FIELD_PREP(IPVR_HW_OUTER_NEXT, config->next) |
		       FIELD_PREP(IPVR_HW_OUTER_TTL, config->ttl) |
		       FIELD_PREP(IPVR_HW_OUTER_DSCP, config->outer.dscp) |
		       FIELD_PREP(IPVR_HW_OUTER_INHERIT, config->outer.inherit) |
		       FIELD_PREP(IPVR_HW_OUTER_DF, config->outer.df) |
		       FIELD_PREP(IPVR_HW_OUTER_COPY_DF, config->outer.copy_df);
		break;
	case IPVR_HOP_ADDRS:
		word = FIELD_PREP(IPVR_HW_ADDRS_SRC, be32_to_cpu(config->addrs.source)) |
		       FIELD_PREP(IPVR_HW_ADDRS_DST, be32_to_cpu(config->addrs.destination));
		break;
	case IPVR_HOP_COPY:
		word |= ipvr_hops_step(IPVR_HW_STEP_COPY) |
			FIELD_PREP(IPVR_HW_COPY_NEXT, config->next) |
			FIELD_PREP(IPVR_HW_COPY_TTL, config->ttl) |
			FIELD_PREP(IPVR_HW_COPY_MTU, config->mtu);
		break;
	}
	ipvr_sram_set(pci, hop, word);
}
