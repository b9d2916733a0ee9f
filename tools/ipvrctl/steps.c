// SPDX-License-Identifier: GPL-2.0
/* The difference between two configurations, as steps.
 *
 * Deleting an interface loses its addresses and routes, and a new MAC loses its neighbours, so
 * those come last.  So must an interface that needs a name or a MAC that they free.  A stand-in
 * goes before it, which differs only in what is taken, and meets any refusal while there is
 * still a way back.
 */

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

#include "restore.h"

/* @seats are those of @have. */
struct planning {
	struct steps *steps;
	const struct config *have;
	const struct config *want;
	struct vector seats;
};

static int add_step(struct planning *plan, enum stage stage, enum action action, struct step step)
{
	step.stage = stage;
	step.action = action;
	step.serial = plan->steps->list.count;
	return vector_add(&plan->steps->list, &step, sizeof(step)) ? 0 : -1;
}

static int add_link_step(struct planning *plan, enum stage stage, enum action action,
			 const struct config_link *old, const struct config_link *link)
{
	return add_step(plan, stage, action, (struct step){
		.line = link->line, .router = link->router, .link = link, .old_link = old });
}

static bool same_mac(const struct config_link *a, const struct config_link *b)
{
	return !memcmp(a->mac, b->mac, ETH_ALEN);
}

static bool same_ports(const struct config_link *a, const struct config_link *b)
{
	return !strcmp(a->port, b->port) && !strcmp(a->standby, b->standby);
}

static const struct config_link *namesake(const struct config *config,
					  const struct config_link *link)
{
	return config_find_link(config_find_router(config, link->router->name), link->name);
}

/* Whether @old can become @link without being made anew.  Either may be NULL. */
static bool can_become(const struct config_link *old, const struct config_link *link)
{
	if (!old || !link || old->vlan != link->vlan || old->overlay_len != link->overlay_len ||
	    old->overlay.s_addr != link->overlay.s_addr || old->promisc != link->promisc)
		return false;
	/* No spare MAC would let two of these pass each other on their way between ports. */
	if (old->promisc)
		return same_ports(old, link);
	return !old->overlay_len ||
	       (same_ports(old, link) && (same_mac(old, link) || !link_has_mac(link)));
}

/* An interface that stays, and for which any MAC will do, keeps its own. */
void steps_inherit_macs(struct config *want, const struct config *have)
{
	const struct config_router *router;
	struct config_link *link;

	vector_for_each(&want->routers, router) {
		vector_for_each(&router->links, link) {
			const struct config_link *old = namesake(have, link);

			if (!link_has_mac(link) && can_become(old, link))
				memcpy(link->mac, old->mac, ETH_ALEN);
		}
	}
}

/* Whether it or one other than @self is promiscuous, and so can't share @port with the other. */
static bool is_crowded(const struct planning *plan, const struct config_link *link,
		       const char *port, const struct config_link *self)
{
	const struct seat key = { port, link }, *seat;
	size_t at = vector_bound(&plan->seats, &key, seat_vlan_order);

	/* A promiscuous holder is alone, so the first other one tells. */
	while ((seat = vector_at(&plan->seats, at++)) && !seat_vlan_order(seat, &key))
		if (seat->link != self)
			return link->promisc || seat->link->promisc;
	return false;
}

/* Whether an interface other than @self, which may be NULL, keeps @link off @port. */
static bool is_held(const struct planning *plan, const struct config_link *link, const char *port,
		    const struct config_link *self)
{
	const struct seat key = { port, link }, *seat;
	size_t at = vector_bound(&plan->seats, &key, seat_order);

	while ((seat = vector_at(&plan->seats, at++)) && !seat_order(seat, &key)) {
		const struct config_link *holder = seat->link;

		/* The file has been checked to agree with the overlay's members that stay. */
		if (holder != self &&
		    !(holder->overlay_len && can_become(holder, namesake(plan->want, holder))))
			return true;
	}
	return is_crowded(plan, link, port, self);
}

