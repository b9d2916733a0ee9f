/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests of configurations and programs share. */
#ifndef CONFIGS_H
#define CONFIGS_H

#include "config.h"

#define TEXT_ROOM	16384

/* @bytes has a NUL after its @len. */
struct buffer {
	char bytes[TEXT_ROOM];
	size_t len;
};

/* What the last parse() wrote to standard error. */
extern char complaint[8192];

size_t below(size_t limit);
__printf(2, 3) void append(struct buffer *text, const char *format, ...);
int parse_stream(struct config *config, FILE *file, size_t bytes_before);
int parse(struct config *config, const struct buffer *text);
void print(const struct config *config, struct buffer *text);
bool complain(const struct buffer *file);
bool is_one_line(void);
bool says(const char *place, const char *cause);
bool tap(bool ok, const char *name);

#endif /* CONFIGS_H */
