// SPDX-License-Identifier: GPL-2.0
/* Compiles a table into a trie, and keeps the two in step.
 *
 * The builder treats every slot as a node: a leaf is the "flat" node that has
 * that leaf in all its slots.  A flat node is never stored as a child, so a
 * table has one trie, whatever order its prefixes came in.
 *
 * A block's leaves never change once lookups can reach it.  Its children do,
 * one word at a time, and only after what the new word names has been written.
 */

#include <asm/barrier.h>
#include <linux/errno.h>
#include <linux/math.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "trie.h"

/**
 * struct job - one pass over the addresses under a prefix
 * @trie: what is being written
 * @key: the prefix's bits
 * @len: how many there are
 * @guard_shield: addresses under a guard longer than this haven't changed
 * @route_shield: nor have those under a route longer than this
 */
struct job {
	struct ipvr_trie *trie;
	const u8 *key;
	u8 len;
	u8 guard_shield;
	u8 route_shield;
};

/**
 * struct cursor - a place in the table
 * @guards: the guards' node here, or NULL
 * @routes: the routes' node here, or NULL
 * @guard: the leaf of the longest guard that covers all of it
 * @route: likewise for routes
 * @depth: key bits that lead here
 */
struct cursor {
	const struct ipvr_rib_node *guards;
	const struct ipvr_rib_node *routes;
	u16 guard;
	u16 route;
	u8 depth;
};

static u64 node_make(u32 children, u32 runs, u32 base)
{
	return (u64)base << 32 | runs << IPVR_SLOTS | children;
}

static u64 node_flat(u16 leaf)
{
	return node_make(0, !!leaf, leaf);
}

static bool node_is_flat(u64 node)
{
	return !ipvr_node_children(node) && ipvr_node_runs(node) <= 1;
}

static u32 child_addr(u64 node, unsigned int slot)
{
	return ipvr_node_base(node) + ipvr_rank(ipvr_node_children(node), slot);
}

static u64 slot_get(const struct ipvr_store *store, u64 node, unsigned int slot)
{
	if (ipvr_node_descend(store->words, &node, slot))
		return node;
	return node_flat(ipvr_node_leaf(store->words, node, slot));
}

static void store_written(struct ipvr_store *store, u32 addr, u32 len)
{
	if (store->written)
		store->written(store, addr, len);
}

/* Frees @node's block and subtrees, except those in the slots of @keep. */
static void node_free(struct ipvr_store *store, u64 node, u32 keep)
{
	u32 drop = ipvr_node_children(node) & ~keep;

	if (ipvr_node_is_inline(node))
		return;

	for (; drop; drop &= drop - 1)
		node_free(store, store->words[child_addr(node, __ffs(drop))], 0);
	store->free(store, ipvr_node_base(node), ipvr_block_len(node));
	cond_resched();
}

/* Replaces the node at @addr.  Where both have a child, it is the same one. */
static void node_swap(struct ipvr_store *store, u32 addr, u64 node)
{
	u64 old = store->words[addr];

	/* Pairs with the address dependency in ipvr_node_descend(). */
	smp_store_release(&store->words[addr], node);
	store_written(store, addr, 1);
	node_free(store, old, ipvr_node_children(node));
}

/* Makes a copy of @node in which @count slots from @first hold @slots.  Not
 * inlined, to keep its buffers out of the recursion's frames.
 */
static noinline int node_pack(struct ipvr_store *store, u64 *node,
			      unsigned int first, unsigned int count,
			      const u64 *slots)
{
	u64 block[IPVR_SLOTS], leaves[IPVR_SLOTS / IPVR_WORD_LEAVES] = {};
	unsigned int slot, nr_children = 0, nr_runs = 0;
	u32 children = 0, runs = 0, addr, len;
	u64 last = node_flat(IPVR_LEAF_NONE);
	int err;

	for (slot = 0; slot < IPVR_SLOTS; slot++) {
		u64 word = slot - first < count ? slots[slot - first] :
						  slot_get(store, *node, slot);

		if (!node_is_flat(word)) {
			children |= BIT(slot);
			block[nr_children++] = word;
		} else if (word != last) {
			runs |= BIT(slot);
			leaves[nr_runs / IPVR_WORD_LEAVES] |=
				(u64)ipvr_node_base(word) <<
				(nr_runs % IPVR_WORD_LEAVES * IPVR_LEAF_BITS);
			nr_runs++;
			last = word;
		}
	}

	if (ipvr_node_is_inline(node_make(children, runs, 0))) {
		*node = node_make(children, runs, leaves[0]);
		return 0;
	}

	len = ipvr_block_len(node_make(children, runs, 0));
	err = store->alloc(store, len, &addr);
	if (err)
		return err;

	memcpy(&store->words[addr], block, nr_children * sizeof(u64));
	memcpy(&store->words[addr + nr_children], leaves,
	       (len - nr_children) * sizeof(u64));
	store_written(store, addr, len);
	*node = node_make(children, runs, addr);
	return 0;
}

