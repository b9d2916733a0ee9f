// SPDX-License-Identifier: GPL-2.0
/* Sends frames from inside the kernel, in bursts as a NIC would deliver them.
 *
 * In User-Mode Linux a packet socket costs more than a router, and so drowns it
 * in noise.  pktgen can't take its destinations from a list.
 */

#include <linux/etherdevice.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "injector.h"

/* One poll of the backlog takes a burst, and what is forwarded of it too. */
#define BURST	(NAPI_POLL_WEIGHT / 4)

static int send_frame(struct net_device *dev, const u8 *head, u32 len)
{
	struct sk_buff *skb = netdev_alloc_skb_ip_align(dev, len);
	u32 given = min_t(u32, len, INJECTOR_HEAD);

	if (!skb)
		return -ENOMEM;
	skb_put_data(skb, head, given);
	skb_put_zero(skb, len - given);
	skb_reset_mac_header(skb);
	skb_set_network_header(skb, ETH_HLEN);
	skb->protocol = eth_hdr(skb)->h_proto;
	return dev_queue_xmit(skb) ? -ENOBUFS : 0;
}

static int send_frames(struct net_device *dev, const char __user *from, size_t count, u32 len)
{
	u8 (*heads)[INJECTOR_HEAD] = kmalloc_array(BURST, INJECTOR_HEAD, GFP_KERNEL);
	int err = heads ? 0 : -ENOMEM;
	size_t burst, i;

	for (; count && !err; count -= burst, from += burst * INJECTOR_HEAD) {
		burst = min_t(size_t, count, BURST);
		if (copy_from_user(heads, from, burst * INJECTOR_HEAD))
			err = -EFAULT;

		/* A veth's far end receives the burst once bottom halves may run. */
		local_bh_disable();
		for (i = 0; i < burst && !err; i++)
			err = send_frame(dev, heads[i], len);
		local_bh_enable();
		cond_resched();
	}
	kfree(heads);
	return err;
}

static ssize_t injector_write(struct file *file, const char __user *from, size_t size, loff_t *pos)
{
	struct injection job;
	struct net_device *dev;
	int err;

	if (size % INJECTOR_HEAD != sizeof(job))
		return -EINVAL;
	if (copy_from_user(&job, from, sizeof(job)))
		return -EFAULT;
	if (job.len < ETH_HLEN || job.len > ETH_FRAME_LEN)
		return -EMSGSIZE;

	dev = dev_get_by_index(&init_net, job.ifindex);
	if (!dev)
		return -ENODEV;
	err = send_frames(dev, from + sizeof(job), size / INJECTOR_HEAD, job.len);
	dev_put(dev);
	return err ?: size;
}

static const struct file_operations injector_fops = {
	.owner = THIS_MODULE,
	.write = injector_write,
};

static struct miscdevice injector = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "injector",
	.fops = &injector_fops,
};
module_misc_device(injector);

MODULE_DESCRIPTION("Frames for ipvr's benchmarks");
MODULE_LICENSE("GPL");
