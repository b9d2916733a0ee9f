/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <vector>

#include "board.h"
#include "config.h"
#include "dma.h"
#include "memory.h"
#include "sram.h"
#include "wire.h"

/* The RTL on its board.  Each model of the board samples the RTL's outputs
 * before a clock edge and drives its inputs afterwards.
 */
class Card {
public:
	explicit Card(const std::vector<int> &wire_fds);

	void reset();
	/* A register access, for which the clock runs as long as it takes. */
	uint32_t read(uint32_t offset);
	void write(uint32_t offset, uint32_t val);

	bool busy() const;
	/* Runs the clock until the card is idle, for this many cycles at most. */
	void run(unsigned int cycles);
	/* Whether an interrupt line has fired since the last call. */
	bool take_interrupt();

	Config config;
	Memory memory;
	std::vector<Wire> wires;

private:
	void settle();
	void edge();
	void cycle();

	Rtl rtl;
	Sram sram;
	Dma dma;
	bool interrupt = false;
};
