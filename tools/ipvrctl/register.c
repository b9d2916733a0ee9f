// SPDX-License-Identifier: GPL-2.0
/* ipvrctl register */

#include "program.h"

static int register_set(struct args *args)
{
	struct clause clause = { .routed = true };
	struct reg reg;

	if (clause_read(&clause, CLAUSE_REGISTER_SET, args) || register_parse(&clause, &reg))
		return -1;
	return target_set_register(&(struct target){ .router = clause.router }, &reg);
}

/* A value is a string in JSON, whose numbers are often read with only 53 bits. */
void show_registers(const struct program *program, const char *router)
{
	char value[sizeof("18446744073709551615")];
	const struct reg *reg;

	vector_for_each(&program->registers, reg) {
		snprintf(value, sizeof(value), "%llu", reg->value);
		print_open_object(NULL, "");
		print_uint("register", "", reg->number);
		print_string("router", ": router ", router);
		print_string("value", " value ", value);
		print_text("\n");
		print_close_object();
	}
}

static int register_show(struct args *args)
{
	const char *router = NULL;
	const struct key keys[] = { { "router", &router, true } };
	struct program program = {};
	int err;

	err = args_keys(args, keys, ARRAY_SIZE(keys)) ?:
	      program_fetch(&program, router, NULL, FETCH_REGISTERS);
	if (!err) {
		print_open_array(NULL);
		show_registers(&program, router);
		print_close_array();
	}
	program_free(&program);
	return err;
}

static const struct verb verbs[] = {
	{ "show", register_show, "show router ROUTER",
	  "List a program's registers that aren't 0." },
	{ "list", register_show, NULL, NULL },
	{ "set", register_set, "set N router ROUTER value VALUE", "Set a register." },
	{}
};

const struct object register_object = { "register", verbs };
