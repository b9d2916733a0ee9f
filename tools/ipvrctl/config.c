// SPDX-License-Identifier: GPL-2.0
/* A configuration's objects, made from netlink attributes. */

#include <search.h>
#include <stdio.h>
#include <string.h>

#include "config.h"

/* @in_bits is the attribute that gives the value in bits instead, if there is one. */
static const struct {
	const char *key;
	__u16 attr;
	__u16 in_bits;
	__u64 initial;
} settings[SETTINGS] = {
	[SETTING_DEMAND] = { "demand", IPVR_A_DEMAND_PPS, IPVR_A_DEMAND_BPS, 0 },
	[SETTING_RATE] = { "rate", IPVR_A_RATE_PPS, IPVR_A_RATE_BPS, 0 },
	[SETTING_ROUTE_QUOTA] = { "route-quota", IPVR_A_ROUTE_QUOTA, 0, 0 },
	[SETTING_HOP_QUOTA] = { "hop-quota", IPVR_A_HOP_QUOTA, 0, 0 },
	[SETTING_SRAM_QUOTA] = { "sram-quota", IPVR_A_SRAM_QUOTA, 0, 0 },
	[SETTING_CACHE_SIZE] = { "size", IPVR_A_CACHE_SIZE, 0, 1024 },
	[SETTING_FLOW_QUOTA] = { "flow-quota", IPVR_A_FLOW_QUOTA, 0, 0 },
	[SETTING_PLANE] = { "plane", IPVR_A_PLANE, 0, IPVR_PLANE_SW },
};

const char *setting_key(enum setting setting)
{
	return settings[setting].key;
}

bool setting_is_default(const struct config_router *router, enum setting setting)
{
	return router->settings[setting].value == settings[setting].initial;
}

bool link_has_mac(const struct config_link *link)
{
	static const __u8 none[ETH_ALEN];

	return memcmp(link->mac, none, ETH_ALEN);
}

static int router_order(const void *a, const void *b)
{
	return strcmp(((const struct config_router *)a)->name,
		      ((const struct config_router *)b)->name);
}

static int link_order(const void *a, const void *b)
{
	return strcmp(((const struct config_link *)a)->name, ((const struct config_link *)b)->name);
}

static int label_order(const void *a, const void *b)
{
	const struct config_label *first = a, *second = b;

	return (first->value > second->value) - (first->value < second->value);
}

static int port_order(const void *a, const void *b)
{
	return strcmp(((const struct config_port *)a)->name, ((const struct config_port *)b)->name);
}

static void copy_name(char *to, size_t size, const char *name)
{
	snprintf(to, size, "%s", name);
}

static void copy_bytes(void *to, size_t size, const struct nlattr *attr)
{
	if (attr && mnl_attr_get_payload_len(attr) == size)
		memcpy(to, mnl_attr_get_payload(attr), size);
}

/* Unlike the next three, this works before the configuration is sorted. */
struct config_router *config_find_router(const struct config *config, const char *name)
{
	struct config_router key, **found;

	copy_name(key.name, sizeof(key.name), name);
	found = tfind(&key, &config->router_tree, router_order);
	return found ? *found : NULL;
}

/* @router may be NULL, here and in the next. */
struct config_link *config_find_link(const struct config_router *router, const char *name)
{
	struct config_link key;

	copy_name(key.name, sizeof(key.name), name);
	return router ? vector_find(&router->links, &key, link_order) : NULL;
}

struct config_label *config_find_label(const struct config_router *router, __u64 value)
{
	struct config_label key = { .value = value };

	return router ? vector_find(&router->labels, &key, label_order) : NULL;
}

struct config_port *config_find_port(const struct config *config, const char *name)
{
	struct config_port key;

	copy_name(key.name, sizeof(key.name), name);
	return vector_find(&config->ports, &key, port_order);
}

/* Returns that router, which is made at its first mention. */
struct config_router *config_name_router(struct config *config, const char *name,
					 unsigned long line)
{
	struct config_router *router = config_find_router(config, name), model = {};

	if (router)
		return router;
	if (config->routers.count == CONFIG_ROUTERS_MAX) {
		fail("there are more than %d routers", CONFIG_ROUTERS_MAX);
		return NULL;
	}

	copy_name(model.name, sizeof(model.name), name);
	model.mention = line;
	model.program.file = config->file;
	for (enum setting i = 0; i < SETTINGS; i++)
		model.settings[i].value = settings[i].initial;
	router = vector_add(&config->routers, &model, sizeof(model));
	if (!router || tsearch(router, &config->router_tree, router_order))
		return router;
	fail("out of memory");
	return NULL;
}

