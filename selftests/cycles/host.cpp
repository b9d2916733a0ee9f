// SPDX-License-Identifier: GPL-2.0
#include "host.h"

#include <err.h>

/* The host's memory, in words. */
static constexpr uint32_t RING_WORDS = 1 << IPVR_HW_MAX_RING_ORDER;
static constexpr uint32_t ANSWER_AT = 256, STATUS_AT = 512;
static constexpr uint32_t RING_AT = RING_WORDS, SRAM_AT = 2 * RING_WORDS;

static constexpr uint32_t COPY_WORDS = 512;	/* a page */
/* Far fewer than the driver waits for, so that words are soon used again. */
static constexpr size_t BLOCKS_PER_FENCE = 32;
static constexpr uint64_t PATIENCE = 1000000;	/* cycles */

static uint32_t hash_key(uint64_t key)
{
	uint32_t crc = ~0u;

	for (int i = 0; i < 64; i++, key >>= 1)
		crc = crc >> 1 ^ ((crc ^ key) & 1 ? 0xedb88320 : 0);
	return crc;
}

Host::Host(Routes &v4, Routes &v6, std::mt19937_64 &random) :
	board(SRAM_AT + SRAM_WORDS), families{ &v4, &v6 }
{
	start();
	buckets.resize(board.read(IPVR_REG_CAP_BUCKETS));

	/* No frame comes in by an egress interface, so none is due a redirect. */
	for (unsigned int port = 0; port < PORTS; port++)
		add_iface(port, port, egress_mac(port));
	for (unsigned int i = 0; i < INGRESS_IFACES; i++) {
		ingress_macs[i % PORTS].push_back(0x060000000000 | random() >> 24);
		add_iface(PORTS + i, i % PORTS, ingress_macs[i % PORTS].back());
	}

	load_routes();
	board.write(IPVR_REG_CONTROL, IPVR_REG_CONTROL_PLANE);
	board.write(IPVR_REG_PORT_ENABLE, BIT(PORTS) - 1);
	finish();
}

uint64_t *Host::sram_copy()
{
	return &board.memory[SRAM_AT];
}

void Host::start()
{
	while (board.read(IPVR_REG_RESET) & IPVR_REG_RESET_BUSY)
		if (board.cycle > PATIENCE)
			errx(1, "the card's reset doesn't end");
	board.write(IPVR_REG_STATUS_LO, STATUS_AT * 8);
	board.write(IPVR_REG_STATUS_HI, 0);
	board.write(IPVR_REG_RING_BASE_LO(IPVR_HW_RING_CMD), RING_AT * 8);
	board.write(IPVR_REG_RING_BASE_HI(IPVR_HW_RING_CMD), 0);
	board.write(IPVR_REG_RING_CONFIG(IPVR_HW_RING_CMD),
		    IPVR_HW_MAX_RING_ORDER | IPVR_REG_RING_CONFIG_ENABLE);
}

void Host::command(unsigned int op, uint32_t index, uint32_t count, const uint64_t *words,
		   size_t nr_words)
{
	if (queued + nr_words - done >= RING_WORDS)
		errx(1, "the command ring is full");
	board.memory[RING_AT + queued++ % RING_WORDS] = FIELD_PREP(IPVR_HW_CMD_OP, op) |
		FIELD_PREP(IPVR_HW_CMD_COUNT, count) | FIELD_PREP(IPVR_HW_CMD_INDEX, index);
	for (size_t i = 0; i < nr_words; i++)
		board.memory[RING_AT + queued++ % RING_WORDS] = words[i];
}

/* Returns its key. */
uint64_t Host::write_iface(uint32_t slot, unsigned int port, uint64_t mac)
{
	uint64_t entry[] = {
		FIELD_PREP(IPVR_HW_KEY_MAC, mac) | FIELD_PREP(IPVR_HW_KEY_PORT, port),
		IPVR_HW_IFACE_VALID | IPVR_HW_IFACE_RX_V4 | IPVR_HW_IFACE_RX_V6 |
		IPVR_HW_IFACE_MTU_V4 | IPVR_HW_IFACE_MTU_V6 |
		FIELD_PREP(IPVR_HW_IFACE_SOURCE, IPVR_HW_SOURCE_ANY),
	};

	command(IPVR_HW_OP_IFACE, slot, 1, entry, 2);
	return entry[0];
}

void Host::add_iface(uint32_t slot, unsigned int port, uint64_t mac)
{
	uint32_t bucket = hash_key(write_iface(slot, port, mac)) % buckets.size();

	command(IPVR_HW_OP_CHAIN, slot, 1, &buckets[bucket], 1);
	buckets[bucket] = IPVR_HW_LINK_VALID | FIELD_PREP(IPVR_HW_LINK_IFACE, slot);
	command(IPVR_HW_OP_BUCKET, bucket, 1, &buckets[bucket], 1);
}

