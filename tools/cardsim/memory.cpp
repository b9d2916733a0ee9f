// SPDX-License-Identifier: GPL-2.0
#include "memory.h"

#include <err.h>
#include <sys/mman.h>

void Memory::clear()
{
	for (const Region &region : regions)
		munmap(region.host, region.size);
	regions.clear();
}

void Memory::map(uint64_t addr, uint64_t size, int fd, uint64_t offset)
{
	void *host = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED,
			  fd, offset);

	if (host == MAP_FAILED)
		err(1, "cannot map the guest's memory");
	regions.push_back({ addr, size, static_cast<uint8_t *>(host) });
}

uint8_t *Memory::at(uint64_t addr, size_t len) const
{
	for (const Region &region : regions) {
		uint64_t offset = addr - region.addr;

		if (offset < region.size && len <= region.size - offset)
			return region.host + offset;
	}
	return nullptr;
}
