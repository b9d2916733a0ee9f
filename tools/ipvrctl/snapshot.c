// SPDX-License-Identifier: GPL-2.0
/* The kernel's configuration, from one dump of each kind of object. */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <linux/ipvr_dev.h>

#include "config.h"

/* Only root may open it, or anyone could hold a restore up. */
#define LOCK_FILE	"/run/ipvrctl.lock"

/* Keeps restores out until the file that it returns is closed.  A reader can do without, so
 * only an @exclusive lock's failure is reported.
 */
int snapshot_lock(bool exclusive)
{
	int fd = open(LOCK_FILE, O_RDONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600), error;

	if (fd >= 0 && !flock(fd, exclusive ? LOCK_EX : LOCK_SH))
		return fd;
	error = errno;
	if (fd >= 0)
		close(fd);
	if (!exclusive)
		return -1;
	return fail("cannot lock " LOCK_FILE ": %s",
		    error == EACCES ? NEEDS_ROOT : strerror(error));
}

/* Keeps tenants from replacing their programs until the file that it returns is closed.
 * Returns -1 in silence if the caller isn't the administrator, or the module is too old.
 */
int snapshot_hold(void)
{
	int fd = open(DEVICE, O_RDONLY | O_CLOEXEC);

	if (fd < 0 || !ioctl(fd, IPVR_IOC_HOLD, 0))
		return fd;
	close(fd);
	return -1;
}

static int take_router(struct config *config, const struct reply *reply)
{
	const char *name = attr_string(reply->attrs[IPVR_A_ROUTER]);
	struct config_router *router = config_name_router(config, name, 0);

	if (!router)
		return -1;
	router->inode = attr_uint(reply->attrs[IPVR_A_NETNS_INODE]);
	router->on_card = attr_uint(reply->attrs[IPVR_A_PLANE]) == IPVR_PLANE_HW;
	if (reply->attrs[IPVR_A_TABLES] &&
	    program_fetch(&router->program, name, NULL, FETCH_FLOWS | FETCH_REGISTERS))
		return -1;
	return config_take_settings(router, reply, 0);
}

/* What belongs to an object that came after its own dump is left out with it. */
static struct config_router *owner(const struct config *config, const struct reply *reply)
{
	return config_find_router(config, attr_string(reply->attrs[IPVR_A_ROUTER]));
}

static int take_link(struct config *config, const struct reply *reply)
{
	struct config_router *router = owner(config, reply);

	return router ? config_take_link(config, router, reply, 0) : 0;
}

static int take_label(struct config *config, const struct reply *reply)
{
	const struct nlattr *link = reply->attrs[IPVR_A_LINK];
	struct config_router *router = owner(config, reply);

	if (!router || reply->attrs[IPVR_A_CACHED] ||
	    (link && !config_find_link(router, attr_string(link))))
		return 0;
	return config_take_label(router, reply, 0);
}

static int take_port(struct config *config, const struct reply *reply)
{
	const char *name = attr_string(reply->attrs[IPVR_A_PORT]);
	bool xdp;

	return port_has_xdp(name, &xdp) ?: config_take_port(config, name, xdp, 0);
}

static int take_all(struct config *config, __u8 cmd,
		    int (*take)(struct config *config, const struct reply *reply))
{
	struct reply reply = {};
	struct replies replies;
	struct request req;
	int err = 0;

	request_init(&req, cmd, NLM_F_DUMP);
	if (request_fetch(&req, &replies))
		return -1;
	while (!err && replies_next(&replies, &reply))
		err = take(config, &reply);
	free(replies.data);
	config_sort(config);
	return err;
}

/* By the snapshot's own interfaces, so that a program can name none that the file lacks. */
static int name_links(struct config_router *router)
{
	struct vector interfaces = {};
	const struct config_link *link;
	int err = 0;

	vector_for_each(&router->links, link) {
		struct member member = { .index = link->index };

		memcpy(member.name, link->name, IFNAMSIZ);
		if (!err && !vector_add(&interfaces, &member, sizeof(member)))
			err = -1;
	}
	vector_sort(&interfaces, member_index_order);
	err = err ?: program_name_links(&router->program, &interfaces);
	if (!err)
		program_retire_links(&router->program);
	vector_free(&interfaces);
	return err;
}

static int name_all_links(struct config *config)
{
	struct config_router *router;

	vector_for_each(&config->routers, router)
		if (router->program.tables.count && name_links(router))
			return -1;
	return 0;
}

/* Replaces what @config held. */
int snapshot_take(struct config *config)
{
	config_free(config);
	return take_all(config, IPVR_CMD_ROUTER_GET, take_router) ?:
	       take_all(config, IPVR_CMD_LINK_GET, take_link) ?: name_all_links(config) ?:
	       take_all(config, IPVR_CMD_LABEL_GET, take_label) ?:
	       take_all(config, IPVR_CMD_PORT_GET, take_port);
}

/* Adds the ports that only @other uses.  They are in no dump, but may have kept their XDP. */
int snapshot_add_ports(struct config *config, const struct config *other)
{
	struct vector seats = {};
	const struct seat *seat;
	const char *last = "";
	int err = seats_collect(&seats, other);
	bool xdp;

	vector_for_each(&seats, seat) {
		if (!err && strcmp(seat->port, last) && !config_find_port(config, seat->port)) {
			err = port_has_xdp(seat->port, &xdp);
			if (!err && xdp) {
				err = config_take_port(config, seat->port, true, 0);
				config_sort(config);
			}
		}
		last = seat->port;
	}
	vector_free(&seats);
	return err;
}
