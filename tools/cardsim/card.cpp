// SPDX-License-Identifier: GPL-2.0
#include "card.h"

#include <err.h>
#include <utility>

static constexpr unsigned int RESET_CYCLES = 16;
static constexpr unsigned int REGISTER_CYCLES = 100000;

/* How long the FPGA takes to configure itself. */
static constexpr std::chrono::milliseconds RESTART_TIME(300);
static constexpr int AWAY_POLL_MS = 10;

enum { CONFIG_FAULTS = 0xf0, CONFIG_ACCESSES = 0xf4, CONFIG_CHECKS = 0xf8, CONFIG_UPSET = 0xfc };

Card::Card(const std::vector<int> &wire_fds) : dma(memory, config, faults)
{
	for (int fd : wire_fds)
		wires.emplace_back(wires.size(), fd);
	power_up();
}

/* The card's time advances in steps, one for each run of cycles. */
void Card::read_clock()
{
	now_ns = std::chrono::nanoseconds(Clock::now().time_since_epoch()).count();
}

/* Lets the outputs follow the inputs, ready for sampling. */
void Card::settle()
{
	rtl->clk = 0;
	fpga.plane->settle(*rtl);
}

/* Starts and ends with everything settled. */
void Card::cycle()
{
	fpga.plane->edge(*rtl, sram, now_ns);
	if (!rtl->rst) {
		fpga.sample(*rtl);
		dma.sample(*rtl);
		for (Wire &wire : wires)
			wire.sample(*rtl);
	}

	rtl->clk = 1;
	rtl->eval();
	interrupt |= rtl->irq != 0;

	fpga.drive(*rtl);
	dma.drive(*rtl);
	for (Wire &wire : wires)
		wire.drive(*rtl);
	settle();
}

/* The card drops off the bus until it has configured itself anew. */
void Card::leave()
{
	config.reset();
	dma.reset();
	for (Wire &wire : wires)
		wire.reset();
	faults.active &= Faults::bit(Faults::REMOVED);
	interrupt = false;
	away = true;
	back_at = Clock::now() + RESTART_TIME;
}

void Card::power_up()
{
	leave();
	away = false;
	/* The new model takes the old one's name. */
	rtl.reset();
	rtl = std::make_unique<Rtl>();
	fpga.power_up();

	rtl->reg_wstrb = 0xf;
	rtl->reg_bready = 1;
	rtl->reg_rready = 1;
	rtl->rst = 1;
	settle();
	for (unsigned int i = 0; i < RESET_CYCLES; i++)
		cycle();
	rtl->rst = 0;
	settle();
	cycle();
	interrupt = false;
}

uint32_t Card::bus_read(uint32_t offset)
{
	read_clock();
	rtl->reg_araddr = offset;
	rtl->reg_arvalid = 1;
	for (unsigned int i = 0; i < REGISTER_CYCLES; i++) {
		settle();

		bool taken = rtl->reg_arready, done = rtl->reg_rvalid;
		uint32_t val = rtl->reg_rresp ? ~0u : rtl->reg_rdata;

		cycle();
		rtl->reg_arvalid &= !taken;
		if (done)
			return val;
	}
	errx(1, "the RTL did not answer a read of register %#x", offset);
}

void Card::bus_write(uint32_t offset, uint32_t val)
{
	read_clock();
	rtl->reg_awaddr = offset;
	rtl->reg_wdata = val;
	rtl->reg_awvalid = 1;
	rtl->reg_wvalid = 1;
	for (unsigned int i = 0; i < REGISTER_CYCLES; i++) {
		settle();

		bool addr_taken = rtl->reg_awready, data_taken = rtl->reg_wready;
		bool done = rtl->reg_bvalid;

		cycle();
		rtl->reg_awvalid &= !addr_taken;
		rtl->reg_wvalid &= !data_taken;
		if (done)
			return;
	}
	errx(1, "the RTL did not answer a write of register %#x", offset);
}

bool Card::busy() const
{
	if (!rtl->idle || dma.busy())
		return true;
	for (const Wire &wire : wires)
		if (wire.busy(*rtl))
			return true;
	return false;
}

uint32_t Card::read(uint32_t offset)
{
	/* The driver's periodic check, whose count says only how much time passed. */
	(offset == IPVR_REG_STATE || offset == IPVR_REG_WAITING ? checks : accesses)++;
	return faults.has(Faults::ALL_ONES) ? ~0u : bus_read(offset);
}

void Card::write(uint32_t offset, uint32_t val)
{
	accesses++;
	if (faults.admit(offset, val))
		bus_write(offset, val);
	if (rtl->cfg_restart)
		leave();
}

void Card::inject(uint32_t wanted)
{
	faults.active = wanted;
	fpga.doomed += faults.take(Faults::FAILED_LOAD);
	if (faults.take(Faults::LOST_CONFIG))
		power_up();
	if (faults.has(Faults::REMOVED))
		leave();
}

uint32_t Card::config_read(uint32_t addr, unsigned int len) const
{
	switch (away ? ~0u : addr) {
	case CONFIG_UPSET:
		return upsets;
	case CONFIG_FAULTS:
		return faults.active;
	case CONFIG_ACCESSES:
		return accesses;
	case CONFIG_CHECKS:
		return checks;
	case ~0u:
		return ~0u;
	default:
		return config.read(addr, len);
	}
}

void Card::config_write(uint32_t addr, uint32_t val, unsigned int len)
{
	if (addr == CONFIG_UPSET)
		upsets = sram.upset(val);
	else if (addr == CONFIG_FAULTS)
		inject(val);
	else if (!away)
		config.write(addr, val, len);
}

int Card::patience_ms() const
{
	return away ? AWAY_POLL_MS : busy() ? 0 : -1;
}

void Card::run(unsigned int cycles)
{
	if (away) {
		for (Wire &wire : wires)
			wire.discard();
		if (faults.has(Faults::REMOVED) || Clock::now() < back_at)
			return;
		power_up();
	}
	read_clock();
	while (cycles-- && busy())
		cycle();
}

bool Card::take_interrupt()
{
	return std::exchange(interrupt, false) && !faults.has(Faults::DEAD_INTERRUPT) &&
	       !faults.take(Faults::LOST_INTERRUPT);
}
