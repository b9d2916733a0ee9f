// SPDX-License-Identifier: GPL-2.0
/* What a flow or a condition matches. */

#include <string.h>

#include "program.h"

#define JSON_BITS	53	/* that every reader of JSON keeps */

/* One field's share of a rule. */
struct part {
	const struct ipvr_field *field;
	unsigned int index;
	unsigned int at;
};

static bool next_part(const struct shape *shape, struct part *part)
{
	if (part->field) {
		part->at += field_bytes(part->field);
		part->index++;
	}
	part->field = shape->fields + part->index;
	return part->index < shape->count;
}

static int parse_link(const char *word, const struct part *part, struct roster *roster,
		      struct rule *rule)
{
	__u32 handle = roster_parse(roster, word, rule->line);

	if (!handle)
		return -1;
	if (!value_set(part->field, rule->value + part->at, handle))
		return fail("interface \"%s\": its index is too wide for the field", word);
	rule->named_fields |= 1 << part->index;
	return 0;
}

static int parse_mask(const char *mark, const struct ipvr_field *field, __u8 *mask)
{
	__u64 length;

	if (*mark == '&')
		return value_parse("mask", mark + 1, field, mask);
	if (value_parse_number("prefix length", mark + 1, 0, field->bits, &length))
		return -1;
	value_prefix(field, mask, length);
	return 0;
}

static int parse_masked(const char *word, const char *mark, const struct ipvr_field *field,
			__u8 *value, __u8 *mask)
{
	struct line text;
	bool stray = false;

	line_clear(&text);
	line_add(&text, "%.*s", (int)(mark - word), word);
	if (value_parse("value", text.text, field, value) || parse_mask(mark, field, mask))
		return -1;
	for (unsigned int i = 0; i < field_bytes(field); i++) {
		stray |= value[i] & ~mask[i];
		value[i] &= mask[i];
	}
	if (!stray)
		return 0;
	line_clear(&text);
	value_put(&text, field, field_notation(field), value);
	return fail("match \"%s\" has bits set outside its mask (did you mean \"%s%s\"?)", word,
		    text.text, mark);
}

static int parse_part(const char *word, const struct part *part, struct roster *roster,
		      struct rule *rule)
{
	__u8 *value = rule->value + part->at, *mask = rule->mask + part->at;
	const struct ipvr_field *field = part->field;
	const char *mark = strpbrk(word, "/&");

	if (!strcmp(word, "*"))
		return 0;
	if (mark)
		return parse_masked(word, mark, field, value, mask);
	value_prefix(field, mask, field->bits);
	if (field->base == IPVR_BASE_META && field_takes_links(field) && !value_is_meant(word))
		return parse_link(word, part, roster, rule);
	return value_parse("value", word, field, value);
}

static int check_kind(const char *word, const struct table *table, const struct part *part,
		      const struct rule *rule)
{
	int length = value_prefix_length(part->field, rule->mask + part->at);

	if (table->kind == IPVR_TABLE_KIND_TERNARY || length == part->field->bits)
		return 0;
	if (table->kind == IPVR_TABLE_KIND_EXACT)
		return fail("match \"%s\" has a mask, but table \"%s\" is exact", word,
			    table->name);
	if (length < 0 || part->index + 1 < table->key.count)
		return fail("match \"%s\" doesn't suit table \"%s\": %s", word, table->name,
			    "lpm allows only a prefix, and only of the last field");
	return 0;
}

static int fail_count(const char *word, int count, const struct table *table)
{
	struct line key;

	line_clear(&key);
	shape_put(&key, &table->key);
	return fail("match \"%s\" has %d value%s, but the key of table \"%s\" has %u: %s", word,
		    count, count > 1 ? "s" : "", table->name, table->key.count, key.text);
}

/* The match of @rule must be zeroed. */
int match_parse(const char *word, const struct table *table, struct roster *roster,
		struct rule *rule)
{
	char *words[IPVR_KEY_FIELDS_MAX];
	struct line store;
	int count;

