// SPDX-License-Identifier: GPL-2.0
#include "sram.h"

#include <random>

/* Memory powers up holding rubbish, which shows up a reliance on zeroes. */
Sram::Sram() : words(1 << SRAM_ADDR_BITS)
{
	std::mt19937 rubbish;

	for (Word &word : words) {
		word[0] = rubbish();
		word[1] = rubbish();
	}
}

void Sram::sample(const Rtl &rtl)
{
	if (rtl.sram_en && rtl.sram_we)
		words[rtl.sram_addr] = rtl.sram_wdata;
	else if (rtl.sram_en)
		reads[now] = words[rtl.sram_addr];
	now = (now + 1) % SRAM_LATENCY;
}
