// SPDX-License-Identifier: GPL-2.0
/* ipvrctl audit */

#include <stdlib.h>
#include <unistd.h>

#include "observe.h"
#include "progress.h"

/**
 * struct audit - a round of audits
 * @repair: they are to correct what they find
 * @store: gathers their replies, which are printed at the end
 * @failed: one of them could not be made
 */
struct audit {
	bool repair;
	FILE *store;
	bool failed;
};

static const struct {
	__u16 type;
	const char *key, *label;
} parts[] = {
	{ IPVR_A_ROUTES_AUDIT, "routes", "\n    routes" },
	{ IPVR_A_SW_AUDIT, "sw", "\n    sw    " },
	{ IPVR_A_HW_AUDIT, "hw", "\n    hw    " },
	{ IPVR_A_SRAM_AUDIT, "sram", "\n    sram  " },
};

/* @type says whether @name is a router's or a card's.  Others go on after a failure. */
static void audit_one(struct audit *audit, __u16 type, const char *name)
{
	bool router = type == IPVR_A_ROUTER;
	struct replies replies;
	struct request req;

	request_init(&req, router ? IPVR_CMD_ROUTER_AUDIT : IPVR_CMD_CARD_AUDIT, 0);
	request_put_name(&req, type, router ? "router" : "card", name);
	if (audit->repair)
		request_put(&req, IPVR_A_REPAIR, "", 0, NULL, NULL);
	if (request_fetch(&req, &replies)) {
		audit->failed = true;
		return;
	}
	fwrite(replies.data, 1, replies.len, audit->store);
	free(replies.data);
}

/* Audits the objects of one @type that the replies to @req name. */
static void audit_each(struct audit *audit, struct request *req, __u16 type)
{
	size_t done = 0, total = 0;
	struct replies replies;

	if (request_fetch(req, &replies)) {
		audit->failed = true;
		return;
	}
	for_each_reply(&replies)
		total++;
	for_each_reply(&replies) {
		progress_count(done++, total > 1 ? total : 0);
		if (reply.attrs[type])
			audit_one(audit, type, attr_string(reply.attrs[type]));
		/* Without the right to audit one, there is none to audit any. */
		if (audit->failed && !ftell(audit->store) && geteuid())
			break;
	}
	free(replies.data);
}

/* Returns how many differences remain. */
static __u64 show_result(const struct reply *reply)
{
	const struct nlattr *const *attrs = reply->attrs;
	__u64 wrong = 0;

	print_open_object(NULL, "");
	if (attrs[IPVR_A_ROUTER])
		print_attr_string("router", "router ", attrs[IPVR_A_ROUTER]);
	else
		print_attr_string("card", "card ", attrs[IPVR_A_CARD]);
	print_text(":");
	print_attr_plane(attrs[IPVR_A_PLANE]);
	print_bool("repaired", attrs[IPVR_A_REPAIR] ? " repaired" : "", attrs[IPVR_A_REPAIR]);
	if (attrs[IPVR_A_ROUTER] && !attrs[IPVR_A_ROUTES_AUDIT])
		print_text(" punts everything, and has no tables");

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		const struct nlattr *part = attrs[parts[i].type];

		if (!part)
			continue;
		print_open_object(parts[i].key, parts[i].label);
		print_attr_uint("checked", " checked ", attr_member(part, IPVR_A_AUDIT_CHECKED));
		print_attr_uint("wrong", " wrong ", attr_member(part, IPVR_A_AUDIT_WRONG));
		print_close_object();
		wrong += attr_uint(attr_member(part, IPVR_A_AUDIT_WRONG));
	}
	print_text("\n");
	print_close_object();
	return attrs[IPVR_A_REPAIR] ? 0 : wrong;
}

static int show_results(const struct audit *audit, const struct replies *results)
{
	__u64 wrong = 0;

	if (audit->failed && !results->len)
		return -1;
	print_open_array(NULL);
	for_each_reply(results)
		wrong += show_result(&reply);
	print_close_array();
	if (print_flush())
		return -1;
	if (wrong)
		return fail("%llu %s; %s", wrong, wrong == 1 ? "difference" : "differences",
			    audit->repair ? "the repair did not hold" :
					    "\"ipvrctl audit repair\" corrects them");
	return audit->failed ? -1 : 0;
}

/* With a router, its card is audited too, whose SRAM it shares with others. */
static int run_audits(struct args *args, bool repair)
{
	const char *router = NULL;
	const struct key keys[] = { { "router", &router, false } };
	struct audit audit = { .repair = repair };
	struct replies results = {};
	struct request req;
	int err;

	request_init(&req, IPVR_CMD_ROUTER_GET, 0);
	if (args_keys(args, keys, ARRAY_SIZE(keys)) || (router && request_put_router(&req, router)))
		return -1;
	if (!router)
		request_init(&req, IPVR_CMD_ROUTER_GET, NLM_F_DUMP);
	audit.store = open_memstream(&results.data, &results.len);
	if (!audit.store)
		return fail("out of memory");

	progress_begin("auditing");
	audit_each(&audit, &req, IPVR_A_ROUTER);
	if (!router)
		request_init(&req, IPVR_CMD_CARD_GET, NLM_F_DUMP);
	if (!audit.failed || ftell(audit.store))
		audit_each(&audit, &req, IPVR_A_CARD);
	progress_end();

	err = ferror(audit.store) | fclose(audit.store) ? fail("out of memory") :
							  show_results(&audit, &results);
	free(results.data);
	return err;
}

static int audit_check(struct args *args)
{
	return run_audits(args, false);
}

static int audit_repair(struct args *args)
{
	return run_audits(args, true);
}

static const struct verb verbs[] = {
	{ "check", audit_check, "check [router ROUTER]",
	  "Compare each plane's tables with the kernel's, reading the card's SRAM back." },
	{ "repair", audit_repair, "repair [router ROUTER]",
	  "The same, and correct what differs while traffic flows." },
	{}
};

const struct object audit_object = { "audit", verbs };
