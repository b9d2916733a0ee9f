/* SPDX-License-Identifier: GPL-2.0 */
/* The state of one card, and its shell: the part that works as a plain NIC. */
#ifndef _IPVR_PCI_CARD_H
#define _IPVR_PCI_CARD_H

#include <linux/bitfield.h>
#include <linux/dma-mapping.h>
#include <linux/io.h>
#include <linux/netdevice.h>
#include <linux/spinlock.h>

#include <ipvr/plane.h>

#include "health.h"
#include "regs.h"
#include "ring.h"
#include "tables.h"

/* How long the card may make no progress before it is given up on.  Waits count
 * their looks at the card, so that a host that was held up blames nobody.
 */
#define IPVR_TIMEOUT_MS		2000

#define IPVR_RX_RING_SIZE	512
#define IPVR_TX_RING_SIZE	512

/* From the shell's capability registers, and checked. */
struct ipvr_caps {
	u32 ports;
	u32 max_frame;
	u32 sram_words;
	u32 sram_word_bits;
	u32 readable_srams;
};

/**
 * struct ipvr_rx - the receive ring, which all ports share; NAPI's alone
 * @ring: its descriptors, each of which always has a buffer
 * @pool: where buffers come from
 * @pages: each descriptor's buffer
 * @skb: the frame so far, or NULL if it is being dropped
 * @len: its bytes so far; 0 between frames
 * @port: its port
 */
struct ipvr_rx {
	struct ipvr_ring ring;
	struct page_pool *pool;
	struct page *pages[IPVR_RX_RING_SIZE];
	struct sk_buff *skb;
	u32 len;
	u32 port;
};

struct ipvr_tx_buffer {
	struct sk_buff *skb;
	dma_addr_t dma;
};

/**
 * struct ipvr_pci_port - a port, as its netdev's private data
 * @pci: its card
 * @netdev: its netdev
 * @index: its number on the card
 * @ring: its transmit ring; NAPI moves the head, and the holder of the queue's
 *	lock the rest
 * @buffers: what each descriptor holds
 * @counters: the card's, as last read; under &ipvr_pci.lock
 * @earlier: what they had come to before the card's last reset
 * @rx_no_memory: frames that the driver dropped on receipt
 * @tx_dropped: frames that the driver could not give to the card
 */
struct ipvr_pci_port {
	struct ipvr_pci *pci;
	struct net_device *netdev;
	unsigned int index;
	struct ipvr_ring ring;
	struct ipvr_tx_buffer buffers[IPVR_TX_RING_SIZE];
	u64 counters[IPVR_HW_NR_PORT_COUNTERS];
	u64 earlier[IPVR_HW_NR_PORT_COUNTERS];
	atomic_long_t rx_no_memory;
	atomic_long_t tx_dropped;
};

/* Bits of &ipvr_pci.failed.  They change under &ipvr_pci.lock. */
enum ipvr_failure {
	IPVR_FAILED_PLANE,	/* every frame comes to the host */
	IPVR_FAILED_SHELL,	/* the ports have no carrier either */
};

/**
 * struct ipvr_pci - a card
 * @dev: its device
 * @devlink: its devlink instance, whose lock serializes loads, checks and recoveries
 * @config: its configuration space, with the interrupt set up
 * @regs: its registers
 * @caps: its shell's sizes
 * @status: the block in which it reports progress
 * @status_dma: the block's bus address
 * @failed: &enum ipvr_failure bits
 * @running: the shell has been started, and not stopped since; under the devlink lock
 * @wedged: its last reset never ended
 * @image: the last plane that was loaded, with its own copy of the bitstream
 * @boot_name: the name in the last image of the whole card
 * @health: its faults, and the watchdog that finds them
 * @napi: serves all rings but the command ring
 * @poller: the task that is in @napi's receive loop, if any
 * @rx: the receive ring
 * @ports: the ports
 * @lock: guards @counting, @enabled, @links, the carriers and the counters' shared latch
 * @counting: the ports' counters may be read
 * @enabled: a bit for each port that is up
 * @links: a bit for each port that has a link
 * @card: what ipvr.ko sees; it serializes all use of the fields from here on
 * @cmd: the command ring
 * @reclaim: what waits for a fence
 * @sram: the SRAM's allocator
 * @slots: the numbered tables' allocators
 * @hops: which hops have been used
 * @classifier: the interfaces' places in the hash table
 */
struct ipvr_pci {
	struct device *dev;
	struct devlink *devlink;
	struct pci_saved_state *config;
	void __iomem *regs;
	struct ipvr_caps caps;
	__le64 *status;
	dma_addr_t status_dma;
	unsigned long failed;
	bool running;
	bool wedged;
	struct ipvr_image image;
	char boot_name[IPVR_IMAGE_TEXT];
	struct ipvr_health health;

