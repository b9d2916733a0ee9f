// SPDX-License-Identifier: GPL-2.0
#include "program.h"

#include <algorithm>
#include <err.h>
#include <netinet/in.h>

static constexpr unsigned int PICK_BITS = 11, KEY_NIBBLES = 4 * IPVR_HW_PICKS;
static constexpr uint16_t ALL = 0xffff;
static constexpr uint64_t ACCEPT = FIELD_PREP(IPVR_HW_RESULT_FATE, IPVR_HW_FATE_ROUTE) |
				   IPVR_HW_RESULT_COUNT;
static constexpr uint64_t REFUSE = FIELD_PREP(IPVR_HW_RESULT_FATE, IPVR_HW_FATE_DROP);

static constexpr uint16_t pick(unsigned int base, unsigned int offset)
{
	return FIELD_PREP(IPVR_HW_PICK_BASE, base) | FIELD_PREP(IPVR_HW_PICK_OFFSET, offset);
}

static constexpr uint16_t NONE = pick(IPVR_HW_BASE_NONE, 0);

Program::Program(Host &host) : host(host)
{
	if (!(host.board.read(IPVR_REG_CAP_FEATURES) & IPVR_REG_CAP_FEATURES_PROGRAMS))
		errx(1, "this profile runs no programs");
	stage_rows = FIELD_GET(IPVR_HW_SHAPE_STAGE_ROWS, host.read_program(IPVR_HW_MEMORY_SHAPE, 0));
}

uint16_t Program::add(const Picks &picks, uint64_t body, uint64_t argument, uint16_t next)
{
	uint64_t head = FIELD_PREP(IPVR_HW_HEAD_NEXT, next);

	for (unsigned int n = 0; n < IPVR_HW_PICKS / 2; n++) {
		head |= uint64_t(picks[n]) << n * PICK_BITS;
		body |= uint64_t(picks[IPVR_HW_PICKS / 2 + n]) << n * PICK_BITS;
	}
	instructions++;
	host.write_program(IPVR_HW_MEMORY_HEAD, instructions, { head });
	host.write_program(IPVR_HW_MEMORY_BODY, instructions, { body });
	host.write_program(IPVR_HW_MEMORY_ARGUMENT, instructions, { argument });
	return instructions;
}

void Program::add_granule(uint32_t granule, const Row *rows, size_t count)
{
	std::vector<uint64_t> bits(IPVR_HW_GRANULE_WORDS), results;

	for (size_t r = 0; r < count; r++) {
		uint8_t value[IPVR_HW_GRANULE_WORDS / 2] = {}, mask[sizeof(value)] = {};

		for (unsigned int n = 0; n < KEY_NIBBLES; n++) {
			value[n] = rows[r].value[n / 4] >> n % 4 * 4 & 15;
			mask[n] = rows[r].mask[n / 4] >> n % 4 * 4 & 15;
			if (mask[n])
				value[KEY_NIBBLES + n / 16] = mask[KEY_NIBBLES + n / 16] |= BIT(n / 4 % 4);
		}
		for (unsigned int n = 0; n < sizeof(value); n++)
			for (unsigned int v = 0; v < 16; v++)
				if (!((v ^ value[n]) & mask[n]))
					bits[n / 8 * 16 + v] |= BIT_ULL(n % 8 * 8 + r);
		results.push_back(rows[r].result);
		if (rows[r].result == ACCEPT)
			counting_row = granule * IPVR_HW_GRANULE + r;
	}
	host.write_program(IPVR_HW_MEMORY_BITS, granule * IPVR_HW_GRANULE_STRIDE, bits);
	host.write_program(IPVR_HW_MEMORY_RESULT, granule * IPVR_HW_GRANULE, results);
}

/* It takes a run of rows in each of as many stages as it needs, which are searched in turn. */
uint16_t Program::add_table(const Picks &picks, const std::vector<Row> &rows)
{
	uint16_t next = 0;

	for (size_t at = 0; at < rows.size(); at += IPVR_HW_GRANULE)
		add_granule(at / IPVR_HW_GRANULE, &rows[at],
			    std::min<size_t>(IPVR_HW_GRANULE, rows.size() - at));
	host.write_program(IPVR_HW_MEMORY_COUNTS, 2 * counting_row, { 0 });

	for (size_t stage = (rows.size() - 1) / stage_rows + 1; stage--;) {
		size_t first = stage * stage_rows, count = std::min<size_t>(stage_rows, rows.size() - first);

		next = add(picks, FIELD_PREP(IPVR_HW_BODY_VERB, IPVR_HW_VERB_MATCH),
			   FIELD_PREP(IPVR_HW_SEARCH_GRANULE, first / IPVR_HW_GRANULE) |
			   FIELD_PREP(IPVR_HW_SEARCH_GRANULES, (count - 1) / IPVR_HW_GRANULE + 1), next);
	}
	return next;
}

/* All passes but the last add 1 to meta.a, and that one checks the sum. */
uint16_t Program::of_passes(unsigned int passes)
{
	const Picks meta_a = { pick(IPVR_HW_BASE_META, 5), NONE, NONE, NONE, NONE, NONE, NONE, NONE };
	uint16_t start = add_table(meta_a, { { { uint16_t(passes - 1) }, { ALL }, ACCEPT }, { {}, {}, REFUSE } });

	while (--passes)
		start = add(meta_a, FIELD_PREP(IPVR_HW_BODY_VERB, IPVR_HW_VERB_ADD) |
				    FIELD_PREP(IPVR_HW_BODY_HIGH, 15), 1, start);
	return start;
}

/* The last rule accepts UDP, and the others refuse some TCP, so a frame meets them all. */
uint16_t Program::firewall(unsigned int rules, std::mt19937_64 &random)
{
	const Picks tuple = {
		pick(IPVR_HW_BASE_IPV4, 4), pick(IPVR_HW_BASE_IPV4, 6), pick(IPVR_HW_BASE_IPV4, 7),
		pick(IPVR_HW_BASE_IPV4, 8), pick(IPVR_HW_BASE_IPV4, 9), pick(IPVR_HW_BASE_PORTS, 0),
		pick(IPVR_HW_BASE_PORTS, 1), NONE,
	};
	std::vector<Row> rows(rules - 1, { { IPPROTO_TCP }, { 0xff }, REFUSE });

	for (Row &row : rows)
		for (unsigned int n = 1; tuple[n] != NONE; n++) {
			row.value[n] = random();
			row.mask[n] = ALL << random() % 17;
		}
	rows.push_back({ { IPPROTO_UDP }, { 0xff }, ACCEPT });
	rows.push_back({ {}, {}, REFUSE });
	return add_table(tuple, rows);
}
