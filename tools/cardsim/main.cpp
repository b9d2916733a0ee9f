// SPDX-License-Identifier: GPL-2.0
/* The card's RTL as a PCI function for QEMU.  tools/vm/run --card starts it. */
#include <cerrno>
#include <cinttypes>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <err.h>
#include <getopt.h>
#include <sys/stat.h>

#include "card.h"
#include "proxy.h"

/* Cycles between looks at the sockets.  More makes a register access wait;
 * fewer spends the time on system calls.
 */
static constexpr unsigned int SLICE_CYCLES = 256;

struct Options {
	int proxy = -1, qtest = -1;
	std::vector<int> wires;
};

[[noreturn]] static void usage(FILE *out, int status)
{
	fprintf(out,
		"Usage: cardsim --proxy FD --qtest FD --wire FD...\n"
		"Each FD is an inherited stream socket to QEMU. Give one wire for each of the %d ports.\n",
		PORTS);
	exit(status);
}

static int parse_socket(const char *text)
{
	struct stat info;
	char *end;
	long fd = strtol(text, &end, 10);

	if (end == text || *end || fd < 0 || fd > INT_MAX || fstat(fd, &info) ||
	    !S_ISSOCK(info.st_mode))
		errx(2, "\"%s\" is not the descriptor of a socket", text);
	return fd;
}

static Options parse_options(int argc, char **argv)
{
	static const option known[] = {
		{ "proxy", required_argument, nullptr, 'p' },
		{ "qtest", required_argument, nullptr, 'q' },
		{ "wire", required_argument, nullptr, 'w' },
		{ "help", no_argument, nullptr, 'h' },
		{},
	};
	Options options;
	int key;

	while ((key = getopt_long(argc, argv, "", known, nullptr)) != -1) {
		switch (key) {
		case 'p':
			options.proxy = parse_socket(optarg);
			break;
		case 'q':
			options.qtest = parse_socket(optarg);
			break;
		case 'w':
			options.wires.push_back(parse_socket(optarg));
			break;
		case 'h':
			usage(stdout, 0);
		default:
			usage(stderr, 2);
		}
	}
	if (optind < argc || options.proxy < 0 || options.qtest < 0 ||
	    options.wires.size() != PORTS)
		usage(stderr, 2);
	return options;
}

/* An MSI is a write to the interrupt controller, which only QEMU can reach. */
static void send_msi(const Config &config, Stream &qtest)
{
	char line[64];

	if (!config.msi_enabled() || !config.bus_master())
		return;
	qtest.out.append(line, snprintf(line, sizeof(line),
					"writel %#" PRIx64 " %#x\n",
					config.msi_address(), config.msi_data()));
}

int main(int argc, char **argv)
{
	Options options = parse_options(argc, argv);
	Card card(options.wires);
	Proxy proxy(options.proxy, card);
	Stream qtest(options.qtest);
	std::vector<Stream *> streams;
	std::vector<pollfd> fds;

	for (Wire &wire : card.wires)
		streams.push_back(&wire.stream);
	streams.push_back(&qtest);

	for (;;) {
		fds.clear();
		for (const Stream *stream : streams)
			fds.push_back(stream->interest());
		fds.push_back({ proxy.fd, POLLIN, 0 });
		if (poll(fds.data(), fds.size(), card.patience_ms()) < 0 &&
		    errno != EINTR)
			err(1, "poll");

		if (fds.back().revents && !proxy.serve())
			return 0;
		for (size_t i = 0; i < streams.size(); i++)
			if (fds[i].revents & ~POLLOUT)
				streams[i]->receive();
		/* QEMU acknowledges each line, and has nothing else to say. */
		qtest.in.consume(qtest.in.size());

		card.run(SLICE_CYCLES);

		if (card.take_interrupt())
			send_msi(card.config, qtest);
		for (Stream *stream : streams)
			stream->flush();
	}
}