/* Returns whether @attrs have the setting. */
static bool read_setting(const struct nlattr *const *attrs, enum setting which,
			 struct config_setting *setting)
{
	const struct nlattr *in_bits = settings[which].in_bits ? attrs[settings[which].in_bits] :
								 NULL;
	const struct nlattr *attr = in_bits ?: attrs[settings[which].attr];

	setting->value = attr_uint(attr);
	setting->bits = in_bits;
	if (which == SETTING_RATE)
		setting->burst = attr_uint(attrs[IPVR_A_BURST]);
	/* Other programs can set more than a command can say, to no other effect. */
	if (which == SETTING_DEMAND && setting->value > MAX_RATE)
		setting->value = MAX_RATE;
	if (which == SETTING_SRAM_QUOTA && setting->value > MAX_SIZE)
		setting->value = MAX_SIZE;

	if (which != SETTING_PLANE || !(attrs[IPVR_A_AUTO] || attrs[IPVR_A_DISPLACED]))
		return attr;
	setting->value = attrs[IPVR_A_AUTO] ? PLANE_AUTO : IPVR_PLANE_HW;
	return true;
}

int config_take_settings(struct config_router *router, const struct reply *message,
			 unsigned long line)
{
	for (enum setting i = 0; i < SETTINGS; i++) {
		struct config_setting setting = { .line = line };

		if (!read_setting(message->attrs, i, &setting))
			continue;
		if (router->settings[i].line)
			return fail("router \"%s\": \"%s\" is already set on line %lu",
				    router->name, settings[i].key, router->settings[i].line);
		if (setting.burst && !setting.value)
			return fail("router \"%s\": a burst needs a rate", router->name);
		router->settings[i] = setting;
	}
	return 0;
}

int config_take_link(struct config *config, struct config_router *router,
		     const struct reply *message, unsigned long line)
{
	const struct nlattr *const *attrs = message->attrs;
	struct config_link link = {
		.router = router,
		.vlan = attr_uint(attrs[IPVR_A_VLAN]),
		.overlay_len = attr_uint(attrs[IPVR_A_OVERLAY_LEN]),
		.promisc = attrs[IPVR_A_PROMISC],
		.index = attr_uint(attrs[IPVR_A_IFINDEX]),
		.line = line,
	};

	if (config->nr_links++ == CONFIG_LINKS_MAX)
		return fail("there are more than %d interfaces", CONFIG_LINKS_MAX);
	copy_name(link.name, sizeof(link.name), attr_string(attrs[IPVR_A_LINK]));
	copy_name(link.port, sizeof(link.port), attr_string(attrs[IPVR_A_PORT]));
	copy_name(link.standby, sizeof(link.standby), attr_string(attrs[IPVR_A_STANDBY]));
	copy_bytes(link.mac, sizeof(link.mac), attrs[IPVR_A_ADDRESS]);
	copy_bytes(&link.overlay, sizeof(link.overlay), attrs[IPVR_A_OVERLAY]);
	return vector_add(&router->links, &link, sizeof(link)) ? 0 : -1;
}

int config_take_label(struct config_router *router, const struct reply *message,
		      unsigned long line)
{
	const struct nlattr *const *attrs = message->attrs;
	struct config_label label = {
		.router = router,
		.value = attr_uint(attrs[IPVR_A_LABEL]),
		.line = line,
	};

	if (line && router->labels.count == IPVR_LABELS_MAX)
		return fail("router \"%s\" has more than %d labels", router->name, IPVR_LABELS_MAX);
	copy_name(label.link, sizeof(label.link), attr_string(attrs[IPVR_A_LINK]));
	copy_bytes(label.lladdr, sizeof(label.lladdr), attrs[IPVR_A_LLADDR]);
	return vector_add(&router->labels, &label, sizeof(label)) ? 0 : -1;
}

int config_take_port(struct config *config, const char *name, bool xdp, unsigned long line)
{
	struct config_port port = { .xdp = xdp, .line = line };

	if (config->ports.count == CONFIG_PORTS_MAX)
		return fail("there are more than %d ports", CONFIG_PORTS_MAX);
	copy_name(port.name, sizeof(port.name), name);
	return vector_add(&config->ports, &port, sizeof(port)) ? 0 : -1;
}

void config_sort(struct config *config)
{
	struct config_router *router;

	vector_sort(&config->routers, router_order);
	vector_sort(&config->ports, port_order);
	vector_for_each(&config->routers, router) {
		vector_sort(&router->links, link_order);
		vector_sort(&router->labels, label_order);
	}
}

static void free_members(void *node)
{
	struct config_router *router = node;

	vector_free(&router->links);
	vector_free(&router->labels);
	program_free(&router->program);
}

void config_free(struct config *config)
{
	tdestroy(config->router_tree, free_members);
	vector_free(&config->routers);
	vector_free(&config->ports);
	*config = (struct config){};
}
