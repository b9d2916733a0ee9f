// SPDX-License-Identifier: GPL-2.0
/* A MAC or a VLAN belongs to the namespaces whose interfaces have it. */

#include <linux/etherdevice.h>
#include <linux/nsproxy.h>

#include "port.h"
#include "rights.h"
#include "router.h"

#define IPVR_CLAIM_ORDER	12

struct ipvr_claim {
	struct hlist_node node;
	u64 key;
	struct net_device *dev;
	struct rcu_head rcu;
};

/* Across all ports, since any two of them may be on one LAN. */
static DEFINE_READ_MOSTLY_HASHTABLE(ipvr_claims, IPVR_CLAIM_ORDER);

/* Whether an administrator in @net speaks for the host, and not for one router. */
bool ipvr_net_is_hosts(const struct net *net)
{
	bool hosts;

	rcu_read_lock();
	hosts = net_eq(net, &init_net) || !ipvr_router_of(net);
	rcu_read_unlock();
	return hosts;
}

/* For requests that come with no socket to judge them by.  The kernel's own threads
 * act for tenants too, as when a bond gives its address to another member.
 */
bool ipvr_caller_is_admin(void)
{
	if (current->flags & (PF_KTHREAD | PF_EXITING))
		return false;
	return ipvr_net_is_hosts(current->nsproxy->net_ns) && capable(CAP_NET_ADMIN);
}

/* Returns NULL if memory is short. */
struct ipvr_claim *ipvr_claim_make(struct net_device *dev, const u8 *mac)
{
	struct ipvr_claim *claim = kmalloc(sizeof(*claim), GFP_KERNEL);

	if (!claim)
		return NULL;
	claim->key = ipvr_port_key(0, mac);
	claim->dev = dev;
	hash_add_rcu(ipvr_claims, &claim->node, claim->key);
	return claim;
}

/* The claim's device must outlast a grace period.  @claim may be NULL. */
void ipvr_claim_drop(struct ipvr_claim *claim)
{
	if (!claim)
		return;
	hash_del_rcu(&claim->node);
	kfree_rcu(claim, rcu);
}

static bool ipvr_mac_is_foreign(const struct ipvr_iface *iface, const u8 *mac)
{
	u64 key = ipvr_port_key(0, mac);
	struct ipvr_claim *claim;

	hash_for_each_possible_rcu(ipvr_claims, claim, node, key)
		if (claim->key == key && !net_eq(dev_net(claim->dev), dev_net(iface->dev)))
			return true;
	return ether_addr_equal_unaligned(mac, READ_ONCE(iface->port_dev)->dev_addr);
}

/* Whether another namespace's interface, or a device on the port itself, has @vlan. */
bool ipvr_vlan_is_foreign(const struct ipvr_port *port, const struct ipvr_iface *iface,
			  u16 vlan)
{
	struct ipvr_seat *seat;

	if (!vlan)
		return false;
	hash_for_each_possible_rcu(port->by_vlan, seat, vlan_node, vlan)
		if (seat->iface->vlan == vlan &&
		    !net_eq(dev_net(seat->iface->dev), dev_net(iface->dev)))
			return true;
	return __vlan_find_dev_deep_rcu(port->dev, htons(ETH_P_8021Q), vlan) ||
	       __vlan_find_dev_deep_rcu(port->dev, htons(ETH_P_8021AD), vlan);
}

bool ipvr_may_take_mac(const struct ipvr_iface *iface, const u8 *mac)
{
	bool foreign;

	rcu_read_lock();
	foreign = ipvr_mac_is_foreign(iface, mac);
	rcu_read_unlock();
	return !foreign || ipvr_caller_is_admin();
}

/* On a tagged interface, any further tag is inside the interface's own. */
bool ipvr_may_take_vlan(const struct ipvr_iface *iface, u16 vlan)
{
	struct ipvr_seat *seat;
	bool foreign = false;

	rcu_read_lock();
	list_for_each_entry(seat, &iface->seats, iface_node)
		foreign |= ipvr_vlan_is_foreign(seat->port, iface, vlan);
	rcu_read_unlock();
	return iface->vlan || !foreign;
}

/* The frame's VLAN is that of its first tag, of either kind, that has one. */
static bool ipvr_may_send_tags(const struct ipvr_iface *iface, const struct sk_buff *skb)
{
	__be16 type = ((const struct ethhdr *)skb->data)->h_proto;
	u16 vlan = skb_vlan_tag_present(skb) ? skb_vlan_tag_get_id(skb) : 0;
	const struct vlan_hdr *tag;
	struct vlan_hdr buffer;
	unsigned int i;

	for (i = 0; !vlan && eth_type_vlan(type); i++) {
		tag = skb_header_pointer(skb, ETH_HLEN + i * VLAN_HLEN, VLAN_HLEN, &buffer);
		if (!tag || i == VLAN_MAX_DEPTH)
			return false;
		vlan = ntohs(tag->h_vlan_TCI) & VLAN_VID_MASK;
		type = tag->h_vlan_encapsulated_proto;
	}
	return !ipvr_vlan_is_foreign(READ_ONCE(iface->port), iface, vlan);
}

/* For a frame from the interface's own stack.  A plane writes only its own address. */
bool ipvr_may_send(const struct ipvr_iface *iface, const struct sk_buff *skb)
{
	const u8 *source = ((const struct ethhdr *)skb->data)->h_source;

	if (!iface->promisc && !ether_addr_equal_unaligned(source, iface->dev->dev_addr) &&
	    ipvr_mac_is_foreign(iface, source))
		return false;
	return iface->vlan || ipvr_may_send_tags(iface, skb);
}
