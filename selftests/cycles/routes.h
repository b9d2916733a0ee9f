/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <array>
#include <cstdint>
#include <unordered_map>
#include <vector>

/* Of either family, with its first bit highest. */
using Address = unsigned __int128;

struct Route {
	Address prefix;
	unsigned int len;
	uint16_t leaf;	/* 0 withdraws it */

	Address host_bits() const { return len < 128 ? ~Address(0) >> len : 0; }
};

std::array<uint8_t, 16> bytes_of(Address address);

/* Leaves 2 to 257 are the file's hops, and the last is the default route's. */
constexpr uint16_t FIRST_LEAF = 2, DEFAULT_LEAF = 258;

/* One family's routes, and all that they have been.  This is the bench's oracle: a
 * hash table for each length, which shares nothing with the tries.
 */
class Routes {
public:
	/* Reads what selftests/trie/real-table writes: @share of it, in even runs. */
	Routes(const char *path, bool v6, double share);

	/* Each change makes a new version.  The file's routes are version 0. */
	void change(const Route &route);
	uint16_t leaf_of(const Route &route, uint32_t when) const;
	uint16_t longest_match(Address address, uint32_t when) const;

	const bool v6;
	const unsigned int bits;
	std::vector<Route> first;	/* version 0, with the default route last */
	uint32_t version = 0;

private:
	struct Value {
		uint32_t since;
		uint16_t leaf;
	};

	struct Hash {
		size_t operator()(Address a) const { return uint64_t(a >> 64) ^ uint64_t(a) * 31; }
	};

	std::array<std::unordered_map<Address, std::vector<Value>, Hash>, 129> by_length;
};
