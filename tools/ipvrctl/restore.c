// SPDX-License-Identifier: GPL-2.0
/* ipvrctl restore */

#include <unistd.h>

#include "progress.h"
#include "restore.h"
#include "script.h"

#define MAX_WAIT	86400

static int read_file(struct config *config, const char *path)
{
	struct script script;
	int err;

	if (script_open(&script, path))
		return -1;
	err = config_parse(config, &script);
	script_close(&script);
	return err;
}

/* The wait comes before the lock, so that it holds no other restore up. */
static int apply(struct config *config, double seconds, bool lenient)
{
	int lock, hold, err;

	if (netlink_open() || device_find_ports(config, seconds))
		return -1;
	lock = snapshot_lock(true);
	if (lock < 0)
		return -1;
	hold = snapshot_hold();
	err = transaction_run(config, lenient);
	if (hold >= 0)
		close(hold);
	close(lock);
	return err;
}

static int run_restore(struct args *args)
{
	const char *path = args_need(args, "the file"), *wait = NULL;
	const struct key keys[] = { { "wait", &wait, false } };
	struct config config = {};
	double seconds = 0;
	int err;

	if (!path || args_keys(args, keys, ARRAY_SIZE(keys)) ||
	    (wait && parse_number("wait", wait, "s", 0, MAX_WAIT, &seconds)))
		return -1;
	if (options.batch)
		return fail("a batch can't restore");

	err = read_file(&config, path);
	if (!err) {
		progress_begin("restoring");
		/* At boot, routers that are slow are better than none. */
		err = apply(&config, seconds, wait);
		progress_end();
	}
	config_free(&config);
	return err;
}

static const struct verb verbs[] = {
	{ "", run_restore, "FILE [wait SECONDS]",
	  "Make the routers what a saved FILE says, and remove all others; or change nothing." },
	{}
};

const struct object restore_object = { "restore", verbs };
