// SPDX-License-Identifier: GPL-2.0
/* The interface table, and the hash chains by which the card finds an entry. */
#include <linux/crc32.h>
#include <linux/etherdevice.h>
#include <linux/list.h>
#include <linux/slab.h>

#include "card.h"

/* All frames with a group address have this MAC in their key. */
#define IPVR_ANY_GROUP	BIT_ULL(40)

/* A unicast frame that matches no key is tried again with this one. */
#define IPVR_ANY_STRAY	GENMASK_ULL(47, 0)

struct ipvr_classifier_entry {
	struct hlist_node node;	/* unhashed while it matches nothing */
	u64 key;
};

static void ipvr_classifier_free(void *data)
{
	struct ipvr_classifier *table = data;

	kvfree(table->buckets);
	kvfree(table->entries);
}

int ipvr_classifier_init(struct ipvr_pci *pci)
{
	struct ipvr_classifier *table = &pci->classifier;

	table->buckets = kvcalloc(IPVR_MAX_BUCKETS, sizeof(*table->buckets), GFP_KERNEL);
	table->entries = kvcalloc(IPVR_MAX_IFACE_SLOTS, sizeof(*table->entries), GFP_KERNEL);
	if (devm_add_action_or_reset(pci->dev, ipvr_classifier_free, table))
		return -ENOMEM;
	return table->buckets && table->entries ? 0 : -ENOMEM;
}

static u32 ipvr_classifier_hash(struct ipvr_pci *pci, u64 key)
{
	__le64 bytes = cpu_to_le64(key);

	return crc32_le(~0, (u8 *)&bytes, sizeof(bytes)) & (pci->card.caps.buckets - 1);
}

static u32 ipvr_classifier_iface(struct ipvr_pci *pci, struct hlist_node *node)
{
	return hlist_entry(node, struct ipvr_classifier_entry, node) -
	       pci->classifier.entries;
}

/* The word that leads the card to @node, or ends a chain. */
static u64 ipvr_classifier_link(struct ipvr_pci *pci, struct hlist_node *node)
{
	if (!node)
		return 0;
	return FIELD_PREP(IPVR_HW_LINK_IFACE, ipvr_classifier_iface(pci, node)) |
	       IPVR_HW_LINK_VALID;
}

static void ipvr_classifier_write(struct ipvr_pci *pci, u32 iface, u64 key,
				  u64 settings, u64 extra)
{
	const u64 words[] = { key, settings };

	if (pci->card.caps.features & ~(IPVR_IMAGE_F_IPV4 | IPVR_IMAGE_F_IPV6))
		ipvr_cmd_write(pci, IPVR_HW_OP_EXTRA, 0, extra);
	ipvr_cmd_queue(pci, IPVR_HW_OP_IFACE, iface, 1, words, ARRAY_SIZE(words));
}

static void ipvr_classifier_unlink(struct ipvr_pci *pci, u32 iface)
{
	struct ipvr_classifier_entry *entry = &pci->classifier.entries[iface];
	struct hlist_node *node = &entry->node, *before;
	u32 bucket;
	u64 next;

	if (hlist_unhashed(node))
		return;

	bucket = ipvr_classifier_hash(pci, entry->key);
	next = ipvr_classifier_link(pci, node->next);
	if (pci->classifier.buckets[bucket].first == node) {
		ipvr_cmd_write(pci, IPVR_HW_OP_BUCKET, bucket, next);
	} else {
		before = container_of(node->pprev, struct hlist_node, next);
		ipvr_cmd_write(pci, IPVR_HW_OP_CHAIN,
			       ipvr_classifier_iface(pci, before), next);
	}
	hlist_del_init(node);
}

void ipvr_classifier_clear(struct ipvr_pci *pci, u32 iface)
{
	ipvr_classifier_unlink(pci, iface);
	ipvr_classifier_write(pci, iface, 0, 0, 0);
}

static int ipvr_classifier_insert(struct ipvr_pci *pci, u32 iface, u64 key,
				  u64 settings, u64 extra)
{
	struct ipvr_classifier_entry *entry = &pci->classifier.entries[iface];
	u32 bucket = ipvr_classifier_hash(pci, key);
	struct hlist_head *head = &pci->classifier.buckets[bucket];
	struct hlist_node *node;
	unsigned int len = 0;

	hlist_for_each(node, head)
		len++;
	if (len == IPVR_HW_MAX_CHAIN)
		return -ENOSPC;

	/* The entry is complete before the bucket leads to it. */
	ipvr_classifier_write(pci, iface, key, settings, extra);
	ipvr_cmd_write(pci, IPVR_HW_OP_CHAIN, iface,
		       ipvr_classifier_link(pci, head->first));
	ipvr_cmd_write(pci, IPVR_HW_OP_BUCKET, bucket,
		       ipvr_classifier_link(pci, &entry->node));
	entry->key = key;
	hlist_add_head(&entry->node, head);
	return 0;
}

