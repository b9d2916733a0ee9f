// SPDX-License-Identifier: GPL-2.0
/* From a command's words to values.
 *
 * The kernel checks all of these again.  Checking here lets the message quote
 * the word, where a netlink policy could only say that it was out of range.
 */

#include <ctype.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "ipvrctl.h"

#define DIGITS		"0123456789"

bool abbreviates(const char *word, const char *keyword)
{
	return *word && !strncasecmp(word, keyword, strlen(word));
}

/* Returns NULL, which is no error, after the last word. */
const char *args_next(struct args *args)
{
	if (!args->count)
		return NULL;
	args->count--;
	return *args->words++;
}

const char *args_need(struct args *args, const char *what)
{
	const char *word = args_next(args);

	if (!word)
		fail("%s is missing", what);
	return word;
}

static int fail_key(const char *word, const struct key *keys, size_t count)
{
	struct suggestion best = { .word = word };

	for (size_t i = 0; i < count; i++)
		suggestion_offer(&best, keys[i].name);
	return fail("unknown key \"%s\"%s", word, best.text);
}

/* Reads all remaining words as KEY VALUE pairs, in any order. */
int args_keys(struct args *args, const struct key *keys, size_t count)
{
	const struct key *key, *end = keys + count;
	const char *word;

	while ((word = args_next(args))) {
		for (key = keys; key < end; key++)
			if (abbreviates(word, key->name))
				break;
		if (key == end)
			return fail_key(word, keys, count);
		if (*key->value)
			return fail("\"%s\" is given twice", key->name);
		*key->value = args_next(args);
		if (!*key->value)
			return fail("\"%s\" needs a value", key->name);
	}
	for (key = keys; key < end; key++)
		if (key->required && !*key->value)
			return fail("\"%s\" is missing", key->name);
	return 0;
}

int args_end(struct args *args)
{
	return args->count ? fail("unexpected word \"%s\"", args->words[0]) : 0;
}

/* For "[NAME] [router ROUTER]".  A name may be "r", or even "router".  Keys come in pairs. */
bool args_start_with_name(const struct args *args)
{
	if (args->count == 1)
		return strcmp(args->words[0], "router");
	return args->count % 2 || (args->count && !abbreviates(args->words[0], "router"));
}

static int check_length(const char *what, const char *name, int max)
{
	if (!*name)
		return fail("%s name is empty", what);
	if (strlen(name) > (size_t)max)
		return fail("%s name \"%.*s...\" is too long: the limit is %d bytes",
			    what, max, name, max);
	return 0;
}

/* This also makes the name safe as the last part of a path. */
int check_router_name(const char *name)
{
	if (check_length("router", name, IPVR_ROUTER_NAME_MAX))
		return -1;
	if (*name == '-' || *name == '.')
		return fail("router name \"%s\" is invalid: it starts with '%c'", name, *name);
	for (const char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("_.-", *c))
			return fail("router name \"%s\" is invalid: use letters, digits and _ . -",
				    name);
	return 0;
}

int check_netdev_name(const char *what, const char *name)
{
	if (check_length(what, name, IFNAMSIZ - 1))
		return -1;
	if (!strcmp(name, ".") || !strcmp(name, "..") || strpbrk(name, "/: \t\n\v\f\r"))
		return fail("%s name \"%s\" is invalid: Linux allows no such device name",
			    what, name);
	return 0;
}

/* Reads groups of @width bytes, each with at least @min_digits, between @sep. */
static bool scan_mac(const char *word, __u8 *mac, char sep, size_t width, size_t min_digits)
{
	for (size_t i = 0; i < ETH_ALEN; i += width) {
		size_t digits = strspn(word, "0123456789abcdefABCDEF");
		unsigned long group = strtoul(word, NULL, 16);

		if (digits < min_digits || digits > 2 * width ||
		    word[digits] != (i + width < ETH_ALEN ? sep : '\0'))
			return false;
		for (size_t byte = width; byte--; group >>= 8)
			mac[i + byte] = group;
		word += digits + 1;
	}
	return true;
}

bool scan_any_mac(const char *word, __u8 mac[ETH_ALEN])
{
	return scan_mac(word, mac, ':', 1, 1) || scan_mac(word, mac, '-', 1, 2) ||
	       scan_mac(word, mac, '.', 2, 4);
}

