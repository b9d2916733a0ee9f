// SPDX-License-Identifier: GPL-2.0
/* Errors, and output as text or JSON.
 *
 * A device's name can hold almost any byte, and so can a mistyped word.  All
 * of them pass through here, so that none can break a line, a JSON string or
 * the terminal.
 */

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "colour.h"
#include "ipvrctl.h"
#include "progress.h"
#include "utf8.h"

#define ERROR_MAX	1024	/* bytes of a message, before escaping */

static const char *error_file;
static unsigned long error_line;

static unsigned int depth;	/* of open JSON objects and arrays */
static bool need_comma;

static void put_escaped(const char *text, FILE *out)
{
	for (size_t len; *text; text += len) {
		if (utf8_is_visible(utf8_decode(text, &len)))
			fwrite(text, 1, len, out);
		else
			for (size_t i = 0; i < len; i++)
				fprintf(out, "\\x%02x", (unsigned char)text[i]);
	}
}

void error_location(const char *file, unsigned long line)
{
	error_file = file;
	error_line = line;
}

struct location error_location_now(void)
{
	return (struct location){ error_file, error_line };
}

int fail(const char *format, ...)
{
	char message[ERROR_MAX];
	va_list ap;
	int len;

	va_start(ap, format);
	len = vsnprintf(message, sizeof(message), format, ap);
	va_end(ap);

	flockfile(stderr);
	progress_erase();
	fputs("ipvrctl: ", stderr);
	if (error_file) {
		put_escaped(error_file, stderr);
		fprintf(stderr, ":%lu: ", error_line);
	}
	put_escaped(message, stderr);
	fputs(len < ERROR_MAX ? "\n" : "...\n", stderr);
	funlockfile(stderr);
	return -1;
}

static void json_string(const char *text)
{
	putchar('"');
	for (size_t len; *text; text += len) {
		__u32 c = utf8_decode(text, &len);

		if (c == '"' || c == '\\')
			printf("\\%c", c);
		else if (utf8_is_visible(c))
			fwrite(text, 1, len, stdout);
		else
			printf("\\u%04x", c);
	}
	putchar('"');
}

static void json_break(void)
{
	if (options.pretty)
		printf("\n%*s", (int)depth * 4, "");
}

static void json_key(const char *key)
{
	if (need_comma)
		putchar(',');
	need_comma = true;
	if (depth)
		json_break();
	if (key) {
		json_string(key);
		fputs(options.pretty ? ": " : ":", stdout);
	}
}

static void json_open(const char *key, char bracket)
{
	if (!options.json)
		return;
	json_key(key);
	putchar(bracket);
	need_comma = false;
	depth++;
}

static void json_close(char bracket)
{
	if (!options.json)
		return;
	depth--;
	if (need_comma)
		json_break();
	putchar(bracket);
	need_comma = depth;
	if (!depth)
		putchar('\n');
}

void print_text(const char *text)
{
	if (!options.json)
		fputs(text, stdout);
}

void print_open_object(const char *key, const char *label)
{
	print_text(label);
	json_open(key, '{');
}

void print_close_object(void)
{
	json_close('}');
}

void print_open_array(const char *key)
{
	json_open(key, '[');
}

void print_close_array(void)
{
	json_close(']');
}

static void print_key(const char *key, const char *label)
{
	print_text(label);
	if (options.json)
		json_key(key);
}

void print_string(const char *key, const char *label, const char *value)
{
	print_key(key, label);
	if (options.json) {
		json_string(value);
		return;
	}
	colour_begin(colour_of(key, value));
	put_escaped(value, stdout);
	colour_end();
}

void print_uint(const char *key, const char *label, __u64 value)
{
	print_key(key, label);
	printf("%llu", (unsigned long long)value);
}

/* @text stands for both the label and the value. */
void print_bool(const char *key, const char *text, bool value)
{
	int lead = strspn(text, ": ");

	if (options.json) {
		json_key(key);
		fputs(value ? "true" : "false", stdout);
		return;
	}
	printf("%.*s", lead, text);
	colour_begin(text[lead] ? colour_of(key, text + lead) : COLOUR_NONE);
	fputs(text + lead, stdout);
	colour_end();
}

int print_flush(void)
{
	if (!fflush(stdout) && !ferror(stdout))
		return 0;
	clearerr(stdout);
	return fail("cannot write the output: %s", strerror(errno));
}
