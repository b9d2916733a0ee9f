// SPDX-License-Identifier: GPL-2.0
/* The netdev of each port. */
#include <linux/etherdevice.h>
#include <linux/if_vlan.h>
#include <linux/io-64-nonatomic-lo-hi.h>

#include "card.h"

/* Only a port that is paused gets this far: the card's own watchdog is quicker. */
#define IPVR_TX_TIMEOUT		(20 * HZ)

static void ipvr_port_update_carrier(struct ipvr_pci_port *port)
{
	struct ipvr_pci *pci = port->pci;

	lockdep_assert_held(&pci->lock);

	if (pci->enabled & pci->links & BIT(port->index) &&
	    !ipvr_failed(pci, IPVR_FAILED_SHELL))
		netif_carrier_on(port->netdev);
	else
		netif_carrier_off(port->netdev);
}

void ipvr_ports_set_links(struct ipvr_pci *pci, u32 links)
{
	unsigned int i;

	spin_lock_bh(&pci->lock);
	WRITE_ONCE(pci->links, links);
	/* A port that is down has no carrier to change, and may be going. */
	for (i = 0; i < pci->caps.ports; i++)
		if (pci->enabled & BIT(i))
			ipvr_port_update_carrier(pci->ports[i]);
	spin_unlock_bh(&pci->lock);
}

static void ipvr_port_enable(struct ipvr_pci_port *port, bool on)
{
	struct ipvr_pci *pci = port->pci;

	spin_lock_bh(&pci->lock);
	if (on)
		pci->enabled |= BIT(port->index);
	else
		pci->enabled &= ~BIT(port->index);
	if (!ipvr_failed(pci, IPVR_FAILED_SHELL))
		ipvr_wr(pci, IPVR_REG_PORT_ENABLE, pci->enabled);
	ipvr_port_update_carrier(port);
	spin_unlock_bh(&pci->lock);
}

static int ipvr_port_open(struct net_device *netdev)
{
	struct ipvr_pci_port *port = netdev_priv(netdev);

	ipvr_port_enable(port, true);
	if (ipvr_ring_room(&port->ring))
		netif_start_queue(netdev);
	return 0;
}

static int ipvr_port_stop(struct net_device *netdev)
{
	ipvr_port_enable(netdev_priv(netdev), false);
	return 0;
}

/* A link partner may pause a healthy port for ever, so this resets nothing. */
static void ipvr_port_tx_timeout(struct net_device *netdev, unsigned int queue)
{
	struct ipvr_pci_port *port = netdev_priv(netdev);

	napi_schedule(&port->pci->napi);
}

/* A card that has gone, or has been reset behind our back, leaves the last values. */
static void ipvr_counters_update(struct ipvr_pci_port *port)
{
	struct ipvr_pci *pci = port->pci;
	void __iomem *regs = pci->regs + IPVR_REG_PORT_COUNTERS(port->index);
	unsigned int i;

	for (i = 0; pci->counting && i < IPVR_HW_NR_PORT_COUNTERS; i++) {
		u64 val = lo_hi_readq(regs + i * sizeof(u64));

		if (upper_32_bits(val) != U32_MAX)
			port->counters[i] = max(val, port->counters[i]);
	}
}

/* Copies out the card's counters, summed over its resets. */
void ipvr_counters_read(struct ipvr_pci_port *port, u64 *counters)
{
	unsigned int i;

	spin_lock_bh(&port->pci->lock);
	ipvr_counters_update(port);
	for (i = 0; i < IPVR_HW_NR_PORT_COUNTERS; i++)
		counters[i] = port->earlier[i] + port->counters[i];
	spin_unlock_bh(&port->pci->lock);
}

/* The card has been reset, and has its rings.  Its ports go back to work. */
void ipvr_ports_start(struct ipvr_pci *pci)
{
	spin_lock_bh(&pci->lock);
	clear_bit(IPVR_FAILED_SHELL, &pci->failed);
	clear_bit(IPVR_FAILED_PLANE, &pci->failed);
	pci->counting = true;
	/* NAPI's last poll may have put them back, and its next must see a change. */
	WRITE_ONCE(pci->links, 0);
	ipvr_wr(pci, IPVR_REG_PORT_ENABLE, pci->enabled);
	spin_unlock_bh(&pci->lock);
}

/* The card is about to be reset. */
void ipvr_ports_stop(struct ipvr_pci *pci)
{
	struct ipvr_pci_port *port;
	unsigned int n, i;

	spin_lock_bh(&pci->lock);
	ipvr_shell_halt(pci, IPVR_FAILED_SHELL);
	for (n = 0; n < pci->caps.ports; n++) {
		port = pci->ports[n];
		ipvr_counters_update(port);
		for (i = 0; i < IPVR_HW_NR_PORT_COUNTERS; i++)
			port->earlier[i] += port->counters[i];
		memset(port->counters, 0, sizeof(port->counters));
	}
	pci->counting = false;
	spin_unlock_bh(&pci->lock);
	ipvr_ports_set_links(pci, 0);
}

