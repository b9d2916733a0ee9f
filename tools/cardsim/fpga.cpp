// SPDX-License-Identifier: GPL-2.0
#include "fpga.h"

#include <err.h>

static constexpr uint32_t SYNC_WORD = 0xaa995566;
static constexpr uint32_t CRC32C = 0x82f63b78;
static constexpr uint32_t IDCODE_PART = 0x0fffffff;
static constexpr size_t NAME_BYTES = 32;

enum { OP_WRITE = 2 };
enum { REG_CRC = 0, REG_FAR = 1, REG_FDRI = 2, REG_CMD = 4, REG_IDCODE = 12 };
enum { CMD_WCFG = 1, CMD_START = 5, CMD_RCRC = 7, CMD_DESYNC = 13 };

void Fpga::power_up()
{
	plane = Plane::create(flash);
	done = true;
	now = {};
}

void Fpga::refuse(const char *why)
{
	warnx("the configuration port refused a bitstream: %s", why);
	now.failed = true;
}

/* In the region, the first word ends the old plane, whatever becomes of the rest. */
void Fpga::write_frames(uint32_t word)
{
	if (!now.identified || !now.writable)
		return refuse("frames came before IDCODE or WCFG");
	if (now.name.empty() && !now.whole) {
		plane = Plane::none();
		done = false;
	}
	for (int shift = 24; shift >= 0 && now.name.size() < NAME_BYTES; shift -= 8)
		now.name += static_cast<char>(word >> shift);
	now.checked = now.started = false;
	if (doomed && now.name.size() == NAME_BYTES) {
		doomed--;
		now.failed = true;
	}
}

void Fpga::finish()
{
	if (!now.started || !now.checked)
		return refuse("it ended without START or a CRC");

	auto next = Plane::create(now.name.c_str());

	if (!next)
		return refuse("its frames are no plane of this simulator");
	if (now.whole) {
		flash = now.name.c_str();
	} else {
		plane = std::move(next);
		done = true;
	}
	now = {};
}

void Fpga::command(uint32_t code)
{
	switch (code) {
	case CMD_WCFG:
		now.writable = true;
		break;
	case CMD_START:
		now.started = true;
		break;
	case CMD_RCRC:
		now.crc = 0;
		break;
	case CMD_DESYNC:
		finish();
		break;
	}
}

void Fpga::write(uint32_t word)
{
	if (now.reg == REG_CRC) {
		if (word != now.crc)
			return refuse("its CRC is wrong");
		now.checked = true;
		now.crc = 0;
		return;
	}

	uint64_t bits = static_cast<uint64_t>(now.reg) << 32 | word;

	for (int i = 0; i < 37; i++, bits >>= 1)
		now.crc = now.crc >> 1 ^ ((now.crc ^ bits) & 1 ? CRC32C : 0);

	if (now.reg == REG_FDRI)
		write_frames(word);
	else if (now.reg == REG_FAR)
		now.whole = !word;
	else if (now.reg == REG_CMD)
		command(word);
	else if (now.reg == REG_IDCODE && (word ^ IDCODE) & IDCODE_PART)
		refuse("it is for another part");
	else if (now.reg == REG_IDCODE)
		now.identified = true;
}

void Fpga::take(uint32_t word)
{
	unsigned int type = word >> 29;
	bool writes = (word >> 27 & 3) == OP_WRITE;

	if (!now.synced) {
		now.synced = word == SYNC_WORD;
	} else if (now.words_left) {
		now.words_left--;
		write(word);
	} else if (type != 1 && type != 2) {
		refuse("a packet has no known type");
	} else if (writes && type == 1) {
		now.reg = word >> 13 & 0x1f;
		now.words_left = word & 0x7ff;
	} else if (writes) {
		now.words_left = word & 0x7ffffff;
	}
}

/* After an error the port discards words until the next abort. */
void Fpga::sample(const Rtl &rtl)
{
	if (rtl.cfg_abort)
		now = {};
	else if (rtl.cfg_valid && !now.failed)
		take(rtl.cfg_data);
}

void Fpga::drive(Rtl &rtl) const
{
	rtl.cfg_ready = 1;
	rtl.cfg_done = done;
	rtl.cfg_error = now.failed;
}
