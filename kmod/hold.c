// SPDX-License-Identifier: GPL-2.0

#include <linux/wait.h>

#include "hold.h"
#include "router.h"

static atomic_t ipvr_holds;
static DECLARE_WAIT_QUEUE_HEAD(ipvr_hold_waiters);

/* A tenant's change that has begun ends first. */
void ipvr_hold_take(void)
{
	mutex_lock(&ipvr_admin_lock);
	atomic_inc(&ipvr_holds);
	mutex_unlock(&ipvr_admin_lock);
}

void ipvr_hold_release(void)
{
	if (atomic_dec_and_test(&ipvr_holds))
		wake_up_all(&ipvr_hold_waiters);
}

/* Takes ipvr_admin_lock at a time when there is no hold.  Fails only at a fatal signal. */
int ipvr_hold_wait_and_lock(void)
{
	for (;;) {
		if (wait_event_killable(ipvr_hold_waiters, !atomic_read(&ipvr_holds)) ||
		    mutex_lock_killable(&ipvr_admin_lock))
			return -EINTR;
		if (!atomic_read(&ipvr_holds))
			return 0;
		mutex_unlock(&ipvr_admin_lock);
	}
}
