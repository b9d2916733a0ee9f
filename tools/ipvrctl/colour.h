/* SPDX-License-Identifier: GPL-2.0 */
/* Colour in text output, as `ip -c` has it. */
#ifndef IPVRCTL_COLOUR_H
#define IPVRCTL_COLOUR_H

/* The values are the terminal's codes. */
enum colour {
	COLOUR_NONE = 0,
	COLOUR_BAD = 31,
	COLOUR_GOOD = 32,
	COLOUR_MAC = 33,
	COLOUR_IPV6 = 34,
	COLOUR_IPV4 = 35,
	COLOUR_NAME = 36,
};

int colour_choose(const char *when);

/* The colour of a @value, by its @key in JSON, which may be NULL. */
enum colour colour_of(const char *key, const char *value);

void colour_begin(enum colour colour);
void colour_end(void);

#endif /* IPVRCTL_COLOUR_H */
