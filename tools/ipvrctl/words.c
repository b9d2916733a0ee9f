// SPDX-License-Identifier: GPL-2.0
/* The words of a program's commands, which have lists in them, and lines to print. */

#include <stdarg.h>
#include <string.h>
#include <sys/param.h>

#include "program.h"

#define KEYS_MAX	8
#define BLANKS		" \t"

void line_clear(struct line *line)
{
	line->len = 0;
	*line->text = '\0';
}

void line_add(struct line *line, const char *format, ...)
{
	size_t room = sizeof(line->text) - line->len;
	va_list ap;
	int len;

	va_start(ap, format);
	len = vsnprintf(line->text + line->len, room, format, ap);
	va_end(ap);
	line->len += MIN((size_t)len, room - 1);
}

static bool list_goes_on(const char *word, const struct args *rest)
{
	return rest->count && ((*word && word[strlen(word) - 1] == ',') || **rest->words == ',');
}

/* Takes one value, which a space beside a comma doesn't end. */
static char *take_value(struct args *args, struct line *store)
{
	char *word = *args->words;

	args_next(args);
	if (!list_goes_on(word, args))
		return word;
	line_clear(store);
	line_add(store, "%s", word);
	while (list_goes_on(store->text, args))
		line_add(store, "%s", args_next(args));
	return store->text;
}

/* Whether @word is the last of @keys, or that with an "s". */
static bool is_last_key(const char *word, const struct key *keys, size_t count)
{
	const char *name = keys[count - 1].name;
	size_t len = strlen(name);

	for (size_t i = 0; i + 1 < count; i++)
		if (abbreviates(word, keys[i].name))
			return false;
	return abbreviates(word, name) ||
	       (!strncasecmp(word, name, len) && !strcasecmp(word + len, "s"));
}

/* Like args_keys().  With @actions, the last key takes the rest of the line, and leaves it
 * there.  The values last until the next call.
 */
int words_read(struct args *args, const struct key *keys, size_t count, struct args *actions)
{
	static struct line lists[KEYS_MAX + 1];
	char *words[2 * ARRAY_SIZE(lists)];
	struct args pairs = { .words = words };

	/* One pair more than there are keys is sure to be refused. */
	for (size_t i = 0; args->count && i < ARRAY_SIZE(lists); i++) {
		if (actions && is_last_key(*args->words, keys, count)) {
			args_next(args);
			*actions = *args;
			words[pairs.count++] = (char *)keys[count - 1].name;
			if (args->count)
				words[pairs.count++] = *args->words;
			break;
		}
		words[pairs.count++] = (char *)args_next(args);
		if (args->count)
			words[pairs.count++] = take_value(args, &lists[i]);
		if (strlen(words[pairs.count - 1]) >= sizeof(lists->text) - 1)
			return fail("\"%.16s...\" is too long", words[pairs.count - 1]);
	}
	return args_keys(&pairs, keys, count);
}

/* Returns how many parts @word has, of which @parts gets the first @max, or -1. */
int words_split(const char *what, const char *word, char separator, struct line *store,
		char **parts, int max)
{
	char *rest = store->text, *part;
	int count = 0;

	line_clear(store);
	line_add(store, "%s", word);
	while ((part = strsep(&rest, (char []){ separator, '\0' }))) {
		part += strspn(part, BLANKS);
		for (size_t len = strlen(part); len && strchr(BLANKS, part[len - 1]);)
			part[--len] = '\0';
		if (!*part)
			return fail("%s \"%s\" is invalid: it has an empty part", what, word);
		if (count < max)
			parts[count] = part;
		count++;
	}
	return count;
}
