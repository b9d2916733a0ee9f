// SPDX-License-Identifier: GPL-2.0
/* The memories that hold programs: the stages' rows, instructions and entries. */
#include <linux/log2.h>
#include <uapi/linux/ipvr_table.h>

#include "card.h"

static_assert(IPVR_HW_PICKS == IPVR_PICKS);
static_assert(IPVR_HW_GRANULE == IPVR_GRANULE);
static_assert(BIT(HWEIGHT64(IPVR_HW_PICK_OFFSET)) == IPVR_PICK_OFFSETS);
static_assert(BIT(HWEIGHT64(IPVR_HW_SEARCH_GRANULE)) == IPVR_MAX_GRANULES);
static_assert(BIT(HWEIGHT64(IPVR_HW_HEAD_NEXT)) == IPVR_MAX_INSTRUCTIONS);

static_assert((int)IPVR_HW_BASE_L2 == IPVR_BASE_L2);
static_assert((int)IPVR_HW_BASE_L3 == IPVR_BASE_L3);
static_assert((int)IPVR_HW_BASE_L4 == IPVR_BASE_L4);
static_assert((int)IPVR_HW_BASE_META == IPVR_BASE_META);
static_assert((int)IPVR_HW_BASE_IPV4 == IPVR_BASE_IPV4);
static_assert((int)IPVR_HW_BASE_IPV6 == IPVR_BASE_IPV6);
static_assert((int)IPVR_HW_BASE_ARP == IPVR_BASE_ARP);
static_assert((int)IPVR_HW_BASE_TCP == IPVR_BASE_TCP);
static_assert((int)IPVR_HW_BASE_UDP == IPVR_BASE_UDP);
static_assert((int)IPVR_HW_BASE_ICMP == IPVR_BASE_ICMP);
static_assert((int)IPVR_HW_BASE_PORTS == IPVR_BASE_PORTS);
static_assert((int)IPVR_HW_BASE_NONE == IPVR_BASES);

static_assert((int)IPVR_HW_VERB_MATCH == IPVR_VERB_MATCH);
static_assert((int)IPVR_HW_VERB_SET == IPVR_VERB_SET);
static_assert((int)IPVR_HW_VERB_ADD == IPVR_VERB_ADD);
static_assert((int)IPVR_HW_VERB_SUB == IPVR_VERB_SUB);

static_assert((int)IPVR_HW_FATE_KEEP == IPVR_ROW_KEEP);
static_assert((int)IPVR_HW_FATE_ROUTE == IPVR_ROW_ROUTE);
static_assert((int)IPVR_HW_FATE_OUTPUT == IPVR_ROW_OUTPUT);
static_assert((int)IPVR_HW_FATE_BACK == IPVR_ROW_BACK);
static_assert((int)IPVR_HW_FATE_DROP == IPVR_ROW_DROP);
static_assert((int)IPVR_HW_FATE_HOST == IPVR_ROW_HOST);

#define IPVR_MIN_STAGES		2
#define IPVR_MIN_STAGE_ROWS	16
#define IPVR_MIN_INSTRUCTIONS	64

/* The part of a PROGRAM's or a READ_PROGRAM's index that is not the address. */
#define IPVR_INDEX_MEMORY	GENMASK(31, 24)

/* A key is matched in parts of eight nibbles: its picks in pairs, and then their presence.
 * Each part has a word for each value of a nibble.
 */
#define IPVR_NIBBLE_BITS	4
#define IPVR_NIBBLE_VALUES	16
#define IPVR_PART_NIBBLES	8
#define IPVR_PICK_PARTS		(IPVR_PICKS / 2)

static_assert((IPVR_PICK_PARTS + 1) * IPVR_NIBBLE_VALUES == IPVR_HW_GRANULE_WORDS);

/* What SHIFT holds for a source that doesn't move. */
#define IPVR_SHIFT_BIAS		16

static void ipvr_memory_write(struct ipvr_pci *pci, enum ipvr_hw_memory memory, u32 addr,
			      const u64 *words, u16 count)
{
	ipvr_cmd_queue(pci, IPVR_HW_OP_PROGRAM, FIELD_PREP(IPVR_INDEX_MEMORY, memory) | addr,
		       count, words, count);
}

static const __le64 *ipvr_memory_read(struct ipvr_pci *pci, enum ipvr_hw_memory memory,
				      u32 addr, u16 count)
{
	return ipvr_cmd_read(pci, IPVR_HW_OP_READ_PROGRAM,
			     FIELD_PREP(IPVR_INDEX_MEMORY, memory) | addr, count);
}

