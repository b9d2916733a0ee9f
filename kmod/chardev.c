// SPDX-License-Identifier: GPL-2.0
/* /dev/ipvr.  A file gathers an image and hands it to a card's driver whole, or is a handler.
 * Anyone may open one, since each use checks the caller's rights.
 */

#include <linux/device.h>
#include <linux/fs.h>
#include <linux/ipvr_dev.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "card.h"
#include "handler.h"
#include "hold.h"
#include "rights.h"

/**
 * struct ipvr_file - an open /dev/ipvr
 * @readers: wait for a handler's records.  epoll joins them only once, perhaps before the attach.
 * @lock: guards the rest
 * @handler: what it has become for good, or NULL; it is read without the lock
 * @holding: it holds the programs
 * @loading: it has started a load, and holds the claim
 * @card: the card's name.  The card itself may go meanwhile.
 * @image: what has been written
 * @len: its bytes
 * @room: the bytes allocated for it
 */
struct ipvr_file {
	wait_queue_head_t readers;
	struct mutex lock; /* see above */
	struct ipvr_handler *handler;
	bool holding;
	bool loading;
	char card[sizeof_field(struct ipvr_load, card)];
	u8 *image;
	size_t len;
	size_t room;
};

static atomic_t ipvr_load_claimed;

int ipvr_load_claim(struct ipvr_load_result *result)
{
	if (!atomic_xchg(&ipvr_load_claimed, 1))
		return 0;
	result->cause = "Another load is in progress";
	return -EBUSY;
}
EXPORT_SYMBOL_GPL(ipvr_load_claim);

void ipvr_load_release(void)
{
	atomic_set_release(&ipvr_load_claimed, 0);
}
EXPORT_SYMBOL_GPL(ipvr_load_release);

/* The caller holds ipvr_load_lock. */
static struct ipvr_card *ipvr_card_by_name(const char *name, const char **cause)
{
	struct ipvr_card *card;

	if (!*name && list_is_singular(&ipvr_cards))
		return list_first_entry(&ipvr_cards, struct ipvr_card, list);
	list_for_each_entry(card, &ipvr_cards, list)
		if (!strcmp(dev_name(card->dev), name))
			return card;

	if (list_empty(&ipvr_cards))
		*cause = "No card is present";
	else
		*cause = *name ? "No such card" : "There are several cards, so name one";
	return NULL;
}

static void ipvr_file_end_load(struct ipvr_file *file)
{
	if (!file->loading)
		return;
	kvfree(file->image);
	file->image = NULL;
	file->len = 0;
	file->room = 0;
	file->loading = false;
	ipvr_load_release();
}

static int ipvr_file_start_load(struct ipvr_file *file, const struct ipvr_load *load,
				struct ipvr_load_result *result)
{
	struct ipvr_card *card;
	int err;

	if (!ipvr_caller_is_admin())
		return -EPERM;
	if (file->handler || load->flags || !memchr(load->card, 0, sizeof(load->card)))
		return -EINVAL;
	err = ipvr_load_claim(result);
	if (err)
		return err;

	mutex_lock(&ipvr_load_lock);
	card = ipvr_card_by_name(load->card, &result->cause);
	if (card)
		strscpy(file->card, dev_name(card->dev), sizeof(file->card));
	mutex_unlock(&ipvr_load_lock);
	if (!card) {
		ipvr_load_release();
		return -ENODEV;
	}
	file->loading = true;
	return 0;
}

static void ipvr_load_report(struct ipvr_load *load, const struct ipvr_load_result *result)
{
	load->moved = result->moved;
	load->left = result->left;
	load->cut_off = result->cut_off;
	strscpy_pad(load->cause, result->cause ?: "", sizeof(load->cause));
}

/* No signal interrupts this, so a load that has begun always ends. */
static int ipvr_file_finish_load(struct ipvr_file *file, struct ipvr_load *load)
{
	struct ipvr_load_result result = {};
	struct ipvr_card *card;
	int err = -ENODEV;

	if (!file->loading) {
		strscpy(load->cause, "No load has been started", sizeof(load->cause));
		return -EINVAL;
	}

	mutex_lock(&ipvr_load_lock);
	card = ipvr_card_by_name(file->card, &result.cause);
	if (card)
		err = card->ops->load(card, file->image, file->len, &result);
	/* The cause may be the driver's text, which only the lock keeps loaded. */
	ipvr_load_report(load, &result);
	mutex_unlock(&ipvr_load_lock);
	ipvr_file_end_load(file);
	return err;
}

static struct ipvr_handler *ipvr_file_handler(struct file *filp)
{
	struct ipvr_file *file = filp->private_data;

	/* Pairs with ipvr_file_attach(). */
	return smp_load_acquire(&file->handler);
}

static int ipvr_file_attach(struct ipvr_file *file, const void __user *user)
{
	struct ipvr_handler *handler = ERR_PTR(-EINVAL);
	struct ipvr_attach attach;

	if (copy_from_user(&attach, user, sizeof(attach)))
		return -EFAULT;
	if (mutex_lock_killable(&file->lock))
		return -EINTR;
	if (!file->handler && !file->loading)
		handler = ipvr_handler_attach(&attach, &file->readers);
	if (!IS_ERR(handler))
		smp_store_release(&file->handler, handler); /* for ipvr_file_handler() */
	mutex_unlock(&file->lock);
	return PTR_ERR_OR_ZERO(handler);
}

