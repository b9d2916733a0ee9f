// SPDX-License-Identifier: GPL-2.0
/* Network namespaces, named as `ip netns` names them: by a mount on a file. */

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>
#include <linux/nsfs.h>

#include "ipvrctl.h"

#define NETNS_DIR	"/run/netns"
#define NETNS_PATH_SIZE	(sizeof(NETNS_DIR "/") + IPVR_ROUTER_NAME_MAX)
#define NETNS_SELF	"/proc/self/ns/net"
#define PROC_USES	64

static int fail_to(const char *name, const char *action)
{
	if (errno == EPERM || errno == EACCES)
		return fail("router \"%s\": cannot %s: %s: it needs root on the host",
			    name, action, strerror(errno));
	return fail("router \"%s\": cannot %s: %s", name, action, strerror(errno));
}

/* Returns a new mount of procfs that only this process has, or -1. */
static int mount_proc(void)
{
	int context = fsopen("proc", FSOPEN_CLOEXEC), fd = -1;

	if (context < 0)
		return -1;
	if (!fsconfig(context, FSCONFIG_CMD_CREATE, NULL, NULL, 0))
		fd = fsmount(context, FSMOUNT_CLOEXEC, 0);
	close(context);
	return fd;
}

/* Linux caches each namespace's /proc/sys/net/ipv4 in one hash chain, so each lookup would be
 * slower than the last.  A new mount starts a new chain, and the old one goes with its mount.
 */
static int proc_for_new_namespace(void)
{
	static unsigned int uses;
	static int proc = -1;
	int fresh = ++uses % PROC_USES ? -1 : mount_proc();

	if (fresh >= 0 && proc >= 0)
		close(proc);
	if (fresh >= 0)
		proc = fresh;
	if (proc < 0)
		proc = open("/proc", O_PATH | O_DIRECTORY | O_CLOEXEC);
	return proc;
}

/* The next three only set errno; a close() that succeeds leaves it alone. */

static int enable_sysctl(int proc, const char *path)
{
	int fd = openat(proc, path, O_WRONLY | O_CLOEXEC);
	ssize_t written;

	if (fd < 0)
		return -1;
	written = write(fd, "1", 1);
	close(fd);
	return written < 0 ? -1 : 0;
}

static int raise_loopback(void)
{
	struct ifreq ifr = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int err;

	if (fd < 0)
		return -1;
	err = ioctl(fd, SIOCSIFFLAGS, &ifr);
	close(fd);
	return err;
}

/* The directory must be a shared mount, or a name removed here would live on
 * in other mount namespaces.  iproute2 takes the same lock, which keeps two
 * first callers from stacking two mounts.
 *
 * Once is enough, and each time would visit every name that is there.
 */
