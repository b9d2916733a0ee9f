// SPDX-License-Identifier: GPL-2.0
/* Requests to the kernel, and the wording of its refusals. */

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <linux/genetlink.h>

#include "ipvrctl.h"

#define RECEIVE_SIZE	32768	/* the most that the kernel puts in a datagram */
#define DUMP_TRIES	10

/* How an exchange ended. */
struct outcome {
	int error;		/* a positive errno, or 0 */
	char sentence[256];	/* from extack, or empty */
	__u32 offset;		/* of the attribute at fault, or 0 */
	bool interrupted;	/* the objects changed during a dump */
};

/* One socket serves a whole batch. */
static struct mnl_socket *sock;
static __u16 family;
static __u32 sequence;

void request_init(struct request *req, __u8 cmd, __u16 flags)
{
	struct genlmsghdr *genl;

	memset(req, 0, sizeof(*req));
	mnl_nlmsg_put_header(req->buffer)->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	genl = mnl_nlmsg_put_extra_header(&req->nlh, sizeof(*genl));
	genl->cmd = cmd;
	genl->version = IPVR_FAMILY_VERSION;
}

/* A refusal calls the attribute @key "@word"; with no @key it goes unnamed. */
void request_put(struct request *req, __u16 type, const void *data, size_t len,
		 const char *key, const char *word)
{
	assert(req->count < REQUEST_MAX_ATTRS);
	assert(req->nlh.nlmsg_len + MNL_ATTR_HDRLEN + len <= sizeof(req->buffer));

	if (key) {
		req->attrs[req->count].key = key;
		req->attrs[req->count].word = word;
		req->attrs[req->count++].offset = req->nlh.nlmsg_len;
	}
	mnl_attr_put(&req->nlh, type, len, data);
}

/* The length of @name must have been checked. */
void request_put_name(struct request *req, __u16 type, const char *key, const char *name)
{
	request_put(req, type, name, strlen(name) + 1, key, name);
}

int request_put_router(struct request *req, const char *name)
{
	if (check_router_name(name))
		return -1;
	request_put_name(req, IPVR_A_ROUTER, "router", name);
	return 0;
}

/* NLMSG_ERROR and NLMSG_DONE both start with an errno and may end in extack. */
static void read_ending(const struct nlmsghdr *nlh, struct outcome *out)
{
	size_t head = nlh->nlmsg_type == NLMSG_ERROR ? sizeof(struct nlmsgerr) : sizeof(int);
	const struct nlattr *attr;

	if (mnl_nlmsg_get_payload_len(nlh) < head) {
		out->error = EBADMSG;
		return;
	}
	out->error = -*(const int *)mnl_nlmsg_get_payload(nlh);
	if (!(nlh->nlmsg_flags & NLM_F_ACK_TLVS))
		return;
	mnl_attr_for_each(attr, nlh, head) {
		if (mnl_attr_get_type(attr) == NLMSGERR_ATTR_MSG)
			snprintf(out->sentence, sizeof(out->sentence), "%s", attr_string(attr));
		else if (mnl_attr_get_type(attr) == NLMSGERR_ATTR_OFFS)
			out->offset = attr_uint(attr);
	}
}

/* Sends @req, and gathers the messages that come before the kernel's last.
 * Nothing is printed until then, so a failure never leaves half an output.
 */
static void exchange(struct request *req, struct replies *replies, struct outcome *out)
{
	static union {
		struct nlmsghdr nlh;
		char bytes[RECEIVE_SIZE];
	} buffer;
	FILE *store = open_memstream(&replies->data, &replies->len);
	bool done = false;

	*out = (struct outcome){};
	req->nlh.nlmsg_seq = ++sequence;
	if (!store || mnl_socket_sendto(sock, &req->nlh, req->nlh.nlmsg_len) < 0)
		out->error = errno;

	while (!done && !out->error) {
		int len = mnl_socket_recvfrom(sock, &buffer, sizeof(buffer));
		const struct nlmsghdr *nlh = &buffer.nlh;

		if (len < 0 && errno != EINTR)
			out->error = errno;
		for (; !done && mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len)) {
			if (nlh->nlmsg_seq != sequence)
				continue;
			out->interrupted |= nlh->nlmsg_flags & NLM_F_DUMP_INTR;
			done = nlh->nlmsg_type == NLMSG_ERROR || nlh->nlmsg_type == NLMSG_DONE;
			if (done)
				read_ending(nlh, out);
			else
				fwrite(nlh, 1, NLMSG_ALIGN(nlh->nlmsg_len), store);
		}
	}
	if (store && (ferror(store) | fclose(store)))
		out->error = ENOMEM;
}