int parse_mac(const char *word, __u8 mac[ETH_ALEN])
{
	static const __u8 zero[ETH_ALEN];

	if (!scan_any_mac(word, mac))
		return fail("address \"%s\" is invalid: write a MAC as 02:00:00:00:00:01", word);
	if (mac[0] & 1 || !memcmp(mac, zero, ETH_ALEN))
		return fail("address \"%s\" is invalid: the MAC must be unicast and not zero",
			    word);
	return 0;
}

int parse_vlan(const char *word, __u16 *vlan)
{
	unsigned long value = strtoul(word, NULL, 10);

	if (word[strspn(word, DIGITS)] || value < 1 || value > IPVR_VLAN_MAX)
		return fail("vlan \"%s\" is invalid: a VLAN is a number from 1 to %d",
			    word, IPVR_VLAN_MAX);
	/* ip(8) reads 010 as eight, and most people as ten. */
	if (*word == '0')
		return fail("vlan \"%s\" is ambiguous: drop the leading zero", word);
	*vlan = value;
	return 0;
}

/* Reads digits with at most one point, and returns what follows them, or NULL. */
static const char *scan_decimal(const char *word, double *number)
{
	const char *end = word + strspn(word, DIGITS);
	char *stop;

	if (*end == '.')
		end += 1 + strspn(end + 1, DIGITS);
	*number = strtod(word, &stop);
	return stop == end && end != word ? end : NULL;
}

/* The @unit may be left out. */
int parse_number(const char *what, const char *word, const char *unit, double min, double max,
		 double *number)
{
	const char *rest = scan_decimal(word, number);

	if (!rest || (*rest && strcasecmp(rest, unit)) || *number < min || *number > max)
		return fail("%s \"%s\" is invalid: it is a number from %g%s to %g%s",
			    what, word, min, unit, max, unit);
	return 0;
}

/* Like scan_decimal(), with an optional prefix after the digits.  Each of the
 * @prefixes stands for @step times the one before.
 */
static const char *scan_scaled(const char *word, const char *prefixes, int step, double *number)
{
	const char *rest = scan_decimal(word, number);
	const char *prefix = rest && *rest ? strchr(prefixes, tolower((unsigned char)*rest)) : NULL;

	if (!prefix)
		return rest;
	for (; prefixes <= prefix; prefixes++)
		*number *= step;
	return rest + 1;
}

int parse_rate(const char *what, const char *word, struct rate *rate)
{
	const char *unit;
	double value;

	*rate = (struct rate){};
	if (!strcasecmp(word, "none"))
		return 0;

	unit = scan_scaled(word, "kmgt", 1000, &value);
	/* tc(8) reads mbps as megabytes, and most people as megabits. */
	if (unit && !strcasecmp(unit, "bps"))
		return fail("%s \"%s\" is ambiguous: write bits as 10mbit", what, word);
	if (!unit || (strcasecmp(unit, "bit") && strcasecmp(unit, "pps")))
		return fail("%s \"%s\" is invalid: write a rate as 10mbit, 5000pps or none",
			    what, word);
	if (value < 1 || value > MAX_RATE)
		return fail("%s \"%s\" is out of range: a rate is from 1 to 10^15 a second",
			    what, word);

	rate->value = value + 0.5;
	rate->bits = !strcasecmp(unit, "bit");
	return 0;
}

/* "none" is 0, which no number is. */
int parse_count(const char *what, const char *word, __u64 max, __u64 *count)
{
	*count = strtoull(word, NULL, 10);
	if (!strcasecmp(word, "none"))
		return 0;
	if (word[strspn(word, DIGITS)] || *count < 1 || *count > max)
		return fail("%s \"%s\" is invalid: it is a number from 1 to %llu, or none",
			    what, word, max);
	if (*word == '0')
		return fail("%s \"%s\" is ambiguous: drop the leading zero", what, word);
	return 0;
}

/* As in tc(8), a size's prefixes are powers of 1024.  "none" is 0. */
int parse_size(const char *what, const char *word, __u64 *bytes)
{
	const char *unit;
	double value;

	*bytes = 0;
	if (!strcasecmp(word, "none"))
		return 0;

	unit = scan_scaled(word, "kmg", 1024, &value);
	if (unit && isalpha((unsigned char)unit[-1]) && !strcasecmp(unit, "ib"))
		unit++;
	if (!unit || (*unit && strcasecmp(unit, "b")))
		return fail("%s \"%s\" is invalid: write bytes as 1500, 64kb, 2mb or none",
			    what, word);
	if (value < 1 || value > MAX_SIZE)
		return fail("%s \"%s\" is out of range: a size is from 1 to 2^50 bytes",
			    what, word);
	*bytes = value;
	return 0;
}
