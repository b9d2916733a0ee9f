// SPDX-License-Identifier: GPL-2.0
/* A field's value: a number of up to 128 bits, a MAC or an IP address. */

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>

#include "program.h"

#define DIGITS		"0123456789"
#define HEX_DIGITS	DIGITS "abcdefABCDEF"

/* The number is at the right of @bytes.  With @overflow it didn't fit even there. */
struct literal {
	enum notation form;
	bool overflow;
	__u8 bytes[VALUE_BYTES];
};

static const struct {
	const char *noun;
	const char *example;
	unsigned int bits;
} addresses[AS_LINK + 1] = {
	[AS_MAC] = { "a MAC", "02:00:00:00:00:01", 48 },
	[AS_IPV4] = { "an IPv4 address", "192.0.2.1", 32 },
	[AS_IPV6] = { "an IPv6 address", "2001:db8::1", 128 },
};

static bool scan_number(const char *word, struct literal *literal)
{
	bool hex = !strncasecmp(word, "0x", 2);

	word += 2 * hex;
	if (!*word || word[strspn(word, hex ? HEX_DIGITS : DIGITS)])
		return false;
	literal->form = hex ? AS_HEX : AS_DECIMAL;
	for (; *word; word++) {
		unsigned int carry = *word <= '9' ? *word - '0' : tolower(*word) - 'a' + 10;

		for (int i = VALUE_BYTES; i--; carry >>= 8) {
			carry += literal->bytes[i] * (hex ? 16 : 10);
			literal->bytes[i] = carry;
		}
		literal->overflow |= carry;
	}
	return true;
}

static bool scan_literal(const char *word, struct literal *literal)
{
	__u8 *end = literal->bytes + VALUE_BYTES, mac[ETH_ALEN];

	*literal = (struct literal){};
	if (scan_number(word, literal))
		return true;
	if (inet_pton(AF_INET, word, end - sizeof(struct in_addr)) == 1) {
		literal->form = AS_IPV4;
	} else if (scan_any_mac(word, mac)) {
		literal->form = AS_MAC;
		memcpy(end - ETH_ALEN, mac, ETH_ALEN);
	} else {
		literal->form = AS_IPV6;
		return inet_pton(AF_INET6, word, literal->bytes) == 1;
	}
	return true;
}

static bool fits(const struct literal *literal, unsigned int bits)
{
	unsigned int spare = 8 * VALUE_BYTES - bits;

	for (unsigned int i = 0; i < spare / 8; i++)
		if (literal->bytes[i])
			return false;
	return !literal->overflow && !(literal->bytes[spare / 8] >> (8 - spare % 8));
}

/* Tells a value, even a mistyped one, from an interface's name. */
bool value_is_meant(const char *word)
{
	struct literal literal;

	return isdigit((unsigned char)*word) || *word == '-' || scan_literal(word, &literal);
}

/* ip(8) reads 010 as eight, and most people as ten. */
static int check_zero(const char *what, const char *word, const struct literal *literal)
{
	if (literal->form == AS_DECIMAL && *word == '0' && word[1])
		return fail("%s \"%s\" is ambiguous: drop the leading zero, or begin with 0x",
			    what, word);
	return 0;
}

static const char *name_of(const struct ipvr_field *field, struct line *name)
{
	line_clear(name);
	field_put(name, field);
	return name->text;
}

int value_parse(const char *what, const char *word, const struct ipvr_field *field, __u8 *value)
{
	enum notation form = field_notation(field);
	struct literal literal;
	struct line name;
	bool valid = scan_literal(word, &literal);

	if (addresses[form].bits &&
	    (!valid || (addresses[literal.form].bits && literal.form != form)))
		return fail("%s \"%s\" is invalid: %s takes %s, as %s", what, word,
			    name_of(field, &name), addresses[form].noun, addresses[form].example);
	if (!valid)
		return fail("%s \"%s\" is invalid: write a number as 42 or 0x2a, a MAC or %s",
			    what, word, "an IP address");
	if (check_zero(what, word, &literal))
		return -1;
	if (!fits(&literal, field->bits) || addresses[literal.form].bits > field->bits)
		return fail("%s \"%s\" is too wide for %s, which has %u bit%s", what, word,
			    name_of(field, &name), field->bits, field->bits > 1 ? "s" : "");
	memcpy(value, literal.bytes + VALUE_BYTES - field_bytes(field), field_bytes(field));
	return 0;
}

/* Where any 64 bits will do, so will an address. */
int value_parse_number(const char *what, const char *word, __u64 min, __u64 max, __u64 *number)
{
	static const struct ipvr_field low = { .bits = 64 };
	struct literal literal;
	bool valid = scan_literal(word, &literal) && fits(&literal, low.bits) &&
		     addresses[literal.form].bits <= (max == ~0ULL ? low.bits : 0);

	*number = value_get(&low, literal.bytes + VALUE_BYTES - sizeof(*number));
	if (!valid || *number < min || *number > max)
		return fail("%s \"%s\" is invalid: it is a number from %llu to %llu", what, word,
			    min, max);
	return check_zero(what, word, &literal);
}

/* Of a wider field, the low 64 bits. */
__u64 value_get(const struct ipvr_field *field, const __u8 *value)
{
	__u64 number = 0;

	for (unsigned int i = 0; i < field_bytes(field); i++)
		number = number << 8 | value[i];
	return number;
}

/* Returns whether @number fits. */
bool value_set(const struct ipvr_field *field, __u8 *value, __u64 number)
{
	bool whole = field->bits >= 64 || !(number >> field->bits);

	for (unsigned int i = field_bytes(field); i--; number >>= 8)
		value[i] = number;
	return whole;
}

void value_prefix(const struct ipvr_field *field, __u8 *mask, unsigned int length)
{
	unsigned int first = 8 * field_bytes(field) - field->bits;

	memset(mask, 0, field_bytes(field));
	for (unsigned int bit = first; bit < first + length; bit++)
		mask[bit / 8] |= 0x80 >> bit % 8;
}

/* Returns -1 if @mask is no prefix. */
int value_prefix_length(const struct ipvr_field *field, const __u8 *mask)
{
	__u8 prefix[VALUE_BYTES];
	unsigned int length = 0;

	for (unsigned int i = 0; i < field_bytes(field); i++)
		length += __builtin_popcount(mask[i]);
	if (length > field->bits)
		return -1;
	value_prefix(field, prefix, length);
	return memcmp(prefix, mask, field_bytes(field)) ? -1 : (int)length;
}

void value_put(struct line *line, const struct ipvr_field *field, enum notation form,
	       const __u8 *value)
{
	char text[INET6_ADDRSTRLEN];

	switch (form) {
	case AS_IPV4:
	case AS_IPV6:
		inet_ntop(form == AS_IPV4 ? AF_INET : AF_INET6, value, text, sizeof(text));
		line_add(line, "%s", text);
		break;
	case AS_MAC:
		line_add(line, "%02x:%02x:%02x:%02x:%02x:%02x", value[0], value[1], value[2],
			 value[3], value[4], value[5]);
		break;
	case AS_HEX:
		line_add(line, "0x%0*x", (field->bits - 1) % 8 / 4 + 1, value[0]);
		for (unsigned int i = 1; i < field_bytes(field); i++)
			line_add(line, "%02x", value[i]);
		break;
	default:
		line_add(line, "%llu", value_get(field, value));
	}
}
