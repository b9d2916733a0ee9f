// SPDX-License-Identifier: GPL-2.0
/* A handler holds copies of frames, and no reference to its router.  So one that never reads
 * keeps no port's buffers, no socket and no namespace.
 */

#include <linux/hashtable.h>
#include <linux/nsproxy.h>

#include "gate.h"
#include "handler.h"
#include "output.h"
#include "rights.h"
#include "view.h"

#define IPVR_HANDLER_BYTES	SZ_2M
#define IPVR_HANDLERS_ORDER	10

/**
 * struct ipvr_handler - a handler
 * @node: in ipvr_handlers, until it or its router goes; under ipvr_lock
 * @router: that router's id
 * @number: its own
 * @orphaned: the router has gone
 * @lock: guards the next two
 * @records: those that wait, the oldest first
 * @bytes: the memory that they take
 * @readers: wait for a record; this is its file's
 * @read_lock: lets one reader at a time take records
 */
struct ipvr_handler {
	struct hlist_node node;
	u32 router;
	u32 number;
	bool orphaned;
	spinlock_t lock;	/* taken with bottom halves off */
	struct list_head records;
	size_t bytes;
	wait_queue_head_t *readers;
	struct mutex read_lock;	/* see above */
};

struct ipvr_record {
	struct list_head node;
	struct ipvr_packet head;
	u8 frame[];
};

static DEFINE_HASHTABLE(ipvr_handlers, IPVR_HANDLERS_ORDER);

static struct ipvr_handler *ipvr_handler_find(const struct ipvr_router *router, u32 number)
{
	struct ipvr_handler *handler;

	hash_for_each_possible_rcu(ipvr_handlers, handler, node, router->id,
				   lockdep_is_held(&ipvr_lock))
		if (handler->router == router->id && handler->number == number)
			return handler;
	return NULL;
}

/* The caller holds ipvr_admin_lock.  A tenant learns nothing of other routers' names. */
static struct ipvr_router *ipvr_handler_router(const char *name)
{
	struct net *net = current->nsproxy->net_ns;
	struct ipvr_router *router = *name ? ipvr_router_by_name(name) : ipvr_router_of(net);

	if (!ns_capable(net->user_ns, CAP_NET_ADMIN))
		return ERR_PTR(-EPERM);
	if (router && (net_eq(router->net, net) || ipvr_caller_is_admin()))
		return router;
	return ERR_PTR(-ENODEV);
}

struct ipvr_handler *ipvr_handler_attach(const struct ipvr_attach *attach,
					 wait_queue_head_t *readers)
{
	struct ipvr_handler *handler;
	struct ipvr_router *router;
	int err;

	if (attach->flags || attach->number >= IPVR_HANDLERS ||
	    !memchr(attach->router, 0, sizeof(attach->router)))
		return ERR_PTR(-EINVAL);
	handler = kzalloc(sizeof(*handler), GFP_KERNEL_ACCOUNT);
	if (!handler)
		return ERR_PTR(-ENOMEM);
	handler->number = attach->number;
	spin_lock_init(&handler->lock);
	INIT_LIST_HEAD(&handler->records);
	handler->readers = readers;
	mutex_init(&handler->read_lock);

	err = mutex_lock_killable(&ipvr_admin_lock);
	if (err)
		goto err_free;
	router = ipvr_handler_router(attach->router);
	mutex_lock(&ipvr_lock);
	err = PTR_ERR_OR_ZERO(router) ?: ipvr_handler_find(router, handler->number) ? -EBUSY : 0;
	if (!err) {
		handler->router = router->id;
		hash_add_rcu(ipvr_handlers, &handler->node, router->id);
	}
	mutex_unlock(&ipvr_lock);
	mutex_unlock(&ipvr_admin_lock);
	if (!err)
		return handler;

err_free:
	kfree(handler);
	return ERR_PTR(err);
}

