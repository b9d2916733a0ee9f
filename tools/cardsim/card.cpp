// SPDX-License-Identifier: GPL-2.0
#include "card.h"

#include <err.h>
#include <utility>

static constexpr unsigned int RESET_CYCLES = 16;
static constexpr unsigned int REGISTER_CYCLES = 100000;

Card::Card(const std::vector<int> &wire_fds) : dma(memory, config)
{
	for (int fd : wire_fds)
		wires.emplace_back(wires.size(), fd);
	rtl.reg_wstrb = 0xf;
	rtl.reg_bready = 1;
	rtl.reg_rready = 1;
	reset();
}

/* Lets the outputs follow the inputs, ready for sampling. */
void Card::settle()
{
	rtl.clk = 0;
	rtl.eval();
}

void Card::edge()
{
	sram.sample(rtl);
	if (!rtl.rst) {
		dma.sample(rtl);
		for (Wire &wire : wires)
			wire.sample(rtl);
	}

	rtl.clk = 1;
	rtl.eval();
	interrupt |= rtl.irq != 0;

	sram.drive(rtl);
	dma.drive(rtl);
	for (Wire &wire : wires)
		wire.drive(rtl);
}

void Card::cycle()
{
	settle();
	edge();
}

void Card::reset()
{
	config.reset();
	dma.reset();
	for (Wire &wire : wires)
		wire.reset();

	rtl.rst = 1;
	for (unsigned int i = 0; i < RESET_CYCLES; i++)
		cycle();
	rtl.rst = 0;
	cycle();
	interrupt = false;
}

uint32_t Card::read(uint32_t offset)
{
	rtl.reg_araddr = offset;
	rtl.reg_arvalid = 1;
	for (unsigned int i = 0; i < REGISTER_CYCLES; i++) {
		settle();

		bool taken = rtl.reg_arready, done = rtl.reg_rvalid;
		uint32_t val = rtl.reg_rresp ? ~0u : rtl.reg_rdata;

		edge();
		rtl.reg_arvalid &= !taken;
		if (done)
			return val;
	}
	errx(1, "the RTL did not answer a read of register %#x", offset);
}

void Card::write(uint32_t offset, uint32_t val)
{
	rtl.reg_awaddr = offset;
	rtl.reg_wdata = val;
	rtl.reg_awvalid = 1;
	rtl.reg_wvalid = 1;
	for (unsigned int i = 0; i < REGISTER_CYCLES; i++) {
		settle();

		bool addr_taken = rtl.reg_awready, data_taken = rtl.reg_wready;
		bool done = rtl.reg_bvalid;

		edge();
		rtl.reg_awvalid &= !addr_taken;
		rtl.reg_wvalid &= !data_taken;
		if (done)
			return;
	}
	errx(1, "the RTL did not answer a write of register %#x", offset);
}

bool Card::busy() const
{
	if (!rtl.idle || dma.busy())
		return true;
	for (const Wire &wire : wires)
		if (wire.busy(rtl))
			return true;
	return false;
}

void Card::run(unsigned int cycles)
{
	while (cycles-- && busy())
		cycle();
}

bool Card::take_interrupt()
{
	return std::exchange(interrupt, false);
}
