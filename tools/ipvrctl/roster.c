// SPDX-License-Identifier: GPL-2.0
/* The interfaces that a program names.
 *
 * No device's name has a colon, so the two prefixes below can't be taken for one.
 */

#include <ctype.h>
#include <search.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"

#define GONE		"gone:"		/* and an index that no interface has */
#define QUOTED		"link:"		/* and any name, with %XX for a byte */

static int name_order(const void *a, const void *b)
{
	return strcmp(((const struct member *)a)->name, ((const struct member *)b)->name);
}

struct member *roster_find(const struct roster *roster, const char *name)
{
	struct member key, **found;

	snprintf(key.name, sizeof(key.name), "%s", name);
	found = tfind(&key, &roster->tree, name_order);
	return found ? *found : NULL;
}

static __u32 enter(struct roster *roster, const char *name, __u32 index, unsigned long line)
{
	struct member model = { .index = index, .gone = !name, .line = line }, *member;

	if (name)
		snprintf(model.name, sizeof(model.name), "%s", name);
	else
		snprintf(model.name, sizeof(model.name), GONE "%u", index);
	member = roster_find(roster, model.name);
	if (member)
		return member->handle;

	model.handle = roster->members.count + 1;
	member = vector_add(&roster->members, &model, sizeof(model));
	if (!member)
		return 0;
	if (tsearch(member, &roster->tree, name_order))
		return member->handle;
	fail("out of memory");
	return 0;
}

/* Returns a handle, or 0 for a failure.  With no @name, the interface has gone. */
__u32 roster_enter(struct roster *roster, const char *name, __u32 index)
{
	return enter(roster, name, index, 0);
}

/* A name that is too long stays so, for its check to find. */
static int unquote(const char *word, char name[IFNAMSIZ + 1])
{
	const char *from = word + strlen(QUOTED);
	size_t len = 0;

	while (*from && len < IFNAMSIZ) {
		char digits[3] = "";

		if (*from != '%') {
			name[len++] = *from++;
			continue;
		}
		if (isxdigit((unsigned char)from[1]) && isxdigit((unsigned char)from[2]))
			memcpy(digits, from + 1, 2);
		name[len] = strtoul(digits, NULL, 16);
		if (!name[len++])
			return fail("interface \"%s\" is invalid: write a byte as %%01 to %%ff",
				    word);
		from += strlen("%ff");
	}
	name[len] = '\0';
	return 0;
}

/* Returns a handle, or 0 for a failure. */
__u32 roster_parse(struct roster *roster, const char *word, unsigned long line)
{
	char name[IFNAMSIZ + 1];
	__u64 index;

	if (!strncasecmp(word, GONE, strlen(GONE))) {
		if (value_parse_number("index", word + strlen(GONE), 1, UINT32_MAX, &index))
			return 0;
		return enter(roster, NULL, index, line);
	}
	if (!strncasecmp(word, QUOTED, strlen(QUOTED))) {
		if (unquote(word, name))
			return 0;
		word = name;
	}
	return check_netdev_name("interface", word) ? 0 : enter(roster, word, 0, line);
}

static bool is_plain(char c)
{
	return isalnum((unsigned char)c) || c == '_' || c == '.' || c == '-';
}

static bool reads_as_name(const char *name)
{
	for (const char *c = name; *c; c++)
		if (!is_plain(*c))
			return false;
	return strcasecmp(name, "back") && !field_is_meant(name) && !value_is_meant(name);
}

void roster_put(struct line *line, const struct roster *roster, __u32 handle)
{
	const struct member *member = roster_at(roster, handle);

	if (member->gone) {
		line_add(line, GONE "%u", member->index);
	} else if (reads_as_name(member->name)) {
		line_add(line, "%s", member->name);
	} else {
		line_add(line, QUOTED);
		for (const char *c = member->name; *c; c++)
			line_add(line, is_plain(*c) ? "%c" : "%%%02x", (unsigned char)*c);
	}
}

static void keep(void *member __attribute__((unused)))
{
}

void roster_free(struct roster *roster)
{
	tdestroy(roster->tree, keep);
	roster->tree = NULL;
	vector_free(&roster->members);
}
