// SPDX-License-Identifier: GPL-2.0
/* Turns a program into rows and instructions.  It works from the last table to the first, so
 * whatever an instruction leads to has its number already.
 */

#include <linux/etherdevice.h>
#include <linux/sort.h>

#include "compile.h"
#include "gate.h"
#include "offload_priv.h"
#include "picks.h"

/**
 * struct ipvr_compiler - the work in hand
 * @router: whose program it is
 * @compiled: the result so far
 * @siblings: the router's
 * @end: where a frame goes when it leaves the tables
 * @following: where it goes on to the next one
 * @tables: the program's, in order
 * @starts: the first instruction of each, from @table on
 * @table: the number of the one in hand
 * @flows: its flows, the best first, or NULL for none
 * @unreachable: the card can't read its key, so the host has every frame that it applies to
 * @conditional: it has a condition that the card can read
 * @picks: what it reads
 * @condition: its condition
 * @present: the picks that its key needs
 * @pattern: the row in hand
 * @rows: the granule in hand, for each slice
 */
struct ipvr_compiler {
	struct ipvr_router *router;
	struct ipvr_compiled *compiled;
	const struct ipvr_siblings *siblings;
	u16 end;
	u16 following;
	struct ipvr_flow_table *tables[IPVR_TABLES_MAX];
	u16 starts[IPVR_TABLES_MAX];
	unsigned int table;
	struct ipvr_flow **flows;
	bool unreachable;
	bool conditional;
	struct ipvr_picks picks;
	struct ipvr_pattern condition;
	u8 present[IPVR_MAX_SLICES];
	struct ipvr_pattern pattern;
	struct ipvr_row rows[IPVR_MAX_SLICES][IPVR_GRANULE];
};

/* Fills in @pattern and @result, which are zeroed, for the row @number, which will lie @at. */
typedef int ipvr_row_fn(struct ipvr_compiler *cc, u32 number, u32 at, struct ipvr_pattern *pattern,
			struct ipvr_result *result);

static bool ipvr_action_writes(const struct ipvr_action *action)
{
	return action->op == IPVR_OP_SET || action->op == IPVR_OP_ADD || action->op == IPVR_OP_SUB;
}

static enum ipvr_row_fate ipvr_compile_output(struct ipvr_compiler *cc,
					      const struct ipvr_action *action, u16 *id)
{
	struct ipvr_iface *iface = NULL;
	struct net_device *dev;

	if (action->len != 1)
		return IPVR_ROW_HOST;
	if (!action->links[0])
		return IPVR_ROW_BACK;

	rcu_read_lock();
	dev = dev_get_by_index_rcu(cc->router->net, action->links[0]);
	if (dev)
		iface = ipvr_router_iface(cc->router, dev);
	rcu_read_unlock();
	if (!iface || !iface->offload)
		return IPVR_ROW_HOST;
	*id = iface->offload->id;
	return IPVR_ROW_OUTPUT;
}

static u16 ipvr_compile_goto(struct ipvr_compiler *cc, const struct ipvr_flow_table *target)
{
	unsigned int i = cc->table;

	while (cc->tables[i] != target)
		i++;
	return cc->starts[i];
}

/* All but the writes, which come between the row and @result->next. */
static void ipvr_compile_control(struct ipvr_compiler *cc, const struct ipvr_flow *flow,
				 struct ipvr_result *result)
{
	const struct ipvr_action *action, *end = flow->actions + flow->nr_actions;
	bool told = false, host = false;

	for (action = flow->actions; action < end; action++) {
		switch (action->op) {
		case IPVR_OP_DROP:
			result->fate = IPVR_ROW_DROP;
			break;
		case IPVR_OP_ROUTE:
			result->fate = IPVR_ROW_ROUTE;
			break;
		case IPVR_OP_OUTPUT:
			result->fate = ipvr_compile_output(cc, action, &result->iface);
			break;
		case IPVR_OP_GOTO:
			result->next = ipvr_compile_goto(cc, flow->target);
			told = true;
			break;
		case IPVR_OP_NEXT:
		case IPVR_OP_STOP:
			result->next = action->op == IPVR_OP_NEXT ? cc->following : cc->end;
			told = true;
			break;
		case IPVR_OP_COUNT:
			result->count = true;
			break;
		case IPVR_OP_CHECKSUM:
			break;
		default:
			host |= !ipvr_action_writes(action) || !ipvr_write_pieces(action);
		}
	}

