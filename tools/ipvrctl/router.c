// SPDX-License-Identifier: GPL-2.0
/* ipvrctl router */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "ipvrctl.h"
#include "progress.h"

#define NAME	"the router's name"

static int send_named(__u8 cmd, const char *name)
{
	struct request req;

	request_init(&req, cmd, 0);
	return request_put_router(&req, name) ?: request_send(&req);
}

static int open_namespace(const char *name, const char *pid, const char *path, bool *unnamed)
{
	char process[sizeof("/proc/2147483647/ns/net")];
	__u64 number;

	if (pid && path)
		return fail("\"pid\" and \"netns\" can't both be given");
	if (!pid)
		return path ? netns_open_other(name, path, unnamed) : netns_open(name, unnamed);

	number = pid[strspn(pid, "0123456789")] || *pid == '0' ? 0 : strtoull(pid, NULL, 10);
	if (!number || number > INT32_MAX)
		return fail("pid \"%s\" is invalid: it is a process's number", pid);
	snprintf(process, sizeof(process), "/proc/%d/ns/net", (int)number);
	return netns_open_other(name, process, unnamed);
}

int router_remove(const char *name)
{
	return send_named(IPVR_CMD_ROUTER_DEL, name);
}

static int add(const char *name, const char *pid, const char *path, enum netns_origin *origin)
{
	struct request req;
	bool unnamed;
	int fd, err;

	request_init(&req, IPVR_CMD_ROUTER_ADD, 0);
	if (request_put_router(&req, name) || netlink_open())
		return -1;
	fd = open_namespace(name, pid, path, &unnamed);
	if (fd < 0)
		return -1;
	*origin = unnamed ? NETNS_NAMED : NETNS_FOUND;

	/* A namespace gets its name only once the kernel has accepted it. */
	request_put(&req, IPVR_A_NETNS_FD, &fd, sizeof(fd), NULL, NULL);
	err = request_send(&req);
	if (!err && unnamed) {
		err = netns_publish(name, fd);
		if (err)
			router_remove(name);
	}
	close(fd);
	return err;
}

int router_create(const char *name, enum netns_origin *origin)
{
	return add(name, NULL, NULL, origin);
}

/* Returns the router's name, or NULL. */
static const char *parse_add(struct args *args, const char **pid, const char **path)
{
	const struct key keys[] = { { "pid", pid, false }, { "netns", path, false } };
	const char *name = args_need(args, NAME);

	return !name || args_keys(args, keys, ARRAY_SIZE(keys)) ? NULL : name;
}

/* For a configuration, which has to outlive any process and its paths. */
int router_parse_add(struct args *args, struct request *req)
{
	const char *pid = NULL, *path = NULL, *name = parse_add(args, &pid, &path);

	request_init(req, IPVR_CMD_ROUTER_ADD, 0);
	if (!name || request_put_router(req, name))
		return -1;
	if (pid || path)
		return fail("\"%s\" has no place in a configuration; %s", pid ? "pid" : "netns",
			    "name the namespace first, as with \"ip netns attach\"");
	return 0;
}

static int router_add(struct args *args)
{
	const char *pid = NULL, *path = NULL, *name = parse_add(args, &pid, &path);
	enum netns_origin origin;

	return name ? add(name, pid, path, &origin) : -1;
}

static int router_del(struct args *args)
{
	const char *name = args_need(args, NAME);

	if (!name || args_end(args))
		return -1;
	return router_remove(name);
}

static int router_exec(struct args *args)
{
	const char *name = args_need(args, NAME);
	struct reply reply = {};
	struct replies replies;
	struct request req;
	__u64 inode;

	if (!name)
		return -1;
	if (options.batch)
		return fail("a batch can't run other programs");
	if (!args->count)
		return fail("the command is missing");

	request_init(&req, IPVR_CMD_ROUTER_GET, 0);
	if (request_put_router(&req, name) || request_fetch(&req, &replies))
		return -1;
	inode = replies_next(&replies, &reply) ? attr_uint(reply.attrs[IPVR_A_NETNS_INODE]) : 0;
	free(replies.data);
	return netns_exec(name, inode, args);
}

static int put_plane(struct request *req, const char *word)
{
	__u32 plane;

	if (parse_plane(word, &plane))
		return -1;
	request_put(req, IPVR_A_PLANE, &plane, sizeof(plane), "plane", word);
	return 0;
}

static int put_demand(struct request *req, const char *word)
{
	struct rate rate;

	if (parse_rate("demand", word, &rate))
		return -1;
	request_put(req, rate.bits ? IPVR_A_DEMAND_BPS : IPVR_A_DEMAND_PPS, &rate.value,
		    sizeof(rate.value), "demand", word);
	return 0;
}

