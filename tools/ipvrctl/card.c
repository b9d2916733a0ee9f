// SPDX-License-Identifier: GPL-2.0
/* ipvrctl card */

#include "ipvrctl.h"

static void show_usage(const char *key, const char *label, const struct nlattr *usage)
{
	if (!usage)
		return;
	print_open_object(key, label);
	print_attr_uint("used", " used ", attr_member(usage, IPVR_A_USAGE_USED));
	print_attr_uint("span", " span ", attr_member(usage, IPVR_A_USAGE_SPAN));
	print_attr_uint("size", " size ", attr_member(usage, IPVR_A_USAGE_SIZE));
	print_close_object();
}

static void show_card(const struct reply *reply)
{
	const struct nlattr *const *attrs = reply->attrs;
	const struct nlattr *port = NULL;

	print_open_object(NULL, "");
	print_attr_string("name", "", attrs[IPVR_A_CARD]);
	print_bool("failed", attrs[IPVR_A_FAILED] ? ": failed" : ":", attrs[IPVR_A_FAILED]);
	print_bool("loading", attrs[IPVR_A_LOADING] ? " loading" : "", attrs[IPVR_A_LOADING]);
	print_text(" ports");
	print_open_array("ports");
	while ((port = attr_next(reply, IPVR_A_CARD_PORTS, port)))
		print_attr_string(NULL, " ", port);
	print_close_array();
	print_idcode("\n    idcode ", attr_uint(attrs[IPVR_A_CARD_IDCODE]));
	print_attr_uint("shell", " shell ", attrs[IPVR_A_CARD_SHELL]);
	print_attr_string("image", " image ", attrs[IPVR_A_CARD_IMAGE]);
	if (attrs[IPVR_A_CARD_FEATURES])
		print_features(attr_uint(attrs[IPVR_A_CARD_FEATURES]));
	show_usage("routers", "\n    routers", attrs[IPVR_A_CARD_ROUTERS]);
	show_usage("links", "\n    links  ", attrs[IPVR_A_CARD_LINKS]);
	show_usage("hops", "\n    hops   ", attrs[IPVR_A_CARD_HOPS]);
	show_usage("sram", "\n    sram   ", attrs[IPVR_A_CARD_SRAM]);
	print_attr_uint("stages", "\n    stages  ", attrs[IPVR_A_CARD_STAGES]);
	print_attr_uint("stage_rows", " stage-rows ", attrs[IPVR_A_CARD_STAGE_ROWS]);
	show_usage("rows", "\n    rows   ", attrs[IPVR_A_CARD_ROWS]);
	show_usage("instructions", "\n    instructions", attrs[IPVR_A_CARD_INSTRUCTIONS]);
	print_text("\n");
	print_close_object();
}

static int card_show(struct args *args)
{
	struct request req;

	request_init(&req, IPVR_CMD_CARD_GET, NLM_F_DUMP);
	return args_end(args) ?: request_show(&req, show_card);
}

static const struct verb verbs[] = {
	{ "show", card_show, "show",
	  "Describe each card: its ports, and how full its tables are." },
	{ "list", card_show, NULL, NULL },
	{ "load", image_load, "load FILE [card NAME]",
	  "Give a card the plane, or the whole logic, in an image while traffic flows." },
	{ "image", image_show, "image FILE", "Check an image, and describe it." },
	{}
};

const struct object card_object = { "card", verbs };
