// SPDX-License-Identifier: GPL-2.0
/* Commands from a file, each run as it is read. */

#include <strings.h>

#include "script.h"

/* As a saved file has it, once for each such router at its end. */
static bool sets_plane_auto(const struct args *args)
{
	static const char *const words[] = { "router", "set", NULL, "plane", "auto" };

	if (args->count != ARRAY_SIZE(words))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (words[i] && strcasecmp(args->words[i], words[i]))
			return false;
	return true;
}

/* A stream may pause at any line, so nothing of it can be left for later. */
static int run_line(const struct script *script, struct args *args)
{
	return placement_postpone(script->regular && sets_plane_auto(args)) ?: run_command(args);
}

int run_batch(const char *path)
{
	enum script_result result;
	struct script script;
	bool failed = false;
	struct args args;

	options.batch = true;
	if (script_open(&script, path))
		return -1;
	script.endless = true;
	while ((result = script_next(&script, &args)) != SCRIPT_END) {
		failed |= result != SCRIPT_COMMAND || run_line(&script, &args);
		if (result == SCRIPT_BAD_FILE || (failed && !options.force))
			break;
	}
	script_close(&script);
	return placement_postpone(false) || failed ? -1 : 0;
}
