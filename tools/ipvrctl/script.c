// SPDX-License-Identifier: GPL-2.0
/* From a file's lines to commands' words, and back. */

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "script.h"

#define BLANKS		" \t"
#define UTF8_BOM	"\xef\xbb\xbf"

/* After a closing quote, this asks for escapes.  A backslash can't by itself: in any other
 * word it is a plain character, and one that a device's name may have.
 */
#define ESCAPED		'x'

int script_open(struct script *script, const char *path)
{
	struct stat status;

	*script = (struct script){ .text.file = stdin, .name = "(stdin)" };
	if (strcmp(path, "-")) {
		script->name = path;
		script->text.file = fopen(path, "re");
		if (!script->text.file)
			return fail("cannot open \"%s\": %s", path, strerror(errno));
	}
	script->regular = !fstat(fileno(script->text.file), &status) && S_ISREG(status.st_mode);
	if (!script->regular || status.st_size <= (off_t)SCRIPT_FILE_MAX)
		return 0;
	script_close(script);
	return fail("%s: file is larger than %d MiB", script->name, SCRIPT_FILE_MIB);
}

void script_close(struct script *script)
{
	fclose(script->text.file);
	error_location(NULL, 0);
}

/* Whether a backslash at the end of the @len bytes of @line asks for another
 * line.  One in a comment must not, or the comment would swallow a command.
 */
static bool continues(const char *line, size_t len)
{
	return len && line[len - 1] == '\\' && !memchr(line, '#', len);
}

/* Returns 1 for a line, 0 at the end, and -1 if the file is no script at all. */
static int read_line(struct script *script)
{
	char *line = script->line;
	size_t len = 0;
	int c;

	script->start = ++script->lines;
	error_location(script->name, script->start);
	while ((c = text_next(&script->text)) != EOF) {
		if (++script->bytes > SCRIPT_FILE_MAX && !script->endless)
			return fail("file is larger than %d MiB", SCRIPT_FILE_MIB);
		if (c == '\n') {
			if (!continues(line, len))
				break;
			line[len - 1] = ' ';
			script->lines++;
			continue;
		}
		if (!c)
			return fail("NUL byte: the file is binary, not UTF-8 or UTF-16");
		if (c == TEXT_DAMAGED)
			return fail("the file's UTF-16 is damaged or cut short");
		if (len == SCRIPT_LINE_MAX)
			return fail("line is longer than %d bytes", SCRIPT_LINE_MAX);
		line[len++] = c;
		/* On any line, since files with a mark get concatenated. */
		if (len == strlen(UTF8_BOM) && !memcmp(line, UTF8_BOM, len))
			len = 0;
	}
	if (c == EOF && ferror(script->text.file))
		return fail("cannot read the file: %s", strerror(errno));
	line[len] = '\0';
	return c != EOF || len;
}

static int unescape(char *word)
{
	const char *from = word;

	while (*from) {
		char digits[3] = "";

		if (*from != '\\') {
			*word++ = *from++;
			continue;
		}
		if (from[1] == 'x' && isxdigit((unsigned char)from[2]) &&
		    isxdigit((unsigned char)from[3]))
			memcpy(digits, from + 2, 2);
		if (!strtoul(digits, NULL, 16))
			return fail("escape \"%.4s\" is invalid: write a byte as \\x01 to \\xff",
				    from);
		*word++ = strtoul(digits, NULL, 16);
		from += strlen("\\xff");
	}
	*word = '\0';
	return 0;
}

/* Ends the word that is in quotes at @word, and returns what follows it, or NULL. */
static char *cut_quoted(char *word)
{
	char *end = strchr(word + 1, *word), *rest;

	if (!end) {
		fail("quote is not closed: %s", word);
		return NULL;
	}
	rest = end + 1 + (tolower((unsigned char)end[1]) == ESCAPED);
	if (*rest && !strchr(BLANKS, *rest)) {
		fail("no space after the closing quote: %s", word);
		return NULL;
	}
	*end = '\0';
	return rest > end + 1 && unescape(word + 1) ? NULL : rest;
}

static int split_words(char *line, struct args *args)
{
	for (;;) {
		line += strspn(line, BLANKS);
		if (!*line || *line == '#')
			return 0;
		if (args->count == SCRIPT_WORDS_MAX)
			return fail("line has more than %d words", SCRIPT_WORDS_MAX);

		if (*line == '"' || *line == '\'') {
			args->words[args->count++] = line + 1;
			line = cut_quoted(line);
			if (!line)
				return -1;
		} else {
			args->words[args->count++] = line;
			line += strcspn(line, BLANKS);
			if (*line)
				*line++ = '\0';
		}
	}
}

static int check_ended(const struct script *script)
{
	if (!script->unended)
		return 0;
	error_location(script->name, script->unended);
	return fail("the file is cut short: no \"end\" follows this \"format\" line");
}

/* A later format may put more on this line, so the number is judged first. */
static int read_format(struct script *script, struct args *args)
{
	const char *word = args_need(args, "the format's number");

	if (!word)
		return -1;
	if (word[strspn(word, "0123456789")] || !*word || *word == '0')
		return fail("format \"%s\" is invalid: it is a number from 1", word);
	if (strtoull(word, NULL, 10) > SCRIPT_FORMAT)
		return fail("format %s is newer than %d, the last version that this ipvrctl reads",
			    word, SCRIPT_FORMAT);
	if (args_end(args) || check_ended(script))
		return -1;
	script->versioned = true;
	script->unended = script->start;
	return 0;
}

/* Takes the first word if it is @keyword in full, which no remains of a cut line are. */
static bool take_keyword(struct args *args, const char *keyword)
{
	return args->count && !strcasecmp(args->words[0], keyword) && args_next(args);
}

/* The words last until the next call, and errors name their line until then. */
enum script_result script_next(struct script *script, struct args *args)
{
	int more;

	while ((more = read_line(script)) > 0) {
		*args = (struct args){ .words = script->words };
		if (split_words(script->line, args))
			return SCRIPT_BAD_LINE;

		if (take_keyword(args, "format")) {
			if (read_format(script, args))
				return SCRIPT_BAD_FILE;
		} else if (take_keyword(args, "end")) {
			if (args_end(args))
				return SCRIPT_BAD_LINE;
			script->unended = 0;
		} else if (args->count) {
			return SCRIPT_COMMAND;
		}
	}
	return more < 0 || check_ended(script) ? SCRIPT_BAD_FILE : SCRIPT_END;
}

/* All else is escaped, so that no change of encoding can alter a name. */
static bool is_quotable(char c)
{
	return c >= ' ' && c <= '~' && c != '"' && c != '\\';
}

static void put_word(const char *word, FILE *out)
{
	bool bare = *word, escaped = false;

	for (const char *c = word; *c; c++) {
		bare &= isalnum((unsigned char)*c) || strchr("_.-:/", *c);
		escaped |= !is_quotable(*c);
	}
	if (bare) {
		fputs(word, out);
		return;
	}
	putc('"', out);
	for (; *word; word++)
		fprintf(out, is_quotable(*word) ? "%c" : "\\x%02x", (unsigned char)*word);
	putc('"', out);
	if (escaped)
		putc(ESCAPED, out);
}

void script_put_command(const struct args *args, FILE *out)
{
	for (int i = 0; i < args->count; i++) {
		put_word(args->words[i], out);
		putc(i + 1 < args->count ? ' ' : '\n', out);
	}
}

void script_put_start(int format, FILE *out)
{
	fprintf(out, "format %d\n", format);
}

void script_put_end(FILE *out)
{
	fputs("end\n", out);
}
