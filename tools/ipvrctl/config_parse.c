// SPDX-License-Identifier: GPL-2.0
/* A configuration from a file, by way of the commands' own parsers. */

#include <string.h>

#include "config.h"
#include "script.h"

/* A command that has been parsed, and the router that it names. */
struct statement {
	struct config *config;
	struct config_router *router;
	struct reply message;
	unsigned long line;
};

static int take_router(const struct statement *said)
{
	if (said->router->line)
		return fail("router \"%s\" is already added on line %lu", said->router->name,
			    said->router->line);
	said->router->line = said->line;
	return 0;
}

static int take_settings(const struct statement *said)
{
	return config_take_settings(said->router, &said->message, said->line);
}

static int take_link(const struct statement *said)
{
	return config_take_link(said->config, said->router, &said->message, said->line);
}

static int take_label(const struct statement *said)
{
	return config_take_label(said->router, &said->message, said->line);
}

static const struct form {
	const struct object *object;
	const char *verb;
	int (*parse)(struct args *args, struct request *req);
	int (*take)(const struct statement *said);
} forms[] = {
	{ &router_object, "add", router_parse_add, take_router },
	{ &router_object, "set", router_parse_set, take_settings },
	{ &link_object, "add", link_parse_add, take_link },
	{ &label_object, "add", label_parse_add, take_label },
	{ &cache_object, "set", cache_parse_set, take_settings },
};

static int parse_form(struct config *config, const struct form *form, struct args *args,
		      unsigned long line)
{
	struct statement said = { .config = config, .line = line };
	struct request req;

	if (form->parse(args, &req))
		return -1;
	attr_parse_reply(&said.message, &req.nlh);
	said.router = config_name_router(config, attr_string(said.message.attrs[IPVR_A_ROUTER]),
					 line);
	return said.router ? form->take(&said) : -1;
}

static int parse_port(struct config *config, struct args *args, unsigned long line)
{
	const char *name;
	bool xdp;

	return port_parse_set(args, &name, &xdp) ?: config_take_port(config, name, xdp, line);
}

static int parse_clause(struct config *config, enum clause_kind kind, struct args *args,
			unsigned long line)
{
	struct clause clause = { .routed = true, .line = line };
	struct config_router *router;

	if (clause_read(&clause, kind, args))
		return -1;
	router = config_name_router(config, clause.router, line);
	return router ? program_take(&router->program, kind, &clause) : -1;
}

static int fail_word(const char *what, const char *word, const struct suggestion *best)
{
	return fail("unknown %s \"%s\"%s", what, word, best->text);
}

static const struct object *parse_object(const char *word)
{
	const struct object *object = find_object(word);
	struct suggestion best = { .word = word };

	if (object)
		return object;
	for (size_t i = 0; i < ARRAY_SIZE(forms); i++)
		suggestion_offer(&best, forms[i].object->name);
	suggestion_offer(&best, port_object.name);
	suggestion_offer(&best, table_object.name);
	suggestion_offer(&best, flow_object.name);
	suggestion_offer(&best, register_object.name);
	fail_word("object", word, &best);
	return NULL;
}

/* An abbreviation must mean here what it does in a batch. */
static const char *parse_verb(const struct object *object, const char *word)
{
	struct suggestion best = { .word = word };

	if (!word || !*object->verbs->name)
		return "";
	for (const struct verb *verb = object->verbs; verb->name; verb++) {
		if (abbreviates(word, verb->name))
			return verb->name;
		suggestion_offer(&best, verb->name);
	}
	fail_word("verb", word, &best);
	return NULL;
}

static int parse_command(struct config *config, struct args *args, unsigned long line)
{
	const struct object *object = parse_object(args_next(args));
	const char *verb = object ? parse_verb(object, args_next(args)) : NULL;
	int kind = verb ? clause_find(object, verb) : -1;

	if (!verb)
		return -1;
	if (kind >= 0)
		return parse_clause(config, kind, args, line);
	if (object == &port_object && !strcmp(verb, "set"))
		return parse_port(config, args, line);
	for (const struct form *form = forms; form < forms + ARRAY_SIZE(forms); form++)
		if (object == form->object && !strcmp(verb, form->verb))
			return parse_form(config, form, args, line);
	return fail("\"%s%s%s\" has no place in a configuration, which takes only %s, %s",
		    object->name, *verb ? " " : "", verb,
		    "router add, router set, link add, label add, cache set, port set",
		    "table add, table set, flow add and register set");
}

/* Reads and checks all of @script, and asks nothing of the host. */
int config_parse(struct config *config, struct script *script)
{
	struct config_router *router;
	enum script_result result;
	struct args args;

	config->file = script->name;
	while ((result = script_next(script, &args)) != SCRIPT_END)
		if (result != SCRIPT_COMMAND || parse_command(config, &args, script->start))
			return -1;

	/* A save that failed leaves just this behind. */
	error_location(NULL, 0);
	if (!config->routers.count && !script->versioned)
		return fail("%s: the file is empty, or adds no router; %s", script->name,
			    "to remove them all, give the two lines \"format 1\" and \"end\"");
	config_sort(config);
	vector_for_each(&config->routers, router)
		if (program_finish(&router->program))
			return -1;
	return config_check(config);
}
