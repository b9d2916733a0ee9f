// SPDX-License-Identifier: GPL-2.0
/* The netlink commands that change a program.  A router's own root may use them. */

#include "hold.h"
#include "memo.h"
#include "netlink.h"
#include "program.h"

#define IPVR_DEFAULT_TABLE_SIZE	1024

/**
 * struct ipvr_edit - a request
 * @info: its attributes
 * @by_tenant: it isn't the administrator's
 * @router: the router that it names
 * @program: the draft that it names, or else the running program, or NULL
 */
struct ipvr_edit {
	struct genl_info *info;
	bool by_tenant;
	struct ipvr_router *router;
	struct ipvr_program *program;
};

static int ipvr_edit_choose(struct ipvr_edit *edit)
{
	struct nlattr *draft = NULL;

	/* A command has only the attributes up to the last that it takes. */
	if (edit->info->genlhdr->cmd != IPVR_CMD_PROGRAM_BEGIN)
		draft = edit->info->attrs[IPVR_A_DRAFT];
	edit->program = draft ? edit->router->draft : ipvr_program_of(edit->router);
	if (!draft || (edit->program && nla_get_u32(draft) == edit->router->draft_number))
		return 0;
	GENL_SET_ERR_MSG(edit->info, "Another load of the router's program has begun since");
	return -ESTALE;
}

/* Whether the request is to change the running program's tables in place. */
static bool ipvr_edit_is_live(const struct ipvr_edit *edit)
{
	return edit->program && edit->info->genlhdr->cmd != IPVR_CMD_REGISTER_SET &&
	       edit->info->genlhdr->cmd != IPVR_CMD_PROGRAM_BEGIN &&
	       !edit->info->attrs[IPVR_A_DRAFT];
}

static int ipvr_edit_apply(struct ipvr_edit *edit, int (*change)(struct ipvr_edit *edit))
{
	int err;

	if (!ipvr_edit_is_live(edit))
		return change(edit);

	ipvr_memos_stop(edit->program);
	err = change(edit);
	/* The program goes with its last table. */
	ipvr_memos_start(ipvr_program_of(edit->router));
	if (!err)
		ipvr_offload_program(edit->router, false);
	return err;
}

/* Flows and registers may change under a hold, so that handlers go on learning. */
static int ipvr_edit_lock(const struct ipvr_edit *edit)
{
	u8 cmd = edit->info->genlhdr->cmd;

	if (edit->by_tenant && (cmd == IPVR_CMD_TABLE_ADD || cmd == IPVR_CMD_TABLE_DEL ||
				cmd == IPVR_CMD_PROGRAM_BEGIN || cmd == IPVR_CMD_PROGRAM_END))
		return ipvr_hold_wait_and_lock();
	return mutex_lock_killable(&ipvr_admin_lock);
}

static int ipvr_nl_edit(struct sk_buff *skb, struct genl_info *info,
			int (*change)(struct ipvr_edit *edit))
{
	struct ipvr_edit edit = { .info = info };
	int err;

	if (!netlink_net_capable(skb, CAP_NET_ADMIN))
		return -EPERM;
	edit.by_tenant = !ipvr_nl_is_host(skb);
	if (ipvr_edit_lock(&edit))
		return -EINTR;
	mutex_lock(&ipvr_lock);

	edit.router = ipvr_nl_router(skb, info);
	err = PTR_ERR_OR_ZERO(edit.router) ?: ipvr_edit_choose(&edit) ?:
	      ipvr_edit_apply(&edit, change);
	if (!err)
		ipvr_mirror_commit(edit.router);

	mutex_unlock(&ipvr_lock);
	mutex_unlock(&ipvr_admin_lock);
	return err;
}

static struct ipvr_flow_table *ipvr_edit_table(struct ipvr_edit *edit, int type)
{
	const char *name = ipvr_nl_string(edit->info, type);
	struct ipvr_flow_table *table;

	if (!name)
		return ERR_PTR(-EINVAL);
	table = ipvr_program_table(edit->program, name);
	if (table)
		return table;
	NL_SET_ERR_MSG_ATTR(edit->info->extack, edit->info->attrs[type], "No such table");
	return ERR_PTR(-ENOENT);
}

static u32 ipvr_nl_u32(struct genl_info *info, int type, u32 otherwise)
{
	return info->attrs[type] ? nla_get_u32(info->attrs[type]) : otherwise;
}

static void ipvr_nl_actions(struct genl_info *info, struct ipvr_flow_spec *spec)
{
	struct nlattr *actions = info->attrs[IPVR_A_ACTIONS];

	spec->actions = actions ? nla_data(actions) : NULL;
	spec->size = actions ? nla_len(actions) : 0;
}

