// SPDX-License-Identifier: GPL-2.0
#include "trial.h"

#include <algorithm>
#include <cinttypes>
#include <err.h>

static constexpr uint8_t TTL = 64, UDP = 17;
static constexpr unsigned int SERIAL_BYTES = 4;
static constexpr size_t PENDING_UPDATES = 32;
static constexpr unsigned int MAX_DRAWS = 100000;
/* A frame is lost once the wires have been silent for this long, in cycles. */
static constexpr uint64_t SILENCE = 20000;

static void append(Frame &frame, Address val, unsigned int bytes)
{
	while (bytes--)
		frame.push_back(val >> 8 * bytes);
}

static uint16_t random_leaf(std::mt19937_64 &random)
{
	return FIRST_LEAF + random() % (DEFAULT_LEAF - FIRST_LEAF);
}

/* The card punts what docs/card.md calls unroutable, and the real table has a little. */
static bool is_routable(Address address, bool v6)
{
	unsigned int top = address >> 112;

	return v6 ? top && top < 0xfe80 : top >> 8 && top >> 8 != 127 && top >> 8 < 224;
}

Trial::Trial(Host &host, const Load &load, std::mt19937_64 &random) :
	host(host), board(host.board), routes(host.routes(load.family == 6)), load(load), random(random)
{
	for (unsigned int port = 0; port < PORTS; port++)
		macs.emplace_back(board, port, load.byte_time);
	board.dma_latency = load.dma_latency;
	choose_routes();
	if (load.passes || load.rules) {
		program.emplace(host);
		host.set_program(load.rules ? program->firewall(load.rules, random) :
					      program->of_passes(load.passes), load.every);
	}
}

Address Trial::random_bits()
{
	Address high = random();

	return (high << 64 | random()) & ~Address(0) << (128 - routes.bits);
}

/* Every route is as likely as any other, so most addresses are in long prefixes.
 * While routes change, half are in those that are changing just now.
 */
Address Trial::random_address()
{
	for (;;) {
		const Route &route = !host.pending.empty() && random() % 2 ?
			host.pending[random() % host.pending.size()].route : chosen[random() % chosen.size()];
		Address address = route.prefix | (random_bits() & route.host_bits());

		if (is_routable(address, routes.v6))
			return address;
	}
}

void Trial::choose_routes()
{
	std::vector<Route> hosts;

	std::copy_if(routes.first.begin(), routes.first.end(), std::back_inserter(chosen),
		     [&](const Route &route) { return route.len >= load.min_len; });
	if (chosen.empty())
		errx(1, "no route is as long as /%u", load.min_len);
	while (hosts.size() < load.hosts) {
		hosts.push_back({ random_address(), routes.bits, random_leaf(random) });
		host.update(routes.v6, hosts.back());
		host.finish();
	}
	if (load.hosts)
		chosen = hosts;
}

/* Gives a route a new hop, withdraws it, brings it back, or adds a longer one in it. */
Route Trial::random_update()
{
	/* The default route is the last, and stays. */
	Route route = routes.first[random() % (routes.first.size() - 1)];

	if (random() % 4 == 0) {
		route.prefix |= random_bits() & route.host_bits();
		route.len = std::min<unsigned int>(route.len + 1 + random() % 4, routes.bits);
		route.prefix &= ~route.host_bits();
	}
	route.leaf = routes.leaf_of(route, routes.version) && random() % 2 ? 0 : random_leaf(random);
	return route;
}

Frame Trial::frame_of(uint32_t serial, uint64_t dmac, uint64_t smac, uint8_t ttl) const
{
	const Packet &packet = packets[serial];
	size_t len = load.size - FCS_BYTES;
	uint32_t sum = 0;
	Frame frame;

	frame.reserve(len);
	append(frame, dmac, 6);
	append(frame, smac, 6);
	if (routes.v6) {
		append(frame, 0x86dd60000000, 6);
		append(frame, (len - 54) << 16 | UDP << 8 | ttl, 4);
		append(frame, packet.saddr, 16);
		append(frame, packet.daddr, 16);
	} else {
		append(frame, 0x08004500, 4);
		append(frame, len - 14, 2);
		append(frame, serial << 16, 4);
		append(frame, ttl << 24 | UDP << 16, 4);
		append(frame, packet.saddr >> 96, 4);
		append(frame, packet.daddr >> 96, 4);
		for (size_t at = 14; at < 34; at += 2)
			sum += frame[at] << 8 | frame[at + 1];
		sum = 0xffff - (1 + (sum - 1) % 0xffff);
		frame[24] = sum >> 8;
		frame[25] = sum;
	}
	while (frame.size() < len - SERIAL_BYTES)
		frame.push_back(serial + frame.size());
	append(frame, serial, SERIAL_BYTES);
	return frame;
}

/* Whether it does so both before and after the updates that are under way. */
bool Trial::leads_to(const Packet &packet, unsigned int port) const
{
	return port_of(routes.longest_match(packet.daddr, packet.version)) == port &&
	       (packet.version == routes.version ||
		port_of(routes.longest_match(packet.daddr, routes.version)) == port);
}

