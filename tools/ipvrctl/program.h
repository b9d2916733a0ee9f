/* SPDX-License-Identifier: GPL-2.0 */
/* A router's program, as the kernel has it or as a file wants it: see docs/programs.md.
 *
 * Each @line is where a file says so, and 0 for what comes from elsewhere.
 */
#ifndef PROGRAM_H
#define PROGRAM_H

#include <net/if.h>
#include <linux/ipvr_table.h>

#include "ipvrctl.h"
#include "vector.h"

#define VALUE_BYTES	(IPVR_FIELD_BITS_MAX / 8)
#define TABLE_SIZE	1024	/* unless one is given */

/* words.c: the words of these commands, and lines to print */

/* It holds the longest table or flow.  It starts with @len 0. */
struct line {
	size_t len;
	char text[4096];
};

__printf(2, 3) void line_add(struct line *line, const char *format, ...);
void line_clear(struct line *line);
int words_read(struct args *args, const struct key *keys, size_t count, struct args *actions);
int words_split(const char *what, const char *word, char separator, struct line *store,
		char **parts, int max);

/* field.c */

enum notation {
	AS_DECIMAL,
	AS_HEX,
	AS_MAC,
	AS_IPV4,
	AS_IPV6,
	AS_LINK,
};

/* The fields of a key or a condition, whose value takes @bytes. */
struct shape {
	struct ipvr_field fields[IPVR_KEY_FIELDS_MAX];
	unsigned int count;
	unsigned int bytes;
};

static inline unsigned int field_bytes(const struct ipvr_field *field)
{
	return (field->bits + 7) / 8;
}

bool field_is_meant(const char *word);
int field_parse(const char *word, struct ipvr_field *field);
void field_put(struct line *line, const struct ipvr_field *field);
bool field_same_bits(const struct ipvr_field *a, const struct ipvr_field *b);
bool field_is_valid(const struct ipvr_field *field);
bool field_is_writable(const struct ipvr_field *field);
bool field_takes_links(const struct ipvr_field *field);
enum notation field_notation(const struct ipvr_field *field);
int shape_add(struct shape *shape, const struct ipvr_field *field);

/* value.c: a field's value, in field_bytes() bytes */

bool value_is_meant(const char *word);
int value_parse(const char *what, const char *word, const struct ipvr_field *field, __u8 *value);
int value_parse_number(const char *what, const char *word, __u64 min, __u64 max, __u64 *number);
void value_put(struct line *line, const struct ipvr_field *field, enum notation form,
	       const __u8 *value);
__u64 value_get(const struct ipvr_field *field, const __u8 *value);
bool value_set(const struct ipvr_field *field, __u8 *value, __u64 number);
void value_prefix(const struct ipvr_field *field, __u8 *mask, unsigned int length);
int value_prefix_length(const struct ipvr_field *field, const __u8 *mask);

/* roster.c: the interfaces that a program names.  An index means something on one host only,
 * and a file may be read before its interfaces exist, so a rule holds each one's @handle.
 */

/* One that is @gone has an @index that no interface has.  Others have 0 until they are bound. */
struct member {
	char name[IFNAMSIZ];
	__u32 handle;
	__u32 index;
	bool gone;
	unsigned long line;
};

/* It starts zeroed.  Handles count from 1. */
struct roster {
	struct vector members;
	void *tree;
};

__u32 roster_parse(struct roster *roster, const char *word, unsigned long line);
__u32 roster_enter(struct roster *roster, const char *name, __u32 index);
struct member *roster_find(const struct roster *roster, const char *name);
void roster_put(struct line *line, const struct roster *roster, __u32 handle);
void roster_free(struct roster *roster);

static inline struct member *roster_at(const struct roster *roster, __u32 handle)
{
	return roster->members.items[handle - 1];
}

/**
 * struct rule - a flow, or else a table's condition and default
 * @line: where it is given
 * @packets: what it has counted
 * @bytes: likewise
 * @priority: a ternary flow's
 * @named_fields: a bit for each field whose value is a handle
 * @named_actions: a bit for each action whose constant is one.  An output's links always are.
 * @counted: the kernel has counts for it
 * @nr_actions: how many it has.  A flow is allocated with no room for more.
 * @value: of the match, and 0 beyond that
 * @mask: likewise
 * @actions: in order
 */
struct rule {
	unsigned long line;
	__u64 packets;
	__u64 bytes;
	__u32 priority;
	__u16 named_fields;
	__u16 named_actions;
	bool counted;
	__u8 nr_actions;
	__u8 value[IPVR_KEY_BYTES_MAX];
	__u8 mask[IPVR_KEY_BYTES_MAX];
	struct ipvr_action actions[IPVR_ACTIONS_MAX];
};

static inline size_t rule_size(const struct rule *rule)
{
	return offsetof(struct rule, actions) + rule->nr_actions * sizeof(*rule->actions);
}

/* ruleset.c: rules that differ in their match or, if @by_mask, in their mask */

/* It starts zeroed but for @by_mask, and doesn't own its rules. */
struct ruleset {
	const struct rule **slots;
	size_t room;
	size_t count;
	bool by_mask;
};

const struct rule *ruleset_add(struct ruleset *set, const struct rule *rule, size_t bytes);
void ruleset_free(struct ruleset *set);

