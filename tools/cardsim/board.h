/* SPDX-License-Identifier: GPL-2.0 */
/* What a board's designer chooses.  The Makefile defines PORTS, SRAM_ADDR_BITS
 * and SRAM_LATENCY, and gives the RTL the same values.
 */
#pragma once

#include <cstdint>

#include "Vipvr_card.h"

using Rtl = Vipvr_card;

/* As in driver/main.c. */
constexpr uint16_t VENDOR_ID = 0x1af4;
constexpr uint16_t DEVICE_ID = 0x10f2;

/* What the 13 address lines of the register port reach. */
constexpr uint32_t BAR_SIZE = 1 << 13;

/* Of the packet buses and of the DMA bus. */
constexpr unsigned int BUS_BYTES = 8;
