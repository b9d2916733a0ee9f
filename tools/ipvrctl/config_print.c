// SPDX-License-Identifier: GPL-2.0
/* A configuration as commands.  Save prints them, and restore runs them.
 *
 * The same configuration must always give the same bytes within a format.
 */

#include <arpa/inet.h>
#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "config.h"
#include "script.h"

static __printf(2, 3) void say(struct phrase *phrase, const char *format, ...)
{
	size_t room = sizeof(phrase->text) - phrase->used;
	char *word = phrase->text + phrase->used;
	va_list ap;
	size_t len;

	va_start(ap, format);
	len = vsnprintf(word, room, format, ap);
	va_end(ap);
	assert(len < room && phrase->args.count < (int)ARRAY_SIZE(phrase->words));
	phrase->words[phrase->args.count++] = word;
	phrase->used += len + 1;
}

static void say_pair(struct phrase *phrase, const char *key, const char *value)
{
	say(phrase, "%s", key);
	say(phrase, "%s", value);
}

static void begin(struct phrase *phrase, const char *object, const char *verb)
{
	phrase->args = (struct args){ .words = phrase->words };
	phrase->used = 0;
	say_pair(phrase, object, verb);
}

static void say_mac(struct phrase *phrase, const char *key, const __u8 *mac)
{
	say(phrase, "%s", key);
	say(phrase, "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2], mac[3], mac[4],
	    mac[5]);
}

/* Uses the largest of @prefixes that loses nothing.  Each is @step times the one before. */
static void say_scaled(struct phrase *phrase, __u64 value, const char *prefixes, __u64 step,
		       const char *unit)
{
	char prefix[2] = "";

	for (; *prefixes && value % step == 0; value /= step)
		*prefix = *prefixes++;
	say(phrase, "%llu%s%s", value, prefix, unit);
}

static void say_size(struct phrase *phrase, __u64 bytes)
{
	say_scaled(phrase, bytes, "kmg", 1024, bytes % 1024 ? "" : "b");
}

static void say_value(struct phrase *phrase, enum setting which,
		      const struct config_setting *setting)
{
	if (which == SETTING_PLANE && setting->value == PLANE_AUTO)
		say(phrase, "auto");
	else if (which == SETTING_PLANE)
		say(phrase, "%s", plane_name(setting->value));
	else if (!setting->value)
		say(phrase, "none");
	else if (which == SETTING_DEMAND || which == SETTING_RATE)
		say_scaled(phrase, setting->value, "kmgt", 1000, setting->bits ? "bit" : "pps");
	else if (which == SETTING_SRAM_QUOTA)
		say_size(phrase, setting->value);
	else
		say(phrase, "%llu", setting->value);

	if (!setting->burst)
		return;
	say(phrase, "burst");
	if (setting->bits)
		say_size(phrase, setting->burst);
	else
		say(phrase, "%llu", setting->burst);
}

struct args *phrase_setting(struct phrase *phrase, const struct config_router *router,
			    enum setting setting)
{
	begin(phrase, setting == SETTING_CACHE_SIZE ? "cache" : "router", "set");
	if (setting == SETTING_CACHE_SIZE)
		say(phrase, "router");
	say_pair(phrase, router->name, setting_key(setting));
	say_value(phrase, setting, &router->settings[setting]);
	return &phrase->args;
}

/* @verb is "add", "set" or "del". */
struct args *phrase_link(struct phrase *phrase, const char *verb, const struct config_link *link)
{
	char prefix[INET_ADDRSTRLEN];

	begin(phrase, "link", verb);
	say(phrase, "%s", link->name);
	say_pair(phrase, "router", link->router->name);
	if (!strcmp(verb, "del"))
		return &phrase->args;

	say_pair(phrase, "port", link->port);
	if (!strcmp(verb, "set")) {
		say_pair(phrase, "standby", *link->standby ? link->standby : "none");
		return &phrase->args;
	}

	if (link_has_mac(link))
		say_mac(phrase, "address", link->mac);
	if (link->vlan) {
		say(phrase, "vlan");
		say(phrase, "%u", link->vlan);
	}
	if (*link->standby)
		say_pair(phrase, "standby", link->standby);
	if (link->overlay_len) {
		inet_ntop(AF_INET, &link->overlay, prefix, sizeof(prefix));
		say(phrase, "overlay");
		say(phrase, "%s/%u", prefix, link->overlay_len);
	}
	if (link->promisc)
		say_pair(phrase, "promisc", "on");
	return &phrase->args;
}

/* @verb is "add" or "del". */
struct args *phrase_label(struct phrase *phrase, const char *verb,
			  const struct config_label *label)
{
	begin(phrase, "label", verb);
	say(phrase, "0x%016llx", label->value);
	say_pair(phrase, "router", label->router->name);
	if (*label->link && !strcmp(verb, "add")) {
		say_pair(phrase, "link", label->link);
		say_mac(phrase, "lladdr", label->lladdr);
	}
	return &phrase->args;
}

struct args *phrase_port(struct phrase *phrase, const char *name, bool xdp)
{
	begin(phrase, "port", "set");
	say(phrase, "%s", name);
	say_pair(phrase, "xdp", xdp ? "on" : "off");
	return &phrase->args;
}

static void print_router(const struct config_router *router, FILE *out)
{
	const struct config_label *label;
	const struct config_link *link;
	struct phrase phrase;

	begin(&phrase, "router", "add");
	say(&phrase, "%s", router->name);
	script_put_command(&phrase.args, out);
	for (enum setting i = 0; i < SETTING_FLOW_QUOTA; i++)
		if (!setting_is_default(router, i))
			script_put_command(phrase_setting(&phrase, router, i), out);
	vector_for_each(&router->links, link)
		script_put_command(phrase_link(&phrase, "add", link), out);
	vector_for_each(&router->labels, label)
		script_put_command(phrase_label(&phrase, "add", label), out);
	program_print(&router->program, router->name, out);
	/* A quota can be set below the size of the tables that are there, but not before them. */
	if (!setting_is_default(router, SETTING_FLOW_QUOTA))
		script_put_command(phrase_setting(&phrase, router, SETTING_FLOW_QUOTA), out);
	putc('\n', out);
}

static void print_planes(const struct config *config, __u64 plane, FILE *out)
{
	const struct config_router *router;
	struct phrase phrase;

	vector_for_each(&config->routers, router)
		if (router->settings[SETTING_PLANE].value == plane)
			script_put_command(phrase_setting(&phrase, router, SETTING_PLANE), out);
}

/* The oldest format that can hold it, so that an older ipvrctl reads what it can. */
static int format_of(const struct config *config)
{
	const struct config_router *router;
	const struct config_link *link;

	vector_for_each(&config->routers, router) {
		if (router->program.tables.count || !setting_is_default(router, SETTING_FLOW_QUOTA))
			return 2;
		vector_for_each(&router->links, link)
			if (link->promisc)
				return 2;
	}
	return 1;
}

void config_print(const struct config *config, FILE *out)
{
	const struct config_router *router;
	const struct config_port *port;
	struct phrase phrase;

	script_put_start(format_of(config), out);
	fputs("# ipvr's configuration, for \"ipvrctl restore\".\n\n", out);
	vector_for_each(&config->routers, router)
		print_router(router, out);
	vector_for_each(&config->ports, port)
		if (port->xdp)
			script_put_command(phrase_port(&phrase, port->name, true), out);
	/* In a batch, those that may be anywhere must not fill the card first. */
	print_planes(config, IPVR_PLANE_HW, out);
	print_planes(config, PLANE_AUTO, out);
	script_put_end(out);
}
