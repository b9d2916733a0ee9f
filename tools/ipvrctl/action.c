// SPDX-License-Identifier: GPL-2.0
/* Actions, from words and back. */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"

#define OPERANDS_MAX	3
#define OPERAND_BITS	64	/* of a field that is computed with */
#define LINK_BITS	32
#define FRAME_MAX	65535

/* A flow has at most one action of each role but the first. */
enum role {
	ROLE_ANY,
	ROLE_FATE,
	ROLE_WAY,
	ROLE_COUNT,
	ROLE_METER,
};

static const char *const roles[] = {
	[ROLE_FATE] = "that sets the fate",
	[ROLE_WAY] = "that says where to go on",
	[ROLE_COUNT] = "that counts",
	[ROLE_METER] = "that meters",
};

/* The action that is being read.  NULL follows its @words. */
struct reading {
	struct ipvr_action *action;
	struct rule *rule;
	struct roster *roster;
	char *words[OPERANDS_MAX + 1];
};

static int parse_field(const char *word, struct ipvr_field *field, unsigned int max)
{
	if (field_parse(word, field))
		return -1;
	if (field->bits > max)
		return fail("field \"%s\" is too wide: this action takes at most %u bits", word,
			    max);
	return 0;
}

static int parse_written(const char *word, struct ipvr_field *field, unsigned int max)
{
	if (parse_field(word, field, max))
		return -1;
	if (!field_is_writable(field))
		return fail("field \"%s\" can't be written: of meta, only queue, a and b can",
			    word);
	return 0;
}

static int parse_argument(const char *what, const char *word, __u32 max, struct reading *r)
{
	__u64 number;

	if (value_parse_number(what, word, 0, max, &number))
		return -1;
	r->action->number = number;
	return 0;
}

static int parse_handler(struct reading *r)
{
	return parse_argument("handler", r->words[0], IPVR_HANDLERS - 1, r);
}

static int add_link(const char *word, struct reading *r)
{
	struct ipvr_action *action = r->action;
	__u32 handle = 0;

	if (strcasecmp(word, "back")) {
		handle = roster_parse(r->roster, word, r->rule->line);
		if (!handle)
			return -1;
	}
	action->links[action->len++] = handle;
	return 0;
}

static int parse_output(struct reading *r)
{
	if (field_is_meant(r->words[0]))
		return parse_field(r->words[0], &r->action->from, LINK_BITS);
	return add_link(r->words[0], r);
}

static int parse_group(struct reading *r)
{
	char *names[IPVR_GROUP_MAX];
	struct line store;
	int count = words_split("group", r->words[0], '+', &store, names, IPVR_GROUP_MAX);

	if (count > IPVR_GROUP_MAX)
		return fail("group \"%s\" has more than %d interfaces", r->words[0],
			    IPVR_GROUP_MAX);
	for (int i = 0; i < count; i++)
		if (add_link(names[i], r))
			return -1;
	return count < 0 ? -1 : 0;
}

static int parse_goto(struct reading *r)
{
	if (check_table_name(r->words[0]))
		return -1;
	memcpy(r->action->table, r->words[0], strlen(r->words[0]));
	return 0;
}

static int parse_write(struct reading *r)
{
	struct ipvr_action *action = r->action;
	const char *value = r->words[1];
	bool copies = field_is_meant(value);
	bool constant = action->op == IPVR_OP_SET && !copies;
	__u32 handle;

	if (parse_written(r->words[0], &action->field,
			  constant ? IPVR_FIELD_BITS_MAX : OPERAND_BITS))
		return -1;
	if (copies)
		return parse_field(value, &action->from, OPERAND_BITS);
	if (!constant || !field_takes_links(&action->field) || value_is_meant(value))
		return value_parse("value", value, &action->field, action->bytes);

	handle = roster_parse(r->roster, value, r->rule->line);
	if (!handle)
		return -1;
	if (!value_set(&action->field, action->bytes, handle))
		return fail("interface \"%s\": its index is too wide for the field", value);
	r->rule->named_actions |= 1 << r->rule->nr_actions;
	return 0;
}

