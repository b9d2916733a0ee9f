// SPDX-License-Identifier: GPL-2.0
#include "routes.h"

#include <arpa/inet.h>
#include <cstdio>
#include <cstring>
#include <err.h>

/* A slice keeps neighbours together, so that its trie is as deep as the whole one's. */
static constexpr unsigned int RUN = 50;

std::array<uint8_t, 16> bytes_of(Address address)
{
	std::array<uint8_t, 16> bytes;

	for (int i = 15; i >= 0; i--, address >>= 8)
		bytes[i] = address;
	return bytes;
}

Routes::Routes(const char *path, bool v6, double share) : v6(v6), bits(v6 ? 128 : 32)
{
	FILE *file = fopen(path, "r");
	unsigned int seen = 0, len, hop;
	char line[100], text[50];

	if (!file)
		err(1, "%s", path);
	while (fgets(line, sizeof(line), file)) {
		uint8_t bytes[16] = {};
		Address prefix = 0;

		if ((strchr(line, ':') != nullptr) != v6)
			continue;
		if (unsigned int run = seen++ / RUN; int((run + 1) * share) == int(run * share))
			continue;
		if (sscanf(line, "%49[^/]/%u %u", text, &len, &hop) != 3 || len > bits ||
		    hop >= DEFAULT_LEAF - FIRST_LEAF || inet_pton(v6 ? AF_INET6 : AF_INET, text, bytes) != 1)
			errx(1, "%s: not a route: %s", path, line);
		for (uint8_t byte : bytes)
			prefix = prefix << 8 | byte;
		first.push_back({ prefix, len, uint16_t(FIRST_LEAF + hop) });
	}
	fclose(file);

	first.push_back({ 0, 0, DEFAULT_LEAF });
	for (const Route &route : first)
		by_length[route.len][route.prefix].push_back({ 0, route.leaf });
}

void Routes::change(const Route &route)
{
	by_length[route.len][route.prefix].push_back({ ++version, route.leaf });
}

uint16_t Routes::leaf_of(const Route &route, uint32_t when) const
{
	auto found = by_length[route.len].find(route.prefix);
	uint16_t leaf = 0;

	if (found != by_length[route.len].end())
		for (const Value &value : found->second)
			if (value.since <= when)
				leaf = value.leaf;
	return leaf;
}

uint16_t Routes::longest_match(Address address, uint32_t when) const
{
	for (int len = bits; len >= 0; len--) {
		Route route = { address, unsigned(len), 0 };

		if (by_length[len].empty())
			continue;
		route.prefix &= ~route.host_bits();
		if (uint16_t leaf = leaf_of(route, when))
			return leaf;
	}
	return 0;
}
