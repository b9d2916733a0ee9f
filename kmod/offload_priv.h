/* SPDX-License-Identifier: GPL-2.0 */
/* The parts of a router's copy on a card.  ipvr_lock guards them all. */
#ifndef _IPVR_OFFLOAD_PRIV_H
#define _IPVR_OFFLOAD_PRIV_H

#include "card.h"
#include "router.h"

/* With more in a family, the software plane takes what depends on them. */
#define IPVR_MAX_CARD_RULES	1024

/**
 * struct ipvr_slot - one of the card's hops
 * @node: in the list of all slots
 * @router: whose it is
 * @config: what was last written to it
 * @id: its number, which is its leaf in the card's tries
 * @stale: its neighbour was stale when it was last aged
 */
struct ipvr_slot {
	struct list_head node;
	struct ipvr_router *router;
	struct ipvr_hop_config config;
	u16 id;
	bool stale;
};

/**
 * struct ipvr_target - the neighbour that a slot should forward to
 * @iface: its interface, or NULL if the path is dead or isn't the card's
 * @addr: its address
 * @af: AF_INET or AF_INET6; 0 if there is no neighbour that may be used
 * @watched: aging asks whether the slot was used, stale or not
 */
struct ipvr_target {
	struct ipvr_iface *iface;
	union ipvr_addr addr;
	u8 af;
	bool watched;
};

/* A trie of slots, for the second lookup of a connected hop or a group. */
struct ipvr_slot_trie {
	struct ipvr_table table;
	struct ipvr_trie trie;
};

/**
 * struct ipvr_step - one of the hops that make a graph, or where some walks start
 * @node: in its graph's list
 * @table_node: in the list of its @table, if it has one
 * @slot: the hop, or for a start all zeroes
 * @trie: its own trie, if it looks an address up and has no @table
 * @table: the table in which it looks the destination up
 * @family: that table's
 * @first: for a start, the leaf of each family
 * @iif: for a start, the interface whose packets begin there
 */
struct ipvr_step {
	struct list_head node;
	struct list_head table_node;
	struct ipvr_slot slot;
	struct ipvr_slot_trie trie;
	struct ipvr_card_fib *table;
	u8 family;
	u16 first[IPVR_FAMILIES];
	int iif;
};

/* A next hop on the card: its slot, and the group or the outer header that it may lead to. */
struct ipvr_card_hop {
	struct ipvr_slot slot;
	struct ipvr_group *group;
	struct ipvr_encap *encap;
};

/**
 * struct ipvr_card_iface - an interface on the card
 * @id: its number
 * @member_id: that of the entry by which its overlay selects it, if @is_member
 * @is_member: there is such an entry
 * @alone: nobody else is in its VLAN on its port, if @alone_known
 * @alone_known: that has been found out in this refresh
 * @has_strays: it has the next two entries
 * @strays_id: the one that takes what nobody in its VLAN is addressed by
 * @host_id: the one that keeps @host_mac from that
 * @host_mac: its port's address
 * @entry: the instruction that it was last told to start at, or -ENOENT
 * @config: what was last written to it
 * @counts: as last read
 * @neighbours: a struct ipvr_host for each valid neighbour, by slot number
 * @hosts: the same slots, by address
 * @start: the first step of each kind of packet, once some kind has had one
 */
struct ipvr_card_iface {
	u16 id;
	u16 member_id;
	bool is_member;
	bool alone;
	bool alone_known;
	bool has_strays;
	u16 strays_id;
	u16 host_id;
	u8 host_mac[ETH_ALEN];
	int entry;
	struct ipvr_iface_config config;
	struct ipvr_iface_counts counts;
	struct xarray neighbours;
	struct ipvr_slot_trie hosts[IPVR_FAMILIES];
	struct ipvr_slot_trie start;
};

/**
 * struct ipvr_card_fib - a table on the card, which calls it a router
 * @id: its number
 * @used: an interface or a rule routes by it
 * @steps: those that look in it
 * @tries: its tries
 */
struct ipvr_card_fib {
	u16 id;
	bool used;
	struct list_head steps;
	struct ipvr_card_trie {
		struct ipvr_trie trie;
		struct ipvr_router *router;
		/* The route count at which a new root last failed to fit. */
		u32 resize_failed_at;
	} tries[IPVR_FAMILIES];
};

static inline bool ipvr_offload_active(const struct ipvr_router *router)
{
	lockdep_assert_held(&ipvr_lock);
	return router->offload.running && !router->offload.err && !router->offload.bulk;
}