static bool is_blocked(const struct planning *plan, const struct config_link *link,
		       const struct config_link *self)
{
	return is_held(plan, link, link->port, self) || is_held(plan, link, link->standby, self);
}

/* Returns a copy of @link with, as asked, a name and a MAC that nothing else has. */
static const struct config_link *disguise(struct planning *plan, const struct config_link *link,
					  bool name, bool mac)
{
	struct config_link spare = *link;
	__u8 noise[ETH_ALEN];

	if (getrandom(noise, sizeof(noise), 0) != sizeof(noise)) {
		fail("cannot get random bytes: %s", strerror(errno));
		return NULL;
	}
	if (name)
		snprintf(spare.name, sizeof(spare.name), "%.8s~%02x%02x%02x", link->name, noise[1],
			 noise[2], noise[3]);
	if (mac) {
		memcpy(spare.mac, noise, ETH_ALEN);
		spare.mac[0] = 0x02;
	}
	return vector_add(&plan->steps->spares, &spare, sizeof(spare));
}

static bool is_crowded_out(const struct planning *plan, const struct config_link *link)
{
	return is_crowded(plan, link, link->port, NULL) ||
	       is_crowded(plan, link, link->standby, NULL);
}

static bool wants_for_promisc(const struct config *want, __u16 vlan)
{
	const struct config_router *router;
	const struct config_link *link;

	vector_for_each(&want->routers, router)
		vector_for_each(&router->links, link)
			if (link->promisc && link->vlan == vlan)
				return true;
	return false;
}

/* Makes it an ordinary interface, in a VLAN that no promiscuous one has or is to have. */
static void step_aside(const struct planning *plan, struct config_link *link)
{
	link->promisc = false;
	for (link->vlan = IPVR_VLAN_MAX; link->vlan > 1; link->vlan--)
		if (!is_crowded_out(plan, link) && !wants_for_promisc(plan->want, link->vlan))
			break;
}

static int plan_stand_in(struct planning *plan, const struct config_link *link)
{
	struct config_link model = *link;
	const struct config_link *spare;

	if (is_crowded_out(plan, link))
		step_aside(plan, &model);
	spare = disguise(plan, &model, namesake(plan->have, link), is_blocked(plan, link, NULL));
	if (!spare)
		return -1;
	return add_link_step(plan, STAGE_LINKS, ACTION_LINK_ADD, NULL, spare) ?:
	       add_link_step(plan, STAGE_CLEAR, ACTION_LINK_DEL, NULL, spare);
}

static bool comes_late(const struct planning *plan, const struct config_link *link)
{
	const struct config_link *old = namesake(plan->have, link);

	return !can_become(old, link) && (old || is_blocked(plan, link, NULL));
}

static int plan_new_link(struct planning *plan, const struct config_link *link)
{
	if (!comes_late(plan, link))
		return add_link_step(plan, STAGE_LINKS, ACTION_LINK_ADD, NULL, link);
	return plan_stand_in(plan, link) ?:
	       add_link_step(plan, STAGE_FILL, ACTION_LINK_ADD, NULL, link);
}

static int plan_changed_link(struct planning *plan, const struct config_link *old,
			     const struct config_link *link)
{
	bool blocked = is_blocked(plan, link, old), moves = !same_ports(old, link);
	const struct config_link *parked;

	if (!blocked && same_mac(old, link))
		return add_link_step(plan, STAGE_LINKS, ACTION_LINK_MOVE, old, link);
	if (add_link_step(plan, STAGE_LINKS, ACTION_LINK_VET, old, link) ||
	    plan_stand_in(plan, link))
		return -1;
	if (!blocked && !moves)
		return add_link_step(plan, STAGE_CLEAR, ACTION_LINK_ADDRESS, old, link);

	/* A spare MAC is free on any port, and lets interfaces swap theirs. */
	parked = disguise(plan, link, false, true);
	if (!parked || add_link_step(plan, STAGE_CLEAR, ACTION_LINK_PARK, old, parked) ||
	    (moves && add_link_step(plan, STAGE_CLEAR, ACTION_LINK_MOVE, old, link)))
		return -1;
	return add_link_step(plan, STAGE_FILL, ACTION_LINK_ADDRESS, old, link);
}

