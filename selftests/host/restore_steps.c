// SPDX-License-Identifier: GPL-2.0
/* A restore's steps between random configurations, on a model of the kernel.  Names, ports
 * and MACs are few, so that interfaces are often in each other's way.
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "configs.h"
#include "restore.h"

#define ROUNDS		4000
#define ROUTERS		3
#define NAMES		3
#define LABELS		2
#define LINKS_ROOM	(3 * ROUTERS * NAMES)

/* The model.  An interface whose @router is NULL has gone.  @original ones were there at first. */
static struct config_link links[LINKS_ROOM];
static bool original[LINKS_ROOM];
static size_t nr_links;
static const struct config_label *labels[ROUTERS][LABELS];

static unsigned int late_steps;

static void write_link(struct buffer *text, size_t router, size_t name)
{
	size_t port = below(3);

	append(text, "link add p%zu router r%zu port e%zu address 2:0:0:0:0:%zu%s", name, router,
	       port, 1 + below(3), below(4) ? "" : " vlan 5");
	if (!below(3))
		append(text, " overlay %zu.0.0.0/%d", 1 + below(2), 8 + !below(4));
	else if (!below(3))
		append(text, " standby e%zu", (port + 1) % 3);
	append(text, "%s", below(5) ? "" : " promisc on");
	append(text, "\n");
}

/* Lines that contradict the earlier ones are left out. */
static void invent(struct config *config, struct buffer *text, size_t routers)
{
	text->len = 0;
	for (size_t i = 0; i < routers; i++)
		append(text, "router add r%zu\n", i);
	for (int i = 0; i < 12; i++) {
		size_t len = text->len;

		if (i < 9)
			write_link(text, below(routers), below(NAMES));
		else
			append(text, "label add %zu router r%zu link p%zu lladdr 2:0:0:0:0:9\n",
			       below(LABELS), below(routers), below(NAMES));
		if (parse(config, text))
			text->len = len;
	}
	text->bytes[text->len] = '\0';
	parse(config, text);
}

static size_t number_of(const struct config_router *router)
{
	return router->name[1] - '0';
}

static struct config_link *find(const struct config_router *router, const char *name)
{
	for (struct config_link *link = links; link < links + nr_links; link++)
		if (link->router && number_of(link->router) == number_of(router) &&
		    !strcmp(link->name, name))
			return link;
	return NULL;
}

static bool sits_on(const struct config_link *link, const char *port)
{
	return *port && (!strcmp(link->port, port) || !strcmp(link->standby, port));
}

static bool has_its_seats(const struct config_link *link)
{
	for (const struct config_link *other = links; other < links + nr_links; other++) {
		if (other == link || !other->router || other->vlan != link->vlan ||
		    !(sits_on(other, link->port) || sits_on(other, link->standby)))
			continue;
		if (link->promisc || other->promisc)
			return false;
		if (memcmp(other->mac, link->mac, ETH_ALEN))
			continue;
		if (!link->overlay_len || link->overlay_len != other->overlay_len ||
		    link->overlay.s_addr == other->overlay.s_addr ||
		    number_of(link->router) == number_of(other->router))
			return false;
	}
	return true;
}

static void delete(struct config_link *link)
{
	const struct config_label **own = labels[number_of(link->router)];

	for (size_t i = 0; i < LABELS; i++)
		if (own[i] && !strcmp(own[i]->link, link->name))
			own[i] = NULL;
	link->router = NULL;
}

static bool change_label(const struct step *step)
{
	const struct config_label **slot = &labels[number_of(step->router)][step->label->value];
	bool adding = step->action == ACTION_LABEL_ADD;
	bool ok = adding ? !*slot && find(step->router, step->label->link) : !!*slot;

	*slot = adding ? step->label : NULL;
	return ok;
}

