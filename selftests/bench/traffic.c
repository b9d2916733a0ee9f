// SPDX-License-Identifier: GPL-2.0
/* Sends probes into wire0..wire3, and prints what became of them as JSON.
 *
 *   traffic check FILE      compares each frame that comes out with what should
 *   traffic time FILE       only sends, so that no receiver adds to the cost
 *   traffic inject FILE     the same by injector.ko, for probes of one length and wire.
 *                           It prints only the time per probe in each LAP of them, by
 *                           $IPVR_CPU_CLOCK.
 *   traffic stream FILE MS  checks them over and over, numbering on, until its input
 *                           ends.  It reports for each byte of input too, and goes
 *                           on without the probes that are out after MS of silence.
 *
 * FILE, which probes.py writes, is a header, then its paths, then its probes.
 * Options come first:
 *
 *   -l BYTES  the length of each IP packet, in place of the least
 *   -w STEM   the wires' name, less their number
 *   -n COUNT  how many wires there are
 */

#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "injector/injector.h"

#define WIRES		4
#define NO_WIRE		0xffff
#define BATCH		64
#define LAP		8192
#define WINDOW		256	/* fewer frames than any queue on the way holds */
#define RING_SLOTS	4096
#define SLOT_BYTES	256	/* and a packet's length, if one is given */
#define MIN_LENGTH	(sizeof(struct ip6_hdr) + sizeof(struct payload))
#define MAX_FRAME	(ETH_FRAME_LEN + 4)
#define PATIENCE_MS	30000	/* of silence, before probes count as lost */
#define LINGER_MS	200	/* for frames that should not come at all */
#define MAX_STREAM	(1U << 28)
#define MAX_REPORTS	10
#define TTL		64
#define DISCARD_PORT	9
#define MAGIC		0x69707672

struct header {
	struct in6_addr source6;
	struct in_addr source4;
	uint32_t nr_paths;
	uint32_t nr_probes;
};

/* Where a frame is seen.  VLAN 0 is untagged. */
struct leg {
	uint16_t wire;
	uint16_t vlan;
	uint8_t dmac[ETH_ALEN];
	uint8_t smac[ETH_ALEN];
};

/* If nothing should come out, out.wire is NO_WIRE. */
struct path {
	struct leg in;
	struct leg out;
};

/* An IPv4 destination is IPv4-mapped. */
struct probe {
	struct in6_addr dst;
	uint32_t path;
};

struct payload {
	struct udphdr udp;
	uint32_t magic;
	uint32_t probe;
};

struct wire {
	int fd;
	int ifindex;
	uint8_t *ring;
	unsigned int next;
};

static const struct header *header;
static const struct path *paths;
static const struct probe *probes;
static struct wire wires[WIRES];
static const char *wire_stem = "wire";
static unsigned int nr_wires = WIRES, length, slot_bytes = SLOT_BYTES;
static bool *seen;
static uint32_t *highest;	/* on each path, of the probes that have come out */
static uint32_t goal, sent, awaited, right, wrong, doubled, reordered;
static uint32_t given_up;	/* no earlier probe is awaited */
static long long start_ns, heard_ns, silence_ns;

static const struct probe *probe_of(uint32_t number)
{
	return &probes[number % header->nr_probes];
}

static const struct path *path_of(uint32_t number)
{
	return &paths[probe_of(number)->path];
}

static long long cpu_ns(int cpu_clock)
{
	char answer[32] = {};

	if (write(cpu_clock, "\n", 1) < 1 || read(cpu_clock, answer, sizeof(answer) - 1) < 1)
		err(EXIT_FAILURE, "the CPU clock");
	return atoll(answer);
}

