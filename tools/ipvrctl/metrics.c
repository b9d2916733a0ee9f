// SPDX-License-Identifier: GPL-2.0
/* ipvrctl metrics, in Prometheus's text format.  Names and labels are as fixed as JSON keys. */

#include <stdlib.h>
#include <string.h>

#include "observe.h"
#include "utf8.h"

enum subject { ROUTERS, LINKS, CARDS, SUBJECTS };

/**
 * struct metric - a family of samples
 * @subject: what has them
 * @name: after "ipvr_"; a counter's ends in "_total"
 * @show: prints those of one object
 * @type: the attribute that it reads
 * @help: the description
 */
struct metric {
	enum subject subject;
	const char *name;
	void (*show)(const struct metric *metric, const struct reply *reply);
	__u16 type;
	const char *help;
};

/* A value must be UTF-8, and a device's name need not be.  So what can't be seen becomes
 * \xNN, and so does a backslash, which keeps two names apart.
 */
static void put_label(const char *before, const char *name, const char *value)
{
	printf("%s%s=\"", before, name);
	for (size_t len; *value; value += len) {
		__u32 c = utf8_decode(value, &len);

		if (c == '"')
			fputs("\\\"", stdout);
		else if (c != '\\' && utf8_is_visible(c))
			fwrite(value, 1, len, stdout);
		else
			for (size_t i = 0; i < len; i++)
				printf("\\\\x%02x", (unsigned char)value[i]);
	}
	putchar('"');
}

/* @label, which may be NULL, tells apart the samples of one object. */
static void sample(const struct metric *metric, const struct reply *reply, const char *label,
		   const char *value, __u64 number)
{
	const struct nlattr *const *attrs = reply->attrs;

	printf("ipvr_%s", metric->name);
	if (metric->subject == CARDS)
		put_label("{", "card", attr_string(attrs[IPVR_A_CARD]));
	else
		put_label("{", "router", attr_string(attrs[IPVR_A_ROUTER]));
	if (metric->subject == LINKS) {
		put_label(",", "link", attr_string(attrs[IPVR_A_LINK]));
		put_label(",", "port", attr_string(attrs[IPVR_A_PORT]));
	}
	if (label)
		put_label(",", label, value);
	printf("} %llu\n", number);
}

static void show_number(const struct metric *metric, const struct reply *reply)
{
	sample(metric, reply, NULL, NULL, attr_uint(reply->attrs[metric->type]));
}

static void show_flag(const struct metric *metric, const struct reply *reply)
{
	sample(metric, reply, NULL, NULL, !!reply->attrs[metric->type]);
}

static void show_fates(const struct metric *metric, const struct reply *reply)
{
	static const char *const names[] = {
		[IPVR_A_STATS_HW] = "hw",
		[IPVR_A_STATS_SW] = "sw",
		[IPVR_A_STATS_PUNT] = "punt",
		[IPVR_A_STATS_DROP] = "drop",
	};

	for (size_t fate = IPVR_A_STATS_HW; fate < ARRAY_SIZE(names); fate++) {
		const struct nlattr *count = attr_member(reply->attrs[IPVR_A_STATS], fate);

		sample(metric, reply, "fate", names[fate],
		       attr_uint(attr_member(count, metric->type)));
	}
}

static void show_xdp(const struct metric *metric, const struct reply *reply)
{
	sample(metric, reply, NULL, NULL,
	       attr_uint(attr_member(reply->attrs[IPVR_A_XDP], metric->type)));
}

static void show_punts(const struct metric *metric, const struct reply *reply)
{
	const struct nlattr *punt = NULL;

	while ((punt = attr_next(reply, metric->type, punt)))
		sample(metric, reply, "reason",
		       reason_name(attr_uint(attr_member(punt, IPVR_A_PUNT_REASON))),
		       attr_uint(attr_member(punt, IPVR_A_PUNT_PACKETS)));
}

static void show_reasons(const struct metric *metric, const struct reply *reply)
{
	const char *(*name_of)(__u64) = metric->type == IPVR_A_BLOCKED ? reason_name :
									 displaced_name;
	const struct nlattr *attr = NULL;

	while ((attr = attr_next(reply, metric->type, attr)))
		sample(metric, reply, "reason", name_of(attr_uint(attr)), 1);
}

static void show_routes(const struct metric *metric, const struct reply *reply)
{
	sample(metric, reply, "family", "ipv4", attr_uint(reply->attrs[IPVR_A_ROUTES4]));
	sample(metric, reply, "family", "ipv6", attr_uint(reply->attrs[IPVR_A_ROUTES6]));
}

