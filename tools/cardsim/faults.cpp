// SPDX-License-Identifier: GPL-2.0
#include "faults.h"

#include "board.h"

/* What a register write cures. */
static constexpr uint32_t ENDED_BY_DECOUPLING =
	Faults::bit(Faults::STALLED_COMMANDS) | Faults::bit(Faults::BAD_COMMAND_INDEX);
static constexpr uint32_t OUTLAST_A_RESET =
	Faults::bit(Faults::ALL_ONES) | Faults::bit(Faults::HUNG_DMA);

/* Further from the true index than any ring is long. */
static constexpr uint64_t INDEX_ERROR = 0x8000;

static void set_half(uint64_t &addr, bool high, uint64_t val)
{
	addr = high ? uint32_t(addr) | val << 32 : addr >> 32 << 32 | val;
}

bool Faults::take(Kind kind)
{
	bool struck = has(kind);

	active &= ~bit(kind);
	return struck;
}

bool Faults::stalls(unsigned int ring) const
{
	return has(ring == IPVR_HW_RING_RX  ? STALLED_RX :
		   ring == IPVR_HW_RING_CMD ? STALLED_COMMANDS : STALLED_TX);
}

bool Faults::admit(uint32_t offset, uint32_t val)
{
	switch (offset) {
	case IPVR_REG_RESET:
		active &= OUTLAST_A_RESET;
		break;
	case IPVR_REG_REGION:
		active &= ~ENDED_BY_DECOUPLING;
		break;
	case IPVR_REG_STATUS_LO:
	case IPVR_REG_STATUS_HI:
		set_half(status, offset == IPVR_REG_STATUS_HI, val);
		break;
	case IPVR_REG_RING_BASE_LO(IPVR_HW_RING_RX):
	case IPVR_REG_RING_BASE_HI(IPVR_HW_RING_RX):
		set_half(rx_ring, offset == IPVR_REG_RING_BASE_HI(IPVR_HW_RING_RX), val);
		break;
	case IPVR_REG_RING_CONFIG(IPVR_HW_RING_RX):
		rx_bytes = IPVR_HW_DESC_SIZE << (val & IPVR_REG_RING_CONFIG_ORDER);
		break;
	}

	for (unsigned int ring = 0; ring < RINGS; ring++)
		if (offset == IPVR_REG_RING_TAIL(ring) && stalls(ring))
			return false;
	return true;
}

uint64_t Faults::garble(uint64_t addr, uint64_t word) const
{
	uint64_t index = (addr - status) / sizeof(word);

	if (addr - rx_ring < rx_bytes)
		return word | (has(BAD_RX_LENGTH) ? IPVR_HW_DESC_LEN : 0) |
		       (has(BAD_RX_PORT) ? IPVR_HW_DESC_PORT : 0);
	if (index == IPVR_HW_STATUS_CMD_HEAD ? has(BAD_COMMAND_INDEX) :
	    index - IPVR_HW_STATUS_TX_HEAD < PORTS && has(BAD_TX_INDEX))
		return word ^ INDEX_ERROR;
	return word;
}
