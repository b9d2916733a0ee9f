/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <cstdint>
#include <linux/pci_regs.h>
#include <optional>

/* PCI configuration space, which on a board is the PCIe bridge's: one 32-bit
 * memory BAR and one MSI vector.
 */
class Config {
public:
	Config() { reset(); }

	void reset();
	uint32_t read(uint32_t addr, unsigned int len) const;
	void write(uint32_t addr, uint32_t val, unsigned int len);

	/* The offset of a bus address in the BAR, if the card claims it. */
	std::optional<uint32_t> decode(uint64_t addr) const;
	bool bus_master() const;
	bool msi_enabled() const;
	uint64_t msi_address() const;
	uint16_t msi_data() const;

private:
	void define(uint32_t addr, unsigned int len, uint32_t val,
		    uint32_t mask = 0);

	uint8_t bytes[PCI_CFG_SPACE_SIZE];
	uint8_t writable[PCI_CFG_SPACE_SIZE];
};
