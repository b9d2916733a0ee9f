// SPDX-License-Identifier: GPL-2.0
/* The periodic check for the faults that raise no interrupt.
 *
 * It reads NAPI's state with no lock.  That can mislead it only while NAPI is
 * running, and each verdict needs several checks between which nothing moved.
 */
#include "card.h"

#define IPVR_STALL_CHECKS	(IPVR_TIMEOUT_MS / IPVR_WATCHDOG_MS)

/* With so many lost in a row, the interrupt is dead. */
#define IPVR_MAX_LOSSES		3

void ipvr_watchdog_clear(struct ipvr_pci *pci)
{
	memset(&pci->health.watchdog, 0, sizeof(pci->health.watchdog));
}

/* @stuck says that the card has work on @ring, and no excuse. */
static bool ipvr_ring_stalled(struct ipvr_stall *stall, struct ipvr_ring *ring, bool stuck)
{
	u16 head = READ_ONCE(ring->head);

	stall->checks = stuck && head == stall->head ? stall->checks + 1 : 0;
	stall->head = head;
	return stall->checks >= IPVR_STALL_CHECKS;
}

/* Returns whether the card has finished something that NAPI has yet to see. */
static bool ipvr_watchdog_rings(struct ipvr_pci *pci, u32 waiting)
{
	struct ipvr_watchdog *watchdog = &pci->health.watchdog;
	bool any = ipvr_rx_ready(pci), finished, stuck;
	struct ipvr_ring *ring;
	unsigned int i;

	stuck = !any && waiting & IPVR_REG_WAITING_RX;
	if (ipvr_ring_stalled(&watchdog->rx, &pci->rx.ring, stuck))
		ipvr_shell_fail(pci, IPVR_FAILED_SHELL, "the card's receive ring stalled");

	for (i = 0; i < pci->caps.ports; i++) {
		ring = &pci->ports[i]->ring;
		finished = ipvr_tx_finished(pci->ports[i]);
		any |= finished;
		stuck = !finished && READ_ONCE(ring->head) != READ_ONCE(ring->posted) &&
			!(FIELD_GET(IPVR_REG_WAITING_TX, waiting) & BIT(i));
		if (ipvr_ring_stalled(&watchdog->tx[i], ring, stuck))
			ipvr_shell_fail(pci, IPVR_FAILED_SHELL,
					"a transmit ring of the card stalled");
	}
	return any;
}

/* Fails the card if it must, and makes up for a lost interrupt. */
void ipvr_watchdog_check(struct ipvr_pci *pci)
{
	struct ipvr_watchdog *watchdog = &pci->health.watchdog;
	unsigned int interrupts = READ_ONCE(pci->health.interrupts);
	unsigned int polls = READ_ONCE(pci->health.polls);
	u32 state = ipvr_rd(pci, IPVR_REG_STATE);
	bool overlooked, lost;

	ipvr_shell_check(pci, state);
	if (ipvr_failed(pci, IPVR_FAILED_SHELL))
		return;

	overlooked = ipvr_watchdog_rings(pci, ipvr_rd(pci, IPVR_REG_WAITING)) ||
		     FIELD_GET(IPVR_HW_STATE_LINK, (u64)state) != READ_ONCE(pci->links);
	lost = overlooked && watchdog->overlooked && polls == watchdog->polls &&
	       !test_bit(NAPI_STATE_SCHED, &pci->napi.state);
	if (interrupts != watchdog->interrupts)
		watchdog->losses = 0;
	watchdog->overlooked = overlooked;
	watchdog->polls = polls;
	watchdog->interrupts = interrupts;
	if (!lost)
		return;

	ipvr_health_note(pci, IPVR_MISHAP_IRQ);
	if (++watchdog->losses == IPVR_MAX_LOSSES)
		ipvr_shell_fail(pci, IPVR_FAILED_SHELL, "the card's interrupt is dead");
	local_bh_disable();
	napi_schedule(&pci->napi);
	local_bh_enable();
}