/* @burst may be NULL.  It is in packets or in bytes, as the rate is. */
static int put_rate(struct request *req, const char *word, const char *burst)
{
	struct rate rate;
	__u64 amount;

	if (parse_rate("rate", word, &rate))
		return -1;
	request_put(req, rate.bits ? IPVR_A_RATE_BPS : IPVR_A_RATE_PPS, &rate.value,
		    sizeof(rate.value), "rate", word);
	if (!burst)
		return 0;

	if (rate.bits ? parse_size("burst", burst, &amount) :
			parse_count("burst", burst, 1ULL << 50, &amount))
		return -1;
	request_put(req, IPVR_A_BURST, &amount, sizeof(amount), "burst", burst);
	return 0;
}

static int put_quota(struct request *req, __u16 type, const char *key, const char *word)
{
	__u64 amount;
	__u32 count;

	if (type == IPVR_A_SRAM_QUOTA) {
		if (parse_size(key, word, &amount))
			return -1;
		request_put(req, type, &amount, sizeof(amount), key, word);
		return 0;
	}
	if (parse_count(key, word, UINT32_MAX, &amount))
		return -1;
	count = amount;
	request_put(req, type, &count, sizeof(count), key, word);
	return 0;
}

int router_parse_set(struct args *args, struct request *req)
{
	const char *plane = NULL, *demand = NULL, *rate = NULL, *burst = NULL;
	const char *routes = NULL, *hops = NULL, *sram = NULL, *flows = NULL;
	const char *name = args_need(args, NAME);
	const struct key keys[] = {
		{ "plane", &plane, false },
		{ "demand", &demand, false },
		{ "rate", &rate, false },
		{ "burst", &burst, false },
		{ "route-quota", &routes, false },
		{ "hop-quota", &hops, false },
		{ "sram-quota", &sram, false },
		{ "flow-quota", &flows, false },
	};
	bool automatic;

	request_init(req, IPVR_CMD_ROUTER_SET, 0);
	if (!name || request_put_router(req, name))
		return -1;
	if (!args->count)
		return fail("\"plane\" is missing, and so is a demand, a rate or a quota");
	if (args_keys(args, keys, ARRAY_SIZE(keys)))
		return -1;
	if (burst && !rate)
		return fail("\"rate\" is missing: a burst is set with its rate");

	automatic = plane && !strcasecmp(plane, "auto");
	if (automatic)
		request_put(req, IPVR_A_AUTO, "", 0, "plane", plane);
	if ((plane && !automatic && put_plane(req, plane)) ||
	    (demand && put_demand(req, demand)) || (rate && put_rate(req, rate, burst)) ||
	    (routes && put_quota(req, IPVR_A_ROUTE_QUOTA, "route-quota", routes)) ||
	    (hops && put_quota(req, IPVR_A_HOP_QUOTA, "hop-quota", hops)) ||
	    (sram && put_quota(req, IPVR_A_SRAM_QUOTA, "sram-quota", sram)) ||
	    (flows && put_quota(req, IPVR_A_FLOW_QUOTA, "flow-quota", flows)))
		return -1;
	return 0;
}

static int router_set(struct args *args)
{
	const struct nlattr *automatic;
	struct request req;
	struct reply asked;
	const char *name;
	int err;

	if (router_parse_set(args, &req))
		return -1;
	attr_parse_reply(&asked, &req.nlh);
	name = attr_string(asked.attrs[IPVR_A_ROUTER]);
	automatic = asked.attrs[IPVR_A_AUTO];

	progress_begin("%s %s", automatic || asked.attrs[IPVR_A_PLANE] ? "moving" : "changing",
		       name);
	err = request_send(&req) ?: automatic ? placement_admit(name) : 0;
	progress_end();
	return err;
}

static int router_sync(struct args *args)
{
	const char *name = args_next(args);
	struct request req;

	request_init(&req, IPVR_CMD_ROUTER_SYNC, 0);
	if (args_end(args) || (name && request_put_router(&req, name)))
		return -1;
	return request_send(&req);
}

static void show_blocked(const struct reply *reply)
{
	const char *label = "\n    blocked ";
	const struct nlattr *attr = NULL;

	print_open_array("blocked");
	while ((attr = attr_next(reply, IPVR_A_BLOCKED, attr))) {
		print_string(NULL, label, reason_name(attr_uint(attr)));
		label = " ";
	}
	print_close_array();
}

