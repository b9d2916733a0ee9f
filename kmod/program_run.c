// SPDX-License-Identifier: GPL-2.0
/* A frame's way through its router's tables.  All of it needs RCU, and bottom halves off. */

#include "handler.h"
#include "memo.h"
#include "output.h"
#include "program.h"
#include "punt.h"
#include "rewrite.h"

/* No interface has this index.  A field that holds 0 leads nowhere, where a constant leads back. */
#define IPVR_NO_LINK	U32_MAX

/**
 * struct ipvr_run - a frame's state
 * @view: the frame
 * @router: whose it is
 * @program: the one that it met, whatever the router runs by now
 * @fate: the last action that set one, or NULL
 * @link: the interface that this took from a field
 * @source: the frame's source MAC as it arrived
 * @eventful: it has met an action that no memo can stand for
 * @counted: otherwise the flow that has counted it, if any
 */
struct ipvr_run {
	struct ipvr_view view;
	struct ipvr_router *router;
	struct ipvr_program *program;
	const struct ipvr_action *fate;
	u32 link;
	u8 source[ETH_ALEN];
	bool eventful;
	struct ipvr_flow *counted;
};

static bool ipvr_table_applies(const struct ipvr_flow_table *table, struct ipvr_view *view)
{
	union ipvr_value value __uninitialized;

	return table->unless != (ipvr_key_read(&table->condition, view, &value) &&
				 ipvr_value_matches(value.words, table->condition_match.words,
						    table->condition_mask.words,
						    table->condition.words));
}

static __always_inline struct ipvr_flow *ipvr_table_choose(const struct ipvr_flow_table *table,
							   struct ipvr_view *view)
{
	union ipvr_value value __uninitialized;
	const struct ipvr_flow_index *index;
	struct ipvr_flow *flow = NULL;

	if (table->condition.len && !ipvr_table_applies(table, view))
		return NULL;
	if (ipvr_key_read(&table->key, view, &value)) {
		index = rcu_dereference(table->index);
		flow = index ? ipvr_flow_index_search(table, index, &value) :
			       ipvr_flow_search(table, &value);
	}
	return flow ?: rcu_dereference(table->fallback);
}

static u64 ipvr_action_constant(const struct ipvr_action *action)
{
	return get_unaligned_be64(action->bytes) >>
	       (IPVR_WORD_BITS - round_up(action->field.bits, BITS_PER_BYTE));
}

static void ipvr_run_write(struct ipvr_view *view, const struct ipvr_action *action)
{
	u64 value, old = 0;

	if (!action->from.bits && action->op == IPVR_OP_SET) {
		ipvr_view_put_bytes(view, &action->field, action->bytes);
		return;
	}
	if (!action->from.bits)
		value = ipvr_action_constant(action);
	else if (!ipvr_view_get(view, &action->from, &value))
		return;
	if (action->op != IPVR_OP_SET)
		ipvr_view_get(view, &action->field, &old);
	ipvr_view_put(view, &action->field, action->op == IPVR_OP_SUB ? old - value : old + value);
}

static void ipvr_run_register(struct ipvr_run *run, const struct ipvr_flow *flow,
			      const struct ipvr_action *action)
{
	u64 offset = 0, value = 1;
	atomic64_t *cell;

	if (action->from.bits && !ipvr_view_get(&run->view, &action->from, &offset))
		return;
	cell = &flow->registers[action->number + offset];

	if (action->op == IPVR_OP_LOAD)
		ipvr_view_put(&run->view, &action->field, atomic64_read(cell));
	else if (action->field.bits && !ipvr_view_get(&run->view, &action->field, &value))
		return;
	else if (action->op == IPVR_OP_STORE)
		atomic64_set(cell, value);
	else
		atomic64_add(value, cell);
}