void ipvr_handler_detach(struct ipvr_handler *handler)
{
	struct ipvr_record *record, *next;

	mutex_lock(&ipvr_lock);
	hash_del_rcu(&handler->node);
	mutex_unlock(&ipvr_lock);
	synchronize_net();

	list_for_each_entry_safe(record, next, &handler->records, node)
		kfree(record);
	kfree(handler);
}

void ipvr_handlers_orphan(struct ipvr_router *router)
{
	struct ipvr_handler *handler;
	struct hlist_node *next;

	hash_for_each_possible_safe(ipvr_handlers, handler, next, node, router->id) {
		if (handler->router != router->id)
			continue;
		hash_del_rcu(&handler->node);
		WRITE_ONCE(handler->orphaned, true);
		wake_up_interruptible_all(handler->readers);
	}
}

static size_t ipvr_record_size(u32 len)
{
	return kmalloc_size_roundup(offsetof(struct ipvr_record, head) + IPVR_PACKET_SIZE(len));
}

bool ipvr_handler_give(struct ipvr_router *router, unsigned int number,
		       const struct ipvr_view *view)
{
	struct ipvr_handler *handler = ipvr_handler_find(router, number);
	u32 len = view->skb->len;
	size_t size = ipvr_record_size(len);
	struct ipvr_record *record;

	/* Each CPU may take it one record past the limit. */
	if (!handler || len > U16_MAX || READ_ONCE(handler->bytes) + size > IPVR_HANDLER_BYTES)
		return false;
	record = kmalloc(size, GFP_ATOMIC | __GFP_NOWARN | __GFP_NOMEMALLOC);
	if (!record)
		return false;
	record->head = (struct ipvr_packet){
		.len = len,
		.link = ntohl(view->meta.link),
		.b = ntohl(view->meta.b),
		.a = ntohs(view->meta.a),
		.vlan = ntohs(view->meta.vlan),
	};
	memset(record->frame + len, 0, IPVR_PACKET_SIZE(len) - sizeof(record->head) - len);
	if (skb_copy_bits(view->skb, 0, record->frame, len)) {
		kfree(record);
		return false;
	}

	spin_lock(&handler->lock);
	list_add_tail(&record->node, &handler->records);
	WRITE_ONCE(handler->bytes, handler->bytes + size);
	spin_unlock(&handler->lock);
	if (wq_has_sleeper(handler->readers))
		wake_up_interruptible_poll(handler->readers, EPOLLIN | EPOLLRDNORM);
	return true;
}

/* Returns the bytes of the oldest record, which is then gone, or 0 if there is none. */
static ssize_t ipvr_handler_take(struct ipvr_handler *handler, char __user *bytes, size_t room)
{
	struct ipvr_record *record;
	size_t size;

	spin_lock_bh(&handler->lock);
	record = list_first_entry_or_null(&handler->records, struct ipvr_record, node);
	spin_unlock_bh(&handler->lock);
	if (!record)
		return 0;

	size = IPVR_PACKET_SIZE(record->head.len);
	if (size > room)
		return -EMSGSIZE;
	if (copy_to_user(bytes, &record->head, sizeof(record->head)) ||
	    copy_to_user(bytes + sizeof(record->head), record->frame, size - sizeof(record->head)))
		return -EFAULT;

	spin_lock_bh(&handler->lock);
	list_del(&record->node);
	WRITE_ONCE(handler->bytes, handler->bytes - ipvr_record_size(record->head.len));
	spin_unlock_bh(&handler->lock);
	kfree(record);
	return size;
}

static bool ipvr_handler_ready(const struct ipvr_handler *handler)
{
	return READ_ONCE(handler->bytes) || READ_ONCE(handler->orphaned);
}

