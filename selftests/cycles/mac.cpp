// SPDX-License-Identifier: GPL-2.0
#include "mac.h"

#include <algorithm>
#include <cstring>

/* A wire's time has fractions of a cycle, which count as long as it stays busy. */
static double next_start(double free, uint64_t cycle)
{
	return cycle < free + 1 ? free : cycle;
}

bool Mac::can_send() const
{
	return sent == sending.size() &&
	       (byte_time ? board.cycle >= rx_free : !(board.rtl.rx_pause & BIT(port)));
}

double Mac::send(Frame frame)
{
	sending = std::move(frame);
	sent = 0;
	rx_start = byte_time ? next_start(rx_free, board.cycle) : board.cycle;
	rx_free = rx_start + (sending.size() + FCS_BYTES + GAP_BYTES) * byte_time;
	return rx_start;
}

void Mac::drive()
{
	Vipvr_card &rtl = board.rtl;
	size_t len = std::min<size_t>(sending.size() - sent, BUS_BYTES);
	bool last = sent + len == sending.size();
	/* The last beat waits for the FCS, since it says whether the frame is good. */
	bool valid = len && board.cycle >= rx_start + (sent + len + last * FCS_BYTES) * byte_time;

	set_pins(rtl.rx_tvalid, port, 1, valid);
	if (valid) {
		memcpy(pins(rtl.rx_tdata) + port * BUS_BYTES, &sending[sent], len);
		set_pins(rtl.rx_tkeep, port * BUS_BYTES, BUS_BYTES, BIT_ULL(len) - 1);
		set_pins(rtl.rx_tlast, port, 1, last);
		sent += len;
	}
	set_pins(rtl.tx_tready, port, 1, board.cycle >= tx_free);
}

bool Mac::sample()
{
	Vipvr_card &rtl = board.rtl;

	if (!(rtl.tx_tready & BIT(port)))
		return false;
	if (!(rtl.tx_tvalid & BIT(port))) {
		underrun |= receiving;
		return false;
	}

	size_t len = __builtin_popcountll(get_pins(rtl.tx_tkeep, port * BUS_BYTES, BUS_BYTES));
	const uint8_t *data = pins(rtl.tx_tdata) + port * BUS_BYTES;

	if (!receiving) {
		received.clear();
		received_at = board.cycle;
		underrun = false;
	}
	received.insert(received.end(), data, data + len);
	receiving = !(rtl.tx_tlast & BIT(port));
	tx_free = next_start(tx_free, board.cycle) +
		  (receiving ? len : len + FCS_BYTES + GAP_BYTES) * byte_time;
	return !receiving;
}