/* The actions that neither set a fate nor say where to go on. */
static noinline void ipvr_run_effect(struct ipvr_run *run, struct ipvr_flow *flow,
				     const struct ipvr_action *action)
{
	struct ipvr_view *view = &run->view;

	run->eventful |= action->op != IPVR_OP_COUNT || run->counted;
	switch (action->op) {
	case IPVR_OP_SET:
	case IPVR_OP_ADD:
	case IPVR_OP_SUB:
		ipvr_run_write(view, action);
		break;
	case IPVR_OP_CHECKSUM:
		ipvr_view_checksum(view);
		break;
	case IPVR_OP_PUSH:
		ipvr_view_push(view, action->number, action->bytes, action->len);
		break;
	case IPVR_OP_POP:
		ipvr_view_pop(view, action->number, action->len);
		break;
	case IPVR_OP_COUNT:
		ipvr_flow_count(flow, 1, ntohs(view->meta.len));
		run->counted = flow;
		break;
	case IPVR_OP_LOAD:
	case IPVR_OP_STORE:
	case IPVR_OP_INCREMENT:
		ipvr_run_register(run, flow, action);
		break;
	case IPVR_OP_COPY:
		ipvr_handler_give(run->router, action->number, view);
		break;
	}
}

/* Returns the list node of the table to go on at, or the list's head to leave them. */
static __always_inline struct list_head *ipvr_run_flow(struct ipvr_run *run, struct ipvr_flow *flow,
						       struct list_head *next)
{
	static const struct ipvr_action drop = { .op = IPVR_OP_DROP };
	const struct ipvr_action *action, *end = flow->actions + flow->nr_actions;
	struct list_head *leave = &run->program->tables, *told = NULL, *usual = next;
	u64 link;

	for (action = flow->actions; action < end; action++) {
		switch (action->op) {
		case IPVR_OP_METER:
			run->eventful = true;
			if (ipvr_meter_charge(flow->price, &flow->due, ntohs(run->view.meta.len)))
				break;
			fallthrough;
		case IPVR_OP_DROP:
			run->fate = &drop;
			return leave;
		case IPVR_OP_OUTPUT:
			if (!action->len) {
				run->eventful = true;
				if (!ipvr_view_get(&run->view, &action->from, &link))
					break;
				run->link = link ?: IPVR_NO_LINK;
			}
			fallthrough;
		case IPVR_OP_ROUTE:
		case IPVR_OP_PUNT:
		case IPVR_OP_FLOOD:
		case IPVR_OP_HANDLER:
			run->fate = action;
			usual = leave;
			break;
		case IPVR_OP_GOTO:
			told = &flow->target->node;
			break;
		case IPVR_OP_NEXT:
			told = next;
			break;
		case IPVR_OP_STOP:
			told = leave;
			break;
		default:
			ipvr_run_effect(run, flow, action);
		}
	}
	return told ?: usual;
}

/* Makes the buffer describe the frame as it now is, and start after its Ethernet header. */
static __always_inline void ipvr_run_close(struct ipvr_view *view, struct ipvr_iface *in)
{
	struct sk_buff *skb = view->skb;
	struct net_device *port = skb->dev;

	if (view->meta.queue)
		skb->priority = view->meta.queue;
	if (likely(!view->changed)) {
		__skb_pull(skb, ETH_HLEN);
		return;
	}
	skb->pkt_type = PACKET_HOST;
	skb->protocol = eth_type_trans(skb, in->dev);
	skb->dev = port;
	skb_reset_network_header(skb);
	skb_reset_transport_header(skb);
	skb_reset_mac_len(skb);
}

static noinline void ipvr_run_output(struct ipvr_run *run, struct ipvr_iface *in)
{
	const struct ipvr_action *fate = run->fate;
	struct ipvr_output output = {
		.router = run->router,
		.in = in,
		.from_host = ipvr_port_lookup(READ_ONCE(in->port), ntohs(run->view.meta.vlan),
					      run->source),
	};
	struct sk_buff *skb = run->view.skb;
	unsigned int len = skb->len + ETH_HLEN;
	bool sent;

	ipvr_accept(in, skb, len);
	__skb_push(skb, ETH_HLEN);
	if (fate->op == IPVR_OP_FLOOD)
		sent = ipvr_output_flood(&output, skb);
	else if (fate->len)
		sent = ipvr_output_links(&output, skb, fate->links, fate->len);
	else
		sent = ipvr_output_links(&output, skb, &run->link, 1);
	ipvr_count_sent(run->router, sent, len);
}

static noinline enum ipvr_sequel ipvr_run_tables(struct ipvr_router *router,
						 struct ipvr_program *program,
						 struct ipvr_iface *in, struct sk_buff *skb,
						 struct ipvr_memo_query *query)
{
	enum ipvr_drop why = IPVR_DROP_PROGRAM;
	struct ipvr_run run __uninitialized;
	struct list_head *node, *next;
	struct ipvr_flow *flow;
	unsigned int fate;
	bool unfinished;