static bool ipvr_size_ok(u32 size, u32 min, u32 max)
{
	return is_power_of_2(size) && size >= min && size <= max;
}

static bool ipvr_shape_ok(const struct ipvr_shape *shape)
{
	return ipvr_size_ok(shape->stage_rows, IPVR_MIN_STAGE_ROWS, IPVR_MAX_STAGE_ROWS) &&
	       ipvr_size_ok(shape->stages, IPVR_MIN_STAGES,
			    IPVR_MAX_GRANULES * IPVR_GRANULE / shape->stage_rows) &&
	       ipvr_size_ok(shape->instructions, IPVR_MIN_INSTRUCTIONS, IPVR_MAX_INSTRUCTIONS);
}

/* A plane whose shape is of no use gets none, and still routes. */
void ipvr_shape_read(struct ipvr_pci *pci)
{
	const __le64 *words = ipvr_memory_read(pci, IPVR_HW_MEMORY_SHAPE, 0, 1);
	struct ipvr_shape shape;
	u64 word;

	if (!words)
		return;

	word = le64_to_cpu(READ_ONCE(words[0]));
	shape.stages = FIELD_GET(IPVR_HW_SHAPE_STAGES, word);
	shape.stage_rows = FIELD_GET(IPVR_HW_SHAPE_STAGE_ROWS, word);
	shape.instructions = FIELD_GET(IPVR_HW_SHAPE_INSTRUCTIONS, word);
	if (!ipvr_shape_ok(&shape)) {
		dev_err(pci->dev, "cannot use %u stages of %u rows, with %u instructions: programs stay in software\n",
			shape.stages, shape.stage_rows, shape.instructions);
		return;
	}
	pci->card.shape = shape;
}

/* Sets bit @row, in a part's @words, for each nibble that @value and @mask accept. */
static void ipvr_part_accept(u64 *words, unsigned int row, u32 value, u32 mask)
{
	unsigned int place, nibble;

	for (place = 0; place < IPVR_PART_NIBBLES; place++) {
		for (nibble = 0; nibble < IPVR_NIBBLE_VALUES; nibble++)
			if (!((nibble ^ value) & mask & (IPVR_NIBBLE_VALUES - 1)))
				words[nibble] |= BIT_ULL(place * IPVR_GRANULE + row);
		value >>= IPVR_NIBBLE_BITS;
		mask >>= IPVR_NIBBLE_BITS;
	}
}

static u32 ipvr_pick_pair(const u16 *picks, unsigned int part)
{
	return (u32)picks[2 * part + 1] << IPVR_PICK_BITS | picks[2 * part];
}

static void ipvr_rows_set_bits(struct ipvr_pci *pci, u32 granule, const struct ipvr_row *rows)
{
	u64 words[IPVR_HW_GRANULE_WORDS] = {};
	unsigned int i, part;

	for (i = 0; i < IPVR_GRANULE; i++) {
		const struct ipvr_row *row = &rows[i];

		if (!row->used)
			continue;
		for (part = 0; part < IPVR_PICK_PARTS; part++)
			ipvr_part_accept(&words[part * IPVR_NIBBLE_VALUES], i,
					 ipvr_pick_pair(row->value, part),
					 ipvr_pick_pair(row->mask, part));
		ipvr_part_accept(&words[IPVR_PICK_PARTS * IPVR_NIBBLE_VALUES], i,
				 row->present, row->present);
	}
	ipvr_memory_write(pci, IPVR_HW_MEMORY_BITS, granule * IPVR_HW_GRANULE_STRIDE,
			  words, ARRAY_SIZE(words));
}

static u64 ipvr_result_word(const struct ipvr_result *result)
{
	return FIELD_PREP(IPVR_HW_RESULT_NEXT, result->next) |
	       FIELD_PREP(IPVR_HW_RESULT_IFACE, result->iface) |
	       FIELD_PREP(IPVR_HW_RESULT_FATE, result->fate) |
	       FIELD_PREP(IPVR_HW_RESULT_COUNT, result->count);
}

void ipvr_rows_set(struct ipvr_pci *pci, u32 granule, const struct ipvr_row *rows)
{
	static const u64 zeroes[IPVR_GRANULE * IPVR_ROW_COUNT_WORDS];
	u32 first = granule * IPVR_GRANULE, i;
	unsigned long counting = 0;
	u64 results[IPVR_GRANULE];

	for (i = 0; i < IPVR_GRANULE; i++) {
		results[i] = ipvr_result_word(&rows[i].result);
		if (rows[i].result.count)
			counting |= BIT(i);
	}

	ipvr_rows_set_bits(pci, granule, rows);
	ipvr_memory_write(pci, IPVR_HW_MEMORY_RESULT, first, results, ARRAY_SIZE(results));

	/* One command runs from the first row that counts to the first word of the last. */
	if (counting)
		ipvr_memory_write(pci, IPVR_HW_MEMORY_COUNTS,
				  (first + __ffs(counting)) * IPVR_ROW_COUNT_WORDS, zeroes,
				  (__fls(counting) - __ffs(counting)) * IPVR_ROW_COUNT_WORDS + 1);
}