static int plan_links(struct planning *plan, const struct config_router *old_router,
		      const struct config_router *router)
{
	const struct config_link *link, *old;

	vector_for_each(&old_router->links, old) {
		/* With no line, it comes before the moves that need a promiscuous one gone. */
		struct step step = { .router = old_router, .link = old };

		if (!can_become(old, config_find_link(router, old->name)) &&
		    add_step(plan, STAGE_CLEAR, ACTION_LINK_DEL, step))
			return -1;
	}

	vector_for_each(&router->links, link) {
		int err = 0;

		old = config_find_link(old_router, link->name);
		if (!can_become(old, link))
			err = plan_new_link(plan, link);
		else if (!same_mac(old, link) || !same_ports(old, link))
			err = plan_changed_link(plan, old, link);
		if (err)
			return -1;
	}
	return 0;
}

/* Either may be NULL. */
static bool label_stays(const struct config_label *old, const struct config_label *label)
{
	if (!old || !label || strcmp(old->link, label->link) ||
	    memcmp(old->lladdr, label->lladdr, ETH_ALEN))
		return false;
	return !*old->link || can_become(config_find_link(old->router, old->link),
					 config_find_link(label->router, old->link));
}

static int add_label_step(struct planning *plan, enum stage stage, enum action action,
			  const struct config_label *label)
{
	return add_step(plan, stage, action, (struct step){
		.line = label->line, .router = label->router, .label = label });
}

static int plan_labels(struct planning *plan, const struct config_router *old_router,
		       const struct config_router *router)
{
	const struct config_label *label, *old;

	vector_for_each(&old_router->labels, old)
		if (!label_stays(old, config_find_label(router, old->value)) &&
		    add_label_step(plan, STAGE_OLD_LABELS, ACTION_LABEL_DEL, old))
			return -1;

	vector_for_each(&router->labels, label) {
		bool late = *label->link && comes_late(plan, config_find_link(router, label->link));

		if (!label_stays(config_find_label(old_router, label->value), label) &&
		    add_label_step(plan, late ? STAGE_FINISH : STAGE_NEW_LABELS, ACTION_LABEL_ADD,
				   label))
			return -1;
	}
	return 0;
}

/* Whether every interface that the program of @router names is there already, and stays. */
static bool bind_to_old(const struct config_router *old_router, const struct config_router *router)
{
	struct member *member;

	vector_for_each(&router->program.roster.members, member) {
		const struct config_link *old = config_find_link(old_router, member->name);

		if (member->gone)
			continue;
		if (!can_become(old, config_find_link(router, member->name)))
			return false;
		member->index = old->index;
	}
	return true;
}

static bool names_late_link(const struct planning *plan, const struct config_router *router)
{
	const struct member *member;

	vector_for_each(&router->program.roster.members, member)
		if (!member->gone && comes_late(plan, config_find_link(router, member->name)))
			return true;
	return false;
}

/* The old program runs, with its counts, until nothing can be refused any more. */
static int plan_program(struct planning *plan, const struct config_router *old,
			const struct config_router *router)
{
	struct target target = { .router = router->name, .program = &router->program };
	struct step step = { .line = router->line, .router = router };
	enum action action = names_late_link(plan, router) ? ACTION_PROGRAM_VET :
							     ACTION_PROGRAM_DRAFT;

	if (bind_to_old(old, router) && program_equal(&old->program, &router->program))
		return 0;
	step.target = vector_add(&plan->steps->spares, &target, sizeof(target));
	if (!step.target)
		return -1;
	return add_step(plan, STAGE_DRAFTS, action, step) ?:
	       add_step(plan, STAGE_FINISH, ACTION_PROGRAM_COMMIT, step);
}

