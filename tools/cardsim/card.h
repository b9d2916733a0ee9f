/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <chrono>
#include <memory>
#include <vector>

#include "board.h"
#include "config.h"
#include "dma.h"
#include "faults.h"
#include "fpga.h"
#include "memory.h"
#include "sram.h"
#include "wire.h"

/* The RTL on its board.  Each model of the board samples the RTL's outputs
 * before a clock edge and drives its inputs afterwards.
 */
class Card {
public:
	explicit Card(const std::vector<int> &wire_fds);

	/* Configures the FPGA from its flash.  Only the SRAM keeps its state. */
	void power_up();
	/* A register access, for which the clock runs as long as it takes. */
	uint32_t read(uint32_t offset);
	void write(uint32_t offset, uint32_t val);
	/* Configuration space, with the simulator's own registers at its end. */
	uint32_t config_read(uint32_t addr, unsigned int len) const;
	void config_write(uint32_t addr, uint32_t val, unsigned int len);

	/* How long run() can wait for an input, as poll() takes it. */
	int patience_ms() const;
	/* Runs the clock until the card is idle, for this many cycles at most. */
	void run(unsigned int cycles);
	/* Whether an interrupt line has fired since the last call. */
	bool take_interrupt();

	Config config;
	Memory memory;
	std::vector<Wire> wires;

private:
	using Clock = std::chrono::steady_clock;

	bool busy() const;
	void read_clock();
	void settle();
	void cycle();
	uint32_t bus_read(uint32_t offset);
	void bus_write(uint32_t offset, uint32_t val);
	void leave();
	void inject(uint32_t wanted);

	std::unique_ptr<Rtl> rtl;
	Faults faults;
	Fpga fpga;
	Sram sram;
	Dma dma;
	bool interrupt = false;
	bool away = false;	/* off the bus and the wires */
	Clock::time_point back_at;
	uint64_t now_ns = 0;
	uint32_t accesses = 0, checks = 0, upsets = 0;
};