static int ipvr_file_hold(struct ipvr_file *file)
{
	if (!ipvr_caller_is_admin())
		return -EPERM;
	if (mutex_lock_killable(&file->lock))
		return -EINTR;
	if (!file->holding)
		ipvr_hold_take();
	file->holding = true;
	mutex_unlock(&file->lock);
	return 0;
}

static long ipvr_file_ioctl(struct file *filp, unsigned int cmd, unsigned long arg)
{
	struct ipvr_file *file = filp->private_data;
	struct ipvr_load_result result = {};
	void __user *user = (void __user *)arg;
	struct ipvr_load load = {};
	int err;

	if (cmd == IPVR_IOC_ATTACH)
		return ipvr_file_attach(file, user);
	if (cmd == IPVR_IOC_HOLD)
		return ipvr_file_hold(file);
	if (cmd != IPVR_IOC_LOAD_START && cmd != IPVR_IOC_LOAD_FINISH)
		return -ENOTTY;
	if (!(filp->f_mode & FMODE_WRITE))
		return -EBADF;
	if (cmd == IPVR_IOC_LOAD_START && copy_from_user(&load, user, sizeof(load)))
		return -EFAULT;

	if (mutex_lock_killable(&file->lock))
		return -EINTR;
	if (cmd == IPVR_IOC_LOAD_START) {
		err = ipvr_file_start_load(file, &load, &result);
		ipvr_load_report(&load, &result);
	} else {
		err = ipvr_file_finish_load(file, &load);
	}
	mutex_unlock(&file->lock);

	return copy_to_user(user, &load, sizeof(load)) ? -EFAULT : err;
}

static int ipvr_file_append(struct ipvr_file *file, const char __user *bytes, size_t count)
{
	if (!file->loading)
		return -EINVAL;
	if (count > IPVR_IMAGE_MAX_SIZE - file->len)
		return -EFBIG;

	if (count > file->room - file->len) {
		size_t room = roundup_pow_of_two(file->len + count);
		u8 *image = kvmalloc(room, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);

		if (!image)
			return -ENOMEM;
		if (file->len)
			memcpy(image, file->image, file->len);
		kvfree(file->image);
		file->image = image;
		file->room = room;
	}
	if (copy_from_user(file->image + file->len, bytes, count))
		return -EFAULT;
	file->len += count;
	return 0;
}

/* A write that fails ends the load. */
static ssize_t ipvr_file_write(struct file *filp, const char __user *bytes,
			       size_t count, loff_t *pos)
{
	struct ipvr_handler *handler = ipvr_file_handler(filp);
	struct ipvr_file *file = filp->private_data;
	int err;

	if (handler)
		return ipvr_handler_write(handler, bytes, count);
	if (mutex_lock_killable(&file->lock))
		return -EINTR;
	err = ipvr_file_append(file, bytes, count);
	if (err)
		ipvr_file_end_load(file);
	mutex_unlock(&file->lock);
	return err ?: (ssize_t)count;
}

static ssize_t ipvr_file_read(struct file *filp, char __user *bytes, size_t room, loff_t *pos)
{
	struct ipvr_handler *handler = ipvr_file_handler(filp);

	if (!handler)
		return -EINVAL;
	return ipvr_handler_read(handler, bytes, room, !(filp->f_flags & O_NONBLOCK));
}

static __poll_t ipvr_file_poll(struct file *filp, poll_table *wait)
{
	struct ipvr_file *file = filp->private_data;
	struct ipvr_handler *handler;

	poll_wait(filp, &file->readers, wait);
	/* Pairs with wq_has_sleeper() in ipvr_handler_give(). */
	smp_mb();
	handler = ipvr_file_handler(filp);
	return handler ? ipvr_handler_events(handler) : DEFAULT_POLLMASK;
}

static int ipvr_file_open(struct inode *inode, struct file *filp)
{
	struct ipvr_file *file = kzalloc(sizeof(*file), GFP_KERNEL_ACCOUNT);

	if (!file)
		return -ENOMEM;
	init_waitqueue_head(&file->readers);
	mutex_init(&file->lock);
	filp->private_data = file;
	return stream_open(inode, filp);
}

static int ipvr_file_release(struct inode *inode, struct file *filp)
{
	struct ipvr_file *file = filp->private_data;

	if (file->handler)
		ipvr_handler_detach(file->handler);
	if (file->holding)
		ipvr_hold_release();
	ipvr_file_end_load(file);
	kfree(file);
	return 0;
}

static const struct file_operations ipvr_file_ops = {
	.owner		= THIS_MODULE,
	.open		= ipvr_file_open,
	.release	= ipvr_file_release,
	.read		= ipvr_file_read,
	.poll		= ipvr_file_poll,
	.write		= ipvr_file_write,
	.unlocked_ioctl	= ipvr_file_ioctl,
	.compat_ioctl	= compat_ptr_ioctl,
};

struct miscdevice ipvr_chardev = {
	.minor	= MISC_DYNAMIC_MINOR,
	.name	= KBUILD_MODNAME,
	.fops	= &ipvr_file_ops,
	.mode	= 0666,
};
