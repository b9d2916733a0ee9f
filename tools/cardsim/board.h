/* SPDX-License-Identifier: GPL-2.0 */
/* What a board's designer chooses.  The Makefile defines PORTS, SRAM_ADDR_BITS,
 * SRAM_LATENCY and IDCODE, and gives the RTL the same values.
 */
#pragma once

#include <cstdint>

#include "Vipvr_shell.h"

/* The driver's register map, and the kernel's macros that it is written in. */
#define BIT(n)			(1u << (n))
#define BIT_ULL(n)		(1ull << (n))
#define GENMASK(high, low)	(~0u >> (31 - (high)) & ~0u << (low))
#define GENMASK_ULL(high, low)	(~0ull >> (63 - (high)) & ~0ull << (low))
#include "regs.h"

/* The RTL that is always there.  The planes are models of their own. */
using Rtl = Vipvr_shell;

/* As in driver/main.c. */
constexpr uint16_t VENDOR_ID = 0x1af4;
constexpr uint16_t DEVICE_ID = 0x10f2;

/* What the 13 address lines of the register port reach. */
constexpr uint32_t BAR_SIZE = 1 << 13;

constexpr unsigned int RINGS = IPVR_HW_RING_TX + PORTS;

/* Of the packet buses and of the DMA bus. */
constexpr unsigned int BUS_BYTES = 8;
