/* SPDX-License-Identifier: GPL-2.0 */
/* A configuration: all that ipvr owns, as the kernel has it or as a file wants it.
 *
 * Each @line is where a file says so, and 0 for what comes from the kernel.
 */
#ifndef CONFIG_H
#define CONFIG_H

#include <net/if.h>
#include <netinet/in.h>

#include "ipvrctl.h"
#include "program.h"
#include "vector.h"

#define CONFIG_ROUTERS_MAX	65536	/* as in the kernel */
#define CONFIG_LINKS_MAX	1048576
#define CONFIG_PORTS_MAX	65536

/* In the order of a saved file. */
enum setting {
	SETTING_DEMAND,
	SETTING_RATE,
	SETTING_ROUTE_QUOTA,
	SETTING_HOP_QUOTA,
	SETTING_SRAM_QUOTA,
	SETTING_CACHE_SIZE,
	SETTING_FLOW_QUOTA,
	SETTING_PLANE,
	SETTINGS,
};

/* The value of SETTING_PLANE, where it is no plane. */
#define PLANE_AUTO	(IPVR_PLANE_MAX + 1)

/* Only a rate or a demand has @bits, and only a rate has @burst, which is 0 for the default. */
struct config_setting {
	__u64 value;
	__u64 burst;
	bool bits;
	unsigned long line;
};

/**
 * struct config_router - a router
 * @name: its name
 * @line: that of its "router add"
 * @mention: the first line that names it
 * @settings: by enum setting
 * @links: its interfaces, by name
 * @labels: its labels, by value, without the cached ones
 * @program: its tables, with the interfaces that have gone retired
 * @inode: from the kernel, that of its namespace
 * @on_card: from the kernel, where it happens to be
 */
struct config_router {
	char name[IPVR_ROUTER_NAME_MAX + 1];
	unsigned long line;
	unsigned long mention;
	struct config_setting settings[SETTINGS];
	struct vector links;
	struct vector labels;
	struct program program;
	__u64 inode;
	bool on_card;
};

/* What it lacks is zero or empty.  With no @mac, any will do.  @index is from the kernel. */
struct config_link {
	const struct config_router *router;
	char name[IFNAMSIZ];
	char port[IFNAMSIZ];
	char standby[IFNAMSIZ];
	__u8 mac[ETH_ALEN];
	__u16 vlan;
	struct in_addr overlay;
	__u8 overlay_len;
	bool promisc;
	__u32 index;
	unsigned long line;
};

/* With no @link it is the router's own. */
struct config_label {
	const struct config_router *router;
	__u64 value;
	char link[IFNAMSIZ];
	__u8 lladdr[ETH_ALEN];
	unsigned long line;
};

struct config_port {
	char name[IFNAMSIZ];
	bool xdp;
	unsigned long line;
};

/* It starts zeroed.  The vectors are in order after config_sort(). */
struct config {
	const char *file;
	struct vector routers;
	struct vector ports;
	size_t nr_links;
	void *router_tree;
};

/* config.c.  The commands' requests and the kernel's replies have the same attributes, and
 * these take either.
 */

struct config_router *config_name_router(struct config *config, const char *name,
					 unsigned long line);
int config_take_settings(struct config_router *router, const struct reply *message,
			 unsigned long line);
int config_take_link(struct config *config, struct config_router *router,
		     const struct reply *message, unsigned long line);
int config_take_label(struct config_router *router, const struct reply *message,
		      unsigned long line);
int config_take_port(struct config *config, const char *name, bool xdp, unsigned long line);
void config_sort(struct config *config);
void config_free(struct config *config);

struct config_router *config_find_router(const struct config *config, const char *name);
struct config_link *config_find_link(const struct config_router *router, const char *name);
struct config_label *config_find_label(const struct config_router *router, __u64 value);
struct config_port *config_find_port(const struct config *config, const char *name);

const char *setting_key(enum setting setting);
bool setting_is_default(const struct config_router *router, enum setting setting);
bool link_has_mac(const struct config_link *link);

/* config_parse.c */

struct script;

int config_parse(struct config *config, struct script *script);

/* config_check.c */

/* An interface holds its VLAN and MAC on its port, and on its standby. */
struct seat {
	const char *port;
	const struct config_link *link;
};

int seats_collect(struct vector *seats, const struct config *config);
int seat_vlan_order(const void *a, const void *b);
int seat_order(const void *a, const void *b);
int config_check(const struct config *config);

/* config_print.c */

/* The words of one command. */
struct phrase {
	struct args args;
	char *words[18];
	char text[320];
	size_t used;
};

struct args *phrase_setting(struct phrase *phrase, const struct config_router *router,
			    enum setting setting);
struct args *phrase_link(struct phrase *phrase, const char *verb, const struct config_link *link);
struct args *phrase_label(struct phrase *phrase, const char *verb,
			  const struct config_label *label);
struct args *phrase_port(struct phrase *phrase, const char *name, bool xdp);
void config_print(const struct config *config, FILE *out);

/* snapshot.c */

int snapshot_lock(bool exclusive);
int snapshot_hold(void);
int snapshot_take(struct config *config);
int snapshot_add_ports(struct config *config, const struct config *other);

#endif /* CONFIG_H */
