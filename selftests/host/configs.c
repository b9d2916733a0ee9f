// SPDX-License-Identifier: GPL-2.0

#include <assert.h>
#include <stdarg.h>
#include <stdlib.h>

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

bool tap(bool ok, const char *name)
{
	static unsigned int number;

	printf("%s %u %s\n", ok ? "ok" : "not ok", ++number, name);
	fflush(stdout);
	return ok;
}
