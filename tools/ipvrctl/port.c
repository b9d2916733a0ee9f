// SPDX-License-Identifier: GPL-2.0
/* ipvrctl port */

#include <errno.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "ipvrctl.h"

static const char *const xdp_states[] = {
	[XDP_OFF] = "off",
	[XDP_ON] = "on",
	[XDP_FOREIGN] = "foreign",
};

static void show_bar(const char *key, const char *label, const struct nlattr *bar)
{
	if (bar)
		print_string(key, label, xdp_bar_name(attr_uint(bar)));
}

static void show_port(const struct reply *reply)
{
	const struct nlattr *const *attrs = reply->attrs;
	enum xdp_state state;

	print_open_object(NULL, "");
	print_attr_string("name", "", attrs[IPVR_A_PORT]);
	print_attr_uint("links", ": links ", attrs[IPVR_A_LINKS]);
	/* Only root can tell whose a program is. */
	if (xdp_query(attr_uint(attrs[IPVR_A_PORT_IFINDEX]), &state))
		print_string("xdp", " xdp ", "unknown");
	else
		print_string("xdp", " xdp ", xdp_states[state]);
	show_bar("xdp_rx_bar", " rx barred by ", attrs[IPVR_A_XDP_RX_BAR]);
	show_bar("xdp_tx_bar", " tx barred by ", attrs[IPVR_A_XDP_TX_BAR]);
	if (options.json)
		print_attr_uint("ifindex", "", attrs[IPVR_A_PORT_IFINDEX]);
	print_text("\n");
	print_close_object();
}

static int port_show(struct args *args)
{
	const char *name = args_next(args);
	struct request req;

	request_init(&req, IPVR_CMD_PORT_GET, name ? 0 : NLM_F_DUMP);
	if (args_end(args) || (name && put_port(&req, IPVR_A_PORT_IFINDEX, "port", name)))
		return -1;
	return request_show(&req, show_port);
}

static int fetch_rx_bar(const char *name, __u64 *bar)
{
	struct reply reply = {};
	struct replies replies;
	struct request req;

	request_init(&req, IPVR_CMD_PORT_GET, 0);
	if (put_port(&req, IPVR_A_PORT_IFINDEX, "port", name) || request_fetch(&req, &replies))
		return -1;
	*bar = replies_next(&replies, &reply) ? attr_uint(reply.attrs[IPVR_A_XDP_RX_BAR]) : 0;
	free(replies.data);
	return 0;
}

static int fail_xdp(const char *name, int err)
{
	return fail("port \"%s\": %s", name, err == -EPERM ? NEEDS_ROOT : strerror(-err));
}

/* A port that can't have XDP forwards all the same, so that is no failure. */
static int start_xdp(const char *name, int ifindex)
{
	enum xdp_state state = XDP_OFF;
	const char *lack = NULL;
	__u64 bar;
	int err;

	if (fetch_rx_bar(name, &bar))
		return -1;
	err = xdp_query(ifindex, &state);
	if (err && err != -EOPNOTSUPP)
		return fail_xdp(name, err);
	if (state == XDP_FOREIGN)
		return fail("port \"%s\" has another XDP program", name);

	if (bar == IPVR_XDP_BAR_KERNEL)
		lack = "XDP needs Linux 6.12, with BTF for modules";
	else if (bar == IPVR_XDP_BAR_DRIVER)
		lack = "the port's driver can't redirect under XDP";
	err = lack || state == XDP_ON ? 0 : xdp_attach(ifindex, &lack);
	if (lack)
		notice("port \"%s\" stays on socket buffers: %s", name, lack);
	else if (err)
		return fail_xdp(name, err);
	else if (bar == IPVR_XDP_BAR_OFFLOADS)
		notice("port \"%s\" stays on socket buffers until %s", name,
		       "its rxvlan is off or, on veth, its peer's tx and txvlan; see ethtool -K");
	return 0;
}

/* Whether ipvr's own program is on the port.  A device that is not here has none. */
int port_has_xdp(const char *name, bool *xdp)
{
	enum xdp_state state = XDP_OFF;
	int ifindex = if_nametoindex(name);
	int err = ifindex ? xdp_query(ifindex, &state) : 0;

	*xdp = state == XDP_ON;
	return err && err != -EOPNOTSUPP ? fail_xdp(name, err) : 0;
}

int port_parse_set(struct args *args, const char **name, bool *xdp)
{
	const char *word = NULL;
	const struct key keys[] = { { "xdp", &word, true } };

	*name = args_need(args, "the port's name");
	if (!*name || args_keys(args, keys, ARRAY_SIZE(keys)))
		return -1;
	*xdp = !strcasecmp(word, "on");
	if (!*xdp && strcasecmp(word, "off"))
		return fail("xdp \"%s\" is invalid: use on or off", word);
	return check_netdev_name("port", *name);
}

static int port_set(struct args *args)
{
	const char *name, *lack;
	int ifindex, err;
	bool xdp;

	if (port_parse_set(args, &name, &xdp))
		return -1;
	ifindex = port_index("port", name);
	if (ifindex < 0)
		return -1;
	if (xdp)
		return start_xdp(name, ifindex);

	/* The program outlasts a port's last interface, so any device will do. */
	err = xdp_detach(ifindex, &lack);
	if (lack)
		notice("port \"%s\" is left as it is: %s", name, lack);
	return err && !lack ? fail_xdp(name, err) : 0;
}

static const struct verb verbs[] = {
	{ "show", port_show, "show [NAME]",
	  "Describe a port, or all of them, and what keeps each off the XDP path." },
	{ "list", port_show, NULL, NULL },
	{ "set", port_set, "set NAME xdp on|off",
	  "Forward what a port receives before it has a socket buffer, where that can be done." },
	{}
};

const struct object port_object = { "port", verbs };
