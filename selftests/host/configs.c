// SPDX-License-Identifier: GPL-2.0

#include <assert.h>
#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "configs.h"
#include "script.h"

char complaint[8192];

size_t below(size_t limit)
{
	return limit ? lrand48() % limit : 0;
}

void append(struct buffer *text, const char *format, ...)
{
	va_list ap;

	va_start(ap, format);
	text->len += vsnprintf(text->bytes + text->len, TEXT_ROOM - text->len, format, ap);
	va_end(ap);
	assert(text->len < TEXT_ROOM);
}

/* Replaces what @config held, and closes @file.  Errors call that "f". */
int parse_stream(struct config *config, FILE *file, size_t bytes_before)
{
	struct script script = { .text.file = file, .name = "f", .bytes = bytes_before };
	FILE *real = stderr;
	int err;

	config_free(config);
	*complaint = '\0';
	stderr = fmemopen(complaint, sizeof(complaint), "w");
	err = config_parse(config, &script);
	script_close(&script);
	fclose(stderr);
	stderr = real;
	return err;
}

int parse(struct config *config, const struct buffer *text)
{
	return parse_stream(config, fmemopen((void *)text->bytes, text->len, "r"), 0);
}

void print(const struct config *config, struct buffer *text)
{
	FILE *out = fmemopen(text->bytes, TEXT_ROOM, "w");

	config_print(config, out);
	text->len = ftell(out);
	fclose(out);
	assert(text->len < TEXT_ROOM - 1);
}

bool complain(const struct buffer *file)
{
	printf("# misjudged, with \"%.*s\":\n# ", (int)strcspn(complaint, "\n"), complaint);
	for (size_t i = 0; i < file->len; i++) {
		unsigned char c = file->bytes[i];

		printf(c == '\n' ? "\n# " : isprint(c) ? "%c" : "<%02x>", c);
	}
	putchar('\n');
	return false;
}

bool is_one_line(void)
{
	size_t len = strlen(complaint);

	for (size_t i = 0; i + 1 < len; i++)
		if (iscntrl((unsigned char)complaint[i]))
			return false;
	return !strncmp(complaint, "ipvrctl: f:", strlen("ipvrctl: f:")) &&
	       complaint[len - 1] == '\n';
}

bool says(const char *place, const char *cause)
{
	return is_one_line() && strstr(complaint, place) && strstr(complaint, cause);
}

bool tap(bool ok, const char *name)
{
	static unsigned int number;

	printf("%s %u %s\n", ok ? "ok" : "not ok", ++number, name);
	fflush(stdout);
	return ok;
}