static int share_directory(void)
{
	static bool shared;
	int fd, err;

	if (shared)
		return 0;
	if (mkdir(NETNS_DIR, 0755) && errno != EEXIST)
		return -1;
	fd = open(NETNS_DIR, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return -1;
	err = flock(fd, LOCK_EX) ?: mount("", NETNS_DIR, "none", MS_SHARED | MS_REC, NULL);
	if (err && errno == EINVAL)
		err = mount(NETNS_DIR, NETNS_DIR, "none", MS_BIND | MS_REC, NULL) ?:
		      mount("", NETNS_DIR, "none", MS_SHARED | MS_REC, NULL);
	close(fd);
	shared = !err;
	return err;
}

/* Sets up the namespace that the process is in, and opens it. */
static int configure(const char *name)
{
	int proc = proc_for_new_namespace(), fd;

	if (enable_sysctl(proc, "sys/net/ipv4/ip_forward"))
		return fail_to(name, "turn IPv4 forwarding on");
	/* A host may have been booted without IPv6. */
	if (enable_sysctl(proc, "sys/net/ipv6/conf/all/forwarding") && errno != ENOENT)
		return fail_to(name, "turn IPv6 forwarding on");
	if (raise_loopback())
		return fail_to(name, "bring lo up");
	fd = open(NETNS_SELF, O_RDONLY | O_CLOEXEC);
	return fd < 0 ? fail_to(name, "open its namespace") : fd;
}

static void go_home(const char *name, int home)
{
	if (!setns(home, CLONE_NEWNET))
		return;
	/* The rest of a batch would look for its ports in the wrong place. */
	fail_to(name, "leave its namespace");
	exit(EXIT_FAILURE);
}

static int new_namespace(const char *name)
{
	int home = open(NETNS_SELF, O_RDONLY | O_CLOEXEC);
	int fd;

	if (home < 0)
		return fail_to(name, "open " NETNS_SELF);
	/* Entering the present namespace proves that there is a way back. */
	if (setns(home, CLONE_NEWNET) || unshare(CLONE_NEWNET)) {
		fd = fail_to(name, "create its namespace");
		goto close_home;
	}
	fd = configure(name);
	go_home(name, home);
close_home:
	close(home);
	return fd;
}

static int open_namespace(const char *path)
{
	return open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
}

/* Returns @fd, or closes it. */
static int check_namespace(const char *name, const char *path, int fd)
{
	if (ioctl(fd, NS_GET_NSTYPE) == CLONE_NEWNET)
		return fd;
	close(fd);
	return fail("router \"%s\": %s is not a network namespace", name, path);
}

/* Opens the namespace called @name, or else creates one.  A new one has no name
 * until netns_publish(), so closing the file, or dying, leaves no trace of it.
 */
int netns_open(const char *name, bool *created)
{
	char path[NETNS_PATH_SIZE];
	int fd;

	snprintf(path, sizeof(path), NETNS_DIR "/%s", name);
	fd = open_namespace(path);
	*created = fd < 0 && errno == ENOENT;
	if (*created)
		return new_namespace(name);
	if (fd < 0)
		return fail_to(name, "open its namespace in " NETNS_DIR);
	return check_namespace(name, path, fd);
}

/* Opens the namespace at @path, which must have the name @name or be able to take it. */
int netns_open_other(const char *name, const char *path, bool *unnamed)
{
	char named[NETNS_PATH_SIZE];
	int fd = open_namespace(path);
	struct stat ours, theirs;

	if (fd < 0)
		return fail("router \"%s\": cannot open %s: %s", name, path, strerror(errno));
	if (check_namespace(name, path, fd) < 0)
		return -1;

	snprintf(named, sizeof(named), NETNS_DIR "/%s", name);
	*unnamed = stat(named, &theirs);
	if (*unnamed || (!fstat(fd, &ours) && ours.st_dev == theirs.st_dev &&
			 ours.st_ino == theirs.st_ino))
		return fd;
	close(fd);
	return fail("router \"%s\": %s is another namespace", name, named);
}

/* Becomes @command, in the namespace @name.  iproute2 also gives it that namespace's /sys
 * and the files of /etc/netns.
 */
int netns_exec(const char *name, __u64 inode, const struct args *command)
{
	const char *const prefix[] = { "ip", "netns", "exec", name };
	char path[NETNS_PATH_SIZE], **argv;
	struct stat named;

	snprintf(path, sizeof(path), NETNS_DIR "/%s", name);
	if (stat(path, &named) || named.st_ino != inode)
		return fail("router \"%s\": %s is not its namespace", name, path);

	argv = calloc(ARRAY_SIZE(prefix) + command->count + 1, sizeof(*argv));
	if (argv) {
		memcpy(argv, prefix, sizeof(prefix));
		memcpy(argv + ARRAY_SIZE(prefix), command->words, command->count * sizeof(*argv));
		execvp(*argv, argv);
	}
	fail_to(name, "run ip");
	free(argv);
	return -1;
}

int netns_publish(const char *name, int fd)
{
	char path[NETNS_PATH_SIZE], source[sizeof("/proc/self/fd/2147483647")];

	snprintf(path, sizeof(path), NETNS_DIR "/%s", name);
	snprintf(source, sizeof(source), "/proc/self/fd/%u", fd);
	if (share_directory())
		return fail_to(name, "set up " NETNS_DIR);
	if (mknod(path, S_IFREG, 0))
		return fail_to(name, "name its namespace in " NETNS_DIR);
	if (mount(source, path, "none", MS_BIND, NULL)) {
		fail_to(name, "mount its namespace in " NETNS_DIR);
		unlink(path);
		return -1;
	}
	return 0;
}

int netns_unpublish(const char *name)
{
	char path[NETNS_PATH_SIZE];

	snprintf(path, sizeof(path), NETNS_DIR "/%s", name);
	if (umount2(path, MNT_DETACH) || unlink(path))
		return fail_to(name, "remove its namespace from " NETNS_DIR);
	return 0;
}

static int visit(const char *name, int namespace, void (*errand)(void *arg), void *arg)
{
	int home = open(NETNS_SELF, O_RDONLY | O_CLOEXEC);
	int err = 0;

	if (home < 0)
		return fail_to(name, "open " NETNS_SELF);
	if (setns(namespace, CLONE_NEWNET)) {
		err = fail_to(name, "enter its namespace");
	} else {
		errand(arg);
		go_home(name, home);
	}
	close(home);
	return err;
}

/* Runs @errand inside a router.  The sockets and sysctls that it opens remain the router's. */
int netns_visit(const char *name, __u64 inode, void (*errand)(void *arg), void *arg)
{
	char path[NETNS_PATH_SIZE];
	struct stat named;
	int namespace, err;

	snprintf(path, sizeof(path), NETNS_DIR "/%s", name);
	namespace = open_namespace(path);
	if (namespace < 0)
		return fail_to(name, "open its namespace in " NETNS_DIR);
	if (fstat(namespace, &named) || named.st_ino != inode)
		err = fail("router \"%s\": %s is not its namespace", name, path);
	else
		err = visit(name, namespace, errand, arg);
	close(namespace);
	return err;
}
