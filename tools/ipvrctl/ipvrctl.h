/* SPDX-License-Identifier: GPL-2.0 */
/* A function that fails prints the one line that says why and returns -1 or
 * NULL.  Its callers pass the failure on in silence.
 */
#ifndef IPVRCTL_H
#define IPVRCTL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <libmnl/libmnl.h>
#include <linux/if_ether.h>
#include <linux/ipvr.h>
#include <linux/types.h>

#define IPVRCTL_VERSION	"0.1.0"

#define DEVICE		"/dev/ipvr"
#define NEEDS_ROOT	"Operation not permitted: it needs root (CAP_NET_ADMIN) on the host"

#define MAX_RATE	1e15
#define MAX_SIZE	0x1p50

#define ARRAY_SIZE(a)	MNL_ARRAY_SIZE(a)
#define __printf(a, b)	__attribute__((format(printf, a, b)))

/* main.c: options and dispatch */

struct options {
	bool json;
	bool pretty;
	bool stats;
	bool force;
	bool batch;
};

extern struct options options;

/* The words of a command that have not been read yet. */
struct args {
	char **words;
	int count;
};

/* An abbreviation means the first object, verb or key that it fits, so each
 * list of them may grow only at its end.  A verb without @usage is an alias.
 */
struct verb {
	const char *name;
	int (*run)(struct args *args);
	const char *usage;
	const char *summary;
};

/* The first verb is the default.  One without a name ends the list.  A command that
 * takes no verb, such as "monitor", has a single one whose name is "".
 */
struct object {
	const char *name;
	const struct verb *verbs;
};

extern const struct object router_object, link_object, route_object, card_object, placement_object;
extern const struct object label_object, cache_object, port_object, save_object, restore_object;
extern const struct object table_object, flow_object, register_object, program_object;

const struct object *find_object(const char *word);
int run_command(struct args *args);

/* batch.c */

int run_batch(const char *path);

/* text.c */

#define TEXT_DAMAGED	(EOF - 1)

/* All but @file start as 0.  @unit and @pending, last byte first, have been read ahead. */
struct text {
	FILE *file;
	enum { TEXT_UNKNOWN, TEXT_UTF8, TEXT_UTF16LE, TEXT_UTF16BE } encoding;
	int unit;
	unsigned char pending[3];
	unsigned int count;
	bool after_cr;
};

/* Returns a byte, EOF, or TEXT_DAMAGED where UTF-16 is cut short or has half a pair. */
int text_next(struct text *text);

/* suggest.c.  Set @word and offer each keyword; @text is then a remark, or empty. */

struct suggestion {
	const char *word;
	unsigned int slips;
	char text[48];
};

void suggestion_offer(struct suggestion *best, const char *keyword);

/* image.c: the verbs of `card` that take a file */

int image_load(struct args *args);
int image_show(struct args *args);
void print_idcode(const char *label, __u32 idcode);
void print_features(__u32 features);

/* placement.c */

int placement_move(const char *name, __u32 plane);
int placement_admit(const char *name);
int placement_postpone(bool postpone);
int placement_review(void);

/* xdp.c: the program that calls the module's XDP path.  These print nothing, and
 * return 0 or a negative errno.  @lack is set if XDP can't be had, to say why.
 */

enum xdp_state {
	XDP_OFF,
	XDP_ON,
	XDP_FOREIGN,	/* the port has somebody else's program */
};

int xdp_query(int ifindex, enum xdp_state *state);
int xdp_attach(int ifindex, const char **lack);
int xdp_detach(int ifindex, const char **lack);

/* args.c: from words to values */

struct key {
	const char *name;
	const char **value;	/* NULL until the key is seen */
	bool required;
};

/* So many bits or packets a second; 0 is none. */
struct rate {
	__u64 value;
	bool bits;
};

bool abbreviates(const char *word, const char *keyword);
const char *args_next(struct args *args);
const char *args_need(struct args *args, const char *what);
int args_keys(struct args *args, const struct key *keys, size_t count);
int args_end(struct args *args);
bool args_start_with_name(const struct args *args);
int check_router_name(const char *name);
int check_netdev_name(const char *what, const char *name);
bool scan_any_mac(const char *word, __u8 mac[ETH_ALEN]);
int parse_mac(const char *word, __u8 mac[ETH_ALEN]);
int parse_vlan(const char *word, __u16 *vlan);
int parse_rate(const char *what, const char *word, struct rate *rate);
int parse_count(const char *what, const char *word, __u64 max, __u64 *count);
int parse_size(const char *what, const char *word, __u64 *bytes);
int parse_number(const char *what, const char *word, const char *unit, double min, double max,
		 double *number);

/* names.c: the names of the uapi's enums */