static long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void load(const char *name)
{
	int fd = open(name, O_RDONLY);
	struct stat st;

	if (fd < 0 || fstat(fd, &st))
		err(EXIT_FAILURE, "%s", name);
	if ((size_t)st.st_size < sizeof(*header))
		errx(EXIT_FAILURE, "%s: too short for a file of probes", name);
	header = mmap(NULL, st.st_size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, fd, 0);
	if (header == MAP_FAILED)
		err(EXIT_FAILURE, "%s", name);
	if ((size_t)st.st_size != sizeof(*header) + header->nr_paths * sizeof(*paths) +
				  header->nr_probes * sizeof(*probes))
		errx(EXIT_FAILURE, "%s: its size doesn't match its header", name);

	paths = (const struct path *)&header[1];
	probes = (const struct probe *)&paths[header->nr_paths];
	for (uint32_t i = 0; i < header->nr_probes; i++) {
		if (probes[i].path >= header->nr_paths ||
		    paths[probes[i].path].in.wire >= nr_wires)
			errx(EXIT_FAILURE, "%s: probe %u has a bad path", name, i);
	}
}

static void set_option(int fd, int option, const void *value, socklen_t len)
{
	if (setsockopt(fd, SOL_PACKET, option, value, len))
		err(EXIT_FAILURE, "packet socket option %d", option);
}

static void wire_listen(struct wire *wire, int ifindex)
{
	const struct packet_mreq promiscuous = {
		.mr_ifindex = ifindex,
		.mr_type = PACKET_MR_PROMISC,
	};
	const struct tpacket_req ring = {
		.tp_block_size = RING_SLOTS * slot_bytes,
		.tp_block_nr = 1,
		.tp_frame_size = slot_bytes,
		.tp_frame_nr = RING_SLOTS,
	};
	const int version = TPACKET_V2, on = 1;

	set_option(wire->fd, PACKET_ADD_MEMBERSHIP, &promiscuous, sizeof(promiscuous));
	set_option(wire->fd, PACKET_IGNORE_OUTGOING, &on, sizeof(on));
	set_option(wire->fd, PACKET_VERSION, &version, sizeof(version));
	set_option(wire->fd, PACKET_RX_RING, &ring, sizeof(ring));
	wire->ring = mmap(NULL, ring.tp_block_size, PROT_READ | PROT_WRITE,
			  MAP_SHARED, wire->fd, 0);
	if (wire->ring == MAP_FAILED)
		err(EXIT_FAILURE, "receive ring");
}

static void wire_open(unsigned int number, bool listen)
{
	struct sockaddr_ll addr = { .sll_family = AF_PACKET };
	struct wire *wire = &wires[number];
	char name[IF_NAMESIZE];

	snprintf(name, sizeof(name), "%s%u", wire_stem, number);
	addr.sll_ifindex = if_nametoindex(name);
	if (!addr.sll_ifindex)
		err(EXIT_FAILURE, "%s", name);
	wire->ifindex = addr.sll_ifindex;
	wire->fd = socket(AF_PACKET, SOCK_RAW, 0);
	if (wire->fd < 0)
		err(EXIT_FAILURE, "packet socket");
	if (listen) {
		wire_listen(wire, addr.sll_ifindex);
		addr.sll_protocol = htons(ETH_P_ALL);
	}
	if (bind(wire->fd, (struct sockaddr *)&addr, sizeof(addr)))
		err(EXIT_FAILURE, "%s", name);
}

static uint8_t *put(uint8_t *at, const void *data, size_t len)
{
	return mempcpy(at, data, len);
}

static uint8_t *put_be16(uint8_t *at, uint16_t value)
{
	value = htons(value);
	return put(at, &value, sizeof(value));
}

static uint8_t *put_ipv4(uint8_t *at, const struct probe *probe, size_t len, uint8_t ttl)
{
	struct iphdr ip = {
		.version = 4,
		.ihl = sizeof(ip) / 4,
		.tot_len = htons(sizeof(ip) + len),
		.ttl = ttl,
		.protocol = IPPROTO_UDP,
		.saddr = header->source4.s_addr,
		.daddr = probe->dst.s6_addr32[3],
	};
	uint16_t words[sizeof(ip) / 2];
	uint32_t sum = 0;

	memcpy(words, &ip, sizeof(ip));
	for (size_t i = 0; i < sizeof(ip) / 2; i++)
		sum += words[i];
	sum = (sum & 0xffff) + (sum >> 16);
	ip.check = ~(sum + (sum >> 16));
	return put(put_be16(at, ETH_P_IP), &ip, sizeof(ip));
}

