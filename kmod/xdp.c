// SPDX-License-Identifier: GPL-2.0
/* The express path under XDP: a kfunc that routes a frame in the driver's own buffer.
 * What it declines goes on, untouched, to the port's receive hook.
 */

#include "express.h"
#include "program.h"
#include "rewrite.h"
#include "xdp.h"

#ifdef IPVR_HAS_XDP

#include <linux/bitfield.h>
#include <linux/bpf.h>
#include <linux/btf.h>
#include <linux/btf_ids.h>
#include <net/hotdata.h>
#include <net/xdp.h>

#define IPVR_XDP_HEAD		GENMASK_ULL(47, 32)
#define IPVR_XDP_TAIL		GENMASK_ULL(63, 48)

#define IPVR_RX_TAG_FEATURES	(NETIF_F_HW_VLAN_CTAG_RX | NETIF_F_HW_VLAN_STAG_RX)
#define IPVR_TX_TAG_FEATURES	(NETIF_F_HW_VLAN_CTAG_TX | NETIF_F_HW_VLAN_STAG_TX)

static struct net_device *ipvr_peer_of(struct net_device *dev)
{
	const struct net_device_ops *ops = dev->netdev_ops;

	return ops->ndo_get_peer_dev ? ops->ndo_get_peer_dev(dev) : NULL;
}

/* A virtual device may filter what it sends, or pass it to one that does, and neither
 * happens to redirected frames.  A veth does neither.
 */
static bool ipvr_xdp_is_opaque(struct net_device *dev)
{
	return !list_empty(&dev->adj_list.lower) || (dev->rtnl_link_ops && !ipvr_peer_of(dev));
}

/* XDP sees only a frame's bytes.  A tag that was taken out of them would put the frame
 * in the wrong VLAN, and a checksum that is still to be made would never be.
 */
static enum ipvr_xdp_bar ipvr_xdp_device_bar(struct net_device *dev)
{
	const struct net_device *peer = ipvr_peer_of(dev);

	if (!(dev->xdp_features & NETDEV_XDP_ACT_REDIRECT) || ipvr_xdp_is_opaque(dev))
		return IPVR_XDP_BAR_DRIVER;
	if (!peer)
		return dev->features & IPVR_RX_TAG_FEATURES ? IPVR_XDP_BAR_OFFLOADS :
							      IPVR_XDP_BAR_NONE;

	/* A veth receives what its sender left undone. */
	if (peer->features & (IPVR_TX_TAG_FEATURES | NETIF_F_CSUM_MASK | NETIF_F_SCTP_CRC))
		return IPVR_XDP_BAR_OFFLOADS;
	return IPVR_XDP_BAR_NONE;
}

/* Needs RTNL. */
void ipvr_xdp_review(struct ipvr_port *port)
{
	rcu_read_lock();
	WRITE_ONCE(port->xdp_bar, ipvr_xdp_device_bar(port->dev));
	WRITE_ONCE(port->xdp_opaque, ipvr_xdp_is_opaque(port->dev));
	rcu_read_unlock();
}

void ipvr_xdp_event(unsigned long event, void *ptr)
{
	struct netdev_notifier_changeupper_info *link = ptr;
	struct net_device *dev, *peer;

	if (event == NETDEV_CHANGEUPPER)
		dev = link->upper_dev;
	else if (event == NETDEV_FEAT_CHANGE || event == NETDEV_XDP_FEAT_CHANGE)
		dev = netdev_notifier_info_to_dev(ptr);
	else
		return;
	if (ipvr_port_of(dev))
		ipvr_xdp_review(ipvr_port_of(dev));

	rcu_read_lock();
	peer = ipvr_peer_of(dev);
	if (peer && ipvr_port_of(peer))
		ipvr_xdp_review(ipvr_port_of(peer));
	rcu_read_unlock();
}

static __always_inline bool ipvr_is_tapped(const struct net_device *dev)
{
	return ipvr_peek(dev->ptype_all.next) != (unsigned long)&dev->ptype_all;
}

static __always_inline bool ipvr_all_are_tapped(void)
{
	return !list_empty(&net_hotdata.ptype_all);
}

enum ipvr_xdp_bar ipvr_xdp_rx_bar(const struct ipvr_port *port)
{
	enum ipvr_xdp_bar bar = READ_ONCE(port->xdp_bar);

