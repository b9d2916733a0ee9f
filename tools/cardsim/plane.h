/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <memory>
#include <string>

#include "board.h"
#include "sram.h"

/* What the FPGA's reconfigurable region holds. */
class Plane {
public:
	/* A new one, whose registers and tables hold rubbish, or null if the
	 * simulator has none of that name.
	 */
	static std::unique_ptr<Plane> create(const std::string &name);
	/* No plane: a region that drives rubbish at the shell. */
	static std::unique_ptr<Plane> none();

	virtual ~Plane() = default;

	/* Lowers the clock, and lets its outputs and the shell's follow each other. */
	virtual void settle(Rtl &shell) = 0;
	/* Raises the clock.  The shell must not have had this edge yet. */
	virtual void edge(const Rtl &shell, Sram &sram, uint64_t now_ns) = 0;
};