/* How many slots at @depth the job's prefix overlaps, and the first of them. */
static unsigned int job_slots(const struct job *job, unsigned int depth,
			      unsigned int *first)
{
	unsigned int count = 1;

	if (job->len <= depth) {
		*first = 0;
		return IPVR_SLOTS;
	}
	if (job->len < depth + IPVR_STRIDE)
		count <<= depth + IPVR_STRIDE - job->len;
	*first = ipvr_key_slot(job->key, depth) & ~(count - 1);
	return count;
}

/* Steps into @slot.  Returns false if the job cannot have changed it. */
static bool cursor_step(const struct job *job, const struct cursor *from,
			unsigned int slot, struct cursor *to)
{
	unsigned int bits;

	*to = (struct cursor){
		.guard = from->guard,
		.route = from->route,
		.depth = from->depth + IPVR_STRIDE,
	};

	if (from->guards) {
		bits = ipvr_rib_cover(from->guards, slot, IPVR_STRIDE,
				      &to->guard);
		if (bits && from->depth + bits > job->guard_shield)
			return false;
		to->guards = ipvr_rib_child(from->guards, slot);
	}
	if (from->routes && !to->guard) {
		bits = ipvr_rib_cover(from->routes, slot, IPVR_STRIDE,
				      &to->route);
		if (bits && from->depth + bits > job->route_shield)
			return false;
		to->routes = ipvr_rib_child(from->routes, slot);
	}
	return true;
}

static u16 cursor_leaf(const struct ipvr_trie *trie, const struct cursor *at)
{
	u16 leaf = at->guard ?: at->route;

	return leaf && trie->map ? trie->map(trie, leaf) : leaf;
}

/* Brings @node in line with the table.  A child that stays a child is swapped
 * in place.  Any other change yields a new @node, for the caller to swap in.
 */
static int compile_node(const struct job *job, const struct cursor *at,
			u64 *node)
{
	struct ipvr_store *store = job->trie->store;
	unsigned int first, count, i;
	u64 only, *slots = &only;
	bool repack = false;
	int err = 0;

	if (!at->guards && !at->routes && at->depth >= job->len) {
		*node = node_flat(cursor_leaf(job->trie, at));
		return 0;
	}

	/* Sixteen slots at each of 32 levels would not fit on the stack. */
	count = job_slots(job, at->depth, &first);
	if (count > 1) {
		slots = kmalloc_array(count, sizeof(*slots),
				      GFP_KERNEL | __GFP_NOWARN);
		if (!slots)
			return -ENOMEM;
		cond_resched();
	}

	for (i = 0; i < count; i++) {
		u64 old = slot_get(store, *node, first + i);
		struct cursor next;

		slots[i] = old;
		if (!cursor_step(job, at, first + i, &next))
			continue;
		err = compile_node(job, &next, &slots[i]);
		if (err)
			break;
		if (slots[i] == old)
			continue;
		if (node_is_flat(old) || node_is_flat(slots[i]))
			repack = true;
		else
			node_swap(store, child_addr(*node, first + i), slots[i]);
	}

	if (!err && repack)
		err = node_pack(store, node, first, count, slots);

	/* Subtrees that were to replace leaves are linked nowhere yet. */
	while (err && i--) {
		if (!(ipvr_node_children(*node) & BIT(first + i)))
			node_free(store, slots[i], 0);
	}

	if (count > 1)
		kfree(slots);
	return err;
}

/* Compiles the root's nodes whose numbers begin with the bits of @index. */
static int compile_root(const struct job *job, const struct cursor *at,
			u32 index)
{
	const struct ipvr_root *root = &job->trie->root;
	struct ipvr_store *store = job->trie->store;
	unsigned int slot, count;
	int err = 0;

	if (at->depth == root->bits) {
		u32 addr = root->addr + index;
		u64 node = store->words[addr];

		err = compile_node(job, at, &node);
		if (err || node == store->words[addr])
			return err;
		if (root->valid)
			node_swap(store, addr, node);
		else
			store->words[addr] = node;
		return 0;
	}

	count = job_slots(job, at->depth, &slot);
	if (count > 1)
		cond_resched();
	for (; count && !err; count--, slot++) {
		struct cursor next;

		if (cursor_step(job, at, slot, &next))
			err = compile_root(job, &next, index * IPVR_SLOTS + slot);
	}
	return err;
}

static struct cursor cursor_top(const struct ipvr_table *table)
{
	return (struct cursor){
		.guards = &table->guards->top,
		.routes = &table->routes.top,
		.guard = table->guards->fallback,
		.route = table->routes.fallback,
	};
}

static int compile(const struct job *job)
{
	const struct ipvr_table *table = job->trie->table;
	const struct cursor top = cursor_top(table);

	job->trie->guards_version = table->guards->version;
	return compile_root(job, &top, 0);
}

static void root_free(struct ipvr_trie *trie)
{
	struct ipvr_store *store = trie->store;
	u32 i, len = BIT(trie->root.bits);

	for (i = 0; i < len; i++)
		node_free(store, store->words[trie->root.addr + i], 0);
	store->free(store, trie->root.addr, len);
	trie->root = (struct ipvr_root){};
}

