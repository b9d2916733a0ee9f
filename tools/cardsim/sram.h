/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <vector>

#include "board.h"

/* A pipelined SRAM: the 64 bits of each word that a plane uses. */
class Sram {
public:
	Sram();

	void sample(bool enable, bool write, uint32_t addr, uint64_t word);
	/* Flips bit 0 of each word whose low half is @low.  Returns how many those were. */
	uint32_t upset(uint32_t low);
	uint64_t data() const { return reads[now]; }

private:
	std::vector<uint64_t> words;
	uint64_t reads[SRAM_LATENCY] = {};	/* in flight, the oldest at now */
	unsigned int now = 0;
};
