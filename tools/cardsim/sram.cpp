// SPDX-License-Identifier: GPL-2.0
#include "sram.h"

#include <random>

/* Memory powers up holding rubbish, which shows up a reliance on zeroes. */
Sram::Sram() : words(1 << SRAM_ADDR_BITS)
{
	std::mt19937_64 rubbish;

	for (uint64_t &word : words)
		word = rubbish();
}

void Sram::sample(bool enable, bool write, uint32_t addr, uint64_t word)
{
	if (enable && write)
		words[addr] = word;
	else if (enable)
		reads[now] = words[addr];
	now = (now + 1) % SRAM_LATENCY;
}

uint32_t Sram::upset(uint32_t low)
{
	uint32_t count = 0;

	for (uint64_t &word : words) {
		bool struck = uint32_t(word) == low;

		word ^= struck;
		count += struck;
	}
	return count;
}
