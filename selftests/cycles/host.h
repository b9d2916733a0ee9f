/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <deque>
#include <random>

#include "board.h"
#include "routes.h"

extern "C" {
#include "builder.h"
}

/* As many as 1,024 routers with two each would have, so that some share a bucket. */
constexpr unsigned int INGRESS_IFACES = 2048;

/* What a frame that takes a leaf leaves with. */
constexpr unsigned int port_of(uint16_t leaf) { return leaf % PORTS; }
constexpr uint64_t gateway_mac(uint16_t leaf) { return 0x02aa00000000 | leaf; }
constexpr uint64_t egress_mac(unsigned int port) { return 0x02ee00000000 | port; }

/* Does what the driver would: it starts the card, and writes one router's tables
 * through the command ring.
 */
class Host {
public:
	struct Update {
		Route route;
		uint64_t end;	/* of its commands */
	};

	Host(Routes &v4, Routes &v6, std::mt19937_64 &random);

	Routes &routes(bool v6) { return *families[v6]; }
	void update(bool v6, const Route &route);
	/* Notes the card's progress, and tells it of new commands. */
	void poll();
	void finish();
	void write_program(unsigned int memory, uint32_t index, const std::vector<uint64_t> &words);
	uint64_t read_program(unsigned int memory, uint32_t index);
	/* Gives each port's first ingress interface a program, and one in @every after it.  An
	 * instruction of 0 takes that away.
	 */
	void set_program(uint16_t instruction, unsigned int every);
	uint32_t sram_span() const { return builder_span(builder); }

	Board board;
	std::vector<uint64_t> ingress_macs[PORTS];
	std::deque<Update> pending;	/* not yet known to have taken effect */

private:
	struct Block {
		uint32_t addr, len;
	};

	uint64_t *sram_copy();
	void command(unsigned int op, uint32_t index, uint32_t count, const uint64_t *words,
		     size_t nr_words);
	void start();
	uint64_t write_iface(uint32_t slot, unsigned int port, uint64_t mac);
	void add_iface(uint32_t slot, unsigned int port, uint64_t mac);
	void load_routes();
	void reclaim();

	Routes *families[2];
	struct builder *builder = nullptr;
	std::vector<uint64_t> buckets;
	std::vector<Block> freed;
	uint64_t queued = 0, announced = 0, done = 0;	/* words of commands */
};
