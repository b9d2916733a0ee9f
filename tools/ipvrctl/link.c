// SPDX-License-Identifier: GPL-2.0
/* ipvrctl link */

#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ipvrctl.h"

#define NAME	"the interface's name"

static int put_link(struct request *req, const char *name)
{
	if (check_netdev_name("interface", name))
		return -1;
	request_put_name(req, IPVR_A_LINK, "interface", name);
	return 0;
}

/* The @key is "port" or "standby". */
int port_index(const char *key, const char *name)
{
	if (check_netdev_name(key, name))
		return -1;
	return (int)if_nametoindex(name) ?:
	       fail("%s \"%s\": %s", key, name, errno == ENODEV ? "No such port" : strerror(errno));
}

int put_port(struct request *req, __u16 type, const char *key, const char *name)
{
	int ifindex = type != IPVR_A_PORT_IFINDEX && !strcmp(name, "none") ? 0 :
									     port_index(key, name);

	if (ifindex < 0)
		return -1;
	request_put(req, type, &ifindex, sizeof(ifindex), key, name);
	return 0;
}

static int put_ports(struct request *req, const char *port, const char *standby)
{
	if ((port && put_port(req, IPVR_A_PORT_IFINDEX, "port", port)) ||
	    (standby && put_port(req, IPVR_A_STANDBY_IFINDEX, "standby", standby)))
		return -1;
	return 0;
}

static int put_address(struct request *req, const char *word)
{
	__u8 mac[ETH_ALEN];

	if (parse_mac(word, mac))
		return -1;
	request_put(req, IPVR_A_ADDRESS, mac, sizeof(mac), "address", word);
	return 0;
}

static int put_vlan(struct request *req, const char *word)
{
	__u16 vlan;

	if (parse_vlan(word, &vlan))
		return -1;
	request_put(req, IPVR_A_VLAN, &vlan, sizeof(vlan), "vlan", word);
	return 0;
}

static int put_overlay(struct request *req, const char *word)
{
	char text[INET_ADDRSTRLEN], digits[3];
	struct in_addr addr;
	int end = 0;
	__u8 len;

	if (sscanf(word, "%15[0-9.]/%2[0-9]%n", text, digits, &end) != 2 || word[end] ||
	    inet_pton(AF_INET, text, &addr) != 1 || *digits == '0' || atoi(digits) > 32)
		return fail("overlay \"%s\" is invalid: it is an IPv4 prefix of 1 to 32 bits",
			    word);
	len = atoi(digits);
	request_put(req, IPVR_A_OVERLAY, &addr, sizeof(addr), "overlay", word);
	request_put(req, IPVR_A_OVERLAY_LEN, &len, sizeof(len), "overlay", word);
	return 0;
}

static int put_promisc(struct request *req, const char *word, bool overlay)
{
	if (!strcasecmp(word, "off"))
		return 0;
	if (strcasecmp(word, "on"))
		return fail("promisc \"%s\" is invalid: it is on or off", word);
	if (overlay)
		return fail("\"overlay\" and \"promisc on\" can't both be given");
	request_put(req, IPVR_A_PROMISC, "", 0, "promisc", word);
	return 0;
}

/* Unlike the kernel, a configuration knows ports by name. */
static int put_port_names(struct request *req, const char *port, const char *standby)
{
	if (check_netdev_name("port", port) || (standby && check_netdev_name("standby", standby)))
		return -1;
	request_put_name(req, IPVR_A_PORT, "port", port);
	if (standby && strcmp(standby, "none"))
		request_put_name(req, IPVR_A_STANDBY, "standby", standby);
	return 0;
}

static int parse_add(struct args *args, struct request *req,
		     int (*put)(struct request *req, const char *port, const char *standby))
{
	const char *router = NULL, *port = NULL, *address = NULL, *vlan = NULL, *standby = NULL;
	const char *name = args_need(args, NAME), *overlay = NULL, *promisc = NULL;
	const struct key keys[] = {
		{ "router", &router, true },
		{ "port", &port, true },
		{ "address", &address, false },
		{ "vlan", &vlan, false },
		{ "standby", &standby, false },
		{ "overlay", &overlay, false },
		{ "promisc", &promisc, false },
	};

	request_init(req, IPVR_CMD_LINK_ADD, 0);
	if (!name || args_keys(args, keys, ARRAY_SIZE(keys)) ||
	    put_link(req, name) || request_put_router(req, router) ||
	    (address && put_address(req, address)) || (vlan && put_vlan(req, vlan)) ||
	    (overlay && put_overlay(req, overlay)) ||
	    (promisc && put_promisc(req, promisc, overlay)))
		return -1;
	return put(req, port, standby);
}

/* The ports need not exist, and the request is not one to send. */
int link_parse_add(struct args *args, struct request *req)
{
	return parse_add(args, req, put_port_names);
}

int link_resolve_add(struct args *args, struct request *req)
{
	return parse_add(args, req, put_ports);
}

static int link_add(struct args *args)
{
	struct request req;

	return link_resolve_add(args, &req) ?: request_send(&req);
}

int link_resolve_set(struct args *args, struct request *req)
{
	const char *name = args_need(args, NAME), *router = NULL, *port = NULL, *standby = NULL;
	const struct key keys[] = {
		{ "router", &router, true },
		{ "port", &port, false },
		{ "standby", &standby, false },
	};

	request_init(req, IPVR_CMD_LINK_SET, 0);
	if (!name || args_keys(args, keys, ARRAY_SIZE(keys)))
		return -1;
	if (!port && !standby)
		return fail("\"port\" is missing, and so is \"standby\"");
	if (put_link(req, name) || request_put_router(req, router) ||
	    put_ports(req, port, standby))
		return -1;
	return 0;
}

