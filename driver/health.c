// SPDX-License-Identifier: GPL-2.0
/* What follows a fault: routers and interfaces leave the card, devlink hears of
 * it, and the card is brought back by the least means that will do.
 */
#include <linux/pci.h>

#include <ipvr/compat.h>

#include "card.h"

/* A card that fails again so soon after a recovery stays out of use this long. */
#define IPVR_GRACE_SECS		30
/* A recovery that fails is tried again after 1, 2, 4 and so on seconds. */
#define IPVR_MAX_RETRY_SECS	64U

static bool ipvr_is_healthy(struct ipvr_pci *pci)
{
	return !ipvr_failed(pci, IPVR_FAILED_PLANE) && pci->card.caps.features;
}

/* Takes traffic off what has failed.  Interfaces go first, as theirs is being lost. */
static void ipvr_contain(struct ipvr_pci *pci)
{
	if (!ipvr_failed(pci, IPVR_FAILED_PLANE))
		return;
	if (ipvr_failed(pci, IPVR_FAILED_SHELL)) {
		ipvr_card_vacate_ports(&pci->card, false);
		ipvr_shell_stop(pci);
	}
	ipvr_card_suspend(&pci->card, true);
}

/* Returns whether the shell and the command ring work afterwards. */
static bool ipvr_recover_shell(struct ipvr_pci *pci, bool restart)
{
	ipvr_card_vacate_ports(&pci->card, !ipvr_failed(pci, IPVR_FAILED_SHELL));
	return !ipvr_fpga_revive(pci, restart) && !ipvr_load_again(pci);
}

/* A card with no plane still carries traffic, so only an operator may have it
 * restarted for the sake of the plane in its flash.
 */
static int ipvr_recover(struct ipvr_pci *pci, bool by_operator)
{
	struct ipvr_load_result result = {};
	bool works;

	if (ipvr_is_healthy(pci))
		return 0;

	ipvr_contain(pci);
	ipvr_card_suspend(&pci->card, true);
	ipvr_plane_detach(pci);
	works = (!ipvr_failed(pci, IPVR_FAILED_SHELL) && !ipvr_load_again(pci)) ||
		ipvr_recover_shell(pci, false);

	/* If the shell runs and the plane doesn't, that plane may be the cause. */
	if (works ? by_operator && !ipvr_is_healthy(pci) : pci->running) {
		ipvr_load_forget(pci);
		ipvr_recover_shell(pci, true);
	}

	ipvr_load_conclude(pci, &result);
	if (!ipvr_is_healthy(pci))
		return -EIO;
	dev_info(pci->dev, "the card has recovered\n");
	return 0;
}

static int ipvr_reporter_recover(struct devlink_health_reporter *reporter, void *automatic,
				 struct netlink_ext_ack *extack)
{
	int err = ipvr_recover(devlink_health_reporter_priv(reporter), !automatic);

	if (err)
		NL_SET_ERR_MSG(extack, "The card did not recover; the kernel's log says why");
	return err;
}

static int ipvr_reporter_diagnose(struct devlink_health_reporter *reporter,
				  struct devlink_fmsg *fmsg, struct netlink_ext_ack *extack)
{
	struct ipvr_pci *pci = devlink_health_reporter_priv(reporter);
	const char *plane = pci->card.caps.features ? "working" : "absent";

	return ipvr_fmsg_put_string(fmsg, "shell",
				    ipvr_failed(pci, IPVR_FAILED_SHELL) ? "failed" : "working") ?:
	       ipvr_fmsg_put_string(fmsg, "plane",
				    ipvr_failed(pci, IPVR_FAILED_PLANE) ? "failed" : plane) ?:
	       ipvr_fmsg_put_string(fmsg, "last_fault", pci->health.last_fault ?: "none");
}

static const struct devlink_health_reporter_ops ipvr_reporter_ops = {
	.name		= "card",
	.recover	= ipvr_reporter_recover,
	.diagnose	= ipvr_reporter_diagnose,
};

static const struct {
	struct devlink_health_reporter_ops ops;
	const char *what;
} ipvr_mishaps[IPVR_MISHAPS] = {
	[IPVR_MISHAP_IRQ]	= { { .name = "irq" }, "an interrupt was lost" },
	[IPVR_MISHAP_LOAD]	= { { .name = "load" }, "the FPGA refused a bitstream" },
};

static void ipvr_health_queue(struct ipvr_health *health, unsigned long delay)
{
	if (health->watching)
		mod_delayed_work(system_unbound_wq, &health->work, health->fault ? 0 : delay);
}

/* Has the worker deal with @fault, a constant.  Not for hard interrupts. */
void ipvr_health_report(struct ipvr_pci *pci, const char *fault)
{
	spin_lock_bh(&pci->lock);
	pci->health.fault = pci->health.fault ?: fault;
	ipvr_health_queue(&pci->health, 0);
	spin_unlock_bh(&pci->lock);
}

/* The caller holds the devlink lock, or is the probe. */
void ipvr_health_want_plane(struct ipvr_pci *pci)
{
	if (!ipvr_failed(pci, IPVR_FAILED_PLANE) && !pci->card.caps.features)
		ipvr_health_report(pci, "the card has no plane");
}

