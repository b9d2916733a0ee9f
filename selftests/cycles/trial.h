/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <optional>

#include "host.h"
#include "mac.h"
#include "program.h"

/* What to offer the card.  runner.py describes each field. */
struct Load {
	unsigned int family, size, frames, min_len, hosts, alone, updating, dma_latency;
	unsigned int passes, rules, every;
	double byte_time;
};

/* Sends a load through all ports, and judges each frame that comes out. */
class Trial {
public:
	Trial(Host &host, const Load &load, std::mt19937_64 &random);

	void run();
	void print() const;

private:
	struct Packet {
		Address saddr, daddr;
		double start;
		uint32_t version;	/* of the routes, the oldest that it may meet */
		unsigned int port;
		bool arrived;
	};

	Address random_bits();
	Address random_address();
	Route random_update();
	void choose_routes();
	bool leads_to(const Packet &packet, unsigned int port) const;
	Frame frame_of(uint32_t serial, uint64_t dmac, uint64_t smac, uint8_t ttl) const;
	void send(unsigned int port);
	bool is_right(uint32_t serial, unsigned int port);
	void receive(unsigned int port);

	Host &host;
	Board &board;
	Routes &routes;
	const Load load;
	std::mt19937_64 &random;
	std::vector<Mac> macs;
	std::optional<Program> program;

	std::vector<Route> chosen;	/* those that addresses are drawn from */
	std::vector<Packet> packets;
	std::vector<uint64_t> departures;
	uint32_t turns[PORTS] = {};	/* frames that each port has sent */
	uint32_t newest[PORTS][PORTS] = {};	/* from each port to each, plus 1 */
	uint64_t wrong = 0, raced = 0, updates = 0, cycles = 0, reads = 0, writes = 0;
	uint64_t programmed = 0, counted = 0;	/* frames, by the bench and by the card */
	double least_latency = 0, most_latency = 0, total_latency = 0;
};
