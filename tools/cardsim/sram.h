/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <vector>

#include "board.h"

/* A pipelined SRAM. */
class Sram {
public:
	Sram();

	void sample(const Rtl &rtl);
	void drive(Rtl &rtl) const { rtl.sram_rdata = reads[now]; }

private:
	using Word = std::remove_reference_t<decltype(Rtl::sram_rdata)>;

	std::vector<Word> words;
	Word reads[SRAM_LATENCY] = {};	/* in flight, the oldest at now */
	unsigned int now = 0;
};