static int parse_push(struct reading *r)
{
	const char *word = r->words[1], *hex = word + (strncasecmp(word, "0x", 2) ? 0 : 2);
	size_t digits = strspn(hex, "0123456789abcdefABCDEF");

	if (parse_argument("offset", r->words[0], FRAME_MAX, r))
		return -1;
	if (!digits || hex[digits] || digits % 2 || digits > 2 * IPVR_PUSH_MAX)
		return fail("bytes \"%s\" are invalid: write 1 to %d, each as two hex digits", word,
			    IPVR_PUSH_MAX);
	for (; *hex; hex += 2)
		r->action->bytes[r->action->len++] = strtoul((char []){ hex[0], hex[1], '\0' },
							     NULL, 16);
	return 0;
}

static int parse_pop(struct reading *r)
{
	__u64 len;

	if (parse_argument("offset", r->words[0], FRAME_MAX, r) ||
	    value_parse_number("length", r->words[1], 1, FRAME_MAX, &len))
		return -1;
	r->action->len = len;
	return 0;
}

static int parse_meter(struct reading *r)
{
	const char *key = r->words[1], *word = r->words[2];
	struct rate rate;
	__u64 burst = 0;

	if (parse_rate("meter", r->words[0], &rate))
		return -1;
	if (!rate.value)
		return fail("meter \"%s\" is invalid: it needs a rate", r->words[0]);
	if (key && !abbreviates(key, "burst"))
		return fail("unexpected word \"%s\"; write \"meter RATE [burst N]\"", key);
	if (key && !word)
		return fail("\"burst\" needs a value");
	if (key && (rate.bits ? parse_size("burst", word, &burst) :
				parse_count("burst", word, MAX_SIZE, &burst)))
		return -1;
	r->action->number = !rate.bits;
	r->action->meter.per_second = rate.value;
	r->action->meter.burst = burst;
	return 0;
}

static int parse_register(const char *word, struct reading *r)
{
	struct ipvr_action *action = r->action;
	size_t len = strlen(word), head = strlen("reg[");
	struct line inner;
	char *index = inner.text;

	if (len < head + 2 || strncasecmp(word, "reg[", head) || word[len - 1] != ']')
		return fail("register \"%s\" is invalid: write reg[N], reg[FIELD] or reg[N+FIELD]",
			    word);
	line_clear(&inner);
	line_add(&inner, "%.*s", (int)(len - head - 1), word + head);
	if (isdigit((unsigned char)*index) &&
	    parse_argument("register", strsep(&index, "+"), IPVR_REGISTERS - 1, r))
		return -1;
	if (index && field_parse(index, &action->from))
		return -1;
	if (action->from.bits > 16 || action->number + (1 << action->from.bits) > IPVR_REGISTERS)
		return fail("register \"%s\" is invalid: its field of %u bits can reach past %d",
			    word, action->from.bits, IPVR_REGISTERS - 1);
	return 0;
}

static int parse_load(struct reading *r)
{
	return parse_written(r->words[0], &r->action->field, OPERAND_BITS) ?:
	       parse_register(r->words[1], r);
}

static int parse_store(struct reading *r)
{
	if (parse_register(r->words[0], r))
		return -1;
	return r->words[1] ? parse_field(r->words[1], &r->action->field, OPERAND_BITS) : 0;
}

/* An operation's first entry is the one that prints it. */
static const struct syntax {
	const char *name;
	const char *usage;
	enum ipvr_op op;
	enum role role;
	unsigned int min, max;
	int (*parse)(struct reading *r);
} syntaxes[] = {
	{ "drop", "", IPVR_OP_DROP, ROLE_FATE, 0, 0, NULL },
	{ "route", "", IPVR_OP_ROUTE, ROLE_FATE, 0, 0, NULL },
	{ "punt", "", IPVR_OP_PUNT, ROLE_FATE, 0, 0, NULL },
	{ "handler", " N", IPVR_OP_HANDLER, ROLE_FATE, 1, 1, parse_handler },
	{ "output", " LINK", IPVR_OP_OUTPUT, ROLE_FATE, 1, 1, parse_output },
	{ "group", " LINK+LINK...", IPVR_OP_OUTPUT, ROLE_FATE, 1, 1, parse_group },
	{ "flood", "", IPVR_OP_FLOOD, ROLE_FATE, 0, 0, NULL },
	{ "goto", " TABLE", IPVR_OP_GOTO, ROLE_WAY, 1, 1, parse_goto },
	{ "next", "", IPVR_OP_NEXT, ROLE_WAY, 0, 0, NULL },
	{ "stop", "", IPVR_OP_STOP, ROLE_WAY, 0, 0, NULL },
	{ "set", " FIELD VALUE", IPVR_OP_SET, ROLE_ANY, 2, 2, parse_write },
	{ "add", " FIELD VALUE", IPVR_OP_ADD, ROLE_ANY, 2, 2, parse_write },
	{ "sub", " FIELD VALUE", IPVR_OP_SUB, ROLE_ANY, 2, 2, parse_write },
	{ "checksum", "", IPVR_OP_CHECKSUM, ROLE_ANY, 0, 0, NULL },
	{ "push", " OFFSET HEX", IPVR_OP_PUSH, ROLE_ANY, 2, 2, parse_push },
	{ "pop", " OFFSET BYTES", IPVR_OP_POP, ROLE_ANY, 2, 2, parse_pop },
	{ "count", "", IPVR_OP_COUNT, ROLE_COUNT, 0, 0, NULL },
	{ "meter", " RATE [burst N]", IPVR_OP_METER, ROLE_METER, 1, 3, parse_meter },
	{ "load", " FIELD REG", IPVR_OP_LOAD, ROLE_ANY, 2, 2, parse_load },
	{ "store", " REG FIELD", IPVR_OP_STORE, ROLE_ANY, 2, 2, parse_store },
	{ "increment", " REG [FIELD]", IPVR_OP_INCREMENT, ROLE_ANY, 1, 2, parse_store },
	{ "copy", " N", IPVR_OP_COPY, ROLE_ANY, 1, 1, parse_handler },
};