	if (unlikely(bar))
		return bar;
	if (unlikely(ipvr_any_rx_hook(port->dev) | ipvr_peek(port->dev->xdp_prog)))
		return IPVR_XDP_BAR_HOOKS;
	if (unlikely(ipvr_is_tapped(port->dev) || ipvr_all_are_tapped()))
		return IPVR_XDP_BAR_CAPTURE;
	return IPVR_XDP_BAR_NONE;
}

enum ipvr_xdp_bar ipvr_xdp_tx_bar(const struct ipvr_port *port)
{
	const struct net_device *dev = port->dev;

	if (unlikely(!(ipvr_peek(dev->xdp_features) & NETDEV_XDP_ACT_NDO_XMIT) ||
		     ipvr_peek(port->xdp_opaque)))
		return IPVR_XDP_BAR_DRIVER;
	if (unlikely(!ipvr_may_carry(dev)))
		return IPVR_XDP_BAR_LINK_DOWN;
	if (unlikely(ipvr_any_tx_hook(dev)))
		return IPVR_XDP_BAR_HOOKS;
	return unlikely(ipvr_is_tapped(dev)) ? IPVR_XDP_BAR_CAPTURE : IPVR_XDP_BAR_NONE;
}

/* Writes the Ethernet header that ends at @header. */
static __always_inline void ipvr_xdp_frame(void *header, const struct ipvr_iface *out,
					   const u8 *dest, __be16 type)
{
	struct vlan_ethhdr *tagged = header - VLAN_ETH_HLEN;
	struct ethhdr *eth = header - ETH_HLEN;

	eth->h_proto = type;
	if (out->vlan) {
		tagged->h_vlan_proto = htons(ETH_P_8021Q);
		tagged->h_vlan_TCI = htons(out->vlan);
		eth = (struct ethhdr *)tagged;
	}
	ether_addr_copy(eth->h_dest, dest);
	ether_addr_copy(eth->h_source, out->dev->dev_addr);
}

/* The verdict for a frame whose ends may have to move, or 0 if they can't. */
static u64 ipvr_xdp_reshape(const struct xdp_buff *xdp, void *header, u32 len,
			    const struct ipvr_iface *out, const struct net_device *port)
{
	void *start = header - (out->vlan ? VLAN_ETH_HLEN : ETH_HLEN);
	void *end = header + len;

	/* Some drivers pad only socket buffers. */
	if (!port->rtnl_link_ops)
		end = max(end, start + ETH_ZLEN);
	if (start < xdp->data_hard_start + sizeof(struct xdp_frame) ||
	    xdp->data_meta < xdp->data || end > xdp_data_hard_end(xdp) ||
	    end - xdp->data_end < S16_MIN)
		return 0;

	memset(header + len, 0, end - (header + len));
	return FIELD_PREP(IPVR_XDP_HEAD, (u16)(start - xdp->data)) |
	       FIELD_PREP(IPVR_XDP_TAIL, (u16)(end - xdp->data_end)) | port->ifindex;
}

static __always_inline u64 ipvr_xdp_route(struct xdp_buff *xdp, struct ipvr_iface *in,
					  void *header, enum ipvr_family family)
{
	struct ipvr_router *router = rcu_dereference(in->router);
	u32 room = xdp->data_end - header, len;
	struct ipvr_decision to = {};
	u8 mac[ETH_ALEN] __aligned(2);
	struct ipvr_port *port;
	u64 verdict;

	if (unlikely(!router || header + ipvr_header_len(family) > xdp->data_end ||
		     ipvr_is_tapped(in->dev) || ipvr_limit_is_set(rcu_dereference(in->limit)) ||
		     ipvr_has_program(router)))
		return 0;
	len = ipvr_express(router, in->dev, header, room, family, &to);
	if (unlikely(!len || len > to.mtu || ipvr_is_tapped(to.out->dev)))
		return 0;

	port = READ_ONCE(to.out->port);
	ipvr_neighbour_mac(to.neighbour, mac);
	if (unlikely(ipvr_xdp_tx_bar(port) || !net_eq(dev_net(port->dev), dev_net(xdp->rxq->dev)) ||
		     is_multicast_ether_addr(mac) || ipvr_port_serves(port, to.out->vlan, mac)))
		return 0;

	verdict = (u32)port->dev->ifindex;
	if (in->vlan | to.out->vlan || len != room || len < ETH_ZLEN - ETH_HLEN)
		verdict = ipvr_xdp_reshape(xdp, header, len, to.out, port->dev);
	if (unlikely(!verdict))
		return 0;

	if (family == IPVR_V4)
		ip_decrease_ttl(header);
	else
		((struct ipv6hdr *)header)->hop_limit--;
	ipvr_xdp_frame(header, to.out, mac, htons(family == IPVR_V4 ? ETH_P_IP : ETH_P_IPV6));

	dev_sw_netstats_rx_add(in->dev, room + ETH_HLEN);
	dev_sw_netstats_tx_add(to.out->dev, 1, len + ETH_HLEN);
	ipvr_stats_count(router->stats, IPVR_FATE_XDP, IPVR_REASON_NONE, room + ETH_HLEN);
	ipvr_neighbour_use(to.neighbour);
	return verdict;
}

