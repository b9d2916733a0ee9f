// SPDX-License-Identifier: GPL-2.0
/* What no single line shows: where the lines of a configuration contradict each other. */

#include <string.h>

#include "config.h"

/* Blames the later of two lines, and returns the other. */
static unsigned long blame_later(const struct config *config, unsigned long a, unsigned long b)
{
	error_location(config->file, a > b ? a : b);
	return a > b ? b : a;
}

static int check_link(const struct config_link *link)
{
	if (!strcmp(link->port, link->standby))
		return fail("interface \"%s\": a port cannot be its own standby", link->name);
	if (link->overlay_len && *link->standby)
		return fail("interface \"%s\": an overlay's interface has no standby", link->name);
	if (link->overlay_len && ntohl(link->overlay.s_addr) & 0xffffffffULL >> link->overlay_len)
		return fail("interface \"%s\": the overlay prefix has bits set beyond its length",
			    link->name);
	return 0;
}

static int check_links(const struct config *config, const struct config_router *router)
{
	const struct config_link *link, *last = NULL;

	vector_for_each(&router->links, link) {
		error_location(config->file, link->line);
		if (check_link(link))
			return -1;
		if (last && !strcmp(last->name, link->name))
			return fail("interface \"%s\" of \"%s\" is already added on line %lu",
				    link->name, router->name,
				    blame_later(config, last->line, link->line));
		last = link;
	}
	return 0;
}

static int check_labels(const struct config *config, const struct config_router *router)
{
	const struct config_label *label, *last = NULL;

	vector_for_each(&router->labels, label) {
		error_location(config->file, label->line);
		if (*label->link && !config_find_link(router, label->link))
			return fail("link \"%s\": the file gives router \"%s\" no such interface",
				    label->link, router->name);
		if (last && last->value == label->value)
			return fail("label 0x%llx of router \"%s\" is already added on line %lu",
				    label->value, router->name,
				    blame_later(config, last->line, label->line));
		last = label;
	}
	return 0;
}

static int check_program(const struct config *config, const struct config_router *router)
{
	const struct member *member;

	vector_for_each(&router->program.roster.members, member) {
		error_location(config->file, member->line);
		if (!member->gone && !config_find_link(router, member->name))
			return fail("\"%s\": the file gives router \"%s\" no such interface",
				    member->name, router->name);
	}
	return 0;
}

static int check_router(const struct config *config, const struct config_router *router)
{
	error_location(config->file, router->mention);
	if (!router->line)
		return fail("router \"%s\": no such router in the file: it has no \"router add\"",
			    router->name);
	return check_links(config, router) ?: check_labels(config, router) ?:
	       check_program(config, router);
}

static int port_order(const void *a, const void *b)
{
	return strcmp(((const struct seat *)a)->port, ((const struct seat *)b)->port);
}

/* A promiscuous interface receives the frames of any seat that is its equal in this order. */
int seat_vlan_order(const void *a, const void *b)
{
	return port_order(a, b) ?:
	       ((const struct seat *)a)->link->vlan - ((const struct seat *)b)->link->vlan;
}

/* Seats that are equal in this order receive the same frames. */
int seat_order(const void *a, const void *b)
{
	const struct config_link *first = ((const struct seat *)a)->link;
	const struct config_link *second = ((const struct seat *)b)->link;

	return seat_vlan_order(a, b) ?: memcmp(first->mac, second->mac, ETH_ALEN);
}

static int seat_then_router_order(const void *a, const void *b)
{
	return seat_order(a, b) ?: strcmp(((const struct seat *)a)->link->router->name,
					  ((const struct seat *)b)->link->router->name);
}

static int seat_then_prefix_order(const void *a, const void *b)
{
	return seat_order(a, b) ?: memcmp(&((const struct seat *)a)->link->overlay,
					  &((const struct seat *)b)->link->overlay,
					  sizeof(struct in_addr));
}

static int add_seat(struct vector *seats, const char *port, const struct config_link *link)
{
	struct seat seat = { port, link };

	return !*port || vector_add(seats, &seat, sizeof(seat)) ? 0 : -1;
}

/* Leaves @seats in seat_order(). */
int seats_collect(struct vector *seats, const struct config *config)
{
	const struct config_router *router;
	const struct config_link *link;

	vector_for_each(&config->routers, router)
		vector_for_each(&router->links, link)
			if (add_seat(seats, link->port, link) ||
			    add_seat(seats, link->standby, link))
				return -1;
	vector_sort(seats, seat_then_router_order);
	return 0;
}

/* Why two interfaces can't have one seat, or NULL if they can. */
static const char *clash(const struct config_link *a, const struct config_link *b)
{
	if (!a->overlay_len || !b->overlay_len)
		return "only an overlay's interfaces may share them";
	if (a->router == b->router)
		return "a router can be in an overlay only once";
	if (a->overlay_len != b->overlay_len)
		return "their overlay prefixes must have one length";
	return a->overlay.s_addr == b->overlay.s_addr ? "their overlay prefixes must differ" : NULL;
}

static int check_neighbours(const struct config *config, const struct vector *seats)
{
	for (size_t i = 1; i < seats->count; i++) {
		const struct seat *a = seats->items[i - 1], *b = seats->items[i];
		const char *why = clash(a->link, b->link);

		if ((a->link->promisc || b->link->promisc) && !seat_vlan_order(a, b))
			return fail("this VLAN on port \"%s\" is already in use on line %lu: %s",
				    a->port, blame_later(config, a->link->line, b->link->line),
				    "a promiscuous interface must be alone in it");
		if (why && link_has_mac(a->link) && !seat_order(a, b))
			return fail("this MAC address and VLAN on port \"%s\" are %s %lu: %s",
				    a->port, "already in use on line",
				    blame_later(config, a->link->line, b->link->line), why);
	}
	return 0;
}

static int check_ports(const struct config *config, const struct vector *seats)
{
	const struct config_port *port, *last = NULL;

	vector_for_each(&config->ports, port) {
		struct seat key = { .port = port->name };

		error_location(config->file, port->line);
		if (port->xdp && !vector_find(seats, &key, port_order))
			return fail("port \"%s\": no interface in the file is on it", port->name);
		if (last && !strcmp(last->name, port->name))
			return fail("port \"%s\" is already set on line %lu", port->name,
				    blame_later(config, last->line, port->line));
		last = port;
	}
	return 0;
}

int config_check(const struct config *config)
{
	const struct config_router *router;
	struct vector seats = {};
	int err;

	vector_for_each(&config->routers, router)
		if (check_router(config, router))
			return -1;

	/* Any clash puts two seats side by side in the one order or the other. */
	err = seats_collect(&seats, config) ?: check_neighbours(config, &seats);
	vector_sort(&seats, seat_then_prefix_order);
	err = err ?: check_neighbours(config, &seats) ?: check_ports(config, &seats);
	vector_free(&seats);
	error_location(NULL, 0);
	return err;
}
