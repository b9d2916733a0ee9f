/* SPDX-License-Identifier: GPL-2.0 */
/* Each CPU remembers what programs have made of its recent IP packets, where that was only to
 * pass or drop them, and perhaps count them.  A packet that is the same in every byte that the
 * tables could read then needs no lookup.
 */
#ifndef _IPVR_MEMO_H
#define _IPVR_MEMO_H

#include <ipvr/plane.h>
#include <linux/if_vlan.h>

#include "flow.h"

#define IPVR_MEMO_WORDS		6
#define IPVR_MEMO_WAYS		4
#define IPVR_MEMO_ORDER		11

/**
 * struct ipvr_memo_shape - what a program can read of a family's packets without options
 * @id: no other shape has ever had it
 * @reach: a frame with so many bytes lacks no field but for want of its base
 * @words: how many of the next two there are
 * @offsets: where each word is in the frame
 * @masks: the bits of it that count
 */
struct ipvr_memo_shape {
	u64 id;
	u32 reach;
	u32 words;
	u16 offsets[IPVR_MEMO_WORDS];
	u64 masks[IPVR_MEMO_WORDS];
};

/* For a program as it is between two changes. */
struct ipvr_memo_shapes {
	struct ipvr_memo_shape family[IPVR_FAMILIES];
	struct rcu_head rcu;
};

/**
 * struct ipvr_memo - one outcome
 * @id: the shape's.  Once that has gone, so may have @counted.
 * @origin: the packet's interface and VLAN
 * @words: the rest of it
 * @counted: the flow that counts it, or NULL
 * @drops: it is dropped, and otherwise routed
 */
struct ipvr_memo {
	u64 id;
	u64 origin;
	u64 words[IPVR_MEMO_WORDS];
	struct ipvr_flow *counted;
	bool drops;
};

/* The memos whose hashes begin alike.  @tags has the hashes' ends. */
struct ipvr_memo_set {
	u32 tags[IPVR_MEMO_WAYS];
	u32 oldest;
	struct ipvr_memo memos[IPVR_MEMO_WAYS];
};

/* A packet's key, and where its outcome belongs; @set is NULL if nowhere. */
struct ipvr_memo_query {
	struct ipvr_memo memo;
	struct ipvr_memo_set *set;
	u32 tag;
};

DECLARE_PER_CPU(struct ipvr_memo_set *, ipvr_memo_sets);
extern u64 ipvr_memo_factor;

/* @skb starts after its Ethernet header.  A load may run on into the shared info that follows
 * its head.  Needs RCU, and bottom halves off.
 */
static __always_inline const struct ipvr_memo *
ipvr_memo_find(const struct ipvr_memo_shapes *shapes, const struct sk_buff *skb, int ifindex,
	       struct ipvr_memo_query *query)
{
	/* Pairs with the release in ipvr_memo_provide(). */
	struct ipvr_memo_set *set = smp_load_acquire(this_cpu_ptr(&ipvr_memo_sets));
	const struct ipvr_memo_shape *shape = shapes->family;
	const u8 *frame = skb->data - ETH_HLEN;
	u64 *words = query->memo.words, hash, origin;
	const struct ipvr_memo *memo;
	unsigned int way, i;

	query->set = NULL;
	if (skb->protocol != htons(ETH_P_IP)) {
		if (skb->protocol != htons(ETH_P_IPV6))
			return NULL;
		shape += IPVR_V6;
	}
	if (unlikely(!set || skb_headlen(skb) + ETH_HLEN < shape->reach))
		return NULL;

	origin = (u64)ifindex << 32 | (skb_vlan_tag_present(skb) ? skb_vlan_tag_get_id(skb) : 0);
	/* This is cheaper than ipvr_mix(), and keys that collide only displace each other. */
	hash = (shape->id ^ origin) * ipvr_memo_factor;
	for (i = 0; i < shape->words; i++) {
		words[i] = get_unaligned((u64 *)(frame + shape->offsets[i])) & shape->masks[i];
		hash = (ror64(hash, 32) ^ words[i]) * ipvr_memo_factor;
	}
	set += hash >> (IPVR_WORD_BITS - IPVR_MEMO_ORDER);
	query->tag = hash >> 16;

	for (way = 0; way < IPVR_MEMO_WAYS; way++) {
		memo = &set->memos[way];
		if (set->tags[way] != query->tag || memo->id != shape->id || memo->origin != origin)
			continue;
		for (i = 0; i < shape->words && memo->words[i] == words[i]; i++)
			;
		if (likely(i == shape->words))
			return memo;
	}
	query->memo.id = shape->id;
	query->memo.origin = origin;
	query->set = set;
	return NULL;
}

void ipvr_memo_note(struct ipvr_memo_query *query, const struct ipvr_view *view,
		    struct ipvr_flow *counted, bool drops);

/* These two need ipvr_lock, and take NULL.  They must surround any change to a running program. */
void ipvr_memos_stop(struct ipvr_program *program);
void ipvr_memos_start(struct ipvr_program *program);
void ipvr_memos_exit(void);

#endif /* _IPVR_MEMO_H */