	struct napi_struct napi;
	struct task_struct *poller;
	struct ipvr_rx rx;
	struct ipvr_pci_port *ports[IPVR_CARD_MAX_PORTS];
	spinlock_t lock; /* see above */
	bool counting;
	u32 enabled;
	u32 links;

	struct ipvr_card card;
	struct ipvr_cmd cmd;
	struct ipvr_reclaim reclaim;
	struct ipvr_sram sram;
	struct ipvr_slots slots[IPVR_SLOT_KINDS];
	struct ipvr_hop_use hops;
	struct ipvr_classifier classifier;
};

static inline u32 ipvr_rd(struct ipvr_pci *pci, u32 reg)
{
	return readl(pci->regs + reg);
}

static inline void ipvr_wr(struct ipvr_pci *pci, u32 reg, u32 val)
{
	writel(val, pci->regs + reg);
}

static inline bool ipvr_failed(struct ipvr_pci *pci, enum ipvr_failure part)
{
	return test_bit(part, &pci->failed);
}

/* shell.c */
bool ipvr_plane_caps_ok(struct ipvr_pci *pci, const struct ipvr_plane_caps *caps);
int ipvr_shell_init(struct ipvr_pci *pci);
int ipvr_shell_connect(struct ipvr_pci *pci);
void ipvr_shell_disconnect(struct ipvr_pci *pci);
int ipvr_shell_reset(struct ipvr_pci *pci);
int ipvr_shell_recognize(struct ipvr_pci *pci);
void ipvr_shell_start(struct ipvr_pci *pci);
void ipvr_shell_stop(struct ipvr_pci *pci);
int ipvr_shell_await(struct ipvr_pci *pci, u32 reg, u32 busy);
void ipvr_shell_check(struct ipvr_pci *pci, u32 state);
void ipvr_shell_halt(struct ipvr_pci *pci, enum ipvr_failure part);
void ipvr_shell_fail(struct ipvr_pci *pci, enum ipvr_failure part,
		     const char *why);

/* rx.c */
int ipvr_rx_init(struct ipvr_pci *pci);
void ipvr_rx_fini(struct ipvr_pci *pci);
void ipvr_rx_restart(struct ipvr_pci *pci);
bool ipvr_rx_ready(struct ipvr_pci *pci);
int ipvr_rx_poll(struct ipvr_pci *pci, int budget);

/* tx.c */
netdev_tx_t ipvr_tx_xmit(struct sk_buff *skb, struct net_device *netdev);
void ipvr_tx_flush(struct ipvr_pci_port *port);
int ipvr_tx_finished(struct ipvr_pci_port *port);
void ipvr_tx_poll(struct ipvr_pci_port *port, int budget);
void ipvr_tx_purge(struct ipvr_pci_port *port);

/* port.c */
int ipvr_ports_init(struct ipvr_pci *pci);
void ipvr_ports_fini(struct ipvr_pci *pci);
int ipvr_ports_register(struct ipvr_pci *pci);
void ipvr_ports_set_links(struct ipvr_pci *pci, u32 links);
void ipvr_ports_start(struct ipvr_pci *pci);
void ipvr_ports_stop(struct ipvr_pci *pci);
void ipvr_counters_read(struct ipvr_pci_port *port, u64 *counters);

/* fpga.c */
int ipvr_fpga_decouple(struct ipvr_pci *pci);
int ipvr_fpga_feed(struct ipvr_pci *pci, const struct ipvr_image *image);
int ipvr_fpga_couple(struct ipvr_pci *pci);
int ipvr_fpga_restart(struct ipvr_pci *pci);
int ipvr_fpga_revive(struct ipvr_pci *pci, bool restart);

/* load.c */
int ipvr_load_again(struct ipvr_pci *pci);
void ipvr_load_forget(struct ipvr_pci *pci);
void ipvr_load_conclude(struct ipvr_pci *pci, struct ipvr_load_result *result);
int ipvr_load(struct ipvr_pci *pci, const void *file, size_t len,
	      struct ipvr_load_result *result);

/* devlink.c */
int ipvr_devlink_init(struct ipvr_pci *pci);
void ipvr_devlink_register(struct ipvr_pci *pci);
void ipvr_devlink_resize(struct ipvr_pci *pci);

/* ethtool.c */
extern const struct ethtool_ops ipvr_pci_ethtool_ops;

#endif /* _IPVR_PCI_CARD_H */
