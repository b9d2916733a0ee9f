// SPDX-License-Identifier: GPL-2.0
/* ipvrctl monitor */

#include <errno.h>
#include <string.h>
#include <time.h>

#include "listen.h"
#include "observe.h"

/* The kernel gives an event no time, so this is when it was read. */
static void open_event(const char *name)
{
	char text[sizeof("-2147483648-12-31T23:59:59.999Z")];
	struct timespec now;
	struct tm parts;
	size_t len;

	clock_gettime(CLOCK_REALTIME, &now);
	len = strftime(text, sizeof(text), "%FT%T", gmtime_r(&now.tv_sec, &parts));
	snprintf(text + len, sizeof(text) - len, ".%03ldZ", now.tv_nsec / 1000000);
	print_open_object(NULL, "");
	print_string("time", "", text);
	print_string("event", " ", name);
}

static void close_event(void)
{
	print_text("\n");
	print_close_object();
}

static void show_reasons(const struct reply *reply)
{
	const struct nlattr *attr = NULL;

	print_text(reply->attrs[IPVR_A_BLOCKED] ? " by" : " by nothing");
	print_open_array("blocked");
	while ((attr = attr_next(reply, IPVR_A_BLOCKED, attr)))
		print_string(NULL, " ", reason_name(attr_uint(attr)));
	print_close_array();
}

static void show_name(const char *key, const char *label, const struct nlattr *attr,
		      const char *(*name_of)(__u64 value))
{
	if (attr)
		print_string(key, label, name_of(attr_uint(attr)));
}

static void show_event(const struct reply *reply, void *only)
{
	const struct nlattr *const *attrs = reply->attrs;
	__u64 event = attr_uint(attrs[IPVR_A_EVENT]);

	if (only && strcmp(only, attr_string(attrs[IPVR_A_ROUTER])))
		return;
	open_event(event_name(event));
	print_attr_string("router", " router ", attrs[IPVR_A_ROUTER]);
	print_attr_plane(attrs[IPVR_A_PLANE]);
	print_attr_string("card", event == IPVR_HAPPENING_CARD ? " " : " card ",
			  attrs[IPVR_A_CARD]);
	show_name("displaced", " displaced ", attrs[IPVR_A_DISPLACED], displaced_name);
	show_name("resource", " resource ", attrs[IPVR_A_RESOURCE], resource_name);
	show_name("state", " state ", attrs[IPVR_A_CARD_STATE], card_state_name);
	print_attr_string("cause", ": ", attrs[IPVR_A_CAUSE]);
	if (event == IPVR_HAPPENING_BLOCKED)
		show_reasons(reply);
	close_event();
}

static int monitor(struct args *args)
{
	const char *router = NULL;
	const struct key keys[] = { { "router", &router, false } };
	struct mnl_socket *sock;
	int error = 0;

	/* The router need not exist yet. */
	if (args_keys(args, keys, ARRAY_SIZE(keys)) || (router && check_router_name(router)) ||
	    netlink_open())
		return -1;
	sock = listen_open(IPVR_MCGRP_EVENTS);
	if (!sock)
		return fail("cannot listen for events: %s", strerror(errno));

	while (!error && !print_flush()) {
		error = -listen_next(sock, show_event, (void *)router);
		if (error == ENOBUFS) {
			open_event("lost");
			close_event();
			error = 0;
		}
	}
	mnl_socket_close(sock);
	if (error == ESHUTDOWN)
		return fail("the ipvr module has been unloaded");
	return error ? fail("cannot read events: %s", strerror(error)) : -1;
}

static const struct verb verbs[] = {
	{ "", monitor, "[router ROUTER]",
	  "Print events as they come: moves, full tables, closed gates and faults of cards." },
	{}
};

const struct object monitor_object = { "monitor", verbs };
