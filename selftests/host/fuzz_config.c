// SPDX-License-Identifier: GPL-2.0
/* The reader and the writer of configurations, with sound, retyped and damaged files. */

#include <ctype.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "configs.h"
#include "script.h"

#define ROUNDS		1000
#define DAMAGE_ROUNDS	20000

static struct buffer sample, text, again;
static struct config config;

static bool gives(const struct buffer *file, const struct buffer *saved)
{
	if (parse(&config, file) || *complaint)
		return complain(file);
	print(&config, &again);
	return !strcmp(again.bytes, saved->bytes) || complain(file);
}

static bool is_ascii_text(const struct buffer *file)
{
	for (size_t i = 0; i < file->len; i++)
		if (file->bytes[i] != '\n' && !isprint((unsigned char)file->bytes[i]))
			return false;
	return true;
}

static void random_name(char *name)
{
	static const char awkward[] = "\"'\\#x$\x01\x1b\x7f\x80\xef\xbb\xbf\xff";

	do {
		size_t len = 1 + below(IFNAMSIZ - 1);

		memset(name, 0, IFNAMSIZ);
		while (len--)
			name[len] = below(2) ? awkward[below(strlen(awkward))] :
					       (char)(1 + below(255));
	} while (strpbrk(name, "/: \t\n\v\f\r") || !strcmp(name, ".") || !strcmp(name, ".."));
}

/* From 1 to @max, and often round or at the limit. */
static __u64 random_amount(__u64 max, __u64 step)
{
	__u64 amount = 1 + (((__u64)lrand48() << 31 | lrand48()) >> below(60)) % max;

	while (amount <= max / step && below(3))
		amount *= step;
	return below(20) ? amount : max;
}

static void randomise(struct config_router *router)
{
	struct config_setting *set = router->settings;
	struct config_link *link = vector_at(&router->links, 0);

	set[SETTING_DEMAND].value = random_amount(MAX_RATE, 1000);
	set[SETTING_DEMAND].bits = below(2);
	set[SETTING_RATE].value = random_amount(MAX_RATE, 1000);
	set[SETTING_RATE].bits = below(2);
	set[SETTING_RATE].burst = random_amount(MAX_SIZE, 1024);
	set[SETTING_ROUTE_QUOTA].value = random_amount(0xffffffff, 10);
	set[SETTING_SRAM_QUOTA].value = random_amount(MAX_SIZE, 1024);
	set[SETTING_CACHE_SIZE].value = below(3) * 1024;
	set[SETTING_PLANE].value = below(PLANE_AUTO + 1);
	random_name(link->name);
	random_name(link->port);
}

static bool same_router(const struct config_router *a, const struct config_router *b)
{
	const struct config_link *first = a->links.items[0], *second = b->links.items[0];

	for (enum setting i = 0; i < SETTINGS; i++)
		if (a->settings[i].value != b->settings[i].value ||
		    a->settings[i].burst != b->settings[i].burst ||
		    a->settings[i].bits != b->settings[i].bits)
			return false;
	return !strcmp(first->name, second->name) && !strcmp(first->port, second->port);
}

static bool any_value_survives(void)
{
	struct config made = {};
	bool ok;

	text.len = 0;
	append(&text, "router add r\nlink add p router r port p\n");
	ok = !parse(&made, &text);
	for (int round = 0; ok && round < 5 * ROUNDS; round++) {
		randomise(made.routers.items[0]);
		print(&made, &text);
		ok = gives(&text, &text);
		if (ok && !(is_ascii_text(&text) &&
			    same_router(made.routers.items[0], config.routers.items[0])))
			ok = complain(&text);
	}
	config_free(&made);
	return ok;
}

static bool is_keyword(const char *word)
{
	static const char *const keywords[] = {
		"format", "end", "router", "link", "label", "cache", "add", "set", "port",
		"address", "vlan", "standby", "overlay", "lladdr", "demand", "rate", "burst",
		"route-quota", "size", "plane", "auto", "10mbit", "2mb",
	};

	for (size_t i = 0; i < ARRAY_SIZE(keywords); i++)
		if (!strcmp(word, keywords[i]))
			return true;
	return false;
}

static void retype_word(char *word)
{
	unsigned int m[ETH_ALEN];

	if (sscanf(word, "%x:%x:%x:%x:%x:%x", m, m + 1, m + 2, m + 3, m + 4, m + 5) == ETH_ALEN) {
		append(&text, below(2) ? "%02X-%02X-%02X-%02X-%02X-%02X" :
					 "%02x%02x.%02x%02x.%02x%02x",
		       m[0], m[1], m[2], m[3], m[4], m[5]);
		return;
	}
	for (char *c = is_keyword(word) ? word : NULL; c && *c; c++)
		*c = below(2) ? toupper(*c) : *c;
	append(&text, isalnum(*word) && !strchr(word, '\'') && !below(8) ? "'%s'" : "%s", word);
}