static int link_set(struct args *args)
{
	struct request req;

	return link_resolve_set(args, &req) ?: request_send(&req);
}

static int link_del(struct args *args)
{
	const char *name = args_need(args, NAME), *router = NULL;
	const struct key keys[] = { { "router", &router, true } };
	struct request req;

	request_init(&req, IPVR_CMD_LINK_DEL, 0);
	if (!name || args_keys(args, keys, ARRAY_SIZE(keys)) ||
	    put_link(&req, name) || request_put_router(&req, router))
		return -1;
	return request_send(&req);
}

static void show_overlay(const struct nlattr *addr, const struct nlattr *len)
{
	char text[INET_ADDRSTRLEN], prefix[sizeof(text) + 4];

	if (!addr || mnl_attr_get_payload_len(addr) != sizeof(struct in_addr))
		return;
	inet_ntop(AF_INET, mnl_attr_get_payload(addr), text, sizeof(text));
	snprintf(prefix, sizeof(prefix), "%s/%u", text, (__u8)attr_uint(len));
	print_string("overlay", " overlay ", prefix);
}

static void show_link(const struct reply *reply)
{
	const struct nlattr *const *attrs = reply->attrs;

	print_open_object(NULL, "");
	print_attr_string("name", "", attrs[IPVR_A_LINK]);
	print_attr_string("router", ": router ", attrs[IPVR_A_ROUTER]);
	print_attr_string("port", " port ", attrs[IPVR_A_PORT]);
	print_attr_mac("address", " address ", attrs[IPVR_A_ADDRESS]);
	print_attr_uint("vlan", " vlan ", attrs[IPVR_A_VLAN]);
	show_overlay(attrs[IPVR_A_OVERLAY], attrs[IPVR_A_OVERLAY_LEN]);
	if (attrs[IPVR_A_PROMISC])
		print_bool("promisc", " promisc", true);
	print_attr_plane(attrs[IPVR_A_PLANE]);
	print_bool("up", attrs[IPVR_A_UP] ? " up" : " down", attrs[IPVR_A_UP]);
	if (attrs[IPVR_A_STANDBY]) {
		print_attr_string("standby", " standby ", attrs[IPVR_A_STANDBY]);
		print_bool("on_standby", attrs[IPVR_A_ON_STANDBY] ? " in use" : "",
			   attrs[IPVR_A_ON_STANDBY]);
	}
	if (options.json) {
		print_attr_uint("ifindex", "", attrs[IPVR_A_IFINDEX]);
		print_attr_uint("port_ifindex", "", attrs[IPVR_A_PORT_IFINDEX]);
		print_attr_uint("standby_ifindex", "", attrs[IPVR_A_STANDBY_IFINDEX]);
	}
	print_text("\n");
	print_close_object();
}

static bool next_namesake(const struct replies *replies, struct reply *reply, const char *name)
{
	while (replies_next(replies, reply))
		if (!strcmp(attr_string(reply->attrs[IPVR_A_LINK]), name))
			return true;
	return false;
}

/* Shows the interfaces called @name, of which each router may have one. */
static int show_namesakes(struct request *dump, const char *name)
{
	struct reply reply = {};
	struct replies replies;
	bool found;

	if (check_netdev_name("interface", name) || request_fetch(dump, &replies))
		return -1;
	found = next_namesake(&replies, &reply, name);
	if (found) {
		print_open_array(NULL);
		do {
			show_link(&reply);
		} while (next_namesake(&replies, &reply, name));
		print_close_array();
	}
	free(replies.data);
	return found ? 0 : fail("interface \"%s\": No such interface in any router", name);
}

/* On Linux 6.1 a dump that fails can't say why, so a plain request asks first. */
int check_router_exists(const char *router)
{
	struct request req;

	request_init(&req, IPVR_CMD_ROUTER_GET, 0);
	return request_put_router(&req, router) ?: request_send(&req);
}

static int link_show(struct args *args)
{
	const char *name = NULL, *router = NULL;
	const struct key keys[] = { { "router", &router, false } };
	struct request req;

	if (args_start_with_name(args))
		name = args_next(args);
	if (args_keys(args, keys, ARRAY_SIZE(keys)))
		return -1;

	request_init(&req, IPVR_CMD_LINK_GET, name && router ? 0 : NLM_F_DUMP);
	if (name && !router)
		return show_namesakes(&req, name);
	if (router && ((name ? put_link(&req, name) : check_router_exists(router)) ||
		       request_put_router(&req, router)))
		return -1;
	return request_show(&req, show_link);
}

static const struct verb verbs[] = {
	{ "show", link_show, "show [NAME] [router ROUTER]",
	  "Describe the interfaces that match, or all of them." },
	{ "list", link_show, NULL, NULL },
	{ "add", link_add,
	  "add NAME router ROUTER port PORT [address MAC] [vlan ID] [standby PORT]\n"
	  "\t\t[overlay PREFIX] [promisc on|off]",
	  "Give a router an interface on a port." },
	{ "delete", link_del, "del NAME router ROUTER",
	  "Remove an interface." },
	{ "set", link_set, "set NAME router ROUTER [port PORT] [standby PORT|none]",
	  "Move an interface to another port, or name the port that it falls back on." },
	{}
};

const struct object link_object = { "link", verbs };
