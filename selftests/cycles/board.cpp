// SPDX-License-Identifier: GPL-2.0
#include "board.h"

#include <cstring>
#include <err.h>
#include <random>

static constexpr unsigned int RESET_CYCLES = 16, REGISTER_CYCLES = 1000;
static constexpr unsigned int SRAM_WORD_BYTES = CARD_SRAM_WORD_BITS / 8;

Board::Board(size_t host_words) : memory(host_words)
{
	std::mt19937_64 rubbish;

	for (Sram &sram : srams)
		while (sram.words.size() < SRAM_WORDS)
			sram.words.push_back(rubbish());

	rtl.link = rtl.tx_tready = BIT(PORTS) - 1;
	rtl.cfg_done = rtl.reg_bready = rtl.reg_rready = 1;
	rtl.reg_wstrb = 0xf;
	rtl.rst = 1;
	while (cycle < RESET_CYCLES)
		run_cycle();
	rtl.rst = 0;
}

/* The data pins show rubbish except in the one cycle for which a read is due. */
void Board::sample_srams()
{
	for (unsigned int i = 0; i < CARD_SRAMS; i++) {
		uint64_t &read = srams[i].reads[cycle % CARD_SRAM_LATENCY];

		read = cycle * 0x9e3779b97f4a7c15;
		if (!(rtl.sram_en & BIT(i)))
			continue;

		uint64_t &word = srams[i].words[get_pins(rtl.sram_addr, i * CARD_SRAM_ADDR_BITS,
							 CARD_SRAM_ADDR_BITS)];

		if (rtl.sram_we & BIT(i)) {
			memcpy(&word, pins(rtl.sram_wdata) + i * SRAM_WORD_BYTES, sizeof(word));
			sram_writes++;
		} else {
			read = word;
			sram_reads++;
		}
	}
}

void Board::sample_bridge()
{
	if (rtl.reg_awvalid && rtl.reg_awready)
		posted.pop_front();

	if (rtl.dma_rvalid && rtl.dma_rready)
		reading = { reading.word + 1, reading.beats - 1, 0 };
	if (rtl.dma_arvalid && rtl.dma_arready)
		reading = { rtl.dma_araddr / 8, rtl.dma_arlen + 1u, cycle + dma_latency };

	if (rtl.dma_bvalid && rtl.dma_bready)
		responding = false;
	if (rtl.dma_wvalid && rtl.dma_wready) {
		memory.at(writing.word++) = rtl.dma_wdata;
		responding = !--writing.beats;
	}
	if (rtl.dma_awvalid && rtl.dma_awready)
		writing = { rtl.dma_awaddr / 8, rtl.dma_awlen + 1u, 0 };
}

void Board::drive()
{
	for (unsigned int i = 0; i < CARD_SRAMS; i++)
		memcpy(pins(rtl.sram_rdata) + i * SRAM_WORD_BYTES,
		       &srams[i].reads[cycle % CARD_SRAM_LATENCY], sizeof(uint64_t));

	rtl.reg_awvalid = rtl.reg_wvalid = !posted.empty();
	if (!posted.empty())
		std::tie(rtl.reg_awaddr, rtl.reg_wdata) = posted.front();

	rtl.dma_arready = !reading.beats;
	rtl.dma_rvalid = reading.beats && cycle >= reading.due;
	rtl.dma_rlast = reading.beats == 1;
	rtl.dma_rdata = rtl.dma_rvalid ? memory.at(reading.word) : 0;
	rtl.dma_awready = !writing.beats && !responding;
	rtl.dma_wready = writing.beats != 0;
	rtl.dma_bvalid = responding;
}

void Board::settle()
{
	rtl.clk = 0;
	rtl.eval();
}

void Board::edge()
{
	sample_srams();
	if (!rtl.rst)
		sample_bridge();
	rtl.clk = 1;
	rtl.eval();
	cycle++;
	drive();
}

void Board::run_cycle()
{
	settle();
	edge();
}

uint32_t Board::read(uint32_t offset)
{
	bool asked = false;

	for (unsigned int i = 0; i < REGISTER_CYCLES; i++) {
		rtl.reg_araddr = offset;
		rtl.reg_arvalid = !asked && posted.empty() && !rtl.reg_bvalid;
		settle();

		bool done = rtl.reg_rvalid;
		uint32_t val = rtl.reg_rdata;

		asked |= rtl.reg_arvalid && rtl.reg_arready;
		edge();
		if (done)
			return val;
	}
	errx(1, "the RTL did not answer a read of register %#x", offset);
}