static void retype_line(char *line, const char *ending)
{
	bool may_continue = !strchr(line, '#');

	for (char *word; (word = strsep(&line, " "));) {
		append(&text, "%s", below(2) ? " " : "\t ");
		if (may_continue && !below(10))
			append(&text, "\\%s", ending);
		retype_word(word);
	}
	append(&text, "%s%s%s", below(4) ? "" : " # it's \\", ending, below(4) ? "" : ending);
}

static void encode_utf16(bool big, bool mark)
{
	struct buffer narrow = text;

	text.len = 0;
	for (ssize_t i = -mark; i < (ssize_t)narrow.len; i++) {
		int unit = i < 0 ? 0xfeff : narrow.bytes[i];

		append(&text, "%c%c", big ? unit >> 8 : unit, big ? unit : unit >> 8);
	}
}

static bool is_ordered(const char *line)
{
	return strstr(line, "table ");
}

/* The sample as somebody might have typed it, in any order that keeps its meaning. */
static void retype(void)
{
	static const char *const endings[] = { "\n", "\r\n", "\r" };
	const char *ending = endings[below(ARRAY_SIZE(endings))];
	bool wide = !below(3), framed = below(2);
	struct buffer copy = sample;
	char *lines[100];
	size_t count = 0;

	for (char *line = strtok(copy.bytes, "\n"); line; line = strtok(NULL, "\n"))
		lines[count++] = line;
	for (size_t i = 2; i + 1 < count; i++) {
		size_t other = 1 + below(i);
		char *line = lines[i];

		if (is_ordered(line) || is_ordered(lines[other]))
			continue;
		lines[i] = lines[other];
		lines[other] = line;
	}

	text.len = 0;
	append(&text, "%s", !wide && below(2) ? "\xef\xbb\xbf" : "");
	for (size_t i = !framed; i < count - !framed; i++)
		retype_line(lines[i], ending);
	text.len -= below(2) * strlen(ending);
	if (wide)
		encode_utf16(below(2), below(2));
}

static bool retyping_changes_nothing(void)
{
	for (int round = 0; round < ROUNDS; round++) {
		retype();
		if (!gives(&text, &sample))
			return false;
	}
	return gives(&sample, &sample);
}

static bool every_cut_is_refused(void)
{
	text = sample;
	/* The last byte is only a line's ending. */
	for (text.len = 0; text.len < sample.len - 1; text.len++)
		if (!parse(&config, &text) || !is_one_line())
			return complain(&text);
	return true;
}

static void damage(void)
{
	static const char edges[] = "\"'\\#x \t\r\n09.:/-\0\xff\xfe\xd8";
	size_t at = below(text.len), from = below(text.len), count = 1 + below(below(4) ? 4 : 80);

	switch (below(4)) {
	case 0:
		count = count < text.len - at ? count : text.len - at;
		memmove(&text.bytes[at], &text.bytes[at + count], text.len - at - count);
		text.len -= count;
		break;
	case 1:
		memmove(&text.bytes[at + count], &text.bytes[at], text.len - at);
		memmove(&text.bytes[at], &text.bytes[from], count);
		text.len += count;
		break;
	case 2:
		text.bytes[at] = edges[below(sizeof(edges))];
		break;
	default:
		text.bytes[at] ^= 1 << below(8);
	}
}

static bool damage_is_refused_or_saved_faithfully(void)
{
	unsigned int accepted = 0;
	static struct buffer saved;

	for (int round = 0; round < DAMAGE_ROUNDS; round++) {
		text = sample;
		if (!below(8))
			retype();
		for (size_t count = 1 + below(2); count; count--)
			damage();
		if (parse(&config, &text)) {
			if (!is_one_line())
				return complain(&text);
			continue;
		}
		accepted++;
		print(&config, &saved);
		if (!is_ascii_text(&saved) || !gives(&saved, &saved))
			return complain(&text);
	}
	printf("# of %d files, %u were accepted\n", DAMAGE_ROUNDS, accepted);
	return accepted > DAMAGE_ROUNDS / 50 && accepted < DAMAGE_ROUNDS / 2;
}

#define ON_E	" port e address 2:0:0:0:0:1"

/* Each comes on line 6, after these. */
static const char preamble[] = "router add r\nrouter add s\nrouter set r rate 1mbit\n"
			       "link add p router r" ON_E " overlay 10.0.0.0/8\n"
			       "label add 1 router r\n";