/**
 * struct table - a table
 * @name: its name
 * @line: that of its "table add"
 * @kind: an enum ipvr_table_kind
 * @size: how many flows it may hold
 * @used: from the kernel, how many it does
 * @key: with no fields if it has none
 * @condition: likewise
 * @unless: it runs if the condition fails
 * @flows: oldest first
 * @matches: while a file is read, its flows
 * @masks: and one for each of their masks
 * @rule: the condition's match, and the default
 */
struct table {
	char name[IPVR_TABLE_NAME_MAX + 1];
	unsigned long line;
	__u32 kind;
	__u32 size;
	__u32 used;
	struct shape key;
	struct shape condition;
	bool unless;
	struct vector flows;
	struct ruleset matches;
	struct ruleset masks;
	struct rule rule;
};

struct reg {
	__u32 number;
	__u64 value;
	unsigned long line;
};

/* It starts zeroed.  @tables are in the order in which they run, and @registers by number. */
struct program {
	const char *file;
	struct vector tables;
	struct vector registers;
	struct roster roster;
	__u32 generation;
};

/* match.c */

int match_parse(const char *word, const struct table *table, struct roster *roster,
		struct rule *rule);
int condition_parse(const char *word, struct table *table, struct roster *roster);
void match_put(struct line *line, const struct shape *shape, bool with_fields,
	       const struct roster *roster, const struct rule *rule);
void match_show(const char *key, const char *label, const struct shape *shape,
		const struct roster *roster, const struct rule *rule);

/* action.c */

int actions_parse(struct args *args, struct roster *roster, struct rule *rule);
void actions_put(struct line *line, const struct roster *roster, const struct rule *rule);
void actions_show(const char *key, const char *label, const struct roster *roster,
		  const struct rule *rule);

/* program_model.c */

struct table *program_find_table(const struct program *program, const char *name);
struct table *program_need_table(const struct program *program, const char *name);
__u64 program_weight(const struct program *program);
int program_add_table(struct program *program, const struct table *table, const char *before);
int program_check_gotos(const struct program *program, const struct table *table,
			const struct rule *rule, bool complete);
int program_add_flow(struct table *table, const struct rule *flow);
int program_add_register(struct program *program, const struct reg *reg);
int program_finish(struct program *program);
bool program_equal(const struct program *a, const struct program *b);
void program_free(struct program *program);

/* program_links.c: between indexes and handles */

int member_index_order(const void *a, const void *b);
int program_name_links(struct program *program, const struct vector *interfaces);
void program_retire_links(struct program *program);
void program_bind_loosely(const struct program *program);
bool rule_resolve(struct rule *to, const struct rule *from, const struct shape *shape,
		  const struct roster *roster);

/* program_parse.c: the words after a verb, none of which needs the kernel */

/* The values of a command's keys.  @router must be absent unless @routed. */
struct clause {
	bool routed;
	unsigned long line;
	const char *router, *table, *match, *priority, *value;
	const char *number, *kind, *size, *key, *when, *unless, *before;
	struct args actions;
};

enum clause_kind {
	CLAUSE_TABLE_ADD,
	CLAUSE_TABLE_SET,
	CLAUSE_FLOW_ADD,
	CLAUSE_REGISTER_SET,
};

struct script;

const char *table_kind_name(__u32 kind);
int check_table_name(const char *name);
int clause_find(const struct object *object, const char *verb);
int clause_read(struct clause *clause, enum clause_kind kind, struct args *args);
struct table *program_take_table(struct program *program, struct clause *clause);
struct table *program_take_default(struct program *program, struct clause *clause);
struct table *program_parse_flow(struct program *program, struct clause *clause, struct rule *flow);
int register_parse(const struct clause *clause, struct reg *reg);
int program_take(struct program *program, enum clause_kind kind, struct clause *clause);
int program_parse(struct program *program, struct script *script);

/* program_print.c */

void shape_put(struct line *line, const struct shape *shape);
void program_print(const struct program *program, const char *router, FILE *out);

/* program_fetch.c: from the kernel */

enum fetch {
	FETCH_FLOWS = 1,
	FETCH_REGISTERS = 2,
	FETCH_NAMES = 4,	/* without this, its rules can be neither shown nor sent */
	FETCH_ALL = 7,
};

int program_fetch(struct program *program, const char *router, const char *table,
		  unsigned int parts);
int program_bind(const struct program *program, const char *router);

/* program_send.c: to the kernel.  The program must have been bound. */

/* The running program of @router or, if @drafting, its @draft. */
struct target {
	const char *router;
	const struct program *program;
	bool drafting;
	__u32 draft;
};

void target_start(const struct target *target, struct request *req, __u8 cmd, const char *table);
int target_add_table(const struct target *target, const struct table *table, const char *before);
int target_set_default(const struct target *target, const struct table *table);
int target_send_flow(const struct target *target, __u8 cmd, const struct table *table,
		     const struct rule *flow, const char *match, bool replace);
int target_set_register(const struct target *target, const struct reg *reg);
int program_draft(struct target *target);
int program_end_draft(struct target *target, bool commit);
int program_install(const struct program *program, const char *router);

/* table.c, flow.c and register.c: a program's part of a `show` */

void show_counted(const struct rule *rule);
void show_table(const struct program *program, const char *router, const struct table *table);
void show_flows(const struct program *program, const char *router, const struct table *table);
void show_registers(const struct program *program, const char *router);

#endif /* PROGRAM_H */
