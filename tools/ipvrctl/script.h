/* SPDX-License-Identifier: GPL-2.0 */
/* Files of commands, as batches and configurations are. */
#ifndef SCRIPT_H
#define SCRIPT_H

#include "ipvrctl.h"

#define SCRIPT_FORMAT		2	/* the newest */
#define SCRIPT_LINE_MAX		4096	/* bytes, continuation lines included */
#define SCRIPT_WORDS_MAX	128
#define SCRIPT_FILE_MIB		256
#define SCRIPT_FILE_MAX		((size_t)SCRIPT_FILE_MIB << 20)

/**
 * struct script - a file that is being read
 * @text: its bytes
 * @name: what errors call it
 * @endless: if it is a stream, it may go on for ever
 * @regular: it is no stream, so reading it never waits for a writer
 * @versioned: it has had a "format" line
 * @unended: the number of a "format" line whose "end" is still to come, or 0
 * @bytes: read so far
 * @lines: likewise
 * @start: the line at which the last command began
 * @line: that command
 * @words: its words
 */
struct script {
	struct text text;
	const char *name;
	bool endless;
	bool regular;
	bool versioned;
	unsigned long unended;
	size_t bytes;
	unsigned long lines;
	unsigned long start;
	char line[SCRIPT_LINE_MAX + 1];
	char *words[SCRIPT_WORDS_MAX];
};

enum script_result {
	SCRIPT_COMMAND,
	SCRIPT_END,
	SCRIPT_BAD_LINE,
	SCRIPT_BAD_FILE,	/* no more of it can be trusted */
};

int script_open(struct script *script, const char *path);
enum script_result script_next(struct script *script, struct args *args);
void script_close(struct script *script);

void script_put_start(int format, FILE *out);
void script_put_command(const struct args *args, FILE *out);
void script_put_end(FILE *out);

#endif /* SCRIPT_H */