/* These count what the card forwards too, as a switch port's do. */
static void ipvr_port_get_stats64(struct net_device *netdev,
				  struct rtnl_link_stats64 *stats)
{
	struct ipvr_pci_port *port = netdev_priv(netdev);
	u64 hw[IPVR_HW_NR_PORT_COUNTERS];

	ipvr_counters_read(port, hw);

	stats->rx_packets = hw[IPVR_HW_PORT_COUNTER_RX_PACKETS];
	stats->rx_bytes = hw[IPVR_HW_PORT_COUNTER_RX_BYTES];
	stats->rx_length_errors = hw[IPVR_HW_PORT_COUNTER_RX_RUNTS] +
				  hw[IPVR_HW_PORT_COUNTER_RX_OVERSIZE];
	stats->rx_crc_errors = hw[IPVR_HW_PORT_COUNTER_RX_BAD];
	stats->rx_over_errors = hw[IPVR_HW_PORT_COUNTER_RX_OVERFLOWS];
	stats->rx_errors = stats->rx_length_errors + stats->rx_crc_errors +
			   stats->rx_over_errors;
	stats->rx_missed_errors = hw[IPVR_HW_PORT_COUNTER_RX_HOST_DROPS];
	stats->rx_dropped = atomic_long_read(&port->rx_no_memory);

	stats->tx_packets = hw[IPVR_HW_PORT_COUNTER_TX_PACKETS];
	stats->tx_bytes = hw[IPVR_HW_PORT_COUNTER_TX_BYTES];
	stats->tx_errors = hw[IPVR_HW_PORT_COUNTER_TX_ERRORS];
	stats->tx_dropped = hw[IPVR_HW_PORT_COUNTER_TX_QUEUE_DROPS] +
			    hw[IPVR_HW_PORT_COUNTER_TX_DOWN_DROPS] +
			    atomic_long_read(&port->tx_dropped);
}

static const struct net_device_ops ipvr_port_ops = {
	.ndo_open		= ipvr_port_open,
	.ndo_stop		= ipvr_port_stop,
	.ndo_start_xmit		= ipvr_tx_xmit,
	.ndo_tx_timeout		= ipvr_port_tx_timeout,
	.ndo_get_stats64	= ipvr_port_get_stats64,
	.ndo_set_mac_address	= eth_mac_addr,
	.ndo_validate_addr	= eth_validate_addr,
};

static int ipvr_port_init(struct ipvr_pci *pci, unsigned int index)
{
	struct ipvr_pci_port *port;
	struct net_device *netdev;

	netdev = devm_alloc_etherdev(pci->dev, sizeof(*port));
	if (!netdev)
		return -ENOMEM;

	SET_NETDEV_DEV(netdev, pci->dev);
	netdev->dev_port = index;
	netdev->netdev_ops = &ipvr_port_ops;
	netdev->ethtool_ops = &ipvr_pci_ethtool_ops;
	netdev->watchdog_timeo = IPVR_TX_TIMEOUT;
	netdev->max_mtu = pci->caps.max_frame - VLAN_ETH_HLEN;
	netdev->features = NETIF_F_HIGHDMA;
	/* The card filters no address, so there is never a list to update. */
	netdev->priv_flags |= IFF_UNICAST_FLT | IFF_LIVE_ADDR_CHANGE;
	eth_hw_addr_random(netdev);
	netif_carrier_off(netdev);

	port = netdev_priv(netdev);
	port->pci = pci;
	port->netdev = netdev;
	port->index = index;
	pci->ports[index] = port;

	return ipvr_ring_init(pci, &port->ring, IPVR_HW_RING_TX + index,
			      IPVR_TX_RING_SIZE, sizeof(struct ipvr_desc));
}

int ipvr_ports_init(struct ipvr_pci *pci)
{
	unsigned int i;
	int err = 0;

	for (i = 0; i < pci->caps.ports && !err; i++)
		err = ipvr_port_init(pci, i);
	return err;
}

int ipvr_ports_register(struct ipvr_pci *pci)
{
	unsigned int i;
	int err = 0;

	for (i = 0; i < pci->caps.ports && !err; i++)
		err = register_netdev(pci->ports[i]->netdev);
	return err;
}

/* Unregisters the ports that are registered.  The card must be stopped. */
void ipvr_ports_fini(struct ipvr_pci *pci)
{
	unsigned int i;

	for (i = 0; i < pci->caps.ports; i++) {
		struct ipvr_pci_port *port = pci->ports[i];

		if (port->netdev->reg_state == NETREG_REGISTERED)
			unregister_netdev(port->netdev);
	}
}
