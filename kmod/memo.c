// SPDX-License-Identifier: GPL-2.0

#include <linux/ipv6.h>
#include <linux/random.h>
#include <net/ip.h>

#include "memo.h"
#include "program.h"

/* A program that reads further into a frame has no memos. */
#define IPVR_MEMO_REACH		128

#define IPVR_IP_AT(member)	(ETH_HLEN + offsetof(struct iphdr, member))
#define IPVR_IP6_AT(member)	(ETH_HLEN + offsetof(struct ipv6hdr, member))

DEFINE_PER_CPU(struct ipvr_memo_set *, ipvr_memo_sets);

/* Random and odd, so that nobody can tell which packets will displace another's memos. */
u64 ipvr_memo_factor __read_mostly;

/* @bits has those of each byte that count.  @reach is U32_MAX if that doesn't say all. */
struct ipvr_memo_draft {
	enum ipvr_family family;
	u32 reach;
	u8 bits[IPVR_MEMO_REACH + sizeof(u64)];
};

static u32 ipvr_plain_l4(enum ipvr_family family)
{
	return ETH_HLEN + (family == IPVR_V4 ? sizeof(struct iphdr) : sizeof(struct ipv6hdr));
}

/* The bytes that say where the bases are count too, so all the packets of a memo are plain. */
void ipvr_memo_note(struct ipvr_memo_query *query, const struct ipvr_view *view,
		    struct ipvr_flow *counted, bool drops)
{
	struct ipvr_memo_set *set = query->set;
	unsigned int way = set->oldest;

	if (view->l3 != ETH_HLEN ||
	    view->l4 != ipvr_plain_l4(view->bases & BIT(IPVR_BASE_IPV4) ? IPVR_V4 : IPVR_V6))
		return;
	query->memo.counted = counted;
	query->memo.drops = drops;
	set->memos[way] = query->memo;
	set->tags[way] = query->tag;
	set->oldest = (way + 1) % IPVR_MEMO_WAYS;
}

/* Of the metadata, only the length is neither in a memo, nor derived from it, nor still 0. */
static void ipvr_memo_draft_field(struct ipvr_memo_draft *draft, const struct ipvr_field *field)
{
	u32 first = field->offset / BITS_PER_BYTE, end = ipvr_field_end(field), start = 0;
	unsigned int origin = ipvr_origin(field->base);

	if (origin == IPVR_BASE_META) {
		if (first < offsetofend(struct ipvr_meta, len) &&
		    end > offsetof(struct ipvr_meta, len))
			draft->reach = U32_MAX;
		return;
	}
	if (field->base == IPVR_BASE_ARP ||
	    field->base == (draft->family == IPVR_V4 ? IPVR_BASE_IPV6 : IPVR_BASE_IPV4))
		return;

	if (origin != IPVR_BASE_L2)
		start = origin == IPVR_BASE_L3 ? ETH_HLEN : ipvr_plain_l4(draft->family);
	if (start + end > IPVR_MEMO_REACH) {
		draft->reach = U32_MAX;
		return;
	}
	memset(draft->bits + start + first, U8_MAX, end - first);
	draft->reach = max(draft->reach, start + end);
}

static void ipvr_memo_shape_make(struct ipvr_memo_shape *shape, const struct ipvr_program *program,
				 enum ipvr_family family)
{
	struct ipvr_memo_draft draft = { .family = family, .reach = ipvr_plain_l4(family) };
	const struct ipvr_flow_table *table;
	unsigned int i;
	static u64 last;

	memset(draft.bits + offsetof(struct ethhdr, h_proto), U8_MAX, sizeof(__be16));
	if (family == IPVR_V4) {
		draft.bits[ETH_HLEN] = U8_MAX;
		put_unaligned_be16(IP_OFFSET, draft.bits + IPVR_IP_AT(frag_off));
		draft.bits[IPVR_IP_AT(protocol)] = U8_MAX;
	} else {
		draft.bits[ETH_HLEN] = 0xf0;
		draft.bits[IPVR_IP6_AT(nexthdr)] = U8_MAX;
	}
	list_for_each_entry(table, &program->tables, node) {
		for (i = 0; i < table->key.nr_fields; i++)
			ipvr_memo_draft_field(&draft, &table->key.fields[i]);
		for (i = 0; i < table->condition.nr_fields; i++)
			ipvr_memo_draft_field(&draft, &table->condition.fields[i]);
	}

	shape->id = ++last;
	shape->reach = draft.reach;
	for (i = 0; i < IPVR_MEMO_REACH; i++) {
		if (!draft.bits[i])
			continue;
		if (shape->words == IPVR_MEMO_WORDS) {
			shape->reach = U32_MAX;
			return;
		}
		shape->offsets[shape->words] = i;
		memcpy(&shape->masks[shape->words++], draft.bits + i, sizeof(u64));
		i += sizeof(u64) - 1;
	}
}

/* A CPU that is offline, or for which there is no memory, does without until the next change. */
static void ipvr_memo_provide(int cpu)
{
	struct ipvr_memo_set **sets = per_cpu_ptr(&ipvr_memo_sets, cpu);

	if (*sets)
		return;
	/* A packet that finds them must find them zeroed, and the factor set. */
	smp_store_release(sets, kvzalloc_node(sizeof(**sets) << IPVR_MEMO_ORDER,
					      GFP_KERNEL | __GFP_NOWARN, cpu_to_node(cpu)));
}

/* Without memory, the program just has none. */
void ipvr_memos_start(struct ipvr_program *program)
{
	struct ipvr_memo_shapes *shapes;
	enum ipvr_family family;
	int cpu;

	lockdep_assert_held(&ipvr_lock);
	if (!program || rcu_access_pointer(program->memo_shapes))
		return;
	shapes = kzalloc(sizeof(*shapes), GFP_KERNEL_ACCOUNT);
	if (!shapes)
		return;

	if (!ipvr_memo_factor)
		ipvr_memo_factor = get_random_u64() | 1;
	for_each_online_cpu(cpu)
		ipvr_memo_provide(cpu);
	for (family = 0; family < IPVR_FAMILIES; family++)
		ipvr_memo_shape_make(&shapes->family[family], program, family);
	rcu_assign_pointer(program->memo_shapes, shapes);
}

/* A packet that can still find a memo has also held off the freeing of its flow. */
void ipvr_memos_stop(struct ipvr_program *program)
{
	struct ipvr_memo_shapes *shapes;

	if (!program)
		return;
	shapes = rcu_replace_pointer(program->memo_shapes, NULL, lockdep_is_held(&ipvr_lock));
	if (shapes)
		kfree_rcu(shapes, rcu);
}

/* No router is left. */
void ipvr_memos_exit(void)
{
	int cpu;

	for_each_possible_cpu(cpu)
		kvfree(per_cpu(ipvr_memo_sets, cpu));
}
