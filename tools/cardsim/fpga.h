/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <string>

#include "board.h"
#include "plane.h"

/* The FPGA's configuration port, and the plane that it last made.
 * docs/images.md describes the bitstream.
 */
class Fpga {
public:
	/* Makes the plane that the board's flash names. */
	void power_up();
	void sample(const Rtl &rtl);
	void drive(Rtl &rtl) const;

	std::unique_ptr<Plane> plane;
	/* So many of the next bitstreams fail after their first frames. */
	unsigned int doomed = 0;

private:
	void take(uint32_t word);
	void write(uint32_t word);
	void command(uint32_t code);
	void write_frames(uint32_t word);
	void finish();
	void refuse(const char *why);

	/* How far the current bitstream has got. */
	struct Progress {
		bool synced, failed;
		bool whole;	/* it is for the flash, not for the region */
		bool identified, writable, checked, started;
		unsigned int reg;
		uint32_t words_left;	/* of the packet */
		uint32_t crc;
		std::string name;
	} now = {};
	bool done = false;
	std::string flash = "programmable";
};