static uint8_t *put_ipv6(uint8_t *at, const struct probe *probe, size_t len, uint8_t ttl)
{
	const struct ip6_hdr ip = {
		.ip6_flow = htonl(6 << 28),
		.ip6_plen = htons(len),
		.ip6_nxt = IPPROTO_UDP,
		.ip6_hlim = ttl,
		.ip6_src = header->source6,
		.ip6_dst = probe->dst,
	};

	return put(put_be16(at, ETH_P_IPV6), &ip, sizeof(ip));
}

/* Writes the frame of probe @number, with a tag if @vlan isn't 0.  Beyond its
 * first INJECTOR_HEAD bytes, @frame must hold zeros.
 */
static size_t build(uint8_t *frame, uint32_t number, const struct leg *leg,
		    uint16_t vlan, uint8_t ttl)
{
	const struct probe *probe = probe_of(number);
	struct payload payload = {
		.udp.source = htons(DISCARD_PORT),
		.udp.dest = htons(DISCARD_PORT),
		.magic = MAGIC,
		.probe = number,
	};
	uint8_t *at = frame;
	size_t len;

	memset(frame, 0, INJECTOR_HEAD);
	at = put(put(at, leg->dmac, ETH_ALEN), leg->smac, ETH_ALEN);
	if (vlan)
		at = put_be16(put_be16(at, ETH_P_8021Q), vlan);
	if (IN6_IS_ADDR_V4MAPPED(&probe->dst)) {
		len = (length ?: ETH_ZLEN - ETH_HLEN) - sizeof(struct iphdr);
		at = put_ipv4(at, probe, len, ttl);
	} else {
		len = (length ?: MIN_LENGTH) - sizeof(struct ip6_hdr);
		at = put_ipv6(at, probe, len, ttl);
	}
	payload.udp.len = htons(len);
	put(at, &payload, sizeof(payload));
	return at + len - frame;
}

/* Sends the next probes that share a wire, up to BATCH of them. */
static void send_batch(void)
{
	unsigned int count, wire = path_of(sent)->in.wire;
	static uint8_t frames[BATCH][MAX_FRAME];
	static struct mmsghdr messages[BATCH];
	static struct iovec vectors[BATCH];
	int done;

	for (count = 0; count < BATCH && sent + count < goal; count++) {
		const struct leg *in = &path_of(sent + count)->in;

		if (in->wire != wire)
			break;
		vectors[count].iov_base = frames[count];
		vectors[count].iov_len = build(frames[count], sent + count, in,
					       in->vlan, TTL);
		messages[count].msg_hdr.msg_iov = &vectors[count];
		messages[count].msg_hdr.msg_iovlen = 1;
	}

	done = sendmmsg(wires[wire].fd, messages, count, 0);
	if (done < 0)
		err(EXIT_FAILURE, "sending on wire%u", wire);
	for (; done; done--)
		awaited += path_of(sent++)->out.wire != NO_WIRE;
}

static void report(uint32_t number, const char *fault)
{
	static unsigned int reports;
	char text[INET6_ADDRSTRLEN];

	if (reports++ < MAX_REPORTS)
		warnx("probe %u to %s %s", number,
		      inet_ntop(AF_INET6, &probe_of(number)->dst, text, sizeof(text)),
		      fault);
}

/* Returns false for what the routers send of their own accord. */
static bool probe_number(const uint8_t *frame, size_t len, uint32_t *number)
{
	bool ipv4 = len > ETH_HLEN && frame[ETH_HLEN] >> 4 == 4;
	size_t offset = ETH_HLEN + (ipv4 ? sizeof(struct iphdr) : sizeof(struct ip6_hdr));
	struct payload payload;

	if (len < offset + sizeof(payload))
		return false;
	memcpy(&payload, frame + offset, sizeof(payload));
	*number = payload.probe;
	return payload.magic == MAGIC && payload.probe < sent;
}

