// SPDX-License-Identifier: GPL-2.0
/* Commands from a file, one to a line. */

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "ipvrctl.h"

#define BATCH_LINE_MAX	4096	/* bytes, continuation lines included */
#define BATCH_WORDS_MAX	64

#define BLANKS		" \t"
#define UTF8_BOM	"\xef\xbb\xbf"

struct batch {
	struct text text;
	const char *name;
	unsigned long lines;	/* read so far */
	char line[BATCH_LINE_MAX + 1];
};

/* Whether a backslash at the end of the @len bytes of @line asks for another
 * line.  One in a comment must not, or the comment would swallow a command.
 */
static bool continues(const char *line, size_t len)
{
	return len && line[len - 1] == '\\' && !memchr(line, '#', len);
}

/* Returns 1 for a line, 0 at the end, and -1 if the file is no batch at all. */
static int read_line(struct batch *batch)
{
	char *line = batch->line;
	size_t len = 0;
	int c;

	error_location(batch->name, ++batch->lines);
	while ((c = text_next(&batch->text)) != EOF) {
		if (c == '\n') {
			if (!continues(line, len))
				break;
			line[len - 1] = ' ';
			batch->lines++;
			continue;
		}
		if (!c)
			return fail("NUL byte: the file is binary, not UTF-8 or UTF-16");
		if (c == TEXT_DAMAGED)
			return fail("the file's UTF-16 is damaged or cut short");
		if (len == BATCH_LINE_MAX)
			return fail("line is longer than %d bytes", BATCH_LINE_MAX);
		line[len++] = c;
		/* On any line, since files with a mark get concatenated. */
		if (len == strlen(UTF8_BOM) && !memcmp(line, UTF8_BOM, len))
			len = 0;
	}
	if (ferror(batch->text.file))
		return fail("cannot read the file: %s", strerror(errno));
	line[len] = '\0';
	return c != EOF || len;
}

static int split_words(char *line, struct args *args)
{
	for (;;) {
		char *end;

		line += strspn(line, BLANKS);
		if (!*line || *line == '#')
			return 0;
		if (args->count == BATCH_WORDS_MAX)
			return fail("line has more than %d words", BATCH_WORDS_MAX);

		if (*line == '"' || *line == '\'') {
			end = strchr(line + 1, *line);
			if (!end)
				return fail("quote is not closed: %s", line);
			if (end[1] && !strchr(BLANKS, end[1]))
				return fail("no space after the closing quote: %s", line);
			line++;
		} else {
			end = line + strcspn(line, BLANKS);
		}
		args->words[args->count++] = line;
		line = *end ? end + 1 : end;
		*end = '\0';
	}
}

static int run_line(char *line)
{
	char *words[BATCH_WORDS_MAX];
	struct args args = { .words = words };

	if (split_words(line, &args))
		return -1;
	return args.count ? run_command(&args) : 0;
}

int run_batch(const char *path)
{
	struct batch batch = { .text.file = stdin, .name = "(stdin)" };
	bool failed = false;
	int more;

	options.batch = true;
	if (strcmp(path, "-")) {
		batch.name = path;
		batch.text.file = fopen(path, "re");
		if (!batch.text.file)
			return fail("cannot open \"%s\": %s", path, strerror(errno));
	}
	while ((more = read_line(&batch)) > 0) {
		failed |= run_line(batch.line) != 0;
		if (failed && !options.force)
			break;
	}
	fclose(batch.text.file);
	return failed || more < 0 ? -1 : 0;
}