int ipvr_rows_read_counts(struct ipvr_pci *pci, u32 first, u32 len, struct ipvr_count *counts)
{
	const __le64 *words;
	u32 i;

	words = ipvr_memory_read(pci, IPVR_HW_MEMORY_COUNTS, first * IPVR_ROW_COUNT_WORDS,
				 len * IPVR_ROW_COUNT_WORDS);
	if (!words)
		return -EIO;

	for (i = 0; i < len; i++, words += IPVR_ROW_COUNT_WORDS) {
		counts[i].packets = le64_to_cpu(words[0]);
		counts[i].bytes = le64_to_cpu(words[1]);
	}
	return 0;
}

/* Half of an instruction's picks, the first lowest. */
static u64 ipvr_picks_field(const struct ipvr_pick *picks)
{
	const unsigned int bits = HWEIGHT64(IPVR_HW_HEAD_PICKS) / IPVR_FIELD_PICKS;
	u64 field = 0;
	unsigned int i;

	for (i = 0; i < IPVR_FIELD_PICKS; i++)
		field |= (FIELD_PREP(IPVR_HW_PICK_OFFSET, picks[i].offset) |
			  FIELD_PREP(IPVR_HW_PICK_BASE, picks[i].base) |
			  FIELD_PREP(IPVR_HW_PICK_HALF, picks[i].half) |
			  FIELD_PREP(IPVR_HW_PICK_OPTIONAL, picks[i].optional)) << (i * bits);
	return field;
}

static u64 ipvr_search_word(const struct ipvr_search *search)
{
	return FIELD_PREP(IPVR_HW_SEARCH_GRANULE, search->granule) |
	       FIELD_PREP(IPVR_HW_SEARCH_GRANULES, search->granules) |
	       FIELD_PREP(IPVR_HW_SEARCH_JOIN, search->join) |
	       FIELD_PREP(IPVR_HW_SEARCH_MORE, search->more) |
	       FIELD_PREP(IPVR_HW_SEARCH_IF_OUTPUT, search->if_output);
}

void ipvr_instruction_set(struct ipvr_pci *pci, u32 number,
			  const struct ipvr_instruction *instruction)
{
	const struct ipvr_write *write = &instruction->write;
	u64 low = ipvr_picks_field(instruction->picks);
	u64 high = ipvr_picks_field(instruction->picks + IPVR_FIELD_PICKS);
	u64 head, body, argument;

	head = FIELD_PREP(IPVR_HW_HEAD_PICKS, low) |
	       FIELD_PREP(IPVR_HW_HEAD_NEXT, instruction->next);
	body = FIELD_PREP(IPVR_HW_BODY_PICKS, high) |
	       FIELD_PREP(IPVR_HW_BODY_VERB, instruction->verb);

	if (instruction->verb == IPVR_VERB_MATCH) {
		argument = ipvr_search_word(&instruction->search);
	} else {
		head |= FIELD_PREP(IPVR_HW_HEAD_LOW, write->low);
		body |= FIELD_PREP(IPVR_HW_BODY_HIGH, write->high) |
			FIELD_PREP(IPVR_HW_BODY_SHIFT, write->shift + IPVR_SHIFT_BIAS) |
			FIELD_PREP(IPVR_HW_BODY_FROM, write->from) |
			FIELD_PREP(IPVR_HW_BODY_CHECKSUM, write->checksum);
		argument = write->argument;
	}

	ipvr_memory_write(pci, IPVR_HW_MEMORY_HEAD, number, &head, 1);
	ipvr_memory_write(pci, IPVR_HW_MEMORY_BODY, number, &body, 1);
	ipvr_memory_write(pci, IPVR_HW_MEMORY_ARGUMENT, number, &argument, 1);
}

void ipvr_entry_set(struct ipvr_pci *pci, u32 iface, u32 link, u16 start)
{
	u64 word = FIELD_PREP(IPVR_HW_ENTRY_LINK, link) | FIELD_PREP(IPVR_HW_ENTRY_START, start);

	ipvr_memory_write(pci, IPVR_HW_MEMORY_ENTRY, iface, &word, 1);
}
