// SPDX-License-Identifier: GPL-2.0
/* ipvrctl's options, help and dispatch. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "colour.h"
#include "ipvrctl.h"
#include "observe.h"

struct options options;

static const struct object *const objects[] = {
	&router_object,
	&link_object,
	&route_object,
	&card_object,
	&placement_object,
	&label_object,
	&cache_object,
	&port_object,
	&save_object,
	&restore_object,
	&monitor_object,
	&top_object,
	&metrics_object,
	&audit_object,
	&table_object,
	&flow_object,
	&register_object,
	&program_object,
};

static void verb_help(const struct object *object, const struct verb *verb)
{
	printf("  ipvrctl %s%s%s\n      %s\n", object->name, *verb->usage ? " " : "", verb->usage,
	       verb->summary);
}

static void object_help(const struct object *object)
{
	for (const struct verb *verb = object->verbs; verb->name; verb++)
		if (verb->usage)
			verb_help(object, verb);
}

static int show_usage(void)
{
	puts("Usage: ipvrctl [OPTION]... OBJECT VERB [NAME] [KEY VALUE]...\n"
	     "       ipvrctl [OPTION]... [-force] -batch FILE\n\n"
	     "Commands:");
	for (size_t i = 0; i < ARRAY_SIZE(objects); i++)
		object_help(objects[i]);
	puts("\nOptions:\n"
	     "  -j, -json        print JSON\n"
	     "  -p, -pretty      indent the JSON\n"
	     "  -s, -stats       show counters\n"
	     "  -c, -color[=always|auto|never]\n"
	     "                   colour names, addresses and states\n"
	     "  -b, -batch FILE  run the commands in FILE, or in standard input for -\n"
	     "  -f, -force       carry on with a batch after a command fails\n"
	     "  -V, -Version     print the version\n"
	     "  -h, -help        print this\n\n"
	     "Objects, verbs and keys can be abbreviated.");
	return 0;
}

static int fail_verb(const struct object *object, const char *word)
{
	struct suggestion best = { .word = word };

	for (const struct verb *verb = object->verbs; verb->name; verb++)
		suggestion_offer(&best, verb->name);
	return fail("unknown verb \"%s\"%s; try \"ipvrctl %s help\"", word, best.text,
		    object->name);
}

static int fail_object(const char *word)
{
	struct suggestion best = { .word = word };

	for (size_t i = 0; i < ARRAY_SIZE(objects); i++)
		suggestion_offer(&best, objects[i]->name);
	return fail("unknown object \"%s\"%s; try \"ipvrctl help\"", word, best.text);
}

static int run_verb(const struct object *object, struct args *args)
{
	const struct verb *verb = object->verbs;
	const char *word = *verb->name ? args_next(args) : NULL;

	while (word && verb->name && !abbreviates(word, verb->name))
		verb++;
	if (!verb->name && !abbreviates(word, "help"))
		return fail_verb(object, word);

	if (!verb->name || (args->count == 1 && !strcmp(args->words[0], "help"))) {
		puts("Usage:");
		if (verb->usage)
			verb_help(object, verb);
		else
			object_help(object);
		return 0;
	}
	return verb->run(args);
}

const struct object *find_object(const char *word)
{
	/* "route" is a whole name, not an abbreviation of "router". */
	for (size_t i = 0; i < ARRAY_SIZE(objects); i++)
		if (!strcasecmp(word, objects[i]->name))
			return objects[i];
	for (size_t i = 0; i < ARRAY_SIZE(objects); i++)
		if (abbreviates(word, objects[i]->name))
			return objects[i];
	return NULL;
}

int run_command(struct args *args)
{
	const char *word = args_next(args);
	const struct object *object;

	if (!word)
		return fail("no command given; try \"ipvrctl help\"");
	object = find_object(word);
	if (object)
		return run_verb(object, args) ?: print_flush();
	if (abbreviates(word, "help"))
		return show_usage() ?: print_flush();
	return fail_object(word);
}

/* Unlike keywords, options tell capitals apart.  They take one dash or two. */
static bool starts_option(const char *word, size_t len, const char *name)
{
	size_t dashes = word[1] == '-' ? 2 : 1;

	return len > dashes && !strncmp(word + dashes, name, len - dashes);
}

static bool is_option(const char *word, const char *name)
{
	return starts_option(word, strlen(word), name);
}

static int run(struct args *args)
{
	const char *batch = NULL;

	while (args->count && args->words[0][0] == '-') {
		const char *word = args_next(args);
		size_t len = strcspn(word, "=");

		if (is_option(word, "json")) {
			options.json = true;
		} else if (is_option(word, "pretty")) {
			options.pretty = true;
		} else if (is_option(word, "stats") || is_option(word, "statistics")) {
			options.stats = true;
		} else if (is_option(word, "force")) {
			options.force = true;
		} else if (starts_option(word, len, "color") ||
			   starts_option(word, len, "colour")) {
			if (colour_choose(word[len] ? word + len + 1 : "always"))
				return -1;
		} else if (is_option(word, "batch")) {
			if (batch)
				return fail("\"-batch\" is given twice");
			batch = args_need(args, "the file for -batch");
			if (!batch)
				return -1;
		} else if (is_option(word, "Version") || !strcmp(word, "--version")) {
			puts("ipvrctl " IPVRCTL_VERSION);
			return print_flush();
		} else if (is_option(word, "help")) {
			return show_usage() ?: print_flush();
		} else {
			return fail("unknown option \"%s\"; try \"ipvrctl help\"", word);
		}
	}
	if (batch)
		return args_end(args) ?: run_batch(batch);
	return run_command(args);
}

int main(int argc, char **argv)
{
	struct args args = { .words = argv, .count = argc };

	/* An error leaves in one write, so that lines stay whole in a shared log. */
	setvbuf(stderr, NULL, _IOLBF, 0);
	args_next(&args);
	return run(&args) ? EXIT_FAILURE : EXIT_SUCCESS;
}
