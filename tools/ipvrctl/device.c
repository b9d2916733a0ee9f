// SPDX-License-Identifier: GPL-2.0
/* What a restore needs of Linux's own devices: ports' names and MTUs, and interfaces' MACs. */

#include <errno.h>
#include <fcntl.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "restore.h"

/* Each look for a missing port makes the kernel run modprobe. */
#define PORT_PAUSE_MS	250
#define MAC_PAUSE_MS	100
/* An interface that has changed ports holds its MAC on the old one for up to five seconds. */
#define MAC_WAIT_MS	6000

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static void pause_for(long ms)
{
	nanosleep(&(struct timespec){ .tv_nsec = ms * 1000000 }, NULL);
}

/* Pauses before another try, unless there have been enough.  @tries starts as 0. */
bool device_wait_for_mac(unsigned int *tries)
{
	if (++*tries > MAC_WAIT_MS / MAC_PAUSE_MS)
		return false;
	pause_for(MAC_PAUSE_MS);
	return true;
}

/* Returns 0 or an errno. */
static int ask(int fd, unsigned long request, const char *name, struct ifreq *ifr)
{
	snprintf(ifr->ifr_name, sizeof(ifr->ifr_name), "%s", name);
	return ioctl(fd, request, ifr) ? errno : 0;
}

static int open_socket(void)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	return fd < 0 ? fail("cannot open a socket: %s", strerror(errno)) : fd;
}

static void open_there(void *fd)
{
	*(int *)fd = open_socket();
}

/* The process stays on the host, and so keeps the host's rights over the router's devices. */
static int open_router(const struct config_router *router)
{
	int fd;

	return netns_visit(router->name, router->inode, open_there, &fd) ?: fd;
}

/* Turns an alternative name into the one that the kernel reports. */
static int find_port(int fd, const char *key, char name[IFNAMSIZ], double deadline)
{
	struct ifreq ifr = {};
	int error;

	if (!*name)
		return 0;
	while ((error = ask(fd, SIOCGIFINDEX, name, &ifr) ?: ask(fd, SIOCGIFNAME, "", &ifr))) {
		if (error != ENODEV || now() >= deadline)
			return fail("%s \"%s\": %s", key, name,
				    error == ENODEV ? "No such port" : strerror(error));
		pause_for(PORT_PAUSE_MS);
	}
	memcpy(name, ifr.ifr_name, IFNAMSIZ);
	return 0;
}

/* The kernel's refusal would look like one that is worth waiting out. */
static int check_port_mac(int fd, const struct config_link *link, const char *port)
{
	struct ifreq ifr = {};

	if (link->vlan || !link_has_mac(link) || !*port || ask(fd, SIOCGIFHWADDR, port, &ifr) ||
	    memcmp(ifr.ifr_hwaddr.sa_data, link->mac, ETH_ALEN))
		return 0;
	return fail("interface \"%s\": the MAC address is in use by port \"%s\" itself", link->name,
		    port);
}

static int find_ports(int fd, struct config *config, double deadline)
{
	const struct config_router *router;
	struct config_link *link;
	struct config_port *port;

	vector_for_each(&config->routers, router) {
		vector_for_each(&router->links, link) {
			error_location(config->file, link->line);
			if (find_port(fd, "port", link->port, deadline) ||
			    find_port(fd, "standby", link->standby, deadline) ||
			    check_port_mac(fd, link, link->port) ||
			    check_port_mac(fd, link, link->standby))
				return -1;
		}
	}
	vector_for_each(&config->ports, port) {
		error_location(config->file, port->line);
		if (find_port(fd, "port", port->name, deadline))
			return -1;
	}
	return 0;
}

/* Gives the ports that @config names so many @seconds in all to appear. */
int device_find_ports(struct config *config, double seconds)
{
	int fd = open_socket(), err;

	if (fd < 0)
		return -1;
	err = find_ports(fd, config, now() + seconds);
	close(fd);
	error_location(NULL, 0);
	config_sort(config);
	return err;
}

/* Returns the MTU of a device that @fd can see, and closes that. */
static int mtu_of(int fd, const char *what, const char *name)
{
	struct ifreq ifr = {};
	int error;

	if (fd < 0)
		return -1;
	error = ask(fd, SIOCGIFMTU, name, &ifr);
	close(fd);
	return error ? fail("%s \"%s\": %s", what, name, strerror(error)) : ifr.ifr_mtu;
}

static int vet_port(const char *key, const char *port, int mtu)
{
	int limit = *port ? mtu_of(open_socket(), key, port) : mtu;

	if (limit < 0)
		return -1;
	return limit < mtu ? fail("%s \"%s\": its MTU is less than the interface's", key, port) : 0;
}

/* Checks what a stand-in can't show: that @old can be reached, and fits its new ports. */
int device_vet(const struct config_link *old, const struct config_link *link)
{
	int mtu = mtu_of(open_router(old->router), "interface", old->name);

	if (mtu < 0)
		return -1;
	return vet_port("port", link->port, mtu) ?: vet_port("standby", link->standby, mtu);
}

/* Sets a sysctl to 1 if it is 0, and returns its file if so.  Otherwise returns -1. */
static int raise_sysctl(const char *family, const char *device, const char *name)
{
	char path[128], value;
	int fd;

	snprintf(path, sizeof(path), "/proc/sys/net/%s/conf/%s/%s", family, device, name);
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0 || (read(fd, &value, 1) == 1 && value == '0' && pwrite(fd, "1", 1, 0) == 1))
		return fd;
	close(fd);
	return -1;
}

static void lower_sysctl(int fd)
{
	if (fd < 0)
		return;
	if (pwrite(fd, "0", 1, 0) != 1)
		notice("warning: cannot set a sysctl back: %s", strerror(errno));
	close(fd);
}

/* The files of the sysctls that make Linux announce a new MAC, or -1. */
struct herald {
	const char *device;
	int arp;
	int ndisc;
};

static void call_herald(void *arg)
{
	struct herald *herald = arg;

	herald->arp = raise_sysctl("ipv4", herald->device, "arp_notify");
	herald->ndisc = raise_sysctl("ipv6", herald->device, "ndisc_notify");
}

static int change_mac(const struct config_link *old, const __u8 *mac)
{
	struct ifreq ifr = { .ifr_hwaddr.sa_family = ARPHRD_ETHER };
	int fd = open_router(old->router), error;
	unsigned int tries = 0;

	if (fd < 0)
		return -1;
	memcpy(ifr.ifr_hwaddr.sa_data, mac, ETH_ALEN);
	do {
		error = ask(fd, SIOCSIFHWADDR, old->name, &ifr);
	} while (error == EADDRINUSE && device_wait_for_mac(&tries));
	close(fd);
	if (!error)
		return 0;
	return fail("interface \"%s\", router \"%s\": cannot set the MAC address: %s", old->name,
		    old->router->name, strerror(error));
}

/* Unless it is to @announce the MAC, its neighbours keep the old one until that times out. */
int device_set_mac(const struct config_link *old, const __u8 *mac, bool announce)
{
	struct herald herald = { old->name, -1, -1 };
	int err;

	if (announce && netns_visit(old->router->name, old->router->inode, call_herald, &herald))
		return -1;
	err = change_mac(old, mac);
	lower_sysctl(herald.arp);
	lower_sysctl(herald.ndisc);
	return err;
}