static u64 ipvr_classifier_settings(const struct ipvr_iface_config *config)
{
	return FIELD_PREP(IPVR_HW_IFACE_ROUTER, config->router) |
	       FIELD_PREP(IPVR_HW_IFACE_MTU_V4, config->mtu[IPVR_V4]) |
	       FIELD_PREP(IPVR_HW_IFACE_MTU_V6, config->mtu[IPVR_V6]) |
	       FIELD_PREP(IPVR_HW_IFACE_SOURCE, ipvr_source_field(config->source)) |
	       FIELD_PREP(IPVR_HW_IFACE_RX_V4, config->rx[IPVR_V4]) |
	       FIELD_PREP(IPVR_HW_IFACE_RX_V6, config->rx[IPVR_V6]) |
	       FIELD_PREP(IPVR_HW_IFACE_PROMISC, config->promisc) |
	       IPVR_HW_IFACE_VALID;
}

static u64 ipvr_classifier_extra(const struct ipvr_iface_config *config)
{
	bool alias = config->role == IPVR_ROLE_MEMBER || config->role == IPVR_ROLE_GROUPS ||
		     config->role == IPVR_ROLE_STRAYS;

	BUILD_BUG_ON((int)IPVR_HW_PACKET_IPV4 != IPVR_V4 || (int)IPVR_HW_PACKET_IPV6 != IPVR_V6);
	BUILD_BUG_ON((int)IPVR_HW_PACKET_LABEL != IPVR_KIND_LABEL);
	BUILD_BUG_ON((int)IPVR_HW_PACKET_GROUP4 != IPVR_KIND_GROUP4);
	BUILD_BUG_ON((int)IPVR_HW_PACKET_GROUP6 != IPVR_KIND_GROUP6);
	BUILD_BUG_ON((int)IPVR_HW_PACKET_TUNNEL != IPVR_KIND_TUNNEL);

	if (config->role == IPVR_ROLE_SHARED)
		return FIELD_PREP(IPVR_HW_EXTRA_PREFIX_LEN, config->prefix_len) |
		       IPVR_HW_EXTRA_SHARED;
	return FIELD_PREP(IPVR_HW_EXTRA_TENANT, config->tenant) |
	       FIELD_PREP(IPVR_HW_EXTRA_START, config->start) |
	       FIELD_PREP(IPVR_HW_EXTRA_PACKETS, config->steps) |
	       FIELD_PREP(IPVR_HW_EXTRA_ALIAS, alias) |
	       FIELD_PREP(IPVR_HW_EXTRA_INGRESS, config->ingress) |
	       FIELD_PREP(IPVR_HW_EXTRA_PROGRAM, config->program);
}

static u64 ipvr_classifier_key(const struct ipvr_iface_config *config)
{
	u64 mac = ether_addr_to_u64(config->mac);
	u16 vlan = config->vlan;

	if (config->role == IPVR_ROLE_GROUPS)
		mac = IPVR_ANY_GROUP;
	if (config->role == IPVR_ROLE_STRAYS)
		mac = IPVR_ANY_STRAY;
	if (config->role == IPVR_ROLE_MEMBER) {
		mac = (u64)config->shared << 32 | be32_to_cpu(config->prefix);
		vlan = IPVR_HW_SELECTOR_VLAN;
	}
	return FIELD_PREP(IPVR_HW_KEY_MAC, mac) | FIELD_PREP(IPVR_HW_KEY_VLAN, vlan) |
	       FIELD_PREP(IPVR_HW_KEY_PORT, config->port);
}

int ipvr_classifier_set(struct ipvr_pci *pci, u32 iface,
			const struct ipvr_iface_config *config)
{
	struct ipvr_classifier_entry *entry = &pci->classifier.entries[iface];
	u64 settings = ipvr_classifier_settings(config);
	u64 extra = ipvr_classifier_extra(config);
	u64 key = ipvr_classifier_key(config);

	if (config->role == IPVR_ROLE_SENDER) {
		ipvr_classifier_unlink(pci, iface);
		ipvr_classifier_write(pci, iface, key, settings, extra);
		return 0;
	}
	if (!hlist_unhashed(&entry->node) && entry->key == key) {
		ipvr_classifier_write(pci, iface, key, settings, extra);
		return 0;
	}

	if (!hlist_unhashed(&entry->node))
		ipvr_classifier_clear(pci, iface);
	return ipvr_classifier_insert(pci, iface, key, settings, extra);
}