static int ipvr_nl_match(struct genl_info *info, const struct ipvr_key *key,
			 union ipvr_value *match, union ipvr_value *mask)
{
	struct nlattr *value = info->attrs[IPVR_A_MATCH], *bits = info->attrs[IPVR_A_MASK];
	unsigned int i;

	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_MATCH))
		return -EINVAL;
	if (nla_len(value) != key->len || (bits && nla_len(bits) != key->len)) {
		NL_SET_ERR_MSG_ATTR(info->extack, value, "The match is not as long as the key");
		return -EINVAL;
	}
	nla_memcpy(match, value, sizeof(*match));
	*mask = key->full;
	if (bits)
		nla_memcpy(mask, bits, sizeof(*mask));

	for (i = 0; i < key->words; i++) {
		if ((match->words[i] | mask->words[i]) & ~key->full.words[i]) {
			NL_SET_ERR_MSG_ATTR(info->extack, value,
					    "A value is too wide for its field");
			return -ERANGE;
		}
		if (match->words[i] & ~mask->words[i]) {
			NL_SET_ERR_MSG_ATTR(info->extack, value,
					    "A value has bits outside its mask");
			return -EINVAL;
		}
	}
	return 0;
}

static int ipvr_nl_condition(struct genl_info *info, struct ipvr_flow_table *table)
{
	struct nlattr **attrs = info->attrs, *fields = attrs[IPVR_A_CONDITION];

	if (!fields && !attrs[IPVR_A_UNLESS] && !attrs[IPVR_A_MATCH] && !attrs[IPVR_A_MASK])
		return 0;
	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_CONDITION))
		return -EINVAL;
	table->unless = attrs[IPVR_A_UNLESS];
	return ipvr_key_compile(&table->condition, nla_data(fields), nla_len(fields),
				info->extack) ?:
	       ipvr_nl_match(info, &table->condition, &table->condition_match,
			     &table->condition_mask);
}

static int ipvr_nl_describe_table(struct genl_info *info, struct ipvr_flow_table *table)
{
	const char *name = ipvr_nl_string(info, IPVR_A_TABLE_NAME);
	struct nlattr *key = info->attrs[IPVR_A_KEY];
	int err = 0;

	if (!name)
		return -EINVAL;
	if (!ipvr_name_is_valid(name)) {
		NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[IPVR_A_TABLE_NAME],
				    "Invalid table name");
		return -EINVAL;
	}
	strscpy(table->name, name, sizeof(table->name));
	table->kind = ipvr_nl_u32(info, IPVR_A_TABLE_KIND, IPVR_TABLE_KIND_EXACT);
	table->size = ipvr_nl_u32(info, IPVR_A_TABLE_SIZE, key ? IPVR_DEFAULT_TABLE_SIZE : 0);
	if (!key != !table->size) {
		GENL_SET_ERR_MSG(info, "A table has a size above 0 if it has a key, and only then");
		return -EINVAL;
	}
	if (key)
		err = ipvr_key_compile(&table->key, nla_data(key), nla_len(key), info->extack);
	return err ?: ipvr_nl_condition(info, table);
}

static int ipvr_nl_table_add(struct ipvr_edit *edit)
{
	struct ipvr_program *program = edit->program ?: ipvr_program_create();
	struct ipvr_flow_table *table, *before = NULL;
	struct genl_info *info = edit->info;
	struct ipvr_flow_spec fallback;
	int err = -ENOMEM;

	ipvr_nl_actions(info, &fallback);
	if (info->attrs[IPVR_A_BEFORE])
		before = ipvr_edit_table(edit, IPVR_A_BEFORE);
	table = kzalloc(sizeof(*table), GFP_KERNEL_ACCOUNT);
	if (program && table)
		err = PTR_ERR_OR_ZERO(before) ?: ipvr_nl_describe_table(info, table) ?:
		      ipvr_program_add(program, table, before, &fallback, edit->router->quota.flows,
				       info->extack);
	if (err)
		kfree(table);
	if (!edit->program)
		ipvr_program_install(edit->router, program);
	return err;
}

int ipvr_nl_table_add_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_edit(skb, info, ipvr_nl_table_add);
}

static int ipvr_nl_table_set(struct ipvr_edit *edit)
{
	struct ipvr_flow_table *table = ipvr_edit_table(edit, IPVR_A_TABLE_NAME);
	struct ipvr_flow_spec spec;

	ipvr_nl_actions(edit->info, &spec);
	return PTR_ERR_OR_ZERO(table) ?:
	       ipvr_flow_set_default(edit->program, table, spec.actions, spec.size,
				     edit->info->extack);
}

int ipvr_nl_table_set_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_edit(skb, info, ipvr_nl_table_set);
}

