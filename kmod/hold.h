/* SPDX-License-Identifier: GPL-2.0 */
/* While the administrator holds the programs, no tenant can replace one, or add or remove a
 * table.  So none can keep a save or a restore from ending.
 */
#ifndef _IPVR_HOLD_H
#define _IPVR_HOLD_H

void ipvr_hold_take(void);
void ipvr_hold_release(void);
int ipvr_hold_wait_and_lock(void);

#endif /* _IPVR_HOLD_H */
