/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include <vector>

#include "board.h"
#include "stream.h"

/* A port's MAC and cable.  On the socket, each frame follows its length, in
 * four big-endian bytes.  The link is up while the socket is open.
 */
class Wire {
public:
	Wire(unsigned int port, int fd) : stream(fd), port(port) {}

	void reset();
	/* Loses the frames that have arrived, as a card that is away does. */
	void discard();
	void sample(const Rtl &rtl);
	void drive(Rtl &rtl);
	/* Whether it has an input of the card to change. */
	bool busy(const Rtl &rtl) const;

	Stream stream;

private:
	bool bit(unsigned int lanes) const { return lanes >> port & 1; }
	void set_bit(CData &lanes, bool on) const;
	bool has_room() const;
	bool levels_stale(const Rtl &rtl) const;
	bool frame_waits() const;
	uint32_t next_length() const;
	void drive_beat(Rtl &rtl);

	unsigned int port;
	bool changed = false;	/* an input that no edge has seen yet */
	size_t rx_left = 0;	/* bytes of the frame that is entering the card */
	std::vector<uint8_t> tx_frame;	/* what has left of the next */
};
