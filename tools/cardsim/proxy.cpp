// SPDX-License-Identifier: GPL-2.0
#include "proxy.h"

#include <cerrno>
#include <cstring>
#include <err.h>
#include <sys/socket.h>
#include <unistd.h>

#include "card.h"

static constexpr size_t MAX_FDS = 8;

enum Command : int {
	SYNC_MEMORY,
	RETURN,
	CONFIG_WRITE,
	CONFIG_READ,
	BAR_WRITE,
	BAR_READ,
	SET_IRQ_FDS,
	RESET,
};

/* QEMU sends its own structs, in this machine's layout. */
struct Header {
	Command command;
	size_t size;
};

struct Proxy::Message {
	Header header;
	union {
		struct {
			uint64_t addr[MAX_FDS], size[MAX_FDS], offset[MAX_FDS];
		} memory;
		struct {
			uint32_t addr, val;
			int len;
		} config;
		struct {
			uint64_t addr, val;
			unsigned int size;
			bool memory;
		} bar;
	} body;
};

/* May block, but only for the rest of a message that QEMU is writing. */
bool Proxy::receive(void *buf, size_t len)
{
	alignas(cmsghdr) char control[CMSG_SPACE(MAX_FDS * sizeof(int))];
	iovec iov = { buf, len };

	while (iov.iov_len) {
		msghdr hdr = {};

		hdr.msg_iov = &iov;
		hdr.msg_iovlen = 1;
		hdr.msg_control = control;
		hdr.msg_controllen = sizeof(control);

		ssize_t got = recvmsg(fd, &hdr, 0);

		if (got < 0 && errno == EINTR)
			continue;
		if (!got || (got < 0 && errno == ECONNRESET))
			return false;
		if (got < 0)
			err(1, "cannot read from QEMU");

		cmsghdr *rights = CMSG_FIRSTHDR(&hdr);

		if (rights && rights->cmsg_type == SCM_RIGHTS) {
			auto first = reinterpret_cast<int *>(CMSG_DATA(rights));
			size_t bytes = rights->cmsg_len - CMSG_LEN(0);

			fds.insert(fds.end(), first, first + bytes / sizeof(int));
		}
		iov.iov_base = static_cast<char *>(iov.iov_base) + got;
		iov.iov_len -= got;
	}
	return true;
}

/* One reply is outstanding at most, so the socket has room for it. */
void Proxy::reply(uint64_t val)
{
	struct {
		Header header;
		uint64_t val;
	} msg = {};

	msg.header.command = RETURN;
	msg.header.size = sizeof(val);
	msg.val = val;
	if (send(fd, &msg, sizeof(msg), MSG_NOSIGNAL) < 0 && errno != EPIPE)
		err(1, "cannot reply to QEMU");
}

void Proxy::sync_memory(const Message &msg)
{
	const auto &map = msg.body.memory;

	card.memory.clear();
	for (size_t i = 0; i < fds.size() && i < MAX_FDS; i++)
		card.memory.map(map.addr[i], map.size[i], fds[i], map.offset[i]);
}

/* The registers take aligned 32-bit accesses.  Others read as all ones. */
void Proxy::bar_read(const Message &msg)
{
	auto offset = card.config.decode(msg.body.bar.addr);

	if (offset && msg.body.bar.size == 4 && *offset % 4 == 0)
		reply(card.read(*offset));
	else
		reply(~0ull);
}

void Proxy::bar_write(const Message &msg)
{
	auto offset = card.config.decode(msg.body.bar.addr);

	/* A write is posted: the guest runs on while the card takes it. */
	reply(0);
	if (offset && msg.body.bar.size == 4 && *offset % 4 == 0)
		card.write(*offset, msg.body.bar.val);
}

void Proxy::dispatch(const Message &msg)
{
	const auto &config = msg.body.config;

	switch (msg.header.command) {
	case SYNC_MEMORY:
		sync_memory(msg);
		break;
	case CONFIG_WRITE:
		card.config_write(config.addr, config.val, config.len);
		reply(0);
		break;
	case CONFIG_READ:
		reply(card.config_read(config.addr, config.len));
		break;
	case BAR_WRITE:
		bar_write(msg);
		break;
	case BAR_READ:
		bar_read(msg);
		break;
	case SET_IRQ_FDS:
		/* These carry INTx, and only under KVM.  The card uses MSI. */
		break;
	case RESET:
		card.power_up();
		reply(0);
		break;
	default:
		errx(1, "unknown command %d from QEMU", msg.header.command);
	}
}

bool Proxy::serve()
{
	Message msg = {};

	if (!receive(&msg.header, sizeof(msg.header)))
		return false;
	if (msg.header.size > sizeof(msg.body))
		errx(1, "a message of %zu bytes from QEMU is too long",
		     msg.header.size);
	if (!receive(&msg.body, msg.header.size))
		return false;

	dispatch(msg);
	for (int passed : fds)
		close(passed);
	fds.clear();
	return true;
}