ssize_t ipvr_handler_read(struct ipvr_handler *handler, char __user *bytes, size_t room, bool wait)
{
	ssize_t size;
	size_t done;

	for (;;) {
		if (READ_ONCE(handler->orphaned))
			return -ENODEV;
		if (mutex_lock_interruptible(&handler->read_lock))
			return -ERESTARTSYS;
		for (done = 0; (size = ipvr_handler_take(handler, bytes + done, room - done)) > 0;
		     done += size)
			cond_resched();
		mutex_unlock(&handler->read_lock);

		if (done || size)
			return done ?: size;
		if (!wait)
			return -EAGAIN;
		if (wait_event_interruptible(*handler->readers, ipvr_handler_ready(handler)))
			return -ERESTARTSYS;
	}
}

__poll_t ipvr_handler_events(const struct ipvr_handler *handler)
{
	if (READ_ONCE(handler->orphaned))
		return EPOLLHUP;
	return EPOLLOUT | EPOLLWRNORM | (READ_ONCE(handler->bytes) ? EPOLLIN | EPOLLRDNORM : 0);
}

static void ipvr_handler_inject(struct ipvr_iface *iface, struct sk_buff *skb, u16 vlan)
{
	if (!(iface->dev->flags & IFF_UP)) {
		kfree_skb(skb);
		return;
	}
	skb->protocol = eth_type_trans(skb, iface->dev);
	if (vlan && !iface->vlan)
		__vlan_hwaccel_put_tag(skb, htons(ETH_P_8021Q), vlan);
	netif_receive_skb(skb);
}

/* Consumes @skb.  A frame that can't leave is lost as on a wire, which is no error. */
static int ipvr_handler_send(struct ipvr_handler *handler, const struct ipvr_packet *head,
			     struct sk_buff *skb)
{
	struct ipvr_output output = {};
	struct net_device *dev = NULL;

	rcu_read_lock();
	local_bh_disable();
	if (!READ_ONCE(handler->orphaned))
		output.router = xa_load(&ipvr_routers, handler->router);
	if (output.router)
		dev = dev_get_by_index_rcu(output.router->net, head->link);
	if (dev)
		output.in = ipvr_router_iface(output.router, dev);

	if (!output.in)
		kfree_skb(skb);
	else if (head->verdict == IPVR_VERDICT_OUTPUT)
		ipvr_output_links(&output, skb, &head->link, 1);
	else if (head->verdict == IPVR_VERDICT_FLOOD)
		ipvr_output_flood(&output, skb);
	else
		ipvr_handler_inject(output.in, skb, head->vlan);
	local_bh_enable();
	rcu_read_unlock();
	return output.in ? 0 : -ENODEV;
}

/* Returns the bytes of the first record. */
static ssize_t ipvr_handler_write_one(struct ipvr_handler *handler, const char __user *bytes,
				      size_t count)
{
	struct ipvr_packet head;
	struct sk_buff *skb;

	if (count < sizeof(head))
		return -EINVAL;
	if (copy_from_user(&head, bytes, sizeof(head)))
		return -EFAULT;
	if (head.len < ETH_HLEN || head.len > U16_MAX || IPVR_PACKET_SIZE(head.len) > count ||
	    head.verdict > IPVR_VERDICT_FLOOD || head.vlan >= VLAN_N_VID || head.reserved)
		return -EINVAL;

	skb = __netdev_alloc_skb_ip_align(NULL, head.len, GFP_KERNEL | __GFP_NOWARN);
	if (!skb)
		return -ENOMEM;
	if (copy_from_user(skb_put(skb, head.len), bytes + sizeof(head), head.len)) {
		kfree_skb(skb);
		return -EFAULT;
	}
	return ipvr_handler_send(handler, &head, skb) ?: (ssize_t)IPVR_PACKET_SIZE(head.len);
}

ssize_t ipvr_handler_write(struct ipvr_handler *handler, const char __user *bytes, size_t count)
{
	ssize_t size = 0;
	size_t done;

	for (done = 0; done < count && !fatal_signal_pending(current); done += size) {
		size = ipvr_handler_write_one(handler, bytes + done, count - done);
		if (size < 0)
			break;
		cond_resched();
	}
	return done ?: size;
}
