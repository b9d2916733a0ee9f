// SPDX-License-Identifier: GPL-2.0
/* ipvrctl label, and ipvrctl cache */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ipvrctl.h"

static int put_label(struct request *req, struct args *args)
{
	const char *word = args_need(args, "the label"), *digits;
	__u64 label;
	bool hex;

	if (!word)
		return -1;
	hex = !strncasecmp(word, "0x", 2);
	digits = word + 2 * hex;
	errno = 0;
	label = strtoull(digits, NULL, hex ? 16 : 10);
	if (errno || !*digits ||
	    digits[strspn(digits, hex ? "0123456789abcdefABCDEF" : "0123456789")])
		return fail("label \"%s\" is invalid: it is a number below 2^64, as 42 or 0x2a",
			    word);
	if (!hex && *word == '0' && word[1])
		return fail("label \"%s\" is ambiguous: drop the leading zero, or begin with 0x",
			    word);
	request_put(req, IPVR_A_LABEL, &label, sizeof(label), "label", word);
	return 0;
}

/* Starts a request about the cache if @cached, and otherwise about the other labels. */
static void start(struct request *req, __u8 cmd, bool cached)
{
	request_init(req, cmd, 0);
	if (cached)
		request_put(req, IPVR_A_CACHED, "", 0, NULL, NULL);
}

static int put_only_router(struct request *req, struct args *args)
{
	const char *router = NULL;
	const struct key keys[] = { { "router", &router, true } };

	return args_keys(args, keys, ARRAY_SIZE(keys)) ?: request_put_router(req, router);
}

static int parse_add(struct args *args, struct request *req, bool cached)
{
	const char *router = NULL, *link = NULL, *lladdr = NULL;
	const struct key keys[] = {
		{ "router", &router, true },
		{ "link", &link, cached },
		{ "lladdr", &lladdr, cached },
	};
	__u8 mac[ETH_ALEN];

	start(req, IPVR_CMD_LABEL_ADD, cached);
	if (put_label(req, args) || args_keys(args, keys, ARRAY_SIZE(keys)) ||
	    request_put_router(req, router))
		return -1;
	if (!link != !lladdr)
		return fail("\"%s\" is missing: a pointer needs both a link and an lladdr",
			    link ? "lladdr" : "link");
	if (link) {
		if (check_netdev_name("interface", link) || parse_mac(lladdr, mac))
			return -1;
		request_put_name(req, IPVR_A_LINK, "link", link);
		request_put(req, IPVR_A_LLADDR, mac, sizeof(mac), NULL, NULL);
	}
	return 0;
}

int label_parse_add(struct args *args, struct request *req)
{
	return parse_add(args, req, false);
}

static int add(struct args *args, bool cached)
{
	struct request req;

	return parse_add(args, &req, cached) ?: request_send(&req);
}

static int del(struct args *args, bool cached)
{
	struct request req;

	start(&req, IPVR_CMD_LABEL_DEL, cached);
	return put_label(&req, args) ?: put_only_router(&req, args) ?: request_send(&req);
}

/* A label is a string in JSON, whose numbers are often read with only 53 bits. */
static void show_entry(const struct reply *reply)
{
	const struct nlattr *const *attrs = reply->attrs;
	char label[sizeof("0x0123456789abcdef")];

	snprintf(label, sizeof(label), "0x%016llx", attr_uint(attrs[IPVR_A_LABEL]));
	print_open_object(NULL, "");
	print_string("label", "", label);
	print_attr_string("router", ": router ", attrs[IPVR_A_ROUTER]);
	print_string("kind", " ", attrs[IPVR_A_CACHED] ? "cached" :
				  attrs[IPVR_A_LINK] ? "pointer" : "own");
	print_attr_string("link", " link ", attrs[IPVR_A_LINK]);
	print_attr_mac("lladdr", " lladdr ", attrs[IPVR_A_LLADDR]);
	print_text("\n");
	print_close_object();
}

static void show_if_cached(const struct reply *reply)
{
	if (reply->attrs[IPVR_A_CACHED])
		show_entry(reply);
}

static void show_unless_cached(const struct reply *reply)
{
	if (!reply->attrs[IPVR_A_CACHED])
		show_entry(reply);
}

static int show(struct args *args, bool cached)
{
	const char *router = NULL;
	const struct key keys[] = { { "router", &router, false } };
	struct request req;

	request_init(&req, IPVR_CMD_LABEL_GET, NLM_F_DUMP);
	if (args_keys(args, keys, ARRAY_SIZE(keys)) ||
	    (router && (check_router_exists(router) || request_put_router(&req, router))))
		return -1;
	return request_show(&req, cached ? show_if_cached : show_unless_cached);
}

static int label_show(struct args *args)
{
	return show(args, false);
}

static int label_add(struct args *args)
{
	return add(args, false);
}

static int label_del(struct args *args)
{
	return del(args, false);
}

static int label_get(struct args *args)
{
	struct request req;

	start(&req, IPVR_CMD_LABEL_GET, false);
	return put_label(&req, args) ?: put_only_router(&req, args) ?:
	       request_show(&req, show_entry);
}

static int cache_show(struct args *args)
{
	return show(args, true);
}

static int cache_add(struct args *args)
{
	return add(args, true);
}

static int cache_del(struct args *args)
{
	return del(args, true);
}

static int cache_flush(struct args *args)
{
	struct request req;

	start(&req, IPVR_CMD_LABEL_DEL, true);
	return put_only_router(&req, args) ?: request_send(&req);
}

int cache_parse_set(struct args *args, struct request *req)
{
	const char *router = NULL, *word = NULL;
	const struct key keys[] = { { "router", &router, true }, { "size", &word, true } };
	__u64 count;
	__u32 size;

	start(req, IPVR_CMD_CACHE_SET, false);
	if (args_keys(args, keys, ARRAY_SIZE(keys)) || request_put_router(req, router) ||
	    parse_count("size", word, IPVR_LABELS_MAX, &count))
		return -1;
	size = count;
	request_put(req, IPVR_A_CACHE_SIZE, &size, sizeof(size), "size", word);
	return 0;
}

static int cache_set(struct args *args)
{
	struct request req;

	return cache_parse_set(args, &req) ?: request_send(&req);
}

static const struct verb label_verbs[] = {
	{ "show", label_show, "show [router ROUTER]",
	  "List the flat labels of a router, or of all; their caches apart." },
	{ "list", label_show, NULL, NULL },
	{ "add", label_add, "add LABEL router ROUTER [link NAME lladdr MAC]",
	  "Give a router a label of its own, or one that points to a neighbour." },
	{ "delete", label_del, "del LABEL router ROUTER", "Remove a label." },
	{ "get", label_get, "get LABEL router ROUTER",
	  "Tell which label, cached or not, a frame for LABEL would follow." },
	{}
};

static const struct verb cache_verbs[] = {
	{ "show", cache_show, "show [router ROUTER]",
	  "List the cached pointers of a router, or of all." },
	{ "list", cache_show, NULL, NULL },
	{ "add", cache_add, "add LABEL router ROUTER link NAME lladdr MAC",
	  "Cache or renew a pointer; a full cache loses its oldest." },
	{ "delete", cache_del, "del LABEL router ROUTER", "Remove a cached pointer." },
	{ "flush", cache_flush, "flush router ROUTER", "Empty a router's cache." },
	{ "set", cache_set, "set router ROUTER size N|none", "Bound a router's cache." },
	{}
};

const struct object label_object = { "label", label_verbs };
const struct object cache_object = { "cache", cache_verbs };
