// SPDX-License-Identifier: GPL-2.0
/* The life of a router, from "router add" to the end of its namespace. */

#include <linux/ctype.h>
#include <linux/rhashtable.h>
#include <linux/rtnetlink.h>
#include <net/netns/generic.h>

#include "handler.h"
#include "iface.h"
#include "label.h"
#include "program.h"
#include "router.h"
#include "tunnel.h"

DEFINE_MUTEX(ipvr_admin_lock);	/* keeps routers in existence */
DEFINE_MUTEX(ipvr_lock);	/* guards their tables */
DEFINE_XARRAY_ALLOC(ipvr_routers);

/* Changes under both ipvr_admin_lock and RTNL. */
struct ipvr_net {
	struct ipvr_router __rcu *router;
};

static unsigned int ipvr_net_id __read_mostly;
static struct rhashtable ipvr_names;
static u32 ipvr_next_id;

static const struct rhashtable_params ipvr_name_params = {
	.head_offset = offsetof(struct ipvr_router, name_node),
	.key_offset = offsetof(struct ipvr_router, name),
	.key_len = sizeof_field(struct ipvr_router, name),
	.automatic_shrinking = true,
};

static struct ipvr_net *ipvr_net(const struct net *net)
{
	return net_generic(net, ipvr_net_id);
}

/* The caller holds ipvr_admin_lock, RTNL or the RCU read lock. */
struct ipvr_router *ipvr_router_of(const struct net *net)
{
	return rcu_dereference_check(ipvr_net(net)->router,
				     lockdep_is_held(&ipvr_admin_lock) ||
				     lockdep_rtnl_is_held());
}

/* The caller holds ipvr_admin_lock or ipvr_lock. */
struct ipvr_router *ipvr_router_by_name(const char *name)
{
	char key[IPVR_ROUTER_NAME_MAX + 1];

	if (strscpy_pad(key, name, sizeof(key)) < 0)
		return NULL;
	return rhashtable_lookup_fast(&ipvr_names, key, ipvr_name_params);
}

/* Names appear in paths, logs and commands, and are safe there unquoted. */
bool ipvr_name_is_valid(const char *name)
{
	if (!*name || *name == '-' || *name == '.')
		return false;
	for (; *name; name++)
		if (!isascii(*name) || !(isalnum(*name) || strchr("_.-", *name)))
			return false;
	return true;
}

static struct ipvr_router *ipvr_router_alloc(struct net *net, const char *name)
{
	struct ipvr_router *router = kzalloc(sizeof(*router), GFP_KERNEL);

	if (!router)
		return NULL;

	router->net = net;
	strscpy(router->name, name, sizeof(router->name));
	INIT_LIST_HEAD(&router->ifaces);
	ipvr_hops_setup(&router->hops);
	ipvr_mirror_setup(router);

	router->stats = netdev_alloc_pcpu_stats(struct ipvr_router_stats);
	if (!router->stats)
		goto err_free_router;
	router->limit = ipvr_limit_create();
	if (!router->limit)
		goto err_free_stats;
	if (ipvr_fibs_setup(router))
		goto err_put_limit;
	return router;

err_put_limit:
	xa_destroy(&router->fibs);
	ipvr_limit_put(router->limit);
err_free_stats:
	free_percpu(router->stats);
err_free_router:
	kfree(router);
	return NULL;
}

static void ipvr_router_free_rcu(struct rcu_head *rcu)
{
	struct ipvr_router *router = container_of(rcu, struct ipvr_router, rcu);

	free_percpu(router->stats);
	kfree(router);
}

/* The xarrays' locks must not be taken in a softirq.  Their nodes wait for a
 * grace period of their own.
 */
static void ipvr_router_free(struct ipvr_router *router)
{
	xa_destroy(&router->fibs);
	ipvr_hops_destroy(&router->hops);
	ipvr_limit_put(router->limit);
	call_rcu(&router->rcu, ipvr_router_free_rcu);
}

static int ipvr_router_publish(struct ipvr_router *router)
{
	struct net_device *dev;
	int err;

	rtnl_lock();
	mutex_lock(&ipvr_lock);
	err = xa_alloc_cyclic(&ipvr_routers, &router->id, router, xa_limit_31b,
			      &ipvr_next_id, GFP_KERNEL);
	if (err < 0)
		goto out;
	err = rhashtable_insert_fast(&ipvr_names, &router->name_node,
				     ipvr_name_params);
	if (err) {
		xa_erase(&ipvr_routers, router->id);
		goto out;
	}

	rcu_assign_pointer(ipvr_net(router->net)->router, router);
	for_each_netdev(router->net, dev)
		if (ipvr_iface_of(dev))
			ipvr_iface_bind(ipvr_iface_of(dev), router);
	ipvr_tunnels_find(router);
	ipvr_notify_life(router, IPVR_HAPPENING_ADDED);
out:
	mutex_unlock(&ipvr_lock);
	rtnl_unlock();
	return err;
}