/* Only the kernel knows the default burst, so a rate without one is always set. */
static bool same_setting(const struct config_setting *a, const struct config_setting *b)
{
	return a->value == b->value && a->burst == b->burst && (!a->value || a->bits == b->bits);
}

/* A router on the card that outgrows it leaves in silence, unless it is put there again. */
static int plan_settings(struct planning *plan, const struct config_router *old,
			 const struct config_router *router, bool grows)
{
	for (enum setting i = 0; i < SETTINGS; i++) {
		const struct config_setting *setting = &router->settings[i];
		bool same = same_setting(&old->settings[i], setting);
		struct step step = {
			.line = setting->line, .router = router, .old_router = old, .setting = i,
		};
		int err = 0;

		if (i == SETTING_PLANE && setting->value == IPVR_PLANE_HW) {
			if (!same || (grows && old->on_card))
				err = add_step(plan, STAGE_CARD, ACTION_PIN, step);
		} else if (!same) {
			/* A smaller cache loses pointers, and a card may not take a router back. */
			bool late = i == SETTING_CACHE_SIZE || i == SETTING_PLANE;

			err = add_step(plan, late ? STAGE_FINISH : STAGE_BOUNDS, ACTION_SET, step);
		}
		if (err)
			return -1;
	}
	return 0;
}

static int plan_router(struct planning *plan, const struct config_router *router)
{
	const struct config_router *old = config_find_router(plan->have, router->name);
	size_t before = plan->steps->list.count;

	if (!old)
		return fail("router \"%s\" has just been removed by another program", router->name);
	return plan_links(plan, old, router) ?: plan_labels(plan, old, router) ?:
	       plan_settings(plan, old, router, plan->steps->list.count > before) ?:
	       plan_program(plan, old, router);
}

static bool has_xdp(const struct config *config, const char *name)
{
	const struct config_port *port = config_find_port(config, name);

	return port && port->xdp;
}

static int add_port_step(struct planning *plan, enum stage stage, enum action action,
			 const struct config_port *port)
{
	return add_step(plan, stage, action, (struct step){
		.line = port->line, .port = port->name });
}

/* XDP goes off last, since it can't go on again without an interface. */
static int plan_ports(struct planning *plan)
{
	const struct config_port *port;

	vector_for_each(&plan->want->ports, port)
		if (port->xdp && !has_xdp(plan->have, port->name) &&
		    add_port_step(plan, STAGE_XDP, ACTION_XDP_ON, port))
			return -1;
	vector_for_each(&plan->have->ports, port)
		if (port->xdp && !has_xdp(plan->want, port->name) &&
		    add_port_step(plan, STAGE_FINISH, ACTION_XDP_OFF, port))
			return -1;
	return 0;
}

static int plan_routers(struct planning *plan)
{
	const struct config_router *router;

	vector_for_each(&plan->have->routers, router) {
		struct step step = { .router = router };

		if (!config_find_router(plan->want, router->name) &&
		    add_step(plan, STAGE_CLEAR, ACTION_ROUTER_DEL, step))
			return -1;
	}
	vector_for_each(&plan->want->routers, router)
		if (plan_router(plan, router))
			return -1;
	return 0;
}

static int compare(size_t a, size_t b)
{
	return (a > b) - (a < b);
}

static int step_order(const void *a, const void *b)
{
	const struct step *first = a, *second = b;

	return compare(first->stage, second->stage) ?: compare(first->line, second->line) ?:
	       compare(first->serial, second->serial);
}

/* Each router of @want must be in @have.  The steps point into both. */
int steps_plan(struct steps *steps, const struct config *have, const struct config *want)
{
	struct planning plan = { .steps = steps, .have = have, .want = want };
	int err = seats_collect(&plan.seats, have) ?: plan_routers(&plan) ?: plan_ports(&plan);

	vector_free(&plan.seats);
	vector_sort(&steps->list, step_order);
	return err;
}

void steps_free(struct steps *steps)
{
	vector_free(&steps->list);
	vector_free(&steps->spares);
}
