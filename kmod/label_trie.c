// SPDX-License-Identifier: GPL-2.0
/* Labels as prefixes, so that the longest match is the closest label.
 *
 * A destination above a label parts from it at a bit where the label has 0.  So each
 * such bit gives a prefix: the label's bits before it, and then 1.  Where several labels
 * give the same prefix, the greatest has it.  The greatest of all also has the empty
 * prefix, which closes the ring.  Each change to a prefix takes a destination from its
 * old label straight to its new one.
 */

#include "label.h"
#include "router.h"

/* Work on more labels than this holds ipvr_lock for long, so it is rationed. */
#define IPVR_MANY_LABELS	1024

static u16 ipvr_label_leaf(const struct ipvr_label *label)
{
	if (!label)
		return IPVR_LEAF_NONE;
	return label->way ? label->way->leaf : IPVR_LEAF_LOCAL;
}

/* Before the labels are compiled, only the table is kept. */
static int ipvr_labels_set(struct ipvr_router *router, u64 value, u8 len,
			   const struct ipvr_label *owner)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);
	__be64 words[2] = { cpu_to_be64(value) };
	u16 leaf = ipvr_label_leaf(owner);
	const u8 *key = (u8 *)words;
	int old;

	old = ipvr_rib_set(&labels->table.routes, key, len, leaf);
	if (old < 0 || old == leaf || !labels->compiled)
		return min(old, 0);
	ipvr_offload_label(router, key, len);
	return ipvr_heap_update(&labels->heap, key, len);
}

/* Returns @other if it exists, and has the same bits as @label from @bit up. */
static struct ipvr_label *ipvr_label_akin(const struct ipvr_label *label,
					  struct ipvr_label *other, unsigned int bit)
{
	return other && !((label->value ^ other->value) >> bit) ? other : NULL;
}

static int __ipvr_labels_paint(struct ipvr_router *router, struct ipvr_label *label, bool present)
{
	struct ipvr_label *prev = ipvr_label_at(rb_prev(&label->node));
	struct ipvr_label *next = ipvr_label_at(rb_next(&label->node));
	u64 value = label->value;
	unsigned int bit;
	int err;

	/* A whole label is also the prefix that the even one below it gives. */
	err = ipvr_labels_set(router, value, IPVR_LABEL_BITS,
			      present ? label : ipvr_label_akin(label, prev, 1));

	for (bit = 0; !err && bit < IPVR_LABEL_BITS && !ipvr_label_akin(label, next, bit); bit++) {
		if (value & BIT_ULL(bit) || (!bit && ipvr_label_akin(label, next, 1)))
			continue;
		err = ipvr_labels_set(router, value | BIT_ULL(bit), IPVR_LABEL_BITS - bit,
				      present ? label : ipvr_label_akin(label, prev, bit));
	}
	return err || next ? err : ipvr_labels_set(router, 0, 0, present ? label : prev);
}

/* Frees the tries, which leaves all the router's labelled frames to the tree. */
void ipvr_labels_discard(struct ipvr_router *router)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);

	WRITE_ONCE(labels->compiled, false);
	ipvr_offload_labels(router);
	ipvr_heap_clear(&labels->heap);
	ipvr_rib_clear(&labels->table.routes);
}

/* Gives @label, which is in the tree, its prefixes, or unless @present takes them away. */
void ipvr_labels_paint(struct ipvr_router *router, struct ipvr_label *label, bool present)
{
	if (ipvr_labels_of(router)->compiled && __ipvr_labels_paint(router, label, present))
		ipvr_labels_discard(router);
}

/* @count labels are about to go.  If they are many, the watch compiles the rest afresh. */
void ipvr_labels_thin(struct ipvr_router *router, u32 count)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);

	if (count <= IPVR_MANY_LABELS)
		return;
	ipvr_labels_discard(router);
	if (time_before(labels->compile_after, jiffies + HZ))
		labels->compile_after = jiffies + HZ;
}

static int ipvr_labels_compile(struct ipvr_router *router, struct ipvr_labels *labels)
{
	struct rb_node *node;
	int err;

	for (node = rb_first(&labels->tree); node; node = rb_next(node)) {
		err = __ipvr_labels_paint(router, ipvr_label_at(node), true);
		if (err)
			return err;
		cond_resched();
	}
	return ipvr_heap_rebuild(&labels->heap);
}

/* Ends a change: the tries are there if the quota and memory allow, and on the card too. */
void ipvr_labels_settle(struct ipvr_router *router)
{
	struct ipvr_labels *labels = ipvr_labels_of(router);
	unsigned long start = jiffies;
	bool allowed;

	if (!labels)
		return;
	allowed = ipvr_quota_has_labels(router, labels->count);
	WRITE_ONCE(labels->waiting,
		   allowed && !labels->compiled && labels->count > IPVR_MANY_LABELS &&
		   time_before(start, labels->compile_after));

	if (!allowed) {
		ipvr_labels_discard(router);
	} else if (!labels->compiled && !labels->waiting) {
		if (ipvr_labels_compile(router, labels))
			ipvr_labels_discard(router);
		else
			WRITE_ONCE(labels->compiled, true);
		labels->compile_after = ipvr_watch_rest(start);
	}
	ipvr_offload_labels(router);
}

/* Whether the watch is to settle the labels. */
bool ipvr_labels_due(const struct ipvr_router *router)
{
	const struct ipvr_labels *labels = ipvr_labels_of(router);

	return labels && labels->waiting && !router->mirror.mover &&
	       time_after_eq(jiffies, labels->compile_after);
}
