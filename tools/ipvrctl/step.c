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
	} while (error == EADDRINUSE && device_wait_for_mac(&tries));
	/* Once more, for the kernel's own words. */
	return error ? request_send(&req) : 0;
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
	case ACTION_XDP_ON:
		reverse.action = ACTION_XDP_OFF;
		break;
	default:
		return 0;
	}
	return step_do(&reverse);
}