	if (host || result->fate == IPVR_ROW_HOST)
		*result = (struct ipvr_result){ .fate = IPVR_ROW_HOST, .next = IPVR_END };
	else if (result->fate == IPVR_ROW_DROP)
		result->next = IPVR_END;
	else if (!told)
		result->next = result->fate == IPVR_ROW_KEEP ? cc->following : cc->end;
}

/* Puts a write before *@next.  It does a checksum too, if one is *@due. */
static int ipvr_compile_write(struct ipvr_compiler *cc, struct ipvr_instruction *instruction,
			      bool *due, u16 *next)
{
	int number;

	instruction->write.checksum = *due;
	instruction->next = *next;
	number = ipvr_compiled_emit(cc->compiled, instruction, 0);
	if (number < 0)
		return number;
	*next = number;
	*due = false;
	return 0;
}

static int ipvr_compile_writes(struct ipvr_compiler *cc, const struct ipvr_flow *flow, u16 *next)
{
	const struct ipvr_action *action = flow->actions + flow->nr_actions;
	struct ipvr_instruction instruction;
	bool checksum = false;
	unsigned int piece;
	int err;

	while (action-- > flow->actions) {
		checksum |= action->op == IPVR_OP_CHECKSUM;
		if (!ipvr_action_writes(action))
			continue;
		for (piece = 0; piece < ipvr_write_pieces(action); piece++) {
			ipvr_write_piece(action, piece, &instruction);
			err = ipvr_compile_write(cc, &instruction, &checksum, next);
			if (err)
				return err;
		}
	}
	ipvr_write_blank(&instruction);
	return checksum ? ipvr_compile_write(cc, &instruction, &checksum, next) : 0;
}

static int ipvr_compile_flow(struct ipvr_compiler *cc, struct ipvr_flow *flow, u32 at,
			     struct ipvr_result *result)
{
	int err = 0;

	ipvr_compile_control(cc, flow, result);
	if (result->fate == IPVR_ROW_HOST)
		cc->compiled->footprint.host_flows++;
	else if (result->fate != IPVR_ROW_DROP)
		err = ipvr_compile_writes(cc, flow, &result->next);
	return !err && result->count ? ipvr_compiled_count(cc->compiled, at, flow) : err;
}

/* Writes the rows from @number on, of @count, to the granules at @first[] + @offset.  Raises
 * @passes to the most that they lead to.
 */
static int ipvr_compile_granule(struct ipvr_compiler *cc, ipvr_row_fn *row_fn, u32 number,
				u32 count, const u16 *first, u32 offset, u32 *passes)
{
	unsigned int slices = ipvr_picks_slices(&cc->picks), slice, i;
	u32 at = (first[slices - 1] + offset) * IPVR_GRANULE;
	struct ipvr_card *card = cc->compiled->card;
	struct ipvr_result *result;
	int err;

	memset(cc->rows, 0, slices * sizeof(*cc->rows));
	for (i = 0; i < IPVR_GRANULE && number + i < count; i++) {
		result = &cc->rows[slices - 1][i].result;
		memset(&cc->pattern, 0, sizeof(cc->pattern));
		err = row_fn(cc, number + i, at + i, &cc->pattern, result);
		if (err)
			return err;
		*passes = max(*passes, ipvr_compiled_passes(cc->compiled, result->next));
		for (slice = 0; slice < slices; slice++)
			ipvr_pattern_slice(&cc->pattern, slice, &cc->rows[slice][i]);
	}
	for (slice = 0; slice < slices; slice++)
		card->ops->rows_set(card, first[slice] + offset, cc->rows[slice]);
	cond_resched();
	return 0;
}

/* Places @count rows, and returns the instruction that starts their search, or a negative errno.
 * A frame that none matches goes on at @next.
 */