static void show_count(const char *key, const char *label, const struct nlattr *count)
{
	print_open_object(key, label);
	print_uint("packets", " packets ", attr_uint(attr_member(count, IPVR_A_COUNT_PACKETS)));
	print_uint("bytes", " bytes ", attr_uint(attr_member(count, IPVR_A_COUNT_BYTES)));
	print_close_object();
}

static void show_stats(const struct nlattr *stats)
{
	print_open_object("stats", "");
	show_count("hw", "\n    hw  ", attr_member(stats, IPVR_A_STATS_HW));
	show_count("sw", "\n    sw  ", attr_member(stats, IPVR_A_STATS_SW));
	show_count("punt", "\n    punt", attr_member(stats, IPVR_A_STATS_PUNT));
	show_count("drop", "\n    drop", attr_member(stats, IPVR_A_STATS_DROP));
	print_close_object();
}

static void show_punts(const struct reply *reply)
{
	const struct nlattr *punt = NULL;

	print_open_object("punts", reply->attrs[IPVR_A_PUNTS] ? "\n    punts" : "");
	while ((punt = attr_next(reply, IPVR_A_PUNTS, punt))) {
		const char *reason = reason_name(attr_uint(attr_member(punt, IPVR_A_PUNT_REASON)));

		print_text(" ");
		print_text(reason);
		print_uint(reason, " ", attr_uint(attr_member(punt, IPVR_A_PUNT_PACKETS)));
	}
	print_close_object();
}

static void show_needs(const struct nlattr *needs)
{
	print_open_object("needs", "\n    needs");
	print_attr_string("card", " card ", attr_member(needs, IPVR_A_NEEDS_CARD));
	print_attr_uint("routers", " routers ", attr_member(needs, IPVR_A_NEEDS_ROUTERS));
	print_attr_uint("links", " links ", attr_member(needs, IPVR_A_NEEDS_LINKS));
	print_attr_uint("hops", " hops ", attr_member(needs, IPVR_A_NEEDS_HOPS));
	print_attr_uint("sram", " sram ", attr_member(needs, IPVR_A_NEEDS_SRAM));
	print_close_object();
}

/* Text leaves this out while it says no more than the plane does. */
static void show_placement(const struct nlattr *const *attrs)
{
	const struct nlattr *displaced = attrs[IPVR_A_DISPLACED];
	bool demand = attrs[IPVR_A_DEMAND_PPS] || attrs[IPVR_A_DEMAND_BPS];
	__u64 plane = displaced ? IPVR_PLANE_HW : attr_uint(attrs[IPVR_A_PLANE]);

	if (!options.json && !attrs[IPVR_A_AUTO] && !displaced && !demand)
		return;
	print_string("placement", "\n    placement ",
		     attrs[IPVR_A_AUTO] ? "auto" : plane_name(plane));
	if (displaced)
		print_string("displaced", " displaced ", displaced_name(attr_uint(displaced)));
	if (demand) {
		print_open_object("demand", " demand");
		print_attr_uint("pps", " pps ", attrs[IPVR_A_DEMAND_PPS]);
		print_attr_uint("bps", " bps ", attrs[IPVR_A_DEMAND_BPS]);
		print_close_object();
	}
	if (attrs[IPVR_A_NEEDS])
		show_needs(attrs[IPVR_A_NEEDS]);
}

static void show_bounds(const struct nlattr *const *attrs)
{
	if (attrs[IPVR_A_BURST]) {
		print_open_object("rate", "\n    rate");
		print_attr_uint("pps", " pps ", attrs[IPVR_A_RATE_PPS]);
		print_attr_uint("bps", " bps ", attrs[IPVR_A_RATE_BPS]);
		print_attr_uint("burst", " burst ", attrs[IPVR_A_BURST]);
		print_close_object();
	}
	if (attrs[IPVR_A_ROUTE_QUOTA] || attrs[IPVR_A_HOP_QUOTA] || attrs[IPVR_A_SRAM_QUOTA] ||
	    attrs[IPVR_A_FLOW_QUOTA]) {
		print_open_object("quota", "\n    quota");
		print_attr_uint("routes", " routes ", attrs[IPVR_A_ROUTE_QUOTA]);
		print_attr_uint("hops", " hops ", attrs[IPVR_A_HOP_QUOTA]);
		print_attr_uint("sram", " sram ", attrs[IPVR_A_SRAM_QUOTA]);
		print_attr_uint("flows", " flows ", attrs[IPVR_A_FLOW_QUOTA]);
		print_close_object();
	}
}