const char *plane_name(__u64 plane);
const char *reason_name(__u64 reason);
const char *displaced_name(__u64 displaced);
const char *xdp_bar_name(__u64 bar);
const char *event_name(__u64 event);
const char *resource_name(__u64 resource);
const char *card_state_name(__u64 state);
const char *step_name(__u64 step);
int parse_plane(const char *word, __u32 *plane);

/* print.c: errors, and output as text or JSON.  @key names a value in JSON, and
 * is NULL within an array; @label goes before the value in text.
 */

struct location {
	const char *file;
	unsigned long line;
};

void error_location(const char *file, unsigned long line);
struct location error_location_now(void);
__printf(1, 2) int fail(const char *format, ...);

/* A line like that of fail(), about a command that succeeds. */
#define notice(...)	((void)fail(__VA_ARGS__))

void print_open_object(const char *key, const char *label);
void print_close_object(void);
void print_open_array(const char *key);
void print_close_array(void);
void print_text(const char *text);
void print_string(const char *key, const char *label, const char *value);
void print_uint(const char *key, const char *label, __u64 value);
void print_bool(const char *key, const char *text, bool value);
int print_flush(void);

/* attr.c: the attributes of a reply.  Printing an absent one does nothing. */

struct reply {
	const struct nlmsghdr *nlh;
	const struct nlattr *attrs[IPVR_A_MAX + 1];
};

void attr_parse_reply(struct reply *reply, const struct nlmsghdr *nlh);
const struct nlattr *attr_next(const struct reply *reply, __u16 type, const struct nlattr *prev);
const struct nlattr *attr_member(const struct nlattr *nest, __u16 type);
__u64 attr_uint(const struct nlattr *attr);
const char *attr_string(const struct nlattr *attr);
void print_attr_uint(const char *key, const char *label, const struct nlattr *attr);
void print_attr_string(const char *key, const char *label, const struct nlattr *attr);
void print_attr_mac(const char *key, const char *label, const struct nlattr *attr);
void print_attr_ip(const char *key, const char *label, const struct nlattr *attr);
void print_attr_plane(const struct nlattr *attr);

/* netlink.c: requests to the kernel */

#define REQUEST_MAX_ATTRS	12

/* Each attribute keeps the user's words for it, because the kernel's sentences
 * are fixed and name nothing.  The first one is the request's subject.
 */
struct request {
	union {
		struct nlmsghdr nlh;
		char buffer[2048];
	};
	struct {
		const char *key;
		const char *word;
		__u32 offset;
	} attrs[REQUEST_MAX_ATTRS];
	unsigned int count;
};

/* The messages that answer a request, end to end. */
struct replies {
	char *data;
	size_t len;
};

int netlink_open(void);
void request_init(struct request *req, __u8 cmd, __u16 flags);
void request_put(struct request *req, __u16 type, const void *data, size_t len,
		 const char *key, const char *word);
void request_put_name(struct request *req, __u16 type, const char *key, const char *name);
int request_put_router(struct request *req, const char *name);
int check_router_exists(const char *name);
int request_fetch(struct request *req, struct replies *replies);
int request_send(struct request *req);
int request_try(struct request *req);
bool replies_next(const struct replies *replies, struct reply *reply);
int request_show(struct request *req, void (*show)(const struct reply *reply));

/* router.c, link.c, label.c and port.c.  A parser makes the request for a command's words
 * after its verb, and sends nothing.
 */

enum netns_origin {
	NETNS_FOUND,	/* it had the router's name already */
	NETNS_NAMED,	/* it was given that name, and may be new */
};

int router_create(const char *name, enum netns_origin *origin);
int router_remove(const char *name);
int router_parse_add(struct args *args, struct request *req);
int router_parse_set(struct args *args, struct request *req);
int link_parse_add(struct args *args, struct request *req);
int link_resolve_add(struct args *args, struct request *req);
int link_resolve_set(struct args *args, struct request *req);
int label_parse_add(struct args *args, struct request *req);
int cache_parse_set(struct args *args, struct request *req);
int port_parse_set(struct args *args, const char **name, bool *xdp);
int port_has_xdp(const char *name, bool *xdp);
int port_index(const char *key, const char *name);
int put_port(struct request *req, __u16 type, const char *key, const char *name);

/* netns.c: namespaces, named as by `ip netns` */

int netns_open(const char *name, bool *created);
int netns_open_other(const char *name, const char *path, bool *unnamed);
int netns_exec(const char *name, __u64 inode, const struct args *command);
int netns_publish(const char *name, int fd);
int netns_unpublish(const char *name);
int netns_visit(const char *name, __u64 inode, void (*errand)(void *arg), void *arg);

#endif /* IPVRCTL_H */
