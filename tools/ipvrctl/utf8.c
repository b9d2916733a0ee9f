// SPDX-License-Identifier: GPL-2.0

#include "utf8.h"

#define NOT_UTF8	0xfffd	/* Unicode's replacement character */

/* Returns the character at @text, and its length in bytes through @len. */
__u32 utf8_decode(const char *text, size_t *len)
{
	static const __u32 least[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	const unsigned char *bytes = (const unsigned char *)text;
	size_t need = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
	__u32 c = bytes[0] & (0x7f >> need);

	*len = 1;
	if (bytes[0] < 0x80)
		return bytes[0];
	if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
		return NOT_UTF8;
	for (size_t i = 1; i < need; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return NOT_UTF8;
		c = c << 6 | (bytes[i] & 0x3f);
	}
	if (c < least[need] || c > 0x10ffff || (c >= 0xd800 && c <= 0xdfff))
		return NOT_UTF8;
	*len = need;
	return c;
}

/* False for controls, and for the spaces and marks that one cannot see. */
bool utf8_is_visible(__u32 c)
{
	return c >= ' ' && !(c >= 0x7f && c <= 0xa0) && !(c >= 0x2000 && c <= 0x200f) &&
	       !(c >= 0x2028 && c <= 0x202f) && !(c >= 0x205f && c <= 0x206f) &&
	       c != 0xfeff && c != NOT_UTF8;
}