/* Has the worker record something that has been made up for already. */
void ipvr_health_note(struct ipvr_pci *pci, enum ipvr_mishap mishap)
{
	dev_warn_ratelimited(pci->dev, "%s\n", ipvr_mishaps[mishap].what);
	set_bit(mishap, &pci->health.mishaps);
}

static void ipvr_report_mishaps(struct ipvr_pci *pci)
{
	struct ipvr_health *health = &pci->health;
	enum ipvr_mishap mishap;

	for (mishap = 0; mishap < IPVR_MISHAPS; mishap++) {
		if (!test_and_clear_bit(mishap, &health->mishaps))
			continue;
		ipvr_card_fault(&pci->card, ipvr_mishaps[mishap].what);
		devlink_health_report(health->recorders[mishap], ipvr_mishaps[mishap].what, NULL);
		devlink_health_reporter_state_update(health->recorders[mishap],
						     DEVLINK_HEALTH_REPORTER_STATE_HEALTHY);
	}
}

static void ipvr_retry_in(struct ipvr_health *health, unsigned int secs)
{
	health->retry_secs = min(secs, IPVR_MAX_RETRY_SECS);
	health->retry_at = jiffies + health->retry_secs * HZ;
}

/* devlink tries only once, and not at all within its grace period. */
static void ipvr_health_retry(struct ipvr_pci *pci)
{
	struct ipvr_health *health = &pci->health;

	if (!health->retry_secs || time_before(jiffies, health->retry_at) ||
	    !pci_device_is_present(to_pci_dev(pci->dev)))
		return;
	if (ipvr_recover(pci, false))
		ipvr_retry_in(health, 2 * health->retry_secs);
	else
		devlink_health_reporter_recovery_done(health->reporter);
}

/* Returns a fault that is yet to be reported, if there is one. */
static const char *ipvr_health_examine(struct ipvr_pci *pci)
{
	struct ipvr_health *health = &pci->health;
	const char *fault;

	if (!ipvr_failed(pci, IPVR_FAILED_SHELL))
		ipvr_watchdog_check(pci);

	spin_lock_bh(&pci->lock);
	fault = health->fault;
	health->fault = NULL;
	spin_unlock_bh(&pci->lock);

	if (fault) {
		health->last_fault = fault;
		ipvr_card_fault(&pci->card, fault);
		ipvr_contain(pci);
	} else if (!ipvr_is_healthy(pci)) {
		ipvr_health_retry(pci);
	}
	if (health->ailing && ipvr_is_healthy(pci)) {
		health->ailing = false;
		health->retry_secs = 0;
		devlink_health_reporter_state_update(health->reporter,
						     DEVLINK_HEALTH_REPORTER_STATE_HEALTHY);
	}
	health->ailing |= !!fault;
	return fault;
}

static void ipvr_health_work(struct work_struct *work)
{
	struct ipvr_pci *pci = container_of(work, struct ipvr_pci, health.work.work);
	struct ipvr_health *health = &pci->health;
	const char *fault;
	int err;

	devl_lock(pci->devlink);
	fault = ipvr_health_examine(pci);
	devl_unlock(pci->devlink);

	ipvr_report_mishaps(pci);
	/* An error means that recovery is automatic, and has not succeeded. */
	err = fault ? devlink_health_report(health->reporter, fault, health) : 0;
	if (err && !health->retry_secs)
		ipvr_retry_in(health, err == -ECANCELED ? IPVR_GRACE_SECS : 1);

	spin_lock_bh(&pci->lock);
	ipvr_health_queue(health, msecs_to_jiffies(IPVR_WATCHDOG_MS));
	spin_unlock_bh(&pci->lock);
}

/* devlink knows the card. */
void ipvr_health_start(struct ipvr_pci *pci)
{
	spin_lock_bh(&pci->lock);
	pci->health.watching = true;
	ipvr_health_queue(&pci->health, 0);
	spin_unlock_bh(&pci->lock);
}

void ipvr_health_stop(struct ipvr_pci *pci)
{
	spin_lock_bh(&pci->lock);
	pci->health.watching = false;
	spin_unlock_bh(&pci->lock);
	cancel_delayed_work_sync(&pci->health.work);
}

static void ipvr_reporter_destroy(void *reporter)
{
	devlink_health_reporter_destroy(reporter);
}

static int ipvr_reporter_create(struct ipvr_pci *pci, struct devlink_health_reporter **reporter,
				const struct devlink_health_reporter_ops *ops, u64 grace_ms)
{
	*reporter = devlink_health_reporter_create(pci->devlink, ops, grace_ms, pci);
	return PTR_ERR_OR_ZERO(*reporter) ?:
	       devm_add_action_or_reset(pci->dev, ipvr_reporter_destroy, *reporter);
}

int ipvr_health_init(struct ipvr_pci *pci)
{
	struct ipvr_health *health = &pci->health;
	int err, i;

	INIT_DELAYED_WORK(&health->work, ipvr_health_work);
	err = ipvr_reporter_create(pci, &health->reporter, &ipvr_reporter_ops,
				   IPVR_GRACE_SECS * MSEC_PER_SEC);
	for (i = 0; i < IPVR_MISHAPS && !err; i++)
		err = ipvr_reporter_create(pci, &health->recorders[i], &ipvr_mishaps[i].ops, 0);
	return err;
}
