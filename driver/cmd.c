// SPDX-License-Identifier: GPL-2.0
/* The command ring, through which every table is written and read.
 *
 * Queueing never fails.  Once the plane has, commands are discarded and count
 * as done, and whoever kicks or waits learns of it.
 */
#include <linux/delay.h>

#include "card.h"

#define IPVR_CMD_RING_SIZE	BIT(14)

/* A long run of commands starts the card after each so many words. */
#define IPVR_CMD_BATCH		(IPVR_CMD_RING_SIZE / 4)

/* A waiter looks at the card this often, in case an interrupt is lost. */
#define IPVR_CMD_POLL_MS	20

/* It asks the card for its state at the first look that finds no progress, and then only
 * after so many in a row.  Slow commands thus cost no register accesses.
 */
#define IPVR_CMD_PATIENCE	25

/* The card interrupts for each burst of commands.  After this many times, a waiter reads the
 * status block between naps instead.
 */
#define IPVR_CMD_ARMS		2
#define IPVR_CMD_NAP_US		100

int ipvr_cmd_init(struct ipvr_pci *pci)
{
	size_t words = max_t(size_t, IPVR_HW_NR_COUNTS,
			     BITS_TO_U64(IPVR_MAX_HOP_SLOTS));
	struct ipvr_cmd *cmd = &pci->cmd;

	BUILD_BUG_ON(BITS_TO_U64(IPVR_MAX_HOP_SLOTS) < IPVR_VERIFY_WORDS);
	BUILD_BUG_ON(BITS_TO_U64(IPVR_MAX_HOP_SLOTS) < IPVR_COUNTED_ROWS * IPVR_ROW_COUNT_WORDS);

	init_completion(&cmd->interrupt);
	cmd->reply = dmam_alloc_coherent(pci->dev, words * sizeof(__le64),
					 &cmd->reply_dma, GFP_KERNEL);
	if (!cmd->reply)
		return -ENOMEM;

	return ipvr_ring_init(pci, &cmd->ring, IPVR_HW_RING_CMD,
			      IPVR_CMD_RING_SIZE, sizeof(__le64));
}

int ipvr_cmd_kick(struct ipvr_pci *pci)
{
	if (ipvr_failed(pci, IPVR_FAILED_PLANE))
		return -EIO;

	ipvr_ring_post(pci, &pci->cmd.ring);
	return 0;
}

/* Returns the position up to which commands are done. */
u64 ipvr_cmd_progress(struct ipvr_pci *pci)
{
	struct ipvr_cmd *cmd = &pci->cmd;
	int count;

	count = ipvr_ring_finished(&cmd->ring,
				   &pci->status[IPVR_HW_STATUS_CMD_HEAD]);
	if (count < 0)
		ipvr_shell_fail(pci, IPVR_FAILED_PLANE,
				"the card wrote a bad command index");
	if (ipvr_failed(pci, IPVR_FAILED_PLANE))
		return U64_MAX;

	cmd->ring.head += count;
	cmd->done += count;
	return cmd->done;
}

/* Waits until commands are done up to @position.  While they are getting done,
 * that takes no more register accesses for many than for few.
 */
int ipvr_cmd_wait(struct ipvr_pci *pci, u64 position)
{
	unsigned long poll = msecs_to_jiffies(IPVR_CMD_POLL_MS), look_at = jiffies + poll;
	struct ipvr_cmd *cmd = &pci->cmd;
	unsigned int looks = 0, arms = 0;
	bool armed = false, asked = false;
	u64 before;

	ipvr_cmd_kick(pci);
	for (;;) {
		reinit_completion(&cmd->interrupt);
		before = cmd->done;
		if (ipvr_cmd_progress(pci) >= position)
			break;

		if (cmd->done != before) {
			looks = 0;
			look_at = jiffies + poll;
		} else if (time_after_eq(jiffies, look_at)) {
			look_at = jiffies + poll;
			if (!(++looks % IPVR_CMD_PATIENCE) || !asked)
				ipvr_shell_check(pci, ipvr_rd(pci, IPVR_REG_STATE));
			asked = true;
			if (looks == IPVR_TIMEOUT_MS / IPVR_CMD_POLL_MS)
				ipvr_shell_fail(pci, IPVR_FAILED_PLANE,
						"the card's command ring stalled");
		}

		if (!armed && arms == IPVR_CMD_ARMS) {
			usleep_range(IPVR_CMD_NAP_US, 2 * IPVR_CMD_NAP_US);
			continue;
		}
		/* The line stays pending until armed, so this misses nothing. */
		if (!armed) {
			ipvr_wr(pci, IPVR_REG_IRQ_ARM, BIT(IPVR_HW_IRQ_CMD));
			arms++;
		}
		armed = !wait_for_completion_timeout(&cmd->interrupt, poll);
	}
	return ipvr_failed(pci, IPVR_FAILED_PLANE) ? -EIO : 0;
}

/* The card has discarded the commands that it had not run, and is at @index. */
void ipvr_cmd_restart(struct ipvr_pci *pci, u16 index)
{
	ipvr_ring_rewind(&pci->cmd.ring, index);
	pci->cmd.done = pci->cmd.queued;
}

static void ipvr_cmd_put(struct ipvr_cmd *cmd, u64 word)
{
	struct ipvr_ring *ring = &cmd->ring;

	ring->words[ipvr_ring_slot(ring, ring->tail++)] = cpu_to_le64(word);
	cmd->queued++;
}

/* Queues a command on @count entries from @index on, followed by @words, of
 * which there are IPVR_CMD_MAX_WORDS at most.
 */
void ipvr_cmd_queue(struct ipvr_pci *pci, enum ipvr_hw_op op, u32 index,
		    u16 count, const u64 *words, u32 nr_words)
{
	struct ipvr_cmd *cmd = &pci->cmd;
	u32 i;

	BUILD_BUG_ON(IPVR_CMD_MAX_WORDS >= IPVR_CMD_RING_SIZE);

	if (ipvr_ring_room(&cmd->ring) <= nr_words)
		ipvr_cmd_wait(pci, cmd->queued + 1 + nr_words - cmd->ring.size);
	if (ipvr_failed(pci, IPVR_FAILED_PLANE))
		return;

	ipvr_cmd_put(cmd, FIELD_PREP(IPVR_HW_CMD_OP, op) |
			  FIELD_PREP(IPVR_HW_CMD_COUNT, count) |
			  FIELD_PREP(IPVR_HW_CMD_INDEX, index));
	for (i = 0; i < nr_words; i++)
		ipvr_cmd_put(cmd, words[i]);

	if (ipvr_ring_unposted(&cmd->ring) >= IPVR_CMD_BATCH)
		ipvr_cmd_kick(pci);
}

/* Runs a command that reads.  Returns its words, which last until the next such
 * call, or NULL if the plane has failed.
 */
const __le64 *ipvr_cmd_read(struct ipvr_pci *pci, enum ipvr_hw_op op, u32 index,
			    u16 count)
{
	u64 addr = pci->cmd.reply_dma;

	ipvr_cmd_queue(pci, op, index, count, &addr, 1);
	return ipvr_cmd_wait(pci, pci->cmd.queued) ? NULL : pci->cmd.reply;
}
