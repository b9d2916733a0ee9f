// SPDX-License-Identifier: GPL-2.0
/* Fields, by name or as BASE+BIT:BITS. */

#include <stdlib.h>
#include <string.h>

#include "program.h"

#define FIELD_END_MAX	65535
#define META_BITS	(8 * sizeof(struct ipvr_meta))

static const char *const bases[IPVR_BASES] = {
	[IPVR_BASE_L2] = "l2",
	[IPVR_BASE_L3] = "l3",
	[IPVR_BASE_L4] = "l4",
	[IPVR_BASE_META] = "meta",
	[IPVR_BASE_IPV4] = "ip",
	[IPVR_BASE_IPV6] = "ip6",
	[IPVR_BASE_ARP] = "arp",
	[IPVR_BASE_TCP] = "tcp",
	[IPVR_BASE_UDP] = "udp",
	[IPVR_BASE_ICMP] = "icmp",
	[IPVR_BASE_PORTS] = "ports",
};

#define NAMED(name, base, offset, bits, form) \
	{ name, { IPVR_BASE_##base, 0, offset, bits, 0 }, AS_##form }

static const struct named {
	const char *name;
	struct ipvr_field field;
	enum notation form;
} names[] = {
	NAMED("eth.dst", L2, 0, 48, MAC),
	NAMED("eth.src", L2, 48, 48, MAC),
	NAMED("eth.type", L2, 96, 16, HEX),
	NAMED("ip.version", IPV4, 0, 4, DECIMAL),
	NAMED("ip.ihl", IPV4, 4, 4, DECIMAL),
	NAMED("ip.tos", IPV4, 8, 8, HEX),
	NAMED("ip.dscp", IPV4, 8, 6, DECIMAL),
	NAMED("ip.ecn", IPV4, 14, 2, DECIMAL),
	NAMED("ip.len", IPV4, 16, 16, DECIMAL),
	NAMED("ip.id", IPV4, 32, 16, DECIMAL),
	NAMED("ip.flags", IPV4, 48, 3, HEX),
	NAMED("ip.offset", IPV4, 51, 13, DECIMAL),
	NAMED("ip.ttl", IPV4, 64, 8, DECIMAL),
	NAMED("ip.proto", IPV4, 72, 8, DECIMAL),
	NAMED("ip.checksum", IPV4, 80, 16, HEX),
	NAMED("ip.src", IPV4, 96, 32, IPV4),
	NAMED("ip.dst", IPV4, 128, 32, IPV4),
	NAMED("ip6.class", IPV6, 4, 8, HEX),
	NAMED("ip6.dscp", IPV6, 4, 6, DECIMAL),
	NAMED("ip6.ecn", IPV6, 10, 2, DECIMAL),
	NAMED("ip6.label", IPV6, 12, 20, HEX),
	NAMED("ip6.len", IPV6, 32, 16, DECIMAL),
	NAMED("ip6.next", IPV6, 48, 8, DECIMAL),
	NAMED("ip6.hops", IPV6, 56, 8, DECIMAL),
	NAMED("ip6.src", IPV6, 64, 128, IPV6),
	NAMED("ip6.dst", IPV6, 192, 128, IPV6),
	NAMED("arp.op", ARP, 48, 16, DECIMAL),
	NAMED("arp.sha", ARP, 64, 48, MAC),
	NAMED("arp.spa", ARP, 112, 32, IPV4),
	NAMED("arp.tha", ARP, 144, 48, MAC),
	NAMED("arp.tpa", ARP, 192, 32, IPV4),
	NAMED("tcp.sport", TCP, 0, 16, DECIMAL),
	NAMED("tcp.dport", TCP, 16, 16, DECIMAL),
	NAMED("tcp.flags", TCP, 104, 8, HEX),
	NAMED("udp.sport", UDP, 0, 16, DECIMAL),
	NAMED("udp.dport", UDP, 16, 16, DECIMAL),
	NAMED("ports.sport", PORTS, 0, 16, DECIMAL),
	NAMED("ports.dport", PORTS, 16, 16, DECIMAL),
	NAMED("icmp.type", ICMP, 0, 8, DECIMAL),
	NAMED("icmp.code", ICMP, 8, 8, DECIMAL),
	NAMED("meta.link", META, 0, 32, LINK),
	NAMED("meta.len", META, 32, 16, DECIMAL),
	NAMED("meta.vlan", META, 48, 16, DECIMAL),
	NAMED("meta.proto", META, 64, 8, DECIMAL),
	NAMED("meta.queue", META, 72, 8, DECIMAL),
	NAMED("meta.a", META, 80, 16, DECIMAL),
	NAMED("meta.b", META, 96, 32, DECIMAL),
};

static const struct {
	const char *name;
	const char *meaning;
} aliases[] = {
	{ "of.in_port", "meta.link" },
	{ "of.dl_src", "eth.src" },
	{ "of.dl_dst", "eth.dst" },
	{ "of.dl_vlan", "meta.vlan" },
	{ "of.dl_type", "eth.type" },
	{ "of.nw_proto", "ip.proto?" },
	{ "of.nw_src", "ip.src?" },
	{ "of.nw_dst", "ip.dst?" },
	{ "of.tp_src", "ports.sport?" },
	{ "of.tp_dst", "ports.dport?" },
};

static bool spells(const char *word, size_t len, const char *name)
{
	return !strncasecmp(word, name, len) && !name[len];
}

static int find_base(const char *word, size_t len)
{
	for (int base = 0; base < IPVR_BASES; base++)
		if (spells(word, len, bases[base]))
			return base;
	return -1;
}

/* Tells a field, even a mistyped one, from a value or an interface such as "eth0.10". */
bool field_is_meant(const char *word)
{
	size_t len = strcspn(word, ".+");

	if (word[len] == '+')
		return find_base(word, len) >= 0 && strchr(word, ':');
	return word[len] && !strchr("0123456789", word[len + 1]) &&
	       (find_base(word, len) >= 0 || spells(word, len, "eth") || spells(word, len, "of"));
}

static int fail_name(const char *word)
{
	struct suggestion best = { .word = word };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		suggestion_offer(&best, names[i].name);
	for (size_t i = 0; i < ARRAY_SIZE(aliases); i++)
		suggestion_offer(&best, aliases[i].name);
	return fail("unknown field \"%s\"%s", word,
		    *best.text ? best.text : "; write one as ip.dst, or as l3+128:32");
}

static int parse_name(const char *word, size_t len, struct ipvr_field *field)
{
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (spells(word, len, names[i].name)) {
			*field = names[i].field;
			return 0;
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(aliases); i++)
		if (spells(word, len, aliases[i].name))
			return field_parse(aliases[i].meaning, field);
	return fail_name(word);
}

static int parse_range(const char *word, size_t len, struct ipvr_field *field)
{
	const char *plus = strchr(word, '+');
	int base = find_base(word, plus - word), end = 0;
	unsigned long offset, bits, limit;
	char first[10], second[10];

	if (base < 0)
		return fail("unknown field \"%s\": its base is none of %s", word,
			    "l2, l3, l4, meta, ip, ip6, arp, tcp, udp, icmp and ports");
	if (sscanf(plus, "+%9[0-9]:%9[0-9]%n", first, second, &end) != 2 ||
	    plus + end != word + len)
		return fail("field \"%s\" is invalid: write BASE+BIT:BITS, as l3+72:8", word);
	offset = strtoul(first, NULL, 10);
	bits = strtoul(second, NULL, 10);
	limit = base == IPVR_BASE_META ? META_BITS : FIELD_END_MAX;
	if (!bits || bits > IPVR_FIELD_BITS_MAX)
		return fail("field \"%s\" is invalid: a field has from 1 to %d bits", word,
			    IPVR_FIELD_BITS_MAX);
	if (offset + bits > limit)
		return fail("field \"%s\" is invalid: it ends more than %lu bits from its base",
			    word, limit);
	*field = (struct ipvr_field){ .base = base, .offset = offset, .bits = bits };
	return 0;
}

int field_parse(const char *word, struct ipvr_field *field)
{
	size_t len = strlen(word);
	bool optional = len && word[len - 1] == '?';

	len -= optional;
	if (strchr(word, '+') ? parse_range(word, len, field) : parse_name(word, len, field))
		return -1;
	if (optional)
		field->flags |= IPVR_FIELD_F_OPTIONAL;
	return 0;
}

bool field_same_bits(const struct ipvr_field *a, const struct ipvr_field *b)
{
	return a->base == b->base && a->offset == b->offset && a->bits == b->bits;
}

static const struct named *find_named(const struct ipvr_field *field)
{
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (field_same_bits(field, &names[i].field))
			return &names[i];
	return NULL;
}

void field_put(struct line *line, const struct ipvr_field *field)
{
	const char *mark = field->flags & IPVR_FIELD_F_OPTIONAL ? "?" : "";
	const struct named *named = find_named(field);

	if (named)
		line_add(line, "%s%s", named->name, mark);
	else
		line_add(line, "%s+%u:%u%s", bases[field->base], field->offset, field->bits, mark);
}

/* A newer kernel may have others. */
bool field_is_valid(const struct ipvr_field *field)
{
	return field->base < IPVR_BASES && field->bits <= IPVR_FIELD_BITS_MAX &&
	       !(field->flags & ~IPVR_FIELD_F_OPTIONAL);
}

bool field_is_writable(const struct ipvr_field *field)
{
	return field->base != IPVR_BASE_META ||
	       field->offset >= 8 * offsetof(struct ipvr_meta, queue);
}

/* Whether an interface's name can stand for its index there. */
bool field_takes_links(const struct ipvr_field *field)
{
	if (field->bits < 8 || field->bits > 32)
		return false;
	if (field->base == IPVR_BASE_META)
		return field_is_writable(field) || field_notation(field) == AS_LINK;
	return !find_named(field);
}

enum notation field_notation(const struct ipvr_field *field)
{
	const struct named *named = find_named(field);

	if (named)
		return named->form;
	return field->bits > 16 ? AS_HEX : AS_DECIMAL;
}

int shape_add(struct shape *shape, const struct ipvr_field *field)
{
	if (shape->count == IPVR_KEY_FIELDS_MAX)
		return fail("a key or a condition has at most %d fields", IPVR_KEY_FIELDS_MAX);
	if (shape->bytes + field_bytes(field) > IPVR_KEY_BYTES_MAX)
		return fail("a key or a condition has at most %d bytes", IPVR_KEY_BYTES_MAX);
	shape->fields[shape->count++] = *field;
	shape->bytes += field_bytes(field);
	return 0;
}