/* The kernel has moved any VLAN tag from the frame to @slot. */
static void judge(unsigned int wire, const struct tpacket2_hdr *slot)
{
	uint16_t vlan = slot->tp_status & TP_STATUS_VLAN_VALID ? slot->tp_vlan_tci : 0;
	const uint8_t *frame = (const uint8_t *)slot + slot->tp_mac;
	static uint8_t want[MAX_FRAME];
	const char *fault = NULL;
	const struct leg *out;
	uint32_t number;

	if (!probe_number(frame, slot->tp_snaplen, &number))
		return;

	out = &path_of(number)->out;
	if (seen[number])
		fault = "came out twice";
	else if (out->wire == NO_WIRE)
		fault = "should have been dropped";
	else if (wire != out->wire || vlan != out->vlan)
		fault = "left by the wrong port or VLAN";
	else if (memcmp(frame, out->dmac, ETH_ALEN))
		fault = "went to the wrong next hop";
	else if (slot->tp_len != build(want, number, out, 0, TTL - 1) ||
		 memcmp(frame, want, slot->tp_len))
		fault = "was rewritten wrongly";

	awaited -= !seen[number] && out->wire != NO_WIRE && number >= given_up;
	doubled += seen[number];
	if (number < highest[probe_of(number)->path])
		reordered++;
	else
		highest[probe_of(number)->path] = number;
	seen[number] = true;
	right += !fault;
	wrong += !!fault;
	if (fault)
		report(number, fault);
}