static int ipvr_nl_table_del(struct ipvr_edit *edit)
{
	struct ipvr_flow_table *table = ipvr_edit_table(edit, IPVR_A_TABLE_NAME);
	int err;

	err = PTR_ERR_OR_ZERO(table) ?: ipvr_program_del(edit->program, table, edit->info->extack);
	if (!err && !edit->info->attrs[IPVR_A_DRAFT])
		ipvr_program_install(edit->router, edit->program);
	return err;
}

int ipvr_nl_table_del_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_edit(skb, info, ipvr_nl_table_del);
}

static int ipvr_nl_flow_add(struct ipvr_edit *edit)
{
	struct ipvr_flow_table *table = ipvr_edit_table(edit, IPVR_A_TABLE_NAME);
	struct genl_info *info = edit->info;
	struct ipvr_flow_spec spec = { .priority = ipvr_nl_u32(info, IPVR_A_PRIORITY, 0) };

	ipvr_nl_actions(info, &spec);
	return PTR_ERR_OR_ZERO(table) ?:
	       ipvr_nl_match(info, &table->key, &spec.match, &spec.mask) ?:
	       ipvr_flow_add(edit->program, table, &spec, info->attrs[IPVR_A_REPLACE],
			     info->extack);
}

int ipvr_nl_flow_add_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_edit(skb, info, ipvr_nl_flow_add);
}

static int ipvr_nl_flow_del(struct ipvr_edit *edit)
{
	struct ipvr_flow_table *table = ipvr_edit_table(edit, IPVR_A_TABLE_NAME);
	struct genl_info *info = edit->info;
	struct ipvr_flow_spec spec = {};

	if (IS_ERR(table))
		return PTR_ERR(table);
	if (!info->attrs[IPVR_A_MATCH] && !info->attrs[IPVR_A_MASK]) {
		ipvr_flows_flush(table);
		return 0;
	}
	return ipvr_nl_match(info, &table->key, &spec.match, &spec.mask) ?:
	       ipvr_flow_del(table, &spec, info->extack);
}

int ipvr_nl_flow_del_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_edit(skb, info, ipvr_nl_flow_del);
}

static int ipvr_nl_register_set(struct ipvr_edit *edit)
{
	struct genl_info *info = edit->info;
	int err;

	if (GENL_REQ_ATTR_CHECK(info, IPVR_A_REGISTER) || GENL_REQ_ATTR_CHECK(info, IPVR_A_VALUE))
		return -EINVAL;
	if (!edit->program) {
		GENL_SET_ERR_MSG(info, "The router has no tables, and so no registers");
		return -ENOENT;
	}
	err = ipvr_program_need_registers(edit->program);
	if (!err)
		atomic64_set(&edit->program->registers[nla_get_u32(info->attrs[IPVR_A_REGISTER])],
			     nla_get_u64(info->attrs[IPVR_A_VALUE]));
	return err;
}

int ipvr_nl_register_set_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_edit(skb, info, ipvr_nl_register_set);
}

static int ipvr_nl_fill_draft(struct sk_buff *msg, void *draft)
{
	return nla_put_u32(msg, IPVR_A_DRAFT, ((struct ipvr_program *)draft)->generation);
}

static int ipvr_nl_program_begin(struct ipvr_edit *edit)
{
	struct ipvr_program *draft = ipvr_program_create();
	int err = draft ? ipvr_nl_reply(edit->info, ipvr_nl_fill_draft, draft) : -ENOMEM;

	if (!err) {
		edit->router->draft_number = draft->generation;
		swap(edit->router->draft, draft);
	}
	ipvr_program_destroy(draft);
	return err;
}

int ipvr_nl_program_begin_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_edit(skb, info, ipvr_nl_program_begin);
}

static int ipvr_nl_program_end(struct ipvr_edit *edit)
{
	bool commit = edit->info->attrs[IPVR_A_COMMIT];
	u32 quota = edit->router->quota.flows;
	int err = 0;

	if (GENL_REQ_ATTR_CHECK(edit->info, IPVR_A_DRAFT))
		return -EINVAL;
	/* The quota may be newer than the draft.  A restore puts back a program that is past it. */
	if (commit && edit->by_tenant && quota && edit->program->size > quota) {
		GENL_SET_ERR_MSG(edit->info, "The tables' sizes pass the router's flow-quota");
		err = -EDQUOT;
	}

	edit->router->draft = NULL;
	if (commit && !err) {
		ipvr_program_index(edit->program, true);
		ipvr_program_install(edit->router, edit->program);
	} else {
		ipvr_program_destroy(edit->program);
	}
	return err;
}

int ipvr_nl_program_end_doit(struct sk_buff *skb, struct genl_info *info)
{
	return ipvr_nl_edit(skb, info, ipvr_nl_program_end);
}