/* The ports' nth frames all go to different ports, so that no wire is asked for more
 * than it can carry.
 */
void Trial::send(unsigned int port)
{
	unsigned int egress = (port + turns[port]++) % PORTS, draws = 0;
	const std::vector<uint64_t> &dmacs = host.ingress_macs[port];
	Packet packet = {};

	packet.port = port;
	packet.version = routes.version - host.pending.size();
	packet.saddr = random_address();
	do {
		if (++draws > MAX_DRAWS)
			errx(1, "none of these routes leads to port %u", egress);
		packet.daddr = random_address();
	} while (!leads_to(packet, egress));

	size_t iface = random() % dmacs.size();

	programmed += program && iface % load.every == 0;
	packets.push_back(packet);
	packets.back().start = macs[port].send(frame_of(packets.size() - 1, dmacs[iface], 0x020000000001, TTL));
}

/* A frame may take any route that its destination had while it was inside. */
bool Trial::is_right(uint32_t serial, unsigned int port)
{
	const Packet &packet = packets[serial];

	raced += packet.version != routes.version &&
		 routes.longest_match(packet.daddr, packet.version) !=
		 routes.longest_match(packet.daddr, routes.version);
	for (uint32_t when = packet.version; when <= routes.version; when++) {
		uint16_t leaf = routes.longest_match(packet.daddr, when);

		if (port_of(leaf) == port &&
		    macs[port].received == frame_of(serial, gateway_mac(leaf), egress_mac(port), TTL - 1))
			return true;
	}
	return false;
}

void Trial::receive(unsigned int port)
{
	const Mac &mac = macs[port];
	uint32_t serial = 0;

	for (size_t i = std::min<size_t>(SERIAL_BYTES, mac.received.size()); i; i--)
		serial = serial << 8 | mac.received.end()[-i];
	if (serial >= packets.size() || packets[serial].arrived) {
		wrong++;
		return;
	}

	Packet &packet = packets[serial];
	double latency = mac.received_at - packet.start;

	packet.arrived = true;
	wrong += mac.underrun || serial < newest[packet.port][port] || !is_right(serial, port);
	newest[packet.port][port] = serial + 1;
	least_latency = departures.empty() ? latency : std::min(least_latency, latency);
	most_latency = std::max(most_latency, latency);
	total_latency += latency;
	departures.push_back(board.cycle);
}

void Trial::run()
{
	uint64_t start = board.cycle, heard = start, reads_before = board.sram_reads;
	uint64_t writes_before = board.sram_writes;
	uint32_t version_before = routes.version;

	while (departures.size() < load.frames && board.cycle - heard < SILENCE) {
		host.poll();
		while (load.updating && host.pending.size() < PENDING_UPDATES)
			host.update(routes.v6, random_update());

		for (unsigned int port = 0; port < PORTS; port++) {
			bool due = load.alone ? departures.size() == packets.size() &&
						packets.size() % PORTS == port && board.rtl.idle :
						turns[port] < load.frames / PORTS;

			if (due && macs[port].can_send())
				send(port);
			macs[port].drive();
		}
		board.settle();
		for (unsigned int port = 0; port < PORTS; port++)
			if (macs[port].sample())
				receive(port);
		if (board.rtl.rx_tvalid || board.rtl.tx_tvalid)
			heard = board.cycle;
		board.edge();
	}

	cycles = board.cycle - start;
	reads = board.sram_reads - reads_before;
	writes = (board.sram_writes - writes_before) / CARD_SRAMS;
	updates = routes.version - host.pending.size() - version_before;

	host.finish();
	if (program) {
		counted = program->counted();
		host.set_program(0, load.every);
	}
	for (size_t i = 0; i < load.hosts; i++) {
		host.update(routes.v6, { chosen[i].prefix, chosen[i].len, 0 });
		host.finish();
	}
}

/* The pace leaves out the first and last tenth, while queues fill and empty. */
void Trial::print() const
{
	size_t count = departures.size(), first = count / 10, last = count - first - 1;

	if (count < 2)
		errx(1, "the card forwarded %zu of %zu frames", count, packets.size());
	printf("{\"lost\": %zu, \"wrong\": %" PRIu64 ", \"cycles\": %" PRIu64 ", \"pace\": %f, "
	       "\"reads\": %f, \"least_latency\": %f, \"mean_latency\": %f, \"most_latency\": %f, "
	       "\"updates\": %" PRIu64 ", \"writes\": %" PRIu64 ", \"raced\": %" PRIu64 ", "
	       "\"programmed\": %" PRIu64 ", \"counted\": %" PRIu64 "}\n",
	       load.frames - count, wrong, cycles,
	       double(departures[last] - departures[first]) / (last - first), double(reads) / count,
	       least_latency, total_latency / count, most_latency, updates, writes, raced,
	       programmed, counted);
}