static void drain(unsigned int number)
{
	struct wire *wire = &wires[number];

	for (;; wire->next = (wire->next + 1) % RING_SLOTS) {
		struct tpacket2_hdr *slot = (void *)&wire->ring[wire->next * slot_bytes];

		if (!(__atomic_load_n(&slot->tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER))
			return;
		judge(number, slot);
		__atomic_store_n(&slot->tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
	}
}

/* Judges what has come out.  Returns false if nothing did in @timeout_ms. */
static bool receive(int timeout_ms)
{
	struct pollfd fds[WIRES];
	int ready;

	for (unsigned int i = 0; i < nr_wires; i++)
		fds[i] = (struct pollfd){ .fd = wires[i].fd, .events = POLLIN };
	ready = poll(fds, nr_wires, timeout_ms);
	if (ready < 0)
		err(EXIT_FAILURE, "poll");

	for (unsigned int i = 0; i < nr_wires; i++) {
		if (fds[i].revents & POLLERR)
			errx(EXIT_FAILURE, "wire%u went down", i);
		drain(i);
	}
	if (ready) {
		long long now = now_ns();

		if (now - heard_ns > silence_ns)
			silence_ns = now - heard_ns;
		heard_ns = now;
	}
	return ready;
}

static void print_outcome(uint32_t lost)
{
	printf("{\"sent\": %u, \"right\": %u, \"wrong\": %u, \"lost\": %u, \"ns\": %lld, ",
	       sent, right, wrong, lost, now_ns() - start_ns);
	printf("\"doubled\": %u, \"reordered\": %u, \"silence_ns\": %lld}\n",
	       doubled, reordered, silence_ns);
	fflush(stdout);
}

/* Sends what the window allows, or else receives.  Returns false after a silence. */
static bool step(int patience_ms)
{
	if (sent == goal || awaited + BATCH > WINDOW)
		return receive(patience_ms);
	send_batch();
	return true;
}

static void stream(int patience_ms)
{
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };
	char byte;

	while (sent < goal) {
		if (!step(patience_ms)) {
			given_up = sent;
			awaited = 0;
		}
		if (poll(&input, 1, 0) <= 0)
			continue;
		if (read(STDIN_FILENO, &byte, 1) == 1)
			print_outcome(0);
		else
			goal = sent;
	}
}

/* Returns how many probes were lost, counting those that the window kept back. */
static uint32_t check(int patience_ms)
{
	uint32_t lost = 0;

	while ((sent < goal || awaited) && step(patience_ms))
		;
	receive(LINGER_MS);

	for (uint32_t i = 0; (awaited || given_up) && i < sent; i++) {
		if (seen[i] || path_of(i)->out.wire == NO_WIRE)
			continue;
		lost++;
		if (!given_up)
			report(i, "never came out");
	}
	return lost + goal - sent;
}

static void inject(void)
{
	int cpu_clock = open(getenv("IPVR_CPU_CLOCK") ?: "", O_RDWR | O_NOCTTY);
	int injector = open("/dev/injector", O_WRONLY);
	static struct {
		struct injection job;
		uint8_t heads[LAP][INJECTOR_HEAD];
	} lap;

	if (cpu_clock < 0 || injector < 0)
		err(EXIT_FAILURE, "$IPVR_CPU_CLOCK or /dev/injector");
	while (sent < goal) {
		static uint8_t frame[MAX_FRAME];
		long long start;
		size_t count;

		for (count = 0; count < LAP && sent < goal; count++, sent++) {
			const struct leg *in = &path_of(sent)->in;

			lap.job.ifindex = wires[in->wire].ifindex;
			lap.job.len = build(frame, sent, in, in->vlan, TTL);
			memcpy(lap.heads[count], frame, INJECTOR_HEAD);
		}
		start = cpu_ns(cpu_clock);
		if (write(injector, &lap, sizeof(lap.job) + count * INJECTOR_HEAD) < 0)
			err(EXIT_FAILURE, "injecting");
		printf("%.2f\n", (double)(cpu_ns(cpu_clock) - start) / count);
	}
}

static void refuse(void)
{
	errx(EXIT_FAILURE,
	     "usage: traffic [OPTION...] check|time|inject FILE, or stream FILE MS");
}

static void parse_options(int argc, char **argv)
{
	int option;

	while ((option = getopt(argc, argv, "l:w:n:")) != -1) {
		switch (option) {
		case 'l':
			length = atoi(optarg);
			if (length < MIN_LENGTH || length > ETH_DATA_LEN)
				errx(EXIT_FAILURE, "-l takes %zu to %d", MIN_LENGTH, ETH_DATA_LEN);
			slot_bytes = TPACKET_ALIGN(SLOT_BYTES + length);
			break;
		case 'w':
			wire_stem = optarg;
			break;
		case 'n':
			nr_wires = atoi(optarg);
			if (nr_wires < 1 || nr_wires > WIRES)
				errx(EXIT_FAILURE, "-n takes 1 to %d", WIRES);
			break;
		default:
			refuse();
		}
	}
}

int main(int argc, char **argv)
{
	bool streaming, checking, injecting;
	int patience_ms;

	parse_options(argc, argv);
	argc -= optind;
	argv += optind;
	streaming = argc == 3 && !strcmp(argv[0], "stream");
	checking = streaming || (argc == 2 && !strcmp(argv[0], "check"));
	patience_ms = streaming ? atoi(argv[2]) : PATIENCE_MS;
	injecting = argc == 2 && !strcmp(argv[0], "inject");
	if (!checking && !injecting && (argc != 2 || strcmp(argv[0], "time")))
		refuse();

	load(argv[1]);
	for (unsigned int i = 0; i < nr_wires; i++)
		wire_open(i, checking);
	goal = streaming && header->nr_probes ? MAX_STREAM : header->nr_probes;
	seen = calloc(goal + 1UL, sizeof(*seen));
	highest = calloc(header->nr_paths + 1UL, sizeof(*highest));
	if (!seen || !highest)
		err(EXIT_FAILURE, "calloc");

	if (injecting) {
		inject();
		return EXIT_SUCCESS;
	}
	start_ns = now_ns();
	heard_ns = start_ns;
	if (streaming)
		stream(patience_ms);
	while (!checking && sent < goal)
		send_batch();
	print_outcome(checking ? check(patience_ms) : 0);
	return EXIT_SUCCESS;
}
