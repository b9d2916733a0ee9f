// SPDX-License-Identifier: GPL-2.0

#include <errno.h>
#include <string.h>
#include <linux/genetlink.h>

#include "listen.h"

/* Room for the events of some thousands of routers that move at once. */
#define QUEUE_BYTES	(4 << 20)

union datagram {
	struct nlmsghdr nlh;
	char bytes[8192];
};

/* Returns the number of a family's @group, or 0 with errno set. */
static __u32 find_group(struct mnl_socket *sock, const char *family, const char *group)
{
	const struct nlattr *groups, *entry;
	struct genlmsghdr *genl;
	union datagram buffer;
	struct reply reply;
	int len;

	mnl_nlmsg_put_header(&buffer)->nlmsg_flags = NLM_F_REQUEST;
	buffer.nlh.nlmsg_type = GENL_ID_CTRL;
	genl = mnl_nlmsg_put_extra_header(&buffer.nlh, sizeof(*genl));
	genl->cmd = CTRL_CMD_GETFAMILY;
	mnl_attr_put_strz(&buffer.nlh, CTRL_ATTR_FAMILY_NAME, family);
	if (mnl_socket_sendto(sock, &buffer, buffer.nlh.nlmsg_len) < 0)
		return 0;
	len = mnl_socket_recvfrom(sock, &buffer, sizeof(buffer));
	if (len < 0 || mnl_cb_run(&buffer, len, 0, 0, NULL, NULL) < 0)
		return 0;

	attr_parse_reply(&reply, &buffer.nlh);
	groups = attr_next(&reply, CTRL_ATTR_MCAST_GROUPS, NULL);
	if (groups)
		mnl_attr_for_each_nested(entry, groups)
			if (!strcmp(attr_string(attr_member(entry, CTRL_ATTR_MCAST_GRP_NAME)),
				    group))
				return attr_uint(attr_member(entry, CTRL_ATTR_MCAST_GRP_ID));
	errno = EOPNOTSUPP;
	return 0;
}

static int join(struct mnl_socket *sock, __u32 group)
{
	return mnl_socket_setsockopt(sock, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group));
}

/* The controller's group tells when the family goes, and its groups with it. */
struct mnl_socket *listen_open(const char *group)
{
	struct mnl_socket *sock = mnl_socket_open2(NETLINK_GENERIC, SOCK_CLOEXEC);
	int size = QUEUE_BYTES, error, fd;
	__u32 ours, controller;

	if (!sock)
		return NULL;
	fd = mnl_socket_get_fd(sock);
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));

	controller = mnl_socket_bind(sock, 0, MNL_SOCKET_AUTOPID) ? 0 :
		     find_group(sock, "nlctrl", "notify");
	ours = controller ? find_group(sock, IPVR_FAMILY_NAME, group) : 0;
	if (ours && !join(sock, controller) && !join(sock, ours))
		return sock;
	error = errno;
	mnl_socket_close(sock);
	errno = error;
	return NULL;
}

static bool ends_family(const struct reply *reply)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(reply->nlh);
	const char *name = attr_string(attr_next(reply, CTRL_ATTR_FAMILY_NAME, NULL));

	return genl->cmd == CTRL_CMD_DELFAMILY && !strcmp(name, IPVR_FAMILY_NAME);
}

int listen_next(struct mnl_socket *sock, void (*hear)(const struct reply *reply, void *arg),
		void *arg)
{
	union datagram buffer;
	int len = mnl_socket_recvfrom(sock, &buffer, sizeof(buffer));
	struct reply reply;

	if (len < 0)
		return errno == EINTR ? 0 : -errno;
	for (const struct nlmsghdr *nlh = &buffer.nlh; mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len)) {
		attr_parse_reply(&reply, nlh);
		if (nlh->nlmsg_type != GENL_ID_CTRL)
			hear(&reply, arg);
		else if (ends_family(&reply))
			return -ESHUTDOWN;
	}
	return 0;
}
