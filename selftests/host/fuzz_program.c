// SPDX-License-Identifier: GPL-2.0
/* The reader and the writer of programs, with sound, invented and damaged files. */

#include <ctype.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "configs.h"
#include "program.h"
#include "script.h"

#define ROUNDS		1500
#define DAMAGE_ROUNDS	10000

static struct buffer sample, text, shown, again;
static struct program program, twin;

/* Interfaces get indexes by their names, as if all were a router's. */
static int read_program(struct program *into, const struct buffer *file)
{
	struct script script = { .name = "f" };
	struct member *member;
	FILE *real = stderr;
	int err;

	program_free(into);
	script.text.file = fmemopen((void *)file->bytes, file->len, "r");
	*complaint = '\0';
	stderr = fmemopen(complaint, sizeof(complaint), "w");
	err = program_parse(into, &script);
	script_close(&script);
	fclose(stderr);
	stderr = real;
	vector_for_each(&into->roster.members, member)
		if (!member->gone)
			member->index = 1 + member->name[strlen(member->name) - 1] % 100U;
	return err;
}

static void write_program(const struct program *from, struct buffer *file)
{
	FILE *out = fmemopen(file->bytes, TEXT_ROOM, "w");

	*file->bytes = '\0';
	program_print(from, NULL, out);
	file->len = ftell(out);
	fclose(out);
}

/* Whether what has just been read is printed as a file that means the same, and is stable. */
static bool survives(void)
{
	write_program(&program, &shown);
	if (read_program(&twin, &shown))
		return complain(&shown);
	write_program(&twin, &again);
	return (program_equal(&program, &twin) && !strcmp(shown.bytes, again.bytes)) ||
	       complain(&text);
}

static bool the_sample_gives_its_bytes_back(void)
{
	text = sample;
	if (read_program(&program, &text))
		return complain(&text);
	return survives() && (!strcmp(shown.bytes, sample.bytes) || complain(&shown));
}

static struct ipvr_field invent_field(unsigned int max_bits)
{
	struct ipvr_field field = { .base = below(IPVR_BASES), .flags = !below(4) };

	field.bits = 1 + below(max_bits);
	/* Whole bytes near the start are often a field that has a name. */
	if (below(2) && max_bits >= 8)
		field.bits = 8 * (1 + below(max_bits / 8));
	field.offset = below(2) ? 8 * below(25) : below(65536 - field.bits);
	if (field.base == IPVR_BASE_META && field.bits > 56)
		field.base = IPVR_BASE_L2;
	if (field.base == IPVR_BASE_META)
		field.offset = 72 + below(57 - field.bits);
	return field;
}

static void invent_value(const struct ipvr_field *field, __u8 *value)
{
	value_prefix(field, value, field->bits);
	for (unsigned int i = 0; i < field_bytes(field); i++)
		value[i] &= below(3) ? below(256) : 0xff * below(2);
}

static void invent_match(struct shape *shape, struct rule *rule)
{
	for (size_t count = 1 + below(4); count; count--) {
		struct ipvr_field field = invent_field(IPVR_FIELD_BITS_MAX);
		__u8 *value = rule->value + shape->bytes, *mask = rule->mask + shape->bytes;

		shape_add(shape, &field);
		invent_value(&field, value);
		invent_value(&field, mask);
		if (below(2))
			value_prefix(&field, mask, below(2) ? field.bits : below(field.bits));
		for (unsigned int i = 0; i < field_bytes(&field); i++)
			value[i] &= mask[i];
	}
}

static void invent_action(struct ipvr_action *action)
{
	static const __u16 ops[] = {
		IPVR_OP_SET, IPVR_OP_ADD, IPVR_OP_SUB, IPVR_OP_PUSH, IPVR_OP_LOAD, IPVR_OP_STORE,
	};

	action->op = ops[below(ARRAY_SIZE(ops))];
	if (action->op == IPVR_OP_PUSH) {
		action->number = below(65536);
		action->len = 1 + below(IPVR_PUSH_MAX);
		for (unsigned int i = 0; i < action->len; i++)
			action->bytes[i] = below(256);
		return;
	}
	action->field = invent_field(64);
	if (action->op == IPVR_OP_LOAD || action->op == IPVR_OP_STORE) {
		if (below(2))
			action->from = invent_field(12);
		action->number = below(IPVR_REGISTERS + 1 - (1 << action->from.bits));
	} else if (below(2)) {
		action->from = invent_field(64);
	} else {
		if (action->op == IPVR_OP_SET)
			action->field = invent_field(IPVR_FIELD_BITS_MAX);
		invent_value(&action->field, action->bytes);
	}
}

