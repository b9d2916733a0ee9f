/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

/* The guest's RAM, by guest-physical address. */
class Memory {
public:
	~Memory() { clear(); }

	void clear();
	void map(uint64_t addr, uint64_t size, int fd, uint64_t offset);
	/* Returns nullptr unless all the bytes are RAM. */
	uint8_t *at(uint64_t addr, size_t len) const;

private:
	struct Region {
		uint64_t addr, size;
		uint8_t *host;
	};

	std::vector<Region> regions;
};