/* The router's interfaces go with it only if @with_ifaces. */
static void ipvr_router_destroy(struct ipvr_router *router, bool with_ifaces)
{
	struct ipvr_iface *iface, *next;
	LIST_HEAD(doomed);

	ipvr_mirror_stop(router);

	rtnl_lock();
	/* Without its router, an interface would pass frames to Linux that the tables drop. */
	if (rcu_access_pointer(router->program))
		list_for_each_entry(iface, &router->ifaces, router_node)
			dev_close(iface->dev);
	if (with_ifaces)
		list_for_each_entry(iface, &router->ifaces, router_node)
			ipvr_iface_delete(iface, &doomed);

	mutex_lock(&ipvr_lock);
	ipvr_labels_destroy(router);
	ipvr_tunnels_forget(router);
	list_for_each_entry_safe(iface, next, &router->ifaces, router_node)
		ipvr_iface_unbind(iface);
	ipvr_handlers_orphan(router);
	ipvr_limit_set(router->limit, NULL);
	RCU_INIT_POINTER(ipvr_net(router->net)->router, NULL);
	rhashtable_remove_fast(&ipvr_names, &router->name_node,
			       ipvr_name_params);
	xa_erase(&ipvr_routers, router->id);
	ipvr_notify_life(router, IPVR_HAPPENING_DELETED);
	mutex_unlock(&ipvr_lock);
	unregister_netdevice_many(&doomed);
	rtnl_unlock();

	mutex_lock(&ipvr_lock);
	ipvr_programs_forget(router);
	mutex_unlock(&ipvr_lock);
	ipvr_router_free(router);
}

int ipvr_router_add(struct net *net, const char *name,
		    struct netlink_ext_ack *extack)
{
	struct ipvr_router *router;
	int err;

	lockdep_assert_held(&ipvr_admin_lock);

	if (!ipvr_name_is_valid(name)) {
		NL_SET_ERR_MSG(extack, "Invalid router name");
		return -EINVAL;
	}
	if (ipvr_router_by_name(name)) {
		NL_SET_ERR_MSG(extack, "A router with this name already exists");
		return -EEXIST;
	}
	if (ipvr_router_of(net)) {
		NL_SET_ERR_MSG(extack, "The namespace is already a router");
		return -EEXIST;
	}
	if (atomic_read(&ipvr_names.nelems) >= IPVR_MAX_ROUTERS) {
		NL_SET_ERR_MSG(extack, "The limit of 65536 routers is reached");
		return -ENOSPC;
	}

	router = ipvr_router_alloc(net, name);
	if (!router)
		return -ENOMEM;
	err = ipvr_router_publish(router);
	if (err) {
		ipvr_router_free(router);
		return err;
	}

	/* A table that changes too fast to be read is read again later. */
	err = ipvr_mirror_sync(router);
	if (err && err != -EBUSY) {
		ipvr_router_destroy(router, false);
		return err;
	}
	ipvr_watch_start();
	return 0;
}

void ipvr_router_del(struct ipvr_router *router)
{
	lockdep_assert_held(&ipvr_admin_lock);
	ipvr_router_destroy(router, true);
}

/* The caller holds ipvr_lock. */
size_t ipvr_router_memory(struct ipvr_router *router)
{
	size_t bytes = kmalloc_size_roundup(sizeof(*router));

	bytes += kmalloc_size_roundup(sizeof(*router->limit));
	bytes += sizeof(*router->stats) * num_possible_cpus();
	return bytes + router->hops.memory + router->offload.memory +
	       ipvr_fibs_memory(router) + ipvr_labels_memory(router) +
	       ipvr_program_memory(ipvr_program_of(router)) + ipvr_program_memory(router->draft);
}

/* This runs before the namespace's devices are removed, which waits for the
 * references that next hops hold.
 */
static void __net_exit ipvr_net_pre_exit(struct net *net)
{
	struct ipvr_router *router;

	/* Others need not wait for the lock: a dead namespace can't be adopted. */
	if (!rcu_access_pointer(ipvr_net(net)->router))
		return;

	mutex_lock(&ipvr_admin_lock);
	router = ipvr_router_of(net);
	if (router)
		ipvr_router_destroy(router, false);
	mutex_unlock(&ipvr_admin_lock);
}

/* Without an init method, older kernels allocate no struct ipvr_net. */
static int __net_init ipvr_net_init(struct net *net)
{
	return 0;
}

static struct pernet_operations ipvr_net_ops = {
	.init = ipvr_net_init,
	.pre_exit = ipvr_net_pre_exit,
	.id = &ipvr_net_id,
	.size = sizeof(struct ipvr_net),
};

int __init ipvr_routers_init(void)
{
	int err = rhashtable_init(&ipvr_names, &ipvr_name_params);

	if (err)
		return err;
	err = register_pernet_subsys(&ipvr_net_ops);
	if (err)
		rhashtable_destroy(&ipvr_names);
	return err;
}

void ipvr_routers_exit(void)
{
	unregister_pernet_subsys(&ipvr_net_ops);
	WARN_ON(!xa_empty(&ipvr_routers));
	rhashtable_destroy(&ipvr_names);
}
