// SPDX-License-Identifier: GPL-2.0
#include "stream.h"

#include <cerrno>
#include <sys/socket.h>
#include <unistd.h>

/* Reading stops at this many bytes, which holds the sender back.  It exceeds
 * any message.
 */
static constexpr size_t IN_LIMIT = 128 << 10;

void Bytes::append(const void *bytes, size_t len)
{
	auto first = static_cast<const uint8_t *>(bytes);

	if (start >= size()) {
		buf.erase(buf.begin(), buf.begin() + start);
		start = 0;
	}
	buf.insert(buf.end(), first, first + len);
}

void Bytes::consume(size_t len)
{
	start += len;
}

pollfd Stream::interest() const
{
	short events = 0;

	if (in.size() < IN_LIMIT)
		events |= POLLIN;
	if (out.size())
		events |= POLLOUT;
	return { events ? fd : -1, events, 0 };
}

void Stream::receive()
{
	uint8_t chunk[64 << 10];
	ssize_t len = recv(fd, chunk, sizeof(chunk), MSG_DONTWAIT);

	if (len > 0)
		in.append(chunk, len);
	else if (!len || (errno != EAGAIN && errno != EINTR))
		hang_up();
}

void Stream::flush()
{
	if (!open())
		out.consume(out.size());
	if (!out.size())
		return;

	ssize_t len = send(fd, out.data(), out.size(),
			   MSG_DONTWAIT | MSG_NOSIGNAL);

	if (len >= 0)
		out.consume(len);
	else if (errno != EAGAIN && errno != EINTR)
		hang_up();
}

void Stream::hang_up()
{
	close(fd);
	fd = -1;
}
