/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include "board.h"
#include "config.h"
#include "faults.h"
#include "memory.h"

/* The AXI4 slave through which the card reaches the guest's memory.  It serves
 * one read and one write burst at a time.  A burst that leaves RAM, or starts
 * while bus mastering is off, touches nothing and gets DECERR.
 */
class Dma {
public:
	Dma(const Memory &memory, const Config &config, const Faults &faults) :
		memory(memory), config(config), faults(faults) {}

	void reset();
	void sample(const Rtl &rtl);
	void drive(Rtl &rtl);
	bool busy() const { return read.beats || write.beats || responding; }

private:
	struct Burst {
		uint64_t addr;	/* of the next beat */
		unsigned int beats;	/* that are left */
		bool failed;
	};

	Burst start(const char *what, uint64_t addr, unsigned int len,
		    unsigned int size, unsigned int type) const;
	uint64_t *next_word(Burst &burst) const;
	void fetch();
	void sample_read(const Rtl &rtl);
	void sample_write(const Rtl &rtl);

	const Memory &memory;
	const Config &config;
	const Faults &faults;
	Burst read = {}, write = {};
	uint64_t read_data = 0;
	bool hung = false;	/* it takes no new burst */
	bool responding = false;	/* to the write */
};
