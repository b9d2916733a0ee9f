// SPDX-License-Identifier: GPL-2.0
/* A text file's bytes as UTF-8 with LF, however an editor saved it. */

#include "ipvrctl.h"

#define SURROGATE_BITS	10
#define HIGH_SURROGATE	0xd800
#define LOW_SURROGATE	0xdc00

static bool is_surrogate(int unit, int kind)
{
	return unit >> SURROGATE_BITS == kind >> SURROGATE_BITS;
}

/* The first two bytes show UTF-16: they are its mark, or ASCII beside a zero. */
static void detect(struct text *text)
{
	int first = getc_unlocked(text->file), second;

	text->encoding = TEXT_UTF8;
	if (first == EOF)
		return;
	/* A pipe may stall here, but one byte is no command to be run meanwhile. */
	second = getc_unlocked(text->file);
	if (second != EOF)
		text->pending[text->count++] = second;
	text->pending[text->count++] = first;

	if ((first == 0xff && second == 0xfe) || (first && first < 0x80 && !second))
		text->encoding = TEXT_UTF16LE;
	else if ((first == 0xfe && second == 0xff) || (!first && second > 0 && second < 0x80))
		text->encoding = TEXT_UTF16BE;
	else
		return;
	text->unit = text->encoding == TEXT_UTF16LE ? second << 8 | first : first << 8 | second;
	text->count = 0;
}

static int read_unit(struct text *text)
{
	int unit = text->unit, first, second;

	text->unit = 0;
	if (unit)
		return unit;
	first = getc_unlocked(text->file);
	if (first == EOF)
		return EOF;
	second = getc_unlocked(text->file);
	if (second == EOF)
		return TEXT_DAMAGED;
	return text->encoding == TEXT_UTF16LE ? second << 8 | first : first << 8 | second;
}

static int read_code_point(struct text *text)
{
	int high = read_unit(text), low;

	if (is_surrogate(high, LOW_SURROGATE))
		return TEXT_DAMAGED;
	if (!is_surrogate(high, HIGH_SURROGATE))
		return high;
	low = read_unit(text);
	if (!is_surrogate(low, LOW_SURROGATE))
		return TEXT_DAMAGED;
	return 0x10000 + ((high - HIGH_SURROGATE) << SURROGATE_BITS | (low - LOW_SURROGATE));
}

static int next_byte(struct text *text)
{
	int point, lead = 0x80;

	if (text->encoding == TEXT_UNKNOWN)
		detect(text);
	if (text->count)
		return text->pending[--text->count];
	if (text->encoding == TEXT_UTF8)
		return getc_unlocked(text->file);

	point = read_code_point(text);
	if (point < 0x80)
		return point;
	/* Each further byte takes one of the first's free bits for its mark. */
	do {
		text->pending[text->count++] = 0x80 | (point & 0x3f);
		point >>= 6;
		lead = 0x80 | lead >> 1;
	} while (point >= 0x40 >> text->count);
	return lead | point;
}

/* Turns CRLF and CR into LF without reading ahead, which would stall a pipe. */
int text_next(struct text *text)
{
	int c = next_byte(text);

	if (c == '\n' && text->after_cr)
		c = next_byte(text);
	text->after_cr = c == '\r';
	return text->after_cr ? '\n' : c;
}