void Host::load_routes()
{
	struct builder_sink sink = {
		[](void *arg, uint32_t addr, uint32_t len) {
			Host *host = static_cast<Host *>(arg);

			host->command(IPVR_HW_OP_SRAM, addr, len, host->sram_copy() + addr, len);
		},
		[](void *arg, uint32_t addr, uint32_t len) {
			static_cast<Host *>(arg)->freed.push_back({ addr, len });
		},
		this,
	};

	builder = builder_create(sram_copy(), SRAM_WORDS, board.read(IPVR_REG_CAP_HOPS));
	for (const Routes *family : families)
		for (const Route &route : family->first)
			builder_set(builder, family->v6, bytes_of(route.prefix).data(), route.len,
				    route.leaf);
	builder_build(builder, &sink);

	for (uint16_t leaf = FIRST_LEAF; leaf <= DEFAULT_LEAF; leaf++)
		sram_copy()[leaf] = FIELD_PREP(IPVR_HW_HOP_KIND, IPVR_HW_KIND_FORWARD) |
				    FIELD_PREP(IPVR_HW_HOP_IFACE, port_of(leaf)) |
				    FIELD_PREP(IPVR_HW_HOP_DMAC, gateway_mac(leaf)) | IPVR_HW_HOP_ROUTED;
	for (uint32_t addr = 0; addr < sram_span(); addr += COPY_WORDS) {
		uint64_t source = (SRAM_AT + addr) * 8;

		/* The hops that no leaf names needn't be written. */
		if (addr <= DEFAULT_LEAF || addr + COPY_WORDS > board.read(IPVR_REG_CAP_HOPS))
			command(IPVR_HW_OP_SRAM_COPY, addr, COPY_WORDS, &source, 1);
	}

	for (bool v6 : { false, true }) {
		uint64_t root = FIELD_PREP(IPVR_HW_ROOT_ADDR, builder_root_addr(builder, v6)) |
				FIELD_PREP(IPVR_HW_ROOT_BITS, builder_root_bits(builder, v6)) |
				IPVR_HW_ROOT_VALID;

		command(IPVR_HW_OP_ROUTER, v6, 1, &root, 1);
	}
}

/* Commands run in order, so whatever follows the fence may use the words again.  They
 * are spoilt at once, so that a node that still led to them would lose frames.
 */
void Host::reclaim()
{
	command(IPVR_HW_OP_FENCE, 0, 0, nullptr, 0);
	for (auto block = freed.rbegin(); block != freed.rend(); block++) {
		std::fill_n(sram_copy() + block->addr, block->len, 0);
		command(IPVR_HW_OP_SRAM, block->addr, block->len, sram_copy() + block->addr, block->len);
		builder_release(builder, block->addr, block->len);
	}
	freed.clear();
}

void Host::update(bool v6, const Route &route)
{
	routes(v6).change(route);
	builder_set(builder, v6, bytes_of(route.prefix).data(), route.len, route.leaf);
	pending.push_back({ route, queued });
	if (freed.size() >= BLOCKS_PER_FENCE)
		reclaim();
}

void Host::write_program(unsigned int memory, uint32_t index, const std::vector<uint64_t> &words)
{
	if (queued - done > RING_WORDS / 2)
		finish();
	command(IPVR_HW_OP_PROGRAM, memory << 24 | index, words.size(), words.data(), words.size());
}

uint64_t Host::read_program(unsigned int memory, uint32_t index)
{
	uint64_t addr = ANSWER_AT * 8;

	command(IPVR_HW_OP_FENCE, 0, 0, nullptr, 0);
	command(IPVR_HW_OP_READ_PROGRAM, memory << 24 | index, 1, &addr, 1);
	finish();
	return board.memory[ANSWER_AT];
}

void Host::set_program(uint16_t instruction, unsigned int every)
{
	uint64_t extra = instruction ? IPVR_HW_EXTRA_PROGRAM : 0;

	for (unsigned int port = 0; port < PORTS; port++)
		for (size_t n = 0; n < ingress_macs[port].size(); n += every) {
			uint32_t slot = PORTS + n * PORTS + port;

			write_program(IPVR_HW_MEMORY_ENTRY, slot, { FIELD_PREP(IPVR_HW_ENTRY_START, instruction) });
			command(IPVR_HW_OP_EXTRA, 0, 1, &extra, 1);
			write_iface(slot, port, ingress_macs[port][n]);
		}
	finish();
}

void Host::poll()
{
	done += uint16_t(board.memory[STATUS_AT + IPVR_HW_STATUS_CMD_HEAD] - done);
	while (!pending.empty() && pending.front().end <= done)
		pending.pop_front();
	if (announced != queued)
		board.write(IPVR_REG_RING_TAIL(IPVR_HW_RING_CMD), uint16_t(announced = queued));
}

void Host::finish()
{
	uint64_t last_done = done, last_cycle = board.cycle;

	for (poll(); done != queued; poll()) {
		board.run_cycle();
		if (done != last_done)
			last_done = done, last_cycle = board.cycle;
		if (board.cycle - last_cycle > PATIENCE)
			errx(1, "the command ring has stopped, in state %#x", board.read(IPVR_REG_STATE));
	}
}
