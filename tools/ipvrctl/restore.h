/* SPDX-License-Identifier: GPL-2.0 */
/* The way from one configuration to another. */
#ifndef RESTORE_H
#define RESTORE_H

#include "config.h"

/* steps.c: what is to be done, and in which order */

/* All that the kernel may refuse comes before STAGE_CLEAR, and can be undone. */
enum stage {
	STAGE_BOUNDS,
	STAGE_LINKS,
	STAGE_OLD_LABELS,
	STAGE_NEW_LABELS,
	STAGE_DRAFTS,
	STAGE_XDP,
	STAGE_CARD,
	STAGE_CLEAR,	/* frees names and addresses, for good */
	STAGE_FILL,	/* takes them */
	STAGE_FINISH,
};

enum action {
	ACTION_SET,		/* @setting of @router, which was as in @old_router */
	ACTION_PIN,		/* @router to the card */
	ACTION_ROUTER_DEL,
	ACTION_LINK_ADD,
	ACTION_LINK_DEL,
	ACTION_LINK_VET,	/* checks that @old_link can become @link, and changes nothing */
	ACTION_LINK_MOVE,	/* @link, from the ports of @old_link */
	ACTION_LINK_PARK,	/* gives @old_link the MAC of @link, for a moment */
	ACTION_LINK_ADDRESS,	/* and for good */
	ACTION_LABEL_ADD,
	ACTION_LABEL_DEL,
	ACTION_PROGRAM_DRAFT,	/* sends that of @router to @target, where it doesn't yet run */
	ACTION_PROGRAM_VET,	/* and throws it away, since some of its interfaces come later */
	ACTION_PROGRAM_COMMIT,	/* makes it run, and sends it first if it has no draft */
	ACTION_XDP_ON,
	ACTION_XDP_OFF,
};

/* @line is the one that asks for it, if any does.  @serial settles ties in the order. */
struct step {
	enum stage stage;
	enum action action;
	unsigned long line;
	size_t serial;
	const struct config_router *router, *old_router;
	enum setting setting;
	const struct config_link *link, *old_link;
	const struct config_label *label;
	const char *port;
	struct target *target;
};

/* It starts zeroed.  @spares are the interfaces and targets that only its steps know. */
struct steps {
	struct vector list;
	struct vector spares;
};

void steps_inherit_macs(struct config *want, const struct config *have);
int steps_plan(struct steps *steps, const struct config *have, const struct config *want);
void steps_free(struct steps *steps);

/* step.c: doing one */

int step_do(const struct step *step);
int step_undo(const struct step *step);

/* seating.c: who is on the card */

/**
 * struct seating - the moves of one restore
 * @have: the routers as they were
 * @want: and as they are to be
 * @lenient: a router that the card can't take may stay in software
 * @stranded: how many have
 * @searched: how far the search for routers that can make room has come
 */
struct seating {
	const struct config *have;
	const struct config *want;
	bool lenient;
	size_t stranded;
	size_t searched;
};

int seating_pin(struct seating *seating, const struct config_router *router);
void seating_finish(const struct seating *seating);
int seating_reinstate(const struct config *before, const struct config *now);

/* device.c: Linux's side of ports and interfaces */

int device_find_ports(struct config *config, double seconds);
int device_vet(const struct config_link *old, const struct config_link *link);
int device_set_mac(const struct config_link *old, const __u8 *mac, bool announce);
bool device_wait_for_mac(unsigned int *tries);

/* transaction.c */

int transaction_run(struct config *want, bool lenient);

#endif /* RESTORE_H */
