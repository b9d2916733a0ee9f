/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _IPVR_PCI_HEALTH_H
#define _IPVR_PCI_HEALTH_H

#include <linux/workqueue.h>

#include <ipvr/plane.h>

struct ipvr_pci;

#define IPVR_WATCHDOG_MS	250

/* What needs no recovery, and so must not start the grace period of one. */
enum ipvr_mishap {
	IPVR_MISHAP_IRQ,
	IPVR_MISHAP_LOAD,
	IPVR_MISHAPS
};

/* A ring as the watchdog last saw it, and for how many checks it has been stuck. */
struct ipvr_stall {
	u16 head;
	u16 checks;
};

/**
 * struct ipvr_watchdog - what the last check saw
 * @polls: of NAPI
 * @interrupts: of the card
 * @overlooked: the card had finished something that NAPI had yet to see
 * @losses: interrupts that were lost since one last came
 * @rx: the receive ring
 * @tx: the transmit rings
 */
struct ipvr_watchdog {
	unsigned int polls;
	unsigned int interrupts;
	bool overlooked;
	unsigned int losses;
	struct ipvr_stall rx;
	struct ipvr_stall tx[IPVR_CARD_MAX_PORTS];
};

/**
 * struct ipvr_health - a card's faults
 * @reporter: devlink's record of those that need a recovery
 * @recorders: its record of each &enum ipvr_mishap
 * @mishaps: a bit for each that @work has yet to record
 * @work: checks the card, and reports and recovers
 * @watching: @work may be queued; under &ipvr_pci.lock
 * @fault: one that @work has yet to report; likewise
 * @polls: how often NAPI has run
 * @interrupts: how many there have been
 * @watchdog: this and the next are under the devlink lock, and the rest are @work's
 * @last_fault: the last that was reported, or NULL
 * @ailing: @reporter is in its error state
 * @retry_secs: how long the last wait for a recovery was, or 0 if none is due
 * @retry_at: when that wait ends, in jiffies
 */
struct ipvr_health {
	struct devlink_health_reporter *reporter;
	struct devlink_health_reporter *recorders[IPVR_MISHAPS];
	unsigned long mishaps;
	struct delayed_work work;
	bool watching;
	const char *fault;
	unsigned int polls;
	unsigned int interrupts;
	struct ipvr_watchdog watchdog;
	const char *last_fault;
	bool ailing;
	unsigned int retry_secs;
	unsigned long retry_at;
};

/* health.c */
int ipvr_health_init(struct ipvr_pci *pci);
void ipvr_health_start(struct ipvr_pci *pci);
void ipvr_health_stop(struct ipvr_pci *pci);
void ipvr_health_report(struct ipvr_pci *pci, const char *fault);
void ipvr_health_want_plane(struct ipvr_pci *pci);
void ipvr_health_note(struct ipvr_pci *pci, enum ipvr_mishap mishap);

/* watchdog.c */
void ipvr_watchdog_clear(struct ipvr_pci *pci);
void ipvr_watchdog_check(struct ipvr_pci *pci);

#endif /* _IPVR_PCI_HEALTH_H */
