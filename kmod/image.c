// SPDX-License-Identifier: GPL-2.0
/* Reads an image: the header, the .bit file in it, and the bitstream in that. */

#include <ipvr/image.h>

#define BIT_PREAMBLE		"\x00\x09\x0f\xf0\x0f\xf0\x0f\xf0\x0f\xf0\x00\x00\x01"
#define BIT_PREAMBLE_LEN	(sizeof(BIT_PREAMBLE) - 1)

#define BIT_PARTIAL		";PARTIAL=TRUE"
#define BIT_PARTIAL_LEN		(sizeof(BIT_PARTIAL) - 1)

#define SYNC_WORD		0xaa995566
#define OP_WRITE		2
#define REG_FDRI		2
#define REG_CMD			4
#define REG_IDCODE		12
#define CMD_DESYNC		13

#ifdef __KERNEL__

#include <linux/crc32.h>
#include <linux/export.h>

static __u32 checksum(const __u8 *bytes, size_t len)
{
	return ~crc32_le(~0, bytes, len);
}

#else

#include <stddef.h>

#define CRC32_POLY		0xedb88320

static __u32 checksum(const __u8 *bytes, size_t len)
{
	__u32 crc = ~0;

	while (len--) {
		crc ^= *bytes++;
		for (int i = 0; i < 8; i++)
			crc = crc >> 1 ^ (CRC32_POLY & -(crc & 1));
	}
	return ~crc;
}

#endif

/* The bytes that have yet to be read. */
struct cursor {
	const __u8 *at;
	size_t left;
};

static __u32 number(const void *bytes, unsigned int len)
{
	const __u8 *byte = bytes;
	__u32 value = 0;

	while (len--)
		value = value << 8 | *byte++;
	return value;
}

/* Returns the next @len bytes, or NULL if there are fewer. */
static const __u8 *take(struct cursor *cursor, size_t len)
{
	const __u8 *bytes = cursor->at;

	if (len > cursor->left)
		return NULL;
	cursor->at += len;
	cursor->left -= len;
	return bytes;
}

/* Vendors put options after a ';' in the design's name. */
static void copy_text(char *text, const __u8 *bytes, size_t len)
{
	size_t i;

	for (i = 0; i < len && i < IPVR_IMAGE_TEXT - 1 && bytes[i] && bytes[i] != ';'; i++)
		text[i] = bytes[i] >= ' ' && bytes[i] <= '~' ? bytes[i] : '?';
	text[i] = '\0';
}

static __u32 kind_of_design(const __u8 *bytes, size_t len)
{
	for (; len >= BIT_PARTIAL_LEN; bytes++, len--)
		if (!memcmp(bytes, BIT_PARTIAL, BIT_PARTIAL_LEN))
			return IPVR_IMAGE_KIND_PLANE;
	return IPVR_IMAGE_KIND_CARD;
}

/* Follows the packets as the configuration port will, to refuse what would stop
 * halfway and leave the card without a plane.
 */
static const char *check_bitstream(const struct ipvr_image *image)
{
	struct cursor cursor = { image->bitstream, image->bitstream_len };
	unsigned int synced = 0, reg = 0, seen = 0;
	const __u8 *bytes;

	if (cursor.left % 4)
		return "The bitstream is not made of whole words";

	while ((bytes = take(&cursor, 4))) {
		__u32 word = number(bytes, 4), type = word >> 29;
		size_t count = word & (type == 1 ? 0x7ff : 0x7ffffff);

		if (!synced) {
			synced = word == SYNC_WORD;
			continue;
		}
		if (type != 1 && type != 2)
			return "The bitstream has a packet of no known type";
		if ((word >> 27 & 3) != OP_WRITE)
			continue;
		if (type == 1)
			reg = word >> 13 & 0x1f;
		if (!count)
			continue;

		bytes = take(&cursor, 4 * count);
		if (!bytes)
			return "The bitstream ends within a packet";
		word = number(bytes, 4);
		if (reg == REG_IDCODE && (word ^ image->idcode) & IPVR_IDCODE_PART)
			return "The bitstream is for another part than its header says";
		synced = reg != REG_CMD || word != CMD_DESYNC;
		seen |= 1U << reg;
	}

	if (!(seen & 1U << REG_IDCODE) || !(seen & 1U << REG_FDRI))
		return "The bitstream names no part, or has no frames";
	return synced ? "The bitstream has no end" : NULL;
}