static inline bool ipvr_card_forwards(const struct ipvr_card *card, enum ipvr_family family)
{
	return card->caps.features & (family == IPVR_V4 ? IPVR_IMAGE_F_IPV4 : IPVR_IMAGE_F_IPV6);
}

static inline u32 ipvr_rules_count(const struct ipvr_router *router, enum ipvr_family family)
{
	unsigned int kind;
	u32 count = 0;

	for (kind = 0; kind < IPVR_RULE_KINDS; kind++)
		count += READ_ONCE(router->mirror.rules[family][kind]);
	return count;
}

static inline bool ipvr_card_has(const struct ipvr_router *router, u32 feature)
{
	return router->offload.card->caps.features & feature;
}

/* Whether a refresh may have Linux look routes up, which walks all of a family's rules. */
static inline bool ipvr_card_may_ask_linux(const struct ipvr_router *router,
					   enum ipvr_family family)
{
	return !READ_ONCE(router->mirror.blocked[family]) &&
	       ipvr_rules_count(router, family) <= IPVR_MAX_CARD_RULES;
}

/* When to try again with a graph that did not fit: at once, if the old one was @in_the_way. */
static inline unsigned long ipvr_retry_time(bool in_the_way)
{
	return in_the_way ? jiffies : jiffies + 10 * HZ;
}

static inline bool ipvr_card_polices(const struct ipvr_card *card)
{
	return card->caps.features & IPVR_IMAGE_F_LIMITS;
}

/* Notes a failure, if @err is one, for the next commit.  Returns @err. */
static inline int ipvr_offload_check(struct ipvr_router *router, int err)
{
	if (err < 0 && !router->offload.err)
		router->offload.err = err;
	return err;
}

/* offload.c */
void *ipvr_offload_alloc(struct ipvr_router *router, size_t size);
void *ipvr_offload_claim(struct ipvr_router *router, enum ipvr_slot_kind kind,
			 size_t size, u16 *id);
void ipvr_offload_free(struct ipvr_router *router, void *object, size_t size);
void ipvr_offload_repack(struct ipvr_router *router);

/* offload_store.c */
void ipvr_sram_setup(struct ipvr_router *router);
int ipvr_sram_build(struct ipvr_router *router, struct ipvr_trie *trie, u8 root_bits);
void ipvr_sram_discard(struct ipvr_router *router, struct ipvr_trie *trie);
void ipvr_sram_keep_spare(struct ipvr_card *card, bool keep);
int ipvr_sram_verify_piece(struct ipvr_card *card, u32 *addr, u32 end, bool repair,
			   struct ipvr_tally *tally);
void ipvr_sram_compact(struct ipvr_card *card);

/* offload_slot.c */
int ipvr_slot_alloc(struct ipvr_router *router, struct ipvr_slot *slot);
void ipvr_slot_free(struct ipvr_slot *slot);
int ipvr_spare_iface_alloc(struct ipvr_router *router);
void ipvr_spare_iface_free(struct ipvr_router *router, u16 id);
void ipvr_slot_write(struct ipvr_slot *slot, const struct ipvr_hop_config *config);
void ipvr_slot_aim(struct ipvr_hop_config *config, struct ipvr_iface *iface, const u8 *mac);
bool ipvr_slot_point(struct ipvr_slot *slot, const struct ipvr_target *target,
		     bool age);
int ipvr_slot_trie_build(struct ipvr_router *router, struct ipvr_slot_trie *slots);
void ipvr_slot_trie_destroy(struct ipvr_slot_trie *slots);

/* offload_steps.c.  Those that return an int give a leaf, or else 0, or an error. */
struct ipvr_step *ipvr_step_create(struct ipvr_router *router, struct list_head *graph);
int ipvr_step_set(struct ipvr_router *router, struct ipvr_step *step, const u8 *key, u8 len,
		  u16 leaf);
int ipvr_step_lookup(struct ipvr_router *router, struct ipvr_step *step, bool by_source, u16 miss);
int ipvr_step_table(struct ipvr_router *router, struct ipvr_step *step,
		    struct ipvr_card_fib *table, enum ipvr_family family, u16 miss);
int ipvr_step_add(struct ipvr_router *router, struct list_head *graph,
		  const struct ipvr_hop_config *config);
void ipvr_steps_free(struct ipvr_router *router, struct list_head *graph);
void ipvr_steps_rebase(struct ipvr_card_fib *table, enum ipvr_family family,
		       const struct ipvr_root *root);

