// SPDX-License-Identifier: GPL-2.0
/* ipvrctl top */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "clock.h"
#include "colour.h"
#include "observe.h"

#define MAX_INTERVAL	3600
#define HEADER_LINES	2

static const struct {
	__u16 type;
	const char *name;
} fates[] = {
	{ IPVR_A_STATS_HW, "hw" },
	{ IPVR_A_STATS_SW, "sw" },
	{ IPVR_A_STATS_PUNT, "punt" },
	{ IPVR_A_STATS_DROP, "drop" },
};

#define FATES	ARRAY_SIZE(fates)

struct counts {
	__u64 packets[FATES];
	__u64 bytes[FATES];
	__u64 punts[IPVR_REASON_MAX + 1];
};

/**
 * struct row - a router
 * @name: its name
 * @inode: its namespace's
 * @plane: where it is
 * @counts: its counters
 * @change: what they have gained in the interval
 * @packets: the sum of those packets
 */
struct row {
	char name[IPVR_ROUTER_NAME_MAX + 1];
	__u64 inode;
	__u64 plane;
	struct counts counts;
	struct counts change;
	__u64 packets;
};

/* Between rounds, the rows are in order of name. */
struct sample {
	struct row *rows;
	size_t count;
	double taken_at;
};

static void read_row(struct row *row, const struct reply *reply)
{
	const struct nlattr *attr = NULL;

	snprintf(row->name, sizeof(row->name), "%s", attr_string(reply->attrs[IPVR_A_ROUTER]));
	row->inode = attr_uint(reply->attrs[IPVR_A_NETNS_INODE]);
	row->plane = attr_uint(reply->attrs[IPVR_A_PLANE]);
	while ((attr = attr_next(reply, IPVR_A_PUNTS, attr))) {
		__u64 reason = attr_uint(attr_member(attr, IPVR_A_PUNT_REASON));
		__u64 packets = attr_uint(attr_member(attr, IPVR_A_PUNT_PACKETS));

		if (reason <= IPVR_REASON_MAX)
			row->counts.punts[reason] = packets;
	}
	for (size_t i = 0; i < FATES; i++) {
		attr = attr_member(reply->attrs[IPVR_A_STATS], fates[i].type);
		row->counts.packets[i] = attr_uint(attr_member(attr, IPVR_A_COUNT_PACKETS));
		row->counts.bytes[i] = attr_uint(attr_member(attr, IPVR_A_COUNT_BYTES));
	}
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct row *)a)->name, ((const struct row *)b)->name);
}

static int busiest_first(const void *a, const void *b)
{
	const struct row *one = a, *other = b;

	return (one->packets < other->packets) - (one->packets > other->packets) ?: by_name(a, b);
}

static int take(struct sample *sample)
{
	struct replies replies;
	size_t count = 0;

	*sample = (struct sample){};
	if (fetch_all(IPVR_CMD_ROUTER_GET, &replies))
		return -1;
	sample->taken_at = clock_now();
	for_each_reply(&replies)
		count++;
	sample->rows = calloc(count + 1, sizeof(*sample->rows));
	for_each_reply(&replies)
		if (sample->rows)
			read_row(&sample->rows[sample->count++], &reply);
	free(replies.data);
	return sample->rows ? 0 : fail("out of memory");
}

/* A router that is new, or has been added again, has counted from 0 within the interval. */
static void subtract(struct row *row, const struct row *before)
{
	static const struct counts zero;
	const struct counts *old = before && before->inode == row->inode ? &before->counts : &zero;

	for (size_t i = 0; i < FATES; i++)
		if (old->packets[i] > row->counts.packets[i] ||
		    old->bytes[i] > row->counts.bytes[i])
			old = &zero;
	for (size_t i = 0; i < FATES; i++) {
		row->change.packets[i] = row->counts.packets[i] - old->packets[i];
		row->change.bytes[i] = row->counts.bytes[i] - old->bytes[i];
		row->packets += row->change.packets[i];
	}
	for (size_t i = 0; i <= IPVR_REASON_MAX; i++)
		if (row->counts.punts[i] > old->punts[i])
			row->change.punts[i] = row->counts.punts[i] - old->punts[i];
}

static __u64 commonest_reason(const struct row *row)
{
	__u64 reason = IPVR_REASON_NONE;

	for (size_t i = 0; i <= IPVR_REASON_MAX; i++)
		if (row->change.punts[i] > row->change.punts[reason])
			reason = i;
	return reason;
}

