// SPDX-License-Identifier: GPL-2.0
/* The attributes of a reply.  Those of a newer kernel are skipped. */

#include <arpa/inet.h>
#include <stdio.h>
#include <linux/genetlink.h>

#include "ipvrctl.h"

void attr_parse_reply(struct reply *reply, const struct nlmsghdr *nlh)
{
	const struct nlattr *attr;

	*reply = (struct reply){ .nlh = nlh };
	mnl_attr_for_each(attr, nlh, GENL_HDRLEN)
		if (mnl_attr_get_type(attr) <= IPVR_A_MAX)
			reply->attrs[mnl_attr_get_type(attr)] = attr;
}

/* Steps through a repeated attribute, starting from a NULL @prev. */
const struct nlattr *attr_next(const struct reply *reply, __u16 type, const struct nlattr *prev)
{
	const struct nlattr *attr;

	mnl_attr_for_each(attr, reply->nlh, GENL_HDRLEN)
		if (mnl_attr_get_type(attr) == type && (!prev || attr > prev))
			return attr;
	return NULL;
}

const struct nlattr *attr_member(const struct nlattr *nest, __u16 type)
{
	const struct nlattr *attr;

	if (!nest)
		return NULL;
	mnl_attr_for_each_nested(attr, nest)
		if (mnl_attr_get_type(attr) == type)
			return attr;
	return NULL;
}

/* Reads an integer of any width; an absent one is 0. */
__u64 attr_uint(const struct nlattr *attr)
{
	switch (attr ? mnl_attr_get_payload_len(attr) : 0) {
	case sizeof(__u8):
		return mnl_attr_get_u8(attr);
	case sizeof(__u16):
		return mnl_attr_get_u16(attr);
	case sizeof(__u32):
		return mnl_attr_get_u32(attr);
	case sizeof(__u64):
		return mnl_attr_get_u64(attr);
	default:
		return 0;
	}
}

/* An absent string is empty. */
const char *attr_string(const struct nlattr *attr)
{
	return attr && !mnl_attr_validate(attr, MNL_TYPE_NUL_STRING) ? mnl_attr_get_str(attr) : "";
}

void print_attr_uint(const char *key, const char *label, const struct nlattr *attr)
{
	if (attr)
		print_uint(key, label, attr_uint(attr));
}

void print_attr_string(const char *key, const char *label, const struct nlattr *attr)
{
	if (attr)
		print_string(key, label, attr_string(attr));
}

void print_attr_mac(const char *key, const char *label, const struct nlattr *attr)
{
	char text[3 * ETH_ALEN];
	const __u8 *mac;

	if (!attr || mnl_attr_get_payload_len(attr) != ETH_ALEN)
		return;
	mac = mnl_attr_get_payload(attr);
	snprintf(text, sizeof(text), "%02x:%02x:%02x:%02x:%02x:%02x",
		 mac[0], mac[1], mac[2], mac[3], mac[4], mac[5]);
	print_string(key, label, text);
}

void print_attr_ip(const char *key, const char *label, const struct nlattr *attr)
{
	size_t len = attr ? mnl_attr_get_payload_len(attr) : 0;
	char text[INET6_ADDRSTRLEN];

	if (len != sizeof(struct in_addr) && len != sizeof(struct in6_addr))
		return;
	inet_ntop(len == sizeof(struct in_addr) ? AF_INET : AF_INET6,
		  mnl_attr_get_payload(attr), text, sizeof(text));
	print_string(key, label, text);
}

void print_attr_plane(const struct nlattr *attr)
{
	if (attr)
		print_string("plane", " plane ", plane_name(attr_uint(attr)));
}