static __always_inline u64 ipvr_xdp_receive(struct xdp_buff *xdp)
{
	const struct net_device *dev = xdp->rxq->dev;
	const struct vlan_ethhdr *eth = xdp->data;
	void *header = xdp->data + ETH_HLEN;
	struct ipvr_port *port;
	struct ipvr_iface *in;
	u16 vlan = 0;
	__be16 type;

	if (unlikely(rcu_access_pointer(dev->rx_handler) != ipvr_receive))
		return 0;
	/* Pairs with netdev_rx_handler_register(), which stores the data first. */
	smp_rmb();
	port = rcu_dereference(dev->rx_handler_data);
	if (unlikely(ipvr_xdp_rx_bar(port) || xdp_buff_has_frags(xdp) ||
		     header + VLAN_HLEN > xdp->data_end))
		return 0;

	type = eth->h_vlan_proto;
	if (type == htons(ETH_P_8021Q)) {
		vlan = ntohs(eth->h_vlan_TCI) & VLAN_VID_MASK;
		if (unlikely(!vlan))
			return 0;
		type = eth->h_vlan_encapsulated_proto;
		header += VLAN_HLEN;
	}
	in = ipvr_express_iface(port, vlan, eth->h_dest);
	if (unlikely(!in))
		return 0;

	if (type == htons(ETH_P_IP))
		return ipvr_xdp_route(xdp, in, header, IPVR_V4);
	return type == htons(ETH_P_IPV6) ? ipvr_xdp_route(xdp, in, header, IPVR_V6) : 0;
}

__bpf_kfunc_start_defs();

/**
 * ipvr_xdp_forward - route a frame that a port has received
 * @ctx: the frame
 *
 * The verifier would not know if this moved the frame's ends, so that is left to the program.
 *
 * Return: 0 if the frame is untouched, and should pass.  Otherwise it has been rewritten
 * and counted.  Bits 32 to 47 are then a signed offset for bpf_xdp_adjust_head(), bits 48
 * to 63 one for bpf_xdp_adjust_tail(), and the rest the index of the port to redirect to.
 */
__bpf_kfunc __flatten u64 ipvr_xdp_forward(struct xdp_md *ctx)
{
	u64 verdict;

	/* NAPI's poll is a read-side section already, which only lockdep needs telling. */
	if (IS_ENABLED(CONFIG_PROVE_RCU))
		rcu_read_lock();
	verdict = ipvr_xdp_receive((struct xdp_buff *)ctx);
	if (IS_ENABLED(CONFIG_PROVE_RCU))
		rcu_read_unlock();
	return verdict;
}

__bpf_kfunc_end_defs();

BTF_KFUNCS_START(ipvr_xdp_ids)
BTF_ID_FLAGS(func, ipvr_xdp_forward, KF_TRUSTED_ARGS)
BTF_KFUNCS_END(ipvr_xdp_ids)

static const struct btf_kfunc_id_set ipvr_xdp_kfuncs = {
	.owner = THIS_MODULE,
	.set = &ipvr_xdp_ids,
};

/* A program that calls the kfunc holds the module, so there is nothing to undo. */
int __init ipvr_xdp_init(void)
{
	return register_btf_kfunc_id_set(BPF_PROG_TYPE_XDP, &ipvr_xdp_kfuncs);
}

#endif /* IPVR_HAS_XDP */