static void show_json(const struct sample *sample, double seconds)
{
	print_open_array(NULL);
	for (const struct row *row = sample->rows; row < sample->rows + sample->count; row++) {
		print_open_object(NULL, "");
		print_string("name", "", row->name);
		print_string("plane", "", plane_name(row->plane));
		for (size_t i = 0; i < FATES; i++) {
			print_open_object(fates[i].name, "");
			print_uint("pps", "", row->change.packets[i] / seconds + 0.5);
			print_uint("bps", "", 8.0 * row->change.bytes[i] / seconds + 0.5);
			print_close_object();
		}
		if (commonest_reason(row))
			print_string("reason", "", reason_name(commonest_reason(row)));
		print_close_object();
	}
	print_close_array();
}

static void show_rate(double rate)
{
	const char *prefix = " kMGT";

	for (; rate >= 999.95 && prefix[1]; prefix++)
		rate /= 1000;
	if (*prefix == ' ')
		printf(" %8.*f", rate && rate < 10 ? 1 : 0, rate);
	else
		printf(" %7.1f%c", rate, *prefix);
}

/* A terminal gets one screen, and anything else every row. */
static void show_table(const struct sample *sample, double seconds)
{
	size_t count = sample->count;
	struct winsize screen = {};
	int width = strlen("ROUTER");

	if (!ioctl(STDOUT_FILENO, TIOCGWINSZ, &screen) && strcmp(getenv("TERM") ?: "", "dumb"))
		fputs("\033[H\033[J", stdout);
	if (screen.ws_row > HEADER_LINES + 1 && count >= screen.ws_row - HEADER_LINES + 0U)
		count = screen.ws_row - HEADER_LINES - 1;
	for (size_t i = 0; i < count; i++)
		if ((int)strlen(sample->rows[i].name) > width)
			width = strlen(sample->rows[i].name);

	printf("%zu of %zu routers, per second\n", count, sample->count);
	printf("%-*s PLANE %8s %8s %8s %8s %8s  PUNTS FOR\n", width, "ROUTER", "HW", "SW", "PUNT",
	       "DROP", "BITS");
	for (const struct row *row = sample->rows; row < sample->rows + count; row++) {
		double bits = 0;

		print_string("name", "", row->name);
		printf("%*s %-5s", width - (int)strlen(row->name), "", plane_name(row->plane));
		for (size_t i = 0; i < FATES; i++) {
			show_rate(row->change.packets[i] / seconds);
			bits += 8.0 * row->change.bytes[i];
		}
		show_rate(bits / seconds);
		if (commonest_reason(row))
			print_string("reason", "  ", reason_name(commonest_reason(row)));
		putchar('\n');
	}
}

static int show_round(struct sample *now, const struct sample *before)
{
	for (struct row *row = now->rows; row < now->rows + now->count; row++)
		subtract(row, bsearch(row, before->rows, before->count, sizeof(*row), by_name));
	qsort(now->rows, now->count, sizeof(*now->rows), busiest_first);
	(options.json ? show_json : show_table)(now, now->taken_at - before->taken_at);
	return print_flush();
}

static int top(struct args *args)
{
	const char *interval = NULL, *count = NULL;
	const struct key keys[] = { { "interval", &interval, false }, { "count", &count, false } };
	struct sample before, now;
	double seconds = 1;
	__u64 rounds = 0;
	int err;

	if (args_keys(args, keys, ARRAY_SIZE(keys)) ||
	    (interval && parse_number("interval", interval, "s", 0.1, MAX_INTERVAL, &seconds)) ||
	    (count && parse_count("count", count, UINT32_MAX, &rounds)))
		return -1;

	err = take(&before);
	for (__u64 round = 0; !err && (!rounds || round < rounds); round++) {
		qsort(before.rows, before.count, sizeof(*before.rows), by_name);
		clock_pause(seconds);
		err = take(&now) ?: show_round(&now, &before);
		free(before.rows);
		before = now;
	}
	free(before.rows);
	return err;
}

static const struct verb verbs[] = {
	{ "", top, "[interval SECONDS] [count N]",
	  "Show each router's packets a second by plane, the busiest first." },
	{}
};

const struct object top_object = { "top", verbs };