/* Returns false if the kernel would refuse the step, or if it does harm too early. */
static bool take(const struct step *step)
{
	struct config_link *link = step->link ? find(step->router, step->link->name) : NULL;
	bool late = step->stage >= STAGE_CLEAR;

	late_steps += step->stage == STAGE_FILL;
	switch (step->action) {
	case ACTION_ROUTER_DEL:
		for (link = links; link < links + nr_links; link++)
			if (link->router == step->router)
				delete(link);
		return late;
	case ACTION_LINK_ADD:
		original[nr_links] = false;
		links[nr_links] = *step->link;
		return !link && has_its_seats(&links[nr_links++]);
	case ACTION_LINK_DEL:
		if (link)
			delete(link);
		return link && late;
	case ACTION_LINK_MOVE:
		if (!link || link->overlay_len)
			return false;
		memcpy(link->port, step->link->port, IFNAMSIZ);
		memcpy(link->standby, step->link->standby, IFNAMSIZ);
		return has_its_seats(link);
	case ACTION_LINK_PARK:
	case ACTION_LINK_ADDRESS:
		if (!link || link->overlay_len)
			return false;
		memcpy(link->mac, step->link->mac, ETH_ALEN);
		return late && has_its_seats(link);
	case ACTION_LABEL_ADD:
	case ACTION_LABEL_DEL:
		return change_label(step);
	default:
		return step->action == ACTION_LINK_VET && link;
	}
}

static void load(const struct config *have)
{
	const struct config_router *router;
	const struct config_label *label;
	const struct config_link *link;

	nr_links = 0;
	memset(labels, 0, sizeof(labels));
	vector_for_each(&have->routers, router) {
		vector_for_each(&router->links, link) {
			original[nr_links] = true;
			links[nr_links++] = *link;
		}
		vector_for_each(&router->labels, label)
			labels[number_of(router)][label->value] = label;
	}
}

static bool is_in_place(const struct config *have, const struct config_link *link)
{
	const struct config_router *router = config_find_router(have, link->router->name);
	const struct config_link *old = config_find_link(router, link->name);
	const struct config_link *got = find(link->router, link->name);
	bool must_stay = old && old->vlan == link->vlan && !old->overlay_len &&
			 !link->overlay_len && !old->promisc && !link->promisc;

	return got && !strcmp(got->port, link->port) && !strcmp(got->standby, link->standby) &&
	       !memcmp(got->mac, link->mac, ETH_ALEN) && got->vlan == link->vlan &&
	       got->promisc == link->promisc && got->overlay.s_addr == link->overlay.s_addr &&
	       got->overlay_len == link->overlay_len && (!must_stay || original[got - links]);
}

static bool has_arrived(const struct config *have, const struct config *want)
{
	const struct config_router *router;
	const struct config_link *link;
	size_t count = 0;

	vector_for_each(&want->routers, router) {
		vector_for_each(&router->links, link)
			if (!is_in_place(have, link))
				return false;
		for (size_t i = 0; i < LABELS; i++) {
			const struct config_label *label = config_find_label(router, i);
			const struct config_label *got = labels[number_of(router)][i];

			if (!label != !got || (label && strcmp(label->link, got->link)))
				return false;
		}
	}
	for (size_t i = 0; i < nr_links; i++)
		count += !!links[i].router;
	return count == want->nr_links;
}

static bool restores(const struct config *have, const struct config *want)
{
	struct steps steps = {};
	bool ok = !steps_plan(&steps, have, want);
	const struct step *step;

	load(have);
	vector_for_each(&steps.list, step)
		ok = ok && take(step);
	ok = ok && has_arrived(have, want) && (have != want || !steps.list.count);
	steps_free(&steps);
	return ok;
}

static void show(const char *title, char *text)
{
	printf("# %s:\n", title);
	for (char *line = strtok(text, "\n"); line; line = strtok(NULL, "\n"))
		printf("#   %s\n", line);
}

int main(int argc, char **argv)
{
	static struct buffer from, to;
	struct config have = {}, want = {};
	bool ok = true;

	if (argc != 2)
		errx(EXIT_FAILURE, "give a seed");
	srand48(atol(argv[1]));
	puts("TAP version 13\n1..1");
	for (int round = 0; ok && round < ROUNDS; round++) {
		if (round % 10 == 0)
			invent(&have, &from, ROUTERS);
		invent(&want, &to, ROUTERS - !below(3));
		ok = restores(&have, &want) && restores(&want, &want);
	}
	if (!ok) {
		show("from", from.bytes);
		show("to", to.bytes);
	}
	printf("# %u steps waited for a name or a MAC\n", late_steps);
	config_free(&have);
	config_free(&want);
	return tap(ok && late_steps, "restore: the steps arrive, and do harm only at the end") ?
	       EXIT_SUCCESS : EXIT_FAILURE;
}