static void show_footprint(const struct nlattr *footprint)
{
	print_open_object("footprint", "\n    footprint");
	print_attr_uint("stages", " stages ", attr_member(footprint, IPVR_A_FOOTPRINT_STAGES));
	print_attr_uint("passes", " passes ", attr_member(footprint, IPVR_A_FOOTPRINT_PASSES));
	print_attr_uint("rows", " rows ", attr_member(footprint, IPVR_A_FOOTPRINT_ROWS));
	print_attr_uint("instructions", " instructions ",
			attr_member(footprint, IPVR_A_FOOTPRINT_INSTRUCTIONS));
	print_attr_uint("host_flows", " host-flows ",
			attr_member(footprint, IPVR_A_FOOTPRINT_HOST_FLOWS));
	print_close_object();
}

static void show_router(const struct reply *reply)
{
	const struct nlattr *const *attrs = reply->attrs;

	print_open_object(NULL, "");
	print_attr_string("name", "", attrs[IPVR_A_ROUTER]);
	print_text(":");
	print_attr_plane(attrs[IPVR_A_PLANE]);
	print_attr_string("card", " card ", attrs[IPVR_A_CARD]);
	print_attr_uint("links", " links ", attrs[IPVR_A_LINKS]);
	print_attr_uint("tables", " tables ", attrs[IPVR_A_TABLES]);
	print_attr_uint("netns_inode", " netns-inode ", attrs[IPVR_A_NETNS_INODE]);
	print_open_object("routes", "\n    routes");
	print_attr_uint("ipv4", " ipv4 ", attrs[IPVR_A_ROUTES4]);
	print_attr_uint("ipv6", " ipv6 ", attrs[IPVR_A_ROUTES6]);
	print_close_object();
	print_attr_uint("hops", " hops ", attrs[IPVR_A_HOPS]);
	print_attr_uint("memory", " memory ", attrs[IPVR_A_MEMORY]);
	print_open_object("backlog", " backlog");
	print_attr_uint("now", " ", attrs[IPVR_A_BACKLOG]);
	print_attr_uint("peak", " peak ", attrs[IPVR_A_BACKLOG_PEAK]);
	print_close_object();
	show_placement(attrs);
	show_bounds(attrs);
	if (attrs[IPVR_A_LABELS]) {
		print_open_object("labels", "\n    labels");
		print_attr_uint("count", " ", attrs[IPVR_A_LABELS]);
		print_attr_uint("cached", " cached ", attrs[IPVR_A_LABELS_CACHED]);
		print_attr_uint("cache_size", " cache-size ", attrs[IPVR_A_CACHE_SIZE]);
		print_close_object();
	}
	if (attrs[IPVR_A_FOOTPRINT])
		show_footprint(attrs[IPVR_A_FOOTPRINT]);
	show_blocked(reply);
	if (options.stats) {
		show_stats(attrs[IPVR_A_STATS]);
		if (options.json || attr_uint(attr_member(attrs[IPVR_A_XDP], IPVR_A_COUNT_PACKETS)))
			show_count("xdp", "\n    of sw, by xdp", attrs[IPVR_A_XDP]);
		show_punts(reply);
	}
	print_text("\n");
	print_close_object();
}

static int router_show(struct args *args)
{
	const char *name = args_next(args);
	struct request req;

	request_init(&req, IPVR_CMD_ROUTER_GET, name ? 0 : NLM_F_DUMP);
	if (args_end(args) || (name && request_put_router(&req, name)))
		return -1;
	return request_show(&req, show_router);
}

static const struct verb verbs[] = {
	{ "show", router_show, "show [NAME]",
	  "Describe a router, or all of them; with -s, their counters too." },
	{ "list", router_show, NULL, NULL },
	{ "add", router_add, "add NAME [pid PID | netns PATH]",
	  "Adopt the namespace NAME or the one given, or else create it with forwarding on." },
	{ "delete", router_del, "del NAME",
	  "Remove a router and its interfaces; the namespace stays." },
	{ "set", router_set,
	  "set NAME [plane hw|sw|auto] [demand RATE] [rate RATE [burst N]]\n"
	  "\t\t[route-quota N] [hop-quota N] [sram-quota SIZE] [flow-quota N]",
	  "Move a router and wait for it, declare its traffic, or limit it." },
	{ "sync", router_sync, "sync [NAME]",
	  "Wait until the plane reflects every earlier change." },
	{ "exec", router_exec, "exec NAME COMMAND [ARG]...",
	  "Run a command inside a router." },
	{}
};

const struct object router_object = { "router", verbs };
