// SPDX-License-Identifier: GPL-2.0
/* ipvrctl save */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config.h"
#include "script.h"

/* Better to hear of it now than at the next boot. */
static int check_restorable(const struct config *config)
{
	const struct config_router *router;
	const struct config_link *link;

	vector_for_each(&config->routers, router)
		vector_for_each(&router->links, link)
			if (!strcmp(link->standby, "none"))
				return fail("interface \"%s\" of router \"%s\": %s", link->name,
					    router->name,
					    "a standby port called \"none\" can't be saved; rename it");
	return 0;
}

static int print_whole(const struct config *config)
{
	char *text = NULL;
	size_t len;
	FILE *store = open_memstream(&text, &len);
	int err = 0;

	if (store)
		config_print(config, store);
	if (!store || (ferror(store) | fclose(store)))
		err = fail("out of memory");
	else if (len > SCRIPT_FILE_MAX)
		err = fail("the configuration is larger than %d MiB, the most that can be restored",
			   SCRIPT_FILE_MIB);
	else
		fwrite(text, 1, len, stdout);
	free(text);
	return err;
}

static int run_save(struct args *args)
{
	struct config config = {};
	int lock, hold, err;

	if (args_end(args))
		return -1;
	/* A reader that is slow to take the output must not hold the lock. */
	lock = snapshot_lock(false);
	hold = snapshot_hold();
	err = snapshot_take(&config);
	if (hold >= 0)
		close(hold);
	if (lock >= 0)
		close(lock);
	err = err ?: check_restorable(&config) ?: print_whole(&config);
	config_free(&config);
	return err;
}

static const struct verb verbs[] = {
	{ "", run_save, "", "Print the configuration of all routers, as commands." },
	{}
};

const struct object save_object = { "save", verbs };
