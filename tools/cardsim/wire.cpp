// SPDX-License-Identifier: GPL-2.0
#include "wire.h"

#include <algorithm>
#include <arpa/inet.h>
#include <cstring>
#include <err.h>

static_assert(PORTS <= 8 && sizeof(Rtl::rx_tdata) == PORTS * BUS_BYTES);

/* The longest frame that QEMU passes on. */
static constexpr uint32_t MAX_FRAME = 68 << 10;

/* A wire holds this many bytes for a guest that isn't reading, then stops taking
 * frames.  That pauses every port, so it is set beyond any ordinary backlog.
 */
static constexpr size_t OUT_LIMIT = 64 << 20;

void Wire::reset()
{
	stream.in.consume(rx_left);
	rx_left = 0;
	tx_frame.clear();
}

void Wire::discard()
{
	while (frame_waits())
		stream.in.consume(sizeof(uint32_t) + next_length());
}

void Wire::set_bit(CData &lanes, bool on) const
{
	lanes = (lanes & ~(1 << port)) | on << port;
}

bool Wire::has_room() const
{
	return stream.out.size() < OUT_LIMIT;
}

uint32_t Wire::next_length() const
{
	uint32_t len;

	memcpy(&len, stream.in.data(), sizeof(len));
	len = ntohl(len);
	if (len > MAX_FRAME)
		errx(1, "wire %u: a frame of %u bytes is too long", port, len);
	return len;
}

/* A frame starts only when it is all here, as it can't stop halfway. */
bool Wire::frame_waits() const
{
	return stream.in.size() >= sizeof(uint32_t) &&
	       stream.in.size() - sizeof(uint32_t) >= next_length();
}

bool Wire::levels_stale(const Rtl &rtl) const
{
	return bit(rtl.link) != stream.open() ||
	       bit(rtl.tx_tready) != has_room();
}

bool Wire::busy(const Rtl &rtl) const
{
	return changed || levels_stale(rtl) ||
	       (!bit(rtl.rx_pause) && frame_waits());
}

void Wire::sample(const Rtl &rtl)
{
	if (!bit(rtl.tx_tvalid & rtl.tx_tready))
		return;

	auto beat = reinterpret_cast<const uint8_t *>(rtl.tx_tdata.data()) +
		    port * BUS_BYTES;
	uint8_t keep = rtl.tx_tkeep >> port * BUS_BYTES;

	tx_frame.insert(tx_frame.end(), beat, beat + __builtin_popcount(keep));
	if (!bit(rtl.tx_tlast))
		return;

	uint32_t len = htonl(tx_frame.size());

	stream.out.append(&len, sizeof(len));
	stream.out.append(tx_frame.data(), tx_frame.size());
	tx_frame.clear();
}

void Wire::drive_beat(Rtl &rtl)
{
	size_t len = std::min<size_t>(rx_left, BUS_BYTES);
	unsigned int lane = port * BUS_BYTES;

	memcpy(reinterpret_cast<uint8_t *>(rtl.rx_tdata.data()) + lane,
	       stream.in.data(), len);
	stream.in.consume(len);
	rx_left -= len;
	changed = true;

	rtl.rx_tkeep &= ~(0xffull << lane);
	rtl.rx_tkeep |= ((1ull << len) - 1) << lane;
	set_bit(rtl.rx_tlast, !rx_left);
}

void Wire::drive(Rtl &rtl)
{
	changed = levels_stale(rtl);
	if (changed) {
		set_bit(rtl.link, stream.open());
		set_bit(rtl.tx_tready, has_room());
	}

	if (!rx_left && !rtl.rst && !bit(rtl.rx_pause) && frame_waits()) {
		rx_left = next_length();
		stream.in.consume(sizeof(uint32_t));
	}
	set_bit(rtl.rx_tvalid, rx_left);
	if (rx_left)
		drive_beat(rtl);
}