static void invent_actions(struct rule *rule)
{
	struct ipvr_action *meter = rule->actions;

	rule->nr_actions = below(IPVR_ACTIONS_MAX + 1);
	meter->op = IPVR_OP_METER;
	meter->number = below(2);
	meter->meter.per_second = (1 + below(999999)) * (below(2) ? 1000000000ULL : 1);
	meter->meter.burst = below(2) * below(1 << 30);
	for (unsigned int i = 1; i < rule->nr_actions; i++)
		invent_action(&rule->actions[i]);
}

/* Any program may turn up in the kernel, since a tenant needn't use ipvrctl. */
static bool invented_programs_survive(void)
{
	for (int round = 0; round < ROUNDS; round++) {
		struct table table = { .name = "t", .kind = IPVR_TABLE_KIND_TERNARY, .size = 1 };
		struct rule flow = { .priority = mrand48() };

		table.unless = below(2);
		invent_match(&table.condition, &table.rule);
		invent_actions(&table.rule);
		invent_match(&table.key, &flow);
		invent_actions(&flow);
		program_free(&program);
		if (program_add_flow(&table, &flow) || program_add_table(&program, &table, NULL))
			return false;
		write_program(&program, &text);
		if (!survives())
			return false;
	}
	return true;
}

static void splice(size_t at, size_t cut, const char *bytes, size_t len)
{
	memmove(&text.bytes[at + len], &text.bytes[at + cut], text.len - at - cut);
	memcpy(&text.bytes[at], bytes, len);
	text.len += len - cut;
}

static void damage(void)
{
	static const char *const edges[] = {
		",", " ", "+", "&", "/", "*", "?", "=", ":", "[", "]", "0", "0x", "9", "\n", "\"",
		"%", "gone:1", "link:%", "back", "4096", "65535", "128", "none", "\xff", ".",
		"340282366920938463463374607431768211456",
	};
	size_t at = below(text.len), from = below(sample.len), len = 1 + below(below(4) ? 3 : 60);
	const char *edge = edges[below(ARRAY_SIZE(edges))];

	switch (below(4)) {
	case 0:
		splice(at, len < text.len - at ? len : 0, "", 0);
		break;
	case 1:
		splice(at, 0, sample.bytes + from, strnlen(sample.bytes + from, len));
		break;
	case 2:
		splice(at, below(2), edge, strlen(edge));
		break;
	default:
		text.bytes[at] ^= 1 << below(8);
	}
}

static bool damage_is_refused_or_shown_faithfully(void)
{
	unsigned int accepted = 0;

	for (int round = 0; round < DAMAGE_ROUNDS; round++) {
		text = sample;
		for (size_t count = 1 + below(2); count; count--)
			damage();
		if (read_program(&program, &text)) {
			if (!is_one_line())
				return complain(&text);
		} else if (survives()) {
			accepted++;
		} else {
			return false;
		}
	}
	printf("# of %d files, %u were accepted\n", DAMAGE_ROUNDS, accepted);
	return accepted > DAMAGE_ROUNDS / 50 && accepted < DAMAGE_ROUNDS / 2;
}

/* Each comes on line 6, after these. */
static const char preamble[] = "table add e size 1 key ip.ttl\n"
			       "table add l kind lpm key ip.proto,ip.dst default punt\n"
			       "table add t kind ternary key ip.dscp,eth.dst\n"
			       "flow add table t match 1,* action drop\nregister set 1 value 2\n";

#define DOES	"flow add table e match 1 action "
#define FOUR	"checksum, checksum, checksum, checksum, "

