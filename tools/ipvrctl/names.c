// SPDX-License-Identifier: GPL-2.0
/* The names of the uapi's enums. */

#include <stdio.h>
#include <strings.h>

#include "ipvrctl.h"
#include "names_gen.h"

static const char *const planes[] = PLANE_NAMES;
static const char *const reasons[] = REASON_NAMES;
static const char *const displacements[] = DISPLACED_NAMES;
static const char *const xdp_bars[] = XDP_BAR_NAMES;
static const char *const events[] = HAPPENING_NAMES;
static const char *const resources[] = RESOURCE_NAMES;
static const char *const card_states[] = CARD_STATE_NAMES;
static const char *const steps[] = STEP_KIND_NAMES;

/* A value from a newer kernel gets its number, valid until the next call. */
static const char *name_of(const char *const *names, size_t count, __u64 value)
{
	static _Thread_local char number[sizeof("18446744073709551615")];

	if (value < count)
		return names[value];
	snprintf(number, sizeof(number), "%llu", (unsigned long long)value);
	return number;
}

const char *plane_name(__u64 plane)
{
	return name_of(planes, ARRAY_SIZE(planes), plane);
}

const char *reason_name(__u64 reason)
{
	return name_of(reasons, ARRAY_SIZE(reasons), reason);
}

const char *displaced_name(__u64 displaced)
{
	return name_of(displacements, ARRAY_SIZE(displacements), displaced);
}

const char *xdp_bar_name(__u64 bar)
{
	return name_of(xdp_bars, ARRAY_SIZE(xdp_bars), bar);
}

const char *event_name(__u64 event)
{
	return name_of(events, ARRAY_SIZE(events), event);
}

const char *resource_name(__u64 resource)
{
	return name_of(resources, ARRAY_SIZE(resources), resource);
}

const char *card_state_name(__u64 state)
{
	return name_of(card_states, ARRAY_SIZE(card_states), state);
}

const char *step_name(__u64 step)
{
	return name_of(steps, ARRAY_SIZE(steps), step);
}

int parse_plane(const char *word, __u32 *plane)
{
	for (*plane = 0; *plane < ARRAY_SIZE(planes); ++*plane)
		if (!strcasecmp(word, planes[*plane]))
			return 0;
	return fail("unknown plane \"%s\"; use hw, sw or auto", word);
}
