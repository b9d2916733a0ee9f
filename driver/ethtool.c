// SPDX-License-Identifier: GPL-2.0
#include <linux/ethtool.h>

#include "card.h"

/* The card's counters, then the driver's. */
enum {
	IPVR_STAT_RX_NO_MEMORY = IPVR_HW_NR_PORT_COUNTERS,
	IPVR_STAT_TX_DRIVER_DROPS,
	IPVR_NR_STATS
};

static const char ipvr_stat_names[IPVR_NR_STATS][ETH_GSTRING_LEN] = {
	[IPVR_HW_PORT_COUNTER_RX_PACKETS]	= "rx_packets",
	[IPVR_HW_PORT_COUNTER_RX_BYTES]		= "rx_bytes",
	[IPVR_HW_PORT_COUNTER_RX_RUNTS]		= "rx_runts",
	[IPVR_HW_PORT_COUNTER_RX_OVERSIZE]	= "rx_oversize",
	[IPVR_HW_PORT_COUNTER_RX_BAD]		= "rx_bad",
	[IPVR_HW_PORT_COUNTER_RX_OVERFLOWS]	= "rx_overflows",
	[IPVR_HW_PORT_COUNTER_RX_DISABLED]	= "rx_disabled",
	[IPVR_HW_PORT_COUNTER_RX_HOST_DROPS]	= "rx_host_drops",
	[IPVR_HW_PORT_COUNTER_TX_PACKETS]	= "tx_packets",
	[IPVR_HW_PORT_COUNTER_TX_BYTES]		= "tx_bytes",
	[IPVR_HW_PORT_COUNTER_TX_QUEUE_DROPS]	= "tx_queue_drops",
	[IPVR_HW_PORT_COUNTER_TX_DOWN_DROPS]	= "tx_down_drops",
	[IPVR_HW_PORT_COUNTER_TX_ERRORS]	= "tx_errors",
	[IPVR_STAT_RX_NO_MEMORY]		= "rx_no_memory",
	[IPVR_STAT_TX_DRIVER_DROPS]		= "tx_driver_drops",
};

static void ipvr_get_drvinfo(struct net_device *netdev,
			     struct ethtool_drvinfo *info)
{
	struct ipvr_pci_port *port = netdev_priv(netdev);

	strscpy(info->driver, KBUILD_MODNAME, sizeof(info->driver));
	strscpy(info->bus_info, dev_name(port->pci->dev), sizeof(info->bus_info));
	snprintf(info->fw_version, sizeof(info->fw_version), "%u",
		 IPVR_HW_VERSION);
}

static void ipvr_get_ringparam(struct net_device *netdev,
			       struct ethtool_ringparam *ring,
			       struct kernel_ethtool_ringparam *kernel_ring,
			       struct netlink_ext_ack *extack)
{
	ring->rx_max_pending = IPVR_RX_RING_SIZE;
	ring->rx_pending = IPVR_RX_RING_SIZE;
	ring->tx_max_pending = IPVR_TX_RING_SIZE;
	ring->tx_pending = IPVR_TX_RING_SIZE;
}

static int ipvr_get_sset_count(struct net_device *netdev, int set)
{
	return set == ETH_SS_STATS ? IPVR_NR_STATS : -EOPNOTSUPP;
}

static void ipvr_get_strings(struct net_device *netdev, u32 set, u8 *data)
{
	if (set == ETH_SS_STATS)
		memcpy(data, ipvr_stat_names, sizeof(ipvr_stat_names));
}

static void ipvr_get_ethtool_stats(struct net_device *netdev,
				   struct ethtool_stats *stats, u64 *data)
{
	struct ipvr_pci_port *port = netdev_priv(netdev);

	ipvr_counters_read(port, data);
	data[IPVR_STAT_RX_NO_MEMORY] = atomic_long_read(&port->rx_no_memory);
	data[IPVR_STAT_TX_DRIVER_DROPS] = atomic_long_read(&port->tx_dropped);
}

const struct ethtool_ops ipvr_pci_ethtool_ops = {
	.get_drvinfo		= ipvr_get_drvinfo,
	.get_link		= ethtool_op_get_link,
	.get_ringparam		= ipvr_get_ringparam,
	.get_sset_count		= ipvr_get_sset_count,
	.get_strings		= ipvr_get_strings,
	.get_ethtool_stats	= ipvr_get_ethtool_stats,
	.get_ts_info		= ethtool_op_get_ts_info,
};