static const char *const refusals[][2] = {
	{ "table add e", "already added on line 1" },
	{ "table add x router r", "\"router\" has no place" },
	{ "table del e", "\"table del\" has no place" },
	{ "tabel add x", "did you mean \"table\"" },
	{ "table add 0123456789abcdef", "15 bytes" },
	{ "table add x key udp.dprot", "did you mean \"udp.dport\"" },
	{ "table add x key l5+0:8", "its base" },
	{ "table add x key l2+0:129", "128 bits" },
	{ "table add x key l2+65528:8", "65535 bits" },
	{ "table add x key meta+121:8", "128 bits" },
	{ "table add x key ip6.src,ip6.src,ip6.src,ip6.src,ip.ttl", "64 bytes" },
	{ "table add x key ip.ttl,,ip.ttl", "empty part" },
	{ "table add x size 1048576 key ip.ttl", "past the limit" },
	{ "table add x size 5", "\"key\" is missing" },
	{ "table add x when ip.ttl", "FIELD=MATCH" },
	{ "table add x when ip.ttl=1 unless ip.ttl=2", "both" },
	{ "table add x before y", "No such table" },
	{ "table add x default goto x", "cycle" },
	{ "table add x default goto y\ntable add y before x", "cycle" },
	{ "table set l default drop", "default, on line 2" },
	{ "flow add table e match 256 action drop", "too wide" },
	{ "flow add table t match 64,* action drop", "too wide for ip.dscp" },
	{ "flow add table e match 0.0.0.1 action drop", "too wide" },
	{ "flow add table e match 010 action drop", "ambiguous" },
	{ "flow add table e match -1 action drop", "invalid" },
	{ "flow add table e match 1,2 action drop", "2 values" },
	{ "flow add table e match * action drop", "is exact" },
	{ "flow add table e match 1 priority 1 action drop", "not ternary" },
	{ "flow add table l match *,* action drop", "last field" },
	{ "flow add table l match 1,0.0.0.1&0.0.0.1 action drop", "only a prefix" },
	{ "flow add table l match 1,10.0.0.1/8 action drop", "\"10.0.0.0/8\"" },
	{ "flow add table l match 1,10.0.0.0/33 action drop", "0 to 32" },
	{ "flow add table l match 1,::1 action drop", "an IPv4 address" },
	{ "flow add table t match 3&1,* action drop", "outside its mask" },
	{ "flow add table t match 0x1,0&0 priority 5 action punt", "on line 4" },
	{ DOES "dropp", "did you mean \"drop\"" },
	{ DOES "drop, count", "nothing follows" },
	{ DOES "punt, flood", "the fate" },
	{ DOES "next, stop", "where to go on" },
	{ DOES "count drop", "commas" },
	{ DOES "count,", "empty part" },
	{ DOES "none, count", "alone" },
	{ DOES "set ip.ttl", "set FIELD VALUE" },
	{ DOES "set meta.len 1", "can't be written" },
	{ DOES "set ip.ttl ip.tll", "did you mean \"ip.ttl\"" },
	{ DOES "add ip6.dst 1", "64 bits" },
	{ DOES "output eth.dst", "32 bits" },
	{ DOES "group a+b+c+d+e+f+g+h+i", "more than 8" },
	{ DOES "handler 16", "0 to 15" },
	{ DOES "push 0 123", "two hex digits" },
	{ DOES "meter 1mbps", "ambiguous" },
	{ DOES "increment reg[3841+ip.ttl]", "past 4095" },
	{ DOES "goto nowhere", "No such table" },
	{ DOES FOUR FOUR FOUR FOUR "count", "limit is 16" },
	{ "register set 1 value 0", "already set on line 5" },
	{ "register set 2 value 18446744073709551616", "invalid" },
};

static bool refused(unsigned int line, const char *cause)
{
	char place[32];

	snprintf(place, sizeof(place), "f:%u: ", line);
	return (read_program(&program, &text) && says(place, cause)) || complain(&text);
}

static bool refusals_name_line_and_cause(void)
{
	bool ok = true;

	for (size_t i = 0; i < ARRAY_SIZE(refusals); i++) {
		text.len = 0;
		append(&text, "%s%s\n", preamble, refusals[i][0]);
		ok &= refused(6, refusals[i][1]);
	}
	return ok;
}

/* @line has a number in place of its first "%d". */
static bool overflows(const char *first, const char *line, int limit, const char *cause)
{
	const char *number = strstr(line, "%d");

	text.len = 0;
	append(&text, "%s\n", first);
	for (int i = 1; i <= limit + 1; i++)
		append(&text, "%.*s%d%s\n", (int)(number - line), line, i, number + 2);
	return refused(limit + 2, cause);
}

static bool limits_hold_exactly(void)
{
	return overflows("", "table add t%d", IPVR_TABLES_MAX, "32 tables") &&
	       overflows("table add t size 99 key ip.id", "flow add table t match %d action drop",
			 99, "past its size") &&
	       overflows("table add t kind ternary key ip.id",
			 "flow add table t match 0&%d action drop", IPVR_MASKS_MAX, "masks");
}

int main(int argc, char **argv)
{
	FILE *file = argc == 3 ? fopen(argv[2], "r") : NULL;
	bool all = true;

	if (!file)
		errx(EXIT_FAILURE, "give a seed and a program's file");
	sample.len = fread(sample.bytes, 1, TEXT_ROOM / 4, file);
	fclose(file);
	srand48(atol(argv[1]));

	puts("TAP version 13\n1..5");
	all &= tap(the_sample_gives_its_bytes_back(), "program: the sample gives its bytes back");
	all &= tap(invented_programs_survive(), "program: any field, value and action survive");
	all &= tap(damage_is_refused_or_shown_faithfully(), "program: damaged files");
	all &= tap(refusals_name_line_and_cause(), "program: refusals name the line and the cause");
	all &= tap(limits_hold_exactly(), "program: limits hold exactly");
	program_free(&program);
	program_free(&twin);
	return all ? EXIT_SUCCESS : EXIT_FAILURE;
}