static const char *const refusals[][2] = {
	{ "router add r", "already added on line 1" },
	{ "router set r rate 1mbit", "already set on line 3" },
	{ "router set s rate none burst 1", "needs a rate" },
	{ "router set s rate 1mbps", "ambiguous" },
	{ "router set t plane sw", "no such router" },
	{ "router add t pid 1", "\"pid\" has no place" },
	{ "router del r", "\"router delete\" has no place" },
	{ "r s r", "\"router show\" has no place" },
	{ "link set p router r port f", "no place" },
	{ "cache add 2 router r link p lladdr 2:0:0:0:0:2", "no place" },
	{ "restore f", "\"restore\" has no place" },
	{ "ruoter add t", "did you mean \"router\"" },
	{ "link ad p router r port f", "already added on line 4" },
	{ "link add q router s port f standby f", "own standby" },
	{ "link add q router s port f standby e overlay 11.0.0.0/8", "no standby" },
	{ "link add q router s port f overlay 11.0.0.1/8", "beyond its length" },
	{ "link add q router s" ON_E, "in use on line 4" },
	{ "link add q router s port f standby e address 2:0:0:0:0:1", "in use on line 4" },
	{ "link add q router r" ON_E " overlay 11.0.0.0/8", "only once" },
	{ "link add q router s" ON_E " overlay 11.0.0.0/9", "one length" },
	{ "link add q router s" ON_E " overlay 10.0.0.0/8", "must differ" },
	{ "link add \"q\\x00\"x router s port e", "escape" },
	{ "link add \"q\\n\"x router s port e", "escape" },
	{ "link add \"q\\x2f\"x router s port e", "no such device name" },
	{ "label add 0x1 router r", "already added on line 5" },
	{ "label add 2 router s link p lladdr 2:0:0:0:0:2", "no such interface" },
	{ "link add q router s port e promisc on", "in use on line 4" },
	{ "table add t", "\"router\" is missing" },
	{ "table add t router s default output p", "no such interface" },
	{ "table add t router s default goto u", "No such table" },
	{ "flow add router r table t match 1 action drop", "No such table" },
	{ "register set 1 router r value 1", "no registers" },
	{ "program load f router r", "no place" },
	{ "port set f xdp on", "no interface" },
	{ "format 3 and more", "newer" },
	{ "format 18446744073709551617", "newer" },
	{ "format 01", "invalid" },
	{ "format 1", "cut short" },
	{ "end now", "unexpected" },
};

static bool refusals_name_line_and_cause(void)
{
	bool ok = true;

	for (size_t i = 0; i < ARRAY_SIZE(refusals); i++) {
		text.len = 0;
		append(&text, "%s%s\n", preamble, refusals[i][0]);
		if (!parse(&config, &text) || !says("f:6: ", refusals[i][1]))
			ok = complain(&text);
	}
	return ok;
}

static bool a_backslash_is_plain_unless_asked(void)
{
	const struct config_router *router;

	text.len = 0;
	append(&text, "router add r\nlink add \"a\\x41\" router r port e\n"
	       "link add b\\x41 router r port e\nlink add 'c\\x41'x router r port e\n");
	router = parse(&config, &text) ? NULL : config_find_router(&config, "r");
	return config_find_link(router, "a\\x41") && config_find_link(router, "b\\x41") &&
	       config_find_link(router, "cA");
}

/* An endless file, whose lines are @pattern with their numbers in place of the zeros. */
static ssize_t read_endless(void *pattern, char *bytes, size_t size)
{
	static unsigned int number;
	size_t len = strlen(pattern);
	char *digits = strchr(memcpy(bytes, pattern, len + 1), '0');

	if (digits) {
		sprintf(digits, "%06u", ++number);
		digits[6] = ((char *)pattern)[digits + 6 - bytes];
	}
	return len < size ? (ssize_t)len : -1;
}

static bool ends(const char *pattern, size_t bytes_before, const char *place, const char *cause)
{
	cookie_io_functions_t functions = { .read = read_endless };
	FILE *file = fopencookie((void *)pattern, "r", functions);

	return parse_stream(&config, file, bytes_before) && says(place, cause);
}

static bool endless_files_meet_a_limit(void)
{
	return ends("x", 0, "f:1: ", "4096 bytes") && ends("\\\n", 0, "f:1: ", "4096 bytes") &&
	       ends("\n", SCRIPT_FILE_MAX - 10, "f:11: ", "256 MiB") &&
	       ends("router add r000000\n", 0, "f:65537: ", "65536 routers") &&
	       ends("label add 1000000 router r\n", 0, "f:65537: ", "65536 labels");
}

int main(int argc, char **argv)
{
	FILE *file = argc == 3 ? fopen(argv[2], "r") : NULL;
	bool all = true;

	if (!file)
		errx(EXIT_FAILURE, "give a seed and a saved file");
	sample.len = fread(sample.bytes, 1, TEXT_ROOM / 8, file);
	fclose(file);
	srand48(atol(argv[1]));

	puts("TAP version 13\n1..7");
	all &= tap(any_value_survives(), "config: any name and number survive a save");
	all &= tap(retyping_changes_nothing(), "config: files as people write them");
	all &= tap(every_cut_is_refused(), "config: a file that is cut anywhere is refused");
	all &= tap(damage_is_refused_or_saved_faithfully(), "config: damaged files");
	all &= tap(refusals_name_line_and_cause(), "config: refusals name the line and the cause");
	all &= tap(a_backslash_is_plain_unless_asked(), "config: escapes only where asked for");
	all &= tap(endless_files_meet_a_limit(), "config: endless files meet a limit");
	config_free(&config);
	return all ? EXIT_SUCCESS : EXIT_FAILURE;
}
