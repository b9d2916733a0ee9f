/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <cstdint>
#include <optional>

/* The faults that a test can inject, between the RTL and the bus.
 * docs/simulator.md lists them, with what ends each.
 */
class Faults {
public:
	enum Kind {
		ALL_ONES,
		LOST_INTERRUPT,
		DEAD_INTERRUPT,
		STALLED_COMMANDS,
		STALLED_RX,
		STALLED_TX,
		HUNG_DMA,
		BAD_COMMAND_INDEX,
		BAD_TX_INDEX,
		BAD_RX_LENGTH,
		BAD_RX_PORT,
		LOST_CONFIG,
		FAILED_LOAD,
		REMOVED,
	};

	static constexpr uint32_t bit(Kind kind) { return 1u << kind; }

	bool has(Kind kind) const { return active & bit(kind); }
	/* For a fault that strikes once. */
	bool take(Kind kind);

	/* Hears of each register write.  Returns whether the RTL is to get it. */
	bool admit(uint32_t offset, uint32_t val);
	/* What the host gets in place of a word that the card writes. */
	uint64_t garble(uint64_t addr, uint64_t word) const;

	uint32_t active = 0;

private:
	bool stalls(unsigned int ring) const;

	/* Where the driver has told the card to write. */
	uint64_t status = 0, rx_ring = 0, rx_bytes = 0;
};