	run.program = program;
	run.router = router;
	run.fate = NULL;
	run.eventful = false;
	run.counted = NULL;

	unfinished = unlikely(skb->ip_summed == CHECKSUM_PARTIAL) &&
		     skb_csum_hwoffload_help(skb, 0);
	__skb_push(skb, ETH_HLEN);
	memcpy(run.source, ((struct ethhdr *)skb->data)->h_source, ETH_ALEN);
	ipvr_view_open(&run.view, skb, in->dev->ifindex);

	node = rcu_dereference(list_next_rcu(&run.program->tables));
	for (; node != &run.program->tables; node = next) {
		flow = ipvr_table_choose(list_entry(node, struct ipvr_flow_table, node), &run.view);
		next = rcu_dereference(list_next_rcu(node));
		if (flow)
			next = ipvr_run_flow(&run, flow, next);
	}

	fate = run.fate ? run.fate->op : IPVR_OP_ROUTE;
	if (unlikely(run.view.failed || unfinished)) {
		fate = IPVR_OP_DROP;
		why = IPVR_DROP_TRANSMIT;
	} else if (fate == IPVR_OP_HANDLER &&
		   !ipvr_handler_give(router, run.fate->number, &run.view)) {
		fate = IPVR_OP_DROP;
		why = IPVR_DROP_HANDLER;
	} else if (query->set && !run.eventful && (fate == IPVR_OP_ROUTE || fate == IPVR_OP_DROP)) {
		ipvr_memo_note(query, &run.view, run.counted, fate == IPVR_OP_DROP);
	}
	ipvr_run_close(&run.view, in);

	if (likely(fate == IPVR_OP_ROUTE))
		return IPVR_SEQUEL_ROUTE;
	if (fate == IPVR_OP_PUNT)
		return IPVR_SEQUEL_PUNT;
	if (fate == IPVR_OP_DROP) {
		ipvr_count_refused(in, why, skb->len + ETH_HLEN);
		kfree_skb(skb);
	} else if (fate == IPVR_OP_HANDLER) {
		ipvr_punt(in, skb, IPVR_REASON_PROGRAM);
		consume_skb(skb);
	} else {
		ipvr_run_output(&run, in);
	}
	return IPVR_SEQUEL_NONE;
}

/* The most hashes and actions that a frame can take. */
u32 ipvr_program_cost(const struct ipvr_router *router)
{
	const struct ipvr_program *program = rcu_dereference(router->program);
	const struct ipvr_flow_table *table;
	u32 cost = 0;

	if (program)
		list_for_each_entry_rcu(table, &program->tables, node)
			cost += READ_ONCE(table->nr_masks) + IPVR_ACTIONS_MAX;
	return cost;
}

/**
 * ipvr_program_run - take a frame through the tables, if the router still has any
 * @router: the router
 * @in: the interface that the frame came by
 * @skb: the frame, which is neither shared nor GSO, and starts after its Ethernet header
 *
 * Return: what is left to be done with @skb.
 */
enum ipvr_sequel ipvr_program_run(struct ipvr_router *router, struct ipvr_iface *in,
				  struct sk_buff *skb)
{
	struct ipvr_program *program = rcu_dereference(router->program);
	struct ipvr_memo_query query __uninitialized;
	const struct ipvr_memo_shapes *shapes;
	const struct ipvr_memo *memo = NULL;

	if (unlikely(!program))
		return IPVR_SEQUEL_ROUTE;
	shapes = rcu_dereference(program->memo_shapes);
	if (likely(shapes && skb->ip_summed != CHECKSUM_PARTIAL))
		memo = ipvr_memo_find(shapes, skb, in->dev->ifindex, &query);
	else
		query.set = NULL;
	if (!memo)
		return ipvr_run_tables(router, program, in, skb, &query);

	if (memo->counted)
		ipvr_flow_count(memo->counted, 1, min_t(u32, skb->len + ETH_HLEN, U16_MAX));
	if (!memo->drops)
		return IPVR_SEQUEL_ROUTE;
	ipvr_count_refused(in, IPVR_DROP_PROGRAM, skb->len + ETH_HLEN);
	kfree_skb(skb);
	return IPVR_SEQUEL_NONE;
}
