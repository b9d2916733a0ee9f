/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <cstddef>
#include <cstdint>
#include <poll.h>
#include <vector>

/* A queue of bytes that lie in a row. */
class Bytes {
public:
	const uint8_t *data() const { return buf.data() + start; }
	size_t size() const { return buf.size() - start; }
	void append(const void *bytes, size_t len);
	void consume(size_t len);

private:
	std::vector<uint8_t> buf;
	size_t start = 0;
};

/* A buffered socket.  Nothing here blocks: QEMU may be waiting for a register,
 * and would never empty or fill the socket meanwhile.
 */
class Stream {
public:
	explicit Stream(int fd) : fd(fd) {}

	/* Not "fd >= 0", which GCC 12.2 miscompiles when compared with a bit. */
	bool open() const { return fd != -1; }
	pollfd interest() const;
	void receive();
	void flush();

	Bytes in, out;

private:
	void hang_up();

	int fd;
};