static int ipvr_compile_rows(struct ipvr_compiler *cc, ipvr_row_fn *row_fn, u32 count, int next,
			     bool if_output)
{
	struct ipvr_instruction match = { .verb = IPVR_VERB_MATCH };
	unsigned int slices = ipvr_picks_slices(&cc->picks), slice;
	u32 left = DIV_ROUND_UP(count, IPVR_GRANULE), passes;
	u16 first[IPVR_MAX_SLICES];
	int len, err, i;

	while (left && next >= 0) {
		len = ipvr_compiled_take(cc->compiled, left, slices, first);
		if (len < 0)
			return len;
		left -= len;

		passes = 0;
		for (i = 0; i < len; i++) {
			err = ipvr_compile_granule(cc, row_fn, (left + i) * IPVR_GRANULE, count,
						   first, i, &passes);
			if (err)
				return err;
		}
		for (slice = slices; slice-- && next >= 0;) {
			ipvr_picks_slice(&cc->picks, slice, match.picks);
			match.next = next;
			match.search = (struct ipvr_search){
				.granule = first[slice],
				.granules = len,
				.join = slice,
				.more = slice < slices - 1,
				.if_output = if_output,
			};
			next = ipvr_compiled_emit(cc->compiled, &match, passes);
		}
	}
	return next;
}

static struct ipvr_flow *ipvr_table_fallback(const struct ipvr_flow_table *table)
{
	return rcu_dereference_protected(table->fallback, lockdep_is_held(&ipvr_lock));
}

/* An `unless` is the first row, and a `when` is part of every row.  The default is the last. */
static int ipvr_table_row(struct ipvr_compiler *cc, u32 number, u32 at,
			  struct ipvr_pattern *pattern, struct ipvr_result *result)
{
	const struct ipvr_flow_table *table = cc->tables[cc->table];
	bool unless = cc->conditional && table->unless;
	struct ipvr_flow *flow;
	unsigned int i;

	if (cc->conditional && (!unless || !number))
		*pattern = cc->condition;
	if (unless && !number--) {
		result->next = cc->following;
		return 0;
	}
	if (cc->unreachable) {
		result->fate = IPVR_ROW_HOST;
		return 0;
	}
	if (number == table->nr_flows)
		return ipvr_compile_flow(cc, ipvr_table_fallback(table), at, result);

	flow = cc->flows[number];
	for (i = 0; i < IPVR_MAX_SLICES; i++)
		pattern->present[i] |= cc->present[i];
	ipvr_pattern_add(pattern, &cc->picks, &table->key, (u8 *)flow->match,
			 flow->mask->bits.bytes);
	return ipvr_compile_flow(cc, flow, at, result);
}

static void ipvr_compile_picks(struct ipvr_compiler *cc, const struct ipvr_flow_table *table)
{
	const struct ipvr_mask *mask;
	union ipvr_value care = {};
	unsigned int i, before;

	cc->picks.count = 0;
	memset(&cc->condition, 0, sizeof(cc->condition));
	memset(cc->present, 0, sizeof(cc->present));
	cc->unreachable = !ipvr_picks_add(&cc->picks, &table->condition,
					  table->condition_mask.bytes, cc->condition.present);
	cc->conditional = table->condition.len && !cc->unreachable;
	if (cc->conditional)
		ipvr_pattern_add(&cc->condition, &cc->picks, &table->condition,
				 table->condition_match.bytes, table->condition_mask.bytes);
	before = cc->conditional ? cc->picks.count : 0;

	list_for_each_entry(mask, &table->masks, node)
		for (i = 0; i < table->key.words; i++)
			care.words[i] |= mask->bits.words[i];
	if (table->nr_flows && !ipvr_picks_add(&cc->picks, &table->key, care.bytes, cc->present))
		cc->unreachable = true;
	if (cc->unreachable)
		cc->picks.count = before;
}

static int ipvr_flow_order(const void *a, const void *b)
{
	return ipvr_flow_beats(*(struct ipvr_flow * const *)a, *(struct ipvr_flow * const *)b) ?
	       -1 : 1;
}

static int ipvr_compile_table(struct ipvr_compiler *cc, struct ipvr_flow_table *table)
{
	u32 count = table->nr_flows + !!ipvr_table_fallback(table), i = 0;
	struct ipvr_flow *flow;
	unsigned long age;
	int start;

	if (!count)
		return cc->following;
	ipvr_compile_picks(cc, table);
	if (cc->unreachable) {
		cc->compiled->footprint.host_flows += count;
		count = 1;
	}

	cc->flows = kvmalloc_array(table->nr_flows, sizeof(*cc->flows), GFP_KERNEL);
	if (!cc->flows)
		return -ENOMEM;
	xa_for_each(&table->flows, age, flow)
		cc->flows[i++] = flow;
	sort(cc->flows, table->nr_flows, sizeof(*cc->flows), ipvr_flow_order, NULL);

	start = ipvr_compile_rows(cc, ipvr_table_row, count + (cc->conditional && table->unless),
				  cc->following, false);
	kvfree(cc->flows);
	return start;
}

