// SPDX-License-Identifier: GPL-2.0
/* Brings the host to a configuration, or else back to the one that it had. */

#include <signal.h>
#include <string.h>

#include "progress.h"
#include "restore.h"

struct newcomer {
	const char *name;
	enum netns_origin origin;
};

/**
 * struct transaction - a restore that is under way
 * @want: the file
 * @before: the host as it was
 * @grown: the host with the @newcomers, if there are any
 * @have: whichever of those two the @steps start from
 * @newcomers: the routers that have been added, by name
 * @steps: all else
 * @done: how many of those have been done
 * @seating: the moves between planes
 * @signals: those that would have ended the process, and now wait
 */
struct transaction {
	struct config *want;
	struct config before;
	struct config grown;
	const struct config *have;
	struct vector newcomers;
	struct steps steps;
	size_t done;
	struct seating seating;
	sigset_t signals;
};

static const int stop_signals[] = { SIGINT, SIGTERM, SIGHUP, SIGQUIT };

/* They are held until the process ends: one that comes too late has nothing to stop. */
static void hold_signals(sigset_t *signals)
{
	struct sigaction action;

	sigemptyset(signals);
	for (size_t i = 0; i < ARRAY_SIZE(stop_signals); i++)
		if (!sigaction(stop_signals[i], NULL, &action) && action.sa_handler != SIG_IGN)
			sigaddset(signals, stop_signals[i]);
	sigprocmask(SIG_BLOCK, signals, NULL);
	/* Nor may the loss of whoever reads the errors end it halfway. */
	signal(SIGPIPE, SIG_IGN);
}

static int check_signals(const struct transaction *txn)
{
	int number = sigtimedwait(&txn->signals, NULL, &(struct timespec){});

	if (number < 0)
		return 0;
	error_location(NULL, 0);
	return fail("the restore was interrupted (%s), and is being undone", strsignal(number));
}

static void locate(const struct transaction *txn, unsigned long line)
{
	error_location(line ? txn->want->file : NULL, line);
}

/* The ports' true names and the inherited MACs can show clashes that the text did not. */
static int survey(struct transaction *txn, struct config *have)
{
	locate(txn, 0);
	txn->have = have;
	if (snapshot_take(have) || snapshot_add_ports(have, txn->want))
		return -1;
	steps_inherit_macs(txn->want, have);
	return config_check(txn->want);
}

static int add_router(struct transaction *txn, const struct config_router *router)
{
	struct newcomer model = { .name = router->name };
	struct newcomer *newcomer = vector_add(&txn->newcomers, &model, sizeof(model));

	locate(txn, router->line);
	if (!newcomer)
		return -1;
	if (!router_create(router->name, &newcomer->origin))
		return 0;
	vector_drop(&txn->newcomers);
	return -1;
}

/* Routers come before the plan, since an adopted namespace may bring interfaces with it. */
static int add_routers(struct transaction *txn)
{
	const struct config_router *router;
	size_t count = 0;

	vector_for_each(&txn->want->routers, router) {
		progress_count(count++, txn->want->routers.count);
		if (!config_find_router(&txn->before, router->name) &&
		    (check_signals(txn) || add_router(txn, router)))
			return -1;
	}
	return txn->newcomers.count ? survey(txn, &txn->grown) : 0;
}

static int take_step(struct transaction *txn, const struct step *step)
{
	progress_count(txn->done, txn->steps.list.count);
	locate(txn, step->line);
	return step->action == ACTION_PIN ? seating_pin(&txn->seating, step->router) :
					    step_do(step);
}

static int prepare(struct transaction *txn)
{
	const struct step *step;

	if (add_routers(txn) || steps_plan(&txn->steps, txn->have, txn->want))
		return -1;
	txn->seating.have = txn->have;
	for (; (step = vector_at(&txn->steps.list, txn->done)); txn->done++) {
		if (step->stage >= STAGE_CLEAR)
			break;
		if (check_signals(txn) || take_step(txn, step))
			return -1;
	}
	return check_signals(txn);
}

/* There is no way back from here, so a failure is no reason to leave the rest undone. */
static int commit(struct transaction *txn)
{
	const struct step *step;
	int err = 0;

	for (; (step = vector_at(&txn->steps.list, txn->done)); txn->done++)
		err |= take_step(txn, step);
	locate(txn, 0);
	seating_finish(&txn->seating);
	return err ? fail("the restore had gone too far to be undone; all else is in place") : 0;
}

static int newcomer_order(const void *a, const void *b)
{
	return strcmp(((const struct newcomer *)a)->name, ((const struct newcomer *)b)->name);
}

static bool was_created(const struct transaction *txn, const struct config_router *router)
{
	const struct newcomer *newcomer;

	if (!router)
		return false;
	newcomer = vector_find(&txn->newcomers, &(struct newcomer){ .name = router->name },
			       newcomer_order);
	return newcomer && newcomer->origin == NETNS_NAMED;
}

static int disown(const struct newcomer *newcomer, const struct config *now)
{
	const struct config_router *router = config_find_router(now, newcomer->name);

	if (router && router->links.count)
		return fail("router \"%s\" stays: removing it would delete the interfaces %s",
			    router->name, "that its namespace had");
	return router ? router_remove(router->name) : 0;
}

static int roll_back(struct transaction *txn)
{
	const struct newcomer *newcomer;
	struct config now = {};
	size_t count = 0;
	int err = 0;

	locate(txn, 0);
	/* These take their interfaces and settings with them. */
	vector_for_each(&txn->newcomers, newcomer) {
		progress_count(count++, txn->newcomers.count);
		if (newcomer->origin == NETNS_NAMED)
			err |= router_remove(newcomer->name) | netns_unpublish(newcomer->name);
	}
	while (txn->done) {
		const struct step *step = txn->steps.list.items[--txn->done];

		progress_count(txn->done, txn->steps.list.count);
		if (!was_created(txn, step->router))
			err |= step_undo(step);
	}

	if (snapshot_take(&now))
		return -1;
	vector_for_each(&txn->newcomers, newcomer)
		err |= disown(newcomer, &now);
	err |= seating_reinstate(&txn->before, &now);
	config_free(&now);
	return err;
}

static int run(struct transaction *txn)
{
	if (survey(txn, &txn->before))
		return -1;
	hold_signals(&txn->signals);
	if (!prepare(txn))
		return commit(txn);
	return roll_back(txn) ? fail("the restore could not be undone in full") : -1;
}

/* The caller holds the lock.  If @lenient, a router that the card can't take is no failure. */
int transaction_run(struct config *want, bool lenient)
{
	struct transaction txn = { .want = want, .seating = { .want = want, .lenient = lenient } };
	int err = run(&txn);

	steps_free(&txn.steps);
	vector_free(&txn.newcomers);
	config_free(&txn.grown);
	config_free(&txn.before);
	return err;
}
