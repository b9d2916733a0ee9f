// SPDX-License-Identifier: GPL-2.0
/* Damages sound images.  Most then get a right length and checksum again, so that
 * the damage reaches the readers of the .bit file and the bitstream.
 */

#include <endian.h>
#include <err.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <ipvr/image.h>

#define ROUNDS		150000
#define ROOM		4096
#define MAX_CAUSES	32

static __u8 sound[ROOM], bytes[ROOM];
static size_t sound_len, len;
static const char *causes[MAX_CAUSES];
static unsigned int nr_causes, accepted;

static size_t below(size_t limit)
{
	return limit ? lrand48() % limit : 0;
}

/* The structure is at the two ends, and the frames lie between. */
static size_t position(void)
{
	size_t near = below(len < 260 ? len : 260);

	return below(3) ? near : len - 1 - near / 2;
}

static void damage(void)
{
	static const __u8 edges[] = { 0, 1, 0x20, 0x30, 0x50, 0x7f, 0x80, 0xff, 'a', 'e', ';' };
	size_t at, count = 1 + below(8);

	if (!len)
		return;
	at = position();
	switch (below(6)) {
	case 0:
		len = at;
		break;
	case 1:
		count = count < len - at ? count : len - at;
		memmove(&bytes[at], &bytes[at + count], len - at - count);
		len -= count;
		break;
	case 2:
		memmove(&bytes[at + count], &bytes[at], len - at);
		len += count;
		break;
	case 3:
		bytes[at] = edges[below(sizeof(edges))];
		break;
	default:
		bytes[at] ^= 1 << below(8);
	}
}

static void seal(void)
{
	struct ipvr_image_header header;
	__u32 crc = ~0;

	if (len < sizeof(header))
		return;
	memcpy(&header, bytes, sizeof(header));
	header.size = htobe32(len);
	memcpy(bytes, &header, sizeof(header));
	for (size_t i = offsetof(struct ipvr_image_header, size); i < len; i++) {
		crc ^= bytes[i];
		for (int bit = 0; bit < 8; bit++)
			crc = crc & 1 ? crc >> 1 ^ 0xedb88320 : crc >> 1;
	}
	header.crc = htobe32(~crc);
	memcpy(bytes, &header, sizeof(header));
}

static bool is_text(const char *text)
{
	if (!memchr(text, 0, IPVR_IMAGE_TEXT))
		return false;
	for (; *text; text++)
		if (*text < ' ' || *text > '~')
			return false;
	return true;
}

static void tally(const char *cause)
{
	for (unsigned int i = 0; i < nr_causes; i++)
		if (causes[i] == cause)
			return;
	if (nr_causes < MAX_CAUSES)
		causes[nr_causes++] = cause;
}

/* A copy of the exact length lets ASan see any read past the end. */
static bool judge(bool sealed)
{
	__u8 *file = memcpy(malloc(len), bytes, len);
	bool same = len == sound_len && !memcmp(bytes, sound, len), right;
	struct ipvr_image image;
	const char *cause = ipvr_image_parse(&image, file, len);

	if (cause) {
		tally(cause);
		right = !same;
	} else {
		accepted++;
		right = (sealed || same) && image.bitstream + image.bitstream_len == file + len &&
			image.bitstream > file && image.bitstream_len % 4 == 0 &&
			image.kind <= IPVR_IMAGE_KIND_CARD && is_text(image.name) &&
			is_text(image.part) && is_text(image.date) && is_text(image.time);
	}
	free(file);
	return right;
}

static bool fuzz(const char *path)
{
	FILE *file = fopen(path, "r");

	if (!file)
		err(EXIT_FAILURE, "%s", path);
	sound_len = fread(sound, 1, ROOM / 2, file);
	fclose(file);
	nr_causes = 0;
	accepted = 0;

	for (unsigned int round = 0; round < ROUNDS; round++) {
		bool sealed = below(4);

		len = sound_len;
		memcpy(bytes, sound, len);
		for (size_t count = round ? 1 + below(3) : 0; count; count--)
			damage();
		if (sealed)
			seal();
		if (!judge(sealed)) {
			printf("# round %u was misjudged\n", round);
			return false;
		}
	}
	printf("# of %d files, %u were accepted, and the rest refused for %u causes\n", ROUNDS,
	       accepted, nr_causes);
	return accepted && nr_causes >= 15;
}

int main(int argc, char **argv)
{
	bool all = argc > 2;

	printf("TAP version 13\n1..%d\n", argc - 2);
	for (int i = 2; i < argc; i++) {
		bool ok;

		srand48(atol(argv[1]));
		ok = fuzz(argv[i]);
		printf("%s %d image: %s, damaged\n", ok ? "ok" : "not ok", i - 1,
		       basename(argv[i]));
		all &= ok;
	}
	return all ? EXIT_SUCCESS : EXIT_FAILURE;
}