static const struct ipvr_key ipvr_destination = {
	.nr_fields = 1,
	.fields = { { .base = IPVR_BASE_L2, .bits = ETH_ALEN * BITS_PER_BYTE } },
};

static int ipvr_sibling_row(struct ipvr_compiler *cc, u32 number, u32 at,
			    struct ipvr_pattern *pattern, struct ipvr_result *result)
{
	const struct ipvr_siblings *siblings = cc->siblings;
	u8 value[ETH_ALEN] = { 1 }, mask[ETH_ALEN] = { 1 };

	if (number < siblings->count) {
		u64_to_ether_addr(siblings->macs[number] & ~siblings->ignored, value);
		u64_to_ether_addr(~siblings->ignored, mask);
	}
	ipvr_pattern_add(pattern, &cc->picks, &ipvr_destination, value, mask);
	result->fate = IPVR_ROW_HOST;
	return 0;
}

/* The card sends only to the wire, so a last search leaves the rest to the host. */
static int ipvr_compile_siblings(struct ipvr_compiler *cc)
{
	u8 care[ETH_ALEN];

	eth_broadcast_addr(care);
	ipvr_picks_add(&cc->picks, &ipvr_destination, care, cc->present);
	return ipvr_compile_rows(cc, ipvr_sibling_row, cc->siblings->count + cc->siblings->groups,
				 IPVR_END, true);
}

static bool ipvr_flow_outputs(const struct ipvr_flow *flow)
{
	unsigned int i;

	for (i = 0; flow && i < flow->nr_actions; i++)
		if (flow->actions[i].op == IPVR_OP_OUTPUT)
			return true;
	return false;
}

static int ipvr_compile_program(struct ipvr_compiler *cc, struct ipvr_program *program)
{
	struct ipvr_compiled *compiled = cc->compiled;
	struct ipvr_flow_table *table;
	struct ipvr_flow *flow;
	unsigned long age;
	int start;

	if (ipvr_program_flows(program) > ipvr_card_free_rows(compiled->card))
		return -ENOSPC;
	list_for_each_entry(table, &program->tables, node) {
		cc->tables[cc->table++] = table;
		compiled->outputs |= ipvr_flow_outputs(ipvr_table_fallback(table));
		xa_for_each(&table->flows, age, flow)
			compiled->outputs |= ipvr_flow_outputs(flow);
	}

	start = compiled->outputs ? ipvr_compile_siblings(cc) : IPVR_END;
	cc->end = start;
	while (start >= 0 && cc->table--) {
		cc->following = start;
		start = ipvr_compile_table(cc, cc->tables[cc->table]);
		cc->starts[cc->table] = start;
	}
	if (start < 0)
		return start;
	compiled->start = start;
	compiled->footprint.passes = ipvr_compiled_passes(compiled, start);
	return 0;
}

/**
 * ipvr_compile - write a router's running program to its card, where no frame comes to it yet
 * @router: the router
 * @siblings: its siblings
 *
 * Return: the result, or -ENOSPC, -EDQUOT or -ENOMEM having taken nothing of the card.
 */
struct ipvr_compiled *ipvr_compile(struct ipvr_router *router, const struct ipvr_siblings *siblings)
{
	struct ipvr_compiler *cc = kvzalloc(sizeof(*cc), GFP_KERNEL);
	struct ipvr_compiled *compiled;
	int err = -ENOMEM;

	compiled = ipvr_compiled_create(router->offload.card, router->quota.flows);
	if (compiled && cc) {
		cc->router = router;
		cc->compiled = compiled;
		cc->siblings = siblings;
		err = ipvr_compile_program(cc, ipvr_program_of(router));
	}
	kvfree(cc);
	if (err && compiled)
		ipvr_compiled_destroy(compiled);
	return err ? ERR_PTR(err) : compiled;
}
