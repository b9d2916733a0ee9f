// SPDX-License-Identifier: GPL-2.0

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "colour.h"
#include "ipvrctl.h"

static bool enabled, bold, begun;

/* COLORFGBG ends in the number of the background's colour. */
static bool background_is_dark(void)
{
	const char *back = strrchr(getenv("COLORFGBG") ?: "", ';');

	return back && back[1] && !back[2] && strchr("01234568", back[1]);
}

int colour_choose(const char *when)
{
	if (!strcmp(when, "auto"))
		enabled = isatty(STDOUT_FILENO) && !*(getenv("NO_COLOR") ?: "");
	else if (!strcmp(when, "always") || !strcmp(when, "never"))
		enabled = !strcmp(when, "always");
	else
		return fail("color \"%s\" is invalid: use always, auto or never", when);
	bold = background_is_dark();
	return 0;
}

enum colour colour_of(const char *key, const char *value)
{
	/* The first row that fits.  One without a value fits any. */
	static const struct {
		const char *key, *value;
		enum colour colour;
	} rows[] = {
		{ "name", NULL, COLOUR_NAME },		{ "router", NULL, COLOUR_NAME },
		{ "link", NULL, COLOUR_NAME },		{ "port", NULL, COLOUR_NAME },
		{ "standby", NULL, COLOUR_NAME },	{ "tunnel", NULL, COLOUR_NAME },
		{ "address", NULL, COLOUR_MAC },	{ "lladdr", NULL, COLOUR_MAC },
		{ "dst", NULL, COLOUR_IPV4 },		{ "gateway", NULL, COLOUR_IPV4 },
		{ "overlay", NULL, COLOUR_IPV4 },	{ "route", NULL, COLOUR_IPV4 },
		{ "up", "up", COLOUR_GOOD },		{ "up", NULL, COLOUR_BAD },
		{ "action", "forward", COLOUR_GOOD },	{ "action", NULL, COLOUR_BAD },
		{ "state", "ready", COLOUR_GOOD },	{ "state", NULL, COLOUR_BAD },
		{ "failed", NULL, COLOUR_BAD },		{ "displaced", NULL, COLOUR_BAD },
	};

	for (size_t i = 0; enabled && key && i < ARRAY_SIZE(rows); i++) {
		if (strcmp(key, rows[i].key) || (rows[i].value && strcmp(value, rows[i].value)))
			continue;
		return rows[i].colour == COLOUR_IPV4 && strchr(value, ':') ? COLOUR_IPV6 :
									     rows[i].colour;
	}
	return COLOUR_NONE;
}

void colour_begin(enum colour colour)
{
	begun = enabled && colour;
	if (begun)
		printf("\033[%s%dm", bold ? "1;" : "", colour);
}

void colour_end(void)
{
	if (begun)
		fputs("\033[0m", stdout);
}