static void show_slots(const struct metric *metric, const struct reply *reply)
{
	static const struct {
		__u16 type;
		const char *name;
	} tables[] = {
		{ IPVR_A_CARD_ROUTERS, "routers" },
		{ IPVR_A_CARD_LINKS, "links" },
		{ IPVR_A_CARD_HOPS, "hops" },
		{ IPVR_A_CARD_ROWS, "rows" },
		{ IPVR_A_CARD_INSTRUCTIONS, "instructions" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
		sample(metric, reply, "table", tables[i].name,
		       attr_uint(attr_member(reply->attrs[tables[i].type], metric->type)));
}

static void show_sram(const struct metric *metric, const struct reply *reply)
{
	sample(metric, reply, NULL, NULL,
	       attr_uint(attr_member(reply->attrs[IPVR_A_CARD_SRAM], metric->type)));
}

static const struct metric metrics[] = {
	{ ROUTERS, "router_packets_total", show_fates, IPVR_A_COUNT_PACKETS,
	  "Packets that the router has received, by what became of them." },
	{ ROUTERS, "router_bytes_total", show_fates, IPVR_A_COUNT_BYTES,
	  "The bytes of those packets." },
	{ ROUTERS, "router_xdp_packets_total", show_xdp, IPVR_A_COUNT_PACKETS,
	  "The part of the fate sw that was forwarded under XDP." },
	{ ROUTERS, "router_punts_total", show_punts, IPVR_A_PUNTS,
	  "Packets that were punted, by reason." },
	{ ROUTERS, "router_on_card", show_flag, IPVR_A_CARD,
	  "Whether the router is on a card." },
	{ ROUTERS, "router_displaced", show_reasons, IPVR_A_DISPLACED,
	  "1 for the reason that the router has left its card, if it has." },
	{ ROUTERS, "router_blocked", show_reasons, IPVR_A_BLOCKED,
	  "1 for each reason that now keeps traffic off the router's plane." },
	{ ROUTERS, "router_routes", show_routes, 0, "Routes in the mirror." },
	{ ROUTERS, "router_hops", show_number, IPVR_A_HOPS, "Next hops in the mirror." },
	{ ROUTERS, "router_backlog", show_number, IPVR_A_BACKLOG,
	  "Changes that wait to reach the plane." },
	{ ROUTERS, "router_memory_bytes", show_number, IPVR_A_MEMORY,
	  "Host memory that ipvr holds for the router." },
	{ LINKS, "link_up", show_flag, IPVR_A_UP,
	  "Whether the interface is administratively up." },
	{ LINKS, "link_on_standby", show_flag, IPVR_A_ON_STANDBY,
	  "Whether the interface is using its standby port." },
	{ CARDS, "card_failed", show_flag, IPVR_A_FAILED, "Whether the card has failed." },
	{ CARDS, "card_loading", show_flag, IPVR_A_LOADING, "Whether the card is being loaded." },
	{ CARDS, "card_slots_used", show_slots, IPVR_A_USAGE_USED,
	  "Slots in use in one of the card's tables." },
	{ CARDS, "card_slots", show_slots, IPVR_A_USAGE_SIZE, "Slots in that table." },
	{ CARDS, "card_sram_used_bytes", show_sram, IPVR_A_USAGE_USED, "SRAM in use." },
	{ CARDS, "card_sram_size_bytes", show_sram, IPVR_A_USAGE_SIZE, "The card's SRAM." },
};

static int show_metrics(struct args *args)
{
	static const __u8 dumps[SUBJECTS] = {
		[ROUTERS] = IPVR_CMD_ROUTER_GET,
		[LINKS] = IPVR_CMD_LINK_GET,
		[CARDS] = IPVR_CMD_CARD_GET,
	};
	struct replies replies[SUBJECTS];
	size_t fetched = 0;

	if (args_end(args))
		return -1;
	if (options.json)
		return fail("metrics have no JSON form; try \"ipvrctl -j -s router show\"");
	while (fetched < SUBJECTS && !fetch_all(dumps[fetched], &replies[fetched]))
		fetched++;

	for (size_t i = 0; fetched == SUBJECTS && i < ARRAY_SIZE(metrics); i++) {
		const struct metric *metric = &metrics[i];

		printf("# HELP ipvr_%s %s\n# TYPE ipvr_%s %s\n", metric->name, metric->help,
		       metric->name, strstr(metric->name, "_total") ? "counter" : "gauge");
		for_each_reply(&replies[metric->subject])
			metric->show(metric, &reply);
	}
	for (size_t i = 0; i < fetched; i++)
		free(replies[i].data);
	return fetched == SUBJECTS ? 0 : -1;
}

static const struct verb verbs[] = {
	{ "", show_metrics, "", "Print counters and states in Prometheus's text format." },
	{}
};

const struct object metrics_object = { "metrics", verbs };
