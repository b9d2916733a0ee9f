// SPDX-License-Identifier: GPL-2.0
/* ipvrctl program */

#include "program.h"
#include "progress.h"
#include "script.h"

#define FILE_NAME	"the program's file"

static int read_router(struct args *args, const char **router)
{
	const struct key keys[] = { { "router", router, true } };

	return args_keys(args, keys, ARRAY_SIZE(keys)) ?: check_router_name(*router);
}

static int read_file(struct program *program, const char *path)
{
	struct script script;
	int err;

	if (script_open(&script, path))
		return -1;
	err = program_parse(program, &script);
	script_close(&script);
	/* A command that failed to write the file leaves just this behind. */
	if (!err && !program->tables.count && !script.versioned)
		return fail("%s: the file is empty, or adds no table; %s", program->file,
			    "\"program flush\" removes a program");
	return err;
}

/* With no @router, only checks the file. */
static int load(const char *path, const char *router)
{
	struct location outer = error_location_now();
	struct program program = {};
	int err;

	progress_begin("%s a program", router ? "loading" : "checking");
	err = read_file(&program, path);
	if (!err && router)
		err = program_bind(&program, router) ?: program_install(&program, router);
	progress_end();
	program_free(&program);
	error_location(outer.file, outer.line);
	return err;
}

static int program_load(struct args *args)
{
	const char *path = args_need(args, FILE_NAME), *router = NULL;

	if (!path || read_router(args, &router) || check_router_exists(router))
		return -1;
	return load(path, router);
}

static int program_check(struct args *args)
{
	const char *path = args_need(args, FILE_NAME);

	return !path || args_end(args) ? -1 : load(path, NULL);
}

static int program_flush(struct args *args)
{
	const char *router = NULL;

	return read_router(args, &router) ?: program_install(&(struct program){}, router);
}

static void show_json(const struct program *program, const char *router)
{
	const struct table *table;

	print_open_array(NULL);
	print_open_object(NULL, "");
	print_string("router", "", router);
	print_open_array("tables");
	vector_for_each(&program->tables, table)
		show_table(program, router, table);
	print_close_array();
	print_open_array("flows");
	vector_for_each(&program->tables, table)
		show_flows(program, router, table);
	print_close_array();
	print_open_array("registers");
	show_registers(program, router);
	print_close_array();
	print_close_object();
	print_close_array();
}

static int program_show(struct args *args)
{
	struct program program = {};
	const char *router = NULL;
	int err;

	if (read_router(args, &router))
		return -1;
	progress_begin("reading the program of %s", router);
	err = program_fetch(&program, router, NULL, FETCH_ALL);
	progress_end();
	if (!err && options.json) {
		show_json(&program, router);
	} else if (!err) {
		program_retire_links(&program);
		program_print(&program, NULL, stdout);
	}
	program_free(&program);
	return err;
}

static const struct verb verbs[] = {
	{ "show", program_show, "show router ROUTER",
	  "Print a router's tables, flows and registers as a file that loads." },
	{ "list", program_show, NULL, NULL },
	{ "load", program_load, "load FILE router ROUTER",
	  "Replace a router's whole program at once." },
	{ "check", program_check, "check FILE", "Check a program's file, without a router." },
	{ "flush", program_flush, "flush router ROUTER", "Remove a router's program." },
	{}
};

const struct object program_object = { "program", verbs };
