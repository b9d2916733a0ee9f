/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "Vipvr_card.h"

/* The driver's register map, and the kernel's macros that it is written in. */
#define BIT(n)			(1u << (n))
#define BIT_ULL(n)		(1ull << (n))
#define GENMASK(high, low)	(~0u >> (31 - (high)) & ~0u << (low))
#define GENMASK_ULL(high, low)	(~0ull >> (63 - (high)) & ~0ull << (low))
#define FIELD_PREP(mask, val)	(uint64_t(val) << __builtin_ctzll(mask) & (mask))
#define FIELD_GET(mask, word)	(((word) & (mask)) >> __builtin_ctzll(mask))
#include "regs.h"

/* The Makefile gives the RTL the same values. */
constexpr unsigned int PORTS = CARD_PORTS;
constexpr unsigned int BUS_BYTES = CARD_DATA_WIDTH / 8;
constexpr unsigned int SRAM_WORDS = 1 << CARD_SRAM_ADDR_BITS;

/* Verilator keeps a vector of any width as little-endian bytes. */
template <class Vector> uint8_t *pins(Vector &vector)
{
	return reinterpret_cast<uint8_t *>(&vector);
}

template <class Vector> uint64_t get_pins(Vector &vector, unsigned int first, unsigned int count)
{
	uint64_t val = 0;

	for (unsigned int at = first + count; at-- > first;)
		val = val << 1 | (pins(vector)[at / 8] >> at % 8 & 1);
	return val;
}

template <class Vector>
void set_pins(Vector &vector, unsigned int first, unsigned int count, uint64_t val)
{
	for (unsigned int at = first; at < first + count; at++, val >>= 1)
		pins(vector)[at / 8] = (pins(vector)[at / 8] & ~BIT(at % 8)) | (val & 1) << at % 8;
}

/* The card's RTL with its SRAMs, and the bridge to the host's memory. */
class Board {
public:
	explicit Board(size_t host_words);

	/* A cycle is: set the inputs, settle(), read the outputs, edge(). */
	void settle();
	void edge();
	void run_cycle();

	/* Writes are posted: they happen in later cycles, in order. */
	void write(uint32_t offset, uint32_t val) { posted.push_back({ offset, val }); }
	uint32_t read(uint32_t offset);

	Vipvr_card rtl;
	std::vector<uint64_t> memory;	/* the host's, from address 0 */
	unsigned int dma_latency = 0;	/* cycles from a read's address to its data */
	uint64_t cycle = 0, sram_reads = 0, sram_writes = 0;

private:
	/* One port, which takes a read or a write in each cycle. */
	struct Sram {
		std::vector<uint64_t> words;
		uint64_t reads[CARD_SRAM_LATENCY];	/* in flight */
	};

	struct Burst {
		uint64_t word, beats, due;
	};

	void sample_srams();
	void sample_bridge();
	void drive();

	Sram srams[CARD_SRAMS];
	std::deque<std::pair<uint32_t, uint32_t>> posted;
	Burst reading = {}, writing = {};
	bool responding = false;
};