static int open_socket(void)
{
	int on = 1;

	sock = mnl_socket_open2(NETLINK_GENERIC, SOCK_CLOEXEC);
	if (sock && !mnl_socket_bind(sock, 0, MNL_SOCKET_AUTOPID) &&
	    !mnl_socket_setsockopt(sock, NETLINK_CAP_ACK, &on, sizeof(on)) &&
	    !mnl_socket_setsockopt(sock, NETLINK_EXT_ACK, &on, sizeof(on)))
		return 0;

	fail("cannot open a netlink socket: %s", strerror(errno));
	if (sock)
		mnl_socket_close(sock);
	sock = NULL;
	return -1;
}

/* Finds the family, which makes the kernel load the module if it can. */
int netlink_open(void)
{
	struct replies replies = {};
	struct reply reply = {};
	struct request req;
	struct outcome out;

	if (family)
		return 0;
	if (!sock && open_socket())
		return -1;

	request_init(&req, CTRL_CMD_GETFAMILY, 0);
	req.nlh.nlmsg_type = GENL_ID_CTRL;
	request_put_name(&req, CTRL_ATTR_FAMILY_NAME, NULL, IPVR_FAMILY_NAME);
	exchange(&req, &replies, &out);
	if (!out.error && replies_next(&replies, &reply))
		family = attr_uint(attr_next(&reply, CTRL_ATTR_FAMILY_ID, NULL));
	free(replies.data);

	if (family)
		return 0;
	if (out.error != ENOENT)
		return fail("cannot find the netlink family: %s", strerror(out.error ?: EBADMSG));
	return fail("the ipvr module is not loaded; try \"modprobe ipvr\"");
}

/* Names the subject and the attribute at fault, or all if none is singled out. */
static int report(const struct request *req, const struct outcome *out)
{
	const char *cause = out->sentence;
	char names[sizeof(req->buffer)] = "";

	if (!*cause && out->error == EPERM)
		cause = NEEDS_ROOT;
	else if (!*cause)
		cause = strerror(out->error);

	for (unsigned int i = 0; i < req->count; i++) {
		size_t len = strlen(names);

		if (!i || !out->offset || out->offset == req->attrs[i].offset)
			snprintf(names + len, sizeof(names) - len, "%s%s \"%s\"",
				 i ? ", " : "", req->attrs[i].key, req->attrs[i].word);
	}
	return fail("%s%s%s%s", out->error ? "" : "warning: ", names, *names ? ": " : "", cause);
}

/* On success the caller frees @replies->data. */
int request_fetch(struct request *req, struct replies *replies)
{
	struct outcome out;

	if (netlink_open())
		return -1;
	req->nlh.nlmsg_type = family;

	for (int tries = 0; tries < DUMP_TRIES; tries++) {
		*replies = (struct replies){};
		exchange(req, replies, &out);
		if (out.error || *out.sentence)
			report(req, &out);
		if (!out.error && !out.interrupted)
			return 0;
		free(replies->data);
		if (out.error)
			return -1;
	}
	return fail("the list keeps changing while it is read; try again");
}

int request_send(struct request *req)
{
	struct replies replies;

	if (request_fetch(req, &replies))
		return -1;
	free(replies.data);
	return 0;
}

/* For an open socket.  Prints nothing, and returns 0 or the errno of a refusal. */
int request_try(struct request *req)
{
	struct replies replies = {};
	struct outcome out;

	req->nlh.nlmsg_type = family;
	exchange(req, &replies, &out);
	free(replies.data);
	return out.error;
}

/* Moves @reply, which starts zeroed, to the next message if there is one. */
bool replies_next(const struct replies *replies, struct reply *reply)
{
	const char *next = reply->nlh ? mnl_nlmsg_get_payload_tail(reply->nlh) : replies->data;

	if (next >= replies->data + replies->len)
		return false;
	attr_parse_reply(reply, (const struct nlmsghdr *)next);
	return true;
}

/* Prints an array, with whatever @show makes of each reply. */
int request_show(struct request *req, void (*show)(const struct reply *reply))
{
	struct reply reply = {};
	struct replies replies;

	if (request_fetch(req, &replies))
		return -1;
	print_open_array(NULL);
	while (replies_next(&replies, &reply))
		show(&reply);
	print_close_array();
	free(replies.data);
	return 0;
}