static const struct syntax *syntax_of(const struct ipvr_action *action)
{
	const struct syntax *syntax = syntaxes;

	while (syntax->op != action->op)
		syntax++;
	return syntax + (action->op == IPVR_OP_OUTPUT && action->len > 1);
}

static const struct syntax *find_syntax(const char *word)
{
	struct suggestion best = { .word = word };

	for (size_t i = 0; i < ARRAY_SIZE(syntaxes); i++)
		if (!strcasecmp(word, syntaxes[i].name))
			return &syntaxes[i];
	for (size_t i = 0; i < ARRAY_SIZE(syntaxes); i++)
		suggestion_offer(&best, syntaxes[i].name);
	if (strcasecmp(word, "none"))
		fail("unknown action \"%s\"%s", word, best.text);
	else
		fail("\"none\" must stand alone");
	return NULL;
}

static int check_company(const struct syntax *syntax, const struct rule *rule)
{
	for (unsigned int i = 0; i < rule->nr_actions; i++) {
		const struct syntax *earlier = syntax_of(&rule->actions[i]);

		if (earlier->op == IPVR_OP_DROP)
			return fail("action \"%s\" would never run: nothing follows \"drop\"",
				    syntax->name);
		if (syntax->role != ROLE_ANY && syntax->role == earlier->role)
			return fail("actions \"%s\" and \"%s\": there can be only one %s",
				    earlier->name, syntax->name, roles[syntax->role]);
	}
	return 0;
}

static int parse_action(char *text, struct roster *roster, struct rule *rule)
{
	struct reading r = { rule->actions + rule->nr_actions, rule, roster, {} };
	const struct syntax *syntax = find_syntax(strtok_r(text, " \t", &text));
	unsigned int count = 0;
	char *word;

	if (!syntax || check_company(syntax, rule))
		return -1;
	while ((word = strtok_r(NULL, " \t", &text))) {
		if (count == syntax->max)
			return fail("unexpected word \"%s\" after \"%s%s\": %s", word, syntax->name,
				    syntax->usage,
				    "actions come last, and have commas between them");
		r.words[count++] = word;
	}
	if (count < syntax->min)
		return fail("action \"%s\" is incomplete: write \"%s%s\"", syntax->name,
			    syntax->name, syntax->usage);

	memset(r.action, 0, sizeof(*r.action));
	r.action->op = syntax->op;
	if (syntax->parse && syntax->parse(&r))
		return -1;
	rule->nr_actions++;
	return 0;
}

/* Replaces the actions of @rule with those in all of @args. */
int actions_parse(struct args *args, struct roster *roster, struct rule *rule)
{
	char *texts[IPVR_ACTIONS_MAX];
	struct line all, store;
	int count;

	rule->nr_actions = 0;
	rule->named_actions = 0;
	line_clear(&all);
	while (args->count)
		line_add(&all, all.len ? " %s" : "%s", args_next(args));
	if (all.len == sizeof(all.text) - 1)
		return fail("\"%.16s...\" is too long", all.text);

	count = words_split("list of actions", all.text, ',', &store, texts, IPVR_ACTIONS_MAX);
	if (count > IPVR_ACTIONS_MAX)
		return fail("there are %d actions, and the limit is %d", count, IPVR_ACTIONS_MAX);
	if (count == 1 && !strcasecmp(*texts, "none"))
		return 0;
	for (int i = 0; i < count; i++)
		if (parse_action(texts[i], roster, rule))
			return -1;
	return count < 0 ? -1 : 0;
}

