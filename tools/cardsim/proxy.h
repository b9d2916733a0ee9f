/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

class Card;

/* The far end of QEMU's x-pci-proxy-dev. */
class Proxy {
public:
	Proxy(int fd, Card &card) : fd(fd), card(card) {}

	/* Serves one message.  Returns false once QEMU has gone. */
	bool serve();

	const int fd;

private:
	struct Message;

	bool receive(void *buf, size_t len);
	void reply(uint64_t val);
	void dispatch(const Message &msg);
	void sync_memory(const Message &msg);
	void bar_read(const Message &msg);
	void bar_write(const Message &msg);

	Card &card;
	std::vector<int> fds;	/* that came with the current message */
};
