// SPDX-License-Identifier: GPL-2.0
/* One step of a restore, mostly run as the command that an operator would give. */

#include <errno.h>

#include "restore.h"

typedef int parse_fn(struct args *args, struct request *req);

static int parse_command(parse_fn *parse, struct args *command, struct request *req)
{
	struct args rest = { command->words + 2, command->count - 2 };

	return parse(&rest, req);
}

/* Unlike the command, this leaves the placing of an "auto" router for later. */
static int set(const struct config_router *router, enum setting setting)
{
	parse_fn *parse = setting == SETTING_CACHE_SIZE ? cache_parse_set : router_parse_set;
	struct phrase phrase;
	struct request req;

	return parse_command(parse, phrase_setting(&phrase, router, setting), &req) ?:
	       request_send(&req);
}

static int take_seats(parse_fn *parse, const char *verb, const struct config_link *link)
{
	unsigned int tries = 0;
	struct phrase phrase;
	struct request req;
	int error;

	if (parse_command(parse, phrase_link(&phrase, verb, link), &req))
		return -1;
	do {
		error = request_try(&req);
	} while ((error == EADDRINUSE || (error == EBUSY && link->promisc)) &&
		 device_wait_for_mac(&tries));
	/* Once more, for the kernel's own words. */
	return error ? request_send(&req) : 0;
}

static int set_flow_quota(const char *router, __u32 quota)
{
	struct request req;

	request_init(&req, IPVR_CMD_ROUTER_SET, 0);
	request_put(&req, IPVR_A_FLOW_QUOTA, &quota, sizeof(quota), NULL, NULL);
	return request_put_router(&req, router) ?: request_send(&req);
}

/* A quota leaves the tables that are there alone, so a saved program may be past its own. */
static int draft_program(const struct step *step)
{
	__u64 quota = step->router->settings[SETTING_FLOW_QUOTA].value;
	struct target *target = step->target;
	__u64 weight = program_weight(target->program);
	bool past = quota && weight > quota;
	int err;

	if (step->action == ACTION_PROGRAM_VET)
		program_bind_loosely(target->program);
	else if (program_bind(target->program, target->router))
		return -1;
	if (past && set_flow_quota(target->router, weight))
		return -1;
	err = program_draft(target);
	if (past)
		err |= set_flow_quota(target->router, quota);
	if (err || step->action == ACTION_PROGRAM_VET)
		program_end_draft(target, false);
	return err;
}

static int commit_program(const struct step *step)
{
	if (!step->target->drafting && draft_program(step))
		return -1;
	return program_end_draft(step->target, true);
}

int step_do(const struct step *step)
{
	struct phrase phrase;

	switch (step->action) {
	case ACTION_SET:
	case ACTION_PIN:
		return set(step->router, step->setting);
	case ACTION_ROUTER_DEL:
		return router_remove(step->router->name);
	case ACTION_LINK_ADD:
		return take_seats(link_resolve_add, "add", step->link);
	case ACTION_LINK_DEL:
		return run_command(phrase_link(&phrase, "del", step->link));
	case ACTION_LINK_VET:
		return device_vet(step->old_link, step->link);
	case ACTION_LINK_MOVE:
		return take_seats(link_resolve_set, "set", step->link);
	case ACTION_LINK_PARK:
		return device_set_mac(step->old_link, step->link->mac, false);
	case ACTION_LINK_ADDRESS:
		return device_set_mac(step->old_link, step->link->mac, true);
	case ACTION_LABEL_ADD:
		return run_command(phrase_label(&phrase, "add", step->label));
	case ACTION_LABEL_DEL:
		return run_command(phrase_label(&phrase, "del", step->label));
	case ACTION_PROGRAM_DRAFT:
	case ACTION_PROGRAM_VET:
		return draft_program(step);
	case ACTION_PROGRAM_COMMIT:
		return commit_program(step);
	case ACTION_XDP_ON:
	case ACTION_XDP_OFF:
		return run_command(phrase_port(&phrase, step->port, step->action == ACTION_XDP_ON));
	}
	return 0;
}

/* For a step before STAGE_CLEAR.  Moves between planes are for seating_reinstate(). */
int step_undo(const struct step *step)
{
	struct step reverse = *step;

	switch (step->action) {
	case ACTION_SET:
		reverse.router = step->old_router;
		break;
	case ACTION_LINK_ADD:
		reverse.action = ACTION_LINK_DEL;
		break;
	case ACTION_LINK_MOVE:
		reverse.link = step->old_link;
		break;
	case ACTION_LABEL_ADD:
		reverse.action = ACTION_LABEL_DEL;
		break;
	case ACTION_LABEL_DEL:
		reverse.action = ACTION_LABEL_ADD;
		break;
	case ACTION_PROGRAM_DRAFT:
		return program_end_draft(step->target, false);
	case ACTION_XDP_ON:
		reverse.action = ACTION_XDP_OFF;
		break;
	default:
		return 0;
	}
	return step_do(&reverse);
}