/* Each field is a key, a length and a value.  The last, 'e', is the bitstream. */
static const char *parse_bit_file(struct ipvr_image *image, struct cursor *cursor)
{
	char *texts[4] = { image->name, image->part, image->date, image->time };
	const __u8 *key, *bytes = take(cursor, BIT_PREAMBLE_LEN);
	size_t len;

	if (!bytes || memcmp(bytes, BIT_PREAMBLE, BIT_PREAMBLE_LEN))
		return "The image holds no .bit file";

	do {
		unsigned int width;

		key = take(cursor, 1);
		width = key && *key == 'e' ? 4 : 2;
		bytes = take(cursor, width);
		len = bytes ? number(bytes, width) : 0;
		bytes = bytes ? take(cursor, len) : NULL;
		if (!bytes)
			return "The image's .bit file is cut short";
		if (*key == 'a' && kind_of_design(bytes, len) != image->kind)
			return "The image's .bit file is not of the kind that its header says";
		if (*key >= 'a' && *key <= 'd')
			copy_text(texts[*key - 'a'], bytes, len);
	} while (*key != 'e');

	if (cursor->left)
		return "The image's .bit file goes on after its bitstream";
	if (!*image->name || !*image->part)
		return "The image's .bit file names no design, or no part";
	image->bitstream = bytes;
	image->bitstream_len = len;
	return check_bitstream(image);
}

const char *ipvr_image_parse(struct ipvr_image *image, const void *file, size_t len)
{
	const size_t summed = offsetof(struct ipvr_image_header, size);
	struct cursor cursor = { file, len };
	struct ipvr_image_header header;

	memset(image, 0, sizeof(*image));
	if (!len)
		return "The file is empty";
	if (len > IPVR_IMAGE_MAX_SIZE)
		return "The file is too large: an image has at most 64 MiB";
	if (len >= BIT_PREAMBLE_LEN && !memcmp(file, BIT_PREAMBLE, BIT_PREAMBLE_LEN))
		return "The file is a bare .bit file, which mkimage can make an image of";
	if (memcmp(file, IPVR_IMAGE_MAGIC, len < sizeof(header.magic) ? len : sizeof(header.magic)))
		return "The file is not a card image";
	if (!take(&cursor, sizeof(header)))
		return "The image is truncated";

	memcpy(&header, file, sizeof(header));
	image->version = number(&header.version, 4);
	image->crc = number(&header.crc, 4);
	if (image->version != IPVR_IMAGE_VERSION)
		return "The image's format is of an unknown version";
	if (len < number(&header.size, 4))
		return "The image is truncated";
	if (len > number(&header.size, 4))
		return "The file is longer than its image";
	if (image->crc != checksum((const __u8 *)file + summed, len - summed))
		return "The image is corrupt: its checksum is wrong";

	image->kind = number(&header.kind, 4);
	image->idcode = number(&header.idcode, 4);
	image->shell = number(&header.shell, 4);
	image->registers = number(&header.registers, 4);
	image->caps.features = number(&header.features, 4);
	image->caps.routers = number(&header.routers, 4);
	image->caps.ifaces = number(&header.ifaces, 4);
	image->caps.buckets = number(&header.buckets, 4);
	image->caps.hops = number(&header.hops, 4);
	return parse_bit_file(image, &cursor);
}
EXPORT_SYMBOL_GPL(ipvr_image_parse);