/* offload_fib.c */
void ipvr_card_fib_add(struct ipvr_router *router, struct ipvr_fib *fib);
void ipvr_card_fib_del(struct ipvr_router *router, struct ipvr_fib *fib, bool synced);

/* offload_hop.c */
void ipvr_card_hops_refresh(struct ipvr_router *router, bool age);
unsigned int ipvr_card_hop_slots(const struct ipvr_hop *hop);
const struct ipvr_trie *ipvr_card_hop_trie(const struct ipvr_hop *hop);

/* offload_rules.c */
void ipvr_card_rules_refresh(struct ipvr_router *router);
void ipvr_card_rules_free(struct ipvr_router *router);
u16 ipvr_card_rules_start(struct ipvr_router *router, const struct net_device *dev,
			  enum ipvr_family family, enum ipvr_source_check source);

/* offload_labels.c */
void ipvr_card_ways_refresh(struct ipvr_router *router);
void ipvr_card_labels_free(struct ipvr_router *router);
u16 ipvr_card_labels_start(const struct ipvr_router *router);
const struct ipvr_trie *ipvr_card_labels_trie(const struct ipvr_router *router);

/* offload_encap.c */
#define IPVR_ENCAP_SLOTS	3

struct ipvr_encap *ipvr_card_encap(struct ipvr_hop *hop, struct ipvr_hop_config *config,
				   enum ipvr_fit *fit, bool age);
void ipvr_encap_destroy(struct ipvr_router *router, struct ipvr_encap *encap);

/* offload_tunnel.c */
int ipvr_card_tunnel_number(struct ipvr_router *router, int ifindex);
void ipvr_card_tunnels_begin(struct ipvr_router *router);
void ipvr_card_tunnels_prune(struct ipvr_router *router);
void ipvr_card_tunnels_harvest(struct ipvr_router *router);
bool ipvr_card_lacks_tunnels(struct ipvr_router *router);

/* offload_decap.c */
void ipvr_card_decap_refresh(struct ipvr_router *router);
void ipvr_card_decap_free(struct ipvr_router *router);
u16 ipvr_card_tunnels_start(const struct ipvr_router *router);

/* offload_overlay.c */
int ipvr_card_overlay_join(struct ipvr_router *router, struct ipvr_iface *iface);
void ipvr_card_overlay_write(struct ipvr_router *router, struct ipvr_iface *iface);
void ipvr_card_overlay_leave(struct ipvr_router *router, struct ipvr_iface *iface);

/* offload_program.c */
void ipvr_card_program_refresh(struct ipvr_router *router);
void ipvr_card_program_withdraw(struct ipvr_router *router);
void ipvr_card_program_free(struct ipvr_router *router);
void ipvr_card_programs_recheck(void);
int ipvr_card_program_start(const struct ipvr_router *router);
enum ipvr_reason ipvr_card_program_bar(const struct ipvr_router *router);

/* offload_strays.c */
bool ipvr_card_strays_refresh(struct ipvr_router *router, struct ipvr_iface *iface, bool changed);
void ipvr_card_strays_free(struct ipvr_router *router, struct ipvr_card_iface *copy);

/* offload_mroute.c */
bool ipvr_vlan_has_others(const struct ipvr_iface *iface);
void ipvr_card_mroutes_refresh(struct ipvr_router *router);
void ipvr_card_mroutes_free(struct ipvr_router *router);
void ipvr_card_mroutes_harvest(struct ipvr_router *router);
bool ipvr_card_lacks_mroutes(struct ipvr_router *router);

/* offload_iface.c */
bool ipvr_card_iface_start(struct ipvr_router *router, struct ipvr_slot_trie *start,
			   const u16 *first, struct ipvr_iface_config *config);
bool ipvr_card_counts_read(struct ipvr_router *router, u16 id, struct ipvr_iface_counts *last,
			   struct ipvr_iface_counts *change);
void ipvr_iface_count(struct ipvr_iface *iface, const struct ipvr_iface_counts *change);
bool ipvr_has_card_iface(struct ipvr_router *router);
void ipvr_card_iface_close(struct ipvr_router *router, struct ipvr_iface *iface);
void ipvr_card_iface_free(struct ipvr_router *router, struct ipvr_iface *iface);

/* offload_hosts.c */
void ipvr_card_hosts_read(struct ipvr_router *router);
void ipvr_card_hosts_free(struct ipvr_router *router, struct ipvr_card_iface *copy);
void ipvr_card_hosts_refresh(struct ipvr_iface *iface, bool age);

#endif /* _IPVR_OFFLOAD_PRIV_H */
