/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#include "board.h"

using Frame = std::vector<uint8_t>;	/* with no FCS */

constexpr unsigned int FCS_BYTES = 4;
/* The preamble and the shortest gap */
constexpr unsigned int GAP_BYTES = 20;

/* A port's MAC and its wire.  With a @byte_time, in cycles, both directions keep
 * to the wire's rate, and the sender ignores rx_pause.  Without one, they keep to
 * the bus's rate, and the sender heeds it.
 */
class Mac {
public:
	Mac(Board &board, unsigned int port, double byte_time) :
		board(board), port(port), byte_time(byte_time) {}

	bool can_send() const;
	/* Returns when its first byte comes in. */
	double send(Frame frame);

	void drive();
	/* Returns whether @received has become whole. */
	bool sample();

	Frame received;
	uint64_t received_at = 0;	/* its first byte */
	bool underrun = false;	/* the card left a gap in it */

private:
	Board &board;
	const unsigned int port;
	const double byte_time;

	Frame sending;
	size_t sent = 0;
	double rx_start = 0, rx_free = 0, tx_free = 0;
	bool receiving = false;
};