	if (!table->key.count)
		return fail("table \"%s\" has no key, and so no flows", table->name);
	count = words_split("match", word, ',', &store, words, ARRAY_SIZE(words));
	if (count < 0)
		return -1;
	if (count != (int)table->key.count)
		return fail_count(word, count, table);
	for (struct part part = {}; next_part(&table->key, &part);)
		if (parse_part(words[part.index], &part, roster, rule) ||
		    check_kind(words[part.index], table, &part, rule))
			return -1;
	return 0;
}

int condition_parse(const char *word, struct table *table, struct roster *roster)
{
	char *words[IPVR_KEY_FIELDS_MAX + 1];
	struct line store;
	int count = words_split("condition", word, ',', &store, words, ARRAY_SIZE(words));

	for (int i = 0; i < count; i++) {
		struct ipvr_field field;
		struct part part = { &field, i, table->condition.bytes };
		char *match = strchr(words[i], '=');

		if (!match || !match[1] || match[1] == '=')
			return fail("condition \"%s\" is invalid: write FIELD=MATCH, as ip.proto=6",
				    words[i]);
		*match++ = '\0';
		if (field_parse(words[i], &field) || shape_add(&table->condition, &field) ||
		    parse_part(match, &part, roster, &table->rule))
			return -1;
	}
	return count < 0 ? -1 : 0;
}

static enum notation mask_form(enum notation form)
{
	return form == AS_DECIMAL || form == AS_LINK ? AS_HEX : form;
}

static bool is_named(const struct part *part, const struct rule *rule)
{
	return rule->named_fields >> part->index & 1;
}

static void put_part(struct line *line, const struct part *part, const struct roster *roster,
		     const struct rule *rule)
{
	const __u8 *value = rule->value + part->at, *mask = rule->mask + part->at;
	const struct ipvr_field *field = part->field;
	int length = value_prefix_length(field, mask);
	enum notation form = field_notation(field);

	if (is_named(part, rule)) {
		roster_put(line, roster, value_get(field, value));
	} else if (!length) {
		line_add(line, "*");
	} else if (length > 0) {
		value_put(line, field, form, value);
		if (length < field->bits)
			line_add(line, "/%d", length);
	} else {
		value_put(line, field, mask_form(form), value);
		line_add(line, "&");
		value_put(line, field, mask_form(form), mask);
	}
}

/* A condition is written @with_fields. */
void match_put(struct line *line, const struct shape *shape, bool with_fields,
	       const struct roster *roster, const struct rule *rule)
{
	for (struct part part = {}; next_part(shape, &part);) {
		if (part.index)
			line_add(line, ",");
		if (with_fields) {
			field_put(line, part.field);
			line_add(line, "=");
		}
		put_part(line, &part, roster, rule);
	}
}

static void show_value(const char *key, const struct ipvr_field *field, const __u8 *value)
{
	enum notation form = field_notation(field);
	struct line text;

	if (mask_form(form) == AS_HEX && field->bits <= JSON_BITS) {
		print_uint(key, "", value_get(field, value));
		return;
	}
	line_clear(&text);
	value_put(&text, field, form, value);
	print_string(key, "", text.text);
}

static void show_part(const struct part *part, const struct roster *roster,
		      const struct rule *rule)
{
	const __u8 *value = rule->value + part->at, *mask = rule->mask + part->at;
	int length = value_prefix_length(part->field, mask);
	struct line text;

	line_clear(&text);
	field_put(&text, part->field);
	print_open_object(NULL, "");
	print_string("field", "", text.text);
	if (is_named(part, rule)) {
		const struct member *member = roster_at(roster, value_get(part->field, value));

		print_string("value", "", member->name);
	} else {
		show_value("value", part->field, value);
	}
	if (length != part->field->bits)
		show_value("mask", part->field, mask);
	if (length != part->field->bits && length >= 0)
		print_uint("prefix_len", "", length);
	print_close_object();
}

void match_show(const char *key, const char *label, const struct shape *shape,
		const struct roster *roster, const struct rule *rule)
{
	struct line text;

	if (!options.json) {
		line_clear(&text);
		match_put(&text, shape, true, roster, rule);
		print_string(key, label, text.text);
		return;
	}
	print_open_array(key);
	for (struct part part = {}; next_part(shape, &part);)
		show_part(&part, roster, rule);
	print_close_array();
}
