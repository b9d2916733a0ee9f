// SPDX-License-Identifier: GPL-2.0
/* ipvrctl route */

#include <arpa/inet.h>
#include <string.h>

#include "ipvrctl.h"
#include "names_gen.h"

static int put_address(struct request *req, __u16 type, const char *what, const char *word)
{
	struct in6_addr addr;
	size_t len;

	if (inet_pton(AF_INET, word, &addr) == 1)
		len = sizeof(struct in_addr);
	else if (inet_pton(AF_INET6, word, &addr) == 1)
		len = sizeof(struct in6_addr);
	else
		return fail("%s \"%s\" is not an IPv4 or IPv6 address", what, word);
	request_put(req, type, &addr, len, what, word);
	return 0;
}

static void show_prefix(const struct nlattr *dst, __u8 len)
{
	size_t size = mnl_attr_get_payload_len(dst) == 4 ? 4 : 16;
	char text[INET6_ADDRSTRLEN + sizeof("/255")];
	__u8 addr[16] = {};

	memcpy(addr, mnl_attr_get_payload(dst), size);
	for (size_t bit = len; bit < 8 * size; bit++)
		addr[bit / 8] &= ~(0x80 >> bit % 8);
	inet_ntop(size == 4 ? AF_INET : AF_INET6, addr, text, sizeof(text));
	sprintf(strchr(text, '\0'), "/%u", len);
	print_string("route", "\n    route ", text);
}

static void explain(const struct nlattr *const *attrs, __u64 reason)
{
	static const char *const meanings[] = REASON_MEANINGS;

	if (attrs[IPVR_A_PREFIX_LEN])
		show_prefix(attrs[IPVR_A_DST], attr_uint(attrs[IPVR_A_PREFIX_LEN]));
	print_attr_uint("table", " table ", attrs[IPVR_A_TABLE]);
	if (attrs[IPVR_A_FORWARDER])
		print_string("forwarder", " forwarded by ",
			     plane_name(attr_uint(attrs[IPVR_A_FORWARDER])));
	if (reason != IPVR_REASON_NONE && reason < ARRAY_SIZE(meanings)) {
		print_text("\n    ");
		print_text(meanings[reason]);
	}
}

static void show_route(const struct reply *reply)
{
	const struct nlattr *const *attrs = reply->attrs;
	__u64 reason = attr_uint(attrs[IPVR_A_REASON]);

	print_open_object(NULL, "");
	print_attr_ip("dst", "", attrs[IPVR_A_DST]);
	print_attr_string("router", ": router ", attrs[IPVR_A_ROUTER]);
	print_attr_plane(attrs[IPVR_A_PLANE]);
	print_attr_uint("prefix_len", " prefix-len ", attrs[IPVR_A_PREFIX_LEN]);
	print_attr_string("tunnel", " tunnel ", attrs[IPVR_A_TUNNEL]);
	print_attr_string("link", " link ", attrs[IPVR_A_LINK]);
	print_attr_ip("gateway", " gateway ", attrs[IPVR_A_GATEWAY]);
	print_attr_mac("lladdr", " lladdr ", attrs[IPVR_A_LLADDR]);
	print_string("action", " action ", reason == IPVR_REASON_NONE ? "forward" : "punt");
	if (reason != IPVR_REASON_NONE)
		print_string("reason", " reason ", reason_name(reason));
	if (options.json || options.stats)
		explain(attrs, reason);
	print_text("\n");
	print_close_object();
}

static int route_get(struct args *args)
{
	const char *dst = args_need(args, "the destination"), *router = NULL;
	const char *src = NULL, *iif = NULL;
	const struct key keys[] = {
		{ "router", &router, true },
		{ "from", &src, false },
		{ "iif", &iif, false },
	};
	struct request req;

	request_init(&req, IPVR_CMD_ROUTE_GET, 0);
	if (!dst || put_address(&req, IPVR_A_DST, "destination", dst) ||
	    args_keys(args, keys, ARRAY_SIZE(keys)) || request_put_router(&req, router) ||
	    (src && put_address(&req, IPVR_A_SRC, "source", src)) ||
	    (iif && check_netdev_name("interface", iif)))
		return -1;
	if (iif)
		request_put_name(&req, IPVR_A_IIF, "iif", iif);
	return request_show(&req, show_route);
}

static const struct verb verbs[] = {
	{ "get", route_get, "get ADDRESS router ROUTER [from ADDRESS] [iif NAME]",
	  "Tell where the plane would send a packet, or why it would punt." },
	{}
};

const struct object route_object = { "route", verbs };
