// SPDX-License-Identifier: GPL-2.0
#include "config.h"

#include <cstring>

#include "board.h"

static constexpr uint32_t CLASS_ETHERNET = 0x0200;
static constexpr uint32_t MSI_CAP = 0x50;

void Config::define(uint32_t addr, unsigned int len, uint32_t val,
		    uint32_t mask)
{
	for (unsigned int i = 0; i < len; i++) {
		bytes[addr + i] = val >> 8 * i;
		writable[addr + i] = mask >> 8 * i;
	}
}

void Config::reset()
{
	memset(bytes, 0, sizeof(bytes));
	memset(writable, 0, sizeof(writable));

	define(PCI_VENDOR_ID, 2, VENDOR_ID);
	define(PCI_DEVICE_ID, 2, DEVICE_ID);
	define(PCI_COMMAND, 2, 0, PCI_COMMAND_MEMORY | PCI_COMMAND_MASTER |
				  PCI_COMMAND_INTX_DISABLE);
	define(PCI_STATUS, 2, PCI_STATUS_CAP_LIST);
	define(PCI_CLASS_DEVICE, 2, CLASS_ETHERNET);
	define(PCI_CACHE_LINE_SIZE, 1, 0, 0xff);
	/* QEMU's proxy takes the upper half of a 64-bit BAR for an I/O BAR. */
	define(PCI_BASE_ADDRESS_0, 4, 0, ~(BAR_SIZE - 1));
	define(PCI_SUBSYSTEM_VENDOR_ID, 2, VENDOR_ID);
	define(PCI_SUBSYSTEM_ID, 2, DEVICE_ID);
	define(PCI_CAPABILITY_LIST, 1, MSI_CAP);

	define(MSI_CAP + PCI_CAP_LIST_ID, 1, PCI_CAP_ID_MSI);
	define(MSI_CAP + PCI_MSI_FLAGS, 2, PCI_MSI_FLAGS_64BIT,
	       PCI_MSI_FLAGS_ENABLE);
	define(MSI_CAP + PCI_MSI_ADDRESS_LO, 4, 0, ~3u);
	define(MSI_CAP + PCI_MSI_ADDRESS_HI, 4, 0, ~0u);
	define(MSI_CAP + PCI_MSI_DATA_64, 2, 0, 0xffff);
}

static bool in_space(uint32_t addr, unsigned int len)
{
	return len <= 4 && addr <= PCI_CFG_SPACE_SIZE - len;
}

uint32_t Config::read(uint32_t addr, unsigned int len) const
{
	uint32_t val = 0;

	if (!in_space(addr, len))
		return ~0u;
	while (len--)
		val = val << 8 | bytes[addr + len];
	return val;
}

void Config::write(uint32_t addr, uint32_t val, unsigned int len)
{
	if (!in_space(addr, len))
		return;
	for (; len--; addr++, val >>= 8)
		bytes[addr] ^= (bytes[addr] ^ val) & writable[addr];
}

std::optional<uint32_t> Config::decode(uint64_t addr) const
{
	uint64_t offset = addr - read(PCI_BASE_ADDRESS_0, 4);

	if (!(bytes[PCI_COMMAND] & PCI_COMMAND_MEMORY) || offset >= BAR_SIZE)
		return std::nullopt;
	return offset;
}

bool Config::bus_master() const
{
	return bytes[PCI_COMMAND] & PCI_COMMAND_MASTER;
}

bool Config::msi_enabled() const
{
	return bytes[MSI_CAP + PCI_MSI_FLAGS] & PCI_MSI_FLAGS_ENABLE;
}

uint64_t Config::msi_address() const
{
	return uint64_t(read(MSI_CAP + PCI_MSI_ADDRESS_HI, 4)) << 32 |
	       read(MSI_CAP + PCI_MSI_ADDRESS_LO, 4);
}

uint16_t Config::msi_data() const
{
	return read(MSI_CAP + PCI_MSI_DATA_64, 2);
}
