/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include "host.h"

/* A program that counts and routes every frame of a trial, and drops whatever has gone wrong in
 * it.  Each takes the place of the last.
 */
class Program {
public:
	explicit Program(Host &host);

	/* Each returns the first instruction. */
	uint16_t of_passes(unsigned int passes);
	uint16_t firewall(unsigned int rules, std::mt19937_64 &random);

	uint64_t counted() { return host.read_program(IPVR_HW_MEMORY_COUNTS, 2 * counting_row); }

private:
	using Picks = std::array<uint16_t, IPVR_HW_PICKS>;

	/* It needs every pick that it doesn't ignore. */
	struct Row {
		Picks value, mask;
		uint64_t result;
	};

	uint16_t add(const Picks &picks, uint64_t body, uint64_t argument, uint16_t next);
	void add_granule(uint32_t granule, const Row *rows, size_t count);
	uint16_t add_table(const Picks &picks, const std::vector<Row> &rows);

	Host &host;
	uint32_t stage_rows, counting_row = 0;
	uint16_t instructions = 0;
};