/**
 * ipvr_trie_root_bits() - choose the size of a table's root
 * @table: the table
 * @key_len: bits in its keys
 * @current_bits: the size of its root now, or 0
 *
 * A root grows when it would cost at most two words for each prefix, and
 * shrinks when it costs more than eight.
 *
 * Return: the bits to give ipvr_trie_build().
 */
u8 ipvr_trie_root_bits(const struct ipvr_table *table, u8 key_len,
		       u8 current_bits)
{
	u64 prefixes = (u64)table->guards->count + table->routes.count;
	u8 bits;

	for (bits = IPVR_ROOT_MAX_BITS; bits; bits -= IPVR_STRIDE) {
		u32 needed = BIT(bits) / (bits <= current_bits ? 8 : 2);

		/* IPv6 routes crowd under a few dozen values of the first 16
		 * bits, so the largest root would stand nearly empty.
		 */
		if (bits == IPVR_ROOT_MAX_BITS && key_len > 32)
			needed *= 32;
		if (bits < key_len && prefixes >= needed)
			break;
	}
	return bits;
}

/**
 * ipvr_trie_build() - compile the whole table
 * @trie: a trie with no valid root
 * @root_bits: 0, 4, 8, 12 or 16
 *
 * Return: 0, or a negative errno with nothing allocated and no valid root.
 */
int ipvr_trie_build(struct ipvr_trie *trie, u8 root_bits)
{
	const struct job job = {
		.trie = trie,
		.guard_shield = IPVR_KEY_MAX_BITS,
		.route_shield = IPVR_KEY_MAX_BITS,
	};
	struct ipvr_store *store = trie->store;
	u32 len = BIT(root_bits);
	int err;

	trie->root = (struct ipvr_root){ .bits = root_bits };
	err = store->alloc(store, len, &trie->root.addr);
	if (err)
		return err;
	memset(&store->words[trie->root.addr], 0, len * sizeof(u64));

	err = compile(&job);
	if (err) {
		root_free(trie);
		return err;
	}
	store_written(store, trie->root.addr, len);
	trie->root.valid = true;
	return 0;
}

/**
 * ipvr_trie_update() - follow a change to one prefix, while lookups run
 * @trie: a trie with a valid root
 * @key: the prefix's bits
 * @len: how many there are
 *
 * The prefix may have changed in either rib or in both, but no other prefix
 * may have changed since the last update or build.  Meanwhile, each lookup
 * finds either the old leaf or the new one.
 *
 * Return: 0, or a negative errno.  The trie is then well formed but stale, and
 * stays so until it is destroyed.
 */
int ipvr_trie_update(struct ipvr_trie *trie, const u8 *key, u8 len)
{
	struct job job = {
		.trie = trie,
		.key = key,
		.len = len,
		.guard_shield = len,
		.route_shield = len,
	};

	/* A guard hides or uncovers routes of any length. */
	if (trie->guards_version != trie->table->guards->version)
		job.route_shield = IPVR_KEY_MAX_BITS;
	return compile(&job);
}

/* Above the root's nodes, @node is the number that leads to them. */
static void check_node(const struct ipvr_trie *trie, u32 size, const struct cursor *at, u64 node,
		       struct ipvr_tally *tally)
{
	static const struct job whole = {
		.guard_shield = IPVR_KEY_MAX_BITS,
		.route_shield = IPVR_KEY_MAX_BITS,
	};
	bool above = at->depth < trie->root.bits;
	struct cursor next;
	unsigned int slot;

	if (at->depth == trie->root.bits)
		node = trie->store->words[trie->root.addr + node];
	if (!above && ((!at->guards && !at->routes) ||
		       (!ipvr_node_is_inline(node) &&
			(u64)ipvr_node_base(node) + ipvr_block_len(node) > size))) {
		tally->checked++;
		tally->wrong += node != node_flat(cursor_leaf(trie, at));
		return;
	}

	for (slot = 0; slot < IPVR_SLOTS; slot++) {
		cursor_step(&whole, at, slot, &next);
		check_node(trie, size, &next,
			   above ? node * IPVR_SLOTS + slot : slot_get(trie->store, node, slot),
			   tally);
	}
	cond_resched();
}

/**
 * ipvr_trie_check() - compare a trie, if there is one, with its table
 * @trie: the trie, whose words may hold anything
 * @size: how many words its store has
 * @tally: counts the ranges of keys in which the table has one leaf, and those of
 *	them in which the trie does not have that
 */
void ipvr_trie_check(const struct ipvr_trie *trie, u32 size, struct ipvr_tally *tally)
{
	struct cursor top;

	if (!trie->root.valid)
		return;
	top = cursor_top(trie->table);
	check_node(trie, size, &top, 0, tally);
}

/* Frees the trie, if there is one.  No new lookup may find its root. */
void ipvr_trie_destroy(struct ipvr_trie *trie)
{
	if (trie->root.valid)
		root_free(trie);
}