static void put_field(struct line *line, const struct ipvr_field *field)
{
	if (field->bits) {
		line_add(line, " ");
		field_put(line, field);
	}
}

static void put_links(struct line *line, const struct roster *roster,
		      const struct ipvr_action *action)
{
	for (unsigned int i = 0; i < action->len; i++) {
		line_add(line, i ? "+" : " ");
		if (action->links[i])
			roster_put(line, roster, action->links[i]);
		else
			line_add(line, "back");
	}
}

static void put_register(struct line *line, const struct ipvr_action *action)
{
	line_add(line, " reg[");
	if (action->number || !action->from.bits)
		line_add(line, action->from.bits ? "%u+" : "%u", action->number);
	if (action->from.bits)
		field_put(line, &action->from);
	line_add(line, "]");
}

static void put_meter(struct line *line, const struct ipvr_action *action)
{
	static const char *const prefixes[] = { "", "k", "m", "g", "t" };
	__u64 rate = action->meter.per_second;
	size_t scale = 0;

	for (; !action->number && !(rate % 1000) && scale + 1 < ARRAY_SIZE(prefixes); scale++)
		rate /= 1000;
	line_add(line, " %llu%s%s", rate, prefixes[scale], action->number ? "pps" : "bit");
	if (action->meter.burst)
		line_add(line, " burst %llu", action->meter.burst);
}

static void put_action(struct line *line, const struct roster *roster, const struct rule *rule,
		       unsigned int index)
{
	const struct ipvr_action *action = &rule->actions[index];
	const struct ipvr_field *field = &action->field;

	line_add(line, "%s", syntax_of(action)->name);
	switch (action->op) {
	case IPVR_OP_HANDLER:
	case IPVR_OP_COPY:
		line_add(line, " %u", action->number);
		break;
	case IPVR_OP_OUTPUT:
		put_links(line, roster, action);
		put_field(line, &action->from);
		break;
	case IPVR_OP_GOTO:
		line_add(line, " %.*s", IPVR_TABLE_NAME_MAX, action->table);
		break;
	case IPVR_OP_SET:
	case IPVR_OP_ADD:
	case IPVR_OP_SUB:
		put_field(line, field);
		line_add(line, " ");
		if (action->from.bits)
			field_put(line, &action->from);
		else if (rule->named_actions >> index & 1)
			roster_put(line, roster, value_get(field, action->bytes));
		else
			value_put(line, field, field_notation(field), action->bytes);
		break;
	case IPVR_OP_PUSH:
		line_add(line, " %u ", action->number);
		for (unsigned int i = 0; i < action->len; i++)
			line_add(line, "%02x", action->bytes[i]);
		break;
	case IPVR_OP_POP:
		line_add(line, " %u %u", action->number, action->len);
		break;
	case IPVR_OP_METER:
		put_meter(line, action);
		break;
	case IPVR_OP_LOAD:
		put_field(line, field);
		put_register(line, action);
		break;
	case IPVR_OP_STORE:
	case IPVR_OP_INCREMENT:
		put_register(line, action);
		put_field(line, field);
		break;
	}
}

void actions_put(struct line *line, const struct roster *roster, const struct rule *rule)
{
	if (!rule->nr_actions)
		line_add(line, "none");
	for (unsigned int i = 0; i < rule->nr_actions; i++) {
		if (i)
			line_add(line, ", ");
		put_action(line, roster, rule, i);
	}
}

void actions_show(const char *key, const char *label, const struct roster *roster,
		  const struct rule *rule)
{
	struct line text;

	if (!options.json) {
		line_clear(&text);
		actions_put(&text, roster, rule);
		print_string(key, label, text.text);
		return;
	}
	print_open_array(key);
	for (unsigned int i = 0; i < rule->nr_actions; i++) {
		line_clear(&text);
		put_action(&text, roster, rule, i);
		print_string(NULL, "", text.text);
	}
	print_close_array();
}
